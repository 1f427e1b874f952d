"""The paper's expectations and probabilities, as expressions in its letters.

Step t of the queue starts from the *state* (X_(t−1), J_t): the queue that the driver ahead has left, and his
type. It has the service time G^(t) with A_t arrivals, and ends in the type J_(t+1). An expectation may weigh
and condition on these, for one t. In steady state it does not matter which.
"""

from dataclasses import dataclass, replace

from sympy import Add, Expr, Function, Mul, Product, S, Sum, Symbol, exp, expand_mul, symbols

from symgap.errors import InputError
from symgap.notation import paper as n

# Each takes t − n first, for the t of its own step.
queue, arrivals, service, kind, is_empty, is_queued = map(
    Function, ("X_n", "A_n", "G_n", "J_n", "X_n=0", "X_n≥1")
)
has_lag, has_failed = Function("E_y"), Function("E_r")
platoon, any_queue, arbitrary_queue, headway = map(Symbol, ("B", "X", "X_arb", "tau_q"))
RANDOM = (
    queue,
    arrivals,
    service,
    kind,
    is_empty,
    is_queued,
    has_lag,
    has_failed,
    platoon,
    any_queue,
    arbitrary_queue,
    headway,
)
COUNTS = {Symbol(name, integer=True): least for name, least in (("X_(n-1)", 0), ("A_n", 0), ("B_n", 1))}
"""The queue before a step, its arrivals and a platoon as whole numbers, each with its least value."""
# An author's prime is another character, so these sums capture none.
_ANY = {"before": symbols("i' k' r'", integer=True), "after": symbols("j' l' r''", integer=True)}


@dataclass(frozen=True)
class _Step:
    """What an expectation asks of one step. None is no demand."""

    before: tuple[Expr, ...] | None = None
    after: tuple[Expr, ...] | None = None
    is_empty: bool | None = None
    queue_at: Expr | None = None
    service_at: Expr | None = None
    arrivals_at: Expr | None = None

    def joint(self) -> Expr:
        """E[z^X · exp(−sG) or z^A; the events], by total probability over what is left open."""
        whole = {"queue_at": n.X, "service_at": n.G_all, "arrivals_at": n.arrivals_pgf}
        if (
            len(given := {name: x for name, x in vars(self).items() if x is not None}) < 2
            and given.keys() <= whole.keys()
        ):
            return Mul(*(whole[name](x) for name, x in given.items()))
        is_served = bool(given.keys() & {"after", "service_at", "arrivals_at"})
        for name in ("before", "after")[: 1 + is_served]:
            if name not in given:
                return n.over_types(replace(self, **{name: _ANY[name]}).joint(), *_ANY[name])
        before, after = self.before or (), self.after or ()
        empty, total = (
            n.f(*before, 0),
            n.P_type(*before) if self.queue_at is None else n.f(*before, self.queue_at),
        )
        weights = (total - empty) * int(self.is_empty is not True), empty * int(self.is_empty is not False)
        if not is_served:
            return Add(*weights)
        if self.arrivals_at is not None:
            return Add(
                *(
                    w * x(*before, *after, self.arrivals_at)
                    for w, x in zip(weights, (n.A, n.A_first), strict=True)
                )
            )
        at = (*before, *after, self.service_at or S.Zero)
        if not given.keys() & {"is_empty", "queue_at"}:
            return total * n.G_behind(*at)
        return weights[0] * n.G_queued(*at) + weights[1] * n.G_first(*at)


def _step(factors: list[Expr], start: Expr) -> _Step:
    """The step that these factors describe, each of which is an indicator or a transform of one variable."""
    demands: list[tuple[str, object]] = []
    for factor in factors:
        base, power = factor.as_base_exp()
        variable = next(iter(factor.atoms(*RANDOM[:6])), factor)
        later = variable.args[0] - start if variable.func in RANDOM[:6] else None
        if factor.func == kind and later in (0, 1):
            demands.append((("before", "after")[later], factor.args[1:]))
        elif later == 0 and factor.func in (is_empty, is_queued):
            demands.append(("is_empty", factor.func == is_empty))
        elif (
            later == 0
            and variable.func == service
            and isinstance(factor, exp)
            and not (power / variable).has(*RANDOM)
        ):
            demands.append(("service_at", -power / variable))
        elif (
            later == 0 and variable.func in (queue, arrivals) and power == variable and not base.has(*RANDOM)
        ):
            demands.append(("queue_at" if variable.func == queue else "arrivals_at", base))
        else:
            demands += [("", None)] * 2
    if len(dict(demands)) < len(demands) or {"service_at", "arrivals_at"} <= dict(demands).keys():
        raise InputError("this is no expectation over one step of the queue that the model has")
    return _Step(**dict(demands))  # type: ignore[arg-type]


def expectation(weight: Expr, conditions: list[Expr]) -> Expr:
    """E[weight | conditions], where each condition is the indicator of an event."""
    if not weight.has(*RANDOM):
        gaps = n.gaps_in(weight)
        summed = {index for x in weight.atoms(Sum, Product) if n.gaps_in(x) for index in x.variables}
        if len(gaps) > 1 or any(conditions or gap.free_symbols & summed for gap in gaps):
            raise InputError("an expectation can be over one critical gap T, with no condition")
        return n.E(weight) if gaps else weight
    if len(terms := Add.make_args(expand_mul(weight, deep=False))) > 1:
        return Add(*(expectation(term, conditions) for term in terms))
    constant, random = weight.as_independent(*RANDOM, as_Add=False)
    base, power = random.as_base_exp()
    alone = {platoon: n.B, any_queue: n.X, arbitrary_queue: n.X_arbitrary}
    if n.gaps_in(weight):
        raise InputError("an expectation can be over a critical gap or over the queue, but not over both")
    if not conditions and (random == platoon or (power in alone and not base.has(*RANDOM))):
        return constant * (n.mean_platoon if random == platoon else alone[power](base))
    if random.func == service and conditions == [is_queued(*random.args)]:
        return constant * n.g
    return constant * _of_a_step([*Mul.make_args(random)], conditions)


def _of_a_step(factors: list[Expr], conditions: list[Expr]) -> Expr:
    everything = Mul(*factors, *conditions)
    start = min(
        (x.args[0] for x in everything.atoms(service, arrivals) or everything.atoms(*RANDOM[:6])),
        default=S.Zero,
    )
    if [x.func for x in conditions] not in ([has_lag], [has_failed]):
        return _step(factors + conditions, start).joint() / _step(conditions, start).joint()
    # With no service in it, the type is that in which the service ends.
    start -= int(not everything.has(service))
    step, (given,) = _step(factors, start), conditions
    own = step.after or _ANY["after"]
    if replace(step, after=None, service_at=None) != _Step() or (
        given.func == has_failed and (given.args != own[2:] or start != 0)
    ):
        raise InputError(
            "given a lag or a failed first attempt, the model has only the service time and its type"
        )
    transform = (
        n.G(*own, step.service_at or 0, *given.args)
        if given.func == has_lag
        else n.G_retry(*own, step.service_at or 0)
    )
    return transform if step.after else n.over_types(transform, *own)


def in_counts(formula: Expr, step: Expr) -> Expr:
    """A formula about this step, in the `COUNTS`. The queue after it is given by the recurrence (3.2)."""
    ahead, arriving, size = COUNTS
    found_empty = 1 - n.differs(ahead, 0)
    values = {queue(step): ahead, arrivals(step): arriving, platoon: size}
    values |= {is_empty(step): found_empty, is_queued(step): 1 - found_empty}
    return formula.xreplace(values | {queue(step + 1): ahead + found_empty * size + arriving - 1})
