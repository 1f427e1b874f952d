"""Kinks and integrals in the normal form of `sums`.

A *step* S(d) is the atom that is 1 where d > 0 and 0 where d < 0, so that max(d, 0) = d·S(d). One form then
holds all the branches of every max at once. Where d = 0, a step has its value at a point close by, inside the
domain and on no other kink. So S(−d) = 1 − S(d) holds everywhere, and a continuous function is exact. An
indicator is not continuous: 1{d > 0} is S(d)·(1 − Z(d)), where the *tie* Z(d) is 1 if d = 0 and otherwise 0.

Every letter of the domain is positive, so a combination of them with no negative coefficient is too. That
is all the reasoning about inequalities that the paper needs.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from fractions import Fraction

from symgap.algebra.rational_functions import RationalFunction
from symgap.algebra.sums import Atom, Factors, Form, Index, SumAlgebra, Unit, Unsupported, indices_in, shape

Margin = dict[Unit, Fraction]
"""The argument of a step, as a combination of units."""


class PiecewiseAlgebra(SumAlgebra):
    """The arithmetic of forms with steps.

    The letters in `positive` are above 0, and those in `nonnegative` may be 0 too. `assumed` gives further
    margins that are not negative, for the indices of a step.
    """

    def __init__(
        self,
        laws: Mapping[tuple[str, int], tuple[int, str]],
        allowance: Iterator[int],
        positive: Collection[str],
        nonnegative: Collection[str],
        assumed: Callable[[Margin], Iterable[Form]] = lambda _: (),
    ) -> None:
        super().__init__(laws, allowance)
        self._positive, self._nonnegative = {*positive}, {*positive, *nonnegative}
        self._assumed = assumed
        self.has_steps = False

    # Signs.

    def _is_positive(self, unit: Unit, *, strictly: bool = False) -> bool:
        names = self._positive if strictly else self._nonnegative
        monomials = [unit.monomial, *(x for factor, _ in unit.below for x in factor)]
        return (
            all(name in names for name, place in self.scalars.items() if any(x[place] for x in monomials))
            and all(number > 0 for factor, _ in unit.below for number in factor.values())
            and not (strictly and unit.term.ranges)
            and all(
                kind == "exp" or (kind == "letter" and name in names) or (kind == "index" and not strictly)
                for (kind, name, *_), _ in unit.term.factors
            )
        )

    def _follows(self, margin: Margin, given: Iterable[Margin] = ()) -> bool:
        """Whether the margin is not negative: as it stands, or less a multiple of a given one."""
        rests = [margin]
        for each in given:
            ratios = {margin.get(unit, 0) / number for unit, number in each.items()}
            rests += [
                {x: margin.get(x, 0) - c * each.get(x, 0) for x in margin | each} for c in ratios if c > 0
            ]
        return any(all(n == 0 or (n > 0 and self._is_positive(x)) for x, n in rest.items()) for rest in rests)

    def _is_strictly_positive(self, margin: Margin) -> bool:
        return self._follows(margin) and any(self._is_positive(unit, strictly=True) for unit in margin)

    # Steps.

    def by_branch(self, function: Callable[[Form], Form], form: Form) -> Form:
        """A function of a form that has steps in it, with those steps moved outside the function."""
        steps = [(x, term) for term in form.terms for x, _ in term.factors if x[0] in ("step", "tie")]
        outside = [x for x, term in steps if indices_in(x).isdisjoint(dict(term.ranges))]
        if not outside:
            return function(form)
        step = min(outside, key=hash)
        off, on = (self.by_branch(function, self._set(form, {step: value}.get)) for value in (0, 1))
        return off + self.term({step: 1}) * (on - off)

    def _set(self, form: Form, value: Callable[[Atom], int | None]) -> Form:
        """The form with 0 or 1 in place of each atom that has such a value."""

        def term(factors: Factors, coefficient: RationalFunction) -> Form:
            kept = {atom: power for atom, power in factors.items() if value(atom) is None}
            return self.form(0) if 0 in map(value, factors) else self.term(kept, coefficient)

        return form.mapped(term)

    def step(self, difference: Form) -> Form:
        """S(d), settled if the domain allows. Of S(d) and S(−d), one is an atom."""
        margin = dict(difference.frozen())
        given = [dict(x.frozen()) for x in self._assumed(margin)]
        if self._follows(_negated(margin), given):
            return self.form(0)
        if self._follows(margin, given):
            return self.form(1)
        self.has_steps = True
        scale, scaled = _scaled(margin)
        return self.atom("step", scaled) if scale > 0 else self.form(1) - self.atom("step", scaled)

    def positive_part(self, form: Form) -> Form:
        """max(d, 0)."""
        return self.by_branch(lambda difference: difference * self.step(difference), form)

    def indicator(self, form: Form) -> Form:
        """1{d > 0}."""

        def exact(difference: Form) -> Form:
            step, margin = self.step(difference), dict(difference.frozen())
            if not step or self._is_strictly_positive(margin):
                return step
            return step - step * self.atom("tie", _scaled(margin)[1])

        return self.by_branch(exact, form)

    def joined(self, left: Factors, right: Factors) -> Form:
        """A step is its own square. Two steps of which one settles the other are no product."""
        factors = left | {x: 1 if x[0] in ("step", "tie") else left.get(x, 0) + n for x, n in right.items()}
        steps = [atom for atom in factors if atom[0] == "step"]
        for a, b in ((a, b) for a in steps for b in steps if a != b):
            first, second = dict(a[1]), dict(b[1])
            if self._follows(_negated(second), [first]):
                return self.form(0)
            if self._follows(second, [first]):
                return self.joined({}, _without(factors, b))
            if self._follows(second, [_negated(first)]):
                # One of the two is 1, so (1 − a)(1 − b) = 0.
                only_b, only_a, neither = (self.joined({}, _without(factors, *x)) for x in ([a], [b], [a, b]))
                return only_a + only_b - neither
        return self.term(factors)

    def exp(self, exponent: Form) -> Form:
        return self.by_branch(super().exp, exponent)

    def _replaced(self, factors: Factors, atom: Atom, value: Form, *, in_steps: bool) -> Form:
        """A product of atoms with a value for one atom: as a factor, in exponents, and perhaps in steps."""

        def inner(units: Iterable[tuple[Unit, Fraction]]) -> Form:
            return self.thawed(units).mapped(
                lambda x, c: self._replaced(x, atom, value, in_steps=in_steps) * c
            )

        result = self.form(1)
        for each, power in factors.items():
            if each[0] == "exp":
                result *= self.exp(inner([(each[1], Fraction(power))]))
            elif each[0] == "step" and in_steps:
                result *= self.step(inner(each[1]))
            else:
                result *= value**power if each == atom and power > 0 else self.term({each: power})
        return result

    def _on_ties(self, factors: Factors, coefficient: RationalFunction) -> Form:
        """Beside a tie Z(d), the equation d = 0 removes one letter, unless it might make a divisor 0."""
        for margin in (dict(atom[1]) for atom in factors if atom[0] == "tie"):
            if letters := [unit for unit in margin if _atom_of(unit)]:
                lead = min(letters, key=shape)
                if factors.get(_atom_of(lead), 0) < 0 or any(atom[0] == "inverse" for atom in factors):
                    break
                value = self.thawed((x, -n / margin[lead]) for x, n in margin.items() if x != lead)
                return self._replaced(factors, _atom_of(lead), value, in_steps=False) * coefficient
        return self.term(factors, coefficient)

    def product(self, factor: Form, index: Index, end: Index) -> Form:
        return super().product(factor.mapped(self._on_ties), index, end)

    def is_zero(self, form: Form) -> bool:
        """Whether it is shown to be 0."""
        return not self.cleared(form.mapped(self._on_ties))

    # Integrals.

    def integral(self, integrand: Callable[[Form], Form], start: Form, end: Form | None) -> Form:
        """The integral of a function up to `end`, which is None for infinity.

        The integrand must be a sum of powers times exponentials, between kinks that are linear in the
        variable.
        """
        x = ("variable", self.fresh(Index.free("", "", 0)))
        primitive = integrand(self.term({x: 1})).mapped(lambda factors, c: self._primitive(factors, x) * c)
        upper = self._at_infinity(primitive, x) if end is None else self._at(primitive, x, end)
        return upper - self._at(primitive, x, start)

    def _at(self, form: Form, x: Atom, place: Form) -> Form:
        return self.by_branch(
            lambda at: form.mapped(lambda f, c: self._replaced(f, x, at, in_steps=True) * c), place
        )

    def _primitive(self, factors: Factors, x: Atom) -> Form:
        """A continuous antiderivative: at each kink, the new branch starts from the value of the old one."""
        for atom in (atom for atom in factors if x[1] in indices_in(atom) and atom != x):
            units = [(atom[1], 1)] if atom[0] == "exp" else atom[1] if atom[0] in ("step", "tie") else None
            if units is None or not all(_is_linear(unit, x, is_plain=atom[0] != "exp") for unit, _ in units):
                raise Unsupported("an integrand is not a sum of exponentials between linear kinks")
        for atom in (atom for atom in factors if x[1] in indices_in(atom) and atom[0] in ("step", "tie")):
            if atom[0] == "tie":
                return self.form(0)
            rest, kink = self._primitive(_without(factors, atom), x), self.term({x: 1}) - self.thawed(atom[1])
            return self.term({atom: 1}) * (rest - self._at(rest, x, kink))
        power, rate = factors.get(x, 0), self._rate(factors, x)
        if power < 0:
            raise Unsupported("an integrand divides by its variable")
        if not rate:
            return self.term(factors | {x: power + 1}) * Fraction(1, power + 1)
        by_parts = self._primitive(factors | {x: power - 1}, x) * power if power else 0
        return (self.term(factors) - by_parts) * self.inverse(rate)

    def _rate(self, factors: Factors, x: Atom) -> Form:
        units = [
            (atom[1], Fraction(n))
            for atom, n in factors.items()
            if atom[0] == "exp" and x[1] in indices_in(atom)
        ]
        return self.thawed(units) * self.term({x: -1})

    def _at_infinity(self, primitive: Form, x: Atom) -> Form:
        def limit(factors: Factors, coefficient: RationalFunction) -> Form:
            if x[1] not in indices_in((*factors,)):
                return self.term(factors, coefficient)
            if not self._is_strictly_positive(_negated(dict(self._rate(factors, x).frozen()))):
                raise Unsupported("an integral diverges, or may do so")
            return self.form(0)

        # Every step rises with the variable.
        return self._set(
            primitive, lambda atom: 1 if atom[0] == "step" and x[1] in indices_in(atom) else None
        ).mapped(limit)


def has_kinks(part: object) -> bool:
    """Whether a step, a tie or a test of two indices stands anywhere in a frozen form."""
    if isinstance(part, tuple | frozenset):
        return any(map(has_kinks, part))
    return isinstance(part, str) and part in ("step", "tie", "differs")


def _negated(margin: Margin) -> Margin:
    return {unit: -number for unit, number in margin.items()}


def _without(factors: Factors, *atoms: Atom) -> Factors:
    return {atom: power for atom, power in factors.items() if atom not in atoms}


def _atom_of(unit: Unit) -> Atom:
    """The atom that is all of this unit, or the empty tuple."""
    (atom, power), *others = unit.term.factors or [((), 0)]
    return atom if power == 1 and not (others or unit.term.ranges or unit.below or any(unit.monomial)) else ()


def _is_linear(unit: Unit, x: Atom, *, is_plain: bool) -> bool:
    """Whether the unit is free of x, or is x times something that is: with `is_plain`, x alone."""
    users = [each for each in unit.term.factors if x[1] in indices_in(each[0])]
    return not users or (_atom_of(unit) == x if is_plain else users == [(x, 1)])


def _scaled(margin: Margin) -> tuple[Fraction, frozenset[tuple[Unit, Fraction]]]:
    """The leading coefficient, and the margin divided by it. The innermost variable of integration leads."""
    variables = [unit for unit in margin if _atom_of(unit)[:1] == ("variable",)]
    lead = max(variables, key=lambda unit: _atom_of(unit)[1].name) if variables else min(margin, key=shape)
    return margin[lead], frozenset((unit, number / margin[lead]) for unit, number in margin.items())
