"""Witnesses from the solver, which works on the factored kernel and never forms the paper's sums."""

from functools import cache
from typing import Any

from sympy import Expr

from symgap import symbolic
from symgap.verification import notation as n
from symgap.verification.agreement import Trial
from symgap.verification.reading import Meanings
from symgap.verification.world import Kind


def capacities(trial: Trial) -> Meanings:
    return {
        n.C: lambda: trial.number(trial.case.solution.capacity),
        n.C_true: lambda: trial.number(trial.case.solution.capacity_full_reuse),
    }


def simulated_capacity(trial: Trial) -> Meanings:
    return {**capacities(trial), n.C_true: lambda: trial.number(trial.case.simulation.capacity)}


def queued_mean(trial: Trial) -> Any:
    """The paper's g. In an unstable queue, every driver ends up queued."""
    solution = trial.case.solution
    return trial.number(
        (solution.queued_service_time if solution.stable else solution.saturated_service_time).mean
    )


def boundary(trial: Trial) -> tuple[dict[Kind, Any], dict[Kind, Any]]:
    """f(0) and P(J) by type. Without a last attempt, the row that gathers all later ones is left out."""
    last = trial.case.scenario.attempts or trial.attempts + 1
    rows = {(row.attempt, row.gap, row.profile): row for row in trial.case.solution.boundary(last)}
    return (
        {kind: trial.number(row.empty) for kind, row in rows.items()},
        {kind: trial.number(row.probability) for kind, row in rows.items()},
    )


def type_probabilities(trial: Trial) -> Meanings:
    empty, probability = boundary(trial)
    chance, gap, q = (trial.parameters[letter] for letter in (n.p, n.u, n.q))

    def given_the_draws(*kind: Any) -> Any:
        return probability[kind] / chance(*kind) / chance(kind[2])

    return {
        n.P_type: lambda *kind: probability[kind],
        n.pi: given_the_draws,
        n.P: lambda *kind: given_the_draws(*kind) if kind[0] == 1 else trial.context.exp(-q * gap(*kind)),
        n.f: lambda i, k, r, z: {0: empty}[z][i, k, r],
    }


def service_times(trial: Trial) -> Meanings:
    """The solver's G̃(s) and P(J), and Theorem 1's kernel from the symbolic layer."""
    model = symbolic.from_scenario(trial.case.scenario)
    empty, probability = boundary(trial)
    given = {symbolic.empty_given_type(kind): empty[kind] / probability[kind] for kind in empty}

    @cache
    def kernel(*indices: Any) -> Expr:
        return symbolic.service_kernel(model, indices[:3], indices[3:])

    return {
        n.P_type: lambda *kind: probability[kind],
        n.G_behind: lambda *at: trial.reading.read(kernel(*at[:6]), {**given, n.s: at[6]}),
        n.G_all: lambda s: trial.number(trial.case.solution.service_time.transform(trial.exact(s))),
    }


def partial_pgfs(trial: Trial, z: Any) -> dict[Kind, Any]:
    """f(z), by solving system (3.8) in full for the solver's f(0)."""
    model, matrix = symbolic.from_scenario(trial.case.scenario), trial.context.matrix
    queued, first = (
        matrix([[trial.reading.read(entry, {n.z: z}) for entry in row] for row in entries.tolist()])
        for entries in (symbolic.arrival_matrix(model), symbolic.first_arrival_matrix(model))
    )
    empty = boundary(trial)[0]
    right = matrix([[empty[kind] for kind in model.types]]) * (trial.parameters[n.B](z) * first - queued)
    solved = trial.context.lu_solve((z * trial.context.eye(queued.rows) - queued).T, right.T)
    return dict(zip(model.types, solved, strict=True))


def queue_by_type(trial: Trial) -> Meanings:
    by_type = cache(lambda z: partial_pgfs(trial, z))
    return {**queue_lengths(trial), n.f: lambda i, k, r, z: by_type(z)[i, k, r]}


def queue_lengths(trial: Trial) -> Meanings:
    solution = trial.case.solution
    return {
        n.X: lambda z: trial.number(solution.queue_at_departure.transform(trial.exact(z))),
        n.X_arbitrary: lambda z: trial.number(solution.queue_at_arbitrary_time.transform(trial.exact(z))),
    }


def simulated_time_average(trial: Trial) -> Meanings:
    sample = trial.case.simulation.queue_at_arbitrary_time
    return {**queue_lengths(trial), n.X_arbitrary: lambda z: trial.number(sample.transform(trial.exact(z)))}
