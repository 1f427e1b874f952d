"""The keys of the major stream and of reuse, and the exact numbers that a stream gives."""

import dataclasses
import pickle
import re
from fractions import Fraction
from importlib.resources import files
from pathlib import Path

import pytest

from symgap import InputError, LimitError, MajorStream, Profile, Scenario, load
from symgap.scenario import toml
from symgap.scenario.scenario import from_tables

ROADS = Path(__file__).parents[1] / "reference" / "roads"
ONE_GAP, REGIMES, ERLANG = load("one_gap"), load(ROADS / "regimes.toml"), load(ROADS / "shifted_erlang.toml")
Q = Fraction(1, 6)


def erlang(stages):
    silent = [[(j == i + 1) - (j == i) for j in range(stages)] for i in range(stages)]
    arriving = [[int((i, j) == (stages - 1, 0)) for j in range(stages)] for i in range(stages)]
    return {"D0": silent, "D1": arriving}


def test_the_keys_of_a_file_are_the_arguments_of_a_stream():
    assert load(ROADS / "bunched_one_gap.toml") == dataclasses.replace(
        ONE_GAP, major_stream=MajorStream(2, 0.7)
    )
    assert REGIMES.major_stream == MajorStream(regimes={"relative_flows": [3, 1], "durations": [60, 240]})
    assert ERLANG.major_stream == MajorStream(1, "90%", process=erlang(2))
    assert load(ROADS / "example2_full.toml") == dataclasses.replace(load("example2"), reuse="full")


@pytest.mark.parametrize("path", sorted(ROADS.glob("*.toml")), ids=lambda path: path.stem)
def test_a_scenario_is_written_back_copied_and_pickled_unchanged(path):
    scenario = load(path)
    assert scenario.full_reuse
    assert scenario.major_stream.generators  # What is cached is no part of the scenario.
    assert len({scenario, scenario.updated({}), pickle.loads(pickle.dumps(scenario))}) == 1
    assert dataclasses.replace(scenario.major_stream) == scenario.major_stream


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_new_keys_as_people_type_them(tmp_path, encoding):
    text = (ROADS / "shifted_erlang.toml").read_text()
    for clean, typed in [
        ("minimum_headway = 1", '"Minimum headway" = "1.0"'),
        ("free_share = 0.9", "Free-Share = “90%”"),
        ("process = { D0 = [[-1, 1], [0, -1]], D1 = [[0, 0], [1, 0]] }", "[major.Process]\nd0 = X\nD_1 = Y"),
        ("X", '[["-2/2", 1.0], [0, -1e0]]'),
        ("Y", "[[0, 0], ['1', 0],]\n[MODEL]\nReuse = ' Full '"),
    ]:
        assert clean in text
        text = text.replace(clean, typed)
    (tmp_path / "typed.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load(tmp_path / "typed.toml") == ERLANG.updated({"model.reuse": "full"})


def test_each_line_that_the_starter_file_suggests_is_valid():
    text = files("symgap.scenario").joinpath("starter.toml").read_text().replace("# [model]", "[model]")
    suggested = re.findall(r"^# (\w+ = .*)", text, re.MULTILINE)
    scenarios = {from_tables(toml.parse(text.replace(f"# {line}", line))) for line in suggested}
    assert len(scenarios) == len(suggested) == 9


@pytest.mark.parametrize(
    ("changes", "is_poisson", "full_reuse"),
    [
        ({}, True, False),
        ({"model.reuse": "Limited"}, True, False),
        ({"model.reuse": "full"}, True, True),
        ({"major.minimum_headway": 0, "major.free_share": "Tanner"}, True, False),
        ({"major.regimes": "{ relative_flows = 5, durations = 9 }"}, True, False),
        ({"major.process": "{ D0 = -1/3, D1 = 1/3 }"}, True, False),
        ({"major.minimum_headway": 1}, False, True),
        ({"major.free_share": 0.99}, False, True),
        ({"major.regimes.relative_flows": [1, 1], "major.regimes.durations": "[9, 9]"}, False, True),
    ],
)
def test_any_stream_but_poisson_has_full_reuse(changes, is_poisson, full_reuse):
    scenario = ONE_GAP.updated(changes)
    assert (scenario.major_stream.is_poisson, scenario.full_reuse) == (is_poisson, full_reuse)
    if is_poisson:
        assert scenario.major_stream.generators == (((0,),), ((-1,),), ((1,),))
        assert scenario.major_stream.headways_at(Q) == (1, 0)


def test_regimes_keep_their_pace_and_their_flows_have_a_mean_of_one():
    stream = MajorStream(regimes={"relative_flows": [6, 0, 1], "durations": [10, 20, 30]})
    a, b, c = (Fraction(1, duration) for duration in (10, 20, 30))
    flows = ((4, 0, 0), (0, 0, 0), (0, 0, Fraction(2, 3)))
    assert stream.phases == 3
    assert stream.generators == (
        ((-a, a, 0), (0, -b, b), (c, 0, -c)),
        tuple(tuple(-flow for flow in row) for row in flows),
        flows,
    )


def test_a_process_is_scaled_to_one_arrival_a_second():
    generators = ERLANG.major_stream.generators
    assert generators == (((0, 0), (0, 0)), ((-2, 2), (0, -2)), ((0, 0), (2, 0)))
    assert {type(x) for matrix in (*generators, *REGIMES.major_stream.generators) for x in matrix[0]} == {
        Fraction
    }


@pytest.mark.parametrize("share", [1, Fraction(7, 10), "tanner"])
def test_cowans_headways_have_their_classical_variance(share):
    stream, free = MajorStream(2, share), Fraction(2, 3) if share == "tanner" else Fraction(share)
    assert stream.free_share_at(Q) == free
    assert stream.headways_at(Q) == ((2 - free) / free * (1 - 2 * Q) ** 2, 0)
    assert stream.headways_at(0) is None


def test_erlang_headways_are_independent_and_vary_less():
    assert MajorStream(process=erlang(16)).headways_at(Q) == (Fraction(1, 16), 0)


def test_on_and_off_regimes_give_the_independent_headways_of_an_interrupted_poisson_process():
    stream = MajorStream(regimes={"relative_flows": [1, 0], "durations": [30, 60]})
    rate, off, on = 3 * Q, Fraction(1, 30), Fraction(1, 60)
    assert stream.headways_at(Q) == (1 + 2 * rate * off / (on + off) ** 2, 0)


def test_headways_that_are_short_and_long_in_turn_are_correlated():
    # Means of 1 and 3 in turn: E[T] = 2, E[T²] = 10 and E[T T′] = 3.
    process = {"D0": [[-1, 0], [0, "-1/3"]], "D1": [[0, 1], ["1/3", 0]]}
    assert MajorStream(process=process).headways_at(Q) == (Fraction(6, 4), Fraction(-1, 6))
    # With half of them bunched to nothing: E[T] = 1, E[T²] = 5 and E[T T′] = 3/4.
    assert MajorStream(0, 0.5, process=process).headways_at(Q) == (4, Fraction(-1, 16))


def test_entries_are_read_set_and_left_out():
    assert REGIMES.value("major.regimes.durations") == (60, 240)
    assert REGIMES.updated({"Major.Regimes.Durations.2": 90}).major_stream.regimes.durations == (60, 90)
    assert ERLANG.value("major.process.d0.2.2") == -1
    plain = ERLANG.updated({f"major.{key}": "none" for key in ("process", "free_share", "minimum_headway")})
    assert (plain.major_stream, plain.full_reuse) == (MajorStream(), False)


@pytest.mark.parametrize(
    ("key", "value", "silent", "arriving"),
    [("D1.1.2", 3, (-4, 1), (0, 3)), ("D0.1.2", 5, (-5, 5), (0, 0)), ("D0.1.1", -7, (-7, 7), (0, 0))],
)
def test_a_varied_rate_leaves_the_process_a_generator(key, value, silent, arriving):
    process = ERLANG.varied({f"major.process.{key}": value}).major_stream.process
    assert dataclasses.astuple(process) == ((silent, (0, -1)), (arriving, (1, 0)))


def process(silent, arriving):
    return {"major.process": {"D0": silent, "D1": arriving}}


def regimes(flows, durations):
    return {"major.regimes": {"relative_flows": flows, "durations": durations}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"major.minimum_headway": 2, "major.flow": 1800}, r"major\.flow is 1800.* below 1800: lower"),
        ({"major.minimum_headway": 6.2, "major.flow": 9}, r"profiles\.1\.critical_gaps has 6\.2.* lengthen"),
        ({"major.minimum_headway": -1}, r"major\.minimum_headway is -1"),
        ({"major.free_share": 0}, r"major\.free_share is 0.* above 0"),
        ({"major.free_share": 70}, r'major\.free_share is 70.* "70%"'),
        ({"major.free_share": "taner"}, r'major\.free_share .* "tanner"'),
        ({"model.reuse": "all"}, r'model\.reuse is .all.: give "limited" or "full"'),
        ({"model.reuse": True}, r"model\.reuse is 'True'"),
        ({"model.reuse": "limited", "major.free_share": 0.5}, r"model\.reuse .* only for a Poisson"),
        (regimes([1, 2], [3, 4]) | process(-1, 1), r"major\.regimes is given with major\.process.* keep one"),
        (regimes([1, 2], [3]), r"major\.regimes\.durations has length 1 and relative_flows 2"),
        (regimes([0, 0], [3, 4]), r"major\.regimes\.relative_flows are all 0"),
        (regimes([1, -2], [3, 4]), r"major\.regimes\.relative_flows\.2 is -2"),
        (regimes([1, 2], [3, 0]), r"major\.regimes\.durations\.2 is 0"),
        ({"major.regimes.durations": [3, 4]}, r"major\.regimes\.relative_flows is missing: give a table"),
        ({"major.regimes.durations.1": 3}, "not set"),
        ({"major.regimes": [3, 1]}, r"major\.regimes is \[3, 1\]: give a table"),
        ({"major.regimes": "{ flows = 1, duration = 2 }"}, r"major\.regimes\.flows is not a known key"),
        (process([[-1, 1], [0, -2]], [[0, 0], [1, 0]]), r"row 2 sums to -1.* D0\.2\.2 must be -1"),
        (process([[0, -1], [0, -1]], [[1, 0], [1, 0]]), r"major\.process\.D0\.1\.2 is -1, which is negative"),
        (process([[0, 1], [0, -1]], [[-1, 0], [1, 0]]), r"major\.process\.D1\.1\.1 is -1, which is negative"),
        (process([[-1, 1], [0, -1]], [[0, 0], [0, 1]]), "reducible, since phase 2 never leads to phase 1"),
        (process([[-1, 1], [1, -1]], [[0, 0], [0, 0]]), r"major\.process\.D1 is all 0"),
        (process([-1, 1], [1, 0]), r"major\.process\.D0 is not square"),
        (process([[-1, 0], [0, -1]], 1), "D0 has 2 rows and D1 1"),
    ],
)
def test_a_bad_stream_is_told_its_key_and_its_mend(changes, message):
    with pytest.raises(InputError, match=message):
        ONE_GAP.updated(changes)


def test_the_phases_have_a_limit():
    with pytest.raises(LimitError, match=r"major\.process\.D0 .* limit of 16"):
        MajorStream(process=erlang(17))


@pytest.mark.parametrize(
    ("merging_time", "impatience", "attempts", "is_valid"),
    [
        (2, 0.5, 2, True),  # The gaps are 6, 4, 3, 2.5, ...
        (2, 0.5, 3, False),
        (2, 0.5, None, False),
        (2, 1, None, True),
        (2, 0, 1, True),
        (3, 0.5, 99, True),
        (3, 0.5, None, True),
        (3, 0, 2, False),
        (3.01, 0, None, True),
    ],
)
def test_impatience_may_not_shrink_a_gap_to_the_minimum_headway(merging_time, impatience, attempts, is_valid):
    profile = Profile(merging_time=merging_time, critical_gaps=[9, 6], impatience=impatience)
    arguments = {"attempts": attempts, "major_stream": MajorStream(3)}
    if is_valid:
        assert Scenario(500, profile, **arguments).full_reuse
    else:
        with pytest.raises(InputError, match=r"profiles\.1\.impatience shrinks the gap of 6 .*attempts"):
            Scenario(500, profile, **arguments)


def test_a_scenario_shows_its_stream():
    assert "minimum headway 1 s; free share 0.9; process with D0 = (-1, 1 | 0, -1)" in str(ERLANG)
    assert "relative flows 3, 1, lasting 60, 240 s" in str(REGIMES)
    assert "Reuse of gaps: full." in str(REGIMES)
