"""Numerical checks: a formula is evaluated on scenarios, with values from the solver or the simulator."""
