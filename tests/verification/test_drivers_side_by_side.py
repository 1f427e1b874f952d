"""The solver against the simulator, on the scanning time, the attempts, the correlations and the profiles."""

import pytest

from symgap import MajorStream, Platoon, simulate, solve
from symgap.verification import SideBySide
from tests.support import at_saturation, scenario
from tests.verification.test_side_by_side import SURE, results

IMPATIENT = [(0.7, 3, [4, 6], {"impatience": 0.6}), (0.3, 4, [[7, 9], [5, 6]], {"name": "truck"})]
# What a truck leaves of its gap can hold several drivers of the other two kinds.
PASSING = [(0.5, 2, [2.5, 3.5]), (0.3, 3, [4], {"impatience": 0.8}), (0.2, 4, [12], {"impatience": 0.9})]
REGIMES = {"relative_flows": [4, 1], "durations": [30, 60]}
CASES = {
    "platoons": scenario(700, IMPATIENT, platoon=Platoon(sizes=[1, 4]), reuse="limited"),
    "last attempt": scenario(1000, IMPATIENT, platoon=Platoon(geometric_mean=2), attempts=2, reuse="full"),
    "limited reuse": scenario(500, PASSING, reuse="limited"),
    "full reuse": scenario(500, PASSING, platoon=Platoon(sizes=[1, 2]), reuse="full"),
    "bunched": scenario(700, IMPATIENT, major_stream=MajorStream(1.5, 0.6)),
    "regimes": scenario(
        600, PASSING, platoon=Platoon(sizes=[1, 3]), major_stream=MajorStream(regimes=REGIMES)
    ),
    "bunched regimes": scenario(500, IMPATIENT, major_stream=MajorStream(1, 0.8, regimes=REGIMES)),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_they_agree(case):
    # The solver's distribution functions are slow where there are many lags.
    road, times = at_saturation(CASES[case], 0.5), [] if "regimes" in case or case == "full reuse" else [0, 5]
    run = simulate(road, vehicles=256_000, confidence=SURE, cdf_at=times, by_profile=True)
    both = SideBySide(run, solve(road, digits=7, double=True), pmf=4).to_dict()
    found = results(
        [both[key] for key in ("scanning_time", "attempts", "saturated_service_time", "profiles")]
    )
    assert len(found) == 2 * (2 + len(times)) + 6 + 2 + len(road.profiles) * (3 * (2 + len(times)) + 6)
    assert [x for x in found if not x["inside"] or x["approximate"]] == []
    for each in (run, *run.profiles):
        assert all(x.half_width < 0.1 * x.value for x in (each.scanning_time.mean, each.attempts.mean))
    assert run.saturated_service_time.correlation(1).half_width < 0.03
