"""What several claims have in common: the paper's shorthand, and the sizes at which proofs are done."""

from symgap.notation.paper import (
    Delta,
    check,
    equation,
    f,
    f_bar,
    hat,
    i,
    j,
    k,
    l,
    maximum,
    p,
    pi,
    pi_bar,
    r,
    r0,
    t,
    u,
    u_bar,
    v,
)
from symgap.verification.proof.model import Size

LAG = equation(u_bar(i, k, r), u(i, k, r) - Delta(r))
EMPTY_GIVEN_TYPE = equation(f_bar(i, k, r), f(i, k, r, 0) / (pi(i, k, r) * p(i, k, r) * p(r)))
WEIGHTED_PI = equation(pi_bar(i, k, r), pi(i, k, r) * p(i, k, r) * p(r))
SHORTFALL = equation(v(i, l, r0, j, k, r), u(j, k, r) - u(i, l, r0) + Delta(r0))
POSITIVE_PART = equation(hat(t), maximum(t, 0))
NEGATIVE_PART = equation(check(t), maximum(-t, 0))

EVERY_INDEX = "All indices in their ranges"
NO_DRIVER_DROPPED = "the N attempts suffice for every driver (see attempts-suffice)"

# The sizes at which proofs are done. A product over the attempts from 2 to j − 1 needs three to show at all.
SMALL, MEDIUM, LONG = Size(2, 2, 2), Size(3, 2, 2), Size(4, 2, 2)
