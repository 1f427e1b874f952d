"""The models with independent service times, whose formulas are short enough to write out in full.

With one gap, every driver leaves the lag u − Δ. With no major flow, the lag does not matter. Either way
the kernel is a number, and the queue is M^X/G2/1. For one gap there are three steps:

1. Unroll the general kernel, and put it in lowest terms. That gives the transforms G̃ of a queued driver
   and Ã of a driver with no lag, and the general queue is then derived on these.
2. Write their moments in θ = exp(qu) and η = exp(−qΔ).
3. Arrange the result by powers of 1/(1 − ρ), as the formula of Pollaczek and Khinchine is.
"""

from collections.abc import Callable, Collection
from dataclasses import replace

from sympy import Add, Dummy, Expr, S, Symbol, cancel, exp, expand, expand_mul, factor, fraction

from symgap.formulas.bunching import BunchedModel
from symgap.formulas.derivation.attempts import FREE_RATE, Attempts
from symgap.formulas.derivation.collecting import collected, lowest_terms, merged, signed
from symgap.formulas.derivation.general import SERVICE, RoadKind
from symgap.formulas.derivation.inputs import Inputs
from symgap.formulas.derivation.kernel import Kernel, TwoOutcomes, renewal
from symgap.formulas.derivation.queue import ARGUMENT
from symgap.formulas.derivation.sheet import Sheet, Term, Topic, term_of
from symgap.formulas.derivation.unrolling import Expressions
from symgap.formulas.target import Target
from symgap.notation.letters import Label
from symgap.notation.operators import column, entry, row
from symgap.notation.program import Part, Program
from symgap.notation.text import is_short
from symgap.scenario import Platoon
from symgap.symbolic import attempt
from symgap.symbolic.service_model import Model
from symgap.symbolic.symbols import Delta, lam, phi, q, r, s, t_m, u, z

# Above these orders, the recurrence in lower moments is the shorter formula.
_EXPLICIT_SERVICE_ORDER, _EXPLICIT_QUEUE_ORDER = 6, 4
# It stands for 1 − ρ.
_SLACK = Dummy()

_LONE = Topic.RENEWAL.transform("Atilde", r"\tilde{A}", "the service time with no lag", moments="a")
_WEIGHT = Topic.RENEWAL.term(
    "w", "w", "mean factor by which the lag raises the chance of a gap, behind an empty queue"
)
_INSPECTED = Topic.ATTEMPTS.term("theta", r"\theta", "mean number of gaps that a lone driver inspects")
_RETRIES = Topic.ATTEMPTS.term("nu", r"\nu", "mean number of retries, once the first attempt has failed")
_FOLLOWS = Topic.ATTEMPTS.term("eta", r"\eta", "probability that a queued driver follows at once")


def one_gap_values(model: Model) -> dict[Symbol, Expr] | None:
    """What q, u, Δ and λ stand for in the model, if it has one gap and one merging time."""
    gaps = {(gap, driver.merging_time) for driver in model.drivers for row in driver.gaps for gap in row}
    if len(gaps) > 1:
        return None
    gap, merging_time = gaps.pop()
    values = {q: model.q, lam: model.lam, Delta: merging_time, u: gap}
    if isinstance(model, BunchedModel):
        values |= {t_m: model.minimum_headway, phi: model.free_share}
    return values


class OneGap:
    """The one-gap model in the symbols q, u, Δ and λ, and on a bunched stream t_m and φ."""

    def __init__(self, target: Target, road: RoadKind, platoon: Platoon) -> None:
        self._target, self._road, self.inputs = target, road, Inputs()
        self.inputs.read(Model.one_gap(), platoon, [S.One], [[[(u, S.One)]] * 2])
        self.inputs.meanings |= {x: x for x in (u, Delta, t_m, phi)}
        self._rate, self._per_theta, inspected = q, S.One, _INSPECTED
        if road is RoadKind.BUNCHED:
            self._rate = self._define(FREE_RATE, road.stream.free_rate)  # type: ignore[attr-defined]
            self._per_theta, inspected = phi * exp(self._rate * t_m), _RETRIES
            self.inputs.meanings[self._rate] = self._rate
        self._theta = self._define(inspected, merged(exp(self._rate * u) / self._per_theta))
        self._eta = self._define(_FOLLOWS, exp(-self._rate * Delta))

    def _define(self, term: Term, value: Expr) -> Expr:
        symbol = term.symbol(commutative=True)
        self.inputs.parts[symbol] = Part(symbol, value, Label.of(term))
        return symbol

    def kernel(self, sheet: Sheet) -> Kernel:
        """Step 1.

        On a Poisson stream the source is a multiple of Ã, so a lone driver stands for all who find no queue.
        """
        general = Sheet()
        outcomes = TwoOutcomes(Attempts(general, self._road.stream), is_patient=True)
        blocks = outcomes.blocks(z) if self._target.needs_queue else None
        counting = (
            blocks.ending(True).xreplace({r: S.One})
            if blocks and self._target.quantity == "attempts"
            else None
        )
        unrolled = Expressions(
            self.inputs.meanings, {x: y for x, y in general.definitions.items() if x != self._rate}
        )
        service = sheet.define(SERVICE, lowest_terms(unrolled(outcomes.kernel)))
        if blocks is None:
            return renewal(service, service, attempt.merging(Delta))
        source = lowest_terms(unrolled(blocks.source * blocks.completion / blocks.empty) / (-s / lam))
        weight = lowest_terms(source.xreplace({s: S.Zero}))
        top, bottom = fraction(weight)
        named = sheet.define(_WEIGHT, Add(*map(merged, Add.make_args(expand_mul(top)))) / bottom)
        kernel = renewal(
            service, sheet.define(_LONE, lowest_terms(source / weight)), attempt.merging(Delta), 1 / named
        )
        if counting is None or blocks.unreduced is None:
            return kernel
        # The attempts depend on the factor that the lag gives a gap, which is w behind an empty queue.
        gain, *counts = (
            lowest_terms(unrolled(entry(*x)))
            for x in ((blocks.unreduced[0], 1), (counting, 1), (counting, 2))
        )
        return replace(
            kernel, ending=lambda _: column(*counts), unreduced=(row(gain, 1), row(1 - gain / named, 0))
        )

    def collected(self, program: Program) -> Program:
        """Step 2, for the moments that are parts, and for the value if it has nothing else."""
        value, order = program.value, self._target.order
        if self._target.statistic == "value":
            # On a bunched stream, q takes the place of t_m in the mean service time.
            mean = self._explicit(program, Symbol(f"{SERVICE.moments}_1"))
            if self._rate != q:
                mean = signed(factor(mean.xreplace({t_m: 1 / q - phi / self._rate})))
            value = _unfolded(program, value, _closed(program), S).xreplace(
                {Symbol(f"{SERVICE.moments}_1"): mean}
            )
        elif self._target.statistic == "heavy_traffic_limit":
            value = signed(factor(_unfolded(program, value, _closed(program), S)))
        elif _is_of_service(program) and 0 < order <= _EXPLICIT_SERVICE_ORDER:
            value = self._explicit(program, value)
        program = Program.of(program.parts, value, program.saturation)
        parts = (
            replace(part, definition=self._explicit(program, part.symbol))
            if 0 < _order(part) <= _EXPLICIT_SERVICE_ORDER
            else part
            for part in program.parts
        )
        # The new definitions may need the generators, which the old ones did not.
        return Program.of(
            {**self.inputs.parts, **{x.symbol: x for x in parts}}.values(), value, program.saturation
        )

    def _explicit(self, program: Program, value: Expr) -> Expr:
        generators = (self._theta, self._eta)
        return collected(_unfolded(program, value, self.inputs.parts, self._in_generators), generators)

    def _in_generators(self, expression: Expr) -> Expr:
        powers = {}
        for power in expression.atoms(exp):
            exponent = expand(power.exp / self._rate)
            of_gap, of_merging = exponent.coeff(u), exponent.coeff(Delta)
            rest = exp(self._rate * (exponent - of_gap * u - of_merging * Delta))
            powers[power] = (self._theta * self._per_theta) ** of_gap * self._eta**-of_merging * rest
        return expand(expression.xreplace(powers))


def _order(part: Part) -> int:
    """The order of a part that is a moment of a service time, and otherwise 0."""
    term = term_of(part)
    return (
        int(part.label.arguments[0])
        if part.label and term and term.topic is Topic.RENEWAL and term.indices
        else 0
    )


def _closed(program: Program) -> set[Expr]:
    """The parts that are never written out: the inputs, and those that describe the service times."""
    terms = {part: term_of(part) for part in program.parts}
    return {
        part.symbol
        for part, term in terms.items()
        if not term or term.topic is Topic.RENEWAL or (term is ARGUMENT and not is_short(part.definition, 7))
    }


def _is_of_service(program: Program) -> bool:
    return {part.symbol for part in program.parts if _order(part)}.issuperset(program.value.free_symbols)


def _unfolded(
    program: Program, value: Expr, kept: Collection[Expr], simplify: Callable[[Expr], Expr]
) -> Expr:
    """The value with all parts written out but those that are kept, simplified at each step."""
    values: dict[Expr, Expr] = {}
    for part in Program.of((x for x in program.parts if x.symbol not in kept), value).parts:
        values[part.symbol] = simplify(part.definition.xreplace(values))
    return simplify(value.xreplace(values))


def arranged(program: Program, order: int, *, by_saturation: bool = True) -> Program:
    """Step 3, for a statistic of this order. A transform, whose order is 0, is put in lowest terms instead.

    So is a statistic without `by_saturation`, which is shorter where no driver waits for a gap.
    """
    if program.saturation is None or order > _EXPLICIT_QUEUE_ORDER or _is_of_service(program):
        return program
    kept, saturation = _closed(program), program.saturation
    if not by_saturation:
        # The moments of a constant service time are its powers, which combine.
        kept -= {x.symbol for x in program.parts if _order(x) and x.definition.as_base_exp()[0].is_Symbol}
    (mean,) = (x.symbol for x in program.only(saturation).parts if _order(x) == 1)
    rule = {mean: (1 - _SLACK) * mean / _unfolded(program, saturation, kept, S)} if by_saturation else {}
    if order and by_saturation:
        flat = collected(
            _unfolded(program, program.value, kept, lambda x: expand(x.xreplace(rule))), (_SLACK,)
        )
    else:
        flat = signed(
            factor(_unfolded(program, program.value, kept, cancel if order else lambda x: x.xreplace(rule)))
        )
    return replace(program, value=flat.xreplace({_SLACK: 1 - saturation}))
