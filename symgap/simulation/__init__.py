"""The intersection simulated vehicle by vehicle. It shares nothing with the solver but the scenario."""

from symgap.simulation.estimate import Estimate
from symgap.simulation.result import Simulation
from symgap.simulation.run import simulate
from symgap.simulation.tally import QueueSample, TimeSample

__all__ = ["Estimate", "QueueSample", "Simulation", "TimeSample", "simulate"]
