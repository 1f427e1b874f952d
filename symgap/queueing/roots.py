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
from functools import reduce
from math import ceil, log10
from operator import add
from typing import Any

import numpy as np

from symgap.errors import PrecisionError
from symgap.numeric.arithmetic import Arithmetic, Array
from symgap.numeric.circles import upper_half

System = Callable[[Array], Array]
"""From a column of points z to T(z) and R(z), stacked along axis 1."""

_SURVEY_RADII = (1 / 4, 1 / 2, 3 / 4, 7 / 8, 31 / 32, 127 / 128, 511 / 512, 2047 / 2048)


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
class Residues:
    """The residues of D T⁻¹, T⁻¹ and z T⁻¹, summed over the roots inside the disk."""

    conditions: Array
    zeroth: Array
    first: Array

    def __add__(self, other: "Residues") -> "Residues":
        return Residues(*map(add, vars(self).values(), vars(other).values()))

    def roots(self, arithmetic: Arithmetic, stationary: Array, sample: int = 0) -> list[Any]:
        """The n − 1 roots inside the disk, by Beyn's method, largest first."""
        # The root z = 1 has the residue 1·π, and completes the rank.
        at_one = stationary[sample]
        values = arithmetic.eigenvalues(
            arithmetic.divide(self.first[sample] + at_one, self.zeroth[sample] + at_one)
        )
        values.remove(min(values, key=lambda value: abs(value - 1)))
        return sorted(values, key=abs, reverse=True)


@dataclass(frozen=True)
class Estimate:
    root: Any
    log_error: float


def survey(arithmetic: Arithmetic, system: System) -> Residues:
    """The residues on one circle about 0, widened until the argument principle counts n − 1 roots in it."""
    for radius in _SURVEY_RADII:
        circle = Circle(0, log10(radius), _nodes(arithmetic.accuracy + 3, log10(radius)))
        offsets = circle.offsets(arithmetic)
        values = system(offsets)
        if _holds_all_roots(values[:, 0].astype(complex), offsets.astype(complex)):
            return _integrate(arithmetic, circle, offsets, values)
    raise PrecisionError(
        "the roots in the unit disk could not be counted: some lie too close to its edge, "
        "as they do when the customer types hardly ever mix"
    )


def _holds_all_roots(matrices: Array, points: Array) -> bool:
    if not np.isfinite(matrices).all():
        raise PrecisionError("the kernel overflows in double precision")
    phases = np.linalg.slogdet(matrices).sign / (points / np.abs(points)) ** (matrices.shape[-1] - 1)
    around = np.concatenate([phases, np.conj(phases[::-1]), phases[:1]])
    steps = np.angle(around[1:] * np.conj(around[:-1]))
    # A large step means a root near the circle, and then the count is not to be trusted.
    return bool((np.abs(steps) < np.pi / 2).all() and (np.abs(steps.sum(axis=0)) < np.pi).all())


def residues_near(arithmetic: Arithmetic, system: System, estimates: Sequence[Estimate]) -> Residues:
    """The residues to the arithmetic's accuracy, given where the roots roughly are."""
    circles = _cheapest_cover(estimates, arithmetic.accuracy)
    offsets = [circle.offsets(arithmetic) for circle in circles]
    points = [
        offset + arithmetic.array([circle.centre]) for circle, offset in zip(circles, offsets, strict=True)
    ]
    values = np.split(system(np.concatenate(points)), np.cumsum([len(offset) for offset in offsets])[:-1])
    return reduce(
        add, (_integrate(arithmetic, *parts) for parts in zip(circles, offsets, values, strict=True))
    )


def _integrate(arithmetic: Arithmetic, circle: Circle, offsets: Array, values: Array) -> Residues:
    matrices, right = values[:, 0], values[:, 1]
    points = (offsets + arithmetic.array([circle.centre]))[..., None, None]
    weights = (2 * offsets / circle.nodes)[..., None, None]
    inverses = arithmetic.divide(arithmetic.identity(matrices.shape[-1]), matrices) * weights
    terms = (arithmetic.matmul((right - matrices) / points, inverses), inverses, inverses * points)
    return Residues(*(arithmetic.real(term.sum(axis=0)) for term in terms))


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
