"""The traffic on the major road, apart from its mean flow q.

After each major vehicle the road is clear for the minimum headway t_m. With probability 1 − φ the
next vehicle then passes at once: it is bunched. Otherwise it is free, and passes at the next arrival
of a Markovian arrival process (D₀, D₁), whose clock stands still during minimum headways. That process
has the rate γ = φq / (1 − q t_m), which makes the mean flow q.

With one phase these are Cowan's M3 headways, and with t_m = 0 and φ = 1 as well the stream is Poisson.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from symgap.errors import InputError, excerpt
from symgap.exact import Number
from symgap.lazy import cached_property
from symgap.scenario import fields, phases
from symgap.scenario.fields import shown
from symgap.scenario.phases import Generators, Process, Regimes


class HeadwayStatistics(NamedTuple):
    """These two numbers let a stream be held against measured headways. A Poisson stream has 1 and 0."""

    squared_variation: Fraction
    """The variance of a headway, divided by the square of its mean."""
    correlation: Fraction
    """The correlation of a headway with the next one."""


@dataclass(frozen=True, init=False)
class MajorStream:
    """A major stream says how the vehicles on the major road are spaced. The default is Poisson.

    No headway is shorter than `minimum_headway` seconds. The share of vehicles that do not follow at
    just that distance is `free_share`, for which "tanner" means 1 − q t_m. The free vehicles come at
    random, unless one of these is given:

    - `regimes={"relative_flows": [3, 1], "durations": [60, 240]}`: periods of heavier and lighter
      traffic in a cycle, which last exponential times with these means, in seconds.
    - `process={"D0": [[...]], "D1": [[...]]}`: any Markovian arrival process. If a row sums to 0 only within
      the rounding of its decimals, the diagonal of D0 is set, and `notes` says so.

    Both are scaled to the scenario's major flow. The methods take that flow as `q`, in vehicles a second.

    >>> stream = MajorStream(minimum_headway=2, free_share="tanner")
    >>> stream.free_share_at(Fraction(1, 6)), stream.headways_at(Fraction(1, 6)).squared_variation
    (Fraction(2, 3), Fraction(8, 9))
    """

    minimum_headway: Fraction
    free_share: Fraction | Literal["tanner"]
    regimes: Regimes | None
    process: Process | None

    def __init__(
        self,
        minimum_headway: Number = 0,
        free_share: Number = 1,
        regimes: Mapping[str, object] | Regimes | None = None,
        process: Mapping[str, object] | Process | None = None,
    ) -> None:
        if regimes is not None and process is not None:
            raise InputError(
                "major.regimes is given with major.process, and each describes the whole stream: "
                "keep one, and leave the other out or set it to none"
            )
        vars(self).update(
            minimum_headway=fields.number(minimum_headway, "major.minimum_headway"),
            free_share=_free_share(free_share),
            regimes=None if regimes is None else Regimes.read(regimes),
            process=None if process is None else Process.read(process),
        )

    @property
    def phases(self) -> int:
        """The number of regimes, or of the states of the process. It is 1 if there is neither."""
        return len(self.regimes.durations if self.regimes else self.process.D0 if self.process else [1])

    @property
    def notes(self) -> list[str]:
        """What a reader of the results must know of how the stream was read."""
        return [note] if self.process and (note := self.process.adjustment) else []

    @property
    def is_poisson(self) -> bool:
        """Whether there is one phase, no minimum headway and no bunching. Equal regimes do not count."""
        return not self.minimum_headway and self.free_share in (1, "tanner") and self.phases == 1

    @cached_property
    def generators(self) -> Generators:
        """The matrices Q, C and D, for which the process of rate γ has D₀ = Q + γC and D₁ = γD."""
        return (self.regimes or self.process or phases.ONE_PHASE).generators()

    def free_share_at(self, q: Fraction) -> Fraction:
        """The share φ of the vehicles that are not bunched."""
        return 1 - q * self.minimum_headway if self.free_share == "tanner" else self.free_share

    def rate_at(self, q: Fraction) -> Fraction:
        """The rate γ of the process, in arrivals for each second of its own clock."""
        return self.free_share_at(q) * q / (1 - q * self.minimum_headway)

    def headways_at(self, q: Fraction) -> HeadwayStatistics | None:
        """The exact variation and correlation of the headways, or None if q is 0 and there are none."""
        if not q:
            return None
        # A headway is t_m plus the process's time to an arrival, or plus nothing if it is bunched.
        share, rate = self.free_share_at(q), self.rate_at(q)
        square, product = self.generators.interarrival_moments(rate)
        variance = share * square - (share / rate) ** 2
        return HeadwayStatistics(variance * q**2, share**2 * (product - rate**-2) / variance)

    def __str__(self) -> str:
        parts = [f"minimum headway {shown(self.minimum_headway)} s"] if self.minimum_headway else []
        if self.free_share != 1:
            parts.append(f"free share {shown(self.free_share)}")
        return "; ".join([*parts, *(str(law) for law in (self.regimes, self.process) if law)]) or "Poisson"


def _free_share(given: object) -> Fraction | Literal["tanner"]:
    if fields.word(given) == "tanner":
        return "tanner"
    if isinstance(given, str) and given.strip()[:1].isalpha():
        raise InputError(f'major.free_share is {excerpt(given)!r}: give a share above 0, or "tanner"')
    if not (share := fields.proportion(given, "major.free_share")):
        raise InputError("major.free_share is 0, so that no gap ever opens: give a share above 0, up to 1")
    return share


POISSON = MajorStream()
