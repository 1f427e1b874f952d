"""A continuous distribution function from its transform, with an estimate of the error.

Talbot's contour fails on transforms with delays, and the accelerated series lose their digits at a
kink without notice. This is the plain Fourier series of the damped function, with a smooth filter.
It converges fast where the function is smooth, and as 1/terms at a kink, so that the change on
doubling the terms measures the error everywhere.
"""

from collections.abc import Callable, Sequence

import numpy as np

from symgap.errors import PrecisionError
from symgap.numeric.arithmetic import Array

Evaluate = Callable[[Array, Array], tuple[Array, Array]]
"""From points s, and the rounding error allowed at each, to the transform and its rounding errors."""

# Later periods alias in with the weight exp(−21), and rounding errors grow by up to exp(21/2).
_DAMPING = 21.0
_CHEAP_TERMS, _MOST_PAIRED_TERMS, _MOST_TERMS = 2**13, 2**16, 2**24
# Parts of the tolerance: for the rounding error of one term, and to aim for while terms are cheap.
_PER_TERM, _AIM = 1 / 2000, 1 / 200


class Inversion:
    """The function on (0, horizon]. `detail` is the finest scale on which it may ripple.

    Take the period P = 2·horizon and the damping A. If φ is the transform, the damped function
    F(t)·exp(−At/P), wrapped round that period, has the Fourier coefficients φ(s_k)/(P·s_k) at
    s_k = (A + 2πik)/P. The wrapping adds about exp(−A) to F at most. See Abate and Whitt, "The
    Fourier-series method for inverting transforms of probability distributions", Queueing Systems 10 (1992).
    """

    def __init__(
        self, evaluate: Evaluate, horizon: float, detail: float, tolerance: float, *, is_rough: bool = False
    ) -> None:
        """The first terms pass the ripple several times, or if `is_rough` once.

        Where that takes many, the ripple of a single service is a tiny part of the function, and a rough
        inversion leaves it out.
        """
        self._evaluate, self._period, self._tolerance = evaluate, 2 * horizon, tolerance
        self._terms, self._rounding = np.zeros(0, dtype=complex), 0.0
        ripples, least, most = (8 / 3, 128, 512) if is_rough else (8, 256, 2**17)
        self._extend(2 ** int(np.ceil(np.log2(np.clip(ripples * self._period / detail, least, most)))))

    def __len__(self) -> int:
        return len(self._terms)

    def _extend(self, count: int) -> None:
        orders = np.arange(len(self._terms), count)
        points = (_DAMPING + 2j * np.pi * orders) / self._period
        weights = np.where(orders, 2, 1) / (points * self._period)
        growth = np.abs(weights) * np.exp(_DAMPING / 2)
        values, errors = self._evaluate(points, _PER_TERM * self._tolerance / growth)
        self._terms = np.concatenate([self._terms, values * weights])
        self._rounding += float(growth @ errors)
        self._filtered = np.stack(
            [self._terms * _filter(count, count // part) for part in (1, 2, 4)], axis=-1
        )

    def __call__(self, times: Array) -> tuple[Array, Array]:
        """The values, and their errors.

        The series is summed three times, filtered to all, half and a quarter of its terms, and the changes
        give the error. The n terms are laid out in a square, so that a time costs about 2√n exponentials.
        """
        width = 2 ** (len(self._terms).bit_length() // 2)
        blocks = self._filtered.reshape(-1, width, 3)
        sums = np.empty((len(times), 3), dtype=complex)
        for index, phase in enumerate(2j * np.pi * times / self._period):
            within, between = np.exp(phase * np.arange(width)), np.exp(phase * width * np.arange(len(blocks)))
            sums[index] = between @ (within @ blocks)
        full, half, quarter = (sums * np.exp(_DAMPING * times / self._period)[:, None]).T
        # Two changes, in case one of them happens to be small.
        changes = np.array([full - half, (half - quarter) / 2])
        # A ramp too narrow to resolve acts as a jump. At its middle the real part settles on a value
        # that is off by half the jump, while the imaginary part grows by ln(2)/π of it each time.
        truncation = np.maximum(abs(changes.real), 2.5 * abs(changes.imag)).max(axis=0)
        return full.real, truncation + self._rounding + np.exp(-_DAMPING)

    def is_enough(self, errors: Array) -> Array:
        """Whether errors are within the tolerance and, while terms are cheap, well within it."""
        aim = _AIM * self._tolerance + self._rounding + np.exp(-_DAMPING)
        return np.asarray(errors <= min(self._tolerance, aim if len(self._terms) < _CHEAP_TERMS else np.inf))

    def refine(self) -> None:
        """Doubles the terms, and keeps those that are known."""
        if len(self._terms) >= _MOST_TERMS or not self._rounding < self._tolerance:
            raise PrecisionError(
                "the distribution function does not reach its tolerance here, as at a sharp kink: "
                "give a larger tolerance, or move the time a little"
            )
        self._extend(2 * len(self._terms))


def _filter(length: int, count: int) -> Array:
    """Weights that fall smoothly from 1 to the rounding error of a double over `count` terms."""
    return np.asarray(np.exp(-36 * np.minimum(np.arange(length) / count, 1.2) ** 8))


class PairedInversion:
    """An `Inversion` of a transform that is itself approximate. A coarser approximation shows that error.

    The two are compared at each time and a little to its sides, lest they cross just there. More terms do
    not lower their difference. So once it is the larger part of the error, a `strict` inversion gives up,
    and any other is content.
    """

    def __init__(
        self, pair: Sequence[Inversion], detail: float, tolerance: float, floor: float, *, strict: bool
    ) -> None:
        """`floor` is an error that the two may share."""
        (self._fine, self._coarse), self._tolerance, self._strict = pair, tolerance, strict
        self._sides, self._floor, self._lasting = detail * np.array([0, -0.03, 0.013, 0.047]), floor, floor

    def __call__(self, times: Array) -> tuple[Array, Array]:
        """The values, and their errors."""
        near = np.maximum(times[:, None] + self._sides, times[:, None] / 2).ravel()
        (values, errors), (others, _) = self._fine(near), self._coarse(near)
        lasting = 2 * abs(values - others).reshape(len(times), -1).max(axis=-1) + self._floor
        self._lasting = float(lasting.max())
        return values[:: len(self._sides)], errors[:: len(self._sides)] + lasting

    def is_enough(self, errors: Array) -> Array:
        """Whether the errors of the last call will do."""
        return np.asarray(errors <= max(self._tolerance, 0 if self._strict else 2 * self._lasting))

    def refine(self) -> None:
        """Doubles the terms of both."""
        if len(self._fine) >= _MOST_PAIRED_TERMS or (self._strict and self._lasting > self._tolerance):
            raise PrecisionError(
                "the distribution function does not reach its tolerance here: give a larger one, "
                f"such as {10 ** np.ceil(np.log10(4 * max(self._lasting, self._tolerance))):g}"
            )
        self._fine.refine()
        self._coarse.refine()
