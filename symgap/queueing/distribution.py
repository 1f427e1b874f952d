"""What every distribution offers: moments of any order, and its transform."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from math import inf
from numbers import Complex, Real
from typing import Any, TypeAlias

import numpy as np
from sympy import Expr, S

from symgap import limits
from symgap.display import Table, Tabular
from symgap.errors import InputError, LimitError, ScenarioWarning
from symgap.exact import Number, exact
from symgap.numeric.arithmetic import Array
from symgap.numeric.decimals import decimal_string, rounded
from symgap.numeric.series import Series
from symgap.queueing import times
from symgap.queueing.solver import Solver
from symgap.queueing.state import SteadyState

Point: TypeAlias = Number | complex | Expr


class Distribution(Tabular, ABC):
    """A steady-state random variable. Values are computed when asked for, with every digit confirmed."""

    def __init__(self, solver: Solver, name: str, unit: str = "") -> None:
        self._solver, self._name, self._unit = solver, name, unit

    @abstractmethod
    def _moment_series(self, state: SteadyState, order: int) -> Series:
        """E[exp(tX)] as a series in t."""

    @abstractmethod
    def _transform(self, state: SteadyState, point: Series) -> Series: ...

    @abstractmethod
    def _as_s(self, point: complex) -> complex:
        """The value of s at which the transform needs the kernel."""

    def _lost(self, order: int) -> int:
        return self._solver.lost(order)

    @property
    def mean(self) -> Expr:
        return self.moment(1)

    @property
    def variance(self) -> Expr:
        return self.central_moment(2)

    @property
    def standard_deviation(self) -> Expr:
        if self.variance.is_zero:
            return S.Zero
        return self._derived(
            2, "standard deviation", lambda series: abs(_centred(series).derivatives(2)) ** 0.5
        )

    def moments(self, count: int) -> list[Expr]:
        """The raw moments of orders 1 to `count`."""
        count = limits.whole_number("moments", count, 0, limits.MOMENTS)
        if not count:
            return []
        return self._solver.ladder.confirm(
            lambda state: self._moment_series(state, count).derivatives(count),
            f"the moments of the {self._name}",
            lost=self._lost(count),
            order=count,
        )

    def moment(self, order: int) -> Expr:
        """E[X^order]."""
        if not (order := limits.whole_number("order", order, 0, limits.MOMENTS)):
            return rounded(1.0, self._solver.ladder.digits)
        return self._derived(order, f"moment {order}", lambda series: series.derivatives(order))

    def central_moment(self, order: int) -> Expr:
        """E[(X − E[X])^order]."""
        if (order := limits.whole_number("order", order, 0, limits.MOMENTS)) <= 1:
            return S.Zero if order else self.moment(0)
        what = f"central moment {order}"
        return self._derived(order, what, lambda series: _centred(series).derivatives(order), may_vanish=True)

    def cumulant(self, order: int) -> Expr:
        order = limits.whole_number("order", order, 1, limits.MOMENTS)
        what = f"cumulant {order}"
        return self._derived(
            order, what, lambda series: series.log().derivatives(order), may_vanish=order > 1
        )

    def _derived(
        self, order: int, what: str, derive: Callable[[Series], Array], *, may_vanish: bool = False
    ) -> Expr:
        return self._solver.ladder.confirm(
            lambda state: derive(self._moment_series(state, order).truncated(order))[:, -1:],
            f"{what} of the {self._name}",
            lost=self._lost(order),
            may_vanish=may_vanish,
            order=order,
        )[0]

    def transform(self, point: Point) -> Expr:
        """E[z^X] for a queue length and E[exp(−sX)] for a time, at a real or complex point.

        Some way past |z| ≤ 1 or Re s ≥ 0, the value is the analytic continuation. The digits of a
        complex value are those of its modulus.
        """
        real, imaginary = exact_complex(point)
        ladder, model, what = self._solver.ladder, self._solver.model, f"the transform of the {self._name}"
        s = self._as_s(complex(real, imaginary))
        near = abs(s) < 1e-3 * model.rate or any(
            abs(s - x) < 1e-3 * abs(x) for x in (model.rate, *model.removable)
        )

        def value(state: SteadyState) -> list[Any]:
            arithmetic = state.arithmetic
            at = arithmetic.array([real]) + (1j * arithmetic.array([imaginary]) if imaginary else 0)
            if near:
                # The formulas read 0/0 here or close by. The step aside shrinks as the accuracy rises.
                at = at + arithmetic.power_of_ten(-arithmetic.accuracy / 3) * self._scale(state)
            return list(self._transform(state, Series.constant(arithmetic, at)).value)

        lost = self._lost(1) + (2 * ladder.digits + 9 if near else 0)
        return ladder.climb(value, what, lost=lost + (0 if s.real >= 0 else self._growth(s)))[0]

    def _growth(self, s: complex) -> int:
        """Digits lost where Re s < 0: the kernel is large there, and swamps the terms that matter."""
        size, model, ladder = inf, self._solver.model, self._solver.ladder
        if abs(s) < 1e15 * model.rate:
            # A step aside, as s may be a removable singularity.
            at = np.array([s * (1 + 2**-30)])
            size = ladder.first_look(lambda state: state.kernel_digits(at))
        if not (lost := size * (3 + 2 * self._powers_of_kernel)) <= limits.DIGITS / 2:
            raise LimitError(
                f"the point lies too far past where the transform of the {self._name} converges: "
                "keep to |z| ≤ 1 or Re s ≥ 0, or closer to them"
            )
        return int(lost)

    @property
    def _powers_of_kernel(self) -> int:
        """The degree of the polynomial in K that the transform has."""
        return 0

    def _scale(self, state: SteadyState) -> Any:
        """The natural size of the transform's argument."""
        return 1

    def _table(self) -> Table:
        rows = [["mean", self.mean], ["standard deviation", self.standard_deviation]]
        return Table([self._name, "value", "unit"], [[a, decimal_string(b), self._unit] for a, b in rows])

    def __repr__(self) -> str:
        return f"<distribution of the {self._name}>"


class Time(Distribution):
    """A duration, known through its Laplace–Stieltjes transform."""

    def __init__(self, solver: Solver, transform: times.Transform, unit: str = "") -> None:
        super().__init__(solver, transform.__name__.replace("_", " "), unit)
        self._formula = transform

    def _lost(self, order: int) -> int:
        return self._solver.lost_by(self._formula, order)

    def _moment_series(self, state: SteadyState, order: int) -> Series:
        return time_moments(state, self._formula, order)

    def _transform(self, state: SteadyState, point: Series) -> Series:
        return time_transform(state, self._formula, point)

    def _as_s(self, point: complex) -> complex:
        return point

    @property
    def _powers_of_kernel(self) -> int:
        return self._solver.model.batch.degree

    def _scale(self, state: SteadyState) -> Any:
        return 1 / state.saturated_mean


def time_transform(state: SteadyState, transform: times.Transform, s: Series) -> Series:
    return transform(state, s[..., None, None], state.kernel.at(s))[..., 0, 0]


def time_moments(state: SteadyState, transform: times.Transform, order: int) -> Series:
    """E[exp(tX)] as a series in t."""
    order += transform in (times.delay, times.sojourn_time)
    s = Series.variable(state.arithmetic, order)
    return transform(state, s[..., None, None], state.expansion(order))[..., 0, 0].compose(-s)


def _centred(series: Series) -> Series:
    t = Series.variable(series.arithmetic, int(series.order))
    return series * (-t * series.derivatives(1)[:, 0]).exp()


def exact_complex(point: Point) -> tuple[Fraction, Fraction]:
    parts: tuple[Any, Any] = (point, 0)
    if isinstance(point, Expr):
        parts = point.as_real_imag()
    elif isinstance(point, Complex | np.complexfloating) and not isinstance(point, Real):
        parts = (point.real, point.imag)
    return exact(parts[0], "the point"), exact(parts[1], "the point's imaginary part")


def percent_as_probability(percent: Number) -> Fraction:
    """A percentile's level, given as 95 or "95%"."""
    level = exact(percent.strip().removesuffix("%") if isinstance(percent, str) else percent, "percentile")
    if not 0 < level < 100:
        raise InputError(f"percentile is {percent}: give a number above 0 and below 100, such as 95")
    if 100 - level < Fraction(1, 10**limits.EXPONENT):
        raise LimitError(f"percentile is within 1e-{limits.EXPONENT} of 100: give a lower one")
    if Fraction(1, 2) <= level < 1:
        doubt = f"percentiles are in per cent: for the fraction {float(level):g}, give {float(100 * level):g}"
        warnings.warn(doubt, ScenarioWarning, stacklevel=1)
    return level / 100
