"""A row of the table has the work, what was measured, a ratio, its target, and whether that is met."""

from collections.abc import Iterator

from benchmarks.timing import Work, allocated, in_turns, process_memory, python

Row = list[str]


def row(work: str, figure: str, ratio: float, unit: str, limit: float, *, at_least: bool = False) -> Row:
    met = ratio >= limit if at_least else ratio <= limit
    target = f"{'≥' if at_least else '≤'} {limit:g}"
    return [work, figure, f"{ratio:.3g} {unit}", target, "met" if met else "MISSED"]


def in_imports(name: str, work: Work, limit: float, turns: int = 5) -> Row:
    """The work's time, in units of the process `python -c "import sympy"`."""
    unit, taken = in_turns(python("-c", "import sympy"), work, turns)
    return row(name, f"{taken:.2g} s; import {unit:.2g} s", taken / unit, "× import", limit)


def program(name: str, text: str, limit: float, turns: int = 3) -> Iterator[Row]:
    """The time and the memory of a whole Python process."""
    yield in_imports(name, python("-c", text), limit, turns)
    yield memory("-c", text)


def memory(*arguments: str) -> Row:
    """The peak of a whole Python process."""
    peak = process_memory(*arguments) / 1e9
    return row("  its memory", f"{peak * 1000:.0f} MB", peak, "GB", 1)


def relative(name: str, base: Work, work: Work, limit: float, repeats: int = 1) -> Row:
    """The work's time, in units of another's."""
    base(), work()  # The formulas are lambdified once in a process.
    short, long = in_turns(base, work, turns=5, repeats=repeats)
    return row(name, f"{short:.2g} → {long:.2g} s", long / short, "×", limit)


def growth(name: str, smaller: Work, larger: Work) -> Iterator[Row]:
    """The time and the memory of work that is ten times as large."""
    yield relative(name, smaller, larger, 12, repeats=10)
    small, large = allocated(smaller), allocated(larger)
    yield row("  its memory", f"{small / 1e6:.2g} → {large / 1e6:.2g} MB", large / small, "×", 12)
