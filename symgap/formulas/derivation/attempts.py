"""One profile's attempts, as named transforms whose number grows in proportion to N.

With the factors of `symbolic.attempt`, attempt i of profile r has

    T_ir(s) = Σ_k p_ikr · P(success with u_ikr) · exp(−s·u_ikr),   F_ir(s) = next(s) − T_ir(s)·h(s),

where h is the stream's `passage`. `symbolic.retries` folds the failures F into the time to each retry.
"""

from collections.abc import Callable
from dataclasses import dataclass
from operator import mul
from typing import Self

from sympy import Add, Dummy, Expr, S, exp, expand, factor

from symgap.errors import SymgapError
from symgap.formulas import vocabulary
from symgap.formulas.derivation.collecting import merged
from symgap.formulas.derivation.taylor import TimeSeries
from symgap.formulas.derivation.workspace import Workspace
from symgap.formulas.vocabulary import Name
from symgap.lazy import cached_property
from symgap.symbolic import attempt
from symgap.symbolic.calculus import by_exponent
from symgap.symbolic.retries import reach
from symgap.symbolic.service_model import Driver
from symgap.symbolic.streams.stream import Stream
from symgap.symbolic.symbols import s, y

gap = Dummy("gap")
"""The critical gap, in the formulas of one attempt."""

_SUCCESS = Name("S", "probability that attempt {0} of profile {1} succeeds, with no lag")
# By the mark that says at which s the time is taken.
_AFTER_RETRIES = {
    "": "after the retries of profile {}, times exp(-s*time) for those that failed",
    "sat": "after the retries of profile {}",
    "e": "after the retries of profile {}, if no platoon came during those that failed",
}
# Python cannot compile a sum of a few thousand terms.
_LONGEST_SUM = 500


def require_shape(holds: object, what: str) -> None:
    """Stop where `symgap.symbolic` no longer has the form that a derivation builds on."""
    if not holds:
        raise SymgapError(f"there is no explicit formula, because {what}: use the general form")


@dataclass(frozen=True)
class LagWeight:
    """A function of the lag that a driver leaves, with the mark, words and indices that name its means."""

    function: Callable[[Expr], Expr]
    mark: str
    words: str
    indices: tuple[int, ...] = ()

    def name(self, stem: str, where: str, *indices: int) -> Name:
        """The name of its mean somewhere. The stem has a slot for the mark."""
        return Name(stem.format(self.mark), f"{self.words} {where}", (*indices, *self.indices))


UNWEIGHTED = LagWeight(lambda _: S.One, "", "probability")
DISCOUNT = LagWeight(lambda lag: exp(-s * lag), "y", "transform of the lag")


class AttemptFactors:
    """One attempt on a stream with one phase, as formulas in `gap`.

    A first attempt with a lag y that does not cover its gap succeeds with the probability
    exp(growth·y)·first_success. It fails with the transform passage·(exp(−sy) − exp(growth·y)·first_gap).
    A retry succeeds with the probability retry_success, and fails with passage·(retry_start − retry_gap).
    """

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        success, failure = (by_exponent(x, y) for x in attempt.queued_attempt(stream, y, gap - y))
        self.growth = next(iter(success))
        require_shape(
            len(success) == 1 and failure.keys() == {self.growth, -s} and not failure[-s].has(gap),
            "the first attempt is not a sum of two exponentials in the lag",
        )
        self.passage, self.first_success = failure[-s], merged(success[self.growth])
        self.first_gap = merged(-failure[self.growth] / self.passage)
        self.retry_success, failure = attempt.retry(stream, gap)
        start, rest = failure.as_independent(gap, as_Add=True)
        self.retry_start, self.retry_gap = factor(start / self.passage), merged(-rest / self.passage)
        self.gain = LagWeight(lambda lag: exp(self.growth * lag), "w", vocabulary.GAIN)
        """The factor by which a lag raises the chance of a gap that it does not cover."""

    def failure(self, difference: Expr) -> Expr:
        """The passage times a difference, as a quotient, which gives each moment from the one below it."""
        return difference / expand(1 / self.passage)


class _NamedRow(tuple[Expr, ...]):
    """A `RetryRow` whose products are named, so that each is one step from the one before."""

    name: Callable[[Expr, int], Expr]

    def _with(self, entries: list[Expr]) -> Self:
        row = type(self)(entries)
        row.name = self.name
        return row

    def earlier_products(self) -> Self:
        products = [S.One]
        for number, factor_ in enumerate(self[:-1], 2):
            products.append(self.name(products.pop(), number))
            products.append(products[-1] * factor_)
        return self._with(products)

    def times_at_last(self, formula: Callable[[Expr], Expr], argument: Self) -> Self:
        return self._with([*self[:-1], self.name(self[-1] * formula(argument[-1]), len(self) + 1)])


class Attempts:
    """The attempts of the drivers of profile `number`."""

    def __init__(self, times: TimeSeries, factors: AttemptFactors, driver: Driver, number: int) -> None:
        self.driver, self.number = driver, number
        self._work: Workspace = times.work
        self._times, self._factors = times, factors
        self._retries = range(2, len(driver.gaps) + 1)
        self.first_success = self.accepted(1, UNWEIGHTED)
        self.first_gap = self._work.name(self.mean(1, factors.first_gap), vocabulary.ACCEPTED_GAP(1, number))

    def mean(self, number: int, formula: Expr, weight: LagWeight = UNWEIGHTED) -> Expr:
        """The mean, over the gaps of an attempt, of a formula in `gap` times the weight of the gap's lag."""
        driver = self.driver
        terms = [
            merged(
                formula.xreplace({gap: value}) * weight.function(attempt.lag_left(value, driver.merging_time))
            )
            for value in driver.gaps[number - 1]
        ]
        return terms[0] if len(set(terms)) == 1 else Add(*map(mul, driver.probabilities[number - 1], terms))

    def accepted(self, number: int, weight: LagWeight) -> Expr:
        """E[weight; the attempt succeeds], for an attempt that starts with no lag."""
        name = weight.name(
            "S{}", f"on a success at attempt {number} of profile {self.number}", number, self.number
        )
        success = self._factors.first_success if number == 1 else self._factors.retry_success
        value = self.mean(number, success, weight)
        return (
            self._work.name(value, name if weight.mark else _SUCCESS(number, self.number))
            if value.is_Add
            else value
        )

    @cached_property
    def reach(self) -> tuple[Expr, ...]:
        """For each retry, the transform of the time from the start of the first retry to its own."""
        work, factors, failures = self._work, self._factors, []
        for i in self._retries:
            work.name(self.accepted(i, UNWEIGHTED), _SUCCESS(i, self.number))
            accepted = work.name(self.mean(i, factors.retry_gap), vocabulary.ACCEPTED_GAP(i, self.number))
            failure = factors.failure(factors.retry_start - accepted)
            failures.append(work.name(failure, vocabulary.FAILURE(i, self.number)))
        row = _NamedRow(failures)
        row.name = lambda product, i: work.name(product, vocabulary.REACH(i, self.number))
        return reach(row)

    def retried(self, weight: LagWeight, at: Callable[[Expr], Expr] | None = None, mark: str = "") -> Expr:
        """E[weight·exp(−s·time)], over the time from a failed first attempt to an accepted gap.

        `at` fixes the s of that time, and `mark` then tells its value.
        """
        # From the last retry back, so that one pass through the parts serves them all.
        times = self.reach if at is None else [at(time) for time in reversed(self.reach)][::-1]
        terms = [self.accepted(i, weight) for i in self._retries]
        if mark == "sat" and len(set(terms)) == 1:
            return terms[0] * self.count
        name = weight.name("H{}" + mark, _AFTER_RETRIES[mark].format(self.number), self.number)
        name = name if weight.mark else vocabulary.FAILED_RETRIES(self.number)
        total = self._total([*map(mul, times, terms)], name)
        is_law = weight in (UNWEIGHTED, DISCOUNT) and mark != "e"
        return self._work.name(total, name, S.One if is_law else None)

    def after_retries(self, weight: LagWeight) -> Expr:
        """E[weight] for the lag that a driver leaves whose first attempt has failed."""
        return self.retried(weight, self._times.value, "sat")

    @cached_property
    def count(self) -> Expr:
        """The mean number of attempts after a failed first one."""
        name = vocabulary.RETRIES(self.number)
        return self._work.define(self._total([*map(self._times.value, reversed(self.reach))], name), name)

    def _total(self, terms: list[Expr], name: Name) -> Expr:
        total = Add(*terms[:_LONGEST_SUM])
        for start in range(_LONGEST_SUM, len(terms), _LONGEST_SUM):
            so_far = Name(name.stem, f"{name.meaning}: {start} of its terms", (*name.indices, "part", start))
            total = Add(self._work.name(total, so_far), *terms[start : start + _LONGEST_SUM])
        return total
