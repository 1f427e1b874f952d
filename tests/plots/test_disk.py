import numpy as np
import pytest
from sympy import Float, I

from symgap import load, plots, solve
from tests.plots.drawn import legend, lines


def read_off(ax):
    """log10 of each root's modulus, from the labels of the rings, and its angle."""
    ring, label = ax.get_yticks()[-1], ax.get_yticklabels()[-1].get_text()
    exponent = int(label.removeprefix("$10^{").removesuffix("}$"))
    (crosses,) = lines(ax).values()
    places = crosses.get_xdata() + 1j * crosses.get_ydata()
    return exponent * (1 - abs(places)) / (1 - ring), np.angle(places), places


def with_roots(*roots):
    solution = solve(load("one_gap"))
    vars(solution)["roots"] = roots
    return solution


def test_example_2_has_three_small_roots_that_are_drawn_apart():
    solution = solve(load("example2"), digits=6)
    (ax,) = plots.roots(solution).axes
    sizes, angles, places = read_off(ax)
    assert 10**sizes * np.exp(1j * angles) == pytest.approx([complex(root) for root in solution.roots])
    # The kernel has rank 4, and two of the roots are a complex pair.
    assert len(places) == 4
    assert places[2] == pytest.approx(places[3].conjugate())
    assert min(abs(a - b) for index, a in enumerate(places) for b in places[:index]) > 0.1
    assert ax.get_aspect() == 1
    assert "approximation" in ax.get_title("right")


def test_one_gap_has_the_root_1_alone():
    (ax,) = plots.roots(solve(load("one_gap"))).axes
    assert list(read_off(ax)[2]) == [1]
    assert legend(ax) == ["1"]


def test_roots_keep_their_angles_even_if_too_small_for_a_float():
    pair = [Float("-3e-20") + sign * Float("4e-20") * I for sign in (1, -1)]
    (ax,) = plots.roots(with_roots(Float(1), Float("-0.01234"), *pair, Float("1e-400"))).axes
    sizes, angles, places = read_off(ax)
    assert sizes == pytest.approx([0, np.log10(0.01234), np.log10(5e-20), np.log10(5e-20), -400])
    assert angles == pytest.approx([0, np.pi, np.arctan2(4, -3), -np.arctan2(4, -3), 0])
    assert places[-1].real > 0
    assert legend(ax) == ["1\n−0.0123\n−3e−20 ± 4e−20i\n1e−400"]


def test_a_long_list_of_roots_is_cut_short_but_all_are_drawn():
    (ax,) = plots.roots(with_roots(*(Float(10) ** -power for power in range(9)))).axes
    assert read_off(ax)[0] == pytest.approx(range(0, -9, -1))
    assert legend(ax)[0].endswith("… 9 in all")
