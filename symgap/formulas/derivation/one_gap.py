"""The one-gap model, whose formulas are short enough to write out in full.

Every driver leaves the lag u − Δ, so the kernel has size 1 and the queue is M^X/G2/1.
"""

from collections.abc import Callable

from sympy import Add, Dummy, Expr, Mul, S, Symbol, exp, expand, expand_mul, factor, fraction

from symgap.formulas.derivation.attempts import merged
from symgap.formulas.derivation.collecting import collected
from symgap.formulas.derivation.kernel import Kernel
from symgap.formulas.derivation.workspace import Label, Workspace
from symgap.symbolic.model import Model
from symgap.symbolic.service import Kind, first_service_transform, service_transform
from symgap.symbolic.symbols import Delta, lam, q, s, u

# Above this order, the recurrence in lower moments is the shorter formula.
_EXPLICIT_SERVICE_ORDER = 6

_MODEL = Model(q, lam, S.One, Model.one_gap().drivers, assume_reuse_condition=True)


def one_gap_values(model: Model) -> dict[Symbol, Expr] | None:
    """What q, u, Δ and λ stand for in the model, if it has one gap and one merging time."""
    gaps = {(gap, driver.merging_time) for driver in model.drivers for row in driver.gaps for gap in row}
    if len(gaps) > 1:
        return None
    gap, merging_time = gaps.pop()
    return {q: model.q, lam: model.lam, u: gap, Delta: merging_time}


class OneGap:
    """The transforms in symbols, and the rewriting of their moments for print."""

    def __init__(self, work: Workspace) -> None:
        self._work = work
        self._theta = work.define(
            exp(q * u), Label("theta", "mean number of gaps that a lone driver inspects")
        )
        self._eta = work.define(
            exp(-q * Delta), Label("eta", "probability that a queued driver follows at once")
        )
        self._queued, self._lone = (_summed(service_transform, lag) for lag in (u - Delta, S.Zero))
        self.service = self._transform(self._queued, "Gtilde", "g", "a queued driver's service time")

    def _transform(self, value: Expr, name: str, stem: str, meaning: str) -> Expr:
        moments = Label(stem, f"moment {{}} of {meaning}")
        return self._work.define(_closed(value), Label(name, f"transform of {meaning}", S.One, moments))

    def kernel(self) -> Kernel:
        """The source is a multiple of a lone driver's transform, and f(0) is scaled to cancel the factor."""
        source = (1 - s / lam) * _summed(first_service_transform, u - Delta) - self._queued
        top, bottom = fraction(_closed(source / (-s / lam * self._lone)))
        ratio = Add(*map(merged, Add.make_args(expand_mul(top)))) / bottom
        weight = self._work.define(ratio, Label("w", "mean of exp(q*lag) for a driver who finds no queue"))
        lone = self._transform(self._lone, "Atilde", "a", "the service time with no lag")
        return Kernel.renewal(self.service, -s / lam * lone, 1 / weight)

    def explicit(self, value: Expr) -> Expr:
        """A moment of the service time, or a polynomial in them, in terms of θ and η alone."""
        generators = (self._theta, self._eta)
        return collected(self._work.unfold(value, generators, self._in_generators), generators)

    def _in_generators(self, expression: Expr) -> Expr:
        powers = {
            power: self._theta ** (exponent := expand(power.exp / q)).coeff(u)
            * self._eta ** -exponent.coeff(Delta)
            for power in expression.atoms(exp)
        }
        return expand(expression.xreplace(powers))

    def write_out(self, value: Expr, order: int) -> Expr:
        """A statistic of the saturated service time, as short as it can be."""
        self.write_out_moments([value])
        return self.explicit(value) if order <= _EXPLICIT_SERVICE_ORDER else value

    def write_out_moments(self, values: list[Expr]) -> None:
        for part in self._work.needed(values):
            stem, _, order = self._work.labels[part].stem.partition("_")
            if stem in ("g", "a") and int(order) <= _EXPLICIT_SERVICE_ORDER:
                self._work.definitions[part] = self.explicit(part)


def _summed(transform: Callable[[Model, Kind, Expr], Expr], lag: Expr) -> Expr:
    return Add(*(transform(_MODEL, kind, lag) for kind in _MODEL.types))


def _closed(expression: Expr) -> Expr:
    """The expression in lowest terms, as a rational function of its exponentials."""
    letters: dict[Expr, Symbol] = {}

    def as_monomial(exponent: Expr) -> Expr:
        terms = expand(exponent).as_coefficients_dict().items()
        return Mul(*(letters.setdefault(exp(-term), Dummy()) ** -power for term, power in terms))

    lowest = factor(expression.replace(exp, as_monomial)).xreplace({v: k for k, v in letters.items()})
    return lowest.replace(lambda node: node.is_Mul, merged)
