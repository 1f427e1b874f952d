"""A formula in the paper's letters, put in the normal form of `algebra.sums` by the rules of a witness."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from sympy import Basic, Expr, Integral, Mul, Product, S, Sum

from symgap.algebra.evaluation import Scope
from symgap.algebra.pieces import PiecewiseAlgebra, has_kinks
from symgap.algebra.sums import Form, Index, Unsupported, indices_in
from symgap.notation import paper as n
from symgap.verification.evaluators import PaperEvaluator
from symgap.verification.proof.model import Rule
from symgap.verification.proof.problem import SIZES, ProofProblem

_LONGEST_RANGE = 50
_INDEXED = (
    "Sums are swapped and their indices renamed, and a factor without the index leaves a product as a power."
)
_LEFT_OUT = "A sum that leaves out an index is the whole sum less that term."


class TooFewCases(Unsupported):
    """A symbol for the later attempts must start at a later one."""


class Balanced(Enum):
    """Where an unknown is replaced by the other side of its balance equation."""

    NOWHERE = auto()
    OUTSIDE_SUMS = auto()
    EVERYWHERE = auto()


@dataclass
class Trial:
    """One way to try a proof, and what it has used. Attempts from `generic` on are a symbol."""

    problem: ProofProblem
    generic: int
    depth: int
    balanced: tuple[Balanced, Balanced]
    allowance: Iterator[int]
    steps: dict[str, bool] = field(default_factory=dict)
    """Each step in words, and whether it is algebra. The others give a letter its meaning."""
    could_go_deeper: bool = False
    could_balance: bool = False


class Normaliser(PaperEvaluator):
    """An evaluator whose values are integers, indices and normal forms."""

    def __init__(self, trial: Trial, algebra: PiecewiseAlgebra, sizes: Scope, balanced: Balanced) -> None:
        super().__init__(sizes, trial.problem.definitions)
        self._trial, self._algebra, self._balanced, self._sizes = trial, algebra, balanced, sizes
        self._rules = {rule.letter.func: rule for rule in trial.problem.rules}
        self._balance = {rule.letter.func: rule for rule in trial.problem.witness.balance}

    def _note(self, words: str) -> None:
        self._trial.steps[words] = words in (_INDEXED, _LEFT_OUT)

    def number(self, exact: Any) -> Form:
        return self._algebra.form(exact)

    def key(self, value: Any) -> object:
        return value.frozen() if isinstance(value, Form) else value

    def total(self, values: list[Any]) -> Any:
        others = [x for x in values if type(x) is not int]
        whole = sum(x for x in values if type(x) is int)
        if len(others) == 1 and isinstance(others[0], Index):
            return others[0].plus(whole)
        return self._algebra.total(map(self.number, values)) if others else whole

    def product(self, values: list[Any]) -> Any:
        return super().product(values if {*map(type, values)} == {int} else [*map(self.number, values)])

    def exp(self, x: Any) -> Form:
        return self._algebra.exp(self.number(x))

    def maximum(self, first: Any, second: Any) -> Form:
        return self._algebra.positive_part(self.number(first) - second) + self.number(second)

    def exceeds(self, first: Any, second: Any) -> Form:
        return self._algebra.indicator(self.number(first) - second)

    def _of_Abs(self, node: Expr, scope: Scope) -> Form:
        return self.maximum(self(node.args[0], scope), self(-node.args[0], scope))

    def power(self, x: Any, exponent: Any) -> Form:
        """An index in the exponent makes a product with a constant factor."""
        base, exponent = self.number(x), self.number(exponent)
        if (multiples := _multiples_of_indices(exponent)) is None:
            return self._algebra.atom("letter", "power", base.frozen(), exponent.frozen())
        if multiples.keys() - {None} and min(multiples.values()) < 0:
            _require_smooth(base)
        result = base ** multiples.pop(None, 0)
        if not result and min(multiples.values(), default=0) >= 0:
            return result
        for index, multiple in multiples.items():
            assert index is not None
            result *= self._algebra.product(base, self._algebra.fresh(index), index) ** multiple
        return result

    # Letters.

    def _of_Basic(self, node: Expr, scope: Scope) -> Form:
        return self._opaque(type(node).__name__, [self.number(self(x, scope)) for x in node.args])

    def _of_Symbol(self, node: Expr, scope: Scope) -> Any:
        if node in scope or node in self.meanings or node in self.definitions:
            return super()._of_Symbol(node, scope)
        return (
            self._algebra.atom("letter", node.name)
            if node in (n.y, n.t, n.x)
            else self._algebra.scalar(node.name)
        )

    def _opaque(self, name: str, arguments: list[Any]) -> Form:
        """A letter with no rule. With no index in it, it may stand in a divisor like q and s."""
        parts = (name, *map(self.key, arguments))
        is_scalar = name == n.B.name and not indices_in(parts)
        return self._algebra.scalar(parts) if is_scalar else self._algebra.atom("letter", *parts)

    def _of_AppliedUndef(self, node: Expr, scope: Scope) -> Any:
        if node.func in (n.E, n.maximum, n.exceeds):
            return super()._of_AppliedUndef(node, scope)
        arguments, trial = [self._plain(self(x, scope)) for x in node.args], self._trial
        if node.func == n.differs:
            return self._differs(*arguments)
        for index, value, _ in zip(node.args, arguments, n.sizes_in(node), strict=False):
            if type(value) is int and value < 1 and not index.has(*trial.problem.indices, n.N):
                raise Unsupported("an index lies below 1")
        # The balance equation of f divides by z, and f(1) is known without it.
        if (rule := self._balance.get(node.func)) and not (node.func == n.f and arguments[-1] in (0, 1)):
            trial.could_balance = True
            is_outside = all(x.is_free for x in indices_in((*map(self.key, arguments),)))
            if self._balanced is Balanced.EVERYWHERE or (
                self._balanced is Balanced.OUTSIDE_SUMS and is_outside
            ):
                return self._after_a_step(rule, arguments)
        rule = self._rules.get(node.func)
        if rule and rule.depth > trial.depth:
            trial.could_go_deeper = True
        elif node.func in self.definitions:
            self._note(rule.words if rule else "The shorthand is written out.")
            return self._defined(node.func, arguments)
        return self._known_value(node.func, arguments, scope)

    def _known_value(self, letter: Basic, arguments: list[Any], scope: Scope) -> Any:
        if letter == n.u:
            # In terms of the lag, which is never negative, the domain has no other inequality.
            return self._opaque("lag", arguments) + self._opaque(n.Delta.name, arguments[2:])
        if letter == n.B and arguments[0] in (0, 1):
            return arguments[0]
        if letter == n.f and arguments[3] == 1 and n.P_type in self.definitions:
            return self(n.P_type(n.i, n.k, n.r), dict(zip((n.i, n.k, n.r), arguments, strict=False)))
        return self._opaque(letter.name, arguments)

    def _after_a_step(self, rule: Rule, arguments: list[Any]) -> Any:
        self._note(rule.words)
        plain = Normaliser(self._trial, self._algebra, self._sizes, Balanced.NOWHERE)
        return plain(rule.meaning, dict(zip(rule.letter.args, arguments, strict=True)))

    def _plain(self, value: Any) -> Any:
        """A form that is 0 or 1 as that integer, so that a letter has one atom for one value."""
        return next((x for x in (0, 1) if not value - x), value) if isinstance(value, Form) else value

    def _is_equal(self, first: Any, second: Any) -> bool | None:
        if isinstance(first, Form) or isinstance(second, Form):
            raise Unsupported("an index is no whole number")
        low, high = sorted((first, second), key=lambda x: isinstance(x, Index))
        if isinstance(high, int) or (isinstance(low, Index) and low.variable == high.variable):
            return bool(low == high)
        return False if isinstance(low, int) and low < _least(high) else None

    def _differs(self, first: Any, second: Any) -> Any:
        is_equal = self._is_equal(first, second)
        return (
            self._algebra.atom("letter", "differs", frozenset([first, second]))
            if is_equal is None
            else int(not is_equal)
        )

    def _of_Equality(self, node: Expr, scope: Scope) -> bool:
        if (is_equal := self._is_equal(*(self(x, scope) for x in node.args))) is None:
            raise TooFewCases
        return is_equal

    # Sums, products and integrals.

    def _of_Sum(self, node: Sum, scope: Scope) -> Any:
        """sympy lists the limits from the inside out."""
        *inner, (index, *ends) = node.limits
        term, (first, last) = node.function, (self(x, scope) for x in ends)
        # An inner sum with the same letter hides this one's index from the term.
        for factor in () if index in node.variables[:-1] else Mul.make_args(term):
            left_out = [x for x in factor.args if x != index] if factor.func == n.differs else []
            if len(left_out) == 1 and not left_out[0].has(*node.variables):
                place = self(left_out[0], scope)
                if self._is_within(place, first, last):
                    self._note(_LEFT_OUT)
                    whole = Sum(term / factor, *node.limits)
                    one = Sum(term / factor, *inner) if inner else term / factor
                    return self.number(self(whole, scope)) - self(one, {**scope, index: place})
        term = Sum(term, *inner) if inner else term
        return self._sum(lambda value: self.number(self(term, {**scope, index: value})), first, last)

    def _is_within(self, place: Any, first: Any, last: Any) -> bool:
        """Whether a range that ends at a size is sure to have this place in it."""
        if type(first) is not int or not isinstance(last, Index) or last != self._sizes[SIZES[last.size]]:
            return False
        if isinstance(place, Index):
            return place.size == last.size and not place.offset and place.least >= first
        return type(place) is int and first <= place <= last.least

    def _sum(self, term: Callable[[Any], Form], first: Any, last: Any) -> Form:
        # No index exceeds its size, so a sum from an index on is what the sum up to it leaves.
        is_rest = isinstance(first, Index) and isinstance(last, Index) and first.offset <= last.offset + 1
        if is_rest and last.variable == self._sizes[SIZES[first.size]]:
            return self._sum(term, 1, last) - self._sum(term, 1, first.plus(-1))
        added, removed = self._ends(first, last, 0)
        total = self._algebra.total(map(term, added)) - self._algebra.total(map(term, removed))
        if isinstance(last, Index):
            index = self._algebra.fresh(last)
            total += self._algebra.summed({index: last.variable}, term(index))
        return total

    def _of_Product(self, node: Product, scope: Scope) -> Any:
        *inner, (symbol, *ends) = node.limits
        function = Product(node.function, *inner) if inner else node.function
        first, last = (self(x, scope) for x in ends)

        def factor(index: Any) -> Form:
            return self.number(self(function, {**scope, symbol: index}))

        added, removed = self._ends(first, last, -1)
        factors = [*map(factor, added), *(_require_smooth(factor(x)) ** -1 for x in removed)]
        if isinstance(last, Index):
            index = self._algebra.fresh(last)
            factors.append(self._algebra.product(factor(index), index, last.variable))
        return self.product([1, *factors])

    def _ends(self, first: Any, last: Any, offset: int) -> tuple[list[Any], list[Any]]:
        """The indices to add to and remove from a range that runs from the least up to this offset."""
        if (
            type(first) is not int
            or isinstance(last, Form)
            or max(abs(first), abs(_least(last))) > _LONGEST_RANGE
        ):
            raise Unsupported("a range has no rule")
        self._algebra.spend(1 + abs(_least(last) - first))
        if type(last) is int:
            return [*range(first, last + 1)], []
        self._note(_INDEXED)
        if _least(last) < first - 1:
            # The range may be empty, and then has no terms to remove.
            raise TooFewCases
        ends = last.variable.plus
        added = [*range(first, last.least), *map(ends, range(offset + 1, last.offset + 1))]
        return added, [*range(last.least, first), *map(ends, range(last.offset + 1, offset + 1))]

    def _of_Integral(self, node: Integral, scope: Scope) -> Form:
        *inner, (variable, start, end) = node.limits
        integrand = Integral(node.function, *inner) if inner else node.function
        return self._algebra.integral(
            lambda x: self.number(self(integrand, {**scope, variable: x})),
            self.number(self(start, scope)),
            None if end is S.Infinity else self.number(self(end, scope)),
        )


def _multiples_of_indices(form: Form) -> dict[Index | None, int] | None:
    """If the form is a small whole combination of indices, the multiple of each. None has the constant."""
    multiples: dict[Index | None, int] = {}
    for unit, number in form.frozen():
        ((kind, index, *_), power), *others = unit.term.factors or [(("index", None), 1)]
        is_plain = not (others or any(unit.monomial) or unit.below or unit.term.ranges)
        if (
            not is_plain
            or (kind, power, number.denominator) != ("index", 1, 1)
            or abs(number) > _LONGEST_RANGE
        ):
            return None
        multiples[index] = int(number)
    return multiples


def _require_smooth(divisor: Form) -> Form:
    """A divisor that the author has not written must not be 0 on a whole branch, as an indicator is."""
    if has_kinks(divisor.frozen()):
        raise Unsupported("a factor that may be 0 cannot be divided out")
    return divisor


def _least(index: Index | int) -> int:
    return index.least + index.offset if isinstance(index, Index) else index
