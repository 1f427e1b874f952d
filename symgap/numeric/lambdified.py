"""From sympy expressions to code that runs on power series, in any arithmetic."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

from sympy import Add, Dummy, E, Expr, Function, Mul, Pow, Symbol, Tuple, exp, lambdify, log
from sympy.printing.str import StrPrinter

from symgap.errors import InputError
from symgap.numeric.series import Series

_OPERATIONS = {
    "exp": Series.exp,
    "log": Series.log,
    "matmul": Series.__matmul__,
    "matrix_exp": lambda matrix: matrix.map(matrix.arithmetic.matrix_exp),
    "inverse": lambda matrix: matrix.identity().times_inverse(matrix),
    "plus_scalar": lambda matrix, scalar: matrix + matrix.identity() * scalar,
}


class Lambdified:
    """Expressions in +, −, ×, ÷, powers, exp and log, compiled once for every precision.

    A symbol that does not commute stands for a matrix. The exponential of a matrix must not depend
    on the series' variable.
    """

    def __init__(self, arguments: Sequence[Symbol], expressions: Sequence[Expr]) -> None:
        body = Tuple(*expressions)
        _check_operations(body)
        # Python would divide the integers of a fraction as floats, so numbers go in as arguments.
        self._constants: dict[Fraction | int, Dummy] = {}
        self._arguments = {symbol: Dummy() for symbol in arguments}
        prepared = [self._prepared(expression) for expression in body]
        self._code = lambdify(
            [*self._arguments.values(), *self._constants.values()],
            prepared,
            modules=[_OPERATIONS],
            printer=StrPrinter(),
            cse=True,
            docstring_limit=0,
            dummify=True,
            use_imps=False,
        )

    def _prepared(self, node: Expr) -> Expr:
        if node.is_Symbol:
            return self._arguments[node]
        if node.is_Rational:
            return self._constants.setdefault(int(node) if node.is_Integer else Fraction(node), Dummy())
        if node is E:
            return exp(self._constants.setdefault(1, Dummy()))
        if node.is_Mul and node.args[0] == -1:
            return -self._prepared(-node)
        if not node.is_commutative:
            return self._of_matrices(node)
        if isinstance(node, Pow) and node.exp.is_Integer:
            return Pow(self._prepared(node.base), node.exp)
        return node.func(*map(self._prepared, node.args))

    def _of_matrices(self, node: Expr) -> Expr:
        if isinstance(node, exp):
            return Function("matrix_exp")(self._prepared(node.exp))
        if isinstance(node, Pow):
            base = self._prepared(node.base)
            factor = Function("inverse")(base) if node.exp < 0 else base
            return reduce(Function("matmul"), [factor] * abs(int(node.exp)))
        scalars = [self._prepared(part) for part in node.args if part.is_commutative]
        matrices = [self._prepared(part) for part in node.args if not part.is_commutative]
        if node.is_Mul:
            return Mul(*scalars) * reduce(Function("matmul"), matrices)
        return Function("plus_scalar")(Add(*matrices), Add(*scalars)) if scalars else Add(*matrices)

    def __call__(self, *arguments: Series) -> list[Series]:
        arithmetic = arguments[0].arithmetic
        constants = [Series(arithmetic, arithmetic.constant(value)[None]) for value in self._constants]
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
