"""The one evaluator of formulas: a walk over the expression, in an arithmetic that a subclass supplies.

With balls it gives a formula's digits, and with residues it tells whether one is zero. With symbols it
unrolls a general formula into an explicit one. The expression that is printed is the very object that is
walked, so what is shown is what is computed.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from math import comb, factorial
from operator import add, eq, mul
from types import MappingProxyType
from typing import Any

from sympy import Basic, Expr, Indexed, KroneckerDelta, Sum, Symbol, exp
from sympy.core.function import AppliedUndef

from symgap.algebra.matrices import Algebra, Matrix
from symgap.errors import InputError
from symgap.notation import operators
from symgap.symbolic.parameters import GAP_PROBABILITY
from symgap.symbolic.symbols import M, N, j, n, r, t, z

_STRIDE = 8

Meanings = Mapping[Any, Any]
"""For a function, a callable. For an array of parameters, by name, its nested lists. For a symbol, its value,
or a callable that computes it when it is needed. "attempts" may give each profile an N of its own,
and "consistent" says of each whether its drivers keep their draw."""
Scope = Mapping[Basic, Any]
"""The values of the indices and variables at one place in a formula."""
Definition = tuple[Expr, Expr]
"""A symbol, or a function at its arguments, with its formula."""
NOTHING: Mapping[Any, Any] = MappingProxyType({})


class Evaluator(Algebra):
    """An evaluator gives the values of expressions, once their letters have `meanings` or definitions.

    Indices are Python's integers. A defined quantity is computed when it is first needed, and only once for
    each list of arguments. The method `_of_X` has the rule for a node of the class X.
    """

    def __init__(self, meanings: Meanings = NOTHING, definitions: Mapping[Expr, Expr] = NOTHING) -> None:
        self.meanings, self.known = {operators.identity: 1, **meanings}, dict[object, Any]()
        self.definitions: dict[Basic, Definition] = {}
        self._by_class: dict[int, tuple[Rule, type]] = {}
        self._by_head: dict[int, tuple[Definition | None, Basic]] = {}
        self.declare(definitions)

    def declare(self, definitions: Mapping[Expr, Expr]) -> None:
        """Take on more definitions, each of a symbol or of a function at its arguments."""
        self.definitions |= {x.func if x.args else x: (x, formula) for x, formula in definitions.items()}
        self._by_head.clear()

    def define(self, definitions: Mapping[Expr, Expr]) -> None:
        """Evaluate named parts in order, so that a long chain of them is no deep recursion."""
        self.declare(definitions)
        for symbol in definitions:
            self.require_time()
            if not symbol.args:
                self(symbol)

    def __call__(self, node: Basic, scope: Scope = NOTHING) -> Any:
        """The value of the node, where `scope` has the values of its indices and variables."""
        rule = (self._by_class.get(id(type(node))) or self._new_rule(node))[0]
        if scope:
            return rule(self, node, scope)
        if node not in self.known:
            self.known[node] = rule(self, node, scope)
        return self.known[node]

    def _each(self, nodes: Iterable[Basic], scope: Scope) -> list[Any]:
        """The values of some nodes. Half of all nodes are indices, which need no rule."""
        return [
            value if type(x) is Symbol and (value := scope.get(x)) is not None else self(x, scope)
            for x in nodes
        ]

    def _new_rule(self, node: Basic) -> tuple["Rule", type]:
        """A function's class is slow to hash. So its address is the key, and it is kept alive."""
        kinds: tuple[type, type] = type(self), type(node)
        return self._by_class.setdefault(id(type(node)), (_rule(*kinds), type(node)))

    def _definition(self, head: Basic) -> Definition | None:
        """The definition of a letter, if it has one. It too is found by its address."""
        if (found := self._by_head.get(id(head))) is None:
            found = self._by_head[id(head)] = self.definitions.get(head), head
        return found[0]

    # What an arithmetic may do in its own way, beside `number`, `exp` and `inverse`.

    def require_time(self) -> None:
        """Stop the evaluation if it has taken too long."""

    def total(self, values: list[Any]) -> Any:
        return reduce(add, values, 0)

    def product(self, values: list[Any]) -> Any:
        return reduce(mul, values)

    def maximum(self, first: Any, second: Any) -> Any:
        return max(first, second)

    def exceeds(self, first: Any, second: Any) -> Any:
        """The indicator 1{first > second}."""
        return 1 * (first > second)

    def limit(self, node: Expr, scope: Scope) -> Any:
        """The first or the last index of a sum or a product."""
        return self(node, scope)

    def key(self, value: Any) -> object:
        """What tells an argument from others, among the values that are remembered."""
        return value

    def kept(self, value: Any, symbol: Expr, arguments: list[Any]) -> Any:
        """What to remember as the value of a defined quantity at these arguments."""
        return value

    # The rules.

    def _of_Basic(self, node: Basic, scope: Scope) -> Any:
        raise InputError(f"{node} is not in the notation")

    def _of_Rational(self, node: Expr, scope: Scope) -> Any:
        return node.p if node.q == 1 else self.number(Fraction(node.p, node.q))

    def _of_Symbol(self, node: Expr, scope: Scope) -> Any:
        if (value := scope.get(node)) is not None:
            return value
        if self._definition(node):
            return self._defined(node, [])
        if "attempts" in self.meanings and node == N and r in scope:
            return self.meanings["attempts"][scope[r] - 1]
        value = self._meaning(node)
        return value() if callable(value) and not isinstance(value, Basic) else value

    def _of_Indexed(self, node: Indexed, scope: Scope) -> Any:
        base, *indices = node.args
        array = self._meaning(base.name)
        for index in self._each(indices, scope):
            array = array[index - 1]
        return array

    def _of_AppliedUndef(self, node: Expr, scope: Scope) -> Any:
        arguments = self._each(node.args, scope)
        if self._definition(node.func):
            return self._defined(node.func, arguments)
        if node.name == operators.minimum.name:
            return -self.maximum(*(-x for x in arguments))
        if node.name in (operators.maximum.name, operators.exceeds.name):
            return (self.maximum if node.name == operators.maximum.name else self.exceeds)(*arguments)
        if node.name == operators.differs.name:
            return int(arguments[0] != arguments[1])
        return self._meaning(node.func)(*arguments)

    def _meaning(self, letter: object) -> Any:
        if letter not in self.meanings:
            raise InputError(f"this check gives no meaning to {letter}")
        return self.meanings[letter]

    def _key_of(self, symbol: Expr, arguments: list[Any]) -> object:
        return symbol, *[x if type(x) is int else self.key(x) for x in arguments]

    def _defined(self, head: Basic, arguments: list[Any]) -> Any:
        symbol, formula = self._definition(head) or self.definitions[head]
        if (key := self._key_of(symbol, arguments)) not in self.known:
            scope = dict(zip(symbol.args, arguments, strict=True))
            for index in (n, j):
                # A recurrence in the order or in a power would otherwise go too deep for Python's stack.
                if (
                    type(last := scope.get(index)) is int
                    and last > _STRIDE
                    and _calls_itself(symbol, formula)
                ):
                    for lower in range(1, last, _STRIDE):
                        self._defined(head, [*(scope | {index: lower}).values()])
            value = self(formula, scope)
            # The arguments are kept alive too, since a key may be the address of one.
            self.known[key] = self.kept(value, symbol, arguments), arguments
        return self.known[key][0]

    def _of_Add(self, node: Expr, scope: Scope) -> Any:
        return self.total(self._each(node.args, scope))

    def _of_Mul(self, node: Expr, scope: Scope) -> Any:
        """A term with an index, a delta or a probability that is 0 is left alone: it may have no value."""
        guards, others = guarded(node.args)
        values = self._each(guards, scope) if guards else []
        return 0 if 0 in values else self.product(values + self._each(others, scope))

    def _of_Pow(self, node: Expr, scope: Scope) -> Any:
        return self.power(*self._each(node.args, scope))

    def _of_exp(self, node: exp, scope: Scope) -> Any:
        return self.exp(self(node.exp, scope))

    def _of_Exp1(self, node: Expr, scope: Scope) -> Any:
        return self.exp(1)

    def _of_Abs(self, node: Expr, scope: Scope) -> Any:
        value = self(node.args[0], scope)
        return self.maximum(value, -value)

    def _of_KroneckerDelta(self, node: Expr, scope: Scope) -> int:
        return int(eq(*self._each(node.args, scope)))

    _of_Equality = _of_KroneckerDelta

    def _of_Piecewise(self, node: Expr, scope: Scope) -> Any:
        (first, case), (otherwise, _) = node.args[0].args, node.args[1].args
        return self(first if self(case, scope) else otherwise, scope)

    def _of_binomial(self, node: Expr, scope: Scope) -> int:
        return comb(*self._each(node.args, scope))

    def _of_factorial(self, node: Expr, scope: Scope) -> int:
        return factorial(self(node.args[0], scope))

    def _of_Sum(self, node: Sum, scope: Scope) -> Any:
        term, *limits = node.args
        return self.total([self(term, inner) for inner in self._scopes(limits, scope)])

    def _of_Expectation(self, node: Expr, scope: Scope) -> Any:
        """The arrays u and pgap hold a list, or the nodes and weights of a law."""
        term, draw, *others = node.args
        if t in node.args:
            is_consistent = self.meanings["consistent"][self(others[-1], scope) - 1]
            if draw == t and not is_consistent:
                return self(term, {**scope, t: 1})
            if draw != t and is_consistent:
                return self(term, {**scope, draw: scope[t]})
        return self._over_draws(node, scope)

    def _over_draws(self, node: Expr, scope: Scope) -> Any:
        return self._of_Sum(_as_sum(node), scope)

    def _of_Product(self, node: Expr, scope: Scope) -> Any:
        """Partial products are kept, or a product up to each of N attempts would cost N² factors."""
        function, *inner, (index, start, end) = node.args
        factor = node.func(function, *inner) if inner else function
        first, last = self.limit(start, scope), self.limit(end, scope)
        others = (self.key(scope.get(x)) for x in free_symbols(factor) if x != index)
        partial = self.known.setdefault((factor, index, first, *others), ([1], scope))[0]
        for value in range(first + len(partial) - 1, last + 1):
            partial.append(self.product([partial[-1], self(factor, {**scope, index: value})]))
        return partial[max(last - first + 1, 0)]

    def _scopes(self, limits: list[Any], scope: Scope) -> Iterator[Scope]:
        """The scope of each term of a sum. sympy lists the limits from the inside out."""
        *inner, (index, first, last) = limits
        for value in range(self.limit(first, scope), self.limit(last, scope) + 1):
            yield from self._scopes(inner, {**scope, index: value}) if inner else [{**scope, index: value}]

    def _of_boundary(self, node: Expr, scope: Scope) -> Matrix:
        function, total = node.args
        return self.boundary(lambda point: self(function, {z: point}), self(total, scope))  # type: ignore[no-any-return]

    def _of_Block(self, node: Expr, scope: Scope) -> Any:
        return getattr(self, type(node).__name__)(*self._each(node.args, scope))

    _of_entry = _of_transpose = _of_Block


Rule = Callable[[Evaluator, Basic, Scope], Any]


@lru_cache(maxsize=4096)
def _rule(evaluator: type, kind: type) -> Rule:
    # A letter is a class of its own, and must not be taken for an operator of the same name.
    names = (base.__name__ for base in kind.__mro__[issubclass(kind, AppliedUndef) :])
    return next(getattr(evaluator, f"_of_{name}") for name in names if hasattr(evaluator, f"_of_{name}"))  # type: ignore[no-any-return]


@lru_cache(maxsize=4096)
def _calls_itself(symbol: Expr, formula: Expr) -> bool:
    return bool(formula.has(symbol.func))


@lru_cache(maxsize=4096)
def _as_sum(mean: Expr) -> Sum:
    term, draw, *others = mean.args
    return Sum(GAP_PROBABILITY[1 if draw == t else others[0], draw, others[-1]] * term, (draw, 1, M))


@lru_cache(maxsize=4096)
def guarded(factors: tuple[Expr, ...]) -> tuple[list[Expr], list[Expr]]:
    """The factors of a product that may be 0 where the others have no value, and those others."""
    guards = [
        x
        for x in factors
        if isinstance(x, KroneckerDelta | Indexed)
        or (x.is_integer and not x.is_Integer and not x.is_Function)
    ]
    return guards, [x for x in factors if x not in guards]


@lru_cache(maxsize=4096)
def free_symbols(node: Basic) -> tuple[Basic, ...]:
    """The free symbols of a node, in an order that stays the same."""
    return tuple(node.free_symbols)
