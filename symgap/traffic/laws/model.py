"""A scenario with laws as an exact queue model, and the choice of the model for any scenario."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from math import log, log2

from symgap import limits
from symgap.errors import InputError, LimitError
from symgap.lazy import cached_property
from symgap.numeric.arithmetic import Arithmetic, Array
from symgap.numeric.quadrature import Rules
from symgap.queueing.protocols import FixedServices
from symgap.queueing.solver import Precision
from symgap.queueing.state import SteadyState
from symgap.scenario import Scenario
from symgap.scenario.consistent import one_profile_per_gap
from symgap.scenario.fields import LAW_PARAMETERS
from symgap.scenario.scenario import unchecked
from symgap.traffic.gap_model import GapModel, RoadModel
from symgap.traffic.laws.decay import LawDecay
from symgap.traffic.laws.drivers import Drivers
from symgap.traffic.laws.kernel import LawKernel, LawsAtOnce
from symgap.traffic.laws.layout import Layout
from symgap.traffic.laws.road import Road
from symgap.traffic.outcomes import Outcomes
from symgap.traffic.reuse import limited_reuse

# Each node is a small kink of a distribution function, whose error falls only as the square of their spacing.
# So a fine and a coarse kernel for those have digits, and also a least number of nodes in a second.
_ROUGH = {True: (24, 16), False: (15, 10)}
# The stream may cost so many digits, by being clear for a negative time.
_MOST_LOST = 150
# The terms of a period that count have |θ| up to about this over its length.
_USUAL_THETA = 180


def model_of(scenario: Scenario, precision: Precision) -> RoadModel:
    """The queue model of a scenario."""
    if not scenario.has_laws:
        return GapModel(scenario)
    if not scenario.major_flow:
        # On an empty road every first attempt succeeds, whatever the gap.
        model = GapModel(_with_ends(scenario))
        model.scenario = scenario
        return model
    if precision.prove:
        raise InputError(
            "a proof is not offered for a law of the critical gap, since the error of its quadrature has no "
            "bound here: leave the proof out, and the digits are confirmed with more nodes instead"
        )
    return LawModel(scenario, precision.digits)


def _with_ends(scenario: Scenario) -> Scenario:
    """The same road, with consistent drivers at the two ends of each law. They are its extreme cases."""
    profiles = (
        replace(x, critical_gaps=x.ends(), probabilities=((Fraction(1, 2),) * 2,), consistent=True)
        if x.law
        else x
        for x in scenario.profiles
    )
    return unchecked(scenario, profiles=tuple(profiles))


class LawModel(RoadModel):
    """That of a scenario with some laws, for results of so many digits.

    The nodes make a model of their own, in which no probability is lost. So the cancellations that ask for a
    higher accuracy do not magnify the error of the quadrature.
    """

    vanishing_digits = 30  # Each digit costs nodes as well.

    def __init__(self, scenario: Scenario, digits: int) -> None:
        super().__init__(scenario, Outcomes(_with_ends(scenario), limited_reuse))
        self._digits, (self._split, self._owners) = digits, one_profile_per_gap(scenario)
        self._parts = lru_cache(maxsize=4)(self._built_parts)

    def _inputs(self) -> Iterator[Fraction]:
        yield from super()._inputs()
        for profile in self.scenario.profiles:
            yield from filter(None, (getattr(profile.law, key, None) for key in LAW_PARAMETERS))

    @cached_property
    def _fastest(self) -> float:
        """The highest rate at which the chance of a clear road changes."""
        return max(map(abs, self.removable))

    @cached_property
    def _lost_to_stream(self) -> int:
        """The terms that W takes away again are as large as the chance of a clear road is small."""
        lost = int(2 * self._fastest * max(kind.lag for kind in self.outcomes.listed) / log(10))
        if lost > _MOST_LOST:
            raise LimitError(
                f"the major stream has a rate of {self._fastest:.3g} a second, which is too fast for a law "
                "with gaps this long: lower the maximum, slow the fastest phase down, or list the gaps"
            )
        return lost

    @cached_property
    def guard(self) -> int:
        return super().guard + self._lost_to_stream

    @property
    def highest_pole(self) -> int:
        return len(self.removable)

    def kernel(
        self, arithmetic: Arithmetic, spare_attempts: int = 0, theta: Array | None = None
    ) -> LawKernel:
        return self._with_nodes(arithmetic, arithmetic.node_digits(self._digits), 0, spare_attempts, theta)

    def most_nodes(self) -> int:
        """The nodes of the law that has most, with some spare digits. They tell how long solving takes."""
        layout = Layout(self._split, self.outcomes, self._digits + 5, self._fastest)
        return max(sum(cell.nodes for cell in layout.first_cells(r)) for r in layout.densities)

    def rough_kernel(self, arithmetic: Arithmetic, is_fine: bool, theta: Array | None = None) -> LawKernel:
        return self._with_nodes(arithmetic, *_ROUGH[is_fine], 0, theta)

    def _with_nodes(
        self, arithmetic: Arithmetic, digits: float, per_second: int, spare_attempts: int, theta: Array | None
    ) -> LawKernel:
        """The kernel, with the nodes for a quadrature of so many digits.

        Only idling depends on θ. So nearby values share the nodes, and with them the error of the quadrature.
        """
        idling = float(self.arrival_rate)
        if theta is not None:
            usual = _USUAL_THETA / float(self.scenario.period or 1)
            idling += usual * 2 ** int(log2(max(abs(theta.astype(complex)).max() / usual, 1)))
        road, drivers, owners = self._parts(arithmetic, digits, per_second, spare_attempts, idling)
        samples = road.samples if theta is None else self._samples(arithmetic, theta)
        kernel = LawKernel(samples, road, drivers, owners, self.batch)
        if (unknowns := len(kernel.exhaustive) * (kernel.depth + 1)) > limits.UNKNOWNS:
            raise LimitError(
                f"this scenario has {unknowns:,} unknowns, above the limit of {limits.UNKNOWNS}: "
                "lower the maximum of the law, or use fewer profiles or phases"
            )
        return kernel

    def _built_parts(
        self, arithmetic: Arithmetic, digits: float, per_second: int, spare_attempts: int, idling: float
    ) -> tuple[Road, list[Drivers], list[int]]:
        layout = Layout(self._split, self.outcomes, digits, self._fastest + idling, per_second)
        rules = Rules(arithmetic, arithmetic.accuracy + self.guard)
        road, owners = (
            Road(self._samples(arithmetic, None), layout, rules),
            [self._owners[r] for r in layout.profiles],
        )
        drivers = [
            Drivers(road, r, self._attempts(owner, arithmetic) + spare_attempts, self.scenario)
            for r, owner in zip(layout.profiles, owners, strict=True)
        ]
        return road, drivers, owners

    def _attempts(self, owner: int, arithmetic: Arithmetic) -> int:
        """As many as the drivers with the longest gap need."""
        own = (r for r in self.outcomes.profiles if self.outcomes.owners[r] == owner)
        return max(self._forecast.attempts(r, arithmetic) for r in own)

    def mean_with_full_reuse(self, kernel: LawKernel) -> Array:
        model = LawModel(unchecked(self.scenario, reuse="full"), self._digits)
        return SteadyState(model.kernel(kernel.arithmetic), self.batch).saturated_mean

    @cached_property
    def _decay(self) -> LawDecay:
        return LawDecay(self.outcomes, self.batch, self.kernel, self.arrival_rate)

    def fixed_services(self, kernel: LawKernel) -> FixedServices:
        return LawsAtOnce(kernel)
