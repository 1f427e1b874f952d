"""The results of `derive`: what the two kinds share, and the explicit formula."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from sympy import Eq, Expr, Float, Lt, Rational, Symbol
from sympy.core.relational import Relational

from symgap import limits
from symgap.algebra.rounding import is_stable, rounded, warn_of_hourly_rates
from symgap.errors import InputError, SymgapError, UnstableQueueError
from symgap.exact import Number, exact
from symgap.formulas.export import c, python
from symgap.formulas.export.page import Page
from symgap.formulas.export.routine import Routine
from symgap.formulas.last_attempt import notes_on_last_attempt
from symgap.formulas.setting import Setting
from symgap.formulas.target import Target
from symgap.lazy import cached_property
from symgap.notation.letters import Words, label_of, words
from symgap.notation.program import Part, Program
from symgap.notation.reading.spelling import plain_names
from symgap.notation.text import plain, text
from symgap.numeric.decimals import decimal_string
from symgap.scenario import SECONDS_PER_HOUR, Scenario
from symgap.symbolic.parameters import Entry, entry_named
from symgap.symbolic.symbols import lam, q, xi, z

# With more parts than this, the general formula is the one to read.
_MANY_PARTS = 60
UNITS = ("Rates are per second, and times are in seconds.",)


class DerivedFormula(ABC):
    """What `derive` returns. It prints as text, and is typeset in a notebook."""

    _target: Target
    _program: Program

    @property
    def quantity(self) -> str:
        """Its full name, such as "delay.moment_3"."""
        return self._target.name

    @property
    def compact(self) -> Expr:
        """The formula in terms of `parts`."""
        return self._program.value

    @property
    def parts(self) -> tuple[Part, ...]:
        """The named parts, each in terms of earlier ones, and in a general formula also of itself."""
        return self._program.parts

    @abstractmethod
    def _page(self, digits: int) -> Page:
        """The formula for print, with its value for the scenario."""

    @abstractmethod
    def _own_value(self, digits: int, factor: int = 1) -> Expr | None:
        """A multiple of the value for its own scenario, or None if that leaves something open."""

    def _value_notes(self, digits: int) -> list[Words]:
        if (value := self._own_value(limits.whole_number("digits", digits, 1, limits.DIGITS))) is None:
            return []
        note = (
            words("For this scenario the result is {value}", value=decimal_string(value))
            + self._target.unit_in_words
        )
        if self._target.unit == "veh/s":
            # A rounded value times 3600 would have wrong digits.
            note += (f", or {decimal_string(self._own_value(min(digits, 6), SECONDS_PER_HOUR))} veh/h",)
        return [(*note, ".")]

    def latex(self, digits: int = 15) -> str:
        """The body of a document with amsmath and amssymb.

        With a scenario it has the value, to so many digits.
        """
        return self._page(digits).latex()

    def document(self, digits: int = 15) -> str:
        """A whole file that pdflatex compiles, with `latex` as its body."""
        return self._page(digits).document()

    def _repr_markdown_(self) -> str:
        return self._page(15).markdown()

    @property
    def _is_one_at(self) -> tuple[Symbol, int] | None:
        return next(((x, int(x == z)) for x in self._target.variables), None)

    def _common_keys(self, notes: list[str]) -> dict[str, Any]:
        equation = self._program.root_equation
        return {
            "quantity": self.quantity,
            "description": self._target.description,
            "unit": self._target.unit,
            "root": equation and {"symbol": xi.name, "equation": text(equation), "interval": [-1, 1]},
            "compact": text(self.compact),
            "where": {text(part.symbol): text(part.definition) for part in self.parts},
            "meanings": {text(part.symbol): part.meaning for part in self.parts},
            "notes": notes,
        }


@dataclass(frozen=True, repr=False)
class Formula(DerivedFormula):
    """A formula is the closed form of a quantity, with no sums left.

    It prints as text, and is typeset in a notebook.

    >>> from symgap import derive
    >>> derive("capacity").parameters
    (q, u, Delta)
    """

    _target: Target
    _program: Program
    _setting: Setting
    _scenario: Scenario | None = None

    @property
    def parameters(self) -> tuple[Symbol, ...]:
        """Its symbols, in the order of the exported functions' arguments.

        Those of the model are `symgap.symbolic.q` and its like, which sympy tells apart from a plain
        `Symbol("q")`.
        """
        free = (symbol for symbol in self._setting.point if symbol != lam or self._target.needs_minor_flow)
        return (*self._target.variables, *free)

    @property
    def _entries(self) -> list[Entry]:
        return [entry for symbol in self.parameters if (entry := entry_named(symbol.name))]

    @cached_property
    def _conditions(self) -> tuple[Relational, ...]:
        return self._setting.model.region

    @cached_property
    def expression(self) -> Expr:
        """The formula in the parameters alone, and the root `xi` if there is one.

        If that would have more than 600,000 nodes it is `compact`, and `self_contained` is false.
        """
        return self._program.written_out(self.compact)

    @property
    def self_contained(self) -> bool:
        """Whether `expression` is free of named parts."""
        return not self.expression.free_symbols & {part.symbol for part in self.parts}

    @cached_property
    def root_equation(self) -> Eq | None:
        """The equation whose one solution in (−1, 1) is `xi`, or None if the formula needs no root."""
        equation = self._program.root_equation
        return None if equation is None else Eq(self._program.written_out(equation), 0, evaluate=False)

    @cached_property
    def region(self) -> tuple[Relational, ...]:
        """The inequalities under which it holds, besides that rates and times are positive."""
        saturation = self._program.saturation
        return self._region(None if saturation is None else self._program.written_out(saturation))

    def _region(self, saturation: Expr | None) -> tuple[Relational, ...]:
        if saturation is None or saturation.is_Rational:
            return self._conditions
        return (*self._conditions, Lt(saturation, 1, evaluate=False))

    def evaluate(self, *, digits: int = 15, **values: Number) -> Expr:
        """The value at real parameters, with every digit right.

        >>> from symgap import derive
        >>> derive("capacity").evaluate(q="1/6", u=6.2, Delta=3.3, digits=20)
        0.14017994683537098513
        """
        digits = limits.whole_number("digits", digits, 1, limits.DIGITS)
        point = self._point({plain_names(name): value for name, value in values.items()})
        warn_of_hourly_rates(point)
        for condition in (*(side for entry in self._entries for side in entry.range), *self._conditions):
            if not condition.xreplace(point):
                raise InputError(f"the formula needs {text(condition)}, which these values break")
        if not is_stable(self._program, point):
            raise UnstableQueueError("the saturation is not below 1 here, so the queue has no steady state")
        if self._is_one_at and self._is_one_at in point.items():
            return Float(1, digits)
        return rounded(self._program, point, digits)

    def _point(self, values: dict[str, Number]) -> dict[Symbol, Expr]:
        names = [symbol.name for symbol in self.parameters]
        if set(values) != set(names):
            raise InputError(
                f"the values are for {', '.join(values) or 'nothing'}, "
                f"and the formula takes {', '.join(names) or 'none'}"
            )
        return {symbol: Rational(exact(values[symbol.name], symbol.name)) for symbol in self.parameters}

    def _own_value(self, digits: int, factor: int = 1) -> Expr | None:
        scenario, point = self._scenario, self._setting.point
        if (
            scenario
            and not self._target.variables
            and (scenario.minor_flow or not self._target.needs_minor_flow)
        ):
            # The scenario may lie on the edge of the region, or have no steady state.
            with suppress(SymgapError):
                if is_stable(self._program, point):
                    return rounded(replace(self._program, value=factor * self.compact), point, digits)
        return None

    @cached_property
    def _notes(self) -> list[Words]:
        region = [
            piece for condition in self._region(self._program.saturation) for piece in (", ", condition)
        ]
        notes = [
            UNITS,
            *[("The formula holds for ", *region[1:], ".")] * bool(region),
            *((x,) for x in self._setting.caveats),
        ]
        if self._scenario and self._target.needs_minor_flow and self._scenario.platoon.mean > 1:
            notes.append((f"The law of the platoons is written into it: {self._scenario.platoon}.",))
        notes += [("It needs (4.15), which holds here.",)] * (self._program.root_equation is not None)
        return [*notes, *notes_on_last_attempt(self._target, self._scenario)]

    @property
    def _advice(self) -> list[Words]:
        advice = "The general formula (derive --general) gives this in far fewer definitions, for any N."
        return [(advice,)] * (len(self.parts) > _MANY_PARTS)

    def _cancellation(self) -> str:
        places = [f"{rate} tends to 0" for rate in (q, lam) if rate in self.parameters] or ["a flow is light"]
        if self._program.saturation is not None:
            places.append("the saturation tends to 1")
        if self._target.statistic == "transform":
            places.append("z tends to 1" if z in self.parameters else "s tends to 0 or to the platoons' rate")
        if self._program.idle_divisor:
            places.append("the root xi changes sign")
        if self._program.root_equation is not None and self._target.statistic == "transform":
            places.append("z tends to xi" if z in self.parameters else "s tends to lam*(1 - B(xi))")
        return f"Terms cancel, and digits are lost, as {'; as '.join(places)}; and more so at high orders."

    def text(self) -> str:
        """The formula in sympy's syntax, with the meaning of each part."""
        return Page(self._target, self._program, (), [*self._notes, *self._advice]).text()

    def _page(self, digits: int) -> Page:
        value, point = self._value_notes(digits), self._setting.point
        values = [Part(x.symbol, point[x.symbol], label_of(x)) for x in self._entries] if value else []
        return Page(self._target, self._program, [*map(label_of, self._entries)], self._notes, values, value)

    def python(self) -> str:
        """The source of a function in double precision. It raises an error where it has no good value."""
        return python.explicit(self._routine("raises ValueError", "raises ArithmeticError"))

    def c(self) -> str:
        """The source of a function in C99. It returns NAN where it has no good value."""
        return c.explicit(self._routine("returns NAN", "returns NAN"))

    def _routine(self, outside: str, cancelled: str) -> Routine:
        ranges = [side for x in self._entries if x.symbol not in self._target.variables for side in x.range]
        comments = [f"{self._target.description}.", *map(plain, self._notes)]
        comments += [
            f"Outside its region it {outside}.",
            f"{self._cancellation()} Where fewer than about six are left, it {cancelled}.",
            "For digits that are certain, use Formula.evaluate or solve in symgap.",
        ]
        name, conditions = self.quantity.replace(".", "_"), [*dict.fromkeys([*ranges, *self._conditions])]
        return Routine(name, self.parameters, self._program, conditions, comments, self._is_one_at)

    def to_dict(self) -> dict[str, Any]:
        """The JSON of `derive --json`. Expressions are in sympy's syntax."""
        keys = self._common_keys([*map(plain, [*self._notes, *self._advice])])
        if self.root_equation is not None:
            keys["root"]["equation"] = text(self.root_equation.lhs)
        return keys | {
            "parameters": [symbol.name for symbol in self.parameters],
            "expression": text(self.expression),
            "self_contained": self.self_contained,
            "region": [text(condition) for condition in self.region],
        }

    def __repr__(self) -> str:
        return self.text()
