"""A queue of the user's own, which `reading` turns into exact expressions.

`continuation` splits their logarithms and powers, and `analytic` shows that no cut or pole is in the way.
For numbers, `solution` gives the solver a `matrix_model`. For formulas, `renewal` expands the `laws`.
"""
