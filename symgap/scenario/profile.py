"""One kind of driver on the minor road."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from symgap import limits
from symgap.errors import InputError, LimitError, excerpt
from symgap.exact import Number, exact
from symgap.scenario import fields
from symgap.scenario.fields import Row, shown

Rows = Number | Iterable[Number] | Iterable[Iterable[Number]]


@dataclass(frozen=True, init=False)
class Profile:
    """A profile is one kind of driver on the minor road. Its times are in seconds.

    `critical_gaps` and `probabilities` are each one row, or one row per attempt with the last
    repeating, and are kept as tuples of rows. A row shorter than the others is filled up with
    copies of its last gap, of probability 0. With one row of gaps, each rejected gap multiplies
    the excess of the critical gap over the merging time by `impatience`: rule (5.1) of the paper.

    `weights` are counts in place of `probabilities`, as from a histogram. Each row is scaled to sum to 1.

    >>> car = Profile(merging_time=4, critical_gaps=[5, 6], probabilities=[0.4, 0.6], impatience=0.9)
    >>> car.probabilities_at(3)
    (Fraction(2, 5), Fraction(3, 5))
    """

    merging_time: Fraction
    critical_gaps: tuple[Row, ...]
    probabilities: tuple[Row, ...]
    impatience: Fraction
    share: Fraction
    name: str | None
    weights = None  # No field: two profiles with the same probabilities are equal, however those were given.

    def __init__(
        self,
        *,
        merging_time: Number,
        critical_gaps: Rows,
        probabilities: Rows | None = None,
        weights: Rows | None = None,
        impatience: Number = 1,
        share: Number | None = None,
        name: str | None = None,
    ) -> None:
        gaps = _rows(critical_gaps, "critical_gaps", fields.number)
        if weights is not None and probabilities is not None:
            raise InputError("weights is given with probabilities, and takes their place: keep one of them")
        counts = None if weights is None else _weights(weights, gaps)
        chances = (
            [[x / sum(row) for x in row] for row in counts] if counts else _probabilities(probabilities, gaps)
        )
        width = max(map(len, gaps))
        vars(self).update(
            merging_time=_merging_time(merging_time, gaps),
            critical_gaps=tuple(row + row[-1:] * (width - len(row)) for row in gaps),
            probabilities=_with_zeros(chances, width),
            weights=counts and _with_zeros(counts, width),
            impatience=_impatience(impatience, gaps),
            share=fields.proportion(1 if share is None else share, "share"),
            name=clean_name(name),
        )

    def probabilities_at(self, attempt: int) -> Row:
        """The probabilities of the critical gaps at an attempt, counted from 1."""
        if attempt < 1:
            raise InputError(f"attempt is {excerpt(attempt)}: attempts are counted from 1")
        return _row_at(self.probabilities, attempt)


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
    shortest, floor = min(map(min, profile.critical_gaps[:attempts])), profile.merging_time
    if shortest <= headway:
        raise InputError(
            f"critical_gaps has {shown(shortest)}, which is not longer than major.minimum_headway "
            f"({shown(headway)}): lengthen the gap or shorten the headway"
        )
    if floor > headway or profile.impatience == 1 or (floor == headway and profile.impatience):
        return
    if attempts is None or profile.impatience ** (attempts - 1) <= (headway - floor) / (shortest - floor):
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


def _merging_time(given: object, gaps: tuple[Row, ...]) -> Fraction:
    time, shortest = fields.number(given, "merging_time"), min(map(min, gaps))
    if not time:
        raise InputError("merging_time is 0: give a time above 0, in seconds")
    if time > shortest:
        raise InputError(
            f"merging_time is {shown(time)}, longer than the gap of {shown(shortest)} in critical_gaps: "
            "a driver merges within the gap, so shorten the one or lengthen the other"
        )
    return time


def _impatience(given: object, gaps: tuple[Row, ...]) -> Fraction:
    impatience = fields.proportion(given, "impatience")
    if impatience != 1 and len(gaps) > 1:
        raise InputError(
            f"impatience is {shown(impatience)}, but critical_gaps already has a row for each attempt: "
            "keep the first row only, or leave out impatience"
        )
    return impatience
