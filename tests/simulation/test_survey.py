"""Simulated surveys."""

import csv
import math

import numpy as np
import pytest

from symgap import MajorStream, Profile, Scenario
from symgap.simulation import simulate_survey
from tests.simulation.test_gaps import LOGNORMAL, drivers
from tests.simulation.test_run import harders, one_gap


def bounds(survey):
    """Each driver's longest rejected gap, and the one that he accepted."""
    gaps, longest = survey.gaps, np.zeros(survey.drivers)
    np.maximum.at(longest, gaps["driver"] - 1, gaps["gap"] * ~gaps["accepted"])
    return longest, gaps["gap"][gaps["accepted"]]


@pytest.mark.parametrize("stream", [MajorStream(), MajorStream(2.3, 0.7)], ids=["poisson", "bunched"])
def test_the_gaps_of_a_full_queue_can_be_read_off_the_passages(stream):
    survey = simulate_survey(one_gap(900, major_stream=stream), drivers=500)
    expected, now = [], 0
    for passage in survey.passages:
        while passage - now >= 6:
            expected.append(passage - now)
            now += 3
        expected.append(passage - now)
        now = passage
    assert survey.gaps["gap"] == pytest.approx(expected[: len(survey.gaps["gap"])])
    assert list(survey.gaps["accepted"]) == list(survey.gaps["gap"] >= 6)
    assert survey.passages[-2] <= survey.duration - 3 + 1e-9 < survey.passages[-1]


@pytest.mark.parametrize(
    ("minor", "flow"), [(None, harders(600, 6, 3)), (2000, harders(600, 6, 3)), (200, 200)]
)
def test_the_survey_has_the_flows_of_the_scenario(minor, flow):
    survey = simulate_survey(one_gap(600, minor), drivers=10_000)
    # Four standard errors.
    assert 3600 * survey.drivers / survey.duration == pytest.approx(flow, rel=0.045)
    assert 3600 * len(survey.passages) / survey.duration == pytest.approx(600, rel=0.04)


def test_troutbecks_likelihood_peaks_at_the_law_of_consistent_drivers():
    survey = simulate_survey(Scenario(600, drivers(LOGNORMAL, consistent=True), 250), drivers=10_000)
    rejected, accepted = bounds(survey)
    assert (rejected < accepted).all()

    def log_likelihood(mean, deviation):
        variance = math.log1p((deviation / mean) ** 2)
        scores = (
            np.log(np.clip([rejected, accepted, 0 * rejected, accepted + 12], 3.3, 12) / mean)
        ) + variance / 2
        low, high, least, most = np.vectorize(math.erf)(scores / (2 * variance) ** 0.5)
        return np.log((high - low) / (most - least)).sum()

    others = [(6.05, 1.5), (6.35, 1.5), (6.2, 1.35), (6.2, 1.65)]
    assert log_likelihood(6.2, 1.5) > max(log_likelihood(*law) for law in others)


def test_inconsistent_drivers_can_reject_a_longer_gap_than_they_accept():
    rejected, accepted = bounds(simulate_survey(Scenario(600, drivers(LOGNORMAL), 0), drivers=2000))
    assert (rejected > accepted).any()


def test_files_keep_the_gap_between_its_bounds_and_start_no_formula(tmp_path):
    names = ["=1+1", 'a, "b"', "x;@y", None]
    profiles = [Profile(merging_time=0.002, critical_gaps=0.0102, share=0.25, name=name) for name in names]
    with pytest.warns(UserWarning, match="major.flow|merging_time"):
        scenario = Scenario(360_000, profiles)
    simulate_survey(scenario).save(gaps=tmp_path / "g.csv", source="a,=b;=c\n=d")
    comment, _, *rows = csv.reader((tmp_path / "g.csv").read_text().splitlines())
    assert (len(comment), ";" in comment[0]) == (1, False)
    assert {row[1] for row in rows} == {"'=1+1", 'a, "b"', "x;'@y", "profile 4"}
    assert all((float(gap) >= 0.0102) == (accepted == "yes") for *_, gap, accepted in rows)
