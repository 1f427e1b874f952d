"""A general formula with its sums written out for one scenario.

Unrolling is evaluation in an arithmetic whose numbers are sympy expressions. Each defined quantity, at each
of its arguments and in each of its entries, becomes a named part, so that no expression grows large.

A name is a stem, a mark and indices. `F_3_1` is the transform F(s) of attempt 3 and profile 1. `F2_3_1`
is its second moment, `F0_3_1` its value at s = 0, and `Flam_3_1` its value at s = λ.
"""

from collections import Counter
from collections.abc import Mapping
from functools import reduce
from operator import mul
from typing import Any

from sympy import Add, Basic, Expr, Mul, Pow, Rational, S, Symbol, exp, oo

from symgap import progress
from symgap.algebra.evaluation import Evaluator, Meanings, Scope
from symgap.algebra.matrices import Matrix
from symgap.algebra.signatures import Signatures
from symgap.formulas.derivation.collecting import merged
from symgap.formulas.derivation.inputs import Inputs
from symgap.formulas.derivation.saturated import THRESHOLD
from symgap.formulas.derivation.sheet import Term, Topic, term_of
from symgap.notation.letters import Label
from symgap.notation.operators import minimum
from symgap.notation.program import Part, Program, head
from symgap.notation.text import is_short
from symgap.symbolic.symbols import j, n, s, xi, z

# Python cannot compile a sum of a few thousand terms.
_LONGEST_SUM = 500
_PARTIAL_SUM = Topic.STEPS.term("partial", r"\Sigma", "piece {j} of a sum that is too long for one line", j)
_ELIMINATED = Topic.STEPS.term(
    "elim", "E", "array of a Gaussian elimination, whose last column has the mean factors for the first gaps"
)
_PARTS_A_REPORT = 200


class Expressions(Evaluator):
    """An evaluator whose values are sympy expressions, and matrices of them."""

    def __init__(self, meanings: Meanings, definitions: Mapping[Expr, Expr]) -> None:
        super().__init__({s: s, z: z, xi: xi, **meanings}, definitions)

    def number(self, exact: Any) -> Expr:
        return Rational(exact)

    def exp(self, x: Any) -> Expr:
        return exp(x)

    def inverse(self, x: Any) -> Any:
        return self.solved(1, x) if isinstance(x, Matrix) else 1 / S(x)

    def power(self, x: Any, exponent: Any) -> Any:
        if isinstance(x, Matrix):
            return super().power(x, exponent)
        return x**exponent if type(x) is type(exponent) is int and exponent >= 0 else Pow(x, exponent)

    def _of_Mul(self, node: Expr, scope: Scope) -> Any:
        *others, last = node.args
        is_inverse = isinstance(last, Pow) and last.exp == -1 and not last.is_commutative
        if is_inverse and isinstance(matrix := self(last.base, scope), Matrix):
            return self.solved(self(Mul(*others), scope), matrix)
        return super()._of_Mul(node, scope)

    def solved(self, top: Any, matrix: Matrix) -> Any:
        """top·matrix⁻¹, by Cramer's rule."""
        (a, b), (c, d) = matrix.rows()
        return self.product([top, Matrix.of([[d, -b], [-c, a]]), 1 / S(a * d - b * c)])

    def total(self, values: list[Any]) -> Any:
        values = [x for x in values if isinstance(x, Matrix) or x != 0]
        return (
            super().total(values)
            if {*map(type, values)} <= {int} or Matrix in map(type, values)
            else Add(*values)
        )

    def product(self, values: list[Any]) -> Any:
        numbers = [x for x in values if not isinstance(x, Matrix)]
        if any(x == 0 for x in numbers):
            return 0
        factor = reduce(mul, numbers, 1) if {*map(type, numbers)} <= {int} else Mul(*numbers)
        if isinstance(factor, Mul) and sum(isinstance(x, exp) for x in factor.args) > 1:
            factor = merged(factor)
        # The factor comes last, so that it stands outside the sums of a matrix product.
        return reduce(mul, [*(x for x in values if isinstance(x, Matrix)), factor])

    def _of_exp(self, node: Expr, scope: Scope) -> Expr:
        value = super()._of_exp(node, scope)
        return merged(value) if node.has(minimum) else value


class _Residues(Signatures):
    """Signatures of what has been unrolled. That has no index left, so no factor need be tested for one."""

    def _of_Mul(self, node: Expr, scope: Scope) -> Any:
        return self.product([self(factor, scope) for factor in node.args])


class Unrolling(Expressions):
    """Unrolls a general program for some inputs. `parts` has the parts that have been named so far.

    Values with the same signature are the same function. That finds the masses that are exactly 0 or 1
    although they do not look it, the values of one quantity that can share a name, and the moments of a
    service time.
    """

    def __init__(self, general: Program, inputs: Inputs) -> None:
        super().__init__(inputs.meanings, general.definitions)
        self.parts, self._inputs = dict(inputs.parts), inputs
        self._terms = {head(part.symbol): term_of(part) for part in general.parts}
        self._signatures = _Residues(inputs.probabilities)
        self._names: dict[object, Expr] = {0: S.Zero, 1: S.One}
        self._marks = {s: "", z: ""}
        self.expectations = Counter[int]()
        """For each profile, how many numbers it has taken as a mean over a driver's draw."""

    def _over_draws(self, node: Expr, scope: Scope) -> Any:
        value = super()._over_draws(node, scope)
        self.expectations[self(node.args[-1], scope)] += (
            value.height * value.width if isinstance(value, Matrix) else 1
        )
        return value

    def recognised(self, value: Expr) -> Expr:
        """The name that a value already has, or else the value."""
        return self._names.get(self._signatures.residue(value), value)

    def kept(self, value: Any, symbol: Expr, arguments: list[Any]) -> Any:
        term = self._terms[head(symbol)]
        assert term is not None
        if not isinstance(value, Matrix):
            return self._named(value, Label(term, (*map(S, arguments),)))
        shape, entries = (value.height, value.width), {}
        for at, x in sorted(value.entries.items()):
            place = tuple(index + 1 for index, size in zip(at, shape, strict=True) if size > 1)
            entries[at] = self._named(x, Label(term, (*map(S, arguments),), place))
        return Matrix(*shape, {at: x for at, x in entries.items() if x != 0})

    def _named(self, value: Any, label: Label) -> Any:
        """A symbol that stands for the value, unless that is as short as exp(−qu)."""
        term, core = label.letter, S(value).as_coeff_Mul()[1]
        assert isinstance(term, Term)
        inner = core.as_coeff_Add()[1].as_coeff_Mul()[1] if term.is_brief else core
        is_plain = inner.is_Atom or (is_short(inner) and (term.is_brief or isinstance(inner, exp)))
        if core.is_Number or (is_plain and term.topic is not Topic.RENEWAL):
            return value
        residue = self._signatures.residue(value)
        key = (
            residue
            if term.topic is Topic.RENEWAL or residue in self._names
            else ((term.origin or term).name, residue)
        )
        if key not in self._names:
            self._names[key] = symbol = Symbol(self._name(term, label))
            assert symbol not in self.parts, symbol
            self.parts[symbol] = Part(symbol, value, label)
            self._signatures.define({symbol: value})
            self._marks[symbol] = {"s_z": "", "s_xi": "xi"}.get(term.name, symbol.name)
            if not len(self.parts) % _PARTS_A_REPORT:
                progress.report("Writing out the sums", len(self.parts), len(self.parts) + _PARTS_A_REPORT)
        return self._names[key]

    def _name(self, term: Term, label: Label) -> str:
        values = dict(zip(term.arguments, label.arguments, strict=True))
        mark = ""
        if term.upper:
            mark = f"{'z' * (term.brackets == '[]')}{values.pop(n)}"
        elif term.variable:
            point = values.pop(term.variable)
            mark = self._marks.get(point, str(point))
        return "_".join(map(str, [(term.origin or term).name + mark, *values.values(), *label.entry]))

    def _defined(self, head: Basic, arguments: list[Any]) -> Any:
        """First gaps that the lags cannot tell apart share their functions of the threshold x."""
        own = self.definitions[head][0].args
        if THRESHOLD in own:
            place = own.index(THRESHOLD)
            arguments[place] = self._inputs.short_gaps.get(arguments[place], oo)
        return super()._defined(head, arguments)

    def maximum(self, first: Any, second: Any) -> Any:
        """The scenario's own values settle it."""
        left, right = (S(x).xreplace(self._inputs.point) for x in (first, second))
        return first if left >= right else second

    def total(self, values: list[Any]) -> Any:
        """Terms with the same exponential are collected, so that probabilities may sum to 1."""
        groups: dict[object, list[Any]] = {}
        for place, term in enumerate(values):
            factors = term.args if isinstance(term, Mul) else ()
            groups.setdefault(next((x for x in factors if isinstance(x, exp)), place), []).append(term)
        total = super().total([self._collected(*group) for group in groups.items()])
        while isinstance(total, Add) and len(total.args) > _LONGEST_SUM:
            piece = self._named(Add(*total.args[:_LONGEST_SUM]), Label(_PARTIAL_SUM, (S(len(self.parts)),)))
            total = Add(piece, *total.args[_LONGEST_SUM:])
        return total

    def _collected(self, common: Any, terms: list[Any]) -> Any:
        if len(terms) == 1:
            return terms[0]
        others = self.total([Mul(*(x for x in term.args if x != common)) for term in terms])
        return common * self.recognised(others)

    def solved(self, top: Any, matrix: Matrix) -> Any:
        """With short gaps this is the system for w. Unknowns that have the same equation are taken as one."""
        if not self._inputs.short_gaps:
            return super().solved(top, matrix)
        (right,), system = top.rows(), matrix.rows()
        places = range(len(right))
        equations = [(*(system[a][b] - int(a == b) for a in places), right[b]) for b in places]
        first = [*map(equations.index, equations)]
        kinds = sorted({*first})
        rows = [
            [*(Add(*(system[a][b] for a in places if first[a] == x)) for x in kinds), S(right[b])]
            for b in kinds
        ]
        solution = self._eliminated(rows)
        return Matrix.of([[solution[kinds.index(kind)] for kind in first]])

    def _eliminated(self, rows: list[list[Expr]]) -> list[Expr]:
        """Gaussian elimination with named entries. Those below the diagonal are the multipliers.

        In terms of probabilities the system is diagonally dominant, so no pivot is 0.
        """

        def named(value: Expr, *place: int) -> Expr:
            return self._named(value, Label(_ELIMINATED, (), tuple(x + 1 for x in place)))

        for column, pivot in enumerate(rows):
            pivot[column:] = (named(x, column, b) for b, x in [*enumerate(pivot)][column:])
            for a, row in [*enumerate(rows)][column + 1 :]:
                ratio = named(row[column] / pivot[column], a, column)
                row[:] = (x - ratio * above for x, above in zip(row, pivot, strict=True))
        solution: dict[int, Expr] = {}
        for column, row in reversed(list(enumerate(rows))):
            known = Add(*(row[later] * value for later, value in solution.items()))
            solution[column] = named((row[-1] - known) / row[column], column, len(row))
        return [solution[column] for column in range(len(rows))]
