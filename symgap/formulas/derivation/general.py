"""From a quantity and a kind of road to its general formula.

1. Put the attempts on a sheet, and on top of them the saturated queue or the kernel and its queue.
2. Ask `queueing.transforms` for the transform of the quantity. That is the only place that knows it.
3. Take the statistic, and let `moments` turn the sheet into the definitions that this needs.
4. For a law of the gap or for consistent drivers, let `draws` turn the sums over k into expectations.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from sympy import Add, Expr, S, Sum, sqrt
from sympy.functions.combinatorial.numbers import stirling

from symgap.formulas.derivation.attempts import Attempts, merging_time
from symgap.formulas.derivation.draws import Drawing, Draws
from symgap.formulas.derivation.kernel import Kernel, TwoOutcomes, outcome_for_each_gap, renewal
from symgap.formulas.derivation.moments import IN_S, Leibniz, Rewriting
from symgap.formulas.derivation.queue import GeneralQueue, Platoons
from symgap.formulas.derivation.saturated import SaturatedQueue
from symgap.formulas.derivation.sheet import PROFILES, Sheet, Term, Topic
from symgap.formulas.target import Target
from symgap.notation.program import Program
from symgap.quantities import QUEUE_LENGTHS, SUBJECTS
from symgap.queueing import transforms
from symgap.symbolic import attempt
from symgap.symbolic.parameters import SHARE
from symgap.symbolic.streams.bunched import Bunched
from symgap.symbolic.streams.markovian import Markovian
from symgap.symbolic.streams.poisson import Poisson
from symgap.symbolic.streams.stream import Stream
from symgap.symbolic.symbols import lam, q, r, s, z

SERVICE = Topic.RENEWAL.transform("Gtilde", r"\tilde{G}", "a queued driver's service time", moments="g")
_SATURATED = Topic.RESULT.transform("Gsat", "G_sat", "the service time in a queue that never empties")
_APART = Topic.RESULT.term(
    "apart",
    "G_apart",
    "second difference of the transforms of rows of services, which pairs the first with the last",
    s,
)
_DEPARTED = Topic.RESULT.term(
    "departures", "D_all", "sum of the transforms of all rows of services, times {s}", s
)


class RoadKind(Enum):
    """The kinds of road that have general formulas of their own. Each value says where those hold."""

    POISSON = "a Poisson major stream, if no first gap is shorter than a lag (4.15)"
    SHORT_GAPS = "a Poisson major stream, with or without (4.15), in the paper's model of limited reuse"
    BUNCHED = "a bunched major stream, if no first gap is shorter than a lag (4.15)"
    PHASES = "a Markovian major stream, if no first gap is shorter than a lag (4.15)"
    EMPTY = "a road with no major flow"

    @property
    def stream(self) -> Stream:
        """Its major stream, in symbols."""
        return {RoadKind.BUNCHED: Bunched, RoadKind.PHASES: Markovian}.get(self, Poisson)(q)


@dataclass(frozen=True)
class Particulars:
    """What is known of one scenario that makes its formula shorter. A general formula knows none of it."""

    platoon_pgf: Expr | None = None
    """B(z), if there is no largest platoon."""
    is_patient: bool = False
    """Whether the kernel has rank 1, as it has if no driver's gaps change from one attempt to the next."""
    closed_kernel: Callable[[Sheet], Kernel] | None = None
    """Puts the kernel on a sheet with its sums done, if that is short."""


@lru_cache(maxsize=256)
def general_program(
    target: Target, road: RoadKind, draws: Draws = Draws.LISTS, known: Particulars = Particulars()
) -> Program:
    """The general formula of a target on this kind of road, for drivers who draw their gaps in these ways."""
    sheet = Sheet()
    platoons, kernel = Platoons(sheet, known.platoon_pgf), None
    queue: GeneralQueue | SaturatedQueue
    if target.needs_kernel or known.closed_kernel or road in (RoadKind.PHASES, RoadKind.EMPTY):
        kernel = (known.closed_kernel or (lambda sheet: _kernel(sheet, road, platoons, known)))(sheet)
        argument = platoons.s_of_z if target.needs_queue and target.quantity in QUEUE_LENGTHS else s
        queue = GeneralQueue(sheet, kernel, platoons, argument, for_moments=target.order > 0)
    else:
        queue = SaturatedQueue(Attempts(sheet, road.stream), has_short_gaps=road is RoadKind.SHORT_GAPS)
    if target.statistic == "value" or target == Target.parse("saturated_service_time.mean"):
        mean = queue.mean_service if isinstance(queue, GeneralQueue) else 1 / queue.capacity(road.stream)
        value = (
            mean
            if target.order
            else lam * platoons.mean * mean
            if target.quantity == "saturation"
            else 1 / mean
        )
    elif isinstance(queue, GeneralQueue) and target.needs_kernel and not target.needs_queue:
        value = _of_a_row(sheet, target, queue, platoons)
    else:
        arguments = (z, platoons.spread()) if target.quantity in QUEUE_LENGTHS else (z,) * target.is_count
        value = transforms.named(target.quantity, target.index)(queue, *arguments)
        if target.order:
            value = _statistic(sheet, target, platoons.in_z if target.is_count else IN_S, value)
    saturation = queue.saturation if isinstance(queue, GeneralQueue) and target.needs_queue else None
    results = [
        value + target.added_time,
        saturation,
        *((kernel.root_equation, kernel.idle_divisor) if kernel else (None, None)),
    ]
    rewriting = Rewriting(sheet, platoons.in_z, results)
    drawing = Drawing(draws, rewriting.parts)
    return Program.of(drawing.parts, *(x and drawing(x) for x in rewriting.results))


def _kernel(sheet: Sheet, road: RoadKind, platoons: Platoons, known: Particulars) -> Kernel:
    if road is RoadKind.EMPTY:
        # Every driver merges at once, whatever the lag.
        service = sheet.define(SERVICE, Sum(SHARE[r] * attempt.merging(merging_time), PROFILES))
        return renewal(service, service, service)
    attempts = Attempts(sheet, road.stream)
    if road is RoadKind.SHORT_GAPS:
        return outcome_for_each_gap(attempts, platoons.s_of_z)
    return TwoOutcomes(attempts, is_patient=known.is_patient).blocks(platoons.s_of_z)


def _of_a_row(sheet: Sheet, target: Target, queue: GeneralQueue, platoons: Platoons) -> Expr:
    """A correlation or a heavy-traffic limit. Both come from the services in a queue that never empties."""

    def derivatives(term: Term, transform: Expr, *orders: int) -> list[Expr]:
        named = sheet.define(term, transform, is_number=True)
        return [IN_S.of(named, S(order)) for order in orders]

    if target.places:
        own = derivatives(_SATURATED, transforms.saturated_service_time(queue), 1, 2)
        return transforms.correlation(
            own[0], own[1], *derivatives(_APART, transforms.services_apart(queue, target.places), 2)
        )
    rate, slope = derivatives(_DEPARTED, transforms.departures(queue), 0, 1)
    return transforms.heavy_traffic_limit(rate, -slope, platoons.followers, is_time=not target.is_count)


def _statistic(sheet: Sheet, target: Target, rules: Leibniz, transform: Expr) -> Expr:
    """A moment of a time is written out. A spread, or a sum of factorial moments, needs a name for them."""
    subject, variable = SUBJECTS[target.quantity], z if target.is_count else s
    number = 0
    while reciprocals := rules.unruly(transform):
        number += 1
        meaning = f"reciprocal of divisor {number} of the transform"
        term = Topic.RESULT.term(f"inverse{number}", rf"\iota_{number}", meaning, variable)
        transform = transform.xreplace({reciprocals[0]: sheet.define(term, reciprocals[0])})
    if target.statistic != "moment" or (target.is_count and target.order > 1):
        time = f"the {subject.meaning}"
        term = Term(
            target.quantity,
            subject.letter,
            f"transform of {time}",
            (),
            (variable,),
            time=time,
            topic=Topic.RESULT,
        )
        transform = sheet.define(term, transform, is_number=True)

    def moment(order: int) -> Expr:
        if not target.is_count:
            return rules.of(transform, S(order))
        return Add(*(stirling(order, lower) * rules.of(transform, S(lower)) for lower in range(1, order + 1)))

    if target.statistic == "moment":
        return moment(target.order)
    variance = moment(2) - moment(1) ** 2
    return variance if target.statistic == "variance" else sqrt(variance)
