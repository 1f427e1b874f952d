"""Text files as editors and spreadsheets save them."""

import codecs
import re
from os import PathLike
from typing import NamedTuple

from symgap.errors import InputError, LimitError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What surrounds text that was copied from a Markdown page.
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook or another Office document",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF",
    b"{\\rtf": "rich text",
}


class Contents(NamedTuple):
    """The contents of a file are its text, and whether that had to be read as Windows-1252."""

    text: str
    code_page_guessed: bool


def read_text(path: str | PathLike[str], most_bytes: int, form: str = "plain text") -> Contents:
    """Read a text file in any usual encoding, with plain line ends and no byte-order mark.

    What is not Unicode is read as Windows-1252. Keys and numbers are ASCII, so another code page
    can change only the spelling of a name. A file that is not text is told to be saved as `form`.
    """
    try:
        with open(path, "rb") as file:
            data = file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({getattr(error, 'strerror', error)}): check the path") from None
    if len(data) > most_bytes:
        raise LimitError(f"the file is larger than the limit of {most_bytes / 10**6:g} MB")
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"this is {kind}: save it as {form}")
    unicode = _unicode(data)
    text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace") if unicode is None else unicode
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"this is not a text file: save it as {form}, in UTF-8")
    text = _FENCE.sub("", re.sub("\r{1,2}\n|\r", "\n", text))
    if not text.strip():
        raise InputError("the file is empty: check the path, and that the file was saved")
    return Contents(text, unicode is None)


def _unicode(data: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data.rstrip(b"\0")[:1000]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"this is not valid {encoding.upper()} text: save it again, in UTF-8") from None
        return None
