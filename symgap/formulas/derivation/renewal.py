"""The models with independent service times, whose formulas are short enough to write out in full.

With one gap, every driver leaves the lag u − Δ. With no major flow, the lag does not matter. Either way
the kernel has size 1, and the queue is M^X/G2/1.
"""

from collections.abc import Callable, Collection
from dataclasses import replace

from sympy import Add, Dummy, Expr, S, Symbol, cancel, exp, expand, expand_mul, factor, fraction

from symgap.formulas import vocabulary
from symgap.formulas.bunching import BunchedModel
from symgap.formulas.derivation.attempts import require_shape
from symgap.formulas.derivation.collecting import collected, lowest_terms, merged, signed
from symgap.formulas.derivation.queue import SmallKernel
from symgap.formulas.derivation.workspace import Workspace, divided
from symgap.formulas.vocabulary import Name
from symgap.symbolic.service import Kind, first_service_transform, service_transform
from symgap.symbolic.service_model import Model
from symgap.symbolic.symbols import Delta, lam, phi, q, s, t_m, u

# Above these orders, the recurrence in lower moments is the shorter formula.
_EXPLICIT_SERVICE_ORDER, _EXPLICIT_QUEUE_ORDER = 6, 4

QUEUED = ("Gtilde", "g", "a queued driver's service time")
"""The stems of a transform and of its moments, and the time that they describe."""
_LONE = ("Atilde", "a", "the service time with no lag")

_MODEL = Model(q, lam, S.One, Model.one_gap().drivers, assume_reuse_condition=True)
_BUNCHED = BunchedModel(q, lam, S.One, _MODEL.drivers, True, True, minimum_headway=t_m, free_share=phi)
_INSPECTED = Name("theta", "mean number of gaps that a lone driver inspects")
_RETRIES = Name(vocabulary.RETRIES.stem, "mean number of retries, once the first attempt has failed")


def one_gap_values(model: Model) -> dict[Symbol, Expr] | None:
    """What q, u, Δ and λ stand for in the model, if it has one gap and one merging time."""
    gaps = {(gap, driver.merging_time) for driver in model.drivers for row in driver.gaps for gap in row}
    if len(gaps) > 1:
        return None
    gap, merging_time = gaps.pop()
    values = {q: model.q, lam: model.lam, u: gap, Delta: merging_time}
    if isinstance(model, BunchedModel):
        values |= {t_m: model.minimum_headway, phi: model.free_share}
    return values


def define_service(work: Workspace, transform: Expr, stem: str, moment_stem: str, words: str) -> Symbol:
    """A part for the transform of a service time, whose moments are named by their order."""
    symbol = work.define(transform, Name(stem, f"transform of {words}"))
    work.at_zero[symbol], work.moment_names[symbol] = S.One, Name(moment_stem, f"moment {{0}} of {words}")
    return symbol


class OneGap:
    """The transforms of the one-gap model in symbols, and the rewriting of their moments for print."""

    def __init__(self, work: Workspace, *, is_bunched: bool = False) -> None:
        self._work, self._model, self._rate, self._per_theta = work, _MODEL, q, S.One
        if is_bunched:
            self._rate = work.define(_BUNCHED.free_rate, vocabulary.FREE_RATE)
            self._model, self._per_theta = replace(_BUNCHED, rate=self._rate), phi * exp(self._rate * t_m)
        retries = exp(self._rate * u) / self._per_theta
        self._theta = work.define(merged(retries), _RETRIES if is_bunched else _INSPECTED)
        self._eta = work.define(
            exp(-self._rate * Delta), Name("eta", "probability that a queued driver follows at once")
        )
        self._lag = _MODEL.lag((1, 1, 1))
        self._queued, self._lone = (self._summed(service_transform, lag) for lag in (self._lag, S.Zero))
        self.service = define_service(work, lowest_terms(self._queued), *QUEUED)

    def _summed(self, transform: Callable[[Model, Kind, Expr], Expr], lag: Expr) -> Expr:
        return Add(*(transform(self._model, kind, lag) for kind in self._model.types))

    def capacity(self, mean: Expr) -> Expr:
        """The inverse of the mean service time. On a bunched stream, q takes the place of t_m in it."""
        mean = self.explicit(mean)
        return 1 / (
            mean if self._rate == q else signed(factor(mean.xreplace({t_m: 1 / q - phi / self._rate})))
        )

    def kernel(self) -> SmallKernel:
        """The stream is Poisson, so the source is a lone driver's transform, once f(0) is scaled to suit."""
        source = (1 - s / lam) * self._summed(first_service_transform, self._lag) - self._queued
        top, bottom = fraction(lowest_terms(source / (-s / lam * self._lone)))
        ratio = Add(*map(merged, Add.make_args(expand_mul(top)))) / bottom
        require_shape(not ratio.has(s), "the source of (3.8) is not a multiple of a lone driver's transform")
        weight = self._work.define(ratio, Name("w", "mean of exp(q*lag) for a driver who finds no queue"))
        lone = define_service(self._work, lowest_terms(self._lone), *_LONE)
        return SmallKernel.renewal(self.service, -s / lam * lone, 1 / weight)

    def explicit(self, value: Expr) -> Expr:
        """A moment of the service time, or a polynomial in them, in terms of θ and η alone."""
        generators = (self._theta, self._eta)
        return collected(self._work.unfold(value, (*generators, self._rate), self._in_generators), generators)

    def _in_generators(self, expression: Expr) -> Expr:
        powers = {}
        for power in expression.atoms(exp):
            exponent = expand(power.exp / self._rate)
            of_gap, of_merging = exponent.coeff(u), exponent.coeff(Delta)
            rest = exp(self._rate * (exponent - of_gap * u - of_merging * Delta))
            powers[power] = (self._theta * self._per_theta) ** of_gap * self._eta**-of_merging * rest
        return expand(expression.xreplace(powers))

    def write_out(self, value: Expr, order: int) -> Expr:
        """A statistic of the saturated service time, as short as it can be."""
        self.write_out_moments([value])
        return self.explicit(value) if 0 < order <= _EXPLICIT_SERVICE_ORDER else value

    def write_out_moments(self, values: list[Expr]) -> None:
        """Define the service moments that these values need in terms of θ and η alone."""
        for part in self._work.needed(values):
            name = self._work.names[part]
            if _is_moment(name) and name.indices <= (_EXPLICIT_SERVICE_ORDER,):
                self._work.definitions[part] = self.explicit(part)


def _is_moment(name: Name) -> bool:
    return name.stem in (QUEUED[1], _LONE[1])


def _kept(work: Workspace, earlier: Collection[Symbol]) -> list[Symbol]:
    return [part for part, name in work.names.items() if part in earlier or _is_moment(name)]


def in_saturation(
    work: Workspace, value: Expr, order: int, earlier: Collection[Symbol], mean: Expr, saturation: Symbol
) -> Expr:
    """A statistic by powers of 1/(1 − ρ), or at order 0 a transform in lowest terms.

    It is in terms of the service moments and the `earlier` parts. `mean` is the mean service time.
    """
    if order > _EXPLICIT_QUEUE_ORDER:
        return value
    slack = Dummy()
    rule, keep = {mean: (1 - slack) * mean / work.definitions[saturation]}, _kept(work, earlier)
    if order:
        flat = collected(work.unfold(value, keep, lambda e: expand(e.xreplace(rule))), (slack,))
    else:
        flat = signed(factor(work.unfold(value, keep, lambda e: divided(e.xreplace(rule)))))
    return flat.xreplace({slack: 1 - saturation})


def in_lowest_terms(work: Workspace, value: Expr, order: int, earlier: Collection[Symbol]) -> Expr:
    """A statistic as a rational function of the service moments and `earlier`, with nothing to cancel."""
    if order > _EXPLICIT_QUEUE_ORDER:
        return value
    return signed(factor(work.unfold(value, _kept(work, earlier), lambda e: cancel(divided(e)))))
