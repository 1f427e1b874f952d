"""The gap acceptance kernel fed to the queue: capacity, distributions and sensitivities."""

from symgap.analysis.largest_flow import largest_minor_flow
from symgap.analysis.sensitivities import sensitivity
from symgap.analysis.solution import solve

__all__ = ["largest_minor_flow", "sensitivity", "solve"]
