"""The result of `derive`."""

from dataclasses import dataclass
from typing import Any

from sympy import Eq, Expr, Float, Gt, Lt, Rational, Symbol
from sympy.core.relational import Relational

from symgap import limits
from symgap.errors import InputError, UnstableQueueError
from symgap.exact import Number, exact
from symgap.formulas import printing, typesetting
from symgap.formulas.evaluation import is_stable, rounded, warn_of_hourly_rates
from symgap.formulas.export import code
from symgap.formulas.last_attempt import notes_on_last_attempt
from symgap.formulas.notation import plain_names
from symgap.formulas.program import Part, Program, xi
from symgap.formulas.target import Target
from symgap.lazy import cached_property
from symgap.scenario import Scenario
from symgap.symbolic.symbols import lam, q, s, z

# With more parts than this, the general formula is the one to read.
_MANY_PARTS = 40


@dataclass(frozen=True, repr=False)
class Formula:
    """A formula is the closed form of a quantity. It prints as text, and is typeset in a notebook.

    `parameters` are its symbols, in the order of the exported functions' arguments. Those of the
    model are `symgap.symbolic.q` and its like, which sympy tells apart from a plain `Symbol("q")`.

    >>> from symgap import derive
    >>> derive("capacity").parameters
    (q, u, Delta)
    """

    _target: Target
    _program: Program
    parameters: tuple[Symbol, ...]
    _conditions: tuple[Relational, ...]
    _caveats: tuple[str, ...] = ()
    _scenario: Scenario | None = None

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
        """The named parts, each in terms of earlier ones."""
        return self._program.parts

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
        for condition in (*self._signs(), *self._conditions):
            if not condition.xreplace(point):
                raise InputError(f"the formula needs {printing.text(condition)}, which these values break")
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

    def _signs(self) -> list[Relational]:
        """Each parameter's own range. Only a share, an impatience or a minimum headway may be 0."""
        signs = []
        for symbol in self.parameters:
            plain = Symbol(symbol.name)
            if symbol == z:
                sides = [z >= -1, z <= 1]
            else:
                sides = [plain >= 0 if symbol.name.startswith(("alpha", "p_", "t_m", "s")) else Gt(plain, 0)]
            signs += [type(side)(symbol, side.rhs, evaluate=False) for side in sides]
        return signs

    @property
    def _notes(self) -> list[str]:
        region = [printing.text(condition) for condition in self._region(self._program.saturation)]
        notes = ["Rates are per second, and times are in seconds."]
        notes += [f"It holds for {', '.join(region)}."] if region else []
        return [*notes, *self._all_caveats]

    @cached_property
    def _all_caveats(self) -> list[str]:
        return [*self._caveats, *notes_on_last_attempt(self._target, self._scenario)]

    @property
    def _advice(self) -> list[str]:
        advice = "The general formula (derive --general) gives this in at most 30 definitions, for any N."
        return [advice] * (len(self.parts) > _MANY_PARTS)

    @property
    def _is_one_at(self) -> tuple[Symbol, int] | None:
        return next(((x, int(x == z)) for x in self._target.variables), None)

    def _cancellation(self) -> str:
        places = [f"{rate} tends to 0" for rate in (q, lam) if rate in self.parameters] or ["a flow is light"]
        if self._program.saturation is not None:
            places.append("the saturation tends to 1")
        if self._target.statistic == "transform":
            places.append("z tends to 1" if z in self.parameters else "s tends to 0 or to the platoons' rate")
        if self._program.idle_divisors:
            places.append("the root xi changes sign")
        if self._program.root_equation is not None and self._target.statistic == "transform":
            places.append("z tends to xi" if z in self.parameters else "s tends to lam*(1 - B(xi))")
        return f"Terms cancel, and digits are lost, as {'; as '.join(places)}; and more so at high orders."

    def text(self) -> str:
        """The formula in sympy's syntax, with the meaning of each part."""
        lines = printing.text_lines(self._program, self.quantity)
        return "\n".join([*lines, "", f"{self._target.description}.", *self._notes, *self._advice])

    def latex(self) -> str:
        """The formula for amsmath, with the meaning of each part. Caveats also go above it, as comments.

        A short one is an `aligned` block, to put in display mathematics. A long one is paragraphs, which may
        go there too, but which TeX breaks across pages only if they stand in the text.
        """
        page = self._page()
        comments = "".join(f"% {caveat}\n" for caveat in self._all_caveats)
        return comments + (page.aligned() if page.is_short else page.paragraphs())

    def _page(self) -> typesetting.Page:
        latex, escaped, line = typesetting.latex, typesetting.escaped, typesetting.Equation
        lines = [line(f"{latex(x.symbol)} = {latex(x.definition)}", escaped(x.meaning)) for x in self.parts]
        if (equation := self._program.root_equation) is not None:
            lines.append(line(f"0 = {latex(equation)}", r"equation whose one root in $(-1, 1)$ is $\xi$"))
        region = ", ".join(f"${latex(x)}$" for x in self._region(self._program.saturation))
        notes = [f"It holds for {region}."] * bool(region)
        notes += map(escaped, [self._notes[0], *self._all_caveats])
        head = line(f"{self._target.latex} = {latex(self.compact)}", escaped(self._target.description))
        return typesetting.Page(head, lines, notes)

    def python(self) -> str:
        """The source of a function in double precision. It raises an error where it has no good value."""
        return code.python(self._routine("raises ValueError", "raises ArithmeticError"))

    def c(self) -> str:
        """The source of a function in C99. It returns NAN where it has no good value."""
        return code.c99(self._routine("returns NAN", "returns NAN"))

    def _routine(self, outside: str, cancelled: str) -> code.Routine:
        signs = [sign for sign in self._signs() if sign.lhs not in (s, z)]
        comments = [f"{self._target.description}.", *self._notes]
        comments += [
            f"Outside its region it {outside}.",
            f"{self._cancellation()} Where fewer than about six are left, it {cancelled}.",
            "For digits that are certain, use Formula.evaluate or solve in symgap.",
        ]
        name, conditions = self.quantity.replace(".", "_"), [*signs, *self._conditions]
        return code.Routine(name, self.parameters, self._program, conditions, comments, self._is_one_at)

    def to_dict(self) -> dict[str, Any]:
        """The JSON of `derive --json`. Expressions are in sympy's syntax."""
        equation = self.root_equation
        return {
            "quantity": self.quantity,
            "description": self._target.description,
            "unit": self._target.unit,
            "parameters": [symbol.name for symbol in self.parameters],
            "expression": printing.text(self.expression),
            "self_contained": self.self_contained,
            "root": None
            if equation is None
            else {"symbol": xi.name, "equation": printing.text(equation.lhs), "interval": [-1, 1]},
            "region": [printing.text(condition) for condition in self.region],
            "compact": printing.text(self.compact),
            "where": {part.symbol.name: printing.text(part.definition) for part in self.parts},
            "meanings": {part.symbol.name: part.meaning for part in self.parts},
            "notes": [*self._notes, *self._advice],
        }

    def __repr__(self) -> str:
        return self.text()

    def _repr_markdown_(self) -> str:
        return self._page().markdown()
