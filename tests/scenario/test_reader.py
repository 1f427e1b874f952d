import codecs
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symgap import InputError, LimitError, Platoon, Profile, Scenario, ScenarioWarning, load
from symgap.scenario import toml
from symgap.scenario.scenario import from_tables

CLEAN = """\
[major]
flow = 1200

[minor]
flow = 200
platoon = { sizes = [1, 2], probabilities = [0.75, 0.25] }

[[profiles]]
name = "car"  # coupé
share = 0.9
merging_time = 4
critical_gaps = [5, 6.5]

[[profiles]]
share = 0.1
merging_time = 5
critical_gaps = [8]
"""
EXPECTED = Scenario(
    1200,
    [
        Profile(name="car", share="9/10", merging_time=4, critical_gaps=[5, "13/2"]),
        Profile(share="1/10", merging_time=5, critical_gaps=[8]),
    ],
    200,
    Platoon(sizes=[1, 2], probabilities=["3/4", "1/4"]),
)


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "junction.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load(path)

    return read


@pytest.mark.parametrize("name", ["example1", "example2", "one_gap", "lognormal", "bunched", "platooned"])
def test_the_shipped_scenarios_are_those_with_reference_values(name):
    reference = {"bunched": "roads/bunched_one_gap", "platooned": "roads/regimes"}.get(name, name)
    reference = "laws/lognormal_consistent" if name == "lognormal" else reference
    assert load(name) == load(Path(__file__).parents[1] / "reference" / f"{reference}.toml")


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_files_as_people_save_them(read, encoding, ending):
    assert read(CLEAN.replace("\n", ending).encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("[major]\nflow", "[ MAJOR ]\n\t Flow "),
        ("[[profiles]]", "[[Profiles]]"),
        ("merging_time = 4", '"Merging time" = 4.0'),
        ("sizes", "Sizes"),
        ("1200", '" 1200 "'),
        ("1200", "1_200.0"),
        ("1200", "1.2e3"),
        ("0.9", '"90%"'),
        ("0.1", '"1/10"'),
        ("[5, 6.5]", "['5', \"6.5\",]"),
        ("[8]", "8"),
        (CLEAN, f"```toml\n{CLEAN}```"),
        ('"car"', "“ car ”"),
        (" = ", "\u00a0=\u00a0"),
    ],
)
def test_files_as_people_type_them(read, clean, typed):
    assert read(CLEAN.replace(clean, typed)) == EXPECTED


def test_a_long_decimal_keeps_every_digit(read):
    assert read(CLEAN.replace("1200", f"1200.{'0' * 59}1")).major_flow == 1200 + Fraction(1, 10**60)


def test_one_profile_may_have_single_brackets_and_no_share(read):
    scenario = read("major.flow = 600\n[profiles]\nmerging_time = 3\ncritical_gaps = 6")
    assert (scenario.profiles[0].share, scenario.minor_flow) == (1, None)


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("merging_time = 5", "merging_tme = 5", r"profiles\.2\.merging_tme .* did you mean merging_time\?"),
        ("[minor]", "[minr]", r"did you mean minor\?"),
        ("sizes", "size", r"minor\.platoon\.size .* did you mean sizes\?"),
        ("[8]", "[8]\nattempts = 5", r"belongs under \[model\]"),
        ("merging_time = 4\n", "", r"profiles\.1\.merging_time is missing"),
        ("share = 0.1\n", "", r"profiles\.2\.share is missing"),
        ("flow = 200\n", "", r"minor\.flow is missing"),
        ("flow = 200", "flow = 200\nFlow = 300", "both 'flow' and 'Flow'"),
        ("flow = 200", "flow = 200\nflow = 300", "line 6.* each key once"),
        ("merging_time = 4", "merging_time = 7", r"profiles\.car\.merging_time is 7"),
        ("0.25]", "0.2]", r"minor\.platoon\.probabilities \(0.75, 0.2\) sum to 0.95"),
        ("0.9", "0,9", "line 10, `share = 0,9`.* decimal with a point"),
        ("0.9", "90%", "line 10.* in quotes"),
        ("0.9", ".9", "both sides of the point"),
        ('"car"', "car", "put text in quotes"),
        ("1200", "1200 veh/h", "leave out the unit"),
        ("1200", '"1,200"', "major.flow is '1,200'.* ambiguous"),
        ("1200", "nan", "major.flow is 'nan'"),
        ("1200", "-inf", "major.flow is '-inf'"),
        ("1200", "1e999999999", "major.flow is 1e999999999"),
        ("1200", "2020-01-01", "major.flow is '2020-01-01'"),
        ("[major]\nflow", "major", r"major is 1200: give a table \[major\]"),
        ("[8]", "[8", "close every bracket"),
        (CLEAN, "# to do", "major is missing"),
        (CLEAN, "", "the file is empty"),
    ],
)
def test_an_error_names_the_file_the_key_and_the_mend(read, clean, typed, message):
    with pytest.raises(InputError, match=rf"junction\.toml: .*{message}"):
        read(CLEAN.replace(clean, typed))


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("1200", "0.14", "major.flow is 0.14"),
        ("1200", "1.200", "line 2.* thousands"),
        ("[5, 6.5]", "[5,5, 6,5]", "line 12 has commas"),
    ],
)
def test_what_is_valid_but_unlikely_gets_a_warning(read, clean, typed, message):
    with pytest.warns(ScenarioWarning, match=rf"junction\.toml: {message}"):
        read(CLEAN.replace(clean, typed))


def test_a_name_in_a_guessed_code_page_gets_a_warning(read):
    with pytest.warns(ScenarioWarning, match="'camión'.*UTF-8"):
        assert read(CLEAN.replace("car", "camión").encode("cp1252")).label(0) == "camión"


@pytest.mark.parametrize(
    "content",
    ["#" * 6_000_000, "a = " + "[" * 100_000, "a." * 100_000 + "a = 1", "a = " + "9" * 100_000],
    ids=["size", "brackets", "keys", "digits"],
)
def test_a_monstrous_file_is_refused(read, content):
    with pytest.raises(LimitError):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04...", "workbook"),
        (bytes(range(256)), "not a text file"),
        (codecs.BOM_UTF16_LE + b"abc", "not valid UTF-16"),
    ],
)
def test_what_is_not_text_is_told_so(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_wrong_path_is_told_its_mend(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.toml").write_text(CLEAN, encoding="utf-8")
    for source, message in [
        ("exampel2", "mean example2"),
        ("mine", "mean mine.toml"),
        (".", "cannot be read"),
    ]:
        with pytest.raises(InputError, match=message):
            load(source)
    Path("mine.toml").rename("example1")
    assert load("example1") == EXPECTED


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(CLEAN)), st.integers(0, 6), st.text('[]{}=,."#-e019a \n', max_size=4))
def test_a_slip_of_the_keyboard_gives_a_scenario_or_an_input_error(start, length, typed):
    try:
        scenario = from_tables(toml.parse(CLEAN[:start] + typed + CLEAN[start + length :]))
    except InputError:
        return
    assert sum(profile.share for profile in scenario.profiles) == 1
