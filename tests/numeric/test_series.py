from fractions import Fraction

import numpy as np
import pytest
from sympy import Matrix, Rational, exp, log, prod, series

from symgap.numeric.arithmetic import Double, Flint, Multiprecision
from symgap.numeric.blocks import Groups
from symgap.numeric.lambdified import Lambdified
from symgap.numeric.series import Series, concatenate
from symgap.symbolic import s
from tests.support import agree

ORDER = 5


@pytest.fixture(
    params=[(Double(disturbed=False), 12), (Multiprecision(40), 40), (Flint(40), 40)],
    ids=["double", "mpmath", "flint"],
)
def check(request):
    """Builds a series from the variable, and compares it with sympy's expansion."""
    arithmetic, digits = request.param

    def compare(build, expression):
        with arithmetic.active():
            found = list(
                map(arithmetic.exported, build(Series.variable(arithmetic, ORDER)).derivatives(ORDER)[0])
            )
        expected = series(expression, s, 0, ORDER + 1).removeO()
        for order, value in enumerate(found, 1):
            assert agree(value, expected.diff(s, order).subs(s, 0).evalf(50), digits)

    return compare


@pytest.mark.parametrize(
    "expression",
    [
        exp(-s / 3) / (2 + s) ** 2,
        log(3 + s + s**2) - s**5,
        (1 + s) ** Rational(1, 3) * exp(1),
        2**s * exp(exp(s)),
    ],
    ids=str,
)
def test_a_lambdified_formula_gives_its_derivatives(check, expression):
    check(lambda t: Lambdified([s], [expression])(t)[0], expression)


def test_composition(check):
    check(lambda t: (1 / (2 - t)).compose(t.exp() - 1), 1 / (3 - exp(s)))


def test_running_products(check):
    def build(t):
        factors = concatenate([x[..., None] for x in (2 + t, t.exp(), 1 / (3 - t), 5 + t)])
        return factors[..., None, None].running_products()[..., 2, 0, 0]

    check(build, (2 + s) * exp(s) / (3 - s))


def test_running_products_keep_the_order_of_matrices(check):
    matrices = [[[1, 2], [0, 1]], [[0, 1], [3, 1]], [[2, 0], [1, 1]], [[1, 1], [1, 0]], [[1, 0], [4, 1]]]

    def build(t):
        array = t.arithmetic.array
        factors = t[..., None, None, None] * array([[0, 1], [0, 0]]) + array(matrices)
        return factors.running_products()[..., 4, 0, 1] * t.exp()

    check(build, prod(Matrix(x) + Matrix([[0, s], [0, 0]]) for x in matrices)[0, 1] * exp(s))


def test_division_by_a_matrix(check):
    def build(t):
        t, array = t[..., None, None], t.arithmetic.array
        return (t.exp() * array([[1, 2]])).times_inverse(
            t * array([[1, 0], [1, 1]]) + array([[0, 1], [3, 4]])
        )[..., 0, 1]

    check(build, (exp(s) * Matrix([[1, 2]]) * Matrix([[s, 1], [3 + s, 4 + s]]).inv())[1])


def test_no_derivative_is_made_up_past_the_order():
    with pytest.raises(ValueError, match="order 2"):
        Series.variable(Double(), 3).cancelled().derivatives(3)


def test_groups_leave_empty_cells_at_zero():
    values = Series.constant(Double(), np.array([1.0, 4.0, 16.0])[:, None, None])
    groups = Groups((np.array([1, 0, 1]), np.array([2, 0, 2])), (2, 3))
    assert groups.sum(values).value[..., 0, 0].tolist() == [[4, 0, 0], [0, 0, 17]]


def test_elimination_is_not_put_off_by_scale():
    arithmetic, tiny = Multiprecision(20), Fraction(1, 10**200)
    matrix, expected = np.array([[0, tiny, 1], [2, 3 * tiny, 0], [1, 0, 5]]), np.array([[1, 2, 3]])
    found = arithmetic.divide(arithmetic.array(expected @ matrix), arithmetic.array(matrix))
    assert all(agree(a, int(b), 20) for a, b in zip(found[0], expected[0], strict=True))
