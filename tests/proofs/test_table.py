"""The table of proved values that ships with the docs is current, and holds the values from elsewhere."""

import csv
import runpy
from fractions import Fraction
from pathlib import Path

from tests import published
from tests.support import reference

TABLE = Path(__file__).parents[2] / "docs" / "tables" / "proved_values.csv"
LINES = TABLE.read_text(encoding="utf-8").splitlines()
ROWS = {(row["source"], row["set"], row["quantity"]): row for row in csv.DictReader(LINES)}


def test_the_table_is_what_its_script_prints():
    assert list(runpy.run_path(TABLE.with_suffix(".py"))["lines"]()) == LINES


def test_the_intervals_round_to_table_1():
    for (impatience, flow), printed in published.TABLE_1_APPROXIMATION.items():
        row = ROWS["Table 1", f"profiles.*.impatience={impatience} major.flow={flow}", "capacity"]
        assert published.rounds_to(row["low"], printed)
        assert published.rounds_to(row["high"], printed)


def test_the_intervals_hold_the_reference_values():
    for number in (1, 2):
        expected = reference(f"example{number}")[1]
        for quantity, value in {
            "capacity_full_reuse": expected["capacity_full_reuse"],
            "delay.moment_4": expected["delay"]["moments"][3],
            "queue_at_departure.pmf_4": expected["queue_at_departure"]["pmf"][4],
        }.items():
            row = ROWS[f"Example {number}", "", quantity]
            assert Fraction(row["low"]) < Fraction(value) < Fraction(row["high"])
