"""A normal form for expressions with sums and products whose lengths are symbols.

A *form* is a sum of terms. A term is a coefficient, times a sum over some indices of a product of *atoms*.
The coefficients are the rational functions of `rational_functions`, in letters such as q and s. These rules
bring equal expressions to the same form:

1. Products are multiplied out, and every sum moves to the front of its term.
2. The indices of a term's sums are renamed in every possible way, and one fixed choice stands for all.
3. A sum over an index that occurs nowhere is a count. One over probabilities alone is 1.
4. An exponential is split into one atom for each monomial of its exponent.
5. A product over a range is one atom, once the factors that do not depend on its index have left as powers.

Each rule is an identity whatever the atoms stand for, so a form with no terms is a proof. Nothing follows
from a form that has terms. `pieces` adds the kinks and the integrals.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import count, groupby, islice, permutations, product
from math import factorial, prod
from typing import Any, NamedTuple

from sympy import QQ

from symgap.algebra.rational_functions import FunctionField, RationalFunction, TooMuchWork

_SCALARS, _MOST_RENAMINGS = 12, 720
# The first half of an index's name. The sums within an atom count up from 1, so that none captures another.
_FREE, _OPEN, _BOUND = -2, -1, 0
_NESTED = (tuple, frozenset)


class Unsupported(ArithmeticError):
    """The expression has a shape for which there is no rule."""


class Index(NamedTuple):
    """An index plus a whole `offset`. The index runs from `least` to the size that is named."""

    name: tuple[int, object]
    size: str
    least: int
    offset: int = 0

    @staticmethod
    def free(name: str, size: str, least: int) -> "Index":
        """An index that no sum binds. A size is one too, under its own name."""
        return Index((_FREE, name), size, least)

    @property
    def variable(self) -> "Index":
        """The index without its offset."""
        return self.plus(-self.offset)

    @property
    def is_free(self) -> bool:
        """Whether no sum, product or integral binds it."""
        return self.name[0] == _FREE

    def plus(self, steps: int) -> "Index":
        """The index, so many places further."""
        return Index(self.name, self.size, self.least, self.offset + steps) if steps else self


Atom = tuple[Any, ...]
"""Its kind, followed by indices, numbers and frozen forms."""
Factors = dict[Atom, Any]
"""The power of each atom. That of an exponential may be a fraction."""
Ranges = dict[Index, Index]
"""The last value of each index of a sum."""


class SumTerm(NamedTuple):
    """A sum over the `ranges` of a product of `factors`."""

    ranges: frozenset[tuple[Index, Index]] = frozenset()
    factors: frozenset[tuple[Atom, Any]] = frozenset()


class Unit(NamedTuple):
    """A term times one monomial of the scalars, over the factors of a denominator."""

    term: SumTerm
    monomial: tuple[int, ...]
    below: frozenset[Any]


Frozen = frozenset[tuple[Unit, Fraction]]
"""A form as a combination of units, which can be part of an atom."""


@lru_cache(maxsize=65_536)
def indices_in(thing: Any) -> frozenset[Index]:
    """The indices in an atom, or in any part of one."""
    if isinstance(thing, Index):
        return frozenset([thing.variable])
    return frozenset().union(*(indices_in(x) for x in thing if isinstance(x, _NESTED)))


def renamed(thing: Any, names: Mapping[Index, Index]) -> Any:
    """An atom, or any part of one, with other names for some indices."""
    if not (names and isinstance(thing, _NESTED)) or indices_in(thing).isdisjoint(names):
        return thing
    if isinstance(thing, Index):
        return names[thing.variable].plus(thing.offset)
    parts = [renamed(x, names) for x in thing]
    return type(thing)(*parts) if isinstance(thing, SumTerm | Unit) else type(thing)(parts)


def shape(thing: Any) -> int:
    """A number that does not depend on the names of bound indices, for choices that must not either."""
    return hash(renamed(thing, {x: x._replace(name=(_OPEN, 0)) for x in indices_in(thing) if not x.is_free}))


class Form:
    """An expression in normal form. It has the arithmetic operators, and is false if it is 0."""

    def __init__(self, algebra: "SumAlgebra", terms: Mapping[SumTerm, RationalFunction]) -> None:
        self.algebra, self.terms = algebra, terms

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: Any) -> "Form":
        return self.algebra.total([self, self.algebra.form(other)])

    def __mul__(self, other: Any) -> "Form":
        return self.algebra.multiply(self, self.algebra.form(other))

    def __sub__(self, other: Any) -> "Form":
        return self + self.algebra.form(other) * -1

    def __pow__(self, exponent: int) -> "Form":
        base = self if exponent >= 0 else self.algebra.inverse(self)
        return reduce(Form.__mul__, (base for _ in range(abs(exponent))), self.algebra.form(1))

    def opened(self) -> Iterator[tuple[Ranges, Factors, RationalFunction]]:
        """Each term, with new names for the indices of its sums."""
        for term, coefficient in self.terms.items():
            ranges, factors = renamed(term, {index: self.algebra.fresh(index) for index, _ in term.ranges})
            yield dict(ranges), dict(factors), coefficient

    def mapped(self, function: Callable[[Factors, RationalFunction], "Form"]) -> "Form":
        """The form with a function applied to what each of its sums adds up."""
        terms = (self.algebra.summed(ranges, function(x, c)) for ranges, x, c in self.opened())
        return self.algebra.total(terms)

    def frozen(self, index: Index | None = None) -> Frozen:
        """The form as part of an atom, which may bind one more index."""
        level = 1 + max(
            (x.name[0] for x in indices_in(frozenset(self.terms)) if x.name[0] > _BOUND), default=0
        )
        units = []
        for term, coefficient in self.terms.items():
            names = {x: x._replace(name=(level, x.name[1])) for x, _ in term.ranges}
            term = renamed(term, names | ({index: index._replace(name=(level, "own"))} if index else {}))
            reduced = self.algebra.field.cancelled(coefficient)
            below = frozenset(reduced.denominator.items())
            units += [
                (Unit(term, x, below), Fraction(int(c.numerator), int(c.denominator)))
                for x, c in reduced.numerator.items()
            ]
        return frozenset(units)


class SumAlgebra:
    """The arithmetic of forms.

    `laws` names the letters that are probabilities. For a letter's name and its number of indices, it has
    the place of the index over which they sum to 1, and the size of that range.
    Each term and each renaming takes one item from `allowance`, which several algebras may share.
    """

    def __init__(self, laws: Mapping[tuple[str, int], tuple[int, str]], allowance: Iterator[int]) -> None:
        self.field, self.scalars = FunctionField(_SCALARS, 10**8), dict[object, int]()
        self._laws, self._names, self._allowance = laws, count(), allowance
        self.has_summed_a_law = False

    def spend(self, items: int = 1) -> None:
        """Take so much from the allowance, or raise `TooMuchWork`."""
        if next(islice(self._allowance, items - 1, None), None) is None:
            raise TooMuchWork

    def fresh(self, like: Index) -> Index:
        """A new index with the range of this one."""
        return like._replace(name=(_OPEN, next(self._names)), offset=0)

    def form(self, value: Any) -> Form:
        """A form, a number, a coefficient or an index, as a form.

        The atom of an index is its excess over the least.
        """
        if isinstance(value, Form):
            return value
        if isinstance(value, Index):
            return self.atom("index", value.variable) + (value.least + value.offset)
        if not isinstance(value, RationalFunction):
            value = self.field.of(QQ(value.numerator, value.denominator))
        return self.term({}, value)

    def term(self, factors: Factors, coefficient: RationalFunction | None = None) -> Form:
        """A product of atoms."""
        coefficient = coefficient or self.field.one
        powers = frozenset(x for x in factors.items() if x[1])
        return Form(self, {SumTerm(factors=powers): coefficient} if coefficient.numerator else {})

    def atom(self, *parts: Any) -> Form:
        """The atom of this kind and these parts."""
        return self.term({parts: 1})

    def scalar(self, name: object) -> Form:
        """A letter of the coefficients."""
        if (place := self.scalars.setdefault(name, len(self.scalars))) >= _SCALARS:
            raise TooMuchWork
        return self.form(self.field.of(self.field.ring.gens[place]))

    def thawed(self, units: Iterable[tuple[Unit, Fraction]]) -> Form:
        """The form that was frozen."""

        def form(unit: Unit, number: Fraction) -> Form:
            above = self.field.ring({unit.monomial: QQ(number.numerator, number.denominator)})
            return Form(self, {unit.term: RationalFunction(above, Counter(dict(unit.below)))})

        return self.total(form(*unit).mapped(self.term) for unit in units)

    def total(self, forms: Iterable[Form]) -> Form:
        terms: dict[SumTerm, RationalFunction] = {}
        for form in forms:
            for term, coefficient in form.terms.items():
                terms[term] = self.field.add(terms[term], coefficient) if term in terms else coefficient
        return Form(self, {term: x for term, x in terms.items() if x.numerator})

    def multiply(self, left: Form, right: Form) -> Form:
        """Rule 1. The indices of two sums must not meet, so those of one side get new names."""
        if any(term.ranges for term in right.terms) and not any(term.ranges for term in left.terms):
            left, right = right, left
        pairs = product(((dict(x.ranges), dict(x.factors), c) for x, c in left.terms.items()), right.opened())
        return self.total(
            self.summed(a[0] | b[0], self.joined(a[1], b[1]), self.field.multiply(a[2], b[2]))
            for a, b in pairs
        )

    def joined(self, left: Factors, right: Factors) -> Form:
        """The product of two products of atoms."""
        return self.term(left | {atom: left.get(atom, 0) + power for atom, power in right.items()})

    def summed(self, ranges: Ranges, form: Form, factor: RationalFunction | None = None) -> Form:
        """The sum of a form over some more indices, each from its least value, and times a coefficient."""
        terms = (
            (a | ranges, b, self.field.multiply(c, factor) if factor else c) for a, b, c in form.opened()
        )
        return self.total(self._closed(*term) for term in terms)

    def _closed(self, ranges: Ranges, factors: Factors, coefficient: RationalFunction) -> Form:
        """Rules 2 and 3."""
        self.spend()
        if not ranges:
            return self.term(factors, coefficient)
        groups = [[*group] for _, group in groupby(sorted(ranges, key=_range), _range)]
        if (renamings := prod(factorial(len(group)) for group in groups)) > _MOST_RENAMINGS:
            raise TooMuchWork
        for index, last in ranges.items():
            users = [atom for atom in factors if index in indices_in(atom)]
            if len(users) > 1 or index in ranges.values():
                continue
            others = {x: end for x, end in ranges.items() if x != index}
            if not users:
                length = self.form(last) - index.least + 1
                return self.summed(others, self.term(factors, coefficient) * length)
            if factors[users[0]] == 1 and self._is_law(users[0], index, last):
                self.has_summed_a_law = True
                return self._closed(others, {x: n for x, n in factors.items() if x != users[0]}, coefficient)
        term = SumTerm(frozenset(ranges.items()), frozenset(factors.items()))
        orders = ([x for group in order for x in group] for order in product(*map(permutations, groups)))
        self.spend(renamings)
        names = (
            {x: x._replace(name=(_BOUND, n)) for n, x in enumerate(order) if x.name != (_BOUND, n)}
            for order in orders
        )
        variants = (renamed(term, each) for each in names)
        # Two hashes that agree by chance can only cost a proof, since every variant is the same sum.
        return Form(self, {min(variants, key=hash): coefficient})

    def _is_law(self, atom: Atom, index: Index, last: Index) -> bool:
        kind, name, *arguments = atom
        if kind != "letter" or (name, len(arguments)) not in self._laws:
            return False
        place, size = self._laws[name, len(arguments)]
        is_alone = arguments.pop(place) == index and index not in indices_in((*arguments,))
        return is_alone and last == Index.free(size, size, 1)

    def inverse(self, form: Form) -> Form:
        """The reciprocal. That of a sum is an atom, which `cleared` removes again."""
        if not form:
            raise ZeroDivisionError
        (term, coefficient), *others = form.terms.items()
        if others or term.ranges or any(atom[0] in ("step", "tie") for atom, _ in term.factors):
            return self.atom("inverse", form.frozen())
        return self.term({atom: -power for atom, power in term.factors}, self.field.power(coefficient, -1))

    def cleared(self, form: Form) -> Form:
        """The form times those of its divisors that are sums and lie outside its own sums."""
        atoms = {atom for term in form.terms for atom, _ in term.factors if atom[0] == "inverse"}
        if not (outside := [x for x in atoms if not any(index.name[0] == _BOUND for index in indices_in(x))]):
            return form
        atom, divisor = outside[0], self.thawed(outside[0][1])
        most = max(dict(term.factors).get(atom, 0) for term in form.terms)
        return self.cleared(form.mapped(lambda x, c: divisor ** (most - x.pop(atom, 0)) * self.term(x, c)))

    def exp(self, exponent: Form) -> Form:
        """Rule 4."""
        return self.term({("exp", unit): number for unit, number in exponent.frozen()})

    def product(self, factor: Form, index: Index, end: Index) -> Form:
        """Rule 5: the product of a factor over the index, from its least value up to `end` − 1.

        The factor is scaled so that one of its terms, chosen by its shape, has nothing left that is constant.
        """
        if not factor:
            raise Unsupported("a product of zeros")
        term = min(
            factor.terms, key=lambda x: (bool(x.ranges), index in indices_in(x), len(x.factors), shape(x))
        )
        coefficient, varying = self.field.cancelled(factor.terms[term]), {index, *(x for x, _ in term.ranges)}
        atoms = {
            x: n for x, n in term.factors if varying.isdisjoint(indices_in(x)) and x[0] not in ("step", "tie")
        }
        rest = factor * self.inverse(self.term(atoms, coefficient))
        powers: Factors = {("power", atom, end): n for atom, n in atoms.items()}
        for side, sign in ((self.field.power(coefficient, -1), 1), (coefficient, -1)):
            powers |= {("power", base, end): sign * n for base, n in side.denominator.items()}
        powers["power", coefficient.numerator.LC, end] = int(coefficient.numerator.LC != 1)
        return self.term(powers | {("product", rest.frozen(index), end): int(bool(rest - 1))})


def _range(index: Index) -> tuple[str, int]:
    return index.size, index.least
