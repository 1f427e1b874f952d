"""Redraw period.png, the queue in two quarters of an hour: python docs/images/period.py"""

from pathlib import Path

from matplotlib.figure import Figure

import symgap
from symgap import plots

PERIODS = {
    "550 veh/h, which is 109% of the capacity": {"minor.flow": 550},
    "350 veh/h, behind a backlog of 20": {"minor.flow": 350, "minor.initial_queue": 20},
}


def two_periods() -> Figure:
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    for ax, (title, changes) in zip(figure.subplots(1, 2), PERIODS.items(), strict=True):
        scenario = symgap.load("one_gap").updated({"model.period": 900, **changes})
        plots.queue_over_time(symgap.solve(scenario), ax=ax)
        ax.set(title=title, ylim=(0, 50))
    return figure


if __name__ == "__main__":
    plots.save(two_periods(), Path(__file__).with_suffix(".png"), dpi=100)
