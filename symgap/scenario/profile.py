"""One kind of driver on the minor road."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from symgap import limits
from symgap.errors import InputError, LimitError, excerpt
from symgap.exact import Number, exact
from symgap.scenario import fields, schema
from symgap.scenario.families import FAMILIES
from symgap.scenario.fields import Row, shown
from symgap.scenario.law import GapLaw, require_mass

Rows = Number | Iterable[Number] | Iterable[Iterable[Number]]


@dataclass(frozen=True, init=False)
class Profile:
    """A profile is one kind of driver on the minor road. Its times are in seconds.

    `critical_gaps` and `probabilities` are each one row, or one row per attempt with the last
    repeating, and are kept as tuples of rows. A row shorter than the others is filled up with
    copies of its last gap, of probability 0. With one row of gaps, each rejected gap multiplies
    the excess of the critical gap over the merging time by `impatience`: rule (5.1) of the paper.

    `weights` are counts in place of `probabilities`, as from a histogram. Each row is scaled to sum to 1.

    `critical_gaps` may also be a `GapLaw`, or a dict of its arguments. A driver draws his gap afresh at each
    attempt, as in the paper, unless he is `consistent`. Then he draws once, and impatience acts on that gap.

    >>> car = Profile(merging_time=4, critical_gaps=[5, 6], probabilities=[0.4, 0.6], impatience=0.9)
    >>> car.probabilities_at(3)
    (Fraction(2, 5), Fraction(3, 5))
    """

    merging_time: Fraction
    critical_gaps: Any
    """Rows of gaps, or a `GapLaw`."""
    probabilities: tuple[Row, ...]
    impatience: Fraction
    share: Fraction
    name: str | None
    consistent: bool = False
    weights = None  # No field: two profiles with the same probabilities are equal, however those were given.

    def __init__(
        self,
        *,
        merging_time: Number,
        critical_gaps: Rows | GapLaw | Mapping[str, Any],
        probabilities: Rows | None = None,
        weights: Rows | None = None,
        impatience: Number = 1,
        share: Number | None = None,
        name: str | None = None,
        consistent: bool = False,
    ) -> None:
        time = fields.number(merging_time, "merging_time")
        if not time:
            raise InputError("merging_time is 0: give a time above 0, in seconds")
        drawn = _with_law if isinstance(critical_gaps, GapLaw | Mapping) else _with_rows
        vars(self).update(
            merging_time=time,
            **drawn(time, critical_gaps, probabilities, weights),
            impatience=fields.proportion(impatience, "impatience"),
            share=fields.proportion(1 if share is None else share, "share"),
            name=clean_name(name),
            consistent=fields.truth(consistent, "consistent"),
        )
        if not self.law:
            _require_one_rule(self)

    @property
    def law(self) -> GapLaw | None:
        """The law of the critical gap, or None if the gaps are listed."""
        return self.critical_gaps if isinstance(self.critical_gaps, GapLaw) else None

    @property
    def keeps_gap(self) -> bool:
        """Whether its drivers are consistent, and have more than one gap to draw from."""
        return self.consistent and (bool(self.law) or len(self.critical_gaps[0]) > 1)

    @property
    def rows(self) -> tuple[Row, ...]:
        """The rows of gaps, for the paper's drivers: those who draw afresh from a list."""
        if self.law or self.keeps_gap:
            kind = "a law of the critical gap" if self.law else "consistent drivers"
            raise LimitError(f"this takes only the paper's lists of gaps, drawn afresh, and not {kind}")
        return tuple(self.critical_gaps)

    def ends(self, attempts: int | None = None) -> tuple[Fraction, Fraction]:
        """The shortest and the longest gap, before impatience, in the rows of so many attempts."""
        if self.law:
            return self.law.ends(self.merging_time)
        return min(map(min, self.critical_gaps[:attempts])), max(map(max, self.critical_gaps[:attempts]))

    def probabilities_at(self, attempt: int) -> Row:
        """The probabilities of the critical gaps at an attempt, counted from 1."""
        if attempt < 1:
            raise InputError(f"attempt is {excerpt(attempt)}: attempts are counted from 1")
        if self.law:
            raise LimitError("this takes only lists of gaps, and not a law of the critical gap")
        return _row_at(self.probabilities, attempt)


def _with_law(merging_time: Fraction, given: Any, probabilities: Any, weights: Any) -> dict[str, Any]:
    for key, value in (("probabilities", probabilities), ("weights", weights)):
        if value is not None and not (isinstance(value, tuple) and not value):
            raise InputError(
                f"{key} is given, but critical_gaps is a law, which has its own: leave {key} out"
            )
    table = None if isinstance(given, GapLaw) else schema.validated(schema.LawTable, given)
    with fields.prefixed("critical_gaps."):
        law = GapLaw(**vars(table)) if table else given
        require_mass(law, merging_time)
    return {"critical_gaps": law, "probabilities": (), "weights": None}


def _with_rows(merging_time: Fraction, given: Any, probabilities: Any, weights: Any) -> dict[str, Any]:
    if fields.word(given) in [*FAMILIES]:
        raise InputError(f'critical_gaps only names a law: write {{ law = "{given}", ... }}, with its keys')
    gaps = _rows(given, "critical_gaps", fields.number)
    if weights is not None and probabilities is not None:
        raise InputError("weights is given with probabilities, and takes their place: keep one of them")
    counts = None if weights is None else _weights(weights, gaps)
    chances = (
        [[x / sum(row) for x in row] for row in counts] if counts else _probabilities(probabilities, gaps)
    )
    if merging_time > (shortest := min(map(min, gaps))):
        raise InputError(
            f"merging_time is {shown(merging_time)}, longer than the gap of {shown(shortest)} in "
            "critical_gaps: a driver merges within the gap, so shorten the one or lengthen the other"
        )
    width = max(map(len, gaps))
    return {
        "critical_gaps": tuple(row + row[-1:] * (width - len(row)) for row in gaps),
        "probabilities": _with_zeros(chances, width),
        "weights": counts and _with_zeros(counts, width),
    }


def clean_name(name: object) -> str | None:
    """Read a profile's name, without the spaces round it. An empty name is None."""
    if name is None:
        return None
    if isinstance(name, bool) or not isinstance(name, str | int):
        raise InputError(f'name is {excerpt(name)!r}: give text in quotes, such as "truck"')
    text = name.strip() if isinstance(name, str) else str(exact(name, "name"))
    if len(text) > limits.NAME_LENGTH:
        raise LimitError(f"name has {len(text):,} characters, above the limit of {limits.NAME_LENGTH}")
    return text or None


def require_gaps_above(headway: Fraction, profile: Profile, attempts: int | None) -> None:
    """Raise an InputError unless every critical gap, at every attempt, is longer than the minimum headway.

    Impatience may take the gaps ever closer to it, as it does if that headway is the merging time.
    """
    shortest, floor = profile.ends(attempts)[0], profile.merging_time
    if profile.law and shortest < headway:
        raise InputError(
            f"critical_gaps starts at {shown(shortest)}, below major.minimum_headway ({shown(headway)}): "
            f"give the law minimum = {shown(headway)}, or shorten the headway"
        )
    if shortest <= headway and not profile.law:
        raise InputError(
            f"critical_gaps has {shown(shortest)}, which is not longer than major.minimum_headway "
            f"({shown(headway)}): lengthen the gap or shorten the headway"
        )
    if floor > headway or profile.impatience == 1 or (floor == headway and profile.impatience):
        return
    if attempts is None or profile.impatience ** (attempts - 1) * (shortest - floor) <= headway - floor:
        mend = "give an impatience above 0" if floor == headway else "make merging_time at least that headway"
        raise InputError(
            f"impatience shrinks the gap of {shown(shortest)} to major.minimum_headway ({shown(headway)}) or "
            f"less: {mend}, or stop the gap earlier with model.attempts"
        )


def _row_at(rows: tuple[Row, ...], attempt: int) -> Row:
    return rows[min(attempt, len(rows)) - 1]


def _row_key(name: str, attempt: int, rows: int) -> str:
    return name if rows == 1 else f"{name}.{attempt}"


def _rows(given: object, name: str, read: Callable[[object, str], Fraction]) -> tuple[Row, ...]:
    entries = fields.items(given, name, limits.ATTEMPTS)
    nested = {fields.is_list(entry) for entry in entries}
    if len(nested) > 1:
        raise InputError(f"{name} mixes numbers and rows: give one row, [5, 6], or rows, [[5, 6], [4, 5]]")
    table = entries if nested == {True} else [entries]
    rows = []
    for attempt, row in enumerate(table, 1):
        key = _row_key(name, attempt, len(table))
        values = fields.items(row, key, limits.GAPS)
        rows.append(tuple(read(value, f"{key}.{k}") for k, value in enumerate(values, 1)))
    return tuple(rows)


def _probabilities(given: object, gaps: tuple[Row, ...]) -> tuple[Row, ...]:
    if given is None:
        ragged = len(set(map(len, gaps))) > 1
        return tuple(fields.equal_probabilities(len(row)) for row in (gaps if ragged else gaps[:1]))
    rows = _rows(given, "probabilities", partial(fields.number, percent=True))
    _require_one_for_each_gap(rows, gaps, "probabilities", "probability")
    for attempt, row in enumerate(rows, 1):
        key = _row_key("probabilities", attempt, len(rows))
        try:
            for k, value in enumerate(row, 1):
                fields.proportion(value, f"{key}.{k}")
            fields.require_sum_of_one(row, key)
        except InputError as error:
            raise InputError(
                f"{error}; for counts, use the key weights, which is scaled to sum to 1"
            ) from None
    return rows


def _weights(given: object, gaps: tuple[Row, ...]) -> tuple[Row, ...]:
    rows = _rows(given, "weights", partial(fields.number, percent=True))
    _require_one_for_each_gap(rows, gaps, "weights", "weight")
    for attempt, row in enumerate(rows, 1):
        if not any(row):
            raise InputError(f"{_row_key('weights', attempt, len(rows))} are all 0: give some gap a weight")
    return rows


def _with_zeros(rows: Iterable[Sequence[Fraction]], width: int) -> tuple[Row, ...]:
    return tuple((*row, *[Fraction(0)] * (width - len(row))) for row in rows)


def _require_one_for_each_gap(rows: tuple[Row, ...], gaps: tuple[Row, ...], name: str, entry: str) -> None:
    for attempt in range(1, max(len(rows), len(gaps)) + 1):
        length, needed = len(_row_at(rows, attempt)), len(_row_at(gaps, attempt))
        if length != needed:
            where = f" at attempt {attempt}" if max(len(rows), len(gaps)) > 1 else ""
            raise InputError(
                f"{name} has length {length} and critical_gaps {needed}{where}: give one {entry} for each gap"
            )


def _require_one_rule(profile: Profile) -> None:
    """The gaps of later attempts, and their probabilities, must follow from the keys in one way only."""
    if profile.impatience != 1 and len(profile.critical_gaps) > 1:
        raise InputError(
            f"impatience is {shown(profile.impatience)}, but critical_gaps already has a row for each "
            "attempt: keep the first row only, or leave out impatience"
        )
    if profile.consistent and len(set(profile.probabilities)) > 1:
        raise InputError(
            "consistent is true, but the probabilities differ between attempts: a consistent driver draws "
            "only once, so give one row of probabilities, and rows of gaps that are equally long"
        )
