"""The result of `derive` with `general=True`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from sympy import Expr, Float, Rational, S, Symbol, Tuple

from symgap import limits
from symgap.algebra.rounding import warn_of_hourly_rates
from symgap.errors import InputError, require_type
from symgap.exact import Number, exact
from symgap.formulas.derivation.draws import Draws
from symgap.formulas.derivation.general import RoadKind, general_program
from symgap.formulas.export import c, python, sentences
from symgap.formulas.export.page import Page, array_text
from symgap.formulas.export.routine import Routine
from symgap.formulas.formula import UNITS, DerivedFormula
from symgap.formulas.last_attempt import notes_on_last_attempt, solved
from symgap.formulas.setting import (
    APPROXIMATION,
    breaks_reuse_condition,
    require_closed_form,
    require_minor_traffic,
    with_values,
)
from symgap.formulas.target import Target
from symgap.formulas.values import Arrays, general_value, listed_values, one_profile_per_draw, scenario_inputs
from symgap.lazy import cached_property
from symgap.notation.letters import PARAMETER_LABELS, Label, Letter, Words, words
from symgap.notation.operators import identity, ones
from symgap.notation.program import Program
from symgap.notation.reading.spelling import plain_names
from symgap.notation.text import plain, text
from symgap.numeric.decimals import decimal_string
from symgap.scenario import Scenario
from symgap.scenario.consistent import one_profile_per_gap
from symgap.symbolic.parameters import (
    GAP,
    GAP_PROBABILITY,
    MAJOR_FLOW,
    MERGING_TIME,
    MINIMUM_HEADWAY,
    SHARE,
    SIZE_PROBABILITY,
)
from symgap.symbolic.symbols import i, k, lam, q, r, t


def road_of(target: Target, scenario: Scenario | None) -> RoadKind:
    """The kind of road whose general formula holds for the scenario. With none, it is the paper's."""
    if scenario is None:
        return RoadKind.POISSON
    require_closed_form(target, scenario)
    require_minor_traffic(target, scenario)
    if not scenario.major_flow:
        return RoadKind.EMPTY
    if scenario.major_stream.is_poisson:
        return RoadKind.SHORT_GAPS if breaks_reuse_condition(scenario) else RoadKind.POISSON
    return RoadKind.BUNCHED if scenario.major_stream.phases == 1 else RoadKind.PHASES


@dataclass(frozen=True, repr=False)
class GeneralFormula(DerivedFormula):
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
    _reason: str = ""
    """Why it stands in for an explicit formula, if it does."""
    _values: dict[tuple[int, int], Expr] = field(default_factory=dict, compare=False)

    @cached_property
    def _program(self) -> Program:  # type: ignore[override]
        return general_program(self._target, self._road, self._draws)

    @cached_property
    def _draws(self) -> Draws:
        """Where (4.15) fails each first gap has unknowns of its own, so the sums over k must stay."""
        has_sums = self._road in (RoadKind.SHORT_GAPS, RoadKind.EMPTY)
        return Draws.LISTS if has_sums or not self.scenario else Draws.of(self.scenario)

    @cached_property
    def _exported(self) -> "GeneralFormula":
        """The formula with sums, since code takes a law as its nodes and weights."""
        if self.scenario:
            self._require_whole_profiles(self.scenario, "exported code")
        return GeneralFormula(self._target, self._road) if self._draws else self

    def _require_whole_profiles(self, scenario: Scenario, subject: str) -> None:
        if self._target.index is not None and Draws.KEPT in Draws.of(scenario):
            raise InputError(
                f"{subject} has a profile for each gap that consistent drivers keep, so it cannot give "
                f"{self.quantity}: use solve, or give the scenario a profile for each such gap"
            )

    def _arrays(self, scenario: Scenario, accuracy: int, point: Fraction = Fraction(0)) -> Arrays:
        """The scenario as the arrays that this formula reads."""
        arrays = scenario_inputs(scenario, accuracy + 2 * self._target.order, self._target.index, point)
        if Draws.KEPT not in self._draws and any(arrays["consistent"]) and GAP.name in self.inputs:
            self._require_whole_profiles(scenario, "this formula")
            arrays = one_profile_per_draw(arrays)
        hidden = [GAP_PROBABILITY.name, "consistent"] * bool(self._draws)
        return {name: arrays[name] for name in (*self.inputs, *hidden) if name in arrays}

    @cached_property
    def _everything(self) -> Tuple:
        return Tuple(self.compact, *self._program.definitions.values())

    @cached_property
    def inputs(self) -> dict[str, str]:
        """The meaning of each parameter, by name, in the order of the exported function's arguments."""
        used = {x.name for x in self._program.needed(*self._program.results) if isinstance(x, Symbol)}
        used = {x.name for x in self._target.variables} | (used - {"s", "z"} - {x.name for x in self.parts})
        # The test of the region needs these.
        used |= {SHARE.name, MERGING_TIME.name, *[MAJOR_FLOW.name] * (MINIMUM_HEADWAY.name in used)}
        return {name: plain(label.meaning) for name, label in self._labels.items() if name in used}

    @property
    def _labels(self) -> dict[str, Label]:
        if not self._draws:
            return PARAMETER_LABELS
        draw = t if self._draws is Draws.KEPT else k
        meaning = f"critical gap at attempt {{i}} of a driver of profile {{r}} who has drawn {{{draw}}}"
        return PARAMETER_LABELS | {GAP.name: Label.of(Letter(GAP.name, GAP.latex, meaning, (i, draw, r)))}

    def arguments(self, scenario: Scenario | None = None, *, digits: int = 15) -> dict[str, Any]:
        """A scenario as exact arguments for the exported function.

        The attempts, the sizes of a platoon and the nodes of a law are enough for the digits.
        """
        accuracy = limits.whole_number("digits", digits, 1, limits.DIGITS) + 10
        return self._exported._arrays(self._suitable(scenario), accuracy)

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
        if self._is_zero(scenario):
            return S.Zero

        def inputs(accuracy: int) -> Arrays:
            return self._arrays(scenario, accuracy, point.get("s", Fraction(0))) | point

        program = replace(self._program, value=factor * self.compact)
        return general_value(program, inputs, self._target.order, digits)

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
        if self._draws is Draws.KEPT and Draws.of(scenario) is not Draws.KEPT:
            raise InputError("this formula is for consistent drivers: derive it again with this scenario")
        if self._target.within(scenario) != self._target:
            raise InputError(f"{self.quantity} has another place in this scenario: derive it again with that")
        if self._target.needs_minor_flow and scenario.minor_flow is None:
            raise InputError(f"{self.quantity} needs a minor flow: set minor.flow, or give lam")
        return scenario

    def _is_zero(self, scenario: Scenario) -> bool:
        """No digits can confirm a 0. It occurs with no minor flow, on an empty road, and in a correlation."""
        target = self._target
        if target.needs_minor_flow and not scenario.minor_flow:
            return True
        may_vanish = target.places or (self._road is RoadKind.EMPTY and target.order)
        return bool(may_vanish) and solved(target, scenario, digits=3) == 0

    def value(self, digits: int = 15) -> Expr | None:
        """The value for its own scenario, or None if that leaves something open."""
        return self._own_value(digits)

    def _own_value(self, digits: int, factor: int = 1) -> Expr | None:
        scenario, target = self.scenario, self._target
        if scenario is None or target.variables or (target.needs_minor_flow and not scenario.minor_flow):
            return None
        if (digits, factor) not in self._values:
            digits = limits.whole_number("digits", digits, 1, limits.DIGITS)
            self._values[digits, factor] = self._evaluated(None, {}, digits, factor)
        return self._values[digits, factor]

    @property
    def _on_the_draws(self) -> list[Words]:
        if self._draws:
            return [sentences.DRAWS[self._draws], sentences.FROM_A_DRAW]
        is_split = self.scenario and Draws.KEPT in Draws.of(self.scenario)
        return [sentences.ATTEMPTS, *[sentences.SPLIT] * bool(is_split)]

    @property
    def _on_the_laws(self) -> list[Words]:
        if not (self.scenario and self._draws):
            return []
        sources = [sentences.on_a_profile(r, x) for r, x in enumerate(self.scenario.profiles, 1)]
        return sources + [(note,) for note in self.scenario.notes]

    @property
    def _assumptions(self) -> list[Words]:
        saturation = self._program.saturation
        stable = words(", and a saturation {rho} below 1", rho=saturation) if saturation else ()
        return [
            *[(APPROXIMATION,)] * (self._road is RoadKind.SHORT_GAPS),
            (f"The formula holds for {self._road.value}", *stable, "."),
            sentences.PROFILES,
            *self._on_the_draws * (GAP.name in self.inputs),
            *[sentences.SIZES] * (SIZE_PROBABILITY.name in self.inputs),
            UNITS,
        ]

    def _notes(self, *, for_print: bool) -> list[Words]:
        """The assumptions, and how to read the vectors and matrices."""
        notes = [(self._reason,)] * bool(self._reason and not for_print) + self._assumptions
        notes += [sentences.MATRICES] * self._everything.has(identity) + [
            sentences.ONES
        ] * self._everything.has(ones)
        return notes + [
            (x,) for kind, x in sentences.IN_TEXT.items() if self._everything.has(kind) and not for_print
        ]

    def _page(self, digits: int, *, for_print: bool = True) -> Page:
        value, notes = self._value_notes(digits), self._notes(for_print=for_print)
        listed, scenario = [], self.scenario
        if scenario and value and for_print:
            listed = listed_values(
                scenario if self._draws else one_profile_per_gap(scenario)[0], [*self.inputs]
            )
        findings = (
            [sentences.LATER_GAPS] * bool(listed and GAP.name in self.inputs) + self._on_the_laws + value
        )
        findings += notes_on_last_attempt(self._target, self.scenario) if value else []
        parameters = [self._labels[name] for name in self.inputs]
        return Page(self._target, self._program, parameters, notes, listed, findings, is_general=True)

    def text(self, digits: int = 15) -> str:
        """The formula in sympy's syntax, with the meanings, and with the value if it has a scenario."""
        return self._page(digits, for_print=False).text()

    def python(self) -> str:
        """The source of a function that takes arrays of parameters. It needs only mpmath."""
        short_gaps = self._road is RoadKind.SHORT_GAPS
        return python.general(
            self._routine(sentences.ARRAYS_IN_PYTHON), order=self._target.order, short_gaps=short_gaps
        )

    def c(self) -> str:
        """The source of a function in C99 that takes arrays of parameters.

        It returns NAN where it has no good value.
        """
        return c.general(self._routine(sentences.ARRAYS_IN_C), short_gaps=self._road is RoadKind.SHORT_GAPS)

    def _routine(self, advice: tuple[str, ...]) -> Routine:
        if self._exported is not self:
            return self._exported._routine((sentences.AS_NODES, *advice))
        inputs = [
            f"{array_text(PARAMETER_LABELS[name].letter)}: {meaning}."
            for name, meaning in self.inputs.items()
        ]
        comments = [f"{self._target.description}.", *inputs, *map(plain, self._assumptions), *advice]
        arguments = [*map(Symbol, self.inputs)]
        return Routine(
            self.quantity.replace(".", "_"), arguments, self._program, (), comments, self._is_one_at
        )

    def to_dict(self, digits: int = 15) -> dict[str, Any]:
        """The JSON of `derive --general --json`. Expressions are in sympy's syntax."""
        notes = [
            *self._notes(for_print=False),
            *self._on_the_laws,
            *notes_on_last_attempt(self._target, self.scenario),
        ]
        keys = {"general": True, "parameters": [*self.inputs], "inputs": self.inputs}
        keys |= {"expression": text(self.compact), "self_contained": False}
        keys |= {} if (value := self.value(digits)) is None else {"value": decimal_string(value)}
        return self._common_keys([*map(plain, notes)]) | keys

    def __repr__(self) -> str:
        return self.text()
