"""What every distribution offers: moments of any order, and its transform.

No formula is differentiated. The transform is evaluated on a truncated power series, which gives
E[exp(tX)] as a series in t. Its derivatives at 0 are the raw moments, those of its logarithm are the
cumulants, and those of its product with exp(−t·E[X]) are the central moments.
"""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import is_dataclass, replace
from fractions import Fraction
from math import inf
from numbers import Complex, Real
from typing import Any, TypeAlias

import numpy as np
from sympy import Expr

from symgap import limits
from symgap.display import Table, Tabular
from symgap.errors import InputError, LimitError, ScenarioWarning
from symgap.exact import Number, exact
from symgap.numeric.arithmetic import Array, Double, as_array
from symgap.numeric.decimals import as_float, decimal_string
from symgap.numeric.series import Series
from symgap.quantities import GROWING, TIMES
from symgap.queueing import transforms
from symgap.queueing.solver import Solver
from symgap.queueing.state import SteadyState

Point: TypeAlias = Number | complex | Expr


class Distribution(Tabular, ABC):
    """A steady-state random variable. Values are computed when asked for, with every digit confirmed.

    It is the attribute `key` of the `solution`, which may be that of the `profile` with this index.
    """

    def __init__(
        self, solution: object, key: str, solver: Solver, unit: str, profile: int | None = None
    ) -> None:
        self._solution, self._key, self._solver, self._unit = solution, key, solver, unit
        self._profile, self._formula = profile, transforms.named(key, profile)
        self._name = key.replace("_arbitrary", "_an_arbitrary").replace("_", " ")
        self._name += "" if profile is None else f" of profile {profile + 1}"

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self._solution, self._key)

    @abstractmethod
    def _moment_series(self, state: SteadyState, order: int) -> Series:
        """E[exp(tX)] as a series in t."""

    @abstractmethod
    def _transform(self, state: SteadyState, point: Series) -> Series: ...

    @abstractmethod
    def _as_s(self, point: complex) -> complex:
        """The value of s at which the transform needs the kernel."""

    @abstractmethod
    def _batch_argument(self, state: SteadyState, point: Series) -> Iterable[Array]:
        """The rows of the matrix, if any, that the transform puts into the batch's generating function."""

    def _lost(self, order: int) -> int:
        return self._solver.lost(order)

    @property
    def _is_alone(self) -> bool:
        """Whether every customer is alone in the system: single arrivals, in the limit of light traffic."""
        return not self._solver.model.arrival_rate and self._solver.model.batch.mean == 1

    @property
    @abstractmethod
    def _is_zero(self) -> bool:
        """Whether the variable is known to be always 0, which no rounded value could show."""

    @property
    def mean(self) -> Expr:
        """The mean, E[X]."""
        return self.moment(1)

    @property
    def variance(self) -> Expr:
        """E[(X − E[X])²]."""
        return self.central_moment(2)

    @property
    def standard_deviation(self) -> Expr:
        """The square root of the variance."""
        if (variance := self.variance).is_zero:
            return self._solver.values.root_of_zero(variance)
        return self._derived(
            2, "standard deviation", lambda x: abs(_centred(x).derivatives(2)[:, -1:]) ** 0.5
        )

    @property
    def decay_rate(self) -> Expr:
        """For a queue length, the limit of P(n + 1)/P(n). For a time, the exponent of its tail."""
        if self._key == "attempts":
            raise InputError("only the times and the queue lengths have a decay rate")
        return self._solver.values.confirm(
            lambda state: self._solver.model.decay_rate(state.kernel, self._key, self._profile)[:, None],
            f"the decay rate of the {self._name}",
            lost=self._lost(1),
            order=Double.HIGHEST_ORDER + 1,  # Its search has no disturbed copies.
        )[0]

    @property
    def heavy_traffic_limit(self) -> Expr:
        """The limit of (1 − saturation) times the mean, as the arrivals rise to the capacity."""
        if self._key not in GROWING:
            raise InputError(f"the {self._name} stays bounded in heavy traffic, and so has no such limit")
        return heavy_traffic_limit(self._solver, self._key)

    def moments(self, count: int) -> list[Expr]:
        """The raw moments of orders 1 to `count`."""
        count = limits.whole_number("moments", count, 0, limits.MOMENTS)
        if not count or self._is_zero:
            return [self._solver.values.known(Fraction(0))] * count
        return self._solver.values.confirm(
            lambda state: self._moment_series(state, count).derivatives(count),
            f"the moments of the {self._name}",
            lost=self._lost(count),
            order=count,
        )

    def moment(self, order: int) -> Expr:
        """The raw moment of this order, E[X^order]."""
        if not (order := limits.whole_number("order", order, 0, limits.MOMENTS)):
            return self._solver.values.known(Fraction(1))
        return self._derived(order, f"moment {order}", lambda series: series.derivatives(order))

    def central_moment(self, order: int) -> Expr:
        """E[(X − E[X])^order]."""
        if (order := limits.whole_number("order", order, 0, limits.MOMENTS)) <= 1:
            return self._solver.values.known(Fraction(1 - order))
        what = f"central moment {order}"
        return self._derived(order, what, lambda series: _centred(series).derivatives(order), may_vanish=True)

    def cumulant(self, order: int) -> Expr:
        """The derivative of this order of log E[exp(tX)] at t = 0."""
        order = limits.whole_number("order", order, 1, limits.MOMENTS)
        what = f"cumulant {order}"
        return self._derived(
            order, what, lambda series: series.log().derivatives(order), may_vanish=order > 1
        )

    def _derived(
        self, order: int, what: str, derive: Callable[[Series], Array], *, may_vanish: bool = False
    ) -> Expr:
        if self._is_zero:
            return self._solver.values.known(Fraction(0))
        return self._solver.values.confirm(
            lambda state: derive(self._moment_series(state, order))[:, -1:],
            f"{what} of the {self._name}",
            lost=self._lost(order),
            may_vanish=may_vanish,
            order=order,
        )[0]

    def transform(self, point: Point) -> Expr:
        """E[z^X] for a queue length and E[exp(−sX)] for a time, at a real or complex point.

        Some way past |z| ≤ 1 or Re s ≥ 0, the value is the analytic continuation. The digits of a
        complex value are those of its modulus. They are confirmed, and never proved.
        """
        real, imaginary = exact_complex(point)
        refinement, model = self._solver.refinement, self._solver.model
        s, rate = self._as_s(complex(real, imaginary)), float(self._rate)
        model.require_continuation(s)
        near = abs(s) < 1e-3 * rate or any(abs(s - x) < 1e-3 * abs(x) for x in (rate, *model.removable))
        # The formulas read 0/0 at those points, to at most this order.
        pole = 2 + model.highest_pole

        def value(state: SteadyState) -> list[Any]:
            arithmetic = state.arithmetic
            at = arithmetic.array([real]) + (
                arithmetic.array([1j]) * arithmetic.array([imaginary]) if imaginary else 0
            )
            if near:
                # The step aside shrinks as the accuracy rises.
                at = at + arithmetic.power_of_ten(-arithmetic.accuracy / pole) * self._scale(state)
            argument = Series.constant(arithmetic, at)
            if not model.batch.is_exact:
                # Where a series that was cut off diverges, all accuracies can agree on a wrong limit.
                rows = self._batch_argument(state, argument)
                norm = max((sum(abs(arithmetic.exported(x)) for x in row) for row in rows), default=0)
                if norm > model.batch.reach(arithmetic.accuracy):
                    raise self._too_far()
            return list(self._transform(state, argument).value)

        lost = self._lost(1) + ((pole - 1) * refinement.digits + 3 * pole if near else 0)
        lost += 0 if s.real >= 0 else self._growth(s)
        return refinement.refine(value, f"the transform of the {self._name}", lost=lost)[0]

    @property
    def _rate(self) -> Fraction:
        """What the size of s is judged by: λ, unless that is 0."""
        return self._solver.model.arrival_rate or 1 / self._solver.model.shortest_service

    def _growth(self, s: complex) -> int:
        """Digits lost where Re s < 0: the kernel is large there, and swamps the terms that matter."""

        def digits_of_kernel(state: SteadyState) -> float:
            # A step aside, as s may be a removable singularity.
            at = Series.constant(state.arithmetic, state.arithmetic.array([s * (1 + 2**-30)]))
            blocks = state.kernel.at(at)
            entries = (x for block in (blocks.kernel, blocks.completion) for x in block.value.flat)
            largest = max(abs(state.arithmetic.exported(x)) for x in entries)
            return float(largest.context.log10(1 + largest))

        refinement, size = self._solver.refinement, inf
        if abs(s) < 1e15 * self._rate:
            size = refinement.at(refinement.accuracy_from(0), digits_of_kernel)
        if not (lost := size * (3 + 2 * self._powers_of_kernel)) <= limits.DIGITS / 2:
            raise self._too_far()
        return int(lost)

    def _too_far(self) -> LimitError:
        return LimitError(
            f"the point lies too far past where the transform of the {self._name} converges: "
            "keep to |z| ≤ 1 or Re s ≥ 0, or closer to them"
        )

    @property
    def _powers_of_kernel(self) -> int:
        """The degree of the polynomial in K that the transform has."""
        return 0

    def _scale(self, state: SteadyState) -> Any:
        """The natural size of the transform's argument."""
        return 1

    def as_floats(self) -> Any:
        """The same distribution, with plain floats and NumPy arrays for its results."""
        return AsFloats(self)

    def _table(self) -> Table:
        rows = [["mean", self.mean], ["standard deviation", self.standard_deviation]]
        return Table([self._name, "value", "unit"], [[a, decimal_string(b), self._unit] for a, b in rows])

    def __repr__(self) -> str:
        mean, deviation = (
            f"{decimal_string(x)} {self._unit}".strip() for x in (self.mean, self.standard_deviation)
        )
        return f"<{self._name}: mean {mean}, standard deviation {deviation}>"


def heavy_traffic_limit(solver: Solver, key: str) -> Expr:
    """That of the distribution with this name. It needs no arrival rate, and no stable queue."""

    def limit(state: SteadyState) -> Array:
        series = state.time_moments(transforms.departures, 1)
        spread = state.batch.spread(1 + Series.variable(state.arithmetic, 1))
        followers = (spread + 0 * series).derivatives(1)[:, 0] / state.mean_batch
        rate, slope = series.value, -series.derivatives(1)[:, 0]
        return as_array(transforms.heavy_traffic_limit(rate, slope, followers, is_time=key in TIMES))

    return solver.value(limit, "the heavy-traffic limit", solver.lost(2, transforms.saturated_service_time))


def _centred(series: Series) -> Series:
    t = Series.variable(series.arithmetic, int(series.order))
    return series * (-t * series.derivatives(1)[:, 0]).exp()


def is_array(argument: object) -> bool:
    """Whether an argument holds many numbers. Text is one number."""
    return not isinstance(argument, str) and np.iterable(argument)


def over_array(function: Callable[[list[Any]], Iterable[Any]], arguments: Any, kind: type = float) -> Array:
    """A function of a flat list, as a function of an array of any shape."""
    # Iterating over a data frame would give the labels of its columns.
    given = np.array(arguments if hasattr(arguments, "__array__") else list(arguments), dtype=object)
    return np.array(list(map(as_float, function(given.ravel().tolist()))), dtype=kind).reshape(given.shape)


def exact_complex(point: Point) -> tuple[Fraction, Fraction]:
    """The real and the imaginary part of a point, exactly."""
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


class AsFloats:
    """A solution or a distribution, seen so that each number is a float, and each list of them an array."""

    def __init__(self, results: object) -> None:
        self._results = results

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return _plain(getattr(self._results, name))

    def as_floats(self) -> "AsFloats":
        return self

    def __dir__(self) -> list[str]:
        return [name for name in dir(self._results) if not name.startswith("_")]

    def __str__(self) -> str:
        return str(self._results)

    def __repr__(self) -> str:
        return repr(self._results)


def _plain(value: Any) -> Any:
    if isinstance(value, Expr):
        return as_float(value) if value.is_real else complex(*map(as_float, value.as_real_imag()))
    if hasattr(value, "as_floats"):
        return value.as_floats()
    if type(value) in (list, tuple):
        return np.array([_plain(entry) for entry in value])
    if isinstance(value, tuple) and all(map(is_dataclass, value)):  # The rows of a table.
        return tuple(replace(row, **{name: _plain(x) for name, x in vars(row).items()}) for row in value)
    if isinstance(value, Mapping):
        return value
    return (lambda *given, **named: _plain(value(*given, **named))) if callable(value) else value
