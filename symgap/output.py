"""Output files, which appear whole or not at all."""

import io
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from symgap.errors import InputError, require_type

Destination = str | os.PathLike[str]

_NOT_CSV = (
    *("xlsx", "xlsm", "xlsb", "xls", "ods", "numbers", "docx", "html", "xml", "json", "toml"),
    *("parquet", "feather", "h5", "hdf5", "mat", "npy", "npz", "pkl", "rds", "sqlite", "db"),
    *("zip", "gz", "bz2", "xz", "png", "pdf", "svg", "eps", "jpg", "jpeg"),
)


def require_writable(path: Destination) -> None:
    """Raise an InputError if the path cannot be written, so that this is known before the work is done."""
    require_type(path, str | os.PathLike, "the path", "a file name")
    if "\0" in os.fspath(path):
        raise InputError(f"{os.fspath(path)!r} is not a file name")
    if _is_stream(path):
        return
    target = os.path.realpath(path)
    if os.path.isdir(target) or os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"{path}: this is a folder: give the name of a file")
    if not os.path.isdir(folder := os.path.dirname(target)):
        raise InputError(f"{path}: there is no folder {folder}: make it first")
    if not os.access(folder, os.W_OK) or (os.path.exists(target) and not os.access(target, os.W_OK)):
        raise InputError(f"{path}: no permission to write it: choose another file")


def require_csv(path: Destination) -> None:
    """Raise an InputError if the path cannot be written, or if its ending promises another format."""
    require_writable(path)
    stem, ending = os.path.splitext(path)
    if ending[1:].lower() in _NOT_CSV:
        raise InputError(
            f"{path}: symgap writes CSV here, and not {ending}: name the file {stem}.csv, "
            "which a spreadsheet can open"
        )


@contextmanager
def replacing(path: Destination) -> Iterator[BinaryIO]:
    """Open a binary file that takes the place of `path` only when the block ends without an error.

    It is kept in memory until then. Given a real file, Pillow writes a JPEG and overlooks a short write.
    """
    require_writable(path)
    yield (contents := io.BytesIO())
    try:
        if _is_stream(path):
            # To open /dev/stdout afresh would empty a file that the shell is appending to.
            with open(path, "ab") as stream:
                stream.write(contents.getvalue())
        else:
            _replace(Path(os.path.realpath(path)), contents.getvalue())
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error})") from None


def write_text(path: Destination, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def _replace(target: Path, contents: bytes) -> None:
    # In the same folder, because a rename is atomic only within one file system.
    draft = target.with_name(f".symgap-{secrets.token_hex(8)}.part")
    try:
        with open(draft, "xb") as file:
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(path: Destination) -> bool:
    """A pipe or a device, such as /dev/stdout, is written to and never replaced."""
    is_special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return is_special or os.fspath(path).startswith(("/dev/std", "/dev/fd/"))
