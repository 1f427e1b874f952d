"""From sympy expressions to code that runs on series, in either arithmetic."""

from collections.abc import Sequence
from fractions import Fraction

from sympy import Dummy, E, Expr, Function, Pow, Symbol, Tuple, exp, lambdify, log
from sympy.printing.str import StrPrinter

from symgap.errors import InputError
from symgap.numeric.series import Series


class Formula:
    """Expressions in +, −, ×, ÷, powers, exp and log, lambdified once for every precision."""

    def __init__(self, arguments: Sequence[Symbol], expressions: Sequence[Expr]) -> None:
        body = Tuple(*expressions)
        _check_operations(body)
        # Python would divide the integers of a fraction as floats, so numbers go in as arguments.
        self._constants: dict[Fraction, Dummy] = {}
        prepared = [self._prepared(expression) for expression in body]
        self._code = lambdify(
            [*arguments, *self._constants.values()],
            prepared,
            modules=[{"exp": Series.exp, "log": Series.log}],
            printer=StrPrinter(),
            cse=True,
            docstring_limit=0,
            dummify=True,
            use_imps=False,
        )

    def _prepared(self, node: Expr) -> Expr:
        if node.is_Rational:
            return self._constants.setdefault(Fraction(int(node.p), int(node.q)), Dummy())
        if node is E:
            return exp(self._constants.setdefault(Fraction(1), Dummy()))
        if isinstance(node, Pow) and node.exp.is_Integer:
            return Pow(self._prepared(node.base), node.exp)
        if node.is_Mul and node.args[0] == -1:
            return -self._prepared(-node)
        return node.func(*map(self._prepared, node.args)) if node.args else node

    def __call__(self, *arguments: Series) -> list[Series]:
        arithmetic = arguments[0].arithmetic
        constants = (Series.constant(arithmetic, arithmetic.array([value])) for value in self._constants)
        results: list[Series] = self._code(*arguments, *constants)
        return results


def _check_operations(body: Tuple) -> None:
    others = [f for f in body.atoms(Function) if not isinstance(f, exp | log)]
    others += [atom for atom in body.atoms() if not (atom.is_Symbol or atom.is_Rational or atom is E)]
    if others:
        raise InputError(
            f"{min(others, key=str)} is not supported: "
            "write the formula with rational numbers, arithmetic, powers, exp and log"
        )
