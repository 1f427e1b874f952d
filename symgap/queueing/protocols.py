"""What the solver needs to know of a queue. `transforms` has the notation.

The solver sees only the products of U and V below, however many customer types there are.

In general the transforms are A = UV + W, where W is a part that has no low rank but cannot occur more
than k times in a row. That k is the kernel's *depth*. Then the kernel has the k + 1 square parts VWʲU,
and the unknowns are the first k + 1 Taylor coefficients of x(z). They make up the *boundary vector* c,
which fixes f(0). In the paper's model W = 0, the depth is 0, and c = x(0).
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from symgap.numeric.arithmetic import Arithmetic, Array
from symgap.numeric.series import Series
from symgap.queueing.batch import Batch
from symgap.queueing.far_tail import Convergence


class Starts(NamedTuple):
    """The row over types with which some services start: the sum over j of (xⱼV + pⱼ·f(0)(idling − I))Wʲ.

    It is at s = 0. In the steady state every xⱼ is x(1), and every pⱼ is 1. In a period, so many `lone`
    services start besides, from an empty system at a random moment.
    """

    outcomes: Sequence[Array]
    weights: Sequence[Array]
    boundary: Array
    lone: Array | int = 0


class KernelBlocks(Protocol):
    """The products at some s, as matrices with the axes (..., sample, row, outcome)."""

    @property
    def kernel(self) -> Series:
        """K(s) = VU. With a depth, the parts VWʲU side by side."""

    @property
    def completion(self) -> Series:
        """The column V(s)·1. It is all ones at s = 0."""

    def ending(self, profile: int | None, *, merges: bool = True) -> Series:
        """`completion` for a profile, or without the merging time."""

    def counted(self, served: Series, starts: Starts, z: Series, profile: int | None) -> Series:
        """The generating function of the attempts in these services, whose outcomes at s = 0 are `served`."""

    def source(self, boundary: Array | None) -> Series:
        """f(0)((1 − s/λ)U* − U), in parts as `kernel` is. For None, a row for each unit boundary vector.

        At λ = 0 it is the limit of that over 1 − s/λ: the one row f(0)U*, which needs no boundary vector.
        """

    def queued(self, outcomes: Array, boundary: Array | None) -> Series:
        """(f(1) − f(0))U(s), given x(1) and c. For None, f(0) = 0, and it is in parts as `kernel` is.

        With single arrivals at λ = 0, where f(1) − f(0) vanishes, it is the limit of that scaled to mass 1.
        """

    def exceptional(self, boundary: Array) -> Series:
        """f(0)U*(s)."""


class FixedServices(Protocol):
    """The services that have a point mass. A *state* is an array that says what the last departure left."""

    def after_queued(self, outcomes: Array, boundary: Array | None) -> dict[Fraction, Array]:
        """For each fixed duration, the state after such a service that starts from f(1) − f(0)."""

    def after_exceptional(self, boundary: Array) -> dict[Fraction, Array]:
        """The same for a service that starts from f(0), after the system has been idle."""

    def after(self, state: Array) -> dict[Fraction, Array]:
        """The same for a service that follows a state at once."""

    def mass(self, state: Array, profile: int | None = None) -> Array:
        """The probability in a state, along the sample axis, perhaps given the last customer's profile."""


class HasBlocks(Protocol):
    """A kernel, or a table of its blocks."""

    def at(self, s: Series) -> Any: ...


class ServiceKernel(Protocol):
    """A queue in one arithmetic."""

    @property
    def arithmetic(self) -> Arithmetic: ...

    @property
    def arrival_rate(self) -> Array:
        """λ, in batches per unit of time, along the sample axis."""

    @property
    def cost(self) -> int:
        """Roughly how many numbers one value of s takes."""

    @property
    def depth(self) -> int:
        """How many times in a row W can occur."""

    @property
    def exhaustive(self) -> Array:
        """A column of ones and zeros that picks outcomes with U(0)·column + W(0)·1 = 1."""

    @property
    def core(self) -> "ServiceKernel":
        """The kernel without its last outcomes, if those lead nowhere. The boundary vector has only these."""

    def at(self, s: Series) -> KernelBlocks:
        """The products at s, which has the axes (..., sample)."""

    def empty_probability(self, boundary: Array) -> Array:
        """f(0)·1, as a 1 × 1 matrix."""


def is_light(kernel: ServiceKernel) -> bool:
    """Whether the arrival rate is exactly 0, which stands for the limit in light traffic."""
    return bool(kernel.arrival_rate.flat[0] == 0)


class QueueModel(Protocol):
    """A queue in exact numbers, with what is known in advance of the digits that it may cost."""

    @property
    def arrival_rate(self) -> Fraction:
        """λ. It only plans the work, and need not be exact, but is 0 just in the limit of light traffic."""

    @property
    def batch(self) -> Batch: ...

    @property
    def guard(self) -> int:
        """Digits that the sizes of the parameters may cost any result."""

    @property
    def vanishing_digits(self) -> int:
        """A value that may be zero is called zero once it is still noise so many digits further down."""

    @property
    def guard_per_order(self) -> int:
        """Digits that each order of a moment may cost on top."""

    @property
    def lost_in_double(self) -> int:
        """Digits that double precision may lose without its disturbed copies showing it."""

    @property
    def suits_double(self) -> bool:
        """Whether disturbed copies can show the rounding error of its results."""

    @property
    def shortest_service(self) -> Fraction:
        """A time that no service is shorter than. It may be 0."""

    @property
    def removable(self) -> tuple[complex, ...]:
        """The values of s, besides 0 and λ, where the kernel's formulas read 0/0."""

    @property
    def highest_pole(self) -> int:
        """The highest order of the zero in a denominator, at λ or at those values."""

    @property
    def exact_saturation(self) -> Fraction | None:
        """ρ, if it is known to be rational. No ball could show that it is exactly 1."""

    @property
    def is_unhindered(self) -> bool:
        """Whether every service is known to be a merging time alone."""

    def decay_rate(self, kernel: Any, key: str, profile: int | None) -> Array:
        """That of the distribution with this name, for one of this model's kernels."""

    @property
    def convergence(self) -> Convergence:
        """How far from 0 the generating function of a stable queue may be taken."""

    def kernel(self, arithmetic: Arithmetic) -> ServiceKernel:
        """The queue in this arithmetic."""

    def require_continuation(self, point: complex) -> None:
        """Refuses a value of s at which the kernel's formulas may not be its analytic continuation."""

    def fixed_services(self, kernel: Any) -> FixedServices:
        """The services that take a fixed time, for one of this model's kernels."""
