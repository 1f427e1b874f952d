from math import exp

import numpy as np
import pytest
from matplotlib.figure import Figure

from symgap import InputError, LimitError, Profile, Scenario, load, plots, sweep
from tests.plots.drawn import legend, lines, rendered_text
from tests.published import TABLE_1_APPROXIMATION, rounds_to

ONE_GAP = Scenario(major_flow=600, profiles=[Profile(merging_time=3, critical_gaps=[6])])
# With no major flow this is the M/D/1 queue, and its capacity is 900 veh/h.
CLEAR_ROAD = Scenario(major_flow=0, minor_flow=450, profiles=[Profile(merging_time=4, critical_gaps=[4])])
MERGING, GAP = "profiles.1.merging_time", "profiles.1.critical_gaps.1"


def harders(flow, gap=6, merging_time=3):
    return flow * exp(-flow / 3600 * gap) / (1 - exp(-flow / 3600 * merging_time))


def md1_delay(flow):
    return 4 * flow / 900 / (2 * (1 - flow / 900))


def marked(ax, status):
    return [list(line.get_xdata()) for line in ax.lines if line.get_gid() == status]


def test_a_curve_runs_from_left_to_right_with_units():
    (ax,) = plots.sweep_curves(sweep(ONE_GAP, {"major.flow": [900, 100, 500]})).axes
    (curve,) = ax.lines
    assert list(curve.get_xdata()) == [100, 500, 900]
    assert curve.get_ydata() == pytest.approx([harders(100), harders(500), harders(900)], rel=1e-9)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("major flow (veh/h)", "capacity (veh/h)")
    assert ax.get_legend() is None
    assert ax.get_title("right") == ""


def test_table_1_has_a_curve_for_each_impatience_and_is_called_an_approximation():
    table = sweep(
        load("example2"), {"profiles.*.impatience": [1, 0.9], "major.flow": "250:1000:4"}, "capacity"
    )
    (ax,) = plots.sweep_curves(table).axes
    assert legend(ax) == ["impatience α = 0.9", "impatience α = 1"]
    for (alpha, flow), printed in TABLE_1_APPROXIMATION.items():
        curve = dict(lines(ax)[f"impatience α = {float(alpha):g}"].get_xydata())
        assert rounds_to(curve[flow], printed)
    assert ax.get_title("right") == "(4.15) fails: the paper's approximation"


def test_the_note_on_the_approximation_says_where_it_applies():
    # Example 1's trucks leave a lag longer than a car's gap of 5 s once their own gap is above 10 s.
    gaps = {"profiles.truck.critical_gaps.2": [9, 12]}
    both = sweep(load("example1"), gaps, ["capacity", "capacity_full_reuse"])
    assert "fails at some points" in plots.sweep_curves(both, "capacity").axes[0].get_title("right")
    assert plots.sweep_curves(both, "capacity_full_reuse").axes[0].get_title("right") == ""


def test_three_keys_give_curves_that_the_legend_tells_apart():
    result = sweep(ONE_GAP, {MERGING: [2, 3], "major.flow": "200:800:4", GAP: [4, 5, 6]})
    (ax,) = plots.sweep_curves(result).axes
    keys = dict(zip(legend(ax), ax.get_legend().legend_handles, strict=True))
    assert len(ax.lines) == 6
    for merging_time in (2, 3):
        for gap in (4, 5, 6):
            style, colour = f"merging time = {merging_time} s", f"critical gap 1 = {gap} s"
            curve = lines(ax)[f"{style}, {colour}"]
            expected = [harders(flow, gap, merging_time) for flow in (200, 400, 600, 800)]
            assert curve.get_ydata() == pytest.approx(expected, rel=1e-9)
            assert curve.get_color() == keys[colour].get_color()
            assert curve.get_linestyle() == keys[style].get_linestyle()
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 6


def test_many_curves_get_a_colour_bar():
    result = sweep(ONE_GAP, {"major.flow": "100:1000:10", MERGING: [2, 4]})
    ax, bar = plots.sweep_curves(result, x="Profiles.1.Merging_Time").axes
    assert ax.get_xlabel() == "merging time (s)"
    assert (bar.get_ylabel(), bar.get_ylim()) == ("major flow (veh/h)", (100, 1000))
    assert lines(ax)["major flow = 300 veh/h"].get_ydata() == pytest.approx(
        [harders(300, 6, d) for d in (2, 4)]
    )
    assert len({tuple(line.get_color()) for line in ax.lines}) == 10


def test_quantities_share_a_panel_only_if_they_are_alike():
    names = ["delay.mean", "saturation", "sojourn_time.mean", "queue_at_departure.pmf_0", "delay.moment_2"]
    times, *others = plots.sweep_curves(sweep(CLEAR_ROAD, {"minor.flow": [300, 600]}, names)).axes
    assert times.get_ylabel() == "time (s)"
    assert legend(times) == ["mean delay", "mean sojourn time"]
    assert lines(times)["mean delay"].get_ydata() == pytest.approx([1, 4])
    assert lines(times)["mean sojourn time"].get_ydata() == pytest.approx([5, 8])
    labels = ["saturation", "P(queue at departure = 0)", "moment 2 of the delay (s²)"]
    assert [ax.get_ylabel() for ax in others] == labels
    assert others[1].lines[0].get_ydata() == pytest.approx([2 / 3, 1 / 3])


def test_unstable_points_are_marked_above_the_curve():
    flows = [90, 300, 450, 899, 900, 1200]
    result = sweep(CLEAR_ROAD, {"minor.flow": flows}, ["capacity", "delay.mean"])
    capacity, delay = plots.sweep_curves(result).axes
    assert capacity.lines[0].get_ydata() == pytest.approx([900] * 6)
    assert not marked(capacity, "unstable")
    expected = [*map(md1_delay, flows[:4]), np.nan, np.nan]
    assert delay.lines[0].get_ydata() == pytest.approx(expected, nan_ok=True)
    assert marked(delay, "unstable") == [[900, 1200]]
    assert legend(delay) == ["unstable: no value"]
    assert delay.get_xlim()[1] > 1200
    assert delay.get_yscale() == "log"
    _, top_of_curve = (delay.transData - delay.transAxes).transform((899, md1_delay(899)))
    assert top_of_curve < delay.lines[1].get_ydata()[0] < 1


def test_panels_of_the_same_curves_share_one_legend():
    result = sweep(CLEAR_ROAD, {"minor.flow": [300, 600, 1000], MERGING: [2, 4]}, ["capacity", "delay.mean"])
    figure = plots.sweep_curves(result)
    assert legend(figure) == ["merging time = 2 s", "merging time = 4 s", "unstable: no value"]
    assert marked(figure.axes[1], "unstable") == [[1000]]


def test_a_sweep_with_no_value_at_all_still_draws():
    figure = plots.sweep_curves(sweep(CLEAR_ROAD, {"minor.flow": [1000, 1100]}, "delay.mean"))
    assert marked(figure.axes[0], "unstable") == [[1000, 1100]]
    assert not len(figure.axes[0].get_yticks())
    assert "unstable: no value" in rendered_text(figure)


def test_a_lone_point_is_a_dot_and_invalid_ones_are_marked():
    (ax,) = plots.sweep_curves(sweep(ONE_GAP, {MERGING: "6:25:20"})).axes
    assert ax.lines[0].get_ydata()[0] == pytest.approx(harders(600, 6, 6))
    assert ax.lines[0].get_markevery() == [True] + [False] * 19
    assert marked(ax, "invalid") == [list(range(7, 26))]
    assert legend(ax) == ["outside the model"]


@pytest.mark.parametrize("name", [r"$\frac$", "_hidden", r"a\$b$", "50% & <b>", r"$x_1$ \alpha"])
def test_a_name_stays_text(name):
    first = Profile(merging_time=3, critical_gaps=[6], share=0.5, name=name)
    scenario = Scenario(
        major_flow=600, profiles=[first, Profile(merging_time=4, critical_gaps=[6], share=0.5)]
    )
    shown = rendered_text(plots.sweep_curves(sweep(scenario, {MERGING: [2, 3], GAP: [5]})))
    assert f"merging time of {name} (s)" in shown
    assert f"critical gap 1 of {name} = 5 s" in shown


def test_a_name_too_long_for_a_legend_gives_way_to_the_number():
    scenario = load("example1").updated({"profiles.2.name": "x" * 200})
    figure = plots.sweep_curves(sweep(scenario, {"profiles.2.share": [0.2]}, "capacity"))
    assert figure.axes[0].get_xlabel() == "share of profile 2"


def test_given_axes_are_drawn_on_and_their_whole_figure_is_returned():
    figure = Figure()
    ax = figure.subfigures(1, 2)[1].add_subplot()
    result = sweep(CLEAR_ROAD, {"minor.flow": [300, 600]})
    with pytest.raises(InputError, match="capacity and saturation cannot share one axis"):
        plots.sweep_curves(result, ax=ax)
    assert not ax.lines
    assert plots.sweep_curves(result, "Delay.Mean", ax=ax) is figure
    assert ax.lines[0].get_ydata() == pytest.approx([1, 4])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"quantities": "delay.mean"}, "no values of delay.mean: use one of capacity"),
        ({"quantities": []}, "no values of nothing"),
        ({"quantities": "capcity"}, "did you mean capacity"),
        ({"x": "minor.flow"}, "does not vary: use one of major.flow"),
        ({"ax": [1, 2]}, "ax is a list"),
        ({"sweep": ONE_GAP}, "the sweep is a Scenario"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        plots.sweep_curves(**{"sweep": sweep(ONE_GAP, {"major.flow": [500]})} | arguments)


def test_more_curves_than_can_be_told_apart_are_refused():
    result = sweep(ONE_GAP, {"major.flow": "100:1700:17", "minor.flow": "1:17:17", MERGING: [2]}, "capacity")
    with pytest.raises(LimitError, match="17 line styles, above the limit of 16"):
        plots.sweep_curves(result, x=MERGING)


@pytest.mark.filterwarnings("ignore::symgap.ScenarioWarning")
def test_values_near_the_end_of_a_floats_range_are_marked_and_not_drawn():
    # The mean is about exp(flow / 600): 1e72, 1e289 and 1e434 times a small factor.
    result = sweep(ONE_GAP, {"major.flow": [600, 100_000, 400_000, 600_000]}, "saturated_service_time.mean")
    figure = plots.sweep_curves(result)
    expected = [3600 / harders(600), 3600 / harders(100_000), np.nan, np.nan]
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx(expected, nan_ok=True)
    assert marked(figure.axes[0], "too large") == [[400_000, 600_000]]
    assert "too large to draw" in rendered_text(figure)


def test_words_get_a_place_on_the_axis_and_a_name_in_the_legend():
    result = sweep(load("example1"), {"model.attempts": [None, 5, 1], "major.flow": [500]}, "capacity")
    (ax,) = plots.sweep_curves(result).axes
    assert [label.get_text() for label in ax.get_xticklabels()] == ["1", "5", "none"]
    assert ax.lines[0].get_xydata().tolist() == [[k, result.column("capacity")[2 - k]] for k in range(3)]
    (ax,) = plots.sweep_curves(result, x="major.flow").axes
    assert ax.get_legend().get_texts()[-1].get_text() == "attempts N = none"


def test_quantities_without_a_unit_share_an_axis_only_with_their_kind():
    names = ["attempts.mean", "profiles.2.attempts.mean", "attempts.pmf_1", "queue_at_departure.decay_rate"]
    names += ["saturated_service_time.correlation_1", "profiles.truck.sojourn_time.mean", "delay.decay_rate"]
    axes = plots.sweep_curves(sweep(load("example1"), {"major.flow": [300, 500]}, names)).axes
    assert [ax.get_ylabel() for ax in axes] == [
        "number of attempts",
        "P(number of attempts = 1)",
        "decay rate of the queue at departure",
        "lag-1 correlation of the saturated service time",
        "mean sojourn time of truck (s)",
        "decay rate of the delay (1/s)",
    ]
    assert legend(axes[0]) == ["mean number of attempts", "mean number of attempts of truck"]
    assert axes[4].get_title("left") == "sojourn time: from arrival until merged"
