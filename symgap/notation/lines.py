"""Breaking a long formula into rows, as its author would: at a + or a −, outside brackets if that can be.

TeX does not break a display, so the rows are chosen here, from an estimate of how wide LaTeX is in print.
The printer leaves *marks* in its output: where a row may end, and where brackets open and close.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

BETWEEN_TERMS, BETWEEN_FACTORS, OPENS, CLOSES = MARKS = "\x01\x02\x03\x04"

# Widths in ems, a little above those of Computer Modern.
_WIDTHS = {
    "+": 1.25,
    "-": 1.25,
    "=": 1.35,
    "<": 1.35,
    ">": 1.35,
    ",": 0.45,
    " ": 0.0,
    "\n": 0.0,
    "m": 0.9,
    "w": 0.75,
}
_WIDTHS |= dict.fromkeys("()[]|!'.ijl", 0.42) | {
    "M": 1.1,
    "N": 0.92,
    r"\Delta": 0.85,
    r"\,": 0.17,
    r"\ ": 0.35,
}
_WIDTHS |= {
    r"\quad": 1.0,
    r"\times": 1.25,
    r"\le": 1.35,
    r"\ge": 1.35,
    r"\exp": 1.7,
    r"\min": 1.9,
    r"\max": 2.1,
}
_WIDTHS |= {r"\sum": 1.65, r"\prod": 1.5, r"\oint": 1.2, r"\sqrt": 1.0}
_WIDTHS |= {
    rf"\{size}{side}": extra for size, extra in (("big", 0.1), ("Big", 0.25), ("Bigg", 0.45)) for side in "lr"
}
_WIDTHS |= dict.fromkeys(
    (
        r"\displaystyle",
        r"\mathcal",
        r"\mathrm",
        r"\mathbb",
        r"\mathbf",
        r"\text",
        r"\tilde",
        r"\bar",
        r"\hat",
    ),
    0.0,
)
_SCRIPT = 0.78
_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\\\\[\w+\]|\\[a-zA-Z]+|\\.|.", re.DOTALL)
# What a break costs: for the row, for each bracket round it, and for parting two factors, which is less
# before a bracket. A stub, such as "(1" at the end of a row, costs as much as parting two factors.
_PER_ROW, _PER_BRACKET, _BEFORE_A_BRACKET, _IN_A_PRODUCT = 0.5, 0.4, 0.7, 1.5
_STUB = 3.5


def unmarked(latex: str) -> str:
    """The LaTeX without its marks, so that it stays on one row."""
    return latex.translate(dict.fromkeys(map(ord, MARKS)))


@lru_cache(maxsize=4096)
def width(latex: str) -> float:
    r"""About how many ems wide the LaTeX is in a display.

    >>> round(width(r"\frac{a + b}{c}"), 1)
    2.7
    """
    return _run(iter(_TOKEN.findall(unmarked(latex))))


def _run(tokens: Iterator[str], *, in_script: bool = False) -> float:
    """The width up to the end of the group or the matrix. Of several rows, it is that of the widest."""
    widest = total = base = scripts = 0.0
    for token in tokens:
        if token == "}" or token.startswith(r"\end"):
            break
        if token in ("^", "_"):
            # A letter's two scripts stand above each other, and those of a sum above and below its sign.
            extra = max(_SCRIPT * _item(next(tokens), tokens, in_script=True) + 0.1 - base - scripts, 0)
            total, scripts = total + extra, scripts + extra
        elif token.startswith("\\\\"):
            widest, total = max(widest, total), 0.0
        else:
            total += _item(token, tokens, in_script=in_script)
            base, scripts = _WIDTHS[token] - 0.2 if token in (r"\sum", r"\prod") else 0.0, 0.0
    return max(widest, total)


def _item(token: str, tokens: Iterator[str], *, in_script: bool) -> float:
    if token == "{" or token.startswith(r"\begin"):
        return _run(tokens, in_script=in_script) + 1.4 * (token != "{")
    if token in (r"\frac", r"\binom"):
        stacked = max(_item(next(tokens), tokens, in_script=in_script) for _ in range(2))
        return stacked + (0.3 if token == r"\frac" else 1.5)
    if in_script and token in "+-=,":
        return 0.32 if token == "," else 0.82
    return _WIDTHS.get(token, 1.0 if token == "&" else 0.8 if token.lstrip("\\")[:1].isupper() else 0.57)


def rows(latex: str, room: float) -> list[str]:
    r"""The marked LaTeX in rows of at most `room` ems, wherever its marks allow that.

    Of all ways to break it, this takes the cheapest, by dynamic programming over the marks as in Knuth and
    Plass, "Breaking paragraphs into lines". A row that continues a product starts with ×.

    >>> rows(f"a {BETWEEN_TERMS}+ b {BETWEEN_TERMS}+ c", 4)
    ['a + b', '\\quad + c']
    """
    if width(latex) <= room:
        return [unmarked(latex)]
    pieces = re.split(f"(?=[{BETWEEN_TERMS}{BETWEEN_FACTORS}])", latex)
    starts = [r"\quad " + r"\times " * piece.startswith(BETWEEN_FACTORS) for piece in pieces]
    starts[0], depth, penalties = "", 0, []
    for before, piece in pairwise(["", *pieces]):
        parting = _BEFORE_A_BRACKET if piece[1:2] == OPENS else _IN_A_PRODUCT
        is_stub = before.count(OPENS) > before.count(CLOSES) and width(before) < _STUB
        parting = parting if piece.startswith(BETWEEN_FACTORS) else _IN_A_PRODUCT * is_stub
        penalties.append(_PER_ROW + _PER_BRACKET * depth + parting)
        depth += piece.count(OPENS) - piece.count(CLOSES)
    # For each piece, the least cost of all rows from it on, and the piece that starts the next row.
    best = {len(pieces): (0.0, 0)}
    for first in reversed(range(len(pieces))):
        used, options = width(starts[first]), list[tuple[float, int]]()
        for end in range(first + 1, len(pieces) + 1):
            used += width(pieces[end - 1])
            if used > room and options:
                break
            options.append((penalties[first] + best[end][0], -end))
        cost, end = min(options)
        best[first] = cost, -end
    lines, first = [], 0
    while first < len(pieces):
        lines.append(starts[first] + unmarked("".join(pieces[first : best[first][1]])).strip())
        first = best[first][1]
    return lines
