"""The steady state in one arithmetic: system (3.8) in its factored form.

With f(z) = x(z)V and c = x(0), it reads x(z)T(z) = cR(z), where T = zI − K and
R = V(λ)(B(z)U* − U), both at s = λ(1 − B(z)). Vectors are rows, with axes (..., sample, 1, n).
"""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array, Double
from symgap.numeric.circles import CauchyCircle, in_blocks
from symgap.numeric.series import Series, concatenate
from symgap.queueing.batch import Batch
from symgap.queueing.kernel import Blocks, Kernel
from symgap.queueing.roots import Contour, survey


class SteadyState:
    """Each part is computed when first asked for. The saturated queue needs no arrival rate."""

    def __init__(
        self, kernel: Kernel, batch: Batch, find_contour: Callable[["SteadyState"], Contour] | None = None
    ) -> None:
        self.kernel, self.batch, self.arithmetic = kernel, batch, kernel.arithmetic
        self._find_contour = find_contour
        self._is_cheap = isinstance(self.arithmetic, Double) and kernel.cost < 10_000
        self._expansion: tuple[int, Blocks] | None = None
        self._on_circles: dict[CauchyCircle, Array] = {}

    def expansion(self, order: int) -> Blocks:
        """The kernel as power series in s, to at least this order."""
        known = self._expansion[0] if self._expansion else 0
        if not self._expansion or order > known:
            # Some orders to spare, so that asking for one moment after another stays cheap.
            order = max(order, known * 3 // 2, 3 if known or self._is_cheap else 1)
            self._expansion = order, self.kernel.at(Series.variable(self.arithmetic, order))
        return self._expansion[1]

    @cached_property
    def identity(self) -> Array:
        return self.arithmetic.identity(self.expansion(1).cycle.value.shape[-1])

    @cached_property
    def stationary(self) -> Array:
        """π, the distribution of outcomes in a queue that never empties."""
        return stationary_vector(self.arithmetic, self.expansion(1).cycle.value)

    @cached_property
    def saturated_mean(self) -> Array:
        """The mean service time in a queue that never empties: −πK′(0)·1."""
        slopes = self.expansion(1).cycle.derivatives(1).sum(axis=-2)
        return -self.arithmetic.matmul(self.stationary, slopes)[..., 0, 0]

    @cached_property
    def mean_batch(self) -> Array:
        return self.arithmetic.array([self.batch.mean])

    @cached_property
    def saturation(self) -> Array:
        return np.asarray(self.kernel.rate * self.mean_batch * self.saturated_mean)

    @cached_property
    def contour(self) -> Contour:
        return (
            self._find_contour(self)
            if self._find_contour
            else survey(self.arithmetic, self.system, self.kernel.cost)
        )

    @cached_property
    def roots(self) -> list[Any]:
        return self.contour.roots(self.stationary) if len(self.identity) > 1 else []

    @cached_property
    def boundary(self) -> Array:
        """c, from cC = 0 and X(1) = 1."""
        conditions = self.contour.conditions() if len(self.identity) > 1 else 0
        mass = self._responses.sum(axis=-1, keepdims=True)
        # The mass grows as 1/(1 − ρ), and unscaled it would swamp C.
        scaled = (1 - self.saturation)[:, None, None] * self.stationary
        return self.arithmetic.divide(scaled, conditions + mass * scaled)

    @cached_property
    def outcomes(self) -> Array:
        """x(1), the distribution of the outcome of an arbitrary customer."""
        return self.arithmetic.matmul(self.boundary, self._responses)

    @cached_property
    def empty_probability(self) -> Array:
        """P(X = 0) = cV(λ)·1, as a 1 × 1 matrix. It is the idle fraction over E[B]."""
        return self.arithmetic.matmul(self.boundary, self.expansion(1).emptied.value.sum(-1, keepdims=True))

    @cached_property
    def _responses(self) -> Array:
        """The limit of R T⁻¹ at z = 1."""
        matrix, right, _ = self._equations(Series.variable(self.arithmetic, 1).exp())
        return solved(right, matrix).value

    def _equations(self, z: Series) -> tuple[Series, Series, Callable[[], Series]]:
        """T, R and V·1, at points z or as series in t for z = exp(t)."""
        s = self.kernel.rate * (1 - z) * self.spread(z)
        blocks = self.kernel.at(s) if z.order == inf else self.expansion(int(z.order))

        def at(block: Series) -> Series:
            return block if z.order == inf else block.compose(s[..., None, None])

        matrix = z[..., None, None] * self.identity - at(blocks.cycle)
        return matrix, at(blocks.first - blocks.emptied), lambda: at(blocks.finish)

    def spread(self, z: Series) -> Series:
        """(1 − B(z))/(1 − z)."""
        return 1 + z * self.batch.followers(z)

    def system(self, points: Array) -> Array:
        def equations(z: Series) -> Array:
            matrix, right, _ = self._equations(z)
            return np.stack(np.broadcast_arrays(matrix.value, right.value), axis=1)

        return self.at_points(equations, points, "roots")

    def at_points(self, function: Callable[[Series], Array], points: Array, label: str) -> Array:
        """A function of the kernel at a column of points."""
        size = (2**18 if isinstance(self.arithmetic, Double) else 2**12) // self.kernel.cost + 1
        return in_blocks(lambda x: function(Series.constant(self.arithmetic, x)), points, size, label)

    def kernel_digits(self, s: Array) -> float:
        """The digits before the point of the kernel's largest entry at one s, in mpmath."""
        blocks = self.kernel.at(Series.constant(self.arithmetic, self.arithmetic.array(s)))
        largest = max(abs(block.value).max() for block in (blocks.cycle, blocks.queued, blocks.finish))
        return max(0.0, float(largest.context.log10(largest)))

    def departure_pgf(self, z: Series) -> Series:
        """X(z), for the number that a departing customer leaves behind."""
        matrix, right, finish = self._equations(z)
        return (solved(right.after(self.boundary), matrix) @ finish())[..., 0, 0]

    def to_arbitrary_time(self, z: Series) -> Series:
        """The factor that turns X(z) into the generating function at an arbitrary time, (3.9)."""
        return 1 / self.spread(z) * self.mean_batch

    def departure_pgf_on(self, circle: CauchyCircle) -> Array:
        if circle not in self._on_circles:
            self._on_circles[circle] = self.at_points(
                lambda z: self.departure_pgf(z).value, circle.points, "probabilities"
            )
        return self._on_circles[circle]


def stationary_vector(arithmetic: Arithmetic, transitions: Array) -> Array:
    identity = arithmetic.identity(transitions.shape[-1])
    system = identity - transitions
    system[..., 0] = identity[0, 0]
    return arithmetic.divide(identity[:1], system)


def solved(rows: Series, matrix: Series) -> Series:
    """The x with x @ matrix = rows. For series, all row sums vanish at 0, and one order is lost.

    Replacing the first column of both sides by the row sums over t removes the singularity.
    """

    def deflated(side: Series) -> Series:
        sums = side.map(lambda term: term.sum(axis=-1, keepdims=True))
        return concatenate([sums.shifted(), side[..., 1:]])

    return rows.over(matrix) if matrix.order == inf else deflated(rows).over(deflated(matrix))
