"""What a check can find."""

from enum import StrEnum


class Verdict(StrEnum):
    """The outcome of checking a formula or a statement.

    `proved`: the difference reduces to zero symbolically. `confirmed`: it holds in every numerical
    case tried. `refuted`: there is a counterexample. `undecided`: none of these could be shown, which
    is never a pass.

    >>> Verdict.CONFIRMED.holds, Verdict.UNDECIDED.holds
    (True, False)
    """

    PROVED = "proved"
    CONFIRMED = "confirmed"
    REFUTED = "refuted"
    UNDECIDED = "undecided"

    @property
    def holds(self) -> bool:
        """Whether the claim was proved or confirmed."""
        return self in (Verdict.PROVED, Verdict.CONFIRMED)
