"""TOML text as people type it. Decimals stay text, so that they can be read exactly."""

import re
import tomllib
from typing import Any

from symgap.errors import InputError, LimitError
from symgap.scenario.fields import comma_advice, printable

# What a word processor or a web page puts in place of plain characters.
_TYPOGRAPHY = str.maketrans("“”„‘’−\u00a0\u2009\u202f\u3000", '"""\'\'-    ', "\u200b\ufeff")
# The parser's cost grows with the square of a key's depth.
_DEEP_KEY = re.compile(r"(?:\.[^.,=#\n]++){100}")
_COMMA = re.compile(r"=\s*(-?\d[\d.]*(?:\s*,\s*\d[\d.]*)+)")
_MENDS = (
    (r"=[^\"']*\d\s*[%/]", 'put a percentage or a fraction in quotes, as in "90%" or "1/3"'),
    (r"=\s*\d{1,3}[\s'’]\d{3}\b", "write thousands with no separator, as in 1200"),
    (r"[=\[,]\s*\.\d|\d\.\s*($|[,\]])", "write a digit on both sides of the point, as in 0.9"),
    (
        r"[=\[,]\s*[\d.]+\s*[a-df-zA-DF-Z]",
        'flows are in veh/h and times in seconds, so leave out the unit, or use quotes, as in "4 s"',
    ),
    (r"=\s*[^\W\d]", 'put text in quotes, as in name = "truck" or reuse = "full"'),
    (r"^\s*\[\s*profiles\s*\]", "start each profile with [[profiles]], in double brackets"),
)


def parse(text: str) -> dict[str, Any]:
    """Read the tables of a TOML text. An error quotes the line at fault."""
    if _DEEP_KEY.search(text):
        raise LimitError("a key is nested far too deeply for a scenario")
    try:
        try:
            return _loads(text)
        except tomllib.TOMLDecodeError:
            return _loads(text.translate(_TYPOGRAPHY))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(str(error), text)) from None
    except RecursionError:
        raise LimitError("brackets are nested far too deeply for a scenario") from None
    except ValueError:
        raise LimitError("a whole number has thousands of digits, far above the limit") from None


def _loads(text: str) -> dict[str, Any]:
    return tomllib.loads(text + "\n", parse_float=lambda decimal: decimal.replace("_", ""))


def _syntax_message(cause: str, text: str) -> str:
    cause = printable(cause[:200])
    place = re.search(r" \(at line (\d+), column \d+\)", cause)
    lines = text.split("\n")
    if not place or int(place[1]) > len(lines):
        return f"not valid TOML ({cause}): close every bracket and quote"
    line = lines[int(place[1]) - 1].strip()[:80]
    code = line.partition("#")[0]
    mend = next((mend for pattern, mend in _MENDS if re.search(pattern, code)), None)
    if with_comma := _COMMA.search(code):
        mend = comma_advice(with_comma[1])
    elif mend is None:
        repeated = "overwrite" in cause or "twice" in cause
        mend = "give each key once" if repeated else "write key = value, and close every bracket and quote"
    return f"line {place[1]}, `{printable(line)}`, is not valid TOML ({cause[: place.start()]}): {mend}"
