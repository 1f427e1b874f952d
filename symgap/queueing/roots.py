"""The roots of det T(z) in the unit disk, and the conditions that they put on the boundary vector.

The unknown x(z) solves xT = cR, and x(0) = c. So c(RT⁻¹ − I)/z is analytic in the disk, and c annihilates
its residues. Summed over the n − 1 roots inside the disk they make one matrix C of rank n − 1, whether
the roots are simple, multiple, clustered or at zero. With a depth, c holds further Taylor coefficients
of x, and taking off each in turn and dividing by z again gives one more block of C.

Residues come from the trapezoid rule on circles. Because that function has no poles, k nodes on a circle
of radius r err by about r^k wherever the roots lie. A circle only has to come close to its roots:
round a root known to half the digits, two nodes do what a Newton step would.

The roots themselves are the eigenvalues of (∮ zT⁻¹ dz)(∮ T⁻¹ dz)⁻¹. That is Beyn's method: W.-J. Beyn,
"An integral method for solving nonlinear eigenvalue problems", Linear Algebra Appl. 436 (2012).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import atanh, ceil, log10, tanh
from typing import Any

import numpy as np

from symgap.errors import PrecisionError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array, as_array
from symgap.numeric.circles import upper_half
from symgap.numeric.series import Series
from symgap.queueing.expansion import companion, reduced

System = Callable[[Array], Array]
"""From a column of points z to the parts of K(z) and the transpose of R(z), stacked along axis 1."""

_SURVEY_RADII = (1 / 4, 1 / 2, 3 / 4, 7 / 8, 31 / 32, 127 / 128, *(1 - 2.0**-k for k in (9, 11, 13)))
_LEFT_REACH = 1 / 2


@dataclass(frozen=True)
class Circle:
    """A circle with equally spaced nodes. One whose centre is off the real axis has a mirror image too."""

    centre: Any
    log_radius: float
    nodes: int
    shift: float = 0
    """The circle is then moved by the map w → (w + shift)/(1 + shift·w), which keeps the unit disk."""

    @property
    def cost(self) -> int:
        """The nodes that are computed. The others are their conjugates."""
        return self.nodes if self.centre.imag else self.nodes // 2

    def rule(self, arithmetic: Arithmetic) -> tuple[Array, Array]:
        """Those nodes, and their weights in an integral over 2πi."""
        half = upper_half(arithmetic, self.nodes) * arithmetic.power_of_ten(self.log_radius)
        offsets = np.concatenate([half, -half]) if self.centre.imag else half
        points, weights = offsets + arithmetic.array([self.centre]), offsets / self.nodes
        if not self.shift:
            return points, weights
        shift = arithmetic.array([self.shift])
        divisors = 1 + shift * points
        return (points + shift) / divisors, weights * (1 - shift * shift) / (divisors * divisors)

    def aliasing(self, arithmetic: Arithmetic) -> Array:
        """The most that the rule gives for a function that is analytic and at most 1 in the unit disk.

        By Cauchy's estimate on the largest circle about the centre that fits, it is a geometric series.
        """
        room = 1 - abs(arithmetic.array([self.centre]))
        ratio = (arithmetic.power_of_ten(self.log_radius) / room) ** self.nodes
        if not (room[0] > 0 and ratio[0] < 1):
            raise PrecisionError("a circle round the roots does not lie inside the unit disk")
        return as_array((2 if self.centre.imag else 1) * room * ratio / (1 - ratio))


class Contour:
    """The system at the nodes of some circles, which together hold all the roots inside the disk."""

    def __init__(self, arithmetic: Arithmetic, system: System, circles: Sequence[Circle], depth: int) -> None:
        self._arithmetic, self._circles, self._depth = arithmetic, circles, depth
        points, weights = map(np.concatenate, zip(*(x.rule(arithmetic) for x in circles), strict=True))
        self._weights = weights[..., None, None]
        values, self._z = system(points), points[..., None, None]
        self._parts, self._source = Series.constant(arithmetic, values[:, 0]), values[:, 1].mT

    def _matrices(self, kernel: Series | None = None) -> Array:
        """T = zI − K at the nodes, by default for the reduced kernel."""
        kernel = kernel or reduced(self._parts, Series.constant(self._arithmetic, self._z), self._depth)
        return as_array(self._z * kernel.identity().value - kernel.value)

    @cached_property
    def conditions(self) -> Array:
        """C, the sum of the residues, with cC = 0."""
        quotients = self._arithmetic.divide(self._source, self._matrices())
        blocks = integrands(self._arithmetic, quotients, self._z, self._depth)
        return np.concatenate([*map(self._integral, blocks)], axis=-1)

    def aliasing(self) -> Array:
        """A bound on the entries of cC, which the trapezoid rule leaves short of 0."""
        return as_array(sum(circle.aliasing(self._arithmetic) for circle in self._circles))

    def roots(self, stationary: Array, sample: int) -> list[Any]:
        """The roots, largest first, given the stationary vector of the companion matrix.

        For T = zI − K, a simple root ζ adds a residue vw of rank 1 to ∮ T⁻¹, and ζvw to ∮ zT⁻¹. With all
        n roots the first sum is regular, and the quotient has the eigenvalue ζ for the column v.
        """
        arithmetic, matrices = self._arithmetic, self._matrices(companion(self._parts, self._depth))
        inverses = arithmetic.divide(arithmetic.identity(stationary.shape[-1]), matrices)
        # The root z = 1 has the residue 1·π, and completes the rank.
        zeroth, first = ((self._integral(x) + stationary)[sample] for x in (inverses, inverses * self._z))
        return other_than_one(arithmetic.eigenvalues(arithmetic.divide(first, zeroth)))

    def _integral(self, values: Array) -> Array:
        """Each node stands for its conjugate too."""
        return 2 * self._arithmetic.real((values * self._weights).sum(axis=0))

    def holds_all_roots(self) -> bool:
        """Whether one circle round 0 does: by the argument principle, det T then turns n − 1 times."""
        matrices, points = self._matrices().astype(complex), self._z[..., 0, 0].astype(complex)
        if not np.isfinite(matrices).all():
            raise PrecisionError("the kernel overflows in double precision")
        phases = np.linalg.slogdet(matrices).sign / (points / np.abs(points)) ** (matrices.shape[-1] - 1)
        around = np.concatenate([phases, np.conj(phases[::-1]), phases[:1]])
        steps = np.angle(around[1:] * np.conj(around[:-1]))
        # A large step means a root near the circle, and then the count is not to be trusted.
        return bool((np.abs(steps) < np.pi / 2).all() and (np.abs(steps.sum(axis=0)) < np.pi).all())

    def has_full_rank(self) -> bool:
        """Whether C has n − 1 singular values of a fair size, in doubles. A root that is missed costs one."""
        return bool(np.isfinite(self.conditions).all()) and bool(
            np.linalg.svd(self.conditions, compute_uv=False)[..., -2].min() > 0.1
        )


def integrands(arithmetic: Arithmetic, quotients: Array, z: Array, depth: int) -> Iterator[Array]:
    """Those of the blocks of C, from RT⁻¹ at some points. Rows below those of R belong to no unknown.

    Block j has (RT⁻¹ − E₀ − E₁z − … − Eⱼzʲ)/zʲ⁺¹, where the matrix Eⱼ picks the coefficient xⱼ out of c.
    Times c, that is the rest of the series of x(z), and has no pole.
    """
    rows, width = quotients.shape[-2:]
    for unit in np.split(arithmetic.identity(rows)[:, : width * (depth + 1)], depth + 1, axis=-1):
        yield (quotients := (quotients - unit) * (1 / z))


def other_than_one(roots: list[Any]) -> list[Any]:
    """The roots without the one at z = 1, largest first."""
    one = min(range(len(roots)), key=lambda index: abs(roots[index] - 1))
    return sorted(roots[:one] + roots[one + 1 :], key=abs, reverse=True)


@dataclass(frozen=True)
class RootEstimate:
    """Where a root roughly is, with log10 of how far off that may be."""

    root: Any
    log_error: float


def survey(arithmetic: Arithmetic, system: System, cost: int, depth: int, least: float = 0) -> Contour:
    """One circle round 0 that reaches at least `least`, widened until it holds all the roots.

    Large roots mostly lie near 1. So wide circles are first tried off centre, with their nodes crowded there.
    """
    # With a depth, the powers of 1/z would cost digits on the smallest circle.
    radii = [radius for radius in _SURVEY_RADII[depth > 1 :] if radius >= least]
    wide = [(radius, radius) for radius in radii if radius > _LEFT_REACH]
    for right, left in [*((radius, min(radius, _LEFT_REACH)) for radius in radii), *wide]:
        shift, radius = (tanh((atanh(right) + sign * atanh(left)) / 2) for sign in (-1, 1))
        log_radius = log10(radius if shift else right)
        circle = Circle(0, log_radius, _nodes(arithmetic.accuracy + 3, log_radius), shift)
        if right > 1 / 2 and circle.cost * cost > arithmetic.survey_work:
            continue
        if (contour := Contour(arithmetic, system, [circle], depth)).holds_all_roots():
            return contour
    raise PrecisionError(
        "the roots in the unit disk could not be counted: some lie on its edge or very close to it, "
        "as when the customer types hardly ever mix, or cycle in step with the batches"
    )


def contour_near(
    arithmetic: Arithmetic, system: System, estimates: Sequence[RootEstimate], depth: int
) -> Contour:
    """Circles that give the arithmetic's accuracy, given where the roots roughly are."""
    accuracy = arithmetic.accuracy
    estimates = [RootEstimate(x.root, max(x.log_error, arithmetic.log_nearest)) for x in estimates]
    return Contour(arithmetic, system, cheapest_cover(estimates, accuracy, depth, -accuracy / 12), depth)


def cheapest_cover(
    estimates: Sequence[RootEstimate], accuracy: int, depth: int, log_least: float
) -> list[Circle]:
    """A small circle round each of the largest roots, down to a least size, and one about 0 for the rest.

    The rule errs by (radius/room)^nodes, where the room is the distance from the centre to the unit
    circle. So a circle round one root gets the fewest nodes with which its radius still covers the error
    of the estimate. The roots come largest first. Each that gets its own circle lets the one about 0
    shrink, and of all the places to stop, the one with the fewest nodes in all is taken.
    """
    upper = [e for e in estimates if e.root.imag >= 0 or _log_size(e.root.imag) < e.log_error]
    isolated: list[Circle] = []
    covers = []
    for index, estimate in enumerate(upper):
        covers.append([*isolated, _circle_about_zero(upper[index:], accuracy, depth)])
        size = _log_size(estimate.root)
        room = log10(1 - 10**size)
        if size < log_least or estimate.log_error > min(size, room) - 1:
            break
        nodes = _nodes(accuracy, estimate.log_error - room)
        is_real = _log_size(estimate.root.imag) < estimate.log_error
        isolated.append(
            Circle(estimate.root.real if is_real else estimate.root, room - accuracy / nodes, nodes)
        )
    else:
        covers.append(isolated)
    return min(covers, key=lambda cover: sum(circle.cost for circle in cover))


def _circle_about_zero(inside: Sequence[RootEstimate], accuracy: int, depth: int) -> Circle:
    size = _log_size(inside[0].root)
    reach = min(max(size, *(e.log_error for e in inside)) + log10(2), log10((1 + 10**size) / 2))
    # RT⁻¹ − I cancels near 0, and a multiple root there makes that worse. Spare precision sets the limit.
    count = sum(2 if e.root.imag else 1 for e in inside)
    log_radius = max(reach, -accuracy / (4 * (min(count, 3) + depth)))
    return Circle(0, log_radius, _nodes(accuracy, log_radius))


def _nodes(accuracy: int, log_radius: float) -> int:
    return 2 * ceil(accuracy / -log_radius / 2 - 1e-9)


def _log_size(value: Any) -> float:
    if not value:
        return -np.inf
    return float(value.context.log10(abs(value))) if hasattr(value, "context") else log10(abs(value))


def estimates_from_copies(roots: Sequence[complex], copies: Sequence[complex]) -> list[RootEstimate]:
    """Roots in double precision, each as uncertain as its distance from a disturbed copy suggests."""
    return [RootEstimate(a, log10(3e-15 + 10 * min(abs(a - b) for b in copies))) for a in roots]


def estimates_at(roots: Sequence[Any], accuracy: int) -> list[RootEstimate]:
    """Roots in mpmath. One with a close neighbour is known less well."""

    def log_error(index: int) -> float:
        nearest = min((_log_size(roots[index] - b) for j, b in enumerate(roots) if j != index), default=0)
        return max(-0.8 * accuracy, min(2 - accuracy - nearest, -accuracy / 4))

    return [RootEstimate(root, log_error(index)) for index, root in enumerate(roots)]
