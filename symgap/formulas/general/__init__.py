"""Formulas for every N, M and R: sums over the types, and recurrences in the order of the moment."""
