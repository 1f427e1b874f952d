"""The critical gaps of one profile, drawn from its list or from its law."""

from abc import ABC, abstractmethod
from fractions import Fraction

import numpy as np

from symgap.scenario import GapLaw, Profile
from symgap.simulation.estimate import Floats, Integers
from symgap.simulation.traffic import Traffic

# The attempts that the rough count of a driver's attempts follows one by one.
_HORIZON = 10_000
# If the ends keep less of a law than this, too many of the family's own draws would be thrown away.
_LEAST_KEPT = 0.2
# The edges of a staircase, as parts of the way from the mode to an end.
_STAIRS = np.append(2 ** (-np.arange(200) / 4), 0)


class CutLaw:
    """A cut law draws from a `GapLaw`, conditioned on its ends. It does so exactly, by rejection.

    As a rule it draws from the whole family, and keeps what falls between the ends. Where that is little, it
    draws points under a staircase that lies above the density, and keeps those under the density. Every
    family has a single mode, so each stair is as high as the density at its edge nearer to that. Each is
    2^(1/4) times as far from the mode as the one before, so at least 84% of the points are kept.

    The stairs' `centres` and `shares` are also a rough list of the law, for sizing the run.
    """

    def __init__(self, law: GapLaw, merging_time: Fraction, random: np.random.Generator) -> None:
        self._family, self._mass, self._random = law.uncut(merging_time), law.mass(merging_time), random
        self._low, self._high = map(float, law.ends(merging_time))
        mode = self._mode()
        edges = np.concatenate(
            [mode + (self._low - mode) * _STAIRS, mode + (self._high - mode) * _STAIRS[::-1]]
        )
        self._starts, self._widths = edges[:-1], np.diff(edges)
        self._log_heights = np.maximum(self._log_density(edges[:-1]), self._log_density(edges[1:]))
        # Ends that are one and the same double leave no width at all.
        areas = np.exp(self._log_heights - self._log_heights.max()) * (self._widths + 1e-300)
        self.centres, self.shares = self._starts + self._widths / 2, areas / areas.sum()

    def _log_density(self, gaps: Floats) -> Floats:
        return np.asarray(self._family.log_density(gaps, np.log))

    def _mode(self) -> float:
        """The highest point between the ends, from ever finer grids round the highest so far."""
        low, high = self._low, self._high
        for _ in range(12):
            grid = np.linspace(low, high, 65)
            top = int(self._log_density(grid).argmax())
            low, high = grid[max(top - 1, 0)], grid[min(top + 1, 64)]
        return float(low)

    def draw(self, count: int) -> Floats:
        """So many independent gaps."""
        gaps = np.empty(0)
        while (missing := count - len(gaps)) > 0:
            more = self._from_family if self._mass >= _LEAST_KEPT else self._under_stairs
            gaps = np.concatenate([gaps, more(missing + 8)])
        return gaps[:count]

    def _from_family(self, count: int) -> Floats:
        gaps: Floats = self._family.draw(self._random, int(count / self._mass))
        return gaps.compress((self._low <= gaps) & (gaps <= self._high))

    def _under_stairs(self, count: int) -> Floats:
        stairs = self._random.choice(len(self.shares), count, p=self.shares)
        gaps = self._starts[stairs] + self._widths[stairs] * self._random.random(count)
        chances = np.exp(self._log_density(gaps) - self._log_heights[stairs])
        return np.compress(self._random.random(count) < chances, gaps)


class GapRule(ABC):
    """A gap rule gives the critical gaps of one profile, attempt by attempt.

    A driver draws a *lot*, which decides his gap. He draws another for each later attempt, unless he is
    consistent. Either way, impatience then shrinks the gap towards the merging time, by rule (5.1).
    """

    _margins: Floats
    """The listed gaps less the merging time, with a row for each attempt until they repeat."""
    _probabilities: Floats

    def __init__(self, profile: Profile, last_attempt: int | None) -> None:
        self.merging_time, self.keeps_gap = float(profile.merging_time), profile.keeps_gap
        self._impatience, self._last_attempt = float(profile.impatience), last_attempt

    @abstractmethod
    def lots(self, shape: tuple[int, ...]) -> Floats:
        """Fresh lots."""

    @abstractmethod
    def gaps(self, lots: Floats, attempts: Integers) -> Floats:
        """The critical gaps that these lots give, for each attempt (rows) and driver (columns)."""

    def retries(self, first_lots: Floats, attempts: Integers) -> Floats:
        """The critical gaps at later attempts (rows) of the drivers (columns) who first drew these lots."""
        shape = (len(attempts), len(first_lots))
        return self.gaps(np.broadcast_to(first_lots, shape) if self.keeps_gap else self.lots(shape), attempts)

    def _at(self, attempts: Integers) -> tuple[Integers, Floats]:
        """The row of the tables at each attempt, and the part of u − Δ that impatience has left."""
        failures = np.minimum(attempts, self._last_attempt or attempts) - 1
        return np.minimum(failures, len(self._margins) - 1), self._impatience**failures

    def effort(self, traffic: Traffic) -> tuple[Floats, Floats]:
        """The share of each kind of driver, and roughly how many headways he inspects. It sizes the run.

        Consistent drivers are of one kind for each gap, and the others are all of one kind.
        """
        changes = _HORIZON if self._impatience < 1 else min(len(self._margins), _HORIZON)
        rows, patience = self._at(np.arange(1, changes + 1))
        gaps = self.merging_time + patience[:, None] * self._margins[rows]
        success, shares = traffic.share_above(gaps), self._probabilities[0]
        if self.keeps_gap:
            success = np.where(success > 0, success, traffic.share_far_above(gaps))
        else:
            success, shares = (self._probabilities[rows] * success).sum(axis=1, keepdims=True), np.ones(1)
        success = success.clip(1e-200, 1)
        searching = np.cumprod(1 - success, axis=0)
        return shares, 1 + searching[:-1].sum(axis=0) + searching[-1] / success[-1]


class ListedGaps(GapRule):
    """With a list, a lot is a uniform number, which picks a column. A consistent driver keeps that column."""

    def __init__(self, profile: Profile, last_attempt: int | None, random: np.random.Generator) -> None:
        super().__init__(profile, last_attempt)
        self._random, table = random, profile.critical_gaps
        rows = range(max(len(table), len(profile.probabilities)))
        gaps = [table[min(row, len(table) - 1)] for row in rows]
        self._margins = np.array(gaps, dtype=float) - self.merging_time
        self._probabilities = np.array([profile.probabilities_at(row + 1) for row in rows], dtype=float)
        self._thresholds = self._probabilities.cumsum(axis=1)[:, :-1].T

    def lots(self, shape: tuple[int, ...]) -> Floats:
        return self._random.random(shape)

    def gaps(self, lots: Floats, attempts: Integers) -> Floats:
        rows, patience = self._at(attempts)
        chosen = np.zeros(lots.shape, dtype=np.intp)
        for thresholds in self._thresholds:
            chosen += lots >= thresholds[rows, None]
        gaps = self.merging_time + patience[:, None] * self._margins[rows]
        chosen += gaps.shape[1] * np.arange(len(attempts))[:, None]
        return np.take(gaps, chosen)


class ContinuousGaps(GapRule):
    """With a law, a lot is the gap itself, before impatience. No gap is drawn from the law's rough list."""

    def __init__(self, profile: Profile, last_attempt: int | None, random: np.random.Generator) -> None:
        super().__init__(profile, last_attempt)
        self._law = law = CutLaw(profile.critical_gaps, profile.merging_time, random)
        self._margins, self._probabilities = law.centres[None] - self.merging_time, law.shares[None]

    def lots(self, shape: tuple[int, ...]) -> Floats:
        return self._law.draw(int(np.prod(shape))).reshape(shape)

    def gaps(self, lots: Floats, attempts: Integers) -> Floats:
        return self.merging_time + self._at(attempts)[1][:, None] * (lots - self.merging_time)


def rule_of(profile: Profile, last_attempt: int | None, random: np.random.Generator) -> GapRule:
    """Return the rule of a profile, whose gaps stay as they are from the last attempt on."""
    return (ContinuousGaps if profile.law else ListedGaps)(profile, last_attempt, random)
