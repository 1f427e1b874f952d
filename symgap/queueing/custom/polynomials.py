"""Polynomials in a queue's parameters, and their quotients as readable formulas.

FLINT does the algebra, since sympy takes minutes to cancel a fraction in twenty variables.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from math import prod
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly_ctx
from sympy import Add, Expr, Mul, Rational, S, default_sort_key, factor, numer, together

from symgap import limits
from symgap.errors import LimitError

Polynomial: TypeAlias = Any

# Up to this many operations, sympy factors a formula quickly.
_FACTORED_OPERATIONS = 400


def _powers(product: Expr) -> Iterator[tuple[Expr, int]]:
    """The factors of a product other than its rational one, as bases with positive whole exponents."""
    for part in Mul.make_args(product.as_coeff_Mul()[1]):
        if part.is_Pow and part.exp.is_Integer:
            yield (part.base if part.exp > 0 else 1 / part.base), abs(int(part.exp))
        elif part != 1:
            yield part, 1


class ParameterRing:
    """The polynomials in the factors of some expressions. A factor that is a sum stays in one piece."""

    def __init__(self, expressions: Iterable[Expr]) -> None:
        bases = {base for expression in expressions for base, _ in _powers(expression)}
        self._bases = sorted(bases, key=default_sort_key)
        self._context = fmpq_mpoly_ctx.get(("x", len(bases) + 1), "lex")
        self._generators = dict(zip(self._bases, self._context.gens(), strict=False))
        self.one = self._context.constant(1)

    def polynomial(self, expression: Expr) -> Polynomial:
        """One of the expressions that the ring was made for."""
        number = expression.as_coeff_Mul()[0]
        factors = (self._generators[base] ** power for base, power in _powers(expression))
        return prod(factors, start=self.one * fmpq(number.p, number.q))

    def _quotient(self, top: Polynomial, bottom: Polynomial, slack: Polynomial) -> Expr:
        """The fraction in lowest terms, with both sides factored."""
        common, factors = top.gcd(bottom), []
        for side, sign in ((top / common, 1), (bottom / common, -1)):
            require_at_most(len(side), limits.FORMULA_TERMS)
            content, parts = side.factor()
            factors += [_rational(content) ** sign, *(self._expression(x) ** (sign * k) for x, k in parts)]
        return _signed_product(factors, self._expression(slack))

    def _expression(self, polynomial: Polynomial) -> Expr:
        return Add(
            *(
                Mul(_rational(number), *(x ** int(k) for x, k in zip(self._bases, powers, strict=False) if k))
                for powers, number in polynomial.terms()
            )
        )

    def readable(self, top: Polynomial, bottom: Polynomial, slack: Polynomial) -> Expr:
        """The fraction as a sum over the powers of 1/slack, or as one product if that is shorter.

        Each division of the numerator by `slack`, which is 1 − ρ, leaves one term's numerator as remainder.
        """
        common = top.gcd(bottom)
        top, bottom = top / common, bottom / common
        terms, rest, below = [], top, bottom
        while not slack.is_constant() and below % slack == 0:
            rest, remainder = divmod(rest, slack)
            terms.append((remainder, below))
            below = below / slack
        terms.append((rest, below))
        require_at_most(sum(len(above) for above, _ in terms), limits.FORMULA_TERMS)
        forms = [Add(*(self._quotient(*term, slack) for term in terms))]
        if len(top) <= _FACTORED_OPERATIONS:
            forms.append(self._quotient(top, bottom, slack))
        return shortest(forms, self._expression(slack))


def shortest(forms: Sequence[Expr], slack: Expr) -> Expr:
    """The shortest of some equal formulas, or their factored form if that is no longer. `slack` is 1 − ρ.

    sympy's factoring sees what the ring cannot: that p and 1 − p, or μ and 1/μ, are related.
    """
    best = min(forms, key=lambda form: form.count_ops())
    if best.count_ops() > _FACTORED_OPERATIONS:
        return best
    factored = _signed_product(Mul.make_args(factor(best)), numer(together(slack)).expand())
    return min(factored, best, key=lambda form: form.count_ops())


def _signed_product(factors: Sequence[Expr], slack: Expr) -> Expr:
    """A product with 1 − ρ and not ρ − 1, in which another sum takes up any minus sign in front."""
    sums: Counter[Expr] = Counter()
    rest = S.One
    for part in factors:
        base, power = part.as_base_exp()
        if base.is_Add and power.is_Integer:
            sums[base] += int(power)
        else:
            rest *= part
    signs = {base: -1 if base == -slack or base.as_coeff_Add()[0] < 0 else 1 for base in sums}
    rest *= prod(signs[base] ** abs(power) for base, power in sums.items())
    free = [base for base, power in sums.items() if power % 2 and slack not in (base, -base)]
    if free and rest.could_extract_minus_sign():
        signs[max(free, key=lambda base: (sums[base] > 0, len(base.args)))] *= -1
        rest = -rest
    return Mul(rest, *((signs[base] * base) ** power for base, power in sums.items()))


def _rational(number: fmpq) -> Expr:
    return Rational(int(number.p), int(number.q))


def require_at_most(terms: int, most: int) -> None:
    """Stops a derivation that has grown too long."""
    if terms > most:
        raise LimitError(
            f"the formula would have more than {limits.FORMULA_TERMS:,} terms: ask for a lower order, "
            "give some of the moments as numbers, or use solve_queue"
        )
