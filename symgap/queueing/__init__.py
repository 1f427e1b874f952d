"""The M^X/SM2/1 queue: batch arrivals, semi-Markov service, and an exceptional first service.

Nothing here knows of traffic. `solve_queue` takes a kernel of your own as sympy matrices.
"""

from symgap.queueing.custom.solution import solve_queue

__all__ = ["solve_queue"]
