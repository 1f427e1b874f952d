"""What several claims have in common: the paper's shorthand, and the regions in which proofs are done."""

from symgap.verification.notation import (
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
from symgap.verification.world import Region

LAG = equation(u_bar(i, k, r), u(i, k, r) - Delta(r))
EMPTY_GIVEN_TYPE = equation(f_bar(i, k, r), f(i, k, r, 0) / (pi(i, k, r) * p(i, k, r) * p(r)))
WEIGHTED_PI = equation(pi_bar(i, k, r), pi(i, k, r) * p(i, k, r) * p(r))
SHORTFALL = equation(v(i, l, r0, j, k, r), u(j, k, r) - u(i, l, r0) + Delta(r0))
POSITIVE_PART = equation(hat(t), maximum(t, 0))
NEGATIVE_PART = equation(check(t), maximum(-t, 0))

EVERY_INDEX = "All indices in their ranges"
NO_DRIVER_DROPPED = "the N attempts suffice for every driver (see attempts-suffice)"

# Merging times are 4 and 5. Where no max is involved, the values only serve a counterexample.
ANY_MODEL = (Region(1, [["5"]], generic=True),)
SMALL = Region(2, [["5", "6"], ["8", "9"]])
LONG = Region(4, [["5", "6"], ["8", "9"]])
# The lag y against the first gaps: the two profiles have theirs in opposite orders.
EVERY_CASE_OF_A_LAG = tuple(
    Region(3, [["6", "8"], ["8", "6"]], lag, case)
    for lag, case in [
        ("3", "y below both first gaps"),
        ("7", "y between them, in either order"),
        ("9", "y above both"),
    ]
)
CONDITION_MET = Region(2, [["5", "6"], ["8", "9"]], case="(4.15) met")
CONDITION_FAILS = Region(
    3, [["5", "6.5"], ["10.5", "13"]], case="lags below, between and above the first gaps"
)
