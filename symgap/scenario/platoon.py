"""The number of minor-road vehicles that arrive together."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from symgap import limits
from symgap.errors import InputError, LimitError
from symgap.exact import Number
from symgap.scenario import fields
from symgap.scenario.fields import Row, shown


@dataclass(frozen=True, init=False)
class Platoon:
    """A platoon is a group of minor-road vehicles that arrive together, and this is the law of its size B.

    The size is one of `sizes`, or it is geometric on 1, 2, ... with the given mean.

    Sizes are equally likely unless `probabilities` is given. The default is single vehicles.
    A geometric platoon has empty `sizes` and `probabilities`.

    >>> Platoon(sizes=[1, 2, 3], probabilities=[0.6, 0.3, 0.1]).mean
    Fraction(3, 2)
    """

    sizes: tuple[int, ...]
    probabilities: Row
    geometric_mean: Fraction | None

    def __init__(
        self,
        *,
        sizes: Iterable[Number] | Number | None = None,
        probabilities: Iterable[Number] | Number | None = None,
        geometric_mean: Number | None = None,
    ) -> None:
        if geometric_mean is None:
            counts = _sizes(sizes, needed=probabilities is not None)
            weights = _probabilities(probabilities, len(counts))
            vars(self).update(sizes=counts, probabilities=weights, geometric_mean=None)
        elif all(row is None or (isinstance(row, tuple) and not row) for row in (sizes, probabilities)):
            vars(self).update(sizes=(), probabilities=(), geometric_mean=_geometric_mean(geometric_mean))
        else:
            raise InputError("geometric_mean is given with sizes or probabilities: keep one or the other")

    @property
    def mean(self) -> Fraction:
        """E[B], in vehicles."""
        if self.geometric_mean is not None:
            return self.geometric_mean
        return sum((size * p for size, p in zip(self.sizes, self.probabilities, strict=True)), Fraction(0))

    def __str__(self) -> str:
        if self.geometric_mean is not None:
            return f"geometric with mean {shown(self.geometric_mean)}"
        if self.sizes == (1,):
            return "single vehicles"
        sizes, probabilities = ", ".join(map(str, self.sizes)), ", ".join(map(shown, self.probabilities))
        return f"sizes {sizes} with probabilities {probabilities}"


def _sizes(given: object, *, needed: bool) -> tuple[int, ...]:
    if given is None and needed:
        raise InputError("sizes is missing: give the platoon size that each probability belongs to")
    entries = fields.items(1 if given is None else given, "sizes", limits.PLATOON_SIZE)
    sizes = tuple(fields.count(size, f"sizes.{k}", limits.PLATOON_SIZE) for k, size in enumerate(entries, 1))
    if len(set(sizes)) < len(sizes):
        raise InputError(f"sizes has {max(sizes, key=sizes.count)} more than once: list each size once")
    return sizes


def _probabilities(given: object, length: int) -> Row:
    if given is None:
        return fields.equal_probabilities(length)
    entries = fields.items(given, "probabilities", limits.PLATOON_SIZE)
    row = tuple(fields.proportion(p, f"probabilities.{k}") for k, p in enumerate(entries, 1))
    if len(row) != length:
        raise InputError(f"probabilities has length {len(row)} and sizes {length}: give one for each size")
    fields.require_sum_of_one(row, "probabilities")
    return row


def _geometric_mean(given: object) -> Fraction:
    mean = fields.number(given, "geometric_mean")
    if mean < 1:
        raise InputError(f"geometric_mean is {shown(mean)}, but no platoon is empty: give 1 or more")
    if mean > limits.PLATOON_SIZE:
        raise LimitError(f"geometric_mean is {shown(mean)}, above the limit of {limits.PLATOON_SIZE:,}")
    return mean
