"""The service kernel as a queue needs it, reduced to size 2 or 1.

Under (4.15), Lemma 1 is U(y)·V with U(y) = (exp(qy), exp(−sy)), so A = UV and K = VU is 2 × 2.
derivations/rank_two.md shows this. On a bunched stream, the rate of its free vehicles stands for q.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sympy import Expr, ImmutableMatrix, Rational, S, exp, factor

from symgap.formulas import vocabulary
from symgap.formulas.derivation.attempts import (
    DISCOUNT,
    UNWEIGHTED,
    AttemptFactors,
    Attempts,
    LagWeight,
    gap,
    require_shape,
)
from symgap.formulas.derivation.collecting import lowest_terms
from symgap.formulas.derivation.queue import SmallKernel, determinant
from symgap.formulas.derivation.taylor import TimeSeries, ValuesAt
from symgap.formulas.derivation.workspace import Workspace, entry
from symgap.formulas.enclosure import vanishes
from symgap.formulas.program import xi
from symgap.formulas.vocabulary import Name
from symgap.symbolic import attempt
from symgap.symbolic.calculus import by_exponent
from symgap.symbolic.service_model import Model
from symgap.symbolic.symbols import s, y, z

_EMPTY_MEANS = Name("fhat", "row f(0) U(lam), before normalising")
_BOUNDARY = Name("chat", "boundary vector x(0), before normalising")
_SOURCE = Name("Dhat", "right-hand side of (3.8), before normalising")


@dataclass
class _Completion:
    """The rows of V, applied to functions of the lag. `at` fixes their s, and `mark` then tells its value."""

    work: Workspace
    factors: AttemptFactors
    profiles: Sequence[Attempts]
    at: Callable[[Expr], Expr] | None = None
    mark: str = ""

    def column(self, weight: LagWeight, name: Name, *place: int) -> ImmutableMatrix:
        at = self.at or (lambda expression: expression)
        passage, rows = self.work.name(self.factors.passage, vocabulary.PASSAGE), [S.Zero, S.Zero]
        for each in self.profiles:
            later = at(passage) * each.retried(weight, self.at, self.mark)
            merging = each.driver.share * at(attempt.merging(each.driver.merging_time))
            rows[0] += merging * (each.accepted(1, weight) - at(each.first_gap) * later)
            rows[1] += merging * later
        # With no weight at s = 0, the first row of V is the difference of two laws, and the second is a law.
        is_mass = weight in (UNWEIGHTED, DISCOUNT) and self.mark != "e"
        return ImmutableMatrix(
            [
                self.work.name(x, entry(name, k + 1, *place), S(k) if is_mass else None)
                for k, x in enumerate(rows)
            ]
        )


def small_kernel(
    times: TimeSeries, model: Model, factors: AttemptFactors, profiles: Sequence[Attempts]
) -> SmallKernel:
    """The kernel of a scenario that meets (4.15), with a major flow above 0."""
    work, at_rate = times.work, ValuesAt(times.work, model.lam, "lam").value
    free = _Completion(work, factors, profiles)
    gain, discount = (free.column(w, vocabulary.KERNEL, k) for k, w in enumerate((factors.gain, DISCOUNT), 1))
    matrix, completion = gain.row_join(discount), free.column(UNWEIGHTED, vocabulary.COMPLETION)
    settled, emptied = (
        gain.applyfunc(at).row_join(_Completion(work, factors, profiles, at, mark).column(DISCOUNT, name, 2))
        for at, mark, name in ((times.value, "sat", vocabulary.SETTLED), (at_rate, "e", vocabulary.EMPTIED))
    )
    to_source, at_lam = _to_source(factors, model.lam), matrix.applyfunc(at_rate)
    ratio = _ratio_of_rows(factors)
    if _is_zero(work, model, matrix[0, 1] - ratio * matrix[1, 1], completion[0] - ratio * completion[1]):
        basis = ImmutableMatrix([ratio, 1])
        return SmallKernel(
            kernel=work.name_entries(matrix[1, :] * basis, vocabulary.KERNEL),
            completion=completion[1, :],
            settled=settled[1, :] * basis,
            behind_empty=emptied[1, :] * basis,
            source=work.name_entries(at_lam[1, :] * to_source * basis, _SOURCE),
            empty=at_rate(completion[1]),
        )
    s_xi = work.define(model.lam * (1 - model.platoon_pgf.xreplace({z: xi})), Name("s", "s at z = xi", (xi,)))
    at_root = ValuesAt(work, s_xi, "xi").value
    (k11, k12), (k21, k22) = matrix.applyfunc(at_root).tolist()
    # x(z) has no pole at the root, so there the source is orthogonal to the null vector. In the unknowns
    # f(0)·U(λ) this condition stays regular where the root passes through 0. And k21 is never 0.
    first, second = to_source.xreplace({s: s_xi}) * ImmutableMatrix([xi - k22, k21])
    means = work.name_entries(ImmutableMatrix([[second, -first]]), _EMPTY_MEANS)
    boundary = _boundary(work, means, at_lam)
    return SmallKernel(
        kernel=matrix,
        completion=completion,
        settled=settled,
        behind_empty=ImmutableMatrix([[means[0], boundary.dot(emptied[:, 1])]]),
        source=work.name_entries(means * to_source, _SOURCE),
        empty=boundary.dot(completion.applyfunc(at_rate)),
        root_equation=(xi - k11) * (xi - k22) - k12 * k21,
    )


def _boundary(work: Workspace, means: ImmutableMatrix, kernel: ImmutableMatrix) -> ImmutableMatrix:
    """x(0), from x(0)·K(λ) = f(0)·U(λ).

    K(λ) is nearly singular when the root is small. Substituting back, unlike Cramer's rule, keeps
    the rounding error in the direction that V takes to 0.
    """
    divisor = work.define(determinant(kernel), Name("d", "determinant of K(lam), which is 0 where xi is"))
    work.idle_divisors.add(divisor)
    first = work.name((means[0] * kernel[3] - means[1] * kernel[2]) / divisor, entry(_BOUNDARY, 1))
    return ImmutableMatrix(
        [[first, work.name((means[0] - first * kernel[0]) / kernel[2], entry(_BOUNDARY, 2))]]
    )


def _to_source(factors: AttemptFactors, lam: Expr) -> ImmutableMatrix:
    """The matrix that takes f(0)·U(λ) to the source, from Theorem 1. The terms in exp(−sy) cancel."""
    success, failure = attempt.exceptional_attempt(factors.stream, lam, gap, y, gap - y)
    gain = success / factors.first_success
    pairs = [
        (gain, exp(factors.growth * y)),
        (failure / factors.passage + gain * factors.first_gap, exp(-s * y)),
    ]
    rates, columns = (factors.growth, -lam), []
    for exceptional, queued in pairs:
        terms = by_exponent((1 - s / lam) * exceptional - queued, y)
        terms = {rate: c for rate, term in terms.items() if (c := lowest_terms(term)) != 0}
        require_shape(
            terms.keys() <= {*rates} and not any(c.has(gap) for c in terms.values()),
            "a driver who finds no queue does not have the two outcomes of one who has queued",
        )
        columns.append([terms.get(rate, S.Zero) for rate in rates])
    return ImmutableMatrix(columns).T


def _ratio_of_rows(factors: AttemptFactors) -> Expr:
    """The first row of V over the second, if no driver's gaps change from one attempt to the next."""
    return factor(
        (1 / factors.passage - factors.retry_start) * lowest_terms(factors.first_gap / factors.retry_gap)
    )


def _is_zero(work: Workspace, model: Model, *expressions: Expr) -> bool:
    """Whether they are 0 for all values of the free parameters, which makes the root 0 too."""
    # They are analytic, so a point that bears no relation to the scenario stands for all points.
    symbols = [s, *(symbol for symbol in model.point if symbol not in work.definitions)]
    point = {symbol: Rational(104729 + 7919 * k * k, 1299709) for k, symbol in enumerate(symbols)}
    definitions = {part: work.definitions[part] for part in work.needed(expressions)}
    return all(vanishes(expression, definitions, point) for expression in expressions)
