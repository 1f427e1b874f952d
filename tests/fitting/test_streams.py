"""The fitted streams and the choice between them, on roads whose stream is known."""

import numpy as np
import pytest
from scipy.linalg import expm

import symgap
from symgap import InputError
from symgap.fitting import choice
from tests.fitting import roads

ONE_GAP = symgap.load("one_gap")


def fitted(road, size, seed=0, **options):
    return symgap.fit(ONE_GAP, getattr(roads, road)(np.random.default_rng(seed), size), **options)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("road", "name"), [("poisson",) * 2, ("bunched",) * 2, ("platooned", "two-regime")])
def test_the_true_stream_is_chosen_and_is_within_two_percent_of_the_count(road, name, seed):
    fit = fitted(road, 5000, seed)
    assert (fit.stream, fit.headways.is_too_small) == (name, False)
    assert float(fit.solution.capacity) == pytest.approx(fit.counted_capacity, rel=0.02)
    # A stream may be fitted to the count, so it must also foretell a count of headways that it has not seen.
    unseen = getattr(roads, road)(np.random.default_rng(99), 100_000)
    low, high = fit.outcome.interval
    assert low < 3600 * (1 + (unseen[unseen >= 6.2] - 6.2) // 3.3).sum() / unseen.sum() < high


def test_regimes_in_heavy_traffic_are_brought_near_the_count(monkeypatch):
    headways = roads.platooned(np.random.default_rng(9), 2000, flow=1200)
    fit = symgap.fit(ONE_GAP, headways)
    assert float(fit.solution.capacity) == pytest.approx(fit.counted_capacity, rel=0.02)
    monkeypatch.setattr(choice, "_BAND", 1)
    moved, unmoved = fit.headways.chosen, symgap.fit(ONE_GAP, headways).headways.chosen
    assert unmoved.capacity > 1.03 * fit.counted_capacity
    assert (moved.p_values, moved.is_fitted_to_count, unmoved.is_fitted_to_count) == (
        unmoved.p_values,
        True,
        False,
    )
    assert f"where they give {unmoved.capacity:.1f} veh/h" in str(fit)


def test_the_bunched_stream_is_recovered():
    stream = fitted("bunched", 5000).scenario.major_stream
    assert (stream.minimum_headway, stream.free_share) == (2, pytest.approx(0.7, abs=0.03))


def test_the_regimes_are_recovered_within_their_standard_errors():
    parameters = fitted("platooned", 6000).streams[2].model.parameters
    for (value, error), true in zip(parameters.values(), (0.25, 60, 120), strict=True):
        assert abs(value - true) < 3 * error < 0.4 * true


def test_the_likelihood_and_the_survival_of_the_regimes_are_those_of_their_matrices():
    headways = roads.platooned(np.random.default_rng(1), 301)
    fit = symgap.fit(ONE_GAP, np.insert(headways, 100, 9000), stream="two-regime")
    model, durations = (
        fit.streams[2].model,
        np.array(fit.scenario.major_stream.regimes.durations, dtype=float),
    )
    flows = np.array(fit.scenario.major_stream.regimes.relative_flows, dtype=float)
    arriving = np.diag(flows * durations.sum() / (flows @ durations) / headways.mean())
    silent = np.array([[-1, 1], [1, -1]]) / durations[:, None] - arriving
    start, total = flows * durations / (flows @ durations), 0
    for session in (headways[:100], headways[100:]):
        total += np.log((start @ np.linalg.multi_dot([expm(silent * h) @ arriving for h in session])).sum())
    # The stream has the observed flow, which is very near the most likely one.
    assert 0 < model.log_likelihood - total < 0.02
    assert model.survival(np.array([9.0])) == pytest.approx((start @ expm(9 * silent)).sum(), rel=1e-4)


def test_a_small_sample_is_called_too_small():
    fit = fitted("poisson", 40)
    assert fit.stream == "poisson"
    assert "too small to tell poisson, bunched and two-regime apart" in str(fit)


def test_if_all_are_rejected_the_nearest_is_chosen_and_waves_are_pointed_out():
    fit = symgap.fit(ONE_GAP, 1.5 + roads.platooned(np.random.default_rng(0), 4000, flow=900))
    assert all(stream.failed for stream in fit.streams)
    assert fit.headways.chosen.capacity == pytest.approx(fit.counted_capacity, rel=0.02)
    assert "expect longer delays" in str(fit)


def test_the_user_can_overrule_the_choice():
    fit = fitted("bunched", 1000, stream="Poisson")
    assert (fit.stream, fit.scenario.major_stream.is_poisson) == ("poisson", True)
    with pytest.raises(InputError, match="did you mean bunched"):
        fitted("bunched", 1000, stream="bunch")


def test_whole_seconds_bias_the_count_but_not_the_choice():
    scenario = ONE_GAP.updated({"profiles.1.critical_gaps": 6, "profiles.1.merging_time": 3})
    times = roads.poisson(np.random.default_rng(0), 20_000, flow=1200).cumsum()
    precise, rounded = (symgap.fit(scenario, x) for x in (times, np.floor(times)))
    assert rounded.counted_capacity > 1.1 * precise.counted_capacity
    assert rounded.headways.unrounded == pytest.approx(precise.counted_capacity, rel=0.007)
    assert rounded.stream == "poisson"


def test_the_minimum_headway_stays_below_what_impatient_drivers_come_to_accept():
    scenario = ONE_GAP.updated({"profiles.1.merging_time": 1.5, "profiles.1.impatience": 0.9})
    fit = symgap.fit(scenario, roads.bunched(np.random.default_rng(0), 500), stream="bunched")
    assert 1 < fit.scenario.major_stream.minimum_headway < 1.5


def test_drivers_who_accept_no_headway_put_the_count_in_doubt():
    headways = np.minimum(roads.poisson(np.random.default_rng(0), 60), 12)
    drivers = {"profiles.1.critical_gaps": [6, 13], "profiles.1.probabilities": [0.9, 0.1]}
    for consistent in (False, True):
        fit = symgap.fit(ONE_GAP.updated(drivers | {"profiles.1.consistent": consistent}), headways)
        assert (
            any("long enough for 10% of the drivers" in note for note in fit.headways.notes()) == consistent
        )


def test_even_headways_get_an_answer_and_short_ones_a_message():
    assert symgap.fit(ONE_GAP, {"headway": [10] * 50}).counted_capacity == pytest.approx(720)
    with pytest.raises(InputError, match="longest headway is 3 s, and no driver accepts that"):
        symgap.fit(ONE_GAP, [2, 3] * 20)
