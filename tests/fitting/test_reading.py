"""Surveys as people save them give the same headways and decisions."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from symgap import InputError
from symgap.fitting.reading.decisions import read_decisions
from symgap.fitting.reading.headways import read_headways
from symgap.fitting.reading.sheet import sheet_of

HEADWAYS = np.round(np.random.default_rng(0).exponential(6, 40) + 0.5, 3)
SECONDS = np.round(np.append(0, HEADWAYS.cumsum()), 3)
# These pass midnight.
MOMENTS = [datetime(2024, 12, 31, 23, 58) + timedelta(seconds=x) for x in SECONDS]
DRIVERS = [("car", [2.5, 4.125, 7.5]), ("Truck", [9.5]), ("car", [6.25]), ("truck", [8.5, 12.5])] * 3
OFFERS = [
    (number, kind, gap, gap == gaps[-1]) for number, (kind, gaps) in enumerate(DRIVERS, 1) for gap in gaps
]


@pytest.fixture
def sheet(tmp_path):
    def saved(lines, kind, encoding="utf-8", **named):
        (tmp_path / "survey.csv").write_text("\n".join(lines), encoding=encoding)
        return sheet_of(tmp_path / "survey.csv", kind, named)

    return saved


def stamps(form):
    return [f"{x:{form}}".replace("MS", f"{x.microsecond // 1000:03}") for x in MOMENTS]


def commas(values):
    return [f"{x:.3f}".replace(".", ",") for x in values]


HEADWAY_FILES = {
    "headways": ["headway", *map(str, HEADWAYS)],
    "no header": list(map(str, HEADWAYS)),
    "no header, decimal commas": commas(HEADWAYS),
    "decimal commas": ["Headway (s)", *commas(HEADWAYS)],
    "headways called times": ["times", *map(str, HEADWAYS)],
    "an unknown heading": ["A survey", "", "Zeitlücke", *map(str, HEADWAYS)],
    "milliseconds": ["headway_ms", *(f"{1000 * x:.0f}" for x in HEADWAYS)],
    "units": ["headway", "(s)", *(f"{x} s" for x in HEADWAYS)],
    "numbers with a hash": ["no,headway", *(f"#{n},{x}" for n, x in enumerate(HEADWAYS))],
    "headways within lanes": ["lane,time,headway", *(f"{n % 2},{x},9" for n, x in enumerate(SECONDS))],
    "seconds": ["time", *map(str, SECONDS)],
    "newest first": ["time", *map(str, SECONDS[::-1])],
    "seconds since 1970": ["timestamp", *(f"{1.7e9 + x:.3f}" for x in SECONDS)],
    "a title": ["Time headways at the mill", "Date;2024-05-01", "", "No;TIME;Colour"]
    + [f"{n};{x};red\n" for n, x in enumerate(commas(SECONDS))],
    "tabs": ["lane\tPassage time", *(f"1\t{x}" for x in commas(SECONDS + 1))],
    "clock": ["time", *stamps("%H:%M:%S.MS")],
    "clock with a colon": ["time", *stamps("%H:%M:%S:MS")],
    "clock with a comma": ["time", *stamps("%H:%M:%S,MS")],
    "twelve hours": ["time", *stamps("%m/%d/%Y %I:%M:%S.MS %p")],
    "ISO": ["time,type", *stamps("%Y-%m-%dT%H:%M:%S.MS+01:00,van")],
    "a column of dates": ["day,date,time", *stamps("%a,%d.%m.%Y,%H:%M:%S.MS")],
    "clock without colons": ["time", *(f"{x - timedelta(hours=10):%H%M%S.%f}" for x in MOMENTS)],
    "stopwatch": ["time", *stamps("%M:%S.MS")],
}


@pytest.mark.parametrize("name", HEADWAY_FILES)
def test_every_layout_gives_the_same_headways(sheet, name):
    survey = sheet(HEADWAY_FILES[name], "headways", "utf-16" if name == "tabs" else "utf-8")
    assert read_headways(survey, None).values == pytest.approx(HEADWAYS, abs=2e-6)
    assert survey.omissions == []


@pytest.mark.parametrize(
    "data",
    [
        HEADWAYS,
        list(SECONDS),
        MOMENTS,
        np.array(MOMENTS, dtype="datetime64[ms]"),
        pd.Series(pd.to_timedelta(HEADWAYS, unit="s")),
        pd.DataFrame({"speed": 50, "Time": pd.to_datetime(MOMENTS, utc=True)}),
        pd.DataFrame(HEADWAYS),
        pd.DataFrame({"speed": 50}, index=pd.to_datetime(MOMENTS)),
        np.ma.masked_greater(np.append(HEADWAYS, 99), 98),
        {"headway": HEADWAYS},
    ],
    ids=lambda data: type(data).__name__,
)
def test_arrays_and_frames_give_the_same_headways(data):
    assert read_headways(sheet_of(data, "headways", {}), None).values == pytest.approx(HEADWAYS, abs=2e-6)


def test_breaks_are_no_headways_and_are_reported(sheet):
    days = [f"{day} 17:00:{second:02}" for day in ("Mon", "Tue") for second in range(0, 60, 4)]
    survey = sheet(
        ["time", *days, "Tue 17:20:00", "Tue 17:20:04", "Tue 08:00:00", "Tue 08:00:04"], "headways"
    )
    headways = read_headways(survey, None)
    assert list(headways.values) == [4] * 30
    assert list(np.flatnonzero(headways.starts)) == [0, 14, 28, 29]
    assert [line for line, _ in sorted(survey.omissions)] == [17, 32, 34]


def test_a_long_lull_is_a_break_only_if_it_stands_apart_or_the_user_says_so():
    lulls = np.append(HEADWAYS, [100, 250, 700])
    assert len(read_headways(sheet_of(lulls, "headways", {}), None).values) == 43
    assert len(read_headways(sheet_of(lulls, "headways", {}), 200).values) == 41
    assert len(read_headways(sheet_of(np.append(HEADWAYS, 700), "headways", {}), None).values) == 40


def test_whole_seconds_keep_their_ties_and_a_late_entry_is_put_in_order():
    headways = read_headways(sheet_of([0, 0, 5, 4, *range(10, 100, 5)], "headways", {}), None)
    assert (list(headways.values[:4]), headways.step) == ([0, 4, 1, 5], 1)
    assert "row 4" in headways.reading


def test_each_row_that_is_left_out_is_reported_with_its_line(sheet):
    survey = sheet(["A title", "", "headway", "2.5", "", "rain", "-3", "NA", *map(str, HEADWAYS)], "headways")
    assert len(read_headways(survey, None).values) == 41
    assert [line for line, _ in sorted(survey.omissions)] == [6, 7, 8]
    survey = sheet(["2.5", "3.5", "4.5", "rain", *map(str, HEADWAYS)], "headways")
    read_headways(survey, None)
    assert survey.omissions == [(4, "the time is 'rain'")]


@pytest.mark.parametrize(
    ("lines", "left_out"),
    [
        (["no,headway", *(f"1,{x}" for x in HEADWAYS), "Mean,6.5", "Total:,260"], [42, 43]),
        (["headway", "#####", "#2.5", *map(str, HEADWAYS)], [2, 3]),
        (["2.5", "headway", *map(str, HEADWAYS)], [1]),
        ([str(HEADWAYS[0]), "NA", *map(str, HEADWAYS[1:])], [2]),
    ],
)
def test_totals_and_comments_are_no_headways_and_none_goes_unreported(sheet, lines, left_out):
    survey = sheet(lines, "headways")
    assert read_headways(survey, None).values == pytest.approx(HEADWAYS)
    assert [line for line, _ in sorted(survey.omissions)] == left_out


@pytest.mark.parametrize("wrong", [[1300], [900], [np.nan] * 3])
def test_a_mistyped_stamp_or_a_hole_in_the_record_makes_no_long_headway(wrong):
    stamps = np.arange(1000.0, 1200, 4)
    stamps[25 : 25 + len(wrong)] = wrong
    assert list(read_headways(sheet_of(stamps, "headways", {}), None).values) == [4] * (48 - len(wrong))


def test_an_ambiguous_column_is_refused_with_the_candidates_until_it_is_named(sheet):
    lines = ["front time,rear time", *(f"{x},{2 * x}" for x in SECONDS)]
    with pytest.raises(InputError, match="'front time', 'rear time' could each be the time"):
        read_headways(sheet(lines, "headways"), None)
    for name in ("Rear Time", "2"):
        assert read_headways(sheet(lines, "headways", time=name), None).values == pytest.approx(2 * HEADWAYS)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["headway", "3", "4"], "too few rows: 2"),
        (["headway"], "too few rows: 0"),
        (["a,b", *["1,2.5"] * 30], "candidates are 'a', 'b'"),
        (["headway", *(f"{1000 * x}" for x in HEADWAYS)], "give the times in seconds"),
        (["time", *stamps("%H:%M")], "give hours, minutes and seconds"),
        (["time", *np.random.default_rng(0).permutation(stamps("%H:%M:%S"))], "not in order"),
        (["lane,time", *(f"{lane},{x}" for lane in "AB" for x in SECONDS)], "one after the other"),
        (["lane,headway", *(f"1,{x}" for x in commas(HEADWAYS))], "line 2 .* decimal commas"),
    ],
)
def test_bad_headways_name_the_cause(sheet, lines, message):
    with pytest.raises(InputError, match=message):
        read_headways(sheet(lines, "headways"), None)


def offer_lines(header, form, words=("no", "yes")):
    return [header, *(form.format(n, kind, gap, words[verdict]) for n, kind, gap, verdict in OFFERS)]


def by_driver(survey):
    """For each class, each driver's longest rejected gap and his accepted one."""
    found = {}
    for x in read_decisions(survey)[0]:
        drivers = zip(np.split(x.gaps, x.firsts[1:]), np.split(x.accepted, x.firsts[1:]), strict=True)
        found[x.name] = [(gaps[~yes].max(initial=0), gaps[yes].min(initial=np.inf)) for gaps, yes in drivers]
    return found


BOUNDS = {"car": [(4.125, 7.5), (0, 6.25)] * 3, "Truck": [(0, 9.5), (8.5, 12.5)] * 3}
GAP_FILES = {
    "plain": offer_lines("driver,class,gap,accepted", "{},{},{},{}"),
    "other names": offer_lines(
        "Subject_ID, Subject_Class, Gap_Acceptance, Available_Gap_s", "{0}, {1}, {3}, {2}", "01"
    ),
    "a Dutch spreadsheet": ["Gap survey;;;;", ";;;;"]
    + [
        x.replace(".", ",")
        for x in offer_lines("ID;Vehicle type;Gap (s);Accepted?;Notes", "{};{};{};{};", ["FALSE", "TRUE"])
    ],
    "spaces": offer_lines("driver class gap accepted", "{} {} {} {}"),
    "no drivers": offer_lines("class,gap,accepted", "{1},{2},{3}"),
    "one number for all": offer_lines("driver,class,gap,accepted", "7,{1},{2},{3}"),
    "merged cells": ["driver,class,gap,accepted"]
    + [
        f"{n},{kind},{gap},{yes}" if gap == DRIVERS[n - 1][1][0] else f",,{gap},{yes}"
        for n, kind, gap, yes in OFFERS
    ],
    "the class in the last row": ["driver,class,gap,accepted"]
    + [f"{n},{kind * yes},{gap},{yes}" for n, kind, gap, yes in OFFERS],
    "only yes": offer_lines("driver,class,gap,accepted", "{},{},{},{}", ["", "yes"]),
    "numbered rows, and lags": ["ID,class,type,gap,accepted"]
    + [
        f"{row},{kind},{'lag' if gap < 3 else 'gap'},{gap},{yes}"
        for row, (_, kind, gap, yes) in enumerate(OFFERS)
    ],
    "a column for each verdict": ["driver,class,rejected,accepted"]
    + [f"{n},{kind},,{gap}" if yes else f"{n},{kind},{gap}," for n, kind, gap, yes in OFFERS],
    "by driver": ["class,longest rejected,accepted"]
    + [f"{kind},{max(gaps[:-1], default='')},{gaps[-1]}" for kind, gaps in DRIVERS],
    "by driver, with zeros": ["Type,Rejected gaps (count),MaxRejectedGap,Accepted gap"]
    + [f"{kind},{len(gaps) - 1},{max(gaps[:-1], default=0)},{gaps[-1]}" for kind, gaps in DRIVERS],
}


@pytest.mark.parametrize("name", GAP_FILES)
def test_every_layout_gives_the_same_decisions(sheet, name):
    survey = sheet(GAP_FILES[name], "gaps")
    assert (by_driver(survey), survey.omissions) == (BOUNDS, [])


def test_arrays_and_frames_give_the_same_decisions():
    frame = pd.DataFrame(OFFERS, columns=["Driver", "Class", "Gap", "Accepted"])
    merged = frame.assign(**{x: frame[x].mask(frame.Driver.duplicated()) for x in ("Driver", "Class")})
    for data in (OFFERS, frame, merged, frame.to_dict("list"), frame.to_dict("records"), frame.to_records()):
        assert by_driver(sheet_of(data, "gaps", {})) == BOUNDS
    pairs = np.array([[np.nan, 5], [3, 6]] * 5)
    assert by_driver(sheet_of(pairs, "gaps", {})) == {None: [(0, 5), (3, 6)] * 5}


def test_rows_in_another_order_keep_their_drivers_but_not_their_attempts():
    (cars, _), _ = read_decisions(
        sheet_of(sorted(OFFERS, key=lambda row: (row[1] != "car", -row[2])), "gaps", {})
    )
    assert (len(cars.firsts), cars.is_complete) == (6, False)


def test_a_bad_row_is_reported_and_its_driver_keeps_the_rest(sheet):
    bad = ["20,car,3,no", "20,car,?,no", "20,car,5,10", "20,car,-8,yes", "21,car,0,yes", "Total,,,"]
    survey = sheet([*GAP_FILES["plain"], *bad], "gaps")
    assert by_driver(survey)["car"] == [*BOUNDS["car"], (3, np.inf)]
    assert [line for line, _ in sorted(survey.omissions)] == [24, 25, 26, 27, 28]


def test_a_driver_of_two_classes_is_reported(sheet):
    survey = sheet([*GAP_FILES["plain"], "20,car,3,no", "20,truck,9,yes"], "gaps")
    assert (by_driver(survey), sorted(line for line, _ in survey.omissions)) == (BOUNDS, [23, 24])


def test_sorted_gaps_without_their_drivers_are_refused(sheet):
    with pytest.raises(InputError, match="sorted by gap"):
        by_driver(sheet(["gap,accepted", *(f"{x},{x % 2}" for x in range(1, 40))], "gaps"))


def test_counts_of_vehicles_in_each_gap_are_not_taken_for_verdicts(sheet):
    with pytest.raises(InputError, match="counts the vehicles in each gap"):
        by_driver(sheet(["gap,accepted", *["3,0", "7,1", "11,2"] * 10], "gaps"))


def test_columns_of_gaps_can_be_named(sheet):
    lines = offer_lines("wie,soort,hiaat,genomen", "{},{},{},{}")
    with pytest.raises(InputError, match="candidates are 'wie', 'soort', 'hiaat', 'genomen'"):
        by_driver(sheet(lines, "gaps"))
    named = {"driver": "wie", "class": "2", "gap": "HIAAT", "accepted": "genomen"}
    assert by_driver(sheet(lines, "gaps", **named)) == BOUNDS
    with pytest.raises(InputError, match="there is no column 'duur'"):
        by_driver(sheet(lines, "gaps", **named | {"gap": "duur"}))
