"""Whether two formulas are the same, by evaluating both modulo a large random prime.

A rational function that is not zero is very unlikely to be 0 at a random point of a large finite
field (the Schwartz–Zippel lemma). No residue is small, so no term can hide, and the work grows only
with the length of the formulas.

Exponentials follow Gonnet's method of signatures. Take primes p and P with p dividing P − 1, and a
g of order p modulo P. Then g^x has the rules of exp(x), if x is worked out modulo p. Any other
function, and an exponential inside an exponent, gets a random residue for each distinct argument.
"""

from itertools import count
from math import prod
from random import Random

from sympy import Expr, S, Symbol, exp, isprime, nextprime

from symgap.formulas.program import Program

_BITS = 128


def agree(model: Program, claim: Program, seed: str) -> bool:
    """Say whether two formulas have the same residue. The primes and the point are drawn from the seed."""
    random = Random(seed)
    small = int(nextprime(2**_BITS + random.getrandbits(_BITS)))
    large = next(k * small + 1 for k in count(2, 2) if isprime(k * small + 1))
    exponents = _Residues(small, random)
    values = _Residues(large, random, (pow(random.randrange(2, large), large // small, large), exponents))
    try:
        for symbol, definition in (model.definitions | claim.definitions).items():
            exponents.define(symbol, definition)
            values.define(symbol, definition)
        return values(model.value) == values(claim.value)
    except ZeroDivisionError:
        return False


class _Residues:
    """Values modulo a prime. `exponential` is the base g, and the residues for its exponents."""

    def __init__(
        self, prime: int, random: Random, exponential: "tuple[int, _Residues] | None" = None
    ) -> None:
        self._prime, self._random, self._exponential = prime, random, exponential
        self._values: dict[Expr, int] = {}
        self._unknowns: dict[object, int] = {}

    def define(self, symbol: Symbol, definition: Expr) -> None:
        self._values[symbol] = self(definition)

    def __call__(self, node: Expr) -> int:
        if node not in self._values:
            self._values[node] = self._compute(node) % self._prime
        return self._values[node]

    def _compute(self, node: Expr) -> int:
        if node.is_Rational:
            return int(node.p) * self._power(node.q, -1)
        if self._exponential and (isinstance(node, exp) or node is S.Exp1):
            base, exponents = self._exponential
            return self._power(base, exponents(node.as_base_exp()[1]))
        values = [self(argument) for argument in node.args]
        if node.is_Add or node.is_Mul:
            return sum(values) if node.is_Add else prod(values)
        if node.is_Pow and node.exp.is_Integer:
            return self._power(values[0], node.exp.p)
        key = (node.func, *values) if values else node
        return self._unknowns.setdefault(key, self._random.randrange(self._prime))

    def _power(self, base: int, exponent: int) -> int:
        if exponent < 0 and base % self._prime == 0:
            raise ZeroDivisionError
        return pow(base, exponent, self._prime)
