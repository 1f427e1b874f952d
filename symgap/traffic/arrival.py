"""The outlook of a driver who finds no queue and no lag: his chance of success, and the next vehicle."""

from math import inf

from symgap.numeric.series import Series
from symgap.queueing.state import stationary_vector
from symgap.traffic import factors
from symgap.traffic.factors import MajorRoad


class AfterIdling:
    """That of a driver who arrives an exponential time after the lag has run out, by the phase at its end."""

    def __init__(self, road: MajorRoad, rate: Series) -> None:
        self._road, self._rate = road, rate

    def success(self, gaps: Series) -> Series:
        """The probability that the road stays clear for each of some gaps."""
        return factors.success_after_idling(self._road, gaps, self._rate)

    def next_vehicle(self, s: Series) -> Series:
        """The transform of the time until the next major vehicle."""
        return factors.failure_after_idling(self._road, s, self._rate)


class AtRandom(AfterIdling):
    """Its limit as λ tends to 0: he arrives at a random moment of the major stream, whatever came before.

    An average over time is then the mean total over one headway, times the flow (Palm's inversion formula).
    If a headway has the transform H(s), the total of exp(−s·time to its end) is (H(0) − H(s))/s.
    """

    def __init__(self, road: MajorRoad, rate: Series) -> None:
        super().__init__(road, rate)
        arithmetic, headway = rate.arithmetic, self._headway_to_order(1)
        self._phase_changes = headway.coefficient(0)
        phases = Series.constant(arithmetic, stationary_vector(arithmetic, headway.value))
        ones = arithmetic.array([[1]] * road.phases)
        self._flows: Series = ones @ phases / -(phases @ headway.coefficient(1) @ ones)
        """In each row, the vehicles a second that leave the stream in each phase."""

    def _headway_to_order(self, order: int) -> Series:
        s = Series.variable(self._rate.arithmetic, order)
        return factors.headway(self._road, s[..., None, None, None])

    def success(self, gaps: Series) -> Series:
        return self._flows @ factors.open_time(self._road, gaps)

    def next_vehicle(self, s: Series) -> Series:
        if s.order < inf and (s.value == 0).all():
            # It is the variable itself, and dividing by it costs one order.
            return self._flows @ -self._headway_to_order(int(s.order) + 1).cancelled()
        return self._flows @ (self._phase_changes - factors.headway(self._road, s)) / s
