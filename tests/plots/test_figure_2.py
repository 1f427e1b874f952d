"""The README's picture, against what Example 1 of the paper fixes and says."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

from tests.plots.drawn import lines

ROOT = Path(__file__).parents[2]


def test_both_panels_have_the_papers_curves():
    a, b = map(lines, runpy.run_path(str(ROOT / "docs/images/capacity.py"))["figure_2"]().axes)
    assert (len(a), len(b)) == (6, 4)
    for car in (4, 5):
        for truck in (5, 6, 7):
            curve = a[f"merging time of car = {car} s, merging time of truck = {truck} s"]
            # On an empty major road, one vehicle goes in each mean merging time.
            assert curve.get_xydata()[0] == pytest.approx([0, 3600 / (0.9 * car + 0.1 * truck)])
            assert curve.get_xdata()[-1] == 1000

    reference = json.loads((ROOT / "tests/reference/example1.json").read_text())["capacity"]
    for curve in (a["merging time of car = 4 s, merging time of truck = 5 s"], b["impatience α = 0.9"]):
        assert dict(curve.get_xydata())[500] == pytest.approx(float(reference), rel=1e-9)
    by_alpha = np.array([b[f"impatience α = {alpha}"].get_ydata()[1:] for alpha in (0.6, 0.8, 0.9, 1)])
    assert (np.diff(by_alpha, axis=0) < 0).all()
