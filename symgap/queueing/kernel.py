"""What the solver needs to know of a queue.

The service transforms are A(s) = U(s)V(s), and A*(s) = U*(s)V(s) for a customer who finds the
system empty. U takes a customer type to one of n *outcomes*, and V an outcome to the next type.
The solver sees only the n × n products below, however many types there are.
"""

from fractions import Fraction
from typing import Protocol

from symgap.numeric.arithmetic import Arithmetic, Array
from symgap.numeric.series import Series
from symgap.queueing.batch import Batch


class Blocks(Protocol):
    """The products at some s. Their axes are (..., sample, outcome, outcome)."""

    @property
    def cycle(self) -> Series:
        """K(s) = V(s)U(s)."""

    @property
    def finish(self) -> Series:
        """V(s)·1, a column. It is all ones at s = 0."""

    @property
    def queued(self) -> Series:
        """V(0)U(s)."""

    @property
    def emptied(self) -> Series:
        """V(λ)U(s)."""

    @property
    def first(self) -> Series:
        """(1 − s/λ)V(λ)U*(s). With that factor, it is finite at s = λ."""


class Kernel(Protocol):
    """The queue in one arithmetic."""

    @property
    def arithmetic(self) -> Arithmetic: ...

    @property
    def rate(self) -> Array:
        """λ, the arrival rate of batches, along the sample axis."""

    @property
    def cost(self) -> int:
        """Roughly how many numbers one value of s takes."""

    def at(self, s: Series) -> Blocks: ...


class QueueModel(Protocol):
    """The queue in exact numbers."""

    @property
    def rate(self) -> Fraction: ...

    @property
    def batch(self) -> Batch: ...

    @property
    def guard(self) -> int:
        """Digits that the sizes of the parameters may cost any result."""

    @property
    def guard_per_order(self) -> int:
        """Digits that each order of a moment may cost on top."""

    @property
    def lost_in_double(self) -> int:
        """Digits that double precision may lose without its disturbed copies showing it."""

    @property
    def removable(self) -> tuple[Fraction, ...]:
        """The values of s, besides 0 and λ, where the kernel's formulas read 0/0."""

    def kernel(self, arithmetic: Arithmetic) -> Kernel: ...
