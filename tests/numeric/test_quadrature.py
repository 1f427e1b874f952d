from fractions import Fraction

import numpy as np
import pytest

from symgap.numeric.arithmetic import ARITHMETICS, Double
from symgap.numeric.quadrature import Cell, Grid, Rules
from symgap.numeric.series import Series

CELLS = [Cell(Fraction(0), Fraction(1), 18), Cell(Fraction(1), Fraction(3), 24)]


@pytest.fixture(params=["double", "flint", "mpmath"])
def arithmetic(request):
    chosen = Double() if request.param == "double" else ARITHMETICS[request.param](20, 0)
    with chosen.active():
        yield chosen


def applied(arithmetic, function, values):
    return function(Series.constant(arithmetic, values[..., None, None])).value[..., 0, 0].astype(float)


def test_the_integral_up_to_each_node(arithmetic):
    grid = Grid(Rules(arithmetic, 20), CELLS)
    found = applied(
        arithmetic, grid.integral(grid.spans, grid.runs).on, arithmetic.exp(grid.nodes) * grid.weights
    )
    is_used = grid.weights.astype(float) > 0
    assert found[is_used] == pytest.approx(np.expm1(grid.nodes.astype(float))[is_used], abs=1e-13)


def test_a_mass_on_a_cut_counts_for_the_cells_above_it(arithmetic):
    grid = Grid(Rules(arithmetic, 20), CELLS)
    integral = grid.integral([(Fraction(1), Fraction(1)), (Fraction(3), Fraction(3))], np.arange(2))
    assert (applied(arithmetic, integral.on, arithmetic.array([[5, 7]])) == 5 * grid.runs).all()


def test_interpolation_keeps_to_the_side_of_a_jump_that_the_span_names(arithmetic):
    grid = Grid(Rules(arithmetic, 20), CELLS)
    spans = [(Fraction(low), Fraction(high)) for low, high in ((-2, -1), (0, 1), (1, 2), (0, 3))]
    at_points = grid.interpolation(arithmetic.array([[-1.5, 1, 1, 2.5]]), spans, np.arange(4))
    for row in applied(arithmetic, at_points.on, grid.nodes**3 + arithmetic.array(10 * grid.runs)):
        assert row == pytest.approx([0, 1, 11, 25.625], abs=1e-12)


def test_a_map_and_its_transpose_agree():
    arithmetic, generator = Double(disturbed=False), np.random.default_rng(1)
    grid = Grid(Rules(arithmetic, 16), CELLS)
    halved = grid.interpolation(grid.nodes / 2, [(a / 2, b / 2) for a, b in grid.spans], grid.runs)
    both = halved @ grid.integral(grid.spans, grid.runs) - halved
    row, column = generator.normal(size=(2, 1, len(grid)))
    assert np.vdot(row, applied(arithmetic, both.on, column)) == pytest.approx(
        np.vdot(applied(arithmetic, both.transposed, row), column), rel=1e-12
    )


def test_the_disturbed_copies_differ_in_their_nodes_and_so_show_a_poor_rule():
    grid = Grid(Rules(Double(), 16), [Cell(Fraction(0), Fraction(1), 3)])
    totals = (np.exp(grid.nodes) * grid.weights).sum(axis=-1)
    assert np.ptp(totals) > 0.9 * abs(totals - np.expm1(1)).max() > 1e-7
