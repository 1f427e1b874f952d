"""The model's parameters as sympy expressions: all symbols, all numbers, or some of each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sympy import Add, Expr, Function, Max, Rational, S, Symbol, Tuple
from sympy.core.relational import Relational

from symgap import limits
from symgap.errors import InputError
from symgap.exact import Number, exact
from symgap.symbolic import region
from symgap.symbolic.attempt import lag_left
from symgap.symbolic.streams.poisson import Poisson
from symgap.symbolic.streams.stream import Stream
from symgap.symbolic.symbols import Delta, lam, parameter, q, u, z

Rows = tuple[tuple[Expr, ...], ...]


class CustomerType(NamedTuple):
    """The paper's (i, k, r), counted from 1: a driver of profile r who accepts gap k at attempt i."""

    attempt: int
    gap: int
    profile: int


@dataclass(frozen=True)
class Driver:
    """The drivers of one profile, in symbols. `gaps` and `probabilities` have a row for each attempt."""

    share: Expr
    merging_time: Expr
    gaps: Rows
    probabilities: Rows

    def choices(self, attempt: int) -> Iterator[tuple[Expr, Expr]]:
        """Each critical gap of an attempt, with its probability."""
        return zip(self.gaps[attempt - 1], self.probabilities[attempt - 1], strict=True)


@dataclass(frozen=True)
class Model:
    """The parameters of the paper's model, each a number or a symbol. Rates are per second.

    `last_attempt_repeats=False` gives the formulas as printed, which drop the drivers who fail
    at attempt N. A max(u − y, 0) that the parameters leave open stays a `Max`, unless
    `assume_reuse_condition` is set or `point` has values for the symbols; `region` then says
    where the formulas hold.

    >>> Model.general(2, 1, 1).given(q="1/5").parameters
    (Delta_1, lam, u_1_1_1, u_2_1_1)
    """

    q: Expr
    lam: Expr
    platoon_pgf: Expr
    drivers: tuple[Driver, ...]
    last_attempt_repeats: bool = True
    assume_reuse_condition: bool = False
    point: Mapping[Symbol, Expr] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if self.last_attempt_repeats and any(len(driver.gaps) < 2 for driver in self.drivers):
            raise InputError("a repeating last attempt needs two rows of gaps: only the first has a lag")

    @staticmethod
    def general(
        attempts: int,
        gaps: int,
        profiles: int,
        *,
        last_attempt_repeats: bool = True,
        assume_reuse_condition: bool = False,
    ) -> Model:
        """The model for N, M and R with every parameter a symbol, and B(z) an unknown function.

        The last share, and the last probability of each row, is 1 less the others.
        """
        each_attempt = range(1, limits.whole_number("attempts", attempts, 1, limits.ATTEMPTS) + 1)
        each_gap = range(1, limits.whole_number("gaps", gaps, 1, limits.GAPS) + 1)
        each_profile = range(1, limits.whole_number("profiles", profiles, 1, limits.PROFILES) + 1)
        shares = _completed([parameter("p", r) for r in each_profile[:-1]])
        drivers = tuple(
            Driver(
                shares[r - 1],
                parameter("Delta", r),
                tuple(tuple(parameter("u", i, k, r) for k in each_gap) for i in each_attempt),
                tuple(_completed([parameter("p", i, k, r) for k in each_gap[:-1]]) for i in each_attempt),
            )
            for r in each_profile
        )
        return Model(q, lam, Function("B")(z), drivers, last_attempt_repeats, assume_reuse_condition)

    @staticmethod
    def one_gap() -> Model:
        """One critical gap u, one merging time Δ, and single arrivals."""
        return Model(q, lam, z, (Driver(S.One, Delta, ((u,), (u,)), ((S.One,), (S.One,))),))

    def given(self, **values: Number | Expr) -> Model:
        """The model with some parameters, named as they print, set to numbers or expressions."""
        known = {symbol.name: symbol for symbol in self.parameters}
        if unknown := sorted(values.keys() - known.keys()):
            raise InputError(f"the model has no parameter {unknown[0]!r}; it has {', '.join(known)}")
        rules = {known[name]: _exact_expression(value, name) for name, value in values.items()}

        def rows(table: Rows) -> Rows:
            return tuple(tuple(entry.xreplace(rules) for entry in row) for row in table)

        drivers = tuple(
            Driver(
                d.share.xreplace(rules), d.merging_time.xreplace(rules), rows(d.gaps), rows(d.probabilities)
            )
            for d in self.drivers
        )
        point = {symbol: value for symbol, value in self.point.items() if symbol not in rules}
        return replace(
            self, q=self.q.xreplace(rules), lam=self.lam.xreplace(rules), drivers=drivers, point=point
        )

    @property
    def stream(self) -> Stream:
        """The traffic on the major road."""
        return Poisson(self.q)

    @property
    def parameters(self) -> tuple[Symbol, ...]:
        """The symbols left free, by name."""
        parts = [(d.share, d.merging_time, d.gaps, d.probabilities) for d in self.drivers]
        return tuple(sorted(Tuple(self.q, self.lam, *parts).free_symbols, key=str))

    @property
    def types(self) -> tuple[CustomerType, ...]:
        """All customer types, in the order of the matrices' rows: by attempt, then gap, then profile."""
        return tuple(
            sorted(
                CustomerType(i, k, r)
                for r, driver in enumerate(self.drivers, 1)
                for i, row in enumerate(driver.gaps, 1)
                for k in range(1, len(row) + 1)
            )
        )

    def choice(self, kind: tuple[int, int, int]) -> tuple[Driver, Expr, Expr]:
        """The profile, critical gap and gap probability of a type (i, k, r)."""
        i, k, r = kind
        if min(kind) >= 1 and r <= len(self.drivers):
            driver = self.drivers[r - 1]
            if i <= len(driver.gaps) and k <= len(driver.gaps[i - 1]):
                return driver, driver.gaps[i - 1][k - 1], driver.probabilities[i - 1][k - 1]
        raise InputError(f"the model has no type {tuple(kind)}: attempts, gaps and profiles count from 1")

    def lag(self, kind: tuple[int, int, int]) -> Expr:
        """ū = u − Δ, what a driver of this type leaves of his gap."""
        driver, gap, _ = self.choice(kind)
        return lag_left(gap, driver.merging_time)

    def shortfall(self, gap: Expr, lag: Expr) -> Expr:
        """max(gap − lag, 0), with its branch settled where the model can tell."""
        difference = gap - lag
        at_point = difference.xreplace(self.point)
        if at_point.is_negative:
            return S.Zero
        return difference if at_point.is_nonnegative or self.assume_reuse_condition else Max(difference, 0)

    @property
    def region(self) -> tuple[Relational, ...]:
        """Where the formulas hold: the parameters' ranges, and the inequalities that settled each max."""
        lags = [[[lag_left(gap, d.merging_time) for gap in row] for row in d.gaps] for d in self.drivers]
        margins = list(region.ranges(self.parameters, lags))
        if self.q != 0:
            first_gaps = dict.fromkeys(gap for driver in self.drivers for gap in driver.gaps[0])
            by_type = dict.fromkeys(map(self.lag, self.types))
            margins += region.branches(first_gaps, by_type, lags, self.point, self.shortfall)
        return tuple(region.tightest(margins))


def _completed(probabilities: list[Expr]) -> tuple[Expr, ...]:
    return (*probabilities, 1 - Add(*probabilities))


def _exact_expression(value: Number | Expr, name: str) -> Expr:
    if isinstance(value, Expr) and not value.is_Float:
        return value
    return Rational(exact(value, name))
