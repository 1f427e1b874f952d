"""Whether an expression is zero, by evaluating it modulo a large random prime.

A rational function that is not zero is very unlikely to be 0 at a random point of a large finite
field (the Schwartz–Zippel lemma). No residue is small, so no term can hide, and the work grows only
with the length of the formula. So this test suits formulas that are too long for `reduction`, which
gives a proof. The chance that it errs is about the formula's degree over 2^128.

Exponentials follow Gonnet's method of signatures. Take primes p and P with p dividing P − 1, and a
g of order p modulo P. Then g^x has the rules of exp(x), if x is worked out modulo p. Any other
function, and an exponential inside an exponent, gets a random residue for each distinct argument.
"""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import count
from random import Random
from typing import Any, NamedTuple

from sympy import Expr, isprime, nextprime

from symgap.algebra.evaluation import NOTHING, Evaluator, Meanings, Scope

_BITS = 128


class _Field(NamedTuple):
    large: int
    small: int
    base: int


@lru_cache(maxsize=16)
def _field(seed: str) -> _Field:
    random = Random(seed)
    small = int(nextprime(2**_BITS + random.getrandbits(_BITS)))
    large = next(k * small + 1 for k in count(2, 2) if isprime(k * small + 1))
    return _Field(large, small, pow(random.randrange(2, large), large // small, large))


class Signature:
    """A number modulo P, which is its `value`, and modulo p for when it stands in an exponent."""

    __slots__ = ("_field", "as_exponent", "value")

    def __init__(self, value: int, as_exponent: int, field: _Field) -> None:
        self.value, self.as_exponent, self._field = value % field.large, as_exponent % field.small, field

    def __add__(self, other: Any) -> Any:
        if isinstance(other, int):
            return Signature(self.value + other, self.as_exponent + other, self._field)
        if isinstance(other, Signature):
            return Signature(self.value + other.value, self.as_exponent + other.as_exponent, self._field)
        return NotImplemented

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, int):
            return Signature(self.value * other, self.as_exponent * other, self._field)
        if isinstance(other, Signature):
            return Signature(self.value * other.value, self.as_exponent * other.as_exponent, self._field)
        return NotImplemented

    __radd__, __rmul__ = __add__, __mul__


class Signatures(Evaluator):
    """An evaluator whose values are signatures. A symbol with no value or definition is a random one.

    The primes and the point are drawn from the seed. A division by 0 raises `ZeroDivisionError`.

    >>> from sympy import exp
    >>> from sympy.abc import a, b
    >>> Signatures().is_zero((exp(a) - 1) * (exp(a) + 1) + 1 - exp(2 * a - b) * exp(b))
    True
    """

    def __init__(
        self, definitions: Mapping[Expr, Expr] = NOTHING, meanings: Meanings = NOTHING, seed: str = ""
    ) -> None:
        super().__init__(meanings, definitions)
        self._field, self._random, self._unknowns = (
            _field(seed),
            Random(f"{seed}."),
            dict[object, Signature](),
        )
        self._zero = Signature(0, 0, self._field)

    def residue(self, expression: Expr) -> int:
        """A number that equal expressions share, and that others almost surely do not."""
        return int((self._zero + self(expression)).value)

    def is_zero(self, expression: Expr) -> bool:
        """Whether the expression is 0 for all values of its free symbols."""
        return not self.residue(expression)

    def _unknown(self, key: object) -> Signature:
        if key not in self._unknowns:
            value, as_exponent = (self._random.getrandbits(2 * _BITS) for _ in range(2))
            self._unknowns[key] = Signature(value, as_exponent, self._field)
        return self._unknowns[key]

    def number(self, exact: Any) -> Any:
        if (key := (Fraction, exact.numerator, exact.denominator)) not in self.known:
            self.known[key] = exact.numerator * self.inverse(exact.denominator)
        return self.known[key]

    def inverse(self, x: Any) -> Signature:
        x, field = self._zero + x, self._field
        if not (x.value and x.as_exponent):
            raise ZeroDivisionError
        return Signature(pow(x.value, -1, field.large), pow(x.as_exponent, -1, field.small), field)

    def exp(self, x: Any) -> Any:
        if not (exponent := (self._zero + x).as_exponent):
            return 1
        value = pow(self._field.base, exponent, self._field.large)
        return Signature(value, self._unknown(exponent).as_exponent, self._field)

    def key(self, value: Any) -> object:
        return getattr(value, "value", value)

    def _meaning(self, letter: object) -> Any:
        meaning = self.meanings.get(letter, letter)
        return self._unknown(letter) if meaning == letter else self._read(meaning)

    def _of_Indexed(self, node: Expr, scope: Scope) -> Any:
        return self._read(super()._of_Indexed(node, scope))

    def _read(self, meaning: Any) -> Any:
        """A meaning may be a fraction, or an expression in other letters."""
        if isinstance(meaning, Fraction):
            return self.number(meaning) if meaning else 0
        return self(meaning) if isinstance(meaning, Expr) else meaning

    def _of_Pow(self, node: Expr, scope: Scope) -> Any:
        if not node.exp.is_integer:
            return self._of_Basic(node, scope)
        return self.power(self._zero + self(node.base, scope), self(node.exp, scope))

    def _of_Basic(self, node: Expr, scope: Scope) -> Signature:
        return self._unknown((node.func, *((self._zero + self(x, scope)).value for x in node.args)))

    _of_Abs = _of_Basic
