"""The paper's formulas as sympy expressions. Rates are per second, and vectors are rows.

>>> from symgap.symbolic import Delta, Model, lam, q, s, service_transform, u, y, z
>>> first = service_transform(Model.one_gap(), (1, 1, 1))
>>> first.subs({q: 1, u: 5, Delta: 4, y: 2}).subs(s, lam * (1 - z))
exp(-3)*exp(-4*lam*(1 - z))
"""

from symgap.symbolic.balance import (
    arrival_matrix,
    balance_equations,
    first_arrival_matrix,
    first_attempt_equations,
    first_attempt_probability,
    partial_pgf,
    type_probability,
)
from symgap.symbolic.calculus import value_at
from symgap.symbolic.scenario_model import from_scenario
from symgap.symbolic.service import (
    empty_given_type,
    first_service_matrix,
    first_service_transform,
    saturated_service_moment,
    service_kernel,
    service_matrix,
    service_moment,
    service_transform,
)
from symgap.symbolic.service_model import Model
from symgap.symbolic.symbols import Delta, lam, parameter, q, s, u, y, z

__all__ = [
    "Delta",
    "Model",
    "arrival_matrix",
    "balance_equations",
    "empty_given_type",
    "first_arrival_matrix",
    "first_attempt_equations",
    "first_attempt_probability",
    "first_service_matrix",
    "first_service_transform",
    "from_scenario",
    "lam",
    "parameter",
    "partial_pgf",
    "q",
    "s",
    "saturated_service_moment",
    "service_kernel",
    "service_matrix",
    "service_moment",
    "service_transform",
    "type_probability",
    "u",
    "value_at",
    "y",
    "z",
]
