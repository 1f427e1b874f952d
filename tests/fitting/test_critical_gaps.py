"""The likelihoods of the critical gap, against scipy's own fit and against known parameters."""

import numpy as np
import pytest
from scipy import stats

from symgap import InputError
from symgap.fitting.critical_gaps import troutbeck, with_impatience
from symgap.fitting.reading.decisions import read_decisions
from symgap.fitting.reading.sheet import sheet_of
from tests.fitting import roads


def decisions(rows):
    return read_decisions(sheet_of(rows, "gaps", {}))[0][0]


def pairs(seed, drivers):
    """Each driver's longest rejected gap and his accepted one."""
    bounds = {}
    for driver, _, gap, accepted in roads.offers(np.random.default_rng(seed), drivers):
        low = bounds.get(driver, [0])[0]
        bounds[driver] = [low, gap] if accepted else [max(low, gap), np.inf]
    return np.array(list(bounds.values()))


def errors_off(parameter, true):
    return abs(parameter.value - true) / parameter.standard_error


def test_the_fit_is_scipys_also_with_ties_and_drivers_who_never_accepted():
    bounds = pairs(0, 150)
    bounds[:5], bounds[5:10] = [[x, x] for x in (4, 5, 6, 6, 8)], [[x, np.inf] for x in (3, 4, 5, 6, 7)]
    spread, _, scale = stats.lognorm.fit(stats.CensoredData.interval_censored(*bounds.T), floc=0)
    law, fit = stats.lognorm(spread, scale=scale), troutbeck(decisions(bounds))
    assert (fit.mean.value, fit.deviation.value) == pytest.approx((law.mean(), law.std()), rel=1e-4)
    likelihood = law.logpdf(bounds[:5, 0]).sum() + np.log(np.diff(law.cdf(bounds[5:]))).sum()
    assert fit.log_likelihood == pytest.approx(likelihood, abs=1e-4)


def test_the_intervals_cover_as_often_as_they_claim():
    fits = [troutbeck(decisions(pairs(seed, 200))) for seed in range(200)]
    for name, true in (("mean", 6.2), ("deviation", 1.5)):
        misses = np.array([errors_off(getattr(fit, name), true) for fit in fits])
        # One level alone would let errors that are too large pass.
        for level in (0.5, 0.95):
            covered = int((misses <= stats.norm.isf((1 - level) / 2)).sum())
            assert stats.binomtest(covered, len(fits), level).pvalue > 0.001


def test_drivers_who_contradict_the_model_are_left_out_and_counted():
    bounds = pairs(1, 100)
    clean, fit = troutbeck(decisions(bounds)), troutbeck(decisions(np.vstack([bounds, [[9, 4], [5, 4.5]]])))
    assert (list(fit.contradicting), fit.mean) == ([100, 101], clean.mean)


@pytest.mark.parametrize(("alpha", "afresh"), [(0.8, 0), (0.6, 0.2)])
def test_impatience_is_recovered(alpha, afresh):
    surveys = (
        roads.offers(np.random.default_rng(seed), 500, alpha=alpha, afresh=afresh) for seed in range(4)
    )
    fits = [with_impatience(decisions(rows), 3.3, None) for rows in surveys]
    values, errors = np.array([[x.impatience.estimate, x.mean, x.deviation] for x in fits]).T
    assert errors[0].max() < 0.05
    assert (abs(values.mean(axis=1) - [alpha, 6.2, 1.5]) < 3 * errors.mean(axis=1) / len(fits) ** 0.5).all()


@pytest.mark.parametrize("flaw", ["none", "one slip", "inconsistent drivers", "whole seconds"])
def test_other_flaws_are_not_taken_for_impatience(flaw):
    rows = roads.offers(np.random.default_rng(3), 800, afresh=0.3 * (flaw == "inconsistent drivers"))
    if flaw == "one slip":
        rows += [("x", "car", 9.0, False), ("x", "car", 4.5, True)]
    if flaw == "whole seconds":
        rows = [(driver, kind, round(gap), accepted) for driver, kind, gap, accepted in rows]
    fit = with_impatience(decisions(rows), 3.3, None)
    assert (fit.alpha, fit.mean) == (1, troutbeck(decisions(rows)).mean)
    assert fit.impatience.estimate.value > 0.95


def test_gaps_that_stop_shrinking_at_the_first_attempt_show_no_impatience():
    rows = roads.offers(np.random.default_rng(2), 300, alpha=0.7)
    assert (
        with_impatience(decisions(rows), 3.3, 1).alpha == 1 > with_impatience(decisions(rows), 3.3, 50).alpha
    )


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([[0, 5], [0, 7]] * 10, "no driver rejected a gap"),
        ([[3, np.nan], [4, np.nan]] * 10, "no driver accepted a gap"),
        ([[3, 7], [5, 6]] * 10, "do not overlap, .* from 5 to 6 s"),
        ([[3, 7], [5, 6], [9, 8]] * 10, "do not overlap besides 10 who contradict"),
        ([[3, 5], [6, 7], [9, 8], [9, 7]] * 3, "too few drivers: 6 besides 6"),
        ([[0, 2], [9, np.nan]] * 10, "do not fix the spread"),
    ],
)
def test_a_survey_without_an_estimate_names_the_cause(bounds, message):
    with pytest.raises(InputError, match=message):
        troutbeck(decisions(np.array(bounds, dtype=float)))


def test_impatience_needs_every_gap():
    with pytest.raises(InputError, match="a row for each offered gap"):
        with_impatience(decisions(pairs(0, 50)), 3.3, None)
