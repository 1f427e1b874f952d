"""What a check can find."""

from collections.abc import Iterable
from enum import StrEnum


class Verdict(StrEnum):
    """The outcome of checking a formula or a statement.

    `proved`: the difference reduces to zero symbolically. `confirmed`: it holds in every numerical
    case tried. `refuted`: there is a counterexample. `undecided`: none of these could be shown, which
    is never a pass. An equation in a file may also be a `definition`, which says nothing to check.

    >>> Verdict.CONFIRMED.holds, Verdict.UNDECIDED.holds
    (True, False)
    """

    PROVED = "proved"
    CONFIRMED = "confirmed"
    REFUTED = "refuted"
    UNDECIDED = "undecided"
    DEFINITION = "definition"

    @property
    def holds(self) -> bool:
        """Whether the claim was proved or confirmed."""
        return self in (Verdict.PROVED, Verdict.CONFIRMED)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on several statements that must all hold."""
    order = (Verdict.REFUTED, Verdict.UNDECIDED, Verdict.CONFIRMED, Verdict.PROVED, Verdict.DEFINITION)
    return min(verdicts, key=order.index, default=Verdict.UNDECIDED)
