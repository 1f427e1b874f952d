"""The claims, in the paper's order. This is the one place where its formulas are typed as printed."""

from symgap.verification.catalogue import (
    assumption_1,
    capacity,
    example_1,
    example_2,
    in_practice,
    lemma_1,
    lemma_2,
    queue,
    remark_3,
    theorem_1,
    truncation,
)
from symgap.verification.claim import Claim

CATALOGUE: tuple[Claim, ...] = tuple(
    claim
    for part in (
        queue,
        capacity,
        theorem_1,
        lemma_1,
        lemma_2,
        truncation,
        assumption_1,
        remark_3,
        example_1,
        example_2,
        in_practice,
    )
    for claim in part.CLAIMS
)
"""Every claim of the paper that `verify` checks."""
