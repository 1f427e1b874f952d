"""Pictures of sweeps, solutions and fits. They need matplotlib, which is the extra `plot`.

Each function returns a matplotlib Figure, and draws on `ax` if that is given. None uses pyplot.
"""

from symgap.plots.canvas import require, save
from symgap.plots.curves import sweep_curves
from symgap.plots.junction import overview
from symgap.plots.solutions import queue_distribution, queue_over_time, roots, time_distribution
from symgap.plots.surveys import fitted_surveys

__all__ = [
    "fitted_surveys",
    "overview",
    "queue_distribution",
    "queue_over_time",
    "require",
    "roots",
    "save",
    "sweep_curves",
    "time_distribution",
]
