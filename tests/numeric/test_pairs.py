"""Pairs of doubles, against FLINT's numbers at 50 digits."""

from fractions import Fraction

import numpy as np
import pytest

from symgap.numeric.arithmetic import DoubleDouble, Flint
from symgap.numeric.pairs import Pairs

PAIRS, FINE = DoubleDouble(1), Flint(50)
PARTS = [(slice(0, 3), slice(0, 4)), (np.array([1, 4]), slice(2, 6))]


def drawn(arithmetic, seed, shape, is_complex):
    draw = np.random.default_rng(seed)
    real, imaginary = (
        arithmetic.array([Fraction(int(k), 999_983) for k in draw.integers(-3e6, 3e6, np.prod(shape))])
        for _ in range(2)
    )
    return (real + imaginary * arithmetic.array([1j]) if is_complex else real).reshape(shape)


def sparse_product(arithmetic, a, b):
    parts = [(*PARTS[0], arithmetic.real(a)[:1, :3, :4]), (*PARTS[1], arithmetic.real(a)[1:2, :2, :4])]
    return arithmetic.multiplier(parts, 6)(b)


OPERATIONS = {
    "sum": (lambda x, a, b: a + b[:1], 31),
    "difference": (lambda x, a, b: 1 - a - b, 31),
    "product": (lambda x, a, b: a * b[..., :1], 31),
    "quotient": (lambda x, a, b: a / b, 30),
    "power": (lambda x, a, b: b ** np.arange(6), 30),
    "root": (lambda x, a, b: abs(b) ** 0.5, 30),
    "exp": (lambda x, a, b: x.exp(b * 5), 30),
    "log": (lambda x, a, b: x.log(b * b), 30),
    "turns": (lambda x, a, b: x.turns(np.arange(-9, 30), 14), 31),
    "total": (lambda x, a, b: b.sum(axis=(0, 2)), 28),
    "runs": (lambda x, a, b: np.add.reduceat(b, np.array([0, 1, 17]), axis=0), 28),
    "running sums": (lambda x, a, b: np.cumsum(b, axis=1), 30),
    "running products": (lambda x, a, b: np.cumprod(b / 2, axis=0), 29),
    "matrix product": (lambda x, a, b: x.matmul(a, b), 29),
    "thin product": (lambda x, a, b: x.matmul(a[..., :2], b[:, :2]), 30),
    "sparse product": (sparse_product, 29),
    "matrix exp": (lambda x, a, b: x.matrix_exp(x.real(b)[:4]), 28),
    "system": (lambda x, a, b: x.divide(a, b + 9 * x.identity(6)), 28),
    "Fourier sums": (lambda x, a, b: x.fourier_sums(b.reshape(3, -1), 640, 200), 28),
}


@pytest.mark.parametrize("kinds", [(False, False), (False, True), (True, False), (True, True)])
@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation_has_nearly_all_the_digits_of_two_doubles(name, kinds):
    operation, digits = OPERATIONS[name]
    results = []
    for arithmetic in (FINE, PAIRS):
        with arithmetic.active():
            a, b = (drawn(arithmetic, seed, (20, 6, 6), kind) for seed, kind in enumerate(kinds))
            results.append([*map(arithmetic.exported, operation(arithmetic, a, b).ravel()[::7])])
    errors = [abs(expected - found) for expected, found in zip(*results, strict=True)]
    assert max(errors) < max(map(abs, results[0])) / 10**digits


def test_a_long_array_is_taken_in_pieces():
    numbers = Pairs.of(np.arange(1, 20_001) * (1 + 2j))
    assert abs((1 / numbers * numbers + numbers - 1 - numbers).high).max() < 1e-26


def test_neighbouring_levels_round_their_inputs_differently_and_keep_exact_ones():
    third, eighth = ([DoubleDouble(n).array([x]) for n in range(3)] for x in (Fraction(1, 3), Fraction(1, 8)))
    assert 0 < abs(float((third[0] - third[1])[0])) < 1e-29
    assert third[1] != third[2]
    assert eighth[0] == eighth[1] == 1 / 8


@pytest.mark.parametrize(
    "operation",
    [
        lambda x, small: (1 + small) - 1,
        lambda x, small: np.concatenate([x.array([1]), small]).sum(keepdims=True) - 1,
        lambda x, small: (np.concatenate([x.array([1, 0]), small])[None] @ x.array([[0], [1], [1]]))[0],
    ],
)
def test_two_levels_differ_by_more_than_the_error_of_a_small_term_beside_a_large_one(operation):
    exact = Fraction(1, 7 * 10**18)
    rough, fine = (x.exported(operation(x, x.array([exact]))[0]) for x in map(DoubleDouble, (0, 1)))
    assert 0 < abs(fine * exact.denominator - 1) < abs(rough - fine) * exact.denominator


@pytest.mark.parametrize("function", [np.asarray, np.sin, np.mean, np.linalg.inv])
def test_no_function_drops_the_low_parts_unnoticed(function):
    with pytest.raises(TypeError):
        function(PAIRS.array([[Fraction(1, 3)]]))


def test_a_real_array_refuses_complex_entries():
    with pytest.raises(TypeError, match="complex"):
        Pairs.of([1.0])[0] = 1j


@pytest.mark.parametrize("exponent", [-700, 800])
def test_a_number_at_the_end_of_the_range_is_not_given_out(exponent):
    with PAIRS.active(), pytest.raises(OverflowError):
        PAIRS.exported(PAIRS.exp(PAIRS.array([exponent]))[0])


def test_a_system_too_nearly_singular_for_doubles_is_refused():
    hilbert = PAIRS.array([[Fraction(1, i + j + 1) for j in range(15)] for i in range(15)])
    with pytest.raises(ZeroDivisionError):
        PAIRS.divide(PAIRS.identity(15), hilbert)
