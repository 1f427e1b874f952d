"""Draws fit.png, from the simulated surveys that ship with symgap."""

from pathlib import Path

import symgap

if __name__ == "__main__":
    result = symgap.fit(symgap.load("example1"), headways="simulated", gaps="simulated")
    symgap.plots.save(symgap.plots.fitted_surveys(result), Path(__file__).with_suffix(".png"), dpi=80)
