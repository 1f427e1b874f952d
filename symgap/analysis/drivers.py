"""The results that gap acceptance has beyond those of any queue: attempts, and all that goes by profile."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, repeat
from typing import TYPE_CHECKING, Any, cast

from sympy import Expr, S

from symgap.display import Table, Tabular
from symgap.errors import InputError
from symgap.lazy import cached_property
from symgap.numeric.decimals import decimal_string
from symgap.quantities import BY_PROFILE, SUBJECTS
from symgap.queueing.distribution import AsFloats, Point, exact_complex
from symgap.queueing.duration import Duration
from symgap.queueing.length import Count
from symgap.scenario.keys import profile_index

if TYPE_CHECKING:
    from symgap.analysis.solution import Solution


class AttemptCount(Count):
    """The number of attempts that a driver makes, the one that succeeds included."""

    _least = 1

    @property
    def _exact_masses(self) -> Iterator[Fraction] | None:
        """On an empty road, every first attempt succeeds."""
        return chain(map(Fraction, (0, 1)), repeat(Fraction(0))) if self._solver.model.is_unhindered else None

    def transform(self, point: Point) -> Expr:
        return super().transform(point) if any(exact_complex(point)) else S.Zero


class ProfileSolution(Tabular):
    """The times and the attempts of the drivers of one profile.

    >>> import symgap
    >>> truck = symgap.solve(symgap.load("example2"), digits=4).profiles["truck"]
    >>> truck.scanning_time.mean, truck.sojourn_time.mean
    (17.29, 39.74)
    """

    def __init__(self, solution: "Solution", index: int) -> None:
        self._solution, self._index = solution, index
        self.name = solution.scenario.profiles[index].name or solution.scenario.label(index)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._solution, self._index)

    def _distribution(self, key: str) -> Any:
        solver, sampler, duration = self._solution._source(key)
        if not self._solution.scenario.profiles[self._index].share:
            raise InputError(
                f"{self._solution.scenario.label(self._index)} has a share of 0, and so no drivers"
            )
        if key == "attempts":
            return AttemptCount(self, key, solver, "", self._index)
        return duration(self, key, solver, SUBJECTS[key].unit, sampler, self._index)

    @cached_property
    def scanning_time(self) -> Duration:
        """The time from the front of the queue until the accepted gap begins."""
        return cast(Duration, self._distribution("scanning_time"))

    @cached_property
    def service_time(self) -> Duration:
        """The scanning time plus the merging time."""
        return cast(Duration, self._distribution("service_time"))

    @cached_property
    def sojourn_time(self) -> Duration:
        """The time from arrival until merged."""
        return cast(Duration, self._distribution("sojourn_time"))

    @cached_property
    def attempts(self) -> AttemptCount:
        """The number of attempts."""
        return cast(AttemptCount, self._distribution("attempts"))

    def as_floats(self) -> Any:
        """The same, with plain floats and NumPy arrays for its results."""
        return AsFloats(self)

    def _table(self) -> Table:
        rows = [
            [key.replace("_", " "), decimal_string(getattr(self, key).mean), SUBJECTS[key].unit]
            for key in BY_PROFILE
        ]
        return Table([self._solution.scenario.label(self._index), "mean", "unit"], rows)

    def __repr__(self) -> str:
        return f"<solution for {self._solution.scenario.label(self._index)}>"


class ProfileSolutions(tuple[ProfileSolution, ...]):
    """Those of all profiles, in order. Text as an index is a name, or a number from 1."""

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(
            profile_index(self[0]._solution.scenario.profiles, key) if isinstance(key, str) else key
        )

    def as_floats(self) -> "ProfileSolutions":
        """The same, with plain floats and NumPy arrays for their results."""
        return _FloatProfiles(self)


class _FloatProfiles(ProfileSolutions):
    def __getitem__(self, key: Any) -> Any:
        return ProfileSolutions(super().__iter__())[key].as_floats()

    def __iter__(self) -> Iterator[Any]:
        return (each.as_floats() for each in super().__iter__())
