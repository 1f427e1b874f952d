"""The names in derived formulas. Each stem has one meaning, in the general and the explicit forms alike.

A name is a stem, a mark and indices. `F_3_1` is the transform F(s) of attempt 3 and profile 1. `F2_3_1`
is its second moment, `F0_3_1` its value at s = 0, and `Flam_3_1` its value at s = λ.
"""

from dataclasses import dataclass, replace
from typing import Self


@dataclass(frozen=True)
class Name:
    """What a quantity is called, and what it is. The meaning has a slot, {0}, {1}, …, for each index."""

    stem: str
    meaning: str
    indices: tuple[object, ...] = ()

    def __call__(self, *indices: object) -> Self:
        """The name of the quantity with these indices."""
        return replace(self, meaning=self.meaning.format(*indices), indices=indices)

    def __str__(self) -> str:
        return "_".join(map(str, [self.stem, *self.indices]))

    def at(self, mark: object, point: str) -> Self:
        """The name of this function's value at a point."""
        return replace(self, stem=f"{self.stem}{mark}", meaning=f"{self.meaning}, at {point}")

    def derivative(self, order: object, variable: str = "-s", point: str = "s = 0") -> Self:
        """The name of a derivative at a point. Those of a transform in −s, at s = 0, are its moments."""
        mark = f"z{order}" if variable == "z" else order
        if order == 0:
            return self.at(0 if variable == "-s" else mark, point)
        if variable == "-s" and point == "s = 0" and "transform of" in self.meaning:
            meaning = self.meaning.replace("transform of", f"moment {order} of")
        else:
            meaning = f"derivative {order} in {variable}, at {point}, of the {self.meaning}"
        return replace(self, stem=f"{self.stem}{mark}", meaning=meaning)


# The parameters.
MAJOR_FLOW = Name("q", "major flow")
MINIMUM_HEADWAY = Name("t_m", "minimum headway")
FREE_SHARE = Name("phi", "share of the major vehicles that are not bunched")
FREE_RATE = Name("gam", "rate of the major vehicles that are not bunched, outside minimum headways")
PLATOON_RATE = Name("lam", "arrival rate of platoons")
SHARE = Name("p", "share of profile {0}")
MERGING_TIME = Name("Delta", "merging time of profile {0}")
IMPATIENCE = Name("alpha", "impatience of profile {0}")
GAP = Name("u", "critical gap {1} at attempt {0} of profile {2}")
GAP_PROBABILITY = Name("p", "probability of gap {1} at attempt {0} of profile {2}")

# A driver's attempts.
PASSAGE = Name("h", "transform of the time from the end of a lag to the next major vehicle")
FAILURE = Name("F", "transform of the duration of attempt {0} of profile {1}, on failure")
REACH = Name("tau", "transform of the time from the first retry to attempt {0} of profile {1}")
ACCEPTED_GAP = Name("T", "transform of the gap that attempt {0} of profile {1} accepts, with no lag")
RETRIES = Name("nu", "mean number of retries of profile {0}, once its first attempt has failed")
FAILED_RETRIES = Name("H", "transform of the time that profile {0} spends on failed retries")

# A queue that never empties.
GAIN = "mean factor by which the lag raises the chance of a gap,"
LAG = Name("L", "transform of the lag, in a saturated queue")
AT_ONCE = Name("A", "probability that profile {0} accepts its first gap, in a saturated queue")
SCANNING = Name("mu", "transform of the time for which profile {0} looks for a gap, in a saturated queue")

# The queue.
SATURATION = Name("rho", "saturation")
EMPTY = Name("P", "probability that a departure leaves no queue", (0,))
ARGUMENT = Name("s", "argument of the transforms")
KERNEL = Name("K", "kernel V U")
SETTLED = Name("Ksat", "product V(0) U(s)")
EMPTIED = Name("Ke", "product V(lam) U(s)")
COMPLETION = Name("v", "transform of the rest of a service, by outcome")
LENGTH_SYSTEM = Name("Y", "matrix of system (3.8)")
LENGTH = Name("x", "generating function of the queue at a departure, by outcome")
SOJOURN_SYSTEM = Name("Z", "matrix of the system for sigma")
LEADER = Name("sigma", "transform of the sojourn of a platoon's leader, by outcome and per vehicle")
FOLLOWERS = Name("Q", "sum of P(B >= m) K^(m - 2) over the followers m of a platoon")
