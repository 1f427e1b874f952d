"""The result of `derive` with `general=True`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from sympy import Expr, Float, Indexed, Rational, S, Tuple

from symgap import limits
from symgap.errors import InputError, require_type
from symgap.exact import Number, exact
from symgap.formulas import printing, typesetting
from symgap.formulas.evaluation import warn_of_hourly_rates
from symgap.formulas.general import code
from symgap.formulas.general.derivation import Derivation, RoadKind, derivation
from symgap.formulas.general.language import Definition, boundary, names_in, stationary, unit
from symgap.formulas.general.latex import INPUTS, GeneralLatex
from symgap.formulas.general.values import GeneralEvaluator, scenario_inputs
from symgap.formulas.last_attempt import notes_on_last_attempt
from symgap.formulas.notation import plain_names
from symgap.formulas.setting import breaks_reuse_condition, require_closed_form, with_values
from symgap.formulas.target import Target
from symgap.lazy import cached_property
from symgap.numeric.decimals import decimal_string
from symgap.scenario import SECONDS_PER_HOUR, Scenario
from symgap.symbolic.symbols import lam, q

_INDICES = (
    "A driver has a profile r = 1..R, and at attempt i = 1..N he draws gap k = 1..M. Attempt N >= 2 repeats "
    "until it succeeds. For N = infinity, take the limit."
)
_SIZES = "Platoons have j = 1..J vehicles, and J may be infinite."
_OUTCOMES = (
    "The service kernel of (3.8) is U V, where U takes a lag to an outcome of the first attempt, and V takes "
    "that to a type. x(z) is the queue's generating function by outcome."
)
_BLOCKS = {
    stationary: "stationary(A, a) is the row x with x*A = x and x*a = 1.",
    boundary: "boundary(A(z), a) is the row c with c*a = 1 for which c*A(z) has no pole in |z| < 1, and is c "
    "at z = 0.",
    unit: "unit(a, b) is the column of length b with a 1 in place a.",
}
_MATRICES = "Vectors and matrices multiply in the order written, and Id is an identity matrix."


def road_of(target: Target, scenario: Scenario | None) -> RoadKind:
    """The kind of road whose general formula holds for the scenario. With none, it is the paper's."""
    if scenario is None:
        return RoadKind.POISSON
    require_closed_form(target, scenario)
    if not scenario.major_flow:
        return RoadKind.EMPTY
    if scenario.major_stream.is_poisson:
        return RoadKind.SHORT_GAPS if breaks_reuse_condition(scenario) else RoadKind.POISSON
    return RoadKind.BUNCHED if scenario.major_stream.phases == 1 else RoadKind.PHASES


@dataclass(frozen=True, repr=False)
class GeneralFormula:
    """A general formula gives a quantity for every number N of attempts, M of gaps and R of profiles.

    It is `compact`, in terms of the definitions in `parts`. It prints as text, and is typeset in a notebook.

    >>> import symgap
    >>> formula = symgap.derive("saturated_service_time", moment=3, general=True)
    >>> formula.evaluate(symgap.load("example1"), digits=20)
    1044.7174101826651432
    """

    _target: Target
    _road: RoadKind
    scenario: Scenario | None = None
    """The scenario that it was asked for, if any."""
    _caveats: tuple[str, ...] = ()
    _values: dict[int, Expr] = field(default_factory=dict, compare=False)

    @cached_property
    def _derivation(self) -> Derivation:
        return derivation(self._target, self._road)

    @property
    def quantity(self) -> str:
        """Its full name, such as "delay.moment_3"."""
        return self._target.name

    @property
    def compact(self) -> Expr:
        """The formula in terms of `parts`."""
        return self._derivation.value

    @property
    def parts(self) -> tuple[Definition, ...]:
        """The definitions, each in terms of earlier ones and of its own lower orders or indices."""
        return self._derivation.parts

    @cached_property
    def _everything(self) -> Tuple:
        return Tuple(self.compact, *(part.definition for part in self.parts))

    @cached_property
    def inputs(self) -> dict[str, str]:
        """The meaning of each parameter, by name, in the order of the exported function's arguments."""
        used = names_in(self._everything) | {str(x.base) for x in self._everything.atoms(Indexed)}
        used |= {"q", "t_m", "phi"} if "t_m" in used else {"p", "Delta"}
        variables = {x.name: "argument of the transform" for x in self._target.variables}
        return variables | {name: term.meaning for name, term in INPUTS.items() if name in used | {"Delta"}}

    def arguments(self, scenario: Scenario | None = None, *, digits: int = 15) -> dict[str, Any]:
        """A scenario as exact arguments for the exported function, with N and J enough for the digits."""
        accuracy = limits.whole_number("digits", digits, 1, limits.DIGITS) + 10
        given = scenario_inputs(self._suitable(scenario), accuracy + 2 * self._target.order)
        return {name: given[name] for name in self.inputs if name in given}

    def evaluate(self, scenario: Scenario | None = None, *, digits: int = 15, **values: Number) -> Expr:
        """The value of the definitions for a scenario, by default its own. Rates are per second.

        `values` has s or z for a transform, and may change parameters of the scenario, such as q or alpha.
        """
        digits = limits.whole_number("digits", digits, 1, limits.DIGITS)
        given = {plain_names(name): exact(value, name) for name, value in values.items()}
        warn_of_hourly_rates({x: Rational(given[x.name]) for x in (q, lam) if x.name in given})
        return self._evaluated(scenario, given, digits)

    def _evaluated(
        self, scenario: Scenario | None, given: dict[str, Fraction], digits: int, factor: int = 1
    ) -> Expr:
        point = self._point(given)
        scenario = self._suitable(scenario, given)
        if point in ({"s": 0}, {"z": 1}):
            return Float(1, digits)
        if self._is_constant(scenario):
            return S.Zero

        def inputs(accuracy: int) -> dict[str, Any]:
            arrays = scenario_inputs(scenario, accuracy + 2 * self._target.order)
            return {name: x for name, x in arrays.items() if name in self.inputs} | point

        derived = replace(self._derivation, value=factor * self.compact)
        return GeneralEvaluator(derived, inputs, self._target.order).rounded(digits)

    def _point(self, given: dict[str, Fraction]) -> dict[str, Fraction]:
        """Take the transform's variable out of the values."""
        point = {x.name: given.pop(x.name, None) for x in self._target.variables}
        for name, value in point.items():
            if value is None or not (value >= 0 if name == "s" else -1 <= value <= 1):
                raise InputError(f"a transform needs a value {'s >= 0' if name == 's' else '-1 <= z <= 1'}")
        return point  # type: ignore[return-value]

    def _suitable(self, scenario: Scenario | None, values: Mapping[str, Fraction] = {}) -> Scenario:
        scenario = self.scenario if scenario is None else scenario
        if scenario is None:
            raise InputError(
                'a general formula has a value only for a scenario: give one, as from load("example1")'
            )
        require_type(scenario, Scenario, "scenario", 'a Scenario, as from load("example1")')
        scenario = with_values(scenario, values)
        road = road_of(self._target, scenario)
        if road is not self._road and (road, self._road) != (RoadKind.POISSON, RoadKind.SHORT_GAPS):
            raise InputError(
                f"this formula is for {self._road.value}, which does not describe the scenario: "
                "derive it again with that scenario"
            )
        if self._target.needs_minor_flow and scenario.minor_flow is None:
            raise InputError(f"{self.quantity} needs a minor flow: set minor.flow, or give lam")
        return scenario

    def _is_constant(self, scenario: Scenario) -> bool:
        """Whether it is the spread of a service time that is always the same. No digits can confirm a 0."""
        times = {profile.merging_time for profile in scenario.profiles if profile.share}
        is_spread = self._target.statistic in ("variance", "standard_deviation")
        return self._road is RoadKind.EMPTY and len(times) == 1 and is_spread and "service" in self.quantity

    def value(self, digits: int = 15) -> Expr | None:
        """The value for its own scenario, or None if that leaves something open."""
        scenario = self.scenario
        if (
            scenario is None
            or self._target.variables
            or (self._target.needs_minor_flow and not scenario.minor_flow)
        ):
            return None
        if digits not in self._values:
            self._values[digits] = self.evaluate(digits=digits)
        return self._values[digits]

    @property
    def _notes(self) -> list[str]:
        stable = ", and a saturation rho below 1" * (self._derivation.saturation is not None)
        return [
            *self._caveats,
            f"It holds for {self._road.value}{stable}.",
            *[_INDICES] * ("u" in self.inputs),
            *[_SIZES] * ("b" in self.inputs),
            *[_OUTCOMES] * any("V" in part.name for part in self.parts),
            "Rates are per second, and times are in seconds.",
        ]

    def _value_notes(self, digits: int) -> list[str]:
        if (value := self.value(digits)) is None:
            return []
        hourly = ""
        if self._target.unit == "veh/s":
            # A rounded value times 3600 would have wrong digits.
            per_hour = self._evaluated(None, {}, min(digits, 6), SECONDS_PER_HOUR)
            hourly = f", or {decimal_string(per_hour)} veh/h"
        shown = f"{decimal_string(value)} {self._target.unit}".strip()
        return [
            f"For this scenario it is {shown}{hourly}.",
            *notes_on_last_attempt(self._target, self.scenario),
        ]

    @property
    def _conventions(self) -> list[str]:
        has_matrices = not all(part.symbol.is_commutative for part in self.parts)
        blocks = [words for kind, words in _BLOCKS.items() if self._everything.has(kind)]
        return [*[_MATRICES] * has_matrices, *blocks]

    def text(self, digits: int = 15) -> str:
        """The formula in sympy's syntax, with the meanings, and with the value if it has a scenario."""
        lines = [f"{self.quantity} = {printing.text(self.compact)}", "where"]
        for part in self.parts:
            lines += [
                f"  # {part.meaning}",
                f"  {printing.text(part.symbol)} = {printing.text(part.definition)}",
            ]
        lines += ["and the inputs are"]
        lines += [f"  {_input_text(name)}: {meaning}" for name, meaning in self.inputs.items()]
        notes = [f"{self._target.description}.", *self._notes, *self._conventions, *self._value_notes(digits)]
        return "\n".join([*lines, "", *notes])

    def _page(self, digits: int) -> typesetting.Page:
        notes = [*self._notes, *self._value_notes(digits)]
        return GeneralLatex(self._target, self._derivation).page(
            [x for x in self.inputs if x in INPUTS], notes
        )

    def latex(self, digits: int = 15) -> str:
        """Paragraphs for a document with amsmath, which TeX breaks across lines and pages."""
        return self._page(digits).paragraphs()

    def python(self) -> str:
        """The source of a function that takes arrays of parameters. It needs only mpmath."""
        inputs = [f"{_input_text(name)}: {meaning}." for name, meaning in self.inputs.items()]
        comments = [f"{self._target.description}.", *inputs, *self._notes[len(self._caveats) :]]
        comments += [
            "Arrays are nested lists or NumPy arrays, so that u[i, k, r] is u[i - 1][k - 1][r - 1].",
            "It returns a float, or with digits an mpmath number of so many digits.",
            "Outside its region it raises ValueError, and ArithmeticError if it cannot confirm the digits.",
        ]
        name, short_gaps = self.quantity.replace(".", "_"), self._road is RoadKind.SHORT_GAPS
        return code.python(
            name, self._derivation, [*self.inputs], comments, order=self._target.order, short_gaps=short_gaps
        )

    def c(self) -> str:
        """Refuses, because only explicit formulas are exported to C."""
        reason = self._caveats[0] if self._caveats else "Leave out --general for an explicit formula."
        raise InputError(f"a general formula is exported as Python, and not as C. {reason}")

    def to_dict(self, digits: int = 15) -> dict[str, Any]:
        """The JSON of `derive --general --json`. Expressions are in sympy's syntax."""
        compact, value = printing.text(self.compact), self.value(digits)
        return {
            "quantity": self.quantity,
            "description": self._target.description,
            "unit": self._target.unit,
            "general": True,
            "parameters": [*self.inputs],
            "inputs": self.inputs,
            "expression": compact,
            "self_contained": False,
            "compact": compact,
            "where": {printing.text(part.symbol): printing.text(part.definition) for part in self.parts},
            "meanings": {printing.text(part.symbol): part.meaning for part in self.parts},
            "notes": [*self._notes, *self._conventions, *notes_on_last_attempt(self._target, self.scenario)],
        } | ({} if value is None else {"value": decimal_string(value)})

    def __repr__(self) -> str:
        return self.text()

    def _repr_markdown_(self) -> str:
        return self._page(15).markdown()


def _input_text(name: str) -> str:
    indices = INPUTS[name].indices if name in INPUTS else ()
    return f"{name}[{', '.join(map(str, indices))}]" if indices else name
