"""What an observer at the junction would record: when the major vehicles pass, and the gaps on offer."""

import csv
import io
import math
import os
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symgap import limits, progress
from symgap.errors import InputError, LimitError
from symgap.output import Destination, require_csv, write_text
from symgap.scenario import Scenario
from symgap.scenario.fields import printable
from symgap.scenario.scenario import require_scenario, unchecked
from symgap.simulation.drivers import Arrivals, Population
from symgap.simulation.estimate import REPLICATIONS, Floats
from symgap.simulation.gaps import GapRule
from symgap.simulation.plan import checked_work, require_usual_times, rest
from symgap.simulation.traffic import Traffic, traffic_of

# Up to here a double holds a time to much better than the millisecond that the files have.
_LONGEST_SECONDS = 1e10
_ATTEMPTS_AT_ONCE = 16


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """A survey is the record of one simulated road, in seconds.

    `passages` are the times at which the major vehicles pass. `gaps` has the columns `driver`, `class`, `gap`
    and `accepted`, with a row for each gap on offer. A driver's first row is his lag, which runs from when he
    reaches the front until the next major vehicle.
    """

    scenario: Scenario
    seed: int
    passages: Floats
    gaps: dict[str, NDArray[Any]]
    duration: float
    """The time until the last driver has merged."""

    @property
    def drivers(self) -> int:
        """The number of drivers."""
        return int(self.gaps["driver"][-1])

    @property
    def notes(self) -> list[str]:
        """What a reader must know of how the scenario was taken."""
        scenario, notes = self.scenario, self.scenario.notes
        if scenario.minor_flow is None:
            notes.append("There is no minor flow, so the surveyed queue never empties.")
        if scenario.reuse == "limited":
            notes.append(
                "Limited reuse cannot be observed, so the survey is of the real road, with full reuse."
            )
        if scenario.period:
            notes.append(
                "The survey starts with no queue and lasts until its last driver, whatever the period."
            )
        return notes

    def save(
        self,
        *,
        headways: Destination | None = None,
        gaps: Destination | None = None,
        source: str | None = None,
    ) -> None:
        """Write the passages, the gaps or both as CSV, to the millisecond. `source` names the scenario.

        A rejected gap is rounded down and an accepted one up, so the critical gap still lies between them.
        """
        require_files(headways, gaps)
        # A spreadsheet would start a cell, and perhaps a formula, at a comma or a semicolon.
        name = re.sub(r'[,;"]', "", printable(source or repr(self.scenario)))
        comment = f"# Simulated by symgap and not observed. In seconds. From {name} with seed {self.seed}."
        if headways is not None:
            _write(headways, comment, ["time"], ([f"{time:.3f}"] for time in self.passages.tolist()))
        if gaps is not None:
            _write(gaps, comment, self.gaps, self._rows())

    def _rows(self) -> Iterator[tuple[object, ...]]:
        cells = {name: re.sub(r"(^|;)(?= *[-=+@])", r"\1'", name) for name in set(self.gaps["class"])}
        for driver, name, gap, accepted in zip(*(x.tolist() for x in self.gaps.values()), strict=True):
            # The first rounding keeps a minimum headway such as 2.3 s from losing a millisecond.
            milliseconds = (math.ceil if accepted else math.floor)(round(1000 * gap, 6))
            yield driver, cells[name], f"{milliseconds / 1000:.3f}", "yes" if accepted else "no"

    def __repr__(self) -> str:
        return f"<simulated survey: {len(self.passages):,} passages, {self.drivers:,} drivers>"


def require_files(headways: Destination | None, gaps: Destination | None) -> None:
    """Raise an InputError unless the survey can be written, so that no file is replaced without the other."""
    if not (paths := [path for path in (headways, gaps) if path is not None]):
        raise InputError("no file is named: give one for the headways, for the gaps, or for each")
    for path in paths:
        require_csv(path)
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise InputError(f"the headways and the gaps would both go to {gaps}: give each its own file")


def _write(path: Destination, comment: str, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    write_text(path, f"{comment}\n{text.getvalue()}")


class _MajorRoad:
    """One major road from a random moment on, with the time at which each vehicle passes, and its headway."""

    def __init__(self, traffic: Traffic) -> None:
        traffic.restart(math.inf)
        self._traffic, self.headways, self.times = traffic, [0.0], [0.0]

    def draw_until(self, vehicle: int, time: float = 0) -> None:
        """Draw the vehicles up to this one, counted from 1, and up to the first after this time."""
        while len(self.times) <= vehicle or self.times[-1] <= time:
            if len(self.times) > limits.SURVEYED:
                raise LimitError(
                    f"more than {limits.SURVEYED:,} major vehicles pass in this survey: ask for fewer drivers"
                )
            headways = self._traffic.of_one_road()
            self.headways += headways.tolist()
            self.times += (self.times[-1] + headways.cumsum()).tolist()

    def offers(self, time: float, critical_gaps: Iterable[float]) -> tuple[list[float], float]:
        """The gaps that a driver who reaches the front at this time inspects, and when the last one opens."""
        self.draw_until(0, time)
        vehicle = bisect_right(self.times, time)
        gaps = [self.times[vehicle] - time]
        for needed in critical_gaps:
            if gaps[-1] > needed:
                break
            time, vehicle = self.times[vehicle], vehicle + 1
            self.draw_until(vehicle)
            gaps.append(self.headways[vehicle])
        return gaps, time


def _critical_gaps(rule: GapRule, first_gap: float, lot: float) -> Iterator[float]:
    yield first_gap
    for attempt in count(2, _ATTEMPTS_AT_ONCE):
        yield from rule.retries(np.array([lot]), attempt + np.arange(_ATTEMPTS_AT_ONCE))[:, 0].tolist()


def simulate_survey(
    scenario: Scenario, *, seed: int = 0, drivers: float = 500, passages: float | None = None
) -> Survey:
    """Follow one road until so many drivers have merged, and record what an observer would.

    The passages run up to the first after the last driver's gap has opened, unless their number is given.
    The queue starts empty, and may be unstable. Without a minor flow it never empties.

    >>> import symgap
    >>> survey = simulate_survey(symgap.load("one_gap"), drivers=100, passages=1000)
    >>> survey, bool(survey.gaps["gap"][survey.gaps["accepted"]].min() > 6.2)
    (<simulated survey: 1,000 passages, 100 drivers>, True)
    """
    seed = limits.whole_number("seed", seed, 0, 2**128)
    drivers = limits.whole_number("drivers", drivers, 1, limits.SURVEYED)
    passages = None if passages is None else limits.whole_number("passages", passages, 1, limits.SURVEYED)
    require_usual_times(require_scenario(scenario))
    if not scenario.major_flow:
        raise InputError("major.flow is 0, so there are no passages or gaps to record: give a flow above 0")
    random = np.random.default_rng(seed)
    traffic = traffic_of(scenario, random)
    population = Population(scenario, traffic, random)
    checked_work(unchecked(scenario, period=None), population, traffic)
    arrivals = Arrivals(
        scenario.minor_flow or Fraction(0), scenario.platoon, random, rest(scenario, traffic), 1
    )
    headways = arrivals.headways(drivers)[:, 0] * (scenario.minor_flow is not None)
    drawn = population.draw(math.ceil(drivers / REPLICATIONS))
    profiles, first_gaps, lots = drawn.profile.ravel(), drawn.first_gap.ravel(), drawn.lot.ravel()

    road, offered, arrival, departure = _MajorRoad(traffic), [], 0.0, 0.0
    for n in progress.track(range(drivers), "Simulating a survey"):
        rule = population.rules[profiles[n]]
        arrival = (departure if arrivals.is_light and headways[n] else arrival) + float(headways[n])
        gaps, opening = road.offers(max(arrival, departure), _critical_gaps(rule, first_gaps[n], lots[n]))
        departure = opening + rule.merging_time
        offered.append(gaps)
    passages = passages or bisect_right(road.times, opening)
    road.draw_until(passages)
    if max(road.times[passages], opening + gaps[-1]) > _LONGEST_SECONDS:
        raise LimitError(f"this survey would last more than {_LONGEST_SECONDS:g} s: check the flows")

    driver = np.repeat(np.arange(drivers), [len(gaps) for gaps in offered])
    names = np.array([scenario.label(index) for index in range(len(scenario.profiles))], dtype=object)
    columns = {
        "driver": driver + 1,
        "class": names[profiles[driver]],
        "gap": np.concatenate(offered),
        "accepted": np.diff(driver, append=drivers) > 0,
    }
    return Survey(scenario, seed, np.array(road.times[1 : passages + 1]), columns, departure)
