"""The steady state at an arrival rate of 0, and the choice of the steady state for any kernel."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array
from symgap.numeric.series import Series
from symgap.queueing import transforms
from symgap.queueing.batch import Batch
from symgap.queueing.protocols import ServiceKernel, is_light
from symgap.queueing.roots import Contour, other_than_one
from symgap.queueing.state import SteadyState


class LightTraffic(SteadyState):
    """The steady state in its limit as λ tends to 0, which is what an arrival rate of 0 stands for.

    Each batch then finds the system empty, and has left before the next one comes. Its leader's first
    outcome has the row L(s) = U*(s), whatever came before him, and customer m has LK^(m−1). So the unknowns
    of system (3.8) need no roots. With K and L at s = 0, and Tₙ = Σ P(B ≥ m + n) K^(m−1) over m ≥ 1,

        x(z) = Σ L(Tₙ − Tₙ₊₁) zⁿ / E[B],

    because customer m has n others behind him if his batch has the size m + n. The times then come from
    `transforms`, as at any other rate.
    """

    @cached_property
    def _followed(self) -> list[Array]:
        """LTₙ/E[B] for n up to the depth plus 1: the outcomes of those with n or more behind them."""
        kernel, leader = self._transitions, self.expansion(1).blocks.source(None).truncated(0)
        rows = [leader @ self.batch.followers_of_matrix(kernel, n) for n in range(self.kernel.depth + 1)]
        return [row.value[..., : len(self.kernel.exhaustive)] for row in (leader + rows[0] @ kernel, *rows)]

    @cached_property
    def outcomes(self) -> Array:
        return self._followed[0]

    @cached_property
    def boundary(self) -> Array:
        return np.concatenate([more - fewer for more, fewer in pairwise(self._followed)], axis=-1)

    def roots(self, sample: int = 0) -> list[Any]:
        """K no longer depends on z, so they are its eigenvalues other than 1."""
        return other_than_one(self.arithmetic.eigenvalues(self._transitions.value[sample]))

    def _queue_length(self, transform: transforms.LengthTransform, z: Series) -> Series:
        """At an arbitrary time the system is empty, and (3.9) then gives the queue at departures."""
        if transform is transforms.queue_at_arbitrary_time:
            return z**0
        value: Series = 1 / transforms.to_arbitrary_time(self.mean_batch, self.batch.spread(z))
        return value


def steady_state(
    kernel: ServiceKernel, batch: Batch, find_contour: Callable[[SteadyState], Contour] | None = None
) -> SteadyState:
    """The steady state at the kernel's arrival rate, which may be 0."""
    return (LightTraffic if is_light(kernel) else SteadyState)(kernel, batch, find_contour)
