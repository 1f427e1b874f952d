"""A solution or a simulation with wrong values, as a fault in the solver or the simulator would give."""

from dataclasses import replace

from sympy import Expr

from symgap.simulation import Estimate


class Faulty:
    """Stands in for `real`, with each value under the attribute `name` distorted, or under all if None.

    `asked` gathers the attributes that were asked for.
    """

    def __init__(self, real, name, distort, asked):
        self.real, self.name, self.distort, self.asked = real, name, distort, asked

    def __getattr__(self, name):
        self.asked.add(name)
        value = getattr(self.real, name)
        return self.distorted(value) if self.name in (name, None) else value

    def __call__(self, *arguments):
        return self.distorted(self.real(*arguments))

    def __iter__(self):
        """One wrong row in a table is harder to notice than many."""
        first, *rest = self.real
        return iter([self.distorted(first), *rest])

    def distorted(self, value):
        if isinstance(value, int):
            return not value if isinstance(value, bool) else value
        if isinstance(value, Estimate):
            return replace(value, value=float(self.distort(value.value)))
        if isinstance(value, Expr):
            return self.distort(value)
        return Faulty(value, None, self.distort, set())
