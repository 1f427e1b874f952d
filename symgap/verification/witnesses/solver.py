"""Witnesses from the solver, which works on the factored kernel and never forms the paper's sums."""

from functools import cache
from typing import Any

from sympy import Expr

from symgap import symbolic
from symgap.symbolic.service import Kind
from symgap.verification.notation import letters as n
from symgap.verification.notation.evaluation import Meanings
from symgap.verification.numerical.agreement import NumericModel

BOTH_CAPACITIES = "The solver's capacities: C in the paper's model, and C_true without Assumption 1."


def capacities(numbers: NumericModel) -> Meanings:
    return {
        n.C: lambda: numbers.number(numbers.case.solution.capacity),
        n.C_true: lambda: numbers.number(numbers.case.solution.capacity_full_reuse),
    }


def simulated_capacity(numbers: NumericModel) -> Meanings:
    return {**capacities(numbers), n.C_true: lambda: numbers.number(numbers.case.simulation.capacity)}


def queued_mean(numbers: NumericModel) -> Any:
    """The paper's g. In an unstable queue, every driver ends up queued."""
    solution = numbers.case.solution
    return numbers.number(
        (solution.queued_service_time if solution.stable else solution.saturated_service_time).mean
    )


def boundary(numbers: NumericModel) -> tuple[dict[Kind, Any], dict[Kind, Any]]:
    """f(0) and P(J) by type. Without a last attempt, the row that gathers all later ones is left out."""
    last = numbers.case.scenario.attempts or numbers.attempts + 1
    rows = {(row.attempt, row.gap, row.profile): row for row in numbers.case.solution.boundary(last)}
    return (
        {kind: numbers.number(row.empty) for kind, row in rows.items()},
        {kind: numbers.number(row.probability) for kind, row in rows.items()},
    )


def type_probabilities(numbers: NumericModel) -> Meanings:
    empty, probability = boundary(numbers)
    chance, gap, q = (numbers.parameters[letter] for letter in (n.p, n.u, n.q))

    def given_the_draws(*kind: Any) -> Any:
        return probability[kind] / chance(*kind) / chance(kind[2])

    return {
        n.P_type: lambda *kind: probability[kind],
        n.pi: given_the_draws,
        n.P: lambda *kind: given_the_draws(*kind) if kind[0] == 1 else numbers.context.exp(-q * gap(*kind)),
        n.f: lambda i, k, r, z: {0: empty}[z][i, k, r],
    }


def service_times(numbers: NumericModel) -> Meanings:
    """The solver's G̃(s) and P(J), and Theorem 1's kernel from the symbolic layer."""
    model = symbolic.from_scenario(numbers.case.scenario)
    empty, probability = boundary(numbers)
    given = {symbolic.empty_given_type(kind): empty[kind] / probability[kind] for kind in empty}

    @cache
    def kernel(*indices: Any) -> Expr:
        return symbolic.service_kernel(model, indices[:3], indices[3:])

    return {
        n.P_type: lambda *kind: probability[kind],
        n.G_behind: lambda *at: numbers.evaluator.evaluate(kernel(*at[:6]), {**given, n.s: at[6]}),
        n.G_all: lambda s: numbers.number(numbers.case.solution.service_time.transform(numbers.exact(s))),
    }


def partial_pgfs(numbers: NumericModel, z: Any) -> dict[Kind, Any]:
    """f(z), by solving system (3.8) in full for the solver's f(0)."""
    model, matrix = symbolic.from_scenario(numbers.case.scenario), numbers.context.matrix
    queued, first = (
        matrix([[numbers.evaluator.evaluate(entry, {n.z: z}) for entry in row] for row in entries.tolist()])
        for entries in (symbolic.arrival_matrix(model), symbolic.first_arrival_matrix(model))
    )
    empty = boundary(numbers)[0]
    right = matrix([[empty[kind] for kind in model.types]]) * (numbers.parameters[n.B](z) * first - queued)
    solved = numbers.context.lu_solve((z * numbers.context.eye(queued.rows) - queued).T, right.T)
    return dict(zip(model.types, solved, strict=True))


def queue_by_type(numbers: NumericModel) -> Meanings:
    by_type = cache(lambda z: partial_pgfs(numbers, z))
    return {**queue_lengths(numbers), n.f: lambda i, k, r, z: by_type(z)[i, k, r]}


def queue_lengths(numbers: NumericModel) -> Meanings:
    solution = numbers.case.solution
    return {
        n.X: lambda z: numbers.number(solution.queue_at_departure.transform(numbers.exact(z))),
        n.X_arbitrary: lambda z: numbers.number(solution.queue_at_arbitrary_time.transform(numbers.exact(z))),
    }


def simulated_time_average(numbers: NumericModel) -> Meanings:
    sample = numbers.case.simulation.queue_at_arbitrary_time
    return {
        **queue_lengths(numbers),
        n.X_arbitrary: lambda z: numbers.number(sample.transform(numbers.exact(z))),
    }
