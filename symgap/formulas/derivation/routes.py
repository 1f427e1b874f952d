"""Choose the route to an explicit formula, and state where it holds."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from sympy import Add, Expr, S, Symbol, expand, sqrt

from symgap import limits
from symgap.errors import UnstableQueueError
from symgap.formulas import vocabulary
from symgap.formulas.bunching import POISSON_VALUES
from symgap.formulas.derivation import renewal
from symgap.formulas.derivation.attempts import AttemptFactors, Attempts
from symgap.formulas.derivation.collecting import signed
from symgap.formulas.derivation.inputs import name_input, named_model
from symgap.formulas.derivation.kernel import small_kernel
from symgap.formulas.derivation.naming import finish
from symgap.formulas.derivation.queue import SmallKernel, SmallQueue, mean_platoon
from symgap.formulas.derivation.saturated import SaturatedQueue
from symgap.formulas.derivation.taylor import TimeSeries
from symgap.formulas.derivation.workspace import Workspace
from symgap.formulas.evaluation import rounded
from symgap.formulas.formula import Formula
from symgap.formulas.printing import is_short
from symgap.formulas.program import Program
from symgap.formulas.setting import APPROXIMATION, NoExplicitFormula, Setting, prepare
from symgap.formulas.target import Target
from symgap.scenario import Scenario
from symgap.symbolic import attempt
from symgap.symbolic.service_model import Model
from symgap.symbolic.symbols import lam, s, t_m

_ABOUT_THE_ROOT = (
    "It needs (4.15), which holds here. Without impatience the root xi is 0 and the formula reads 0/0, "
    "so its value is then the limit."
)


def explicit_formula(target: Target, scenario: Scenario | None, free: list[str]) -> Formula:
    """The formula of a target in the free parameters of a scenario, or else for one gap."""
    setting = prepare(target, scenario, free)
    program = program_for(target, setting)
    symbols = [symbol for symbol in setting.point if symbol != lam or target.needs_minor_flow]
    parameters = (*target.variables, *symbols)
    notes = caveats(setting) + (() if program.root_equation is None else (_ABOUT_THE_ROOT,))
    return Formula(target, program, parameters, setting.model.region, notes, scenario)


@dataclass(frozen=True)
class _Result:
    value: Expr
    saturation: Expr | None = None
    root_equation: Expr | None = None


def program_for(target: Target, setting: Setting) -> Program:
    """The explicit formula of a target, as named parts."""
    times, model = TimeSeries(Workspace()), setting.model
    if model.q == 0:
        result = _without_major_flow(target, named_model(times.work, setting), times)
    elif (values := renewal.one_gap_values(model)) and not (t_m in values and target.needs_queue):
        result = _with_one_gap(target, model, times, values)
    else:
        result = _with_several_gaps(target, setting, times)
    value = sqrt(result.value) if target.statistic == "standard_deviation" else result.value
    program = finish(times.work, value, result.saturation, result.root_equation)
    _require_stable_somewhere(program)
    return program


def caveats(setting: Setting) -> tuple[str, ...]:
    """What a reader must know of the model's formula, whatever the quantity."""
    notes = []
    if setting.model.q != 0 and setting.short_gaps:
        notes.append(APPROXIMATION)
    margins = {expand(condition.gts - condition.lts) for condition in setting.model.region}
    if any(-margin in margins for margin in margins):
        notes.append("The region has no width, because the scenario's values tie. Move one of them a little.")
    return tuple(notes)


def _require_stable_somewhere(program: Program) -> None:
    """Refuse a queue that no choice of the free parameters can make stable, since none affects it."""
    if program.saturation is not None:
        saturation = program.only(program.saturation)
        if not saturation.symbols and (value := rounded(saturation, {}, 6)) >= 1:
            raise UnstableQueueError(
                f"the saturation is {value}, so the queue has no steady state: "
                "lower a flow, or leave lam free"
            )


def _statistic(target: Target, transform: Expr, moment: Callable[[Expr, int], Expr]) -> Expr:
    if target.statistic == "transform":
        return transform
    highest = moment(transform, target.order)
    return highest if target.statistic == "moment" else highest - moment(transform, 1) ** 2


def _scalar(target: Target, model: Model, capacity: Expr) -> _Result:
    return _Result(
        model.lam * mean_platoon(model) / capacity if target.quantity == "saturation" else capacity
    )


def _of_queue(target: Target, queue: SmallQueue, times: TimeSeries) -> Expr:
    transform = queue.transform(target.quantity, counts_vehicles=target.counts_vehicles)
    return _statistic(target, transform, queue.counts.moment if target.counts_vehicles else times.moment)


def _in_z(target: Target, value: Expr, work: Workspace, s_of_z: Expr) -> Expr:
    """A generating function, with s = λ(1 − B(z)) as its first part."""
    if target.statistic != "transform" or not target.counts_vehicles:
        return value
    inputs = {part: definition for part, definition in work.definitions.items() if part in work.inputs}
    work.definitions, work.names[s] = inputs | {s: s_of_z} | work.definitions, vocabulary.ARGUMENT
    return signed(value.xreplace({s: s_of_z})) if is_short(s_of_z, 7) else value


def _with_several_gaps(target: Target, setting: Setting, times: TimeSeries) -> _Result:
    work, model = times.work, named_model(times.work, setting)
    factors = AttemptFactors(model.stream)
    profiles = [Attempts(times, factors, *each) for each in zip(model.drivers, setting.profiles, strict=True)]
    saturated = SaturatedQueue(times, model, factors, profiles, _short_gaps(model, setting))
    if target.statistic == "value":
        return _scalar(target, model, saturated.capacity())
    if target == Target.parse("saturated_service_time.mean"):
        return _Result(1 / saturated.capacity())
    if not target.needs_queue:
        return _Result(_statistic(target, saturated.transform(), times.moment))
    saturation = work.define(model.lam * mean_platoon(model) / saturated.capacity(), vocabulary.SATURATION)
    kernel = small_kernel(times, model, factors, profiles)
    queue = SmallQueue(times, model, kernel)
    value = _in_z(target, _of_queue(target, queue, times), work, queue.s_of_z)
    return _Result(value, saturation, kernel.root_equation)


def _short_gaps(model: Model, setting: Setting) -> dict[Expr, Expr]:
    """For each first gap that some lag covers, the first of those that have the same value."""
    if len(setting.short_gaps) > limits.FORMULA_SHORT_GAPS:
        raise NoExplicitFormula(
            f"{len(setting.short_gaps)} first gaps are shorter than a lag, above the limit of "
            f"{limits.FORMULA_SHORT_GAPS} for an explicit formula"
        )
    named, given = ([gap for d in each.drivers for gap in d.gaps[0]] for each in (model, setting.model))
    values = dict(zip(named, given, strict=True))
    first = {value: gap for gap, value in reversed(values.items())}
    return {gap: first[value] for gap, value in values.items() if value in setting.short_gaps}


def _without_major_flow(target: Target, model: Model, times: TimeSeries) -> _Result:
    """Every driver merges at once, whatever the lag: the M^X/G/1 queue."""
    work = times.work
    service = Add(*(driver.share * attempt.merging(driver.merging_time) for driver in model.drivers))
    if target.statistic == "value":
        return _scalar(target, model, 1 / times.moment(service, 1))
    if not target.needs_queue:
        return _Result(_statistic(target, service, times.moment))
    named = renewal.define_service(work, service, *renewal.QUEUED)
    saturation = work.define(model.lam * mean_platoon(model) * times.moment(named, 1), vocabulary.SATURATION)
    earlier = set(work.definitions)
    queue = SmallQueue(times, model, SmallKernel.renewal(named, -s / model.lam * named, S.One))
    value = renewal.in_lowest_terms(work, _of_queue(target, queue, times), target.order, earlier)
    return _Result(_in_z(target, value, work, queue.s_of_z), saturation)


def _with_one_gap(target: Target, given: Model, times: TimeSeries, values: dict[Symbol, Expr]) -> _Result:
    """Derive in q, u, Δ and λ, which then become the free parameters or the inputs that they stand for."""
    work, model = times.work, replace(Model.one_gap(), platoon_pgf=given.platoon_pgf)
    renamed = {
        x: value if value == POISSON_VALUES.get(x.name) else name_input(work, x.name, value)
        for x, value in values.items()
    }
    forms, saturation = renewal.OneGap(work, is_bunched=t_m in values), None
    mean = times.moment(forms.service, 1)
    if target.needs_queue:
        saturation = work.define(lam * mean_platoon(model) * mean, vocabulary.SATURATION)
    if target.statistic == "value":
        value = _scalar(target, model, forms.capacity(mean)).value
    elif target.quantity in ("saturated_service_time", "queued_service_time"):
        value = forms.write_out(_statistic(target, forms.service, times.moment), target.order)
    else:
        kernel, earlier = forms.kernel(), set(work.definitions)
        queue = SmallQueue(times, model, kernel)
        value = _of_queue(target, queue, times)
        value = renewal.in_saturation(work, value, target.order, earlier, mean, saturation)
        value = _in_z(target, value, work, queue.s_of_z)
    forms.write_out_moments([value, saturation or S.Zero])
    work.definitions = {part: definition.xreplace(renamed) for part, definition in work.definitions.items()}
    return _Result(value.xreplace(renamed), saturation)
