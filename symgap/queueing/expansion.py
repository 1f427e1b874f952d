"""The `transforms.Queue` that the solver gives to the transforms: power series of arrays.

The transforms want one square kernel, but with a depth k it comes in the parts K_j = VWʲU. There are
two ways to make one of them, and with depth 0 both change nothing (derivations/full_reuse.md).

- The times need powers of A = UV + W. The columns U, WU, …, WᵏU span a space that A maps into itself,
  since A·WʲU = U·K_j + Wʲ⁺¹U. There A is the block *companion* matrix, with the K_j in its first row.
- The queue length needs system (3.8). All blocks of its unknown but the first can be eliminated, which
  leaves the *reduced* kernel Σ K_j z⁻ʲ.
"""

from collections.abc import Callable
from functools import reduce
from math import inf
from operator import matmul
from typing import Protocol

from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Array
from symgap.numeric.series import Series, concatenate
from symgap.queueing.batch import Batch
from symgap.queueing.protocols import HasBlocks, KernelBlocks, ServiceKernel, Starts, is_light


class Unknowns(Protocol):
    """What the transforms need of a steady state. `SteadyState` explains each."""

    kernel: ServiceKernel
    batch: Batch

    @property
    def mean_batch(self) -> Array: ...
    @property
    def stationary(self) -> Array: ...
    @property
    def boundary(self) -> Array: ...
    @property
    def outcomes(self) -> Array: ...
    @property
    def empty_probability(self) -> Array: ...
    @property
    def starts(self) -> Starts: ...


class Expansion:
    """A kernel's blocks at some points s, or as power series about s = 0."""

    def __init__(self, kernel: HasBlocks, s: Series) -> None:
        self.s = s
        self.blocks: KernelBlocks = kernel.at(s)
        self.rows: dict[str, Series] = {}
        """Those that several transforms share."""

    @property
    def kernel(self) -> Series:
        """The parts of K."""
        return self.blocks.kernel


class PackedBlocks:
    """The `KernelBlocks` that a queue length needs, as the rows of one matrix, which can be interpolated."""

    def __init__(self, packed: Series, *, has_lone_driver: bool = False) -> None:
        size = packed.terms.shape[-2] - 2 - has_lone_driver
        self.kernel, self._source = packed[..., :size, :], packed[..., size : size + 1, :]
        self.completion = packed[..., size + 1, :size, None]
        self.lone_driver = packed[..., -1:, :size]

    def at(self, s: Series) -> "PackedBlocks":
        """They are those at the one s that they were packed for."""
        return self

    def source(self, boundary: Array | None) -> Series:
        """That of the boundary vector that was packed."""
        return self._source

    @staticmethod
    def of(blocks: KernelBlocks, boundary: Array, *lone_driver: Series) -> Array:
        """The matrix. A row that has no parts is repeated for each."""
        size, width = blocks.kernel.terms.shape[-2:]
        rows = (
            concatenate([row] * (width // size)) for row in (blocks.completion[..., None, :, 0], *lone_driver)
        )
        return concatenate([blocks.kernel, blocks.source(boundary), *rows], axis=-2).value


class TimeQueue:
    """The queue as the transforms of the times need it, with the companion matrix for its kernel."""

    def __init__(self, state: Unknowns, expansion: Expansion) -> None:
        self._state, self.blocks, self.s = state, expansion.blocks, expansion.s[..., None, None]
        self.arrival_rate = None if is_light(state.kernel) else state.kernel.arrival_rate[..., None, None]
        self.mean_batch, self._rows = state.mean_batch, expansion.rows

    @property
    def empty_probability(self) -> Array:
        return self._state.empty_probability

    @cached_property
    def identity(self) -> Array:
        return self.kernel.identity().value

    @cached_property
    def kernel(self) -> Series:
        return companion(self.blocks.kernel, self._state.kernel.depth)

    @property
    def source(self) -> Series:
        return self._kept("source", lambda: self.blocks.source(self._state.boundary))

    @property
    def saturated(self) -> Series:
        return self._kept("saturated", lambda: self.blocks.queued(self._state.stationary, None))

    @property
    def queued(self) -> Series:
        return self._kept("queued", lambda: self.blocks.queued(self._state.outcomes, self._state.boundary))

    @property
    def exceptional(self) -> Series:
        return self._kept("exceptional", lambda: self.blocks.exceptional(self._state.boundary))

    def _kept(self, name: str, compute: Callable[[], Series]) -> Series:
        if name not in self._rows:
            self._rows[name] = compute()
        return self._rows[name]

    @property
    def served(self) -> Series:
        # Where nobody queues, `queued` comes scaled.
        is_alone = self.arrival_rate is None and self._state.batch.mean == 1
        return self.exceptional if is_alone else self.queued + self.exceptional

    def _first_part(self, row: Series) -> Series:
        return row[..., : len(self._state.kernel.exhaustive)]

    def completed(self, row: Series, profile: int | None = None) -> Series:
        return self._first_part(row) @ (self._completion if profile is None else self.blocks.ending(profile))

    def scanned(self, row: Series, profile: int | None = None) -> Series:
        return self._first_part(row) @ self.blocks.ending(profile, merges=False)

    def counted(self, row: Series, z: Series, profile: int | None = None) -> Series:
        return self.blocks.counted(self._first_part(row).coefficient(0), self._state.starts, z, profile)

    def carried(self, row: Series, customers: int) -> Series:
        return reduce(matmul, [self.kernel] * customers, row)

    @property
    def _completion(self) -> Series:
        return self.blocks.completion

    def solved(self, row: Series, matrix: Series) -> Series:
        return solved(row, matrix, self._state.kernel.exhaustive)

    def over_s(self, value: Series) -> Series:
        return value / self.s if self.s.order == inf else value.cancelled() / self.s.cancelled()

    def followers(self, matrix: Series) -> Series | None:
        return self._state.batch.followers_of_matrix(matrix) if self._state.batch.mean > 1 else None


class LengthQueue(TimeQueue):
    """The queue at s = λ(1 − B(z)), with the reduced kernel.

    Either z is some points, or it is the series of exp(t), and then the blocks come from an expansion in s.
    """

    def __init__(
        self, state: Unknowns, z: Series, expansion: Expansion | None, source: HasBlocks | None = None
    ) -> None:
        spread = state.batch.spread(z)
        s = (1 - z) * spread * state.kernel.arrival_rate
        super().__init__(state, expansion or Expansion(source or state.kernel, s))
        self.z, self.spread, self.s = (x[..., None, None] for x in (z, spread, s))

    def _in_z(self, block: Series) -> Series:
        return block if self.z.order == inf else block.compose(self.s)

    @cached_property
    def kernel(self) -> Series:
        return reduced(self._in_z(self.blocks.kernel), self.z, self._state.kernel.depth)

    @property
    def source(self) -> Series:
        return self.source_of(self._state.boundary)

    def source_of(self, boundary: Array | None) -> Series:
        """The reduced source of a boundary vector, or for None the matrix R."""
        return reduced(self._in_z(self.blocks.source(boundary)), self.z, self._state.kernel.depth)

    @property
    def _completion(self) -> Series:
        return self._in_z(self.blocks.completion)


def solved(rows: Series, matrix: Series, exhaustive: Array) -> Series:
    """The x with x @ matrix = rows. For power series, one order is lost.

    At s = 0, where no probability is lost, both sides vanish on the column `exhaustive`, repeated for
    each block. Putting that product, divided by s, in place of the first column removes the singularity.
    """

    def deflated(side: Series) -> Series:
        sums = reduced(side, None, side.terms.shape[-1] // len(exhaustive) - 1) @ exhaustive
        return concatenate([sums.cancelled(), side[..., 1:]])

    if matrix.order == inf:
        return rows.times_inverse(matrix)
    return deflated(rows).times_inverse(deflated(matrix))


def reduced(parts: Series, z: Series | None, depth: int) -> Series:
    """Σ part_j·z⁻ʲ, for parts side by side. None stands for z = 1."""
    size, step = parts.terms.shape[-1] // (depth + 1), 1 / z if depth and z else None
    total = parts[..., depth * size :]
    for j in reversed(range(depth)):
        total = (total * step if step else total) + parts[..., j * size : (j + 1) * size]
    return total


def companion(parts: Series, depth: int) -> Series:
    """The parts side by side, above the rows that take each block of columns to the next."""
    if not depth:
        return parts
    size, width = parts.terms.shape[-2:]
    shift = parts.arithmetic.identity(width)[: width - size]
    return concatenate([parts, Series.constant(parts.arithmetic, shift)], axis=-2)
