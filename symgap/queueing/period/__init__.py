"""The queue over a finite period, at any saturation. derivations/finite_period.md has the mathematics.

A Laplace transform over time, in θ, leads to system (3.8) again, with the same kernel. In order of reading:

- `transforms` has the results as transforms in θ, and `discounted` solves the system for some values of θ.
  It draws its circles round the `large_roots`.
- `summation` inverts them, and `inversion` decides how far to sum. `rippled` does so past a ripple.
- `state` offers the results as a `SteadyState` does.
- `solver` confirms the digits, or says how many can be had.
"""
