"""From a quantity and a kind of road to its general formula."""

from dataclasses import dataclass
from enum import Enum

from sympy import Expr, S, sqrt

from symgap.formulas.general import kernel
from symgap.formulas.general.attempts import GeneralAttempts
from symgap.formulas.general.language import Definition, Sheet, Term
from symgap.formulas.general.leibniz import Derived, Leibniz, Rewriting
from symgap.formulas.general.queue import GeneralQueue, mean_platoon
from symgap.formulas.general.saturated import ScalarForm
from symgap.formulas.target import Target
from symgap.formulas.vocabulary import Name
from symgap.quantities import SUBJECTS
from symgap.symbolic.streams.bunched import Bunched
from symgap.symbolic.streams.markovian import Markovian
from symgap.symbolic.streams.poisson import Poisson
from symgap.symbolic.streams.stream import Stream
from symgap.symbolic.symbols import lam, q, s

_MEAN_SERVICE = Term(Name("gsat", "mean service time in a saturated queue"), "g")
# The stem of each distribution's transform.
_STEMS = {
    "saturated_service_time": "Gsat",
    "service_time": "G",
    "queued_service_time": "Gqueued",
    "delay": "W",
    "sojourn_time": "Stotal",
    "queue_at_departure": "X",
    "queue_at_arbitrary_time": "Xarb",
}


class RoadKind(Enum):
    """The kinds of road that have general formulas of their own. Each value says where those hold."""

    POISSON = "a Poisson major stream, if no first gap is shorter than a lag (4.15)"
    SHORT_GAPS = "a Poisson major stream, with or without (4.15), in the paper's model of limited reuse"
    BUNCHED = "a bunched major stream, if no first gap is shorter than a lag (4.15)"
    PHASES = "a Markovian major stream, if no first gap is shorter than a lag (4.15)"
    EMPTY = "a road with no major flow"


@dataclass(frozen=True)
class Derivation:
    """A general formula: its `value` in terms of `parts`, and the `saturation` if that must be below 1."""

    value: Expr
    parts: tuple[Definition, ...]
    saturation: Expr | None = None


def derivation(target: Target, road: RoadKind) -> Derivation:
    """The general formula of a target on this kind of road."""
    sheet, queue = Sheet(), None
    stream = {RoadKind.BUNCHED: Bunched, RoadKind.PHASES: Markovian}.get(road, Poisson)(q)
    highest = None if target.statistic == "transform" else target.order
    if road in (RoadKind.POISSON, RoadKind.BUNCHED) and not target.needs_queue:
        form = ScalarForm(GeneralAttempts(sheet, stream))
        value = form.capacity(stream) if target.statistic == "value" else form.service_time()
    else:
        queue = GeneralQueue(sheet, _kernel(sheet, road, stream))
        if target.statistic == "value":
            value, highest = 1 / sheet.define(_MEAN_SERVICE, queue.mean_service, scalar=True), 1
        else:
            value = queue.transform(target.quantity, counts_vehicles=target.counts_vehicles)
    if target.quantity == "saturation":
        value = lam * mean_platoon(sheet) / value
    elif target.order:
        rules = queue.counting if queue and target.counts_vehicles else Leibniz()
        value = _statistic(sheet, target, rules, value)
    results = [value, queue.saturation] if queue and target.needs_queue else [value]
    counting = queue.counting if queue else None
    (value, *saturation), parts = Rewriting(sheet, counting, highest).definitions(results)
    return Derivation(value, parts, *saturation)


def _kernel(sheet: Sheet, road: RoadKind, stream: Stream) -> kernel.GeneralKernel:
    if road is RoadKind.EMPTY:
        return kernel.empty_road(sheet)
    build = kernel.outcome_for_each_gap if road is RoadKind.SHORT_GAPS else kernel.two_outcomes
    return build(GeneralAttempts(sheet, stream))


def _statistic(sheet: Sheet, target: Target, rules: Leibniz, transform: Expr) -> Expr:
    """A moment is written out. A spread, or a recurrence in the order, needs a name for the moments."""
    centre = {s: S.Zero}
    if target.statistic == "moment" and not rules.as_quotient(transform):
        return rules.of(transform, S(target.order)).xreplace(centre)
    subject = SUBJECTS[target.quantity]
    kind = "generating function" if target.counts_vehicles else "transform"
    name = Name(_STEMS[target.quantity], f"{kind} of the {subject.meaning}")
    named = sheet.define(
        Term(name, f"{{{subject.letter}}}", variables=(rules.variable,)), transform, scalar=True
    )
    highest, mean = (Derived(order, named.xreplace(centre)) for order in (target.order, 1))
    if target.statistic == "moment":
        return highest
    return highest - mean**2 if target.statistic == "variance" else sqrt(highest - mean**2)
