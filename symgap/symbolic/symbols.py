"""The symbols, declared once. sympy treats a namesake with other assumptions as another symbol."""

from sympy import Symbol

s = Symbol("s")
z = Symbol("z")
y = Symbol("y", nonnegative=True)


def parameter(name: str, *index: int) -> Symbol:
    """The symbol of a model parameter, with its indices joined on.

    >>> parameter("u", 1, 2, 1)
    u_1_2_1
    """
    return Symbol("_".join([name, *map(str, index)]), positive=True)


q = parameter("q")
lam = parameter("lam")
u = parameter("u")
Delta = parameter("Delta")
alpha = parameter("alpha")
t_m = parameter("t_m")
phi = parameter("phi")
