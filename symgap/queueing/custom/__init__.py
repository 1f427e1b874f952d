"""A queue of the user's own: its transforms are read from sympy, checked, and given to the one solver."""
