from decimal import Decimal
from fractions import Fraction

import pytest

from symgap import InputError, LimitError, ScenarioWarning, load
from symgap.studies.compare.results_file import read_results

CLEAN = "major.flow,profiles.car.impatience,capacity,delay.mean\n250,0.9,652.812,1.5e-2\n1000,1,1225.75,\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",").replace("major,", "major.").replace(",car,", ".car.")
SEMICOLONS = SEMICOLONS.replace("y,m", "y.m")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", ignore=()):
        path = tmp_path / "theirs.csv"
        path.write_bytes(text.encode(encoding))
        return read_results(path, load("example2"), ignore)

    return read


def assert_clean(results):
    assert results.keys == ("major.flow", "profiles.car.impatience")
    assert results.quantities == ("capacity", "delay.mean")
    assert [(record.point, record.values) for record in results.records] == [
        ((250, Fraction(9, 10)), (Decimal("652.812"), Decimal("0.015"))),
        ((1000, 1), (Decimal("1225.75"), None)),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_a_title(read, encoding):
    results = read(f"Résultats, capacity; 2024\n\n{CLEAN}".replace("\n", "\r\n"), encoding)
    assert_clean(results)
    assert [record.line for record in results.records] == [4, 5]


FORMS = {
    "clean": CLEAN,
    "semicolons": SEMICOLONS,
    "semicolons and points": CLEAN.replace(",", ";"),
    "sep line": f"sep=;\n{SEMICOLONS}",
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "savetxt": "# " + CLEAN.replace(",\n", ",nan\n").replace(",", "  "),
    "spaces": CLEAN.replace(",", " , "),
    "quotes": "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in CLEAN.splitlines()),
    "capitals": CLEAN.upper(),
    "underscores": CLEAN.replace("r.f", "r_f").replace(".car.", "_car_").replace("y.m", "y m"),
    "units": CLEAN.replace("capacity", "Capacity (veh/h)").replace("mean", "mean [s]"),
    "row of units": CLEAN.replace("\n250", "\n(veh/h),-,veh/h,s\n250"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "title that is a quantity": f"Capacity\n{CLEAN}",
    "title that is a date": f"Capacity\n2024-05-01\n{CLEAN}",
    "comments": CLEAN.replace("\n1000", "\n# heavy traffic\n1000"),
    "repeated header": CLEAN.replace("\n1000", f"\n{CLEAN.splitlines()[0]}\n1000"),
    "data frame index": "," + CLEAN.replace("\n250", "\n0,250").replace("\n1000", "\n1,1000"),
    "numbered rows": '"#",' + CLEAN.replace("\n250", "\n1,250").replace("\n1000", "\n2,1000"),
    "percent": CLEAN.replace("0.9", "90%"),
    "fortran": CLEAN.replace("1.5e-2", "0.15D-01"),
    "thousands": CLEAN.replace("1000", '"1,000"').replace("1225.75", '"1,225.75"'),
    "thousands with points": SEMICOLONS.replace("1000", "1.000").replace("1225", "1.225"),
    "thousands with spaces": SEMICOLONS.replace("1225", "1\u202f225"),
    "wrapped unit": CLEAN.replace("capacity", '"capacity\n(veh/h)"'),
    "wrapped first cell": CLEAN.replace("major.flow", '"Major\nflow\n\n(veh/h)"'),
    "wrapped at a dot": CLEAN.replace("delay.mean", '"delay.\nmean" '),
    "wrapped between semicolons": SEMICOLONS.replace("major.flow", '"major.flow\n(veh/h)"'),
    "wrapped between spaces": CLEAN.replace("capacity", '"capacity\n[veh/h]"').replace(",", " "),
    "wrapped title": f'"Results\nof 5 May, ""final""",,,\n{CLEAN}',
    "wrapped message": CLEAN.replace("mean", "mean,message").replace("e-2", 'e-2,"a,\n""b""\n750,1"'),
    "inches": CLEAN.replace("mean", "mean,message").replace("e-2", 'e-2,"a\nb"').replace(",\n", ',,5" gap\n'),
    "title with a stray quote": f'"Results of May\n{CLEAN}',
    "not available": CLEAN.replace(",\n", ",#N/A\n"),
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_forms_that_mean_the_same(read, text):
    assert_clean(read(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("1,2\n3,4\n", "no header found"),
        ("major.flow,capacity\n", "no rows under the header"),
        ("major.flow\n500\n", "line 1 names no quantity"),
        ("major.flwo,capacity\n500,1\n", r"line 1: column 'major.flwo'.* did you mean major\.flow"),
        ("major.flow,capacty\n500,1\n", "column 'capacty'"),
        ("major.flow,capacity (veh/s)\n500,1\n", "said to be in 'veh/s': give it in veh/h"),
        ("capacity,Capacity\n1,2\n", "two columns for capacity"),
        ("major.flow,capacity\n500,490,97\n", "line 2 has '97' in column 3.* semicolons"),
        ("major.flow\tcapacity\n1,000\t298\n", "line 2: major.flow is '1,000', which could be 1000 or 1.000"),
        ("major.flow;capacity\n1.200;358\n", "could be 1200 or 1.200"),
        ("major.flow;capacity\n1.000;298,912\n", "could be 1000 or 1.000"),
        ("major.flow;capacity\n0.5;298,912\n", "could be 298912 or 298.912"),
        ("major.flow,capacity\n500,fast\n", "line 2: capacity is 'fast'"),
        ("major.flow,capacity\n500,1e999999999\n", "line 2: capacity is '1e999999999'"),
        ("major.flow,capacity\n,490\n", "line 2: major.flow is ''"),
        ('major.flow,capacity,message\n500,490,"a\n750,377,b\n', "line 2 opens a quote"),
        ('major.flow,capacity,message\n500,490,"a\n750,377,"b\n', "line 2 opens a quote"),
        ('major.flow,capacity,message\n500,490,"a\n750,377,"b"\n', "line 2 opens a quote"),
        ('major.flow,capacity\n500,"49', "line 2 opens a quote"),
        ('major.flow,capacity\n500,490\n# see,"a\n750,377\n', "line 3 opens a quote"),
        ('major.flow,"capacity\n(veh/h)\n500,490\n', "line 1 opens a quote"),
        ('"major.flow\n(veh/h),capacity\n500,490\n', "line 1 opens a quote"),
        ('"capacity\n490\n', "line 1 opens a quote"),
        ('Title\n"major\nflow","capacity\n500,490\n', "line 3 opens a quote"),
        ('major.flow,"capacity\n(veh/h)"\n500,"490\n750,377\n', "line 3 opens a quote"),
        ('major.flow,"capacity\n(veh/h)"\n500,fast\n', "line 3: capacity is 'fast'"),
        ('major.flow,"capacity\n(veh/s)"\n500,1\n', "line 1: .* said to be in 'veh/s'"),
        ('major.flow,capacity\n500,"490\n377"\n', "line 2: capacity is '490"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("in_cells", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("between_rows", ["\n", "\r\n", "\r"])
def test_every_heading_may_be_wrapped_and_the_lines_are_those_of_the_file(read, in_cells, between_rows):
    header = '"major|flow","profiles.car.|impatience","capacity|(veh/h)","mean|delay","my|capacity, roughly"'
    text = CLEAN.replace(CLEAN.splitlines()[0], f"Title\n{header}")
    results = read(text.replace("\n", between_rows).replace("|", in_cells), ignore=["my capacity, roughly"])
    assert_clean(results)
    assert [record.line for record in results.records] == [8, 9]


def test_the_second_line_of_a_heading_is_not_taken_for_the_header(read):
    results = read('"my\ncapacity,major.flow,",delay.mean\nx,3\n', ignore=["my capacity,major.flow,"])
    assert (results.quantities, results.records[0].values) == (("delay.mean",), (3,))


def test_no_column_is_left_out_in_silence(read):
    text = "capacity,Run time,avg delay\n490,0.2,7\n"
    with pytest.raises(InputError, match=r"avg delay.*--ignore"):
        read(text, ignore=["run time"])
    with pytest.warns(ScenarioWarning, match="'Run time' is neither"):
        assert read(text, ignore=["Avg delay"]).records[0].values == (490,)


def test_a_spreadsheet_error_is_a_missing_value_and_not_a_comment(read):
    assert [record.values for record in read("capacity\n#DIV/0!\n# note\n1\n").records] == [(None,), (1,)]


@pytest.mark.parametrize(
    "body", ["1\n" * 300_000, "1," * 300_000, "1" * 10_000], ids=["rows", "cells", "digits"]
)
def test_a_monstrous_file_is_refused(read, body):
    with pytest.raises(LimitError):
        read(f"capacity\n{body}")
