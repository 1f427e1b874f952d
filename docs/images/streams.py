"""Redraw streams.png, which sets three major streams side by side: python docs/images/streams.py"""

from pathlib import Path

from matplotlib.figure import Figure

import symgap
from symgap import plots

STREAMS = {
    "Poisson": {},
    "bunched: at least 2 s apart, Tanner's free share": {
        "major.minimum_headway": 2,
        "major.free_share": "tanner",
    },
    "platooned: three times the flow for one minute in five": {
        "major.regimes": {"relative_flows": [3, 1], "durations": [60, 240]}
    },
}


def three_streams() -> Figure:
    figure = Figure(figsize=(10, 4.1), layout="constrained")
    capacity, delay = figure.subplots(1, 2)
    for (label, stream), style in zip(STREAMS.items(), ("-", "--", "-."), strict=True):
        scenario = symgap.load("one_gap").updated(stream)
        curves = symgap.sweep(scenario, {"major.flow": "0:1400:141"}, ["capacity", "delay.mean"])
        flows = curves.column("major.flow")
        capacity.plot(flows, curves.column("capacity"), style, label=label)
        delay.plot(flows, curves.column("delay.mean"), style)
    capacity.axhline(250, color="grey", linewidth=0.8)
    capacity.annotate("minor flow", (20, 265), color="grey")
    capacity.set(ylabel="capacity (veh/h)", ylim=(0, 1150))
    delay.set(ylabel="mean delay (s)", yscale="log", ylim=(0.4, 500))
    delay.yaxis.set_major_formatter("{x:g}")
    for ax in (capacity, delay):
        ax.set(xlabel="major flow (veh/h)", xlim=(0, 1400))
        ax.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


if __name__ == "__main__":
    plots.save(three_streams(), Path(__file__).with_suffix(".png"), dpi=100)
