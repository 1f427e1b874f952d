"""The symbols, declared once. sympy treats a namesake with other assumptions as another symbol."""

from sympy import Symbol

s = Symbol("s")
"""The variable of a time's transform."""
z = Symbol("z")
"""The variable of a generating function."""
y = Symbol("y", nonnegative=True)
"""The lag: how long the road is known to be clear when a driver reaches the front."""


def parameter(name: str, *index: int) -> Symbol:
    """The symbol of a model parameter, with its indices joined on.

    >>> parameter("u", 1, 2, 1)
    u_1_2_1
    """
    return Symbol("_".join([name, *map(str, index)]), positive=True)


q = parameter("q")
"""The rate of major vehicles."""
lam = parameter("lam")
"""The rate of minor platoons."""
u = parameter("u")
"""The critical gap of the model with one gap."""
Delta = parameter("Delta")
"""The merging time of the model with one gap."""
alpha = parameter("alpha")
t_m = parameter("t_m")
phi = parameter("phi")

xi = Symbol("xi")
"""The one root of system (3.8) in (−1, 1), where the kernel has rank 2."""

i, k, r, j = (Symbol(name, integer=True, nonnegative=True) for name in "ikrj")
"""An attempt, one of its gaps, a profile, and a place in a platoon."""
t = Symbol("t", integer=True, nonnegative=True)
"""The draw that a consistent driver keeps."""
n, m, ell, o = (Symbol(name, integer=True, nonnegative=True) for name in "nmlo")
"""Orders of moments."""
N, M, R, J = (Symbol(name, integer=True, positive=True) for name in "NMRJ")
"""The numbers of attempts, of gaps at each, and of profiles, and the size of the largest platoon."""
D0, D1 = (Symbol(name, commutative=False) for name in ("D0", "D1"))
"""The generators of a major stream with phases."""
