"""The scenarios on which claims are tried. Each is a shipped one with changes, so a user can run it too."""

import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

import symgap
from symgap.algebra.evaluation import Meanings
from symgap.notation import paper as n
from symgap.scenario import SECONDS_PER_HOUR, Scenario, load
from symgap.scenario.reader import EXAMPLES
from symgap.simulation import Simulation, simulate

if TYPE_CHECKING:
    from symgap.analysis.solution import Solution

SOLVER_DIGITS = 30
SEED, VEHICLES, CONFIDENCE = 1, 1_024_000, "0.999"


@dataclass(frozen=True)
class Case:
    """A shipped scenario with some settings changed, so that a command line can name it."""

    name: str
    settings: tuple[tuple[str, str], ...] = ()
    label: str = ""

    def changed(self, settings: Mapping[str, object], label: str = "") -> "Case":
        """A copy with these further settings, whose keys are those of `--set`."""
        merged = dict(self.settings) | {key: str(value) for key, value in settings.items()}
        return Case(self.name, tuple(merged.items()), label)

    def __str__(self) -> str:
        return self.label or " ".join([self.name, *map("=".join, self.settings)])

    def command(self, verb: str, *options: str) -> str:
        """The command line that runs `symgap VERB` on this case."""
        settings = (word for setting in self.settings for word in ("--set", "=".join(setting)))
        return shlex.join(["symgap", verb, self.name, *settings, *options])

    def simulation_command(self) -> str:
        """The command line that repeats this case's `simulation`."""
        options = f"--seed {SEED} --vehicles {VEHICLES} --confidence {CONFIDENCE}"
        return self.command("simulate", *options.split())

    @property
    def scenario(self) -> Scenario:
        return _scenario(self.name, self.settings)

    @property
    def solution(self) -> "Solution":
        return _solution(self.scenario)

    @property
    def simulation(self) -> Simulation:
        return _simulation(self.scenario)


# Several claims ask about one scenario.
@lru_cache(maxsize=256)
def _scenario(name: str, settings: tuple[tuple[str, str], ...]) -> Scenario:
    # By its path, so that a file of the same name in the working directory cannot stand in for it.
    return load(EXAMPLES / f"{name}.toml").updated(dict(settings))


@lru_cache(maxsize=256)
def _solution(scenario: Scenario) -> "Solution":
    return symgap.solve(scenario, digits=SOLVER_DIGITS, prove=True)


@lru_cache(maxsize=32)
def _simulation(scenario: Scenario) -> Simulation:
    return simulate(scenario, seed=SEED, vehicles=VEHICLES, confidence=CONFIDENCE)


def parameters(scenario: Scenario, attempts: int, number: Callable[[Fraction], Any]) -> Meanings:
    """The values of the paper's letters in a scenario, for N = `attempts`, each converted by `number`.

    The scenario's profiles must have equally many gaps.
    """
    profiles = scenario.profiles

    @cache
    def gap(i: int, k: int, r: int) -> Any:
        profile, failures = profiles[r - 1], min(i, scenario.attempts or i) - 1
        first = profile.rows[min(failures, len(profile.rows) - 1)][k - 1]
        return number(profile.merging_time + profile.impatience**failures * (first - profile.merging_time))

    def probability(*index: int) -> Any:
        profile = profiles[index[-1] - 1]
        if len(index) == 1:
            return number(profile.share)
        return number(profile.probabilities_at(min(index[0], scenario.attempts or index[0]))[index[1] - 1])

    def platoon_pgf(z: Any) -> Any:
        sizes = zip(scenario.platoon.sizes, scenario.platoon.probabilities, strict=True)
        return sum(number(chance) * z**size for size, chance in sizes)

    return {
        n.N: attempts,
        n.M: len(profiles[0].rows[0]),
        n.R: len(profiles),
        n.q: number(scenario.major_flow / SECONDS_PER_HOUR),
        n.lam: number((scenario.minor_flow or Fraction()) / SECONDS_PER_HOUR / scenario.platoon.mean),
        n.mean_platoon: number(scenario.platoon.mean),
        n.B: platoon_pgf,
        n.u: gap,
        n.p: probability,
        n.Delta: lambda r: number(profiles[r - 1].merging_time),
    }


EXAMPLE_1, EXAMPLE_2 = Case("example1"), Case("example2")
NO_QUEUE = {"minor.flow": "none"}


def table_1(flow: object, impatience: object) -> Case:
    """The case for one entry of Table 1, given its major flow and its α."""
    settings = {"major.flow": flow, "profiles.*.impatience": impatience, **NO_QUEUE}
    return EXAMPLE_2.changed(settings, f"Example 2, q = {flow}, α = {impatience}")


TABLE_1 = tuple(table_1(flow, alpha) for alpha in ("1", "0.9") for flow in (250, 500, 750, 1000))
