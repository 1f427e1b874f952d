"""Witnesses from the solver, which works on the factored kernel and never forms the paper's sums."""

from functools import cache
from typing import Any

from flint import arb, arb_mat
from sympy import Expr

from symgap import symbolic
from symgap.algebra.evaluation import Meanings
from symgap.notation import paper as n
from symgap.symbolic.service import Kind
from symgap.verification.evaluators import BallEvaluator, fraction
from symgap.verification.numerical.model import NumericModel

BOTH_CAPACITIES = "The solver's capacities: C in the paper's model, and C_true without Assumption 1."


def capacities(model: NumericModel) -> Meanings:
    """The solver's capacities: C in the paper's model, and C_true without Assumption 1."""
    case = model.case
    return {n.C: lambda: case.solution.capacity, n.C_true: lambda: case.solution.capacity_full_reuse}


def simulated_capacity(model: NumericModel) -> Meanings:
    """The solver's C, and C_true from a simulation."""
    return {**capacities(model), n.C_true: lambda: model.case.simulation.capacity}


def queued_mean(model: NumericModel) -> Meanings:
    """The paper's g, the mean service time of a queued driver. In an unstable queue every driver is one."""
    solution = model.case.solution
    return {n.g: (solution.queued_service_time if solution.stable else solution.saturated_service_time).mean}


def _boundary(model: NumericModel) -> tuple[dict[Kind, Any], dict[Kind, Any]]:
    """f(0) and P(J) by type. Without a last attempt, the row that gathers all later ones lies beyond N."""
    last = model.case.scenario.attempts or model.sizes[n.N] + 1
    rows = {(row.attempt, row.gap, row.profile): row for row in model.case.solution.boundary(last)}
    return (
        {kind: model.number(row.empty) for kind, row in rows.items()},
        {kind: model.number(row.probability) for kind, row in rows.items()},
    )


def type_probabilities(model: NumericModel) -> Meanings:
    """The meanings of Lemma 2's letters, from the solver's f(0) and probabilities of the types."""
    empty, probability = _boundary(model)
    chance, gap, q = (model.parameters[letter] for letter in (n.p, n.u, n.q))

    def given_the_draws(*kind: Any) -> Any:
        return probability[kind] / chance(*kind) / chance(kind[2])

    return {
        n.P_type: lambda *kind: probability[kind],
        n.pi: given_the_draws,
        n.P: lambda *kind: given_the_draws(*kind) if kind[0] == 1 else arb(-q * gap(*kind)).exp(),
        n.f: lambda i, k, r, z: {0: empty}[z][i, k, r],
    }


def service_times(model: NumericModel) -> Meanings:
    """The solver's G̃(s) and P(J), and Theorem 1's kernel from the symbolic layer."""
    formulas = symbolic.from_scenario(model.case.scenario)
    empty, probability = _boundary(model)
    evaluator = BallEvaluator({symbolic.empty_given_type(x): empty[x] / probability[x] for x in empty})
    return {
        n.P_type: lambda *kind: probability[kind],
        n.G_behind: lambda *at: evaluator(_kernel(formulas, at[:3], at[3:6]), {n.s: at[6]}),
        n.G_all: lambda s: model.case.solution.service_time.transform(fraction(s)),
    }


@cache
def _kernel(formulas: symbolic.Model, before: Kind, kind: Kind) -> Expr:
    return symbolic.service_kernel(formulas, before, kind)


@cache
def _arrival_matrices(formulas: symbolic.Model) -> list[Any]:
    return [matrix(formulas).tolist() for matrix in (symbolic.arrival_matrix, symbolic.first_arrival_matrix)]


def queue_by_type(model: NumericModel) -> Meanings:
    """The solver's X(z), and the f(z) that solve the whole of system (3.8) for the solver's f(0)."""
    formulas, empty = symbolic.from_scenario(model.case.scenario), _boundary(model)[0]
    types = formulas.types

    @cache
    def partial_pgfs(z: Any) -> dict[Kind, Any]:
        queued, first = (
            arb_mat([[BallEvaluator({n.z: z})(entry, {}) for entry in row] for row in rows])
            for rows in _arrival_matrices(formulas)
        )
        left = arb_mat([[z * int(a == b) for a in types] for b in types]) - queued
        right = arb_mat([[empty[kind] for kind in types]]) * (first * model.parameters[n.B](z) - queued)
        return dict(zip(types, left.transpose().solve(right.transpose()).entries(), strict=True))

    return {**queue_lengths(model), n.f: lambda i, k, r, z: partial_pgfs(z)[i, k, r]}


def queue_lengths(model: NumericModel) -> Meanings:
    """The solver's generating functions of the queue length, at a departure and at an arbitrary time."""
    solution = model.case.solution
    return {
        n.X: lambda z: solution.queue_at_departure.transform(fraction(z)),
        n.X_arbitrary: lambda z: solution.queue_at_arbitrary_time.transform(fraction(z)),
    }


def simulated_time_average(model: NumericModel) -> Meanings:
    """The solver's X(z), and X_arb(z) as a time average in a simulation."""
    sample = model.case.simulation.queue_at_arbitrary_time
    return {**queue_lengths(model), n.X_arbitrary: lambda z: sample.transform(fraction(z))}
