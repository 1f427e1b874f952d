"""The two ways to give the major stream phases: regimes in a cycle, and any Markovian arrival process.

Such a process is a Markov chain on its phases. D₁ has the rates of the jumps at which a vehicle arrives,
and D₀ those of the others, with a diagonal that makes each row of D₀ + D₁ sum to 0. If π is the
stationary vector of D₀ + D₁, vehicles arrive at the rate π D₁ 1.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from numbers import Rational
from typing import Any, NamedTuple, Self

from symgap import limits
from symgap.errors import InputError
from symgap.exact import as_text, exact
from symgap.scenario import fields, schema
from symgap.scenario.fields import Row, shown

Matrix = tuple[Row, ...]
Typed = tuple[tuple[Fraction | str, ...], ...]
# A decimal with fewer digits than this, such as 0.5, has probably lost the zeros at its end.
_FEWEST_DIGITS = 3
# A double is printed with up to 17 digits, but after a little arithmetic only 15 of them are right.
_RIGHT_IN_DOUBLE, _PRINTED_OF_DOUBLE = 15, 17


class Generators(NamedTuple):
    """These matrices give a process at every rate γ of arrivals: D₀ = Q + γC and D₁ = γD.

    Q has the changes of phase that keep their pace whatever the flow is, as those of regimes do.
    """

    Q: Matrix
    C: Matrix
    D: Matrix

    def at(self, rate: Fraction) -> tuple[Matrix, Matrix]:
        """D₀ and D₁ at this rate."""
        return _sum(self.Q, _scaled(self.C, rate)), _scaled(self.D, rate)

    def interarrival_moments(self, rate: Fraction) -> tuple[Fraction, Fraction]:
        """E[T²] and E[T T′], for two successive times between arrivals.

        With M = (−D₀)⁻¹ they are 2 π M 1 / γ and π M D₁ M 1 / γ.
        """
        silent, arriving = self.at(rate)
        times = _solve(silent, [Fraction(-1)] * len(silent))
        later = _solve(silent, [-_dot(row, times) for row in arriving])
        shares = _stationary(_sum(silent, arriving))
        return 2 * _dot(shares, times) / rate, _dot(shares, later) / rate


@dataclass(frozen=True)
class Regimes:
    """Regimes are periods of Poisson traffic that follow each other in a cycle.

    Each lasts an exponential time with its mean in `durations`, in seconds of the process's clock.
    """

    relative_flows: Row
    durations: Row

    @classmethod
    def read(cls, given: object) -> Self:
        """Check the value of `major.regimes`."""
        table = schema.validated(schema.RegimesTable, vars(given) if isinstance(given, cls) else given)
        with fields.prefixed("major.regimes."):
            flows, durations = (_row(values, name) for name, values in vars(table).items())
            if len(flows) != len(durations):
                raise InputError(
                    f"durations has length {len(durations)} and relative_flows {len(flows)}: "
                    "give one of each for every regime"
                )
            if not any(flows):
                raise InputError("relative_flows are all 0: give a regime some flow, or set major.flow to 0")
            if not all(durations):
                raise InputError(f"durations.{durations.index(0) + 1} is 0: give a time above 0, in seconds")
        return cls(flows, durations)

    def generators(self) -> Generators:
        """The cycle, with the flows scaled to a mean of 1."""
        regimes, mean = range(len(self.durations)), _dot(self.relative_flows, self.durations)
        cycle = tuple(
            tuple(((j == (i + 1) % len(regimes)) - (j == i)) / duration for j in regimes)
            for i, duration in enumerate(self.durations)
        )
        flows = tuple(tuple(flow * (j == i) for j in regimes) for i, flow in enumerate(self.relative_flows))
        scale = sum(self.durations) / mean
        return Generators(cycle, _scaled(flows, -scale), _scaled(flows, scale))

    def __str__(self) -> str:
        flows, durations = (", ".join(map(shown, row)) for row in (self.relative_flows, self.durations))
        return f"regimes with relative flows {flows}, lasting {durations} s on average"


@dataclass(frozen=True)
class Process:
    """A process is a Markovian arrival process, with its matrices in any unit of time.

    They are as given, unless a row of D0 + D1 missed 0 by no more than the rounding of its decimals. The
    diagonal of D0 is then set to make the sum 0.
    """

    D0: Matrix
    D1: Matrix
    _typed = None
    """Both as they were given, with each decimal as its text. It is no field, and so is not compared."""

    def as_typed(self) -> dict[str, Typed]:
        """The table that `read` makes this process from."""
        return dict(zip(("D0", "D1"), self._typed or (self.D0, self.D1), strict=True))

    @property
    def adjustment(self) -> str | None:
        """A sentence that says what was changed on the diagonal, if anything was."""
        changes = [
            f"D0.{i + 1}.{i + 1} from {shown(given)} to {shown(self.D0[i][i])}"
            for i, row in enumerate(self.as_typed()["D0"])
            if (given := exact(row[i], "D0", 10 * limits.DIGITS)) != self.D0[i][i]
        ]
        cause = "The rows of major.process sum to 0 only within the rounding of their last digits"
        return f"{cause}, so the diagonal was set: {', '.join(changes)}." if changes else None

    @classmethod
    def read(cls, given: object) -> Self:
        """Check the value of `major.process`."""
        table = schema.validated(schema.ProcessTable, given.as_typed() if isinstance(given, cls) else given)
        with fields.prefixed("major.process."):
            (silent, typed_silent), (arriving, typed_arriving) = (_matrix(x, name) for name, x in table)
            if len(silent) != len(arriving):
                raise InputError(f"D0 has {len(silent)} rows and D1 {len(arriving)}: give them the same size")
            if not any(map(any, arriving)):
                raise InputError("D1 is all 0, so that no vehicle arrives: give it a rate above 0")
            rows = enumerate(zip(silent, arriving, typed_silent, typed_arriving, strict=True))
            silent = tuple(_balanced(i, row, rest, a + b) for i, (row, rest, a, b) in rows)
            _require_irreducible(_sum(silent, arriving))
        process = cls(silent, arriving)
        vars(process).update(_typed=(typed_silent, typed_arriving))
        return process

    def generators(self) -> Generators:
        """The process, with its time scaled to one arrival a second."""
        rate = _dot(_stationary(_sum(self.D0, self.D1)), [sum(row, Fraction(0)) for row in self.D1])
        return Generators(
            _scaled(self.D0, Fraction(0)), _scaled(self.D0, 1 / rate), _scaled(self.D1, 1 / rate)
        )

    def __str__(self) -> str:
        silent, arriving = (" | ".join(", ".join(map(shown, row)) for row in x) for x in (self.D0, self.D1))
        return f"process with D0 = ({silent}) and D1 = ({arriving})"


ONE_PHASE = Regimes((Fraction(1),), (Fraction(1),))


def _row(given: object, name: str, signed: int | None = None) -> Row:
    entries = enumerate(fields.items(given, name, limits.PHASES), 1)
    return tuple(fields.number(entry, f"{name}.{k}", signed=k == signed) for k, entry in entries)


def _matrix(given: object, name: str) -> tuple[Matrix, Typed]:
    """The rates, and the same as they were typed. Only the diagonal of D0 may be negative."""
    listed = enumerate(fields.items(given, name, limits.PHASES), 1)
    rows = [fields.items(row, f"{name}.{i}", limits.PHASES) for i, row in listed]
    if any(len(row) != len(rows) for row in rows):
        raise InputError(f"{name} is not square: give a row for each phase, as in [[0, 1], [2, 0]]")
    rates = tuple(_row(row, f"{name}.{i}", i if name == "D0" else None) for i, row in enumerate(rows, 1))
    return rates, tuple(
        tuple(rate if isinstance(x, Rational) else as_text(x) for x, rate in zip(*pair, strict=True))
        for pair in zip(rows, rates, strict=True)
    )


def _balanced(i: int, row: Row, arriving: Row, typed: Iterable[Fraction | str]) -> Row:
    """Row i of D0, with the excess of that row of D0 + D1 taken off its diagonal, if rounding explains it."""
    excess, allowed = (
        sum(row + arriving, Fraction(0)),
        _rounding_error(x for x in typed if isinstance(x, str)),
    )
    if excess and abs(excess) >= allowed:
        beyond = f", and the rounding of its decimals explains less than {shown(allowed)}" * bool(allowed)
        raise InputError(
            f"D0 + D1 is no generator, since row {i + 1} sums to {shown(excess)} and not to 0{beyond}: "
            f"with the other rates as they are, D0.{i + 1}.{i + 1} must be {shown(row[i] - excess)}"
        )
    return (*row[:i], row[i] - excess, *row[i + 1 :])


def _require_irreducible(total: Matrix) -> None:
    phases = range(len(total))
    for start in phases:
        reached = {start}
        for _ in phases:
            reached |= {j for i in reached for j in phases if total[i][j] > 0}
        if missed := set(phases) - reached:
            raise InputError(
                f"D0 + D1 is reducible, since phase {start + 1} never leads to phase {min(missed) + 1}: "
                "add a rate that leads there, or leave out the phases that do not recur"
            )


def _scaled(matrix: Matrix, factor: Fraction) -> Matrix:
    return tuple(tuple(factor * entry for entry in row) for row in matrix)


def _sum(first: Matrix, second: Matrix) -> Matrix:
    return tuple(tuple(x + y for x, y in zip(*rows, strict=True)) for rows in zip(first, second, strict=True))


def _dot(first: Iterable[Fraction], second: Iterable[Fraction]) -> Fraction:
    return sum((x * y for x, y in zip(first, second, strict=True)), Fraction(0))


def _stationary(generator: Matrix) -> list[Fraction]:
    """Solve π · generator = 0, with π · 1 = 1 in place of the first equation, which the others imply."""
    _, *columns = zip(*generator, strict=True)
    return _solve(((Fraction(1),) * len(generator), *columns), [Fraction(1), *[Fraction(0)] * len(columns)])


def _solve(matrix: Matrix, right: list[Fraction]) -> list[Fraction]:
    from flint import fmpq, fmpq_mat  # A Poisson stream does not wait for this import.

    def converted(rows: Iterable[Row]) -> Any:
        return fmpq_mat([[fmpq(x.numerator, x.denominator) for x in row] for row in rows])

    solution = converted(matrix).solve(converted((x,) for x in right))
    return [Fraction(int(x.p), int(x.q)) for x in solution.entries()]


def _rounding_error(texts: Iterable[str]) -> Fraction:
    """How far from 0 the sum of some rates may be, because they were rounded when they were printed.

    That is half a unit in the last place of each decimal. Whole numbers and fractions are exact. A decimal
    of one or two digits counts as no coarser than the longer ones beside it. If there are none, it counts
    as the finest in the row.

    >>> _rounding_error(["-0.66667", "0.33333", "0", "1/3"]), _rounding_error(["-0.83333", "0.5"])
    (Fraction(1, 100000), Fraction(1, 100000))
    """
    long: list[int] = []
    short: list[int] = []
    for text in texts:
        try:
            decimal = Decimal(text.replace("−", "-"))
        except InvalidOperation:
            continue
        _, digits, place = decimal.as_tuple()
        if _RIGHT_IN_DOUBLE < len(digits) <= _PRINTED_OF_DOUBLE:
            long.append(decimal.adjusted() + 1 - _RIGHT_IN_DOUBLE)
        elif decimal and ("." in text or int(place) < 0):
            (long if len(digits) >= _FEWEST_DIGITS else short).append(int(place))
    coarsest = max(long, default=min(short, default=0))
    places = long + [min(place, coarsest) for place in short]
    return sum((Fraction(10) ** place / 2 for place in places), Fraction(0))
