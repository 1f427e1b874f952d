"""Keys and values as a traffic engineer writes them."""

from fractions import Fraction

import pytest

from symgap import InputError, MajorStream, Profile, Scenario, ScenarioWarning, load

CLEAN = """\
[major]
flow = 1200
minimum_headway = 1.5
free_share = 0.75
regimes = { relative_flows = [3, 1], durations = [60, 240] }

[[profiles]]
merging_time = 3.3
critical_gaps = [6.2, 7]

[model]
reuse = "full"
"""
EXPECTED = Scenario(
    1200,
    Profile(merging_time="33/10", critical_gaps=["31/5", 7]),
    major_stream=MajorStream("3/2", "3/4", {"relative_flows": [3, 1], "durations": [60, 240]}),
    reuse="full",
)


@pytest.fixture
def read(tmp_path):
    def read(clean, typed, encoding="utf-8"):
        assert clean in CLEAN
        (path := tmp_path / "junction.toml").write_bytes(CLEAN.replace(clean, typed).encode(encoding))
        return load(path)

    return read


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("merging_time", "follow_up_time"),
        ("merging_time", '"Follow-up headway"'),
        ("critical_gaps", "critical_headway"),
        ("critical_gaps", "Critical-Headways"),
        ("1200", '"1200 veh/h"'),
        ("1200", '"1.2e3 VPH"'),
        ("1200", '"2400/2\u00a0vehicles per hour"'),
        ("1200", '"1200/h"'),
        ("3.3", '"3.3 s"'),
        ("[6.2, 7]", '["6.2s", "7 seconds"]'),
        ("1.5", '" 1.5 sec "'),
        ("240", '"240 s"'),
        ("minimum_headway", '"Minimum headway"'),
        ("free_share = 0.75", 'FREE-SHARE = "75%"'),
        ("regimes = { relative_flows", 'Regimes = { "Relative flows"'),
        ('reuse = "full"', "Reuse = “ Full ”"),
    ],
)
def test_other_spellings_mean_the_same(read, clean, typed):
    assert read(clean, typed) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_the_keys_of_the_stream_in_every_encoding(read, encoding):
    assert read("\n", "  # é\r\n", encoding) == EXPECTED


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("1200", '"0.3 veh/s"', "major.flow is '0.3 veh/s', but its unit is veh/h"),
        ("1200", '"1200 pcu/h"', "its unit is veh/h"),
        ("1200", '"1200 s"', "its unit is veh/h"),
        ("3.3", '"3300 ms"', "merging_time is '3300 ms', but its unit is s"),
        ("240", '"4 min"', r"durations\.2 is '4 min', but its unit is s"),
        ("0.75", '"0.75 s"', "it has no unit"),
        ("[6.2, 7]", "[6.2 s, 7 s]", "leave out the unit"),
        ("1200", "1,200", "write 1200 if the comma separates thousands, or 1.2 if it is a decimal comma"),
        ("1200", '"1,250 veh/h"', "write 1250 if .* or 1.25 if"),
        ("1200", "1,200.5", "here, 1200.5 if the comma separates thousands$"),
        ("1200", "1.200,5", "here, 1200.5 if it is a decimal comma$"),
        ("0.75", "0,750", "here, 0.75 if it is a decimal comma$"),
        ("1200", "1 200", "thousands with no separator"),
        ("merging_time", "folow_up_time", "did you mean follow_up_time"),
        ("merging_time = 3.3", "merging_time = 3\nfollow_up_time = 3", "which are the same key"),
        ('"full"', "full", 'in quotes, as in .* reuse = "full"'),
    ],
)
def test_what_cannot_be_read_is_told_why(read, clean, typed, message):
    with pytest.raises(InputError, match=message):
        read(clean, typed)


def test_a_point_in_thousands_is_doubted_in_quotes_too(read):
    with pytest.warns(ScenarioWarning, match="thousands"):
        assert read("1200", '"1.200 veh/h"').major_flow == Fraction(6, 5)


def test_changes_take_the_same_spellings():
    changed = EXPECTED.updated(
        {
            "profiles.1.follow_up_time": "3 s",
            "profiles.*.critical_headway": "[5 s, 6e0, 70e-1]",
            "Major.Regimes.Durations.1": "30s",
        }
    )
    assert changed.profiles == (Profile(merging_time=3, critical_gaps=[5, 6, 7]),)
    assert (changed.major_stream.regimes.durations, changed.value("profiles.1.follow-up time")) == (
        (30, 240),
        3,
    )


def test_a_long_decimal_with_a_unit_keeps_every_digit():
    assert EXPECTED.updated({"major.flow": f"9.{'0' * 499}1 veh/h"}).major_flow == 9 + Fraction(1, 10**500)
