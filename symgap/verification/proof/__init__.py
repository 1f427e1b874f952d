"""Symbolic proofs: the two sides of a formula differ by zero, on every branch of every max."""
