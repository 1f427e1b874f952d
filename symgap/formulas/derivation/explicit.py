"""From a quantity and a scenario to its explicit formula: the general one, unrolled and collected.

1. Give each number of the scenario a name (`inputs`).
2. Derive the general formula for the scenario's kind of road (`general`), and write out its sums
   (`unrolling`).
3. Where service times are independent, arrange the result in closed form (`renewal`).
4. Keep the names that help a reader, and write out the others.
"""

from collections import Counter
from dataclasses import replace

from sympy import Expr, S, Tuple, preorder_traversal, sqrt

from symgap.algebra.rounding import rounded
from symgap.errors import InputError, UnstableQueueError
from symgap.formulas.bunching import POISSON_VALUES, BunchedModel
from symgap.formulas.derivation import renewal
from symgap.formulas.derivation.attempts import Attempts
from symgap.formulas.derivation.draws import Drawing, Draws
from symgap.formulas.derivation.general import Particulars, RoadKind, general_program
from symgap.formulas.derivation.inputs import Inputs, inputs_of
from symgap.formulas.derivation.kernel import TwoOutcomes
from symgap.formulas.derivation.sheet import Sheet, term_of
from symgap.formulas.derivation.unrolling import Unrolling
from symgap.formulas.setting import Setting
from symgap.formulas.target import Target
from symgap.notation.program import Part, Program
from symgap.notation.text import is_short
from symgap.scenario import Platoon
from symgap.symbolic.parameters import PARAMETERS, entry_named

# The longest formula that needs no names at all: its parts, and its nodes once they are written out.
_FEW_PARTS, _WHOLE = 10, 30


def explicit_program(target: Target, setting: Setting) -> Program:
    """The explicit formula of a target, as named parts."""
    if target.statistic == "standard_deviation":
        variance = explicit_program(replace(target, statistic="variance"), setting)
        return replace(variance, value=sqrt(variance.value))
    if target.added_time:
        time = explicit_program(replace(target, added_time=0), setting)
        return replace(time, value=time.value + target.added_time)
    model, platoon = setting.model, setting.scenario.platoon if setting.scenario else Platoon()
    road, known = _road_of(setting)
    values = renewal.one_gap_values(model)
    if target.index and setting.scenario is None:
        raise InputError("without a scenario there is one profile: give one, or ask for the general formula")
    if (
        target.places
        and model.q == 0
        and len({x.merging_time.xreplace(setting.point) for x in model.drivers}) < 2
    ):
        raise InputError("the service times are all the same, and so have no correlation")
    if model.q == 0:
        program = _unrolled(target, RoadKind.EMPTY, known, inputs_of(setting))
        program = renewal.arranged(program, target.order, by_saturation=False)
    elif values and not (road is RoadKind.BUNCHED and target.needs_queue):
        one_gap = renewal.OneGap(target, road, platoon)
        # All profiles are alike.
        known, target = replace(known, closed_kernel=one_gap.kernel), replace(target, index=None)
        program = _unrolled(target, road, known, one_gap.inputs)
        program = _renamed(one_gap.collected(renewal.arranged(program, target.order)), values)
    else:
        inputs = inputs_of(setting)
        assert not inputs.short_gaps or (road is RoadKind.POISSON and not target.needs_kernel)
        known = replace(known, is_patient=target.needs_kernel and _is_patient(road, inputs))
        program = _unrolled(target, RoadKind.SHORT_GAPS if inputs.short_gaps else road, known, inputs)
    program = _tidied(program)
    _require_stable_somewhere(program)
    return program


def expectations_in(target: Target, setting: Setting) -> int:
    """The most expectations that its formula takes over a profile's gaps, which must be a free list."""
    inputs, (road, known) = inputs_of(setting), _road_of(setting)
    inputs.draws = Draws.AFRESH | Draws.KEPT
    known = replace(known, is_patient=target.needs_kernel and _is_patient(road, inputs))
    general = general_program(target, RoadKind.EMPTY if setting.model.q == 0 else road, inputs.draws, known)
    unrolling = Unrolling(general, inputs)
    for result in filter(None, general.results):
        unrolling(result)
    return max(unrolling.expectations.values(), default=0)


def _road_of(setting: Setting) -> tuple[RoadKind, Particulars]:
    model, is_endless = setting.model, setting.scenario and setting.scenario.platoon.geometric_mean
    road = RoadKind.BUNCHED if isinstance(model, BunchedModel) else RoadKind.POISSON
    return road, Particulars(model.platoon_pgf if is_endless else None)


def _unrolled(target: Target, road: RoadKind, known: Particulars, inputs: Inputs) -> Program:
    general = general_program(target, road, inputs.draws, known)
    unrolling = Unrolling(general, inputs)
    saturation, value, equation, divisor = (
        x and S(unrolling(x)) for x in (general.saturation, general.value, *general.results[2:])
    )
    return Program.of(unrolling.parts.values(), unrolling.recognised(value), saturation, equation, divisor)


def _is_patient(road: RoadKind, inputs: Inputs) -> bool:
    """Whether the kernel has rank 1 for all values of the free parameters, which makes the root 0."""
    sheet = Sheet()
    differences = TwoOutcomes(Attempts(sheet, road.stream)).impatience()
    drawing = Drawing(inputs.draws, sheet.parts.values())
    signatures = inputs.signatures({part.symbol: part.definition for part in drawing.parts})
    return all(signatures.is_zero(drawing(x)) for x in differences)


def _renamed(program: Program, values: dict[Expr, Expr]) -> Program:
    """A formula in q, u, Δ and λ, with the free parameters or the inputs that those stand for."""
    inputs, names = Inputs(), {}
    for symbol, value in values.items():
        entry = entry_named(symbol.name)
        assert entry is not None
        names[symbol] = value if value == POISSON_VALUES.get(entry) else inputs.name(entry, value)
    parts = (replace(part, definition=part.definition.xreplace(names)) for part in program.parts)
    return Program.of([*inputs.parts.values(), *parts], program.value.xreplace(names), program.saturation)


def _tidied(program: Program) -> Program:
    """Step 4. The inputs come first, and a formula that is short has no other parts."""
    results = [x for x in program.results[:3] if x is not None]
    derived = Program(program.value, tuple(filter(term_of, program.parts)))
    is_brief = len(derived.parts) <= _FEW_PARTS and all(
        is_short(derived.written_out(x), _WHOLE) for x in results
    )
    uses = Counter(
        x for x in preorder_traversal(Tuple(*results, *program.definitions.values())) if x.is_Symbol
    )
    written: dict[Expr, Expr] = {}
    parts: list[Part] = []
    for part in sorted(program.parts, key=_rank):
        definition = part.definition.xreplace(written) if written else part.definition
        term = term_of(part)
        is_single = (
            term
            and uses[part.symbol] == 1
            and (part.symbol == program.value or (term.is_brief and definition.is_Mul))
        )
        if term and (is_brief or is_single or definition.is_Atom):
            written[part.symbol] = definition
        else:
            parts.append(replace(part, definition=definition))
    return Program.of(parts, *(x and x.xreplace(written) for x in program.results))


def _rank(part: Part) -> tuple[int, int, int]:
    """The inputs are in the order of the table of parameters, but for those that are made of others."""
    entry = None if term_of(part) else entry_named(part.name)
    if entry and part.definition.is_Number:
        return 0, PARAMETERS.index(entry.parameter), entry.indices[-1] if entry.indices else 0
    return 1 + bool(term_of(part)), 0, 0


def _require_stable_somewhere(program: Program) -> None:
    """Refuse a queue that no choice of the free parameters can make stable, since none affects it."""
    if program.saturation is not None:
        saturation = program.only(program.saturation)
        if not saturation.symbols and (value := rounded(saturation, {}, 6)) >= 1:
            raise UnstableQueueError(
                f"the saturation is {value}, so the queue has no steady state: lower a flow, or leave "
                "lam free"
            )
