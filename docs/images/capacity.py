"""Redraw capacity.png, which has both panels of the paper's Figure 2: python docs/images/capacity.py"""

from pathlib import Path

from matplotlib.figure import Figure

import symgap
from symgap import plots

FLOWS = {"major.flow": "0:1000:51"}
PANELS = {
    "(a) Merging times, for α = 0.9": {
        "profiles.car.merging_time": [4, 5],
        "profiles.truck.merging_time": [5, 6, 7],
    },
    "(b) Impatience, for merging times of 4 s and 5 s": {"profiles.*.impatience": [0.6, 0.8, 0.9, 1]},
}


def figure_2() -> Figure:
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    for ax, (title, vary) in zip(figure.subplots(1, 2), PANELS.items(), strict=True):
        plots.sweep_curves(symgap.sweep(symgap.load("example1"), FLOWS | vary, "capacity"), ax=ax)
        ax.set(title=title, xlim=(0, 1000), ylim=(200, 900))
    return figure


if __name__ == "__main__":
    plots.save(figure_2(), Path(__file__).with_suffix(".png"), dpi=100)
