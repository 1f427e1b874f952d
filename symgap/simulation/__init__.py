"""The intersection simulated vehicle by vehicle. It shares nothing with the solver but the scenario."""

from symgap.simulation.estimate import Estimate
from symgap.simulation.result import Simulation
from symgap.simulation.run import simulate
from symgap.simulation.survey import Survey, simulate_survey

__all__ = ["Estimate", "Simulation", "Survey", "simulate", "simulate_survey"]
