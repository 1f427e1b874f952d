"""How fast the tails fall: the nearest singularity of each transform on the real axis.

A transform of probabilities first fails where one of its geometric series does, and there are two kinds.

- A driver's attempts tend to a last one, whose failure has the transform F(s). So his service time has the
  exponent θ at which the largest eigenvalue of F(−θ) reaches 1.
- The queue has its dominant pole z* > 1 where that of K(s) reaches z, at s = λ(1 − B(z)). Its probabilities
  fall by the factor 1/z*, and the delay and the sojourn time have the exponent −s.

K grows without bound as s nears the first kind, so in a queue the second comes first, if only just where slow
drivers are rare. At a minor flow of 0 there is no queue between platoons, and the slowest driver decides.

For a matrix P ≥ 0, the rows of (I − P)⁻¹ have positive sums just if the series ΣPⁿ converges (Berman and
Plemmons, "Nonnegative matrices in the mathematical sciences", chapter 6). That test brackets the singularity,
and in balls the bracket is a proof.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from functools import partial
from math import log, log1p
from typing import Any, NamedTuple

from symgap import limits
from symgap.errors import InputError, LimitError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array, Double
from symgap.numeric.balls import LOCK
from symgap.numeric.series import Series
from symgap.quantities import QUEUE_LENGTHS
from symgap.queueing.batch import Batch
from symgap.queueing.expansion import reduced
from symgap.queueing.far_tail import Convergence
from symgap.scenario import SECONDS_PER_HOUR
from symgap.traffic.outcomes import Outcomes
from symgap.traffic.retry_sums import final_failure, final_gaps
from symgap.traffic.samples import Samples

_WIDEST, _DOUBLE_DIGITS, _MOST_ROUNDS, _STEPS_BACK = Fraction(1, 6), 12, 1000, 32
_DOUBLE = Double(0, disturbed=False)


class Side(NamedTuple):
    """Whether a point lies before the singularity, or None if balls cannot tell."""

    is_before: bool | None
    margin: Fraction | None = None
    """A smooth function that is 0 at the singularity, where it is known."""


def side_of(arithmetic: Arithmetic, series: Iterable[Array]) -> Side:
    """Whether the geometric series of each of these matrices converges. The last gives the margin."""
    for matrix in series:
        identity = arithmetic.identity(matrix.shape[-1])
        ones = identity.sum(axis=0, keepdims=True)
        sums = arithmetic.divide(ones, identity - matrix.reshape(identity.shape).T)
        margin = 1 / arithmetic.midpoint(sums.sum())
        if not all(x > 0 for x in sums.flat):
            return Side(False if any(x <= 0 for x in sums.flat) else None, margin)
    return Side(True, margin)


def _bracket(
    side: Callable[[Fraction], Side], guess: Fraction, step: Fraction, digits: int
) -> tuple[Fraction, Fraction] | None:
    """Two points round the singularity, which are so many digits apart unless balls are too wide for that.

    Each round tries a point on each side of the secant's zero, at a share `step` of the bracket. The share
    shrinks as fast as the secant method converges, and grows again if the singularity is not between them.
    """
    ends: dict[bool, tuple[Fraction, Any]] = {}
    points = [guess * (1 - step), guess * (1 + step)]
    for _ in range(_MOST_ROUNDS):
        for point in points:
            if ends.get(True, (0,))[0] < point < ends.get(False, (2 * point,))[0]:
                if (found := side(point)).is_before is None:
                    return (ends[True][0], ends[False][0]) if len(ends) == 2 else None
                ends[found.is_before] = point, found.margin
        if len(ends) < 2:
            ((is_before, (point, _)),) = ends.items()
            points, step = [point * 2 if is_before else point / 4], _WIDEST
            continue
        (low, above), (high, below) = ends[True], ends[False]
        if (high - low) * 10**digits <= low:
            return low, high
        has_hit, share = [low, high] == points, Fraction(1, 2)
        if below is not None and below < 0 and (has_hit or step < _WIDEST or len(points) < 2):
            share = above / (above - below)
        bits = (step.denominator // step.numerator).bit_length()
        step = min(Fraction(1, 2 ** (bits * 8 // 5 if has_hit else bits // 2)), _WIDEST)
        centre, reach = low + share * (high - low), max(step * (high - low), low / 10**digits / 4)
        unit = Fraction(2) ** (reach.numerator.bit_length() - reach.denominator.bit_length() - 4)
        points = [round(x / unit) * unit for x in (centre - reach, centre + reach)]
    return None


class Decay:
    """The decay rates of one scenario. `kernel` gives its kernel in an arithmetic, with spare attempts."""

    def __init__(
        self, outcomes: Outcomes, batch: Batch, kernel: Callable[[Arithmetic, int], Any], rate: Fraction
    ) -> None:
        self._outcomes, self._batch, self._kernel, self._rate = outcomes, batch, kernel, rate
        self._shortest = min(kind.merging_time for kind in outcomes.first)
        geometric = outcomes.scenario.platoon.geometric_mean
        self._platoon_ratio = 1 - 1 / geometric if geometric else Fraction(0)
        self._found: dict[tuple[int | None, Arithmetic], Array] = {}
        self._guesses: dict[int | None, tuple[Fraction, Fraction]] = {}
        """The last point found before each singularity, and about how far off it is, as a share."""
        self._spare = 0
        self._precise: dict[Arithmetic, Samples] = {}

    def rate(self, kernel: Any, key: str, profile: int | None) -> Array:
        """The decay rate of a queue length or a time, along the sample axis."""
        arithmetic: Arithmetic = kernel.arithmetic
        is_waiting = key in ("delay", "sojourn_time")
        if key in QUEUE_LENGTHS and not self._rate:
            if key != "queue_at_departure" or not self._platoon_ratio:
                raise InputError("at a minor flow of 0 this queue is bounded, and so has no decay rate")
            return arithmetic.array([self._platoon_ratio])
        if key in QUEUE_LENGTHS or (is_waiting and (self._rate or self._platoon_ratio)):
            z, s = self._arguments(Series.constant(arithmetic, self._singularity(kernel, None)))
            return (1 / z if key in QUEUE_LENGTHS else -s).value
        is_own = profile is not None and not (is_waiting and self._batch.mean > 1)
        profiles = [
            r
            for r in self._outcomes.profiles
            if (self._outcomes.owners[r] == profile or not is_own) and self._can_fail_for_ever(r)
        ]
        if not profiles or (key == "delay" and self._batch.mean == 1):
            raise InputError("this time has no decay rate, since its tail falls faster than any exponential")
        least, *others = sorted(
            (self._singularity(kernel, r) for r in profiles), key=lambda x: arithmetic.midpoint(x[0])
        )
        # Of two balls that meet, either may hold the lesser.
        return least + sum((arithmetic.within(x - least) for x in others if not x[0] > least[0]), 0 * least)

    def convergence(self) -> Convergence:
        """The queue's pole, or as near to it as the attempts that doubles keep are enough."""
        with LOCK, suppress(ArithmeticError, LimitError), (doubles := Double(disturbed=False)).active():
            pole, kernel = self._guess(None), self._kernel(doubles, 0)
            for step in range(_STEPS_BACK if self._guesses[None][1] < _WIDEST else 0):
                x = Fraction(float(pole) * (1 - 1e-7) * (1 - step / _STEPS_BACK))
                if self._is_enough(kernel, x, doubles.accuracy + 3) and self._of_queue(kernel, x).is_before:
                    return Convergence(log1p(x) / log(10), is_pole=not step)
        return Convergence()

    def _can_fail_for_ever(self, r: int) -> bool:
        scenario, stream = self._outcomes.scenario, self._outcomes.scenario.major_stream
        longest = max(gap for gap, chance in final_gaps(self._outcomes, r) if chance)
        return bool(scenario.major_flow) and (longest > stream.minimum_headway or stream.free_share != 1)

    def _arguments(self, x: Series) -> tuple[Series, Series]:
        """z and s. The search is in x = z − 1, or at a minor flow of 0 in x = −s, with z at the pole of B."""
        if not self._rate:
            return Series.constant(x.arithmetic, x.arithmetic.array([1 / self._platoon_ratio])), -x
        return 1 + x, -x * self._batch.spread(1 + x) * x.arithmetic.array([self._rate])

    def _guess(self, r: int | None) -> Fraction:
        """Near the singularity of profile r's service time, or for None the queue's. Doubles start it."""
        if r not in self._guesses:
            guess = 1 / (10 * self._shortest)
            if r is None and self._rate:
                guess = (
                    Fraction(float(guess / self._rate + 1) ** (1 / self._batch.degree) - 1)
                    or guess / self._rate
                )
            self._guesses[r] = guess, _WIDEST
            with suppress(ArithmeticError), _DOUBLE.active():
                self._search(self._in_doubles, r, _DOUBLE_DIGITS)
        return self._guesses[r][0]

    def _singularity(self, kernel: Any, r: int | None) -> Array:
        """The same, to the accuracy of the kernel."""
        if (r, arithmetic := kernel.arithmetic) not in self._found:
            self._guess(r)
            low, high = self._search(kernel, r, arithmetic.accuracy)
            self._found[r, arithmetic] = arithmetic.array([low]) + arithmetic.within(
                arithmetic.array([high - low])
            )
        return self._found[r, arithmetic]

    @cached_property
    def _in_doubles(self) -> Any:
        return self._kernel(_DOUBLE, 0)

    def _search(self, kernel: Any, r: int | None, digits: int) -> tuple[Fraction, Fraction]:
        """Late attempts count for more at s < 0, so attempts are added until the rest is negligible there."""
        while True:
            kernel = self._kernel(kernel.arithmetic, self._spare) if r is None and self._spare else kernel
            side = partial(self._of_queue, kernel) if r is None else partial(self._of_service, kernel, r)
            guess, step = self._guesses[r]
            if r is not None or step == _WIDEST or self._is_enough(kernel, guess, digits):
                if not (found := _bracket(side, guess, step, digits)):
                    raise ZeroDivisionError("the singularity was not bracketed")
                self._guesses[r] = (
                    found[0],
                    min(max(100 * (found[1] / found[0] - 1), Fraction(100, 10**digits)), _WIDEST / 2),
                )
                if (
                    r is not None
                    or abs(found[0] / guess - 1) < step < _WIDEST
                    or self._is_enough(kernel, found[0], digits)
                ):
                    return found
            if (spare := 2 * self._spare + 32) > limits.ATTEMPTS:
                raise LimitError(
                    f"the decay rate needs more than {limits.ATTEMPTS:,} attempts here: set model.attempts"
                )
            self._spare = spare

    def _point(self, kernel: Any, x: Fraction) -> tuple[Series, Series]:
        return self._arguments(Series.constant(kernel.arithmetic, kernel.arithmetic.array([x])))

    def _is_enough(self, kernel: Any, x: Fraction, digits: int) -> bool:
        try:
            return (
                not any(y.is_cut for y in kernel.completion.retries)
                or kernel.at(self._point(kernel, x)[1]).log_left_out < -digits
            )
        except ZeroDivisionError:
            return False

    def _of_service(self, kernel: Any, r: int, exponent: Fraction) -> Side:
        """The failure reads 0/0 at s = −q, and for one gap u = 1/q that is the very singularity."""
        if (samples := self._precise.get(kernel.arithmetic)) is None:
            with (arithmetic := kernel.arithmetic.tripled()).active():
                major = self._outcomes.scenario.major_flow / SECONDS_PER_HOUR
                samples = Samples(arithmetic, [self._outcomes], [major], [self._rate])
            self._precise[kernel.arithmetic] = samples
        with samples.arithmetic.active():
            s = samples.constant(samples.arithmetic.array([[[[-exponent]]]]))
            return side_of(samples.arithmetic, [final_failure(samples, r, s).value])

    def _of_queue(self, kernel: Any, x: Fraction) -> Side:
        arithmetic, (z, s) = kernel.arithmetic, self._point(kernel, x)
        # Past the pole of B, s has changed its sign. And no service is shorter than the least merging time.
        if s.value[0] > 0 or (s * arithmetic.array([self._shortest]) + z.log()).value[0] < -1:
            return Side(False)
        return self._of_kernel(kernel, z, s)

    def _of_kernel(self, kernel: Any, z: Series, s: Series) -> Side:
        arithmetic, blocks = kernel.arithmetic, kernel.at(s)
        if not (retries := side_of(arithmetic, blocks.last_failures)).is_before:
            # With the attempts cut short, the last one fails more often than those that it stands for.
            is_doubtful = arithmetic.proves and any(each.is_cut for each in kernel.completion.retries)
            return Side(None if is_doubtful else retries.is_before)
        matrix = reduced(blocks.kernel, z[..., None, None], kernel.depth) / z[..., None, None]
        return side_of(arithmetic, [matrix.value])
