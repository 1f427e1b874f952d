"""Redraw maximum.png, the capacity against the end of a law: python docs/images/maximum.py"""

from pathlib import Path

from matplotlib.figure import Figure

import symgap
from symgap import plots

GAPS = "profiles.car.critical_gaps"
DRIVERS = {"inconsistent: a new gap at each attempt": False, "consistent: one gap for all attempts": True}


def against_the_maximum() -> Figure:
    figure = Figure(figsize=(10, 4.1), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    for ax, (deviation, flow) in zip(axes, ((1.5, 600), (3, 1200)), strict=True):
        for (label, consistent), style in zip(DRIVERS.items(), ("--", "-"), strict=True):
            changes = {"profiles.car.consistent": consistent, f"{GAPS}.standard_deviation": deviation}
            scenario = symgap.load("lognormal").updated(changes | {"major.flow": flow})
            curve = symgap.sweep(scenario, {f"{GAPS}.maximum": "7:60:54"}, ["capacity"], digits=4)
            ax.plot(curve.column(f"{GAPS}.maximum"), curve.column("capacity"), style, label=label)
        ax.set(xlabel="maximum of the critical gap (s)", xlim=(0, 60), ylim=(0, 650))
        ax.set_title(f"deviation {deviation} s, major flow {flow} veh/h", fontsize="medium")
        ax.grid(alpha=0.3)
    axes[0].set(ylabel="capacity (veh/h)")
    figure.legend(handles=axes[0].lines, loc="outside upper center", ncols=2, frameon=False)
    return figure


if __name__ == "__main__":
    plots.save(against_the_maximum(), Path(__file__).with_suffix(".png"), dpi=100)
