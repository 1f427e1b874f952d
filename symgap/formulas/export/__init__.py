"""Formulas as source code in Python and C."""
