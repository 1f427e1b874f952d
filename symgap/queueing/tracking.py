"""Contours for one batch of a sweep after another. The roots move little, so small circles will do."""

from math import log10

from symgap.queueing import roots
from symgap.queueing.state import SteadyState

# With more roots than this, most are tiny, and the survey's one circle is as cheap as any.
_FEW_UNKNOWNS = 8
# A circle round a root below 10 to this power would cost digits.
_LOG_LEAST = -3


class RootTracker:
    """A source of contours in double precision, which expects the roots to go on as they did."""

    def __init__(self) -> None:
        self._last: SteadyState | None = None

    def contour(self, state: SteadyState) -> roots.Contour:
        """Circles where the last batch points to, if they are accurate enough. Otherwise the survey's."""
        last, self._last, depth = self._last, None, state.kernel.depth
        contour = None
        if last and not depth and len(state.kernel.exhaustive) <= _FEW_UNKNOWNS:
            estimates = _extrapolated(last.roots(0), last.roots(-1))
            if max(abs(x.root) + 10**x.log_error for x in estimates) < 1 / 4:
                circles = roots.cheapest_cover(estimates, state.arithmetic.accuracy + 2, depth, _LOG_LEAST)
                contour = roots.Contour(state.arithmetic, state.system, circles, depth)
        if not (contour and contour.has_full_rank()):
            contour = state.surveyed()
        self._last = state
        return contour


def _extrapolated(first: list[complex], last: list[complex]) -> list[roots.RootEstimate]:
    steps = [root - min(first, key=lambda other: abs(other - root)) for root in last]
    return [
        roots.RootEstimate(root + step / 2, log10(1e-9 + 2 * abs(step)))
        for root, step in zip(last, steps, strict=True)
    ]
