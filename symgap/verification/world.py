"""The model with every parameter a symbol, for a given N, M and R, and a point that settles each max."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

from sympy import Expr, Rational, Symbol

from symgap.symbolic import Model, parameter
from symgap.verification import notation as n
from symgap.verification.reading import Meanings
from symgap.verification.readings import SymbolicReading

Kind = tuple[int, int, int]


class Point(dict[Symbol, Expr]):
    """Rational values. A symbol that has none gets a small one that depends on its name alone."""

    def __missing__(self, symbol: Symbol) -> Expr:
        return Rational(100 + zlib.crc32(symbol.name.encode()) % 300, 1000)


@dataclass(frozen=True)
class Region:
    """A size, and one case of each max: that of these first gaps (a row for each profile) and this lag."""

    attempts: int
    first_gaps: Sequence[Sequence[str]]
    lag: str = "0.5"
    case: str = ""
    generic: bool = False
    """For a formula that has no gaps or types in it."""

    def __str__(self) -> str:
        if self.generic:
            return "any N, M and R"
        size = f"N = {self.attempts}, M = {len(self.first_gaps[0])}, R = {len(self.first_gaps)}"
        return f"{size}, {self.case}" if self.case else size


class World:
    """The symbols of a region. Witnesses take their parameters from here."""

    def __init__(self, region: Region) -> None:
        self.region = region
        self.sizes = {n.N: region.attempts, n.M: len(region.first_gaps[0]), n.R: len(region.first_gaps)}
        self.gaps = range(1, self.sizes[n.M] + 1)
        self.types: list[Kind] = [
            (i + 1, k + 1, r + 1) for i, k, r in product(*map(range, self.sizes.values()))
        ]
        self._general = Model.general(*self.sizes.values(), last_attempt_repeats=False)
        self.point = Point({n.q: Rational(1, 7), n.lam: Rational(1, 11), n.y: Rational(region.lag)})
        for i, k, r in self.types:
            merging_time = self.point[self.merging_time(r)] = Rational(3 + r)
            margin = Rational(region.first_gaps[r - 1][k - 1]) - merging_time
            self.point[self.gap(i, k, r)] = merging_time + margin * Rational(7, 10) ** (i - 1)
        self.reading = SymbolicReading(self.point)

    @cached_property
    def model(self) -> Model:
        """The same parameters, for symgap's own formulas."""
        return replace(self._general, point=self.point)

    def gap(self, attempt: int, gap: int, profile: int) -> Expr:
        return parameter("u", attempt, gap, profile)

    def merging_time(self, profile: int) -> Expr:
        return parameter("Delta", profile)

    def lag(self, kind: Kind) -> Expr:
        return self.gap(*kind) - self.merging_time(kind[2])

    def probability(self, *index: int) -> Expr:
        """The share p(r), or the probability p(i, k, r) of a gap. Each set sums to 1."""
        attempt, gap, profile = (1, 1, *index)[-3:]
        driver, _, probability = self._general.choice((attempt, gap, profile))
        return driver.share if len(index) == 1 else probability

    @property
    def meanings(self) -> Meanings:
        variables = {symbol: symbol for symbol in (n.q, n.lam, n.s, n.y, n.z)}
        return {**self.sizes, **variables, n.u: self.gap, n.Delta: self.merging_time, n.p: self.probability}
