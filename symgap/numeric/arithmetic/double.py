"""NumPy's double precision, made to show its own rounding error."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from symgap.numeric.arithmetic.base import Arithmetic, Array, Numbers, Part

_TINY_PRODUCT = 27

# The GNU C library gives freed arrays back to the system at once, and mapping them again takes longer than
# the work on them. Once a block of this size has been freed, it keeps the smaller ones. No page is touched.
np.empty(2**25 - 2**13, np.byte)


class Double(Arithmetic):
    """Doubles in several copies, whose spread shows the digits that cancellation has destroyed.

    The copies of a flow lie a few units in the last place apart, and `exp` errs on purpose by about
    one unit. So they differ even where exp(x) would have rounded to 1 in all of them.
    """

    HIGHEST_ORDER = 6
    numbers_at_once, survey_work, nodes_per_coefficient = 2**18, 2**29, 8
    surveys_cheaply = has_blas = True
    _OFFSETS = np.array([[-3, 3, -1, 1], [-1, 1, 3, -3]]) * 2.0**-51
    _MANY_OFFSETS = np.kron([[1, 2, 3, 4, 5, 6, 7, 8], [6, -3, 8, -1, -7, 4, -2, 5]], [-1, 1]) * 2.0**-52
    _SCRAMBLE = np.int64(0x4A8BE9229ED9BA3A)  # even, so that the sign of a zero drops out

    def __init__(self, order: int = HIGHEST_ORDER, *, disturbed: bool = True, many: bool = False) -> None:
        """The copies share their truncation error, so sums run far enough for moments up to this order.

        There are four, or with `many` sixteen, whose spread is a surer measure.
        """
        super().__init__(16, 13 + 2 * order)
        self._offsets = self._MANY_OFFSETS if many else self._OFFSETS
        self.copies = self._offsets.shape[1] if disturbed else 1

    @staticmethod
    def sketch(*, disturbed: bool = True) -> "Double":
        """Two copies with short sums and few nodes. They have about seven digits, for planning."""
        doubles = Double(0)
        doubles.accuracy, doubles.tail_accuracy, doubles.copies = 10, 10, 1 + disturbed
        doubles._offsets, doubles.nodes_per_coefficient = doubles._offsets[:, :2], 4
        return doubles

    def node_digits(self, digits: int) -> float:
        return self.accuracy - 2 if self.copies > 4 else min(max(digits + 2, 8), self.accuracy - 2)

    def active(self) -> AbstractContextManager[object]:
        # An overflow shows in the result, which is then refused.
        return np.errstate(all="ignore")

    def array(self, values: Any) -> Array:
        given = np.asarray(values)
        return given.astype(complex if given.dtype.kind == "c" else float)

    def samples(self, values: Numbers, disturbance: int | None = None) -> Array:
        if disturbance is not None and self.copies > 1:
            return np.outer(self.array(values), 1 + self._offsets[disturbance]).ravel()
        return self.array(values).repeat(self.copies if len(values) > 1 else 1, axis=0)

    def exported(self, number: Any) -> Any:
        return number

    def exp(self, x: Array) -> Array:
        result: Array = np.exp(x)
        if self.copies > 1:
            # A hash of the argument keeps the result a function of it, and exp(0) exact.
            bits = (x.real + x.imag if x.dtype.kind == "c" else x).view(np.int64)
            result *= bits * self._SCRAMBLE * 2.0**-115 + 1
        return result

    def log(self, x: Array) -> Array:
        return np.asarray(np.log(x))

    multiply = staticmethod(np.multiply)  # type: ignore[assignment]

    def _matmul(self, a: Array, b: Array) -> Array:
        """NumPy calls BLAS for each matrix of a stack. For many tiny ones, one entry at a time is quicker."""
        if a.shape[-2] * a.shape[-1] * b.shape[-1] > _TINY_PRODUCT or max(a.size, b.size) < 1000:
            return _product(a, b)
        axes, kind = max(a.ndim, b.ndim), np.result_type(a, b)
        left, right = (
            np.ascontiguousarray(np.moveaxis(x[(None,) * (axes - x.ndim)], (-2, -1), (0, 1)), kind)
            for x in (a, b)
        )
        total = left[:, 0, None] * right[0]
        for k in range(1, len(right)):
            total += left[:, k, None] * right[k]
        return np.asarray(np.moveaxis(total, (0, 1), (-2, -1)))

    def multiplier(self, parts: Sequence[Part], size: int) -> Callable[[Array], Array]:
        """A part whose rows no earlier one has is written straight into the result."""
        samples = max((len(matrices) for *_, matrices in parts), default=1)
        is_filled, is_first = np.zeros(size, bool), []
        for rows, *_ in parts:
            is_first.append(isinstance(rows, slice) and not is_filled[rows].any())
            is_filled[rows] = True
        allocate = np.empty if is_filled.all() and all(is_first) else np.zeros

        def product(x: Array) -> Array:
            flat = _as_real(x)
            total = allocate((max(samples, len(x)), size, flat.shape[-1]))
            for (rows, columns, matrices), writes in zip(parts, is_first, strict=True):
                if writes:
                    np.matmul(matrices, flat[:, columns], out=total[:, rows])
                else:
                    total[:, rows] += matrices @ flat[:, columns]
            return total.view(x.dtype)

        return product

    def real(self, x: Array) -> Array:
        return x.real

    def turns(self, numerators: Array, denominator: int) -> Array:
        return np.exp(2j * np.pi * numerators / denominator)

    def matrix_exp(self, matrices: Array) -> Array:
        """By scaling and squaring: exp(A) is the 2ᵏ-th power of exp(A/2ᵏ), which Taylor's series gives.

        A shift of the diagonal first leaves a generator no negative entry, so that nothing cancels.
        """
        identity = np.eye(matrices.shape[-1])
        shifts = -matrices.diagonal(0, -2, -1).min(axis=-1)[..., None, None]
        squarings = max(np.frexp(2 * np.abs(matrices).sum(axis=-1).max())[1], 0)
        scaled, total = (matrices + shifts * identity) / 2.0**squarings, identity
        for term in range(18, 0, -1):
            total = identity + scaled @ total / term
        return np.linalg.matrix_power(total * self.exp(-shifts / 2.0**squarings), 2 ** int(squarings))

    def divide(self, rows: Array, matrix: Array) -> Array:
        try:
            return np.asarray(np.linalg.solve(matrix.mT, rows.mT).mT)
        except np.linalg.LinAlgError as error:
            raise ZeroDivisionError(error) from None

    def eigenvalues(self, matrix: Array) -> list[Any]:
        if not np.isfinite(matrix).all():
            raise OverflowError("the matrix is out of the range of double precision")
        return [complex(value) for value in np.linalg.eigvals(matrix)]

    def fourier_sums(self, values: Array, nodes: int, count: int) -> Array:
        """The sums of one point's copies, which are set apart in proportion to the noise of the terms.

        The copies share the rounding of the nodes and of the model's constants, which can shift a sum by
        about that noise. A few sums may also lie close together by chance, but the copies at all nodes do
        not. So the contrast between the copies that no flow drives is taken from the nodes. Means stay.
        It is smaller for four copies, as their spread is multiplied by more.
        """
        sums = np.fft.fft(values, nodes)[..., :count]
        if self.copies == 1:
            return sums
        least = np.sqrt(values.var(axis=0).sum()) * self.copies / 16
        contrast = np.repeat([[1], [-1]], self.copies // 2, axis=0)  # orthogonal to the offsets
        return np.asarray(sums + contrast * (least - (contrast * sums).mean(axis=0)))


def _as_real(x: Array) -> Array:
    """To a real matrix on its left, a complex column is just two real ones."""
    return np.ascontiguousarray(x).view(float)


def _product(a: Array, b: Array) -> Array:
    if a.dtype == float and b.dtype == complex and b.shape[-1] > a.shape[-1]:
        return np.asarray(a @ _as_real(b)).view(complex)
    return np.asarray(a @ b)
