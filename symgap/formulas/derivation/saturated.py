"""A queue that never empties: Lemma 2 with f(0) = 0, the capacity, and the service time.

A first gap that no lag covers succeeds with w times its chance with no lag, where w = E[exp(qY)] over
the lags Y. Each gap that breaks (4.15) adds one unknown of its own.
"""

from collections.abc import Callable, Sequence
from functools import cache

from sympy import Add, Dummy, Expr, ImmutableMatrix, Mul, S

from symgap.formulas import vocabulary
from symgap.formulas.derivation.attempts import (
    DISCOUNT,
    UNWEIGHTED,
    AttemptFactors,
    Attempts,
    LagWeight,
    gap,
    require_shape,
)
from symgap.formulas.derivation.collecting import lowest_terms, merged
from symgap.formulas.derivation.queue import saturated_service_time
from symgap.formulas.derivation.taylor import TimeSeries
from symgap.formulas.derivation.workspace import Workspace, entry
from symgap.formulas.vocabulary import Name
from symgap.symbolic import attempt
from symgap.symbolic.service_model import Model
from symgap.symbolic.streams.bunched import Bunched
from symgap.symbolic.streams.stream import Stream
from symgap.symbolic.symbols import s, y

_EQUATIONS = Name("C", "linear equations for the saturated lag, in Gaussian elimination")


class SaturatedQueue:
    """The stationary lags, and what follows from them. The major flow is not 0.

    `short` maps each first gap that some lag covers to the first of those that are equal to it.
    """

    def __init__(
        self,
        times: TimeSeries,
        model: Model,
        factors: AttemptFactors,
        profiles: Sequence[Attempts],
        short: dict[Expr, Expr],
    ) -> None:
        self._times, self._work, self._factors, self._profiles = times, times.work, factors, profiles
        self._short, self._distinct, self._shortfall = (
            short,
            [*dict.fromkeys(short.values())],
            cache(model.shortfall),
        )
        weights = [factors.gain, *map(self._success, self._distinct)]
        equations = [self._equation(*item) for item in enumerate(weights)]
        self._unknowns = _eliminate(self._work, equations, [*map(_mean_name, weights)])

    def _of_gap(
        self, short_gap: Expr, mark: str, words: str, function: Callable[[Expr, Expr], Expr]
    ) -> LagWeight:
        """A function of the lag and of its shortfall, for a gap that some lags cover."""
        first = self._short[short_gap]
        index = self._distinct.index(first) + 1
        return LagWeight(
            lambda lag: function(lag, self._shortfall(first, lag)), mark, words.format(first), (index,)
        )

    def _success(self, short_gap: Expr) -> LagWeight:
        def success(lag: Expr, shortfall: Expr) -> Expr:
            return attempt.queued_attempt(self._factors.stream, lag, shortfall)[0]

        return self._of_gap(short_gap, "a", "chance of the next driver with the first gap {}", success)

    def _failure(self, short_gap: Expr) -> LagWeight:
        def over_passage(lag: Expr, shortfall: Expr) -> Expr:
            failure = attempt.queued_attempt(self._factors.stream, lag, shortfall)[1]
            return Add(*(merged(term / self._factors.passage) for term in Add.make_args(failure)))

        words = "transform of the next driver's failure with the first gap {}, divided by h(s),"
        return self._of_gap(short_gap, "f", words, over_passage)

    def _excess(self, short_gap: Expr) -> LagWeight:
        first = self._short[short_gap]
        return self._of_gap(
            first, "e", "mean of max(lag - {}, 0)", lambda lag, shortfall: lag + shortfall - first
        )

    def _split(self, attempts: Attempts, weight: LagWeight) -> list[Expr]:
        """E[weight; the first attempt succeeds], as its coefficient of each unknown."""
        driver, terms = attempts.driver, [S.Zero] * (1 + len(self._distinct))
        if not self._short.keys() & driver.gaps[0]:
            return [attempts.accepted(1, weight), *terms[1:]]
        for value, p in driver.choices(1):
            weighted = weight.function(attempt.lag_left(value, driver.merging_time))
            if value in self._short:
                terms[1 + self._distinct.index(self._short[value])] += p * weighted
            else:
                terms[0] += p * merged(self._factors.first_success.xreplace({gap: value}) * weighted)
        return terms

    def _equation(self, index: int, weight: LagWeight) -> list[Expr]:
        """The row of "this unknown is E[weight]": its coefficients, then its right-hand side."""
        row = [S(int(column == index)) for column in range(len(self._distinct) + 2)]
        for attempts in self._profiles:
            share, later = attempts.driver.share, attempts.after_retries(weight)
            pairs = zip(self._split(attempts, weight), self._split(attempts, UNWEIGHTED), strict=True)
            for column, (weighted, chance) in enumerate(pairs):
                row[column] += share * (chance * later - weighted)
            row[-1] += share * later
        return row

    def _first(self, attempts: Attempts, weight: LagWeight) -> Expr:
        """E[weight; the first attempt succeeds]."""
        return Add(*(x * term for x, term in zip(self._unknowns, self._split(attempts, weight), strict=True)))

    def _at_once(self, attempts: Attempts) -> Expr:
        return self._work.name(self._first(attempts, UNWEIGHTED), vocabulary.AT_ONCE(attempts.number))

    def _mean(self, weight: LagWeight, name: Name | None = None, at_zero: Expr | None = None) -> Expr:
        """E[weight] over the stationary lags."""
        terms = (
            each.driver.share
            * (self._first(each, weight) + (1 - self._at_once(each)) * each.after_retries(weight))
            for each in self._profiles
        )
        return self._work.name(Add(*terms), name or _mean_name(weight), at_zero)

    def capacity(self) -> Expr:
        """1/g, in vehicles per second.

        Every failed attempt lets one major vehicle pass, and they pass at the major flow. The one exception
        is the time that the model forgets, where a lag exceeds the gap that is accepted in it.
        """
        headway = mean_headway(self._factors.stream)
        failures = Add(*(Mul(a.driver.share, 1 - self._at_once(a), a.count) for a in self._profiles))
        forgotten = Add(
            *(
                each.driver.share * p * self._mean(self._excess(value))
                for each in self._profiles
                for value, p in each.driver.choices(1)
                if value in self._short
            )
        )
        return 1 / headway / (failures - forgotten / headway)

    def transform(self) -> Expr:
        """E[exp(−sG)]: Lemma 1, summed over the types and averaged over the lag."""
        lag = self._mean(DISCOUNT, vocabulary.LAG, S.One)
        scanning = [self._scanning(attempts, lag) for attempts in self._profiles]
        merging = [each.driver.share * attempt.merging(each.driver.merging_time) for each in self._profiles]
        return saturated_service_time(ImmutableMatrix([scanning]), ImmutableMatrix(merging))

    def _scanning(self, attempts: Attempts, lag: Expr) -> Expr:
        """The transform of the time until a gap is accepted, given that of the lag."""
        difference = lag - self._unknowns[0] * attempts.first_gap
        if self._short.keys() & attempts.driver.gaps[0]:
            long = lag - self._unknowns[0] * self._factors.first_gap
            difference = Add(
                *(
                    p
                    * (
                        self._mean(self._failure(value))
                        if value in self._short
                        else long.xreplace({gap: value})
                    )
                    for value, p in attempts.driver.choices(1)
                )
            )
        failure = self._work.name(self._factors.failure(difference), vocabulary.FAILURE(1, attempts.number))
        total = self._at_once(attempts) + failure * attempts.retried(UNWEIGHTED)
        return self._work.name(total, vocabulary.SCANNING(attempts.number), S.One)


def _mean_name(weight: LagWeight) -> Name:
    return weight.name("{}sat", "in a saturated queue")


def mean_headway(stream: Stream) -> Expr:
    """The mean major headway, after a check that the attempts account for all the time between vehicles.

    They do if the mean time to the next vehicle is that of a failure, or else that of a merge and the lag.
    """
    merging_time = Dummy()

    def mean(transform: Expr) -> Expr:
        return -transform.diff(s).xreplace({s: S.Zero})

    left = attempt.with_lag(stream, attempt.lag_left(gap, merging_time), S.Zero).next_vehicle
    for outlook in (attempt.with_lag(stream, y, gap - y), stream.after_vehicle(gap)):
        through = (
            attempt.failure(stream, outlook, gap) + outlook.success * attempt.merging(merging_time) * left
        )
        is_lost = lowest_terms(mean(through - outlook.next_vehicle)) != 0
        require_shape(not is_lost, "the attempts do not account for all the time between major vehicles")
    named = {stream.generators[1]: stream.free_rate} if isinstance(stream, Bunched) else {}
    return lowest_terms(mean(outlook.next_vehicle).xreplace(named))


def _eliminate(work: Workspace, rows: list[list[Expr]], names: list[Name]) -> list[Expr]:
    """Gaussian elimination with named entries. Those below the diagonal are the multipliers.

    In terms of probabilities the system is diagonally dominant, so no pivot is 0.
    """
    for column, pivot in enumerate(rows if len(rows) > 1 else ()):
        pivot[column:] = (
            work.name(x, entry(_EQUATIONS, column + 1, k + 1)) for k, x in [*enumerate(pivot)][column:]
        )
        for index, row in [*enumerate(rows)][column + 1 :]:
            ratio = work.name(row[column] / pivot[column], entry(_EQUATIONS, index + 1, column + 1))
            row[:] = (x - ratio * above for x, above in zip(row, pivot, strict=True))
    solution: dict[int, Expr] = {}
    for column, row in reversed(list(enumerate(rows))):
        known = Add(*(row[later] * value for later, value in solution.items()))
        solution[column] = work.name((row[-1] - known) / row[column], names[column])
    return [solution[column] for column in range(len(rows))]
