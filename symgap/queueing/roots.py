"""The roots of det T(z) in the unit disk, and the conditions that they put on the boundary vector.

The unknown x(z) solves x T = c R, and x(0) = c. So c D T⁻¹ is analytic in the disk, where
D = (R − T)/z, and c annihilates its residues. Summed over the n − 1 roots inside the disk they
make one matrix C of rank n − 1, whether the roots are simple, multiple, clustered or at zero.

Residues come from the trapezoid rule on circles. Because c D T⁻¹ has no poles, k nodes on a circle
of radius r err by about r^k wherever the roots lie. A circle only has to come close to its roots:
round a root known to half the digits, two nodes do what a Newton step would.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil, log10
from typing import Any

import numpy as np

from symgap.errors import PrecisionError
from symgap.numeric.arithmetic import Arithmetic, Array, Double
from symgap.numeric.circles import in_blocks, upper_half

System = Callable[[Array], Array]
"""From a column of points z to T(z) and R(z), stacked along axis 1."""

_SURVEY_RADII = (1 / 4, 1 / 2, 3 / 4, 7 / 8, 31 / 32, 127 / 128, *(1 - 2.0**-k for k in (9, 11, 13)))
# The most numbers that a survey may go through, in double precision and in mpmath.
_SURVEY_WORK = 2**29, 2**18


@dataclass(frozen=True)
class Circle:
    """A circle with its centre off the real axis stands for its mirror image too."""

    centre: Any
    log_radius: float
    nodes: int

    @property
    def cost(self) -> int:
        return self.nodes if self.centre.imag else self.nodes // 2

    def offsets(self, arithmetic: Arithmetic) -> Array:
        half = arithmetic.power_of_ten(self.log_radius) * upper_half(arithmetic, self.nodes)
        return np.concatenate([half, np.conj(half)]) if self.centre.imag else half


@dataclass(frozen=True)
class Contour:
    """T and R at the nodes of some circles round all the roots inside the disk."""

    arithmetic: Arithmetic
    points: Array
    weights: Array
    values: Array

    def conditions(self) -> Array:
        """C, the sum of the residues of D T⁻¹."""
        matrices, right = self.values[:, 0], self.values[:, 1]
        return self._integral(self._over_matrices(right - matrices), self.weights / self.points)

    def roots(self, stationary: Array, sample: int = 0) -> list[Any]:
        """The n − 1 roots, largest first, by Beyn's method from the residues of T⁻¹ and z T⁻¹."""
        arithmetic = self.arithmetic
        identity = arithmetic.identity(stationary.shape[-1])
        inverses = self._over_matrices(np.broadcast_to(identity, self.values[:, 0].shape))
        # The root z = 1 has the residue 1·π, and completes the rank.
        zeroth, first = (
            (self._integral(inverses, weights) + stationary)[sample]
            for weights in (self.weights, self.weights * self.points)
        )
        values = arithmetic.eigenvalues(arithmetic.divide(first, zeroth))
        values.remove(min(values, key=lambda value: abs(value - 1)))
        return sorted(values, key=abs, reverse=True)

    def _over_matrices(self, rows: Array) -> Array:
        def divide(nodes: Array) -> Array:
            return self.arithmetic.divide(rows[nodes], self.values[nodes, 0])

        size = len(rows) if isinstance(self.arithmetic, Double) else 1
        return in_blocks(divide, np.arange(len(rows)), size, "residues")

    def _integral(self, values: Array, weights: Array) -> Array:
        """Each node stands for its conjugate too."""
        return 2 * self.arithmetic.real((values * weights[..., None, None]).sum(axis=0))


@dataclass(frozen=True)
class Estimate:
    root: Any
    log_error: float


def survey(arithmetic: Arithmetic, system: System, cost: int) -> Contour:
    """One circle about 0, widened until the argument principle counts n − 1 roots in it."""
    for radius in _SURVEY_RADII:
        circle = Circle(0, log10(radius), _nodes(arithmetic.accuracy + 3, log10(radius)))
        if radius > 1 / 2 and circle.cost * cost > _SURVEY_WORK[not isinstance(arithmetic, Double)]:
            break
        contour = _contour(arithmetic, system, [circle])
        if _holds_all_roots(contour.values[:, 0].astype(complex), contour.points.astype(complex)):
            return contour
    raise PrecisionError(
        "the roots in the unit disk could not be counted: some lie on its edge or very close to it, "
        "as when the customer types hardly ever mix, or cycle in step with the batches"
    )


def _holds_all_roots(matrices: Array, points: Array) -> bool:
    if not np.isfinite(matrices).all():
        raise PrecisionError("the kernel overflows in double precision")
    phases = np.linalg.slogdet(matrices).sign / (points / np.abs(points)) ** (matrices.shape[-1] - 1)
    around = np.concatenate([phases, np.conj(phases[::-1]), phases[:1]])
    steps = np.angle(around[1:] * np.conj(around[:-1]))
    # A large step means a root near the circle, and then the count is not to be trusted.
    return bool((np.abs(steps) < np.pi / 2).all() and (np.abs(steps.sum(axis=0)) < np.pi).all())


def contour_near(arithmetic: Arithmetic, system: System, estimates: Sequence[Estimate]) -> Contour:
    """Circles that give the arithmetic's accuracy, given where the roots roughly are."""
    return _contour(arithmetic, system, _cheapest_cover(estimates, arithmetic.accuracy))


def _contour(arithmetic: Arithmetic, system: System, circles: Sequence[Circle]) -> Contour:
    offsets = [(circle, circle.offsets(arithmetic)) for circle in circles]
    points = np.concatenate([offset + arithmetic.array([circle.centre]) for circle, offset in offsets])
    weights = np.concatenate([offset / circle.nodes for circle, offset in offsets])
    return Contour(arithmetic, points, weights, system(points))


def _cheapest_cover(estimates: Sequence[Estimate], accuracy: int) -> list[Circle]:
    """A small circle round each of the largest roots, and one about 0 for the rest."""
    upper = [e for e in estimates if e.root.imag >= 0 or _log_size(e.root.imag) < e.log_error]
    isolated: list[Circle] = []
    covers = []
    for index, estimate in enumerate(upper):
        covers.append([*isolated, _circle_about_zero(upper[index:], accuracy)])
        size = _log_size(estimate.root)
        room = log10(1 - 10**size)
        if size < -accuracy / 12 or estimate.log_error > min(size, room) - 1:
            break
        nodes = _nodes(accuracy, estimate.log_error - room)
        is_real = _log_size(estimate.root.imag) < estimate.log_error
        isolated.append(
            Circle(estimate.root.real if is_real else estimate.root, room - accuracy / nodes, nodes)
        )
    else:
        covers.append(isolated)
    return min(covers, key=lambda cover: sum(circle.cost for circle in cover))


def _circle_about_zero(inside: Sequence[Estimate], accuracy: int) -> Circle:
    size = _log_size(inside[0].root)
    reach = min(max(size, *(e.log_error for e in inside)) + log10(2), log10((1 + 10**size) / 2))
    # D cancels near 0, and a multiple root there makes that worse. Spare precision sets the limit.
    count = sum(2 if e.root.imag else 1 for e in inside)
    log_radius = max(reach, -accuracy / (4 * min(count, 3)))
    return Circle(0, log_radius, _nodes(accuracy, log_radius))


def _nodes(accuracy: int, log_radius: float) -> int:
    return 2 * ceil(accuracy / -log_radius / 2 - 1e-9)


def _log_size(value: Any) -> float:
    if not value:
        return -np.inf
    return float(value.context.log10(abs(value))) if hasattr(value, "context") else log10(abs(value))


def estimates_from_copies(roots: Sequence[complex], copies: Sequence[complex]) -> list[Estimate]:
    """Roots in double precision, each as uncertain as its distance from a disturbed copy suggests."""
    return [Estimate(a, log10(3e-15 + 10 * min(abs(a - b) for b in copies))) for a in roots]


def estimates_at(roots: Sequence[Any], accuracy: int) -> list[Estimate]:
    """Roots in mpmath. One with a close neighbour is known less well."""

    def log_error(index: int) -> float:
        nearest = min((_log_size(roots[index] - b) for j, b in enumerate(roots) if j != index), default=0)
        return max(-0.8 * accuracy, min(2 - accuracy - nearest, -accuracy / 4))

    return [Estimate(root, log_error(index)) for index, root in enumerate(roots)]
