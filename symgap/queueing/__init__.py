"""The M^X/SM2/1 queue: batch arrivals, semi-Markov service, and an exceptional first service.

Nothing here knows of traffic. `solve_queue` gives numbers for a kernel of your own, and `derive_queue`
gives formulas for service times that are independent. In order of reading:

- `transforms` has the mathematics, and `protocols` what a queue must supply for it.
- `state` solves system (3.8) in one arithmetic, with the conditions from `roots`.
- `solver` repeats that until the digits are confirmed, and `solution` offers the results.
"""

from symgap.queueing.custom.formulas import derive_queue
from symgap.queueing.custom.solution import solve_queue

__all__ = ["derive_queue", "solve_queue"]
