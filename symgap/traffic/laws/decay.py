"""The decay rates of `traffic.decay`, where the kernel has signed weights."""

from fractions import Fraction
from math import log10

from symgap.errors import LimitError
from symgap.numeric.arithmetic import Array
from symgap.numeric.series import Series
from symgap.queueing.expansion import reduced
from symgap.scenario import Profile
from symgap.traffic.decay import Decay, Side, side_of
from symgap.traffic.laws.drivers import Drivers
from symgap.traffic.laws.kernel import LawKernel
from symgap.traffic.retry_sums import failure_with

# The most that the exponent of the queue's pole may be, as a share of that of such a singularity.
_NEAREST = Fraction(4, 5)


class LawDecay(Decay):
    """Its outcomes have the ends of each law. The longest gap decides the tail of consistent drivers."""

    def _is_endless(self, profile: Profile) -> bool:
        return self._outcomes.scenario.attempts is None and profile.impatience < 1

    def _drivers(self, kernel: LawKernel, r: int) -> Drivers:
        return kernel.drivers[kernel.owners.index(self._outcomes.owners[r])]

    def _of_service(self, kernel: LawKernel, r: int, exponent: Fraction) -> Side:
        drivers = self._drivers(kernel, r)
        if not drivers.profile.law or drivers.profile.keeps_gap or self._is_endless(drivers.profile):
            return super()._of_service(kernel, r, exponent)
        s = kernel.samples.constant(kernel.arithmetic.array([[[[-exponent]]]]))
        gaps = drivers.final_gaps
        failure = failure_with(
            kernel.samples.road,
            s,
            drivers.merging_time,
            *map(kernel.road.listed, (gaps.values, gaps.probabilities)),
        )
        return side_of(kernel.arithmetic, [failure.value])

    def _singularity(self, kernel: LawKernel, r: int | None) -> Array:
        """Those who keep a gap from a law add a singularity, near which nodes converge too slowly."""
        keeping = [
            kind
            for kind in self._outcomes.profiles
            if (x := self._drivers(kernel, kind).profile).keeps_gap
            and not self._is_endless(x)
            and self._can_fail_for_ever(kind)
        ]
        if r is None and keeping:
            exponent = -kernel.arithmetic.midpoint(self._point(kernel, self._guess(None))[1].value[0])
            if exponent > _NEAREST * min(map(self._guess, keeping)):
                raise LimitError(
                    "the few drivers who keep the longest gaps of a law decide this tail, whose pole is too "
                    "close to that of their service time for the quadrature to find"
                )
        return super()._singularity(kernel, r)

    def _is_enough(self, kernel: LawKernel, x: Fraction, digits: int) -> bool:
        """The error is the transform of reaching the last attempt, times how far its gap may yet shrink."""
        s = self._point(kernel, x)[1][..., None, None, None]
        for drivers in kernel.drivers:
            profile, count = drivers.profile, drivers.attempts
            if drivers.is_cut:
                last = drivers.retries.reach_of_last(s).value
                size = max(abs(kernel.arithmetic.midpoint(x)) for x in last.flat)
                shrunk = (count - 1) * log10(profile.impatience)
                if size and log10(size.numerator) - log10(size.denominator) + shrunk > -digits:
                    return False
        return True

    def _of_kernel(self, kernel: LawKernel, z: Series, s: Series) -> Side:
        """The series Σ(A/z)ⁿ converges just if its formula takes a positive function to a positive one.

        For the function U·e, the chance of a clear road, that is Σ WʲU/zʲ times (I − K/z)⁻¹e.
        """
        arithmetic, exponent = kernel.arithmetic, -kernel.arithmetic.midpoint(s.value[0])
        if not all(self._of_service(kernel, r, exponent).is_before for r in self._outcomes.profiles):
            return Side(False)
        blocks, z = kernel.at(s), z[..., None, None]
        matrix = (reduced(blocks.kernel, z, kernel.depth) / z).value[0]
        identity = arithmetic.identity(len(matrix))
        weights = arithmetic.divide(identity[: kernel.samples.phases].sum(axis=0)[None], identity - matrix.T)
        values = (reduced(blocks.columns, z, kernel.depth) @ weights.T).value
        return Side(
            all(arithmetic.midpoint(x) > 0 for x in values.flat), 1 / arithmetic.midpoint(values.sum())
        )
