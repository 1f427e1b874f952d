"""One scenario solved at many points: sweeps, and comparisons with another implementation."""

from symgap.studies.comparing import compare
from symgap.studies.comparison import ComparedValue, Comparison
from symgap.studies.sweep_result import Sweep, SweepRow
from symgap.studies.sweeping import sweep

__all__ = ["ComparedValue", "Comparison", "Sweep", "SweepRow", "compare", "sweep"]
