"""Pictures of sweeps and solutions. They need matplotlib, which is the extra `plot`.

Each function returns a matplotlib Figure, and draws on `ax` if that is given. None uses pyplot.
"""

from symgap.plots.curves import sweep_curves
from symgap.plots.disk import roots
from symgap.plots.distributions import queue_distribution, time_distribution
from symgap.plots.files import require, save
from symgap.plots.panels import overview

__all__ = ["overview", "queue_distribution", "require", "roots", "save", "sweep_curves", "time_distribution"]
