from math import exp, factorial, floor

import numpy as np
import pytest
from matplotlib.figure import Figure
from sympy import Float, I

from symgap import InputError, LimitError, Profile, Scenario, UnstableQueueError, load, plots, solve
from tests.plots.drawn import legend, lines, rendered_text

# With no major flow this is the M/D/1 queue: services of 4 s, at a saturation of 1/2.
CLEAR_ROAD = Scenario(major_flow=0, minor_flow=450, profiles=[Profile(merging_time=4, critical_gaps=[4])])
PAIRS = CLEAR_ROAD.updated({"minor.platoon.sizes": [2]})


def erlang_delay(time, rate=1 / 8, service=4):
    """Erlang's distribution function of the delay in the M/D/1 queue."""
    spans = [rate * (k * service - time) for k in range(floor(time / service) + 1)]
    return (1 - rate * service) * sum(span**k / factorial(k) * exp(-span) for k, span in enumerate(spans))


def jumps(ax):
    """Each atom's time, and the heights from and to which it is drawn."""
    (stems,) = ax.collections
    found = [(low[0], low[1], high[1]) for low, high in stems.get_segments()]
    assert lines(ax)["atom (point mass)"].get_xydata().tolist() == [[at, top] for at, _, top in found]
    return np.array(found)


def test_the_bars_are_the_md1_probabilities():
    (ax,) = plots.queue_distribution(solve(CLEAR_ROAD, digits=1000)).axes
    heights = [bar.get_height() for bar in ax.patches]
    assert [bar.get_center()[0] for bar in ax.patches] == pytest.approx(range(len(heights)))
    assert heights[:3] == pytest.approx([0.5, (exp(0.5) - 1) / 2, (exp(1) - 1.5 * exp(0.5)) / 2], abs=5e-4)
    assert lines(ax)["mean, 0.750 veh"].get_xdata()[0] == pytest.approx(0.75, abs=5e-4)
    assert ax.get_xlabel() == "queue at an arbitrary time, n (veh)"
    words, rest = legend(ax)[2].rsplit(" = ", 1)
    assert words == f"P(X = n), with P(X > {len(heights) - 1})"
    assert sum(heights) + float(rest) == pytest.approx(1, abs=1e-3)
    assert float(rest) < 0.01


def test_either_queue_length_can_be_chosen():
    # The road is empty half of the time, but the first of a pair never leaves it so.
    solution = solve(PAIRS)
    assert plots.queue_distribution(solution).axes[0].patches[0].get_height() == pytest.approx(0.5, abs=5e-4)
    (ax,) = plots.queue_distribution(solution, "queue_at_departure").axes
    assert ax.patches[0].get_height() == pytest.approx(0.25, abs=5e-4)


def test_a_long_queue_is_one_outline():
    (ax,) = plots.queue_distribution(solve(CLEAR_ROAD.updated({"minor.flow": 882}))).axes
    (outline,) = ax.patches
    heights, edges, _ = outline.get_data()
    assert heights[:2] == pytest.approx([0.02, 0.02 * (exp(0.98) - 1)], abs=5e-5)
    assert list(edges[:2]) == [-0.5, 0.5]
    assert 0.99 < heights.sum() < 1


def test_light_traffic_gets_a_logarithmic_axis():
    (ax,) = plots.queue_distribution(solve(CLEAR_ROAD.updated({"minor.flow": 9}))).axes
    assert ax.get_yscale() == "log"
    assert ax.patches[1].get_height() == pytest.approx(0.99 * (exp(0.01) - 1), abs=5e-6)
    assert ax.get_ylim()[0] < ax.patches[-1].get_height()


def test_the_delay_is_erlangs_with_an_atom_at_zero():
    (ax,) = plots.time_distribution(solve(CLEAR_ROAD)).axes
    times, heights = lines(ax)["distribution function"].get_data()
    assert heights[:3] == pytest.approx([0, np.nan, 0.5], nan_ok=True)
    assert heights[2:] == pytest.approx([erlang_delay(time) for time in times[2:]], abs=1e-3)
    assert heights[-1] > 0.99
    assert jumps(ax) == pytest.approx(np.array([[0, 0, 0.5]]), abs=1e-3)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("delay, t (s)", "P(delay ≤ t)")
    assert legend(ax) == ["distribution function", "atom (point mass)", "mean, 2.00 s"]


def test_the_second_of_a_pair_has_an_atom_at_the_merging_time():
    found = jumps(plots.time_distribution(solve(PAIRS)).axes[0])
    assert list(found[:, 0]) == [0, 4]
    assert found[:, 2] - found[:, 1] == pytest.approx([0.25, 0.25], abs=1e-3)


def test_a_time_that_is_all_atoms_is_a_staircase():
    scenario = load("example1").updated({"major.flow": 0, "minor.flow": None})
    (ax,) = plots.time_distribution(solve(scenario), "saturated_service_time").axes
    assert jumps(ax) == pytest.approx(np.array([[4, 0, 0.9], [5, 0.9, 1]]), abs=1e-3)
    curve = lines(ax)["distribution function"].get_xydata()
    slopes = np.diff(curve[:, 1])
    assert slopes[np.isfinite(slopes)] == pytest.approx(0, abs=1e-3)
    assert curve[-1, 0] > 5


def test_the_atom_of_a_service_time_is_the_chance_that_the_first_gap_will_do():
    profiles = [Profile(merging_time=3, critical_gaps=[6])]
    scenario = Scenario(major_flow=600, profiles=profiles)
    # The lag of 3 s that a queued driver inherits is known to be free, so only 3 s more are at risk.
    (ax,) = plots.time_distribution(solve(scenario), "saturated_service_time").axes
    assert jumps(ax) == pytest.approx(np.array([[3, 0, exp(-0.5)]]), abs=1e-3)


@pytest.mark.parametrize("draw", [plots.queue_distribution, plots.time_distribution, plots.roots])
def test_there_is_no_picture_of_a_queue_that_has_no_steady_state(draw):
    ax = Figure().add_subplot()
    with pytest.raises(UnstableQueueError, match="saturation"):
        draw(solve(CLEAR_ROAD.updated({"minor.flow": 900})), ax=ax)
    with pytest.raises(InputError, match="minor"):
        draw(solve(CLEAR_ROAD.updated({"minor.flow": None})), ax=ax)
    with pytest.raises(InputError, match=r"give the result of symgap\.solve"):
        draw(CLEAR_ROAD, ax=ax)
    assert not ax.has_data()
    assert draw(solve(CLEAR_ROAD), ax=ax) is ax.figure
    assert ax.has_data()


def test_a_quantity_of_the_wrong_kind_is_refused():
    with pytest.raises(InputError, match="use one of queue_at_departure, queue_at_arbitrary_time"):
        plots.queue_distribution(solve(CLEAR_ROAD), "delay")
    with pytest.raises(InputError, match="did you mean sojourn_time"):
        plots.time_distribution(solve(CLEAR_ROAD), "sojourn")


@pytest.mark.parametrize(
    ("minor_flow", "headline", "panels"),
    [
        (450, "Capacity 900.0 veh/h, saturation 0.5000", ["flow", "sojourn", "queue"]),
        (1080, "Capacity 900.0 veh/h, saturation 1.200: the queue is unstable", ["flow", "saturated"]),
        (None, "Capacity 900.0 veh/h. There is no minor flow, and so no queue.", ["flow", "saturated"]),
    ],
)
def test_the_overview_shows_what_the_solution_has(minor_flow, headline, panels):
    figure = plots.overview(solve(CLEAR_ROAD.updated({"minor.flow": minor_flow})))
    assert figure.get_suptitle() == headline
    assert [ax.get_xlabel().split()[0] for ax in figure.axes] == panels


def test_the_overview_of_the_md1_queue():
    flows, times, queue, disk = plots.overview(solve(CLEAR_ROAD), boundary=True).axes
    assert [bar.get_width() for bar in flows.patches] == pytest.approx([900, 450])
    assert [bar.get_x() + bar.get_width() for bar in times.patches] == pytest.approx([2, 2, 6])
    assert erlang_delay(lines(times)["95th percentile"].get_xdata()[0] - 4) == pytest.approx(0.95, abs=1e-3)
    # P(X ≤ 2) is 0.947.
    assert lines(queue)["95th percentile, 3 veh"].get_xdata()[0] == 3
    assert disk.get_ylabel() == "imaginary axis"


def test_the_overview_has_a_bar_for_each_profile_with_drivers():
    times = plots.overview(solve(load("example2"))).axes[1]
    assert [label.get_text() for label in times.get_yticklabels()] == ["car (90%)", "truck (10%)"]
    assert [bar.get_x() + bar.get_width() for bar in times.patches[-2:]] == pytest.approx(
        [25.66, 39.74], abs=0.1
    )
    figure = plots.overview(solve(load("example2").varied({"profiles.2.share": 0, "profiles.1.name": "$a$"})))
    assert "$a$ (100%)" in rendered_text(figure)
    assert len(figure.axes[1].patches) == 3


@pytest.mark.filterwarnings("ignore::symgap.ScenarioWarning")
def test_a_time_past_the_range_of_a_float_is_refused():
    solution = solve(CLEAR_ROAD.updated({"major.flow": 900_000}))
    with pytest.raises(LimitError, match="too large to draw"):
        plots.time_distribution(solution, "saturated_service_time")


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
