"""What the kernels for lists and for laws share. They differ in how they hold a distribution of the lag."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, Generic, Self, TypeVar

import numpy as np

from symgap.lazy import by_identity, cached_property
from symgap.numeric.arithmetic import Array, as_array
from symgap.numeric.blocks import row_sums
from symgap.numeric.series import Series
from symgap.queueing.batch import Batch
from symgap.queueing.protocols import Starts
from symgap.traffic.arrival import AfterIdling
from symgap.traffic.samples import Samples

Rows = TypeVar("Rows", bound=Any)


class LagKernel(ABC, Generic[Rows]):
    """A `ServiceKernel` whose rows over the paper's types are distributions of the lag, of the class `Rows`.

    It holds what does not depend on s. That is chiefly two such distributions. In the paper's model they are

        f(0) = x(0)V(λ),   left by the drivers who leave no queue (`idle`),
        f(1) − f(0) = x(1)V(0) − f(0),   left by the others (`starting`),

    since f(z) = x(z)V at s = λ(1 − B(z)). Where the transforms have a part W, each gains terms in that.
    Each of the kernel's profiles has an *owner*: the scenario's profile that it is a part of.
    """

    def __init__(self, samples: Samples, batch: Batch, depth: int, owners: Sequence[int]) -> None:
        self.samples, self.arithmetic, self._batch = samples, samples.arithmetic, batch
        self.arrival_rate, self.depth, self.owners = samples.arrival_rate.value[..., 0, 0, 0], depth, owners
        self.mean_platoon = batch.mean_in(self.arithmetic)

    @property
    def core(self) -> Self:
        return self

    @abstractmethod
    def _left(self, outcomes: Array) -> Rows:
        """The product outcomes·V(0)."""

    @abstractmethod
    def _passed_on(self, lags: Rows) -> Rows:
        """The product lags·W(0)."""

    @abstractmethod
    def idle(self, boundary: Array | None) -> tuple[Rows, Rows]:
        """f(0), and the part of it that is left after idling. None gives those of each unit vector."""

    @abstractmethod
    def ran_out(self, boundary: Array | None) -> Series:
        """By phase, the part of f(0) of which idling leaves nothing."""

    @property
    @abstractmethod
    def _behind_lone_driver(self) -> Rows:
        """The lag of a driver who has to queue, for single vehicles as λ tends to 0.

        He arrived during the service of a lone driver, with a chance in proportion to its length. So that
        driver's lags are weighted by his service time, which is the derivative of L(s)V(s) at s = 0.
        """

    @cached_property
    def _platoon(self) -> Series:
        z = Series.variable(self.arithmetic, self.depth)[..., None, None, None]
        return self.samples.discounted(1 - (1 - z) * self._batch.spread(z))

    @property
    def _s_near_rate(self) -> Series:
        """λ(1 − B(z)), as a series in z."""
        return self.samples.arrival_rate * (1 - self._platoon)

    @by_identity
    def starting(self, outcomes: Array, boundary: Array | None) -> Rows:
        """f(1) − f(0): the lags that queued drivers are given, from x(1) and c. For None, f(0) = 0.

        With a depth, f(1) = x(1)V + hW, where h has the lags with which all services start: those of
        queued drivers, and what idling leaves of f(0). As W cannot repeat for ever, that unrolls to a sum.
        """
        if boundary is not None and self.samples.is_light and self._batch.mean == 1:
            return self._behind_lone_driver
        total = passed = self._left(outcomes)
        if boundary is not None:
            emptied, idled = self.idle(boundary)
            total = total - emptied
            passed = total + idled
        for _ in range(self.depth):
            passed = self._passed_on(passed)
            total = total + passed
        return total

    @by_identity
    def started(self, starts: Starts) -> Rows:
        """The lags that `Starts` stands for, by Horner's rule in W."""
        emptied, idled = self.idle(starts.boundary)
        total = None
        for outcomes, weight in reversed(list(zip(starts.outcomes, starts.weights, strict=True))):
            term: Rows = self._left(outcomes) + (idled - emptied) * self.samples.constant(weight)
            total = term if total is None else term + self._passed_on(total)
        assert total is not None
        return total

    def given(self, columns: Series, profile: int | None) -> Series:
        """From a column for each of the kernel's profiles, those of one owner over its share, or else all."""
        if profile is None:
            return row_sums(columns)
        own = columns[..., np.flatnonzero(np.equal(self.owners, profile))]
        return row_sums(own) / self.samples.array(lambda model: [[model.shares[profile]]])


class LagBlocks(ABC, Generic[Rows]):
    """The part of the `KernelBlocks` of a `LagKernel` that is the same for lists and for laws."""

    _kernel: LagKernel[Rows]

    @abstractmethod
    def respond(self, given: Rows, parts: int = 1) -> Series:
        """The product of some lags with U, or with all the parts U, WU, … side by side."""

    @abstractmethod
    def without_lag(self, outlook: AfterIdling) -> Series:
        """The rows of U for a driver who has no lag and this outlook, by the phase when the lag ran out."""

    @cached_property
    def after_idling(self) -> Series:
        """Those for a driver who arrives after the lag has run out."""
        return self.without_lag(self._kernel.samples.after_idling)

    @cached_property
    def lone_driver(self) -> Series:
        """L, the row of one who arrives at a random moment. All rows of U* tend to it as λ tends to 0."""
        return self.without_lag(self._kernel.samples.at_random)[..., :1, :]

    def queued(self, outcomes: Array, boundary: Array | None) -> Series:
        parts = self._kernel.depth + 1 if boundary is None else 1
        return self.respond(self._kernel.starting(outcomes, boundary), parts)

    def exceptional(self, boundary: Array) -> Series:
        return (
            self.respond(self._kernel.idle(boundary)[1]) + self._kernel.ran_out(boundary) @ self.after_idling
        )

    def served(self, starts: Starts) -> Series:
        """The outcomes of those services."""
        late = self._kernel.ran_out(starts.boundary) @ self.after_idling * starts.weights[0]
        return self.respond(self._kernel.started(starts)) + late + self.lone_driver * starts.lone


class MergingAtOnce(ABC, Generic[Rows]):
    """The `FixedServices` of a `LagKernel`: those of drivers who accept their first gap, and merge at once.

    A failed first attempt has a continuous duration, in every stream. So the only fixed durations are the
    merging times, and each takes the part of A(0) in which a driver with that time succeeds at once. A state
    has all that the next driver needs of the lag, and then its probability by the last one's profile.
    """

    def __init__(self, kernel: LagKernel[Rows], blocks: LagBlocks[Rows]) -> None:
        """The blocks are those at s = 0."""
        self._lags, self._blocks = kernel, blocks

    @abstractmethod
    def _merged(self, given: Rows, outcomes: Series) -> dict[Fraction, Array]:
        """The states after the drivers who are given these lags, and who have these outcomes in all."""

    @abstractmethod
    def _as_lags(self, entries: Array) -> Rows:
        """The lags of a state."""

    def after_queued(self, outcomes: Array, boundary: Array | None) -> dict[Fraction, Array]:
        given = self._lags.starting(outcomes, boundary)
        return self._merged(given, self._blocks.respond(given))

    def after_exceptional(self, boundary: Array) -> dict[Fraction, Array]:
        return self._merged(self._lags.idle(boundary)[1], self._blocks.exceptional(boundary))

    def after_starts(self, starts: Starts) -> dict[Fraction, Array]:
        """The same for those services."""
        return self._merged(self._lags.started(starts), self._blocks.served(starts))

    def after(self, state: Array) -> dict[Fraction, Array]:
        given = self._as_lags(state[..., : -len(self._lags.owners)])
        return self._merged(given, self._blocks.respond(given))

    def mass(self, state: Array, profile: int | None = None) -> Array:
        by_profile = self._lags.samples.constant(state[..., -len(self._lags.owners) :])
        return as_array(self._lags.given(by_profile, profile).value[:, 0, 0])
