"""The intersection simulated vehicle by vehicle. It shares nothing with the solver but the scenario."""

from symgap.simulation.estimate import Estimate
from symgap.simulation.result import Simulation
from symgap.simulation.run import simulate

__all__ = ["Estimate", "Simulation", "simulate"]
