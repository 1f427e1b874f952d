"""Two ways to make one square matrix of a kernel's parts K_j = VWʲU. With depth 0 they change nothing.

The columns U, WU, …, WᵏU span a space that A = UV + W maps into itself, since A·WʲU = U·K_j + Wʲ⁺¹U.
On that space A is the block *companion* matrix, whose first row of blocks is the K_j. In system (3.8)
all blocks of the unknown but the first can be eliminated, which leaves the *reduced* kernel Σ K_j z⁻ʲ.
"""

import numpy as np

from symgap.numeric.series import Series, concatenate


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
    return concatenate([parts, Series.constant(parts.arithmetic, np.asarray(shift))], axis=-2)
