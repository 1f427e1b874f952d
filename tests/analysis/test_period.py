"""A finite period, against reference figures, the steady state, fluid growth and the simulator."""

import pickle
from fractions import Fraction

import pytest

import symgap
from tests.support import REFERENCE, is_rounding_of, number

# Two moments of each distribution and, for a queue, the probabilities of 0 to 3.
FIGURES = {
    "half_of_capacity": {
        "queue_at_end": "0.973059552 2.65550382 0.478739433 0.278537558 0.130467103 0.0602776364",
        "queue_at_arbitrary_time": "0.948140622 2.54209115 0.485568530 0.278378287 0.128520169 0.0584980888",
        "delay": "6.33513489 155.111911",
        "sojourn_time": "13.8470425 340.147821",
    },
    "above_capacity": {
        "queue_at_end": "18.6144010 479.711591 0.0140654809 0.0193977794 0.0213950483 0.0230069074",
        "queue_at_arbitrary_time": (
            "11.1059430 208.387570 0.0508780751 0.0615807487 0.0603053381 0.0577937703"
        ),
        "delay": "78.3186914 10868.0333",
        "sojourn_time": "85.4899302 12074.0208",
    },
    "backlog": {
        "queue_at_end": "4.03094906 37.8814204 0.213506580 0.150120607 0.129694549 0.101021477",
        "queue_at_arbitrary_time": "5.88703685 64.9308826 0.153505151 0.109901810 0.0976771878 0.0799336166",
        "delay": "47.2779841 4415.26744",
        "sojourn_time": "55.2520687 5272.65103",
    },
    "mixed_fleet": {
        "queue_at_end": "9.33893021 151.488291 0.0682717946 0.0779357079 0.0718004088 0.0657541131",
        "queue_at_arbitrary_time": "6.16861255 75.9004574 0.118765912 0.124920996 0.106000261 0.0892002106",
        "delay": "60.6902521 8116.41832",
        "sojourn_time": "70.5226434 9505.07157",
    },
}


def reference(name):
    return symgap.load(REFERENCE / "periods" / f"{name}.toml")


def one_gap(flow, period=900, **changes):
    return symgap.load("one_gap").updated({"minor.flow": flow, "model.period": period, **changes})


@pytest.mark.parametrize(("name", "digits"), [*((name, 6) for name in FIGURES), ("above_capacity", 9)])
def test_the_reference_figures(name, digits):
    found = symgap.solve(reference(name), **({"digits": 9} if digits == 9 else {})).to_dict(pmf=4)
    for key, figures in FIGURES[name].items():
        for text, expected in zip(
            found[key]["moments"] + found[key].get("pmf", []), figures.split(), strict=True
        ):
            assert len(text.replace(".", "").lstrip("0")) == digits
            assert is_rounding_of(text, expected), key


def test_high_precision_has_the_same_digits():
    mean = symgap.solve(reference("above_capacity"), digits=13).sojourn_time.mean
    assert is_rounding_of("85.4899302", mean)


def test_a_long_period_ends_in_the_steady_state():
    steady, day = (symgap.solve(one_gap(250, period), digits=6) for period in (None, 86_400))
    assert day.queue_at_end.mean == steady.queue_at_arbitrary_time.mean
    assert 0 < 1 - day.delay.mean / steady.delay.mean < 1e-3


@pytest.mark.parametrize(("flow", "backlog"), [(2000, 0), (400, 1000)])
def test_a_queue_that_never_empties_changes_at_the_flow_less_the_capacity(flow, backlog):
    short, long = (symgap.solve(one_gap(flow, t, **{"minor.initial_queue": backlog})) for t in (1800, 5400))
    change = number(long.queue_at_end.mean) - number(short.queue_at_end.mean)
    assert abs(change - (flow - number(short.capacity))) < 0.011


def test_the_profiles_add_up_and_so_do_the_times():
    result = symgap.solve(reference("mixed_fleet")).as_floats()
    for key in ("sojourn_time", "service_time", "scanning_time", "attempts"):
        car, truck = (getattr(result.profiles[name], key).mean for name in ("car", "truck"))
        assert 0.9 * car + 0.1 * truck == pytest.approx(getattr(result, key).mean, rel=1e-5)
    assert result.delay.mean + result.service_time.mean == pytest.approx(result.sojourn_time.mean, rel=2e-6)
    assert result.service_time.mean - result.scanning_time.mean == pytest.approx(4.1, abs=2e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {"major.regimes": {"relative_flows": [3, 1], "durations": [600, 2400]}, "minor.initial_queue": 4},
        {"major.minimum_headway": 2, "minor.platoon": {"geometric_mean": 2}},
        {"profiles.1.critical_gaps": [4, 9], "profiles.1.consistent": True, "model.reuse": "full"},
    ],
    ids=["regimes", "platoons", "consistent"],
)
def test_the_simulator_agrees(changes):
    scenario = one_gap(450, 600, **changes)
    exact = symgap.solve(scenario, digits=4).as_floats()
    run = symgap.simulate(scenario, vehicles=100_000, seed=1, confidence=0.9999)
    for key in (
        "queue_at_end",
        "queue_at_arbitrary_time",
        "delay",
        "service_time",
        "scanning_time",
        "attempts",
    ):
        estimate = getattr(run, key).mean
        assert estimate.low <= getattr(exact, key).mean <= estimate.high, key


def test_the_distribution_function_of_a_time_has_its_mean_and_its_atom():
    result = symgap.solve(reference("above_capacity")).as_floats()
    tails = result.delay.tail([10 + 20 * n for n in range(40)])
    assert 20 * sum(tails) == pytest.approx(78.3186914, abs=0.3)
    # Single arrivals find the system empty as often as it is.
    assert result.delay.atoms(0) == {0: pytest.approx(0.0508780751, abs=1e-4)}
    assert result.delay.cdf(result.delay.percentile(95)) == pytest.approx(0.95, abs=1e-3)


def test_with_no_arrivals_a_driver_has_the_road_to_himself():
    alone, steady = (symgap.solve(one_gap(0, period), digits=6) for period in (900, None))
    assert alone.queue_at_end.mean == alone.delay.mean == 0
    assert alone.sojourn_time.mean == steady.sojourn_time.mean


def test_a_solution_survives_pickling():
    result = symgap.solve(reference("above_capacity"))
    assert str(pickle.loads(pickle.dumps(result.queue_at_end)).mean) == "18.6144"
    assert "mean sojourn time 85.4899 s" in repr(pickle.loads(pickle.dumps(result)))


def test_what_only_a_steady_state_has_is_refused():
    result = symgap.solve(one_gap(250))
    for ask in (lambda: result.queue_at_departure, lambda: result.delay.decay_rate, result.boundary):
        with pytest.raises(symgap.InputError, match="belongs to the steady state"):
            ask()
    with pytest.raises(symgap.InputError, match=r"set model\.period"):
        _ = symgap.solve(one_gap(250, None)).queue_at_end


def test_a_derivative_by_the_period_is_the_rate_at_which_an_average_changes():
    slope = symgap.sensitivity(reference("above_capacity"), "queue_at_arbitrary_time.mean", "model.period")
    assert is_rounding_of(str(slope), (Fraction("18.6144010") - Fraction("11.1059430")) / 900)


def test_a_derivative_to_one_side_of_a_kink():
    """Until the first merging time is over, the queue grows at the minor flow."""
    kink = one_gap(360, "3.3", **{"major.flow": 0}), "queue_at_end.mean", "model.period"
    assert str(symgap.sensitivity(*kink, side="left", digits=3)) == "0.100"


def test_the_largest_flow_may_lie_above_the_capacity():
    assert symgap.largest_minor_flow(one_gap(100), mean_sojourn_time="85.495", digits=4) == pytest.approx(550)
