"""`compare` at a level of confidence."""

import json
import pickle
from statistics import NormalDist

import pytest
from click.testing import CliRunner

from symgap import InputError, ScenarioWarning, compare, simulate
from symgap.cli import main
from tests.support import reference

ONE_GAP, VALUES = reference("one_gap")
CAPACITY = float(VALUES["capacity"])
HEADER = "capacity,capacity.se"


@pytest.fixture
def compared(tmp_path):
    def compared(*lines, confidence=0.99, **options):
        (path := tmp_path / "theirs.csv").write_text("\n".join(lines))
        return compare(ONE_GAP, path, confidence=confidence, **options)

    return compared


def off_by(*scores):
    return [HEADER, *(f"{CAPACITY + z / 2:.8f},0.5" for z in scores)]


@pytest.mark.parametrize("cells", [1, 10, 200])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_lone_outlier_must_pass_bonferronis_bound(compared, cells, sign):
    edge, rest = NormalDist().inv_cdf(1 - 0.005 / cells), [0.5] * (cells - 1)
    assert compared(*off_by(sign * (edge - 0.001), *rest))
    (failure,) = compared(*off_by(sign * (edge + 0.001), *rest)).failures
    assert (failure.line, failure.z_score) == (2, pytest.approx(sign * (edge + 0.001)))


def test_values_that_move_as_one_count_as_one(compared):
    assert compared(*off_by(*[2.575] * 10))
    assert len(compared(*off_by(*[2.577] * 10)).failures) == 10


@pytest.mark.slow
def test_runs_of_the_simulator_fail_about_as_often_as_the_level_says(compared):
    failed = {"one": 0, "several": 0}
    for seed in range(200):
        run = simulate(ONE_GAP, seed=seed, vehicles=25_600)
        cells = {"capacity": run.capacity, "saturation": run.saturation}
        cells |= {f"{x}.mean": getattr(run, x).mean for x in ("delay", "sojourn_time", "queue_at_departure")}
        header = [f"{name},{name}.se" for name in cells]
        row = [f"{cell.value:.6f},{cell.standard_error}" for cell in cells.values()]
        for case, count in (("one", 1), ("several", 5)):
            failed[case] += not compared(",".join(header[:count]), ",".join(row[:count]), confidence=0.7)
    # Three standard deviations either side of 60.
    assert all(41 <= count <= 79 for count in failed.values()), failed


def test_rounding_is_allowed_for_and_no_more(compared):
    assert round(CAPACITY, 2) == 504.65
    rounded = compared(HEADER, "505,0.01")
    assert rounded.passed
    assert "put down to rounding" in str(rounded)
    assert not compared(HEADER, "505.0,0.01")
    assert not compared(HEADER, "504,0.01")


@pytest.mark.parametrize(
    "heading",
    [
        "delay.mean.se",
        "Delay mean SE",
        "delay_mean_se (s)",
        "mean delay (s) se",
        "se_delay_mean",
        '"delay.mean.\nse"',
    ],
)
def test_spellings(compared, heading):
    (value,) = compared(f"{heading};delay.mean", "0,25;7,5").values
    assert value.z_score == pytest.approx((7.5 - float(VALUES["delay"]["moments"][0])) / 0.25)


def test_a_missing_value_fails_by_itself_and_needs_no_standard_error(compared):
    header = "minor.flow,delay.mean,delay.mean.se"
    assert compared(header, "250,6.5,0.1", "900,,")
    result = compared(header, "250,6.28,0.1", "250,,", "900,12,1")
    assert [value.line for value in result.failures] == [3, 4]
    assert "Fails: line 4 (minor.flow = 900), delay.mean: the queue is unstable" in str(result)
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (["capacity", "504"], {}, r"add the column capacity\.se"),
        ([HEADER, "504,1", "504,"], {}, r"line 3: capacity\.se is missing"),
        ([HEADER, "504,nan"], {}, r"capacity\.se is missing"),
        ([HEADER, "504,0.00"], {}, r"line 2: capacity\.se is zero"),
        ([HEADER, "504,-1"], {}, "cannot be negative"),
        ([HEADER, "504,small"], {}, r"capacity\.se is 'small'"),
        ([f"{HEADER},capacity se", "504,1,1"], {}, r"two columns for capacity\.se"),
        ([f"{HEADER} (s)", "504,1"], {}, "give it in veh/h"),
        ([f"{HEADER},major.flow.se", "504,1,1"], {}, "has no standard error"),
        (["capacity.se", "1"], {}, "names no quantity"),
        ([HEADER, "504,1"], {"tolerance": 0}, "--tolerance judges digits"),
        ([HEADER, "504,1"], {"prove": True}, "--prove judges digits"),
        ([HEADER, "504,1"], {"confidence": 99}, "confidence is 99"),
    ],
)
def test_a_bad_request_is_told_its_mend(compared, lines, options, message):
    with pytest.raises(InputError, match=message):
        compared(*lines, **options)


def test_standard_errors_are_left_out_without_a_confidence(compared):
    with pytest.warns(ScenarioWarning, match="only with --confidence"):
        assert compared(HEADER, "504.65,0", confidence=None, tolerance=1e-4)
    assert compared(HEADER, "504.65,0", confidence=None, tolerance=1e-4, ignore="capacity.se")
    assert compared(f"{HEADER},delay.mean,delay.mean.se", "504.65,1,99,0", ignore="delay.mean")


def test_the_command_names_the_failures_and_keeps_the_old_keys(tmp_path):
    (path := tmp_path / "theirs.csv").write_text("\n".join(off_by(1, -6, 5)))

    def run(*options):
        return CliRunner().invoke(main, ["compare", "one_gap", str(path), *options])

    result = run("--confidence", "99%")
    assert result.exit_code == 1
    assert result.stdout.splitlines()[-3:] == [
        "Fails: line 3, capacity: z-score -6.00.",
        "Fails: line 4, capacity: z-score +5.00.",
        "Failed at 99% confidence: noise does not explain 2 of 3 values.",
    ]
    assert run("--confidence", "0.999999999").exit_code == 0
    plain, noisy = (json.loads(run("--json", *more).stdout) for more in ([], ["--confidence", "0.99"]))
    assert noisy.keys() - plain.keys() == {"confidence", "failures"}
    assert [(x["z_score"], x["passed"]) for x in noisy["values"]] == [
        ("1", True),
        ("-6", False),
        ("5", False),
    ]
    assert all(old.items() < new.items() for old, new in zip(plain["values"], noisy["values"], strict=True))
