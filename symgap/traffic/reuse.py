"""The rule for the lag: what a driver leaves when his gap u fits inside the lag y that he was given.

Either he *forgets* the rest and leaves u − Δ, as if he had found no lag, or he *passes it on* and leaves
y − Δ. The first is the paper's Assumption 1. The second is what happens on a road, and it is the part W
of the transforms A = UV + W in `queueing.protocols`. derivations/full_reuse.md has the mathematics.

The lags are cut into *cells*, within each of which the same gaps fit. If lags are passed on, the cuts
include those that merging times lead to, so that each cell moves into a single other one.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from heapq import heappop, heappush
from typing import NamedTuple

from symgap import limits
from symgap.errors import LimitError
from symgap.symbolic.attempt import lag_left

ReuseRule = Callable[[Fraction], bool]
"""From a critical gap that fits inside a lag, to whether its drivers pass on the rest."""


def limited_reuse(gap: Fraction) -> bool:
    """The paper's Assumption 1: nobody passes on what he does not need."""
    return False


def full_reuse(gap: Fraction) -> bool:
    """The road: the next driver can use all that is left."""
    return True


RULES: dict[str, ReuseRule] = {"limited": limited_reuse, "full": full_reuse}
"""The rules, by their value of the key `model.reuse`."""


class Move(NamedTuple):
    """The drivers with one merging time who pass on the lags of one cell."""

    cell: int
    target: int
    merging_time: Fraction
    weight: Fraction


class Cells:
    """The cells of the lags from 0 to `top`. Each holds its upper end, and the first one holds 0 too.

    `short` has the gap, the merging time and the probability of each first gap below `top`. A pass upward
    through the cells collects the gaps that fit, and makes a move for each of their merging times. A move
    leads to a lower cell, so the longest chain of moves from there is already known.
    """

    def __init__(
        self, short: Sequence[tuple[Fraction, Fraction, Fraction]], top: Fraction, rule: ReuseRule
    ) -> None:
        self.forgetful = {gap for gap, _, _ in short if not rule(gap)}
        passing = sorted(entry for entry in short if entry[0] not in self.forgetful)
        least_gaps = {time: gap for gap, time, _ in reversed(passing)}
        self.uppers = [*_cuts({gap for gap, _, _ in short}, least_gaps, top), top]
        self.lowers = [Fraction(0), *self.uppers[:-1]]

        self.moves: list[Move] = []
        fitting: dict[Fraction, Fraction] = {}
        depths = [0] * len(self.uppers)
        for cell, (lower, upper) in enumerate(zip(self.lowers, self.uppers, strict=True)):
            while passing and passing[0][0] <= lower:
                _, time, weight = passing.pop(0)
                fitting[time] = fitting.get(time, 0) + weight
            for time, weight in fitting.items():
                self.moves.append(Move(cell, target := self.of(lag_left(upper, time)), time, weight))
                depths[cell] = max(depths[cell], depths[target] + 1)
        self.depth = max(depths)
        """The most drivers in a row who can pass on a lag."""

    def __len__(self) -> int:
        return len(self.uppers)

    def of(self, lag: Fraction) -> int:
        """The cell that holds a lag."""
        return bisect_left(self.uppers, lag, hi=len(self.uppers) - 1)

    @property
    def shape(self) -> object:
        """All that is not a real number."""
        return len(self), len(self.forgetful), tuple(move[:2] for move in self.moves)


def _cuts(gaps: set[Fraction], least_gaps: dict[Fraction, Fraction], top: Fraction) -> list[Fraction]:
    """The gaps, and each lag below `top` that a driver can pass on as an earlier cut.

    From each cut, in rising order, a merging time Δ leads to the cut Δ higher, provided that some gap of
    the drivers with that Δ fits there. `least_gaps` has the least such gap for each Δ.
    """
    cuts: list[Fraction] = []
    pending = sorted(gaps)
    while pending:
        cut = heappop(pending)
        if not cuts or cut > cuts[-1]:
            cuts.append(cut)
            for time, least_gap in least_gaps.items():
                if least_gap < (source := cut - lag_left(0, time)) < top:
                    heappush(pending, source)
        if least_gaps and len(cuts) >= limits.CELLS:
            raise LimitError(
                f"with full reuse, the first gaps and the sums of merging times cut the lags in more than "
                f"{limits.CELLS:,} places: round them to a tenth of a second, so that more cuts coincide"
            )
    return cuts
