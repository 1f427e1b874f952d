"""`derive`: choose the route to a formula, and state where it holds."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from sympy import Add, Expr, S, Symbol, expand, sqrt

from symgap.errors import InputError, UnstableQueueError
from symgap.formulas.derivation.collecting import signed
from symgap.formulas.derivation.kernel import Kernel, two_outcomes
from symgap.formulas.derivation.naming import finish
from symgap.formulas.derivation.one_gap import OneGap, one_gap_values
from symgap.formulas.derivation.queue import Queue, in_lowest_terms, in_saturation, mean_platoon
from symgap.formulas.derivation.saturated import SaturatedQueue
from symgap.formulas.derivation.taylor import TimeSeries
from symgap.formulas.derivation.workspace import Label, Workspace, is_short
from symgap.formulas.evaluation import rounded
from symgap.formulas.formula import Formula
from symgap.formulas.program import Program
from symgap.formulas.setting import Setting, prepare
from symgap.formulas.target import Target
from symgap.scenario import Scenario
from symgap.symbolic import attempt
from symgap.symbolic.model import Model
from symgap.symbolic.symbols import lam, s

_ABOUT_THE_ROOT = "It needs (4.15), which holds here. Without impatience xi is 0, and the formula is a limit."
_SATURATION = Label("rho", "saturation")
_MERGING = Label(
    "Gtilde", "transform of the merging time", S.One, Label("g", "moment {} of the merging time")
)


def derive(
    quantity: str,
    *,
    moment: int | None = None,
    scenario: Scenario | None = None,
    free: Iterable[str] | str = (),
) -> Formula:
    """The closed form of a quantity. Rates are per second, and times are in seconds.

    `quantity` is a key of `solve`. A distribution gives its mean, or the raw `moment` asked for; or
    follow its name with `.variance`, `.standard_deviation` or `.transform`. With no scenario, the
    model has one gap and single arrivals, in the symbols q, u, Delta and lam. With one, the names in
    `free` stay symbols: q, lam, alpha_r, Delta_r, p_r and u_i_k_r.

    Impatience needs a last attempt, and all but the capacity and the saturated service time need (4.15).

    >>> derive("capacity").expression
    q*exp(-q*u)/(1 - exp(-Delta*q))
    """
    target = Target.parse(quantity, moment)
    setting = prepare(target, scenario, free)
    program = program_for(target, setting)
    symbols = [symbol for symbol in setting.point if symbol != lam or target.needs_minor_flow]
    parameters = (*target.variables, *symbols)
    notes = caveats(setting) + (() if program.root_equation is None else (_ABOUT_THE_ROOT,))
    return Formula(target, program, parameters, setting.model.region, notes)


@dataclass(frozen=True)
class _Result:
    value: Expr
    saturation: Expr | None = None
    root_equation: Expr | None = None


def program_for(target: Target, setting: Setting) -> Program:
    work, model = Workspace(), setting.model
    if model.q == 0:
        result = _without_major_flow(target, model, work)
    elif values := one_gap_values(model):
        result = _with_one_gap(target, model, work, values)
    else:
        result = _in_general(target, setting, work)
    program = finish(work, result.value, result.saturation, result.root_equation)
    _require_stable_somewhere(program)
    return program


def caveats(setting: Setting) -> tuple[str, ...]:
    """What a reader must know of the model's formula, whatever the quantity."""
    notes = []
    if setting.model.q != 0 and setting.short_gaps:
        notes.append(
            "(4.15) fails here, so this is the paper's approximation, in which one driver reuses a lag."
        )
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


def _rooted(target: Target, value: Expr) -> Expr:
    return sqrt(value) if target.statistic == "standard_deviation" else value


def _scalar(target: Target, model: Model, capacity: Expr) -> _Result:
    return _Result(
        model.lam * mean_platoon(model) / capacity if target.quantity == "saturation" else capacity
    )


def _of_queue(target: Target, queue: Queue, times: TimeSeries) -> Expr:
    transform = getattr(queue, target.quantity)()
    return _statistic(target, transform, queue.counts.moment if target.counts_vehicles else times.moment)


def _in_z(target: Target, value: Expr, work: Workspace, s_of_z: Expr) -> Expr:
    """A generating function, with s = λ(1 − B(z)) as its first part."""
    if target.statistic != "transform" or not target.counts_vehicles:
        return value
    work.definitions = {s: s_of_z, **work.definitions}
    work.labels[s] = Label("s", "argument of the transforms")
    return signed(value.xreplace({s: s_of_z})) if is_short(s_of_z, 7) else value


def _in_general(target: Target, setting: Setting, work: Workspace) -> _Result:
    model, times = setting.model, TimeSeries(work)
    if target.needs_queue or target.quantity == "capacity_full_reuse":
        _require_reuse_condition(target, setting)
    saturated = SaturatedQueue(work, setting)
    if target.statistic == "value":
        return _scalar(target, model, saturated.capacity())
    if target == Target.parse("saturated_service_time.mean"):
        return _Result(1 / saturated.capacity())
    if not target.needs_queue:
        return _Result(_rooted(target, _statistic(target, saturated.transform(), times.moment)))
    saturation = work.define(model.lam * mean_platoon(model) / saturated.capacity(), _SATURATION)
    kernel = two_outcomes(work, setting)
    queue = Queue(times, model, kernel)
    value = _in_z(target, _of_queue(target, queue, times), work, queue.s_of_z)
    return _Result(_rooted(target, value), saturation, kernel.root_equation)


def _require_reuse_condition(target: Target, setting: Setting) -> None:
    if short := setting.short_gaps:
        model = setting.model
        gap = min(gap.xreplace(model.point) for gap in short)
        lag = max(model.lag(kind).xreplace(model.point) for kind in model.types)
        raise InputError(
            f"{target.quantity} has a formula only under (4.15), but the first gap {float(gap):g} s is "
            f"shorter than the lag {float(lag):g} s: use solve for its value. "
            "There are still formulas for capacity, saturation and saturated_service_time"
        )


def _without_major_flow(target: Target, model: Model, work: Workspace) -> _Result:
    """Every driver merges at once, whatever the lag: the M^X/G/1 queue."""
    times = TimeSeries(work)
    service = Add(*(driver.share * attempt.merging(driver.merging_time) for driver in model.drivers))
    if target.statistic == "value":
        return _scalar(target, model, 1 / times.moment(service, 1))
    if not target.needs_queue:
        return _Result(_rooted(target, _statistic(target, service, times.moment)))
    named = work.define(service, _MERGING)
    saturation = work.define(model.lam * mean_platoon(model) * times.moment(named, 1), _SATURATION)
    if target.quantity.endswith("service_time"):
        value = _statistic(target, service, times.moment)
    else:
        queue = Queue(times, model, Kernel.renewal(named, -s / model.lam * named, S.One))
        value = in_lowest_terms(work, _of_queue(target, queue, times), target.order)
        value = _in_z(target, value, work, queue.s_of_z)
    return _Result(_rooted(target, value), saturation)


def _with_one_gap(target: Target, given: Model, work: Workspace, values: dict[Symbol, Expr]) -> _Result:
    """Derive in symbols, where the exponentials are easy to tell apart, and put the values in last."""
    model = replace(Model.one_gap(), platoon_pgf=given.platoon_pgf)
    if target.statistic == "value":
        result = _scalar(target, model, SaturatedQueue(work, prepare(target, None, ())).capacity())
    else:
        result = _one_gap_distribution(target, model, work)
    work.definitions = {part: value.xreplace(values) for part, value in work.definitions.items()}
    return replace(result, value=_rooted(target, result.value.xreplace(values)))


def _one_gap_distribution(target: Target, model: Model, work: Workspace) -> _Result:
    forms, times = OneGap(work), TimeSeries(work)
    saturation = None
    if target.needs_queue:
        mean = times.moment(forms.service, 1)
        saturation = work.define(lam * mean_platoon(model) * mean, _SATURATION)
    if target.quantity in ("saturated_service_time", "queued_service_time"):
        value = _statistic(target, forms.service, times.moment)
        value = forms.write_out(value, target.order) if target.order else value
    else:
        queue = Queue(times, model, forms.kernel())
        value = in_saturation(work, _of_queue(target, queue, times), target.order, mean, saturation)
        value = _in_z(target, value, work, queue.s_of_z)
    forms.write_out_moments([value, saturation or S.Zero])
    return _Result(value, saturation)
