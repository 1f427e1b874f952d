"""A fit as tables and as JSON."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

from symgap.display import Table
from symgap.fitting.choice import HeadwayFit, StreamFit
from symgap.fitting.classes import LOWER_CUT, ClassFit
from symgap.fitting.likelihood import CONFIDENCE, SIGNIFICANCE, FittedValue
from symgap.fitting.streams import StreamModel
from symgap.fitting.uncertainty import Uncertainty
from symgap.quantities import SPANS

if TYPE_CHECKING:
    from symgap.fitting.result import Fit


class Outcome(NamedTuple):
    """The fitted scenario's results, in veh/h and seconds. Those that it does not have are None."""

    capacity: FittedValue | None = None
    uncertainty: Uncertainty | None = None
    saturation: float | None = None
    delay: FittedValue | None = None
    sojourn_time: FittedValue | None = None
    failure: str | None = None
    """Why the solver stopped short of the rest."""

    @property
    def interval(self) -> list[float] | None:
        """That of the capacity, from the chance in the surveys."""
        if not (self.capacity and self.uncertainty and self.uncertainty.width > 1):
            return None
        return [self.capacity.value / self.uncertainty.width, self.capacity.value * self.uncertainty.width]


def as_tables(fit: "Fit") -> list[Table]:
    """A table for each survey, and one of the results."""
    tables = [_drivers(fit)] if fit.profiles else []
    return [*tables, *([_streams(fit, fit.headways)] if fit.headways else []), _results(fit)]


def as_dict(fit: "Fit") -> dict[str, Any]:
    """The same as plain numbers, with the tables' notes."""
    road, outcome = fit.headways, fit.outcome
    return {
        **_pair("major_flow", road.flow if road else FittedValue(fit.major_flow)),
        "headways": road and len(road.headways.values),
        "counted_capacity": fit.counted_capacity,
        "counted_capacity_interval": road and list(road.count.interval),
        "counted_capacity_unrounded": road and road.unrounded,
        "sample_too_small": road and road.is_too_small,
        "streams": [_stream_entry(stream) for stream in fit.streams],
        "stream": fit.stream,
        "profiles": [_profile_entry(profile, _is_tested(fit)) for profile in fit.profiles],
        "capacity": outcome.capacity and outcome.capacity.value,
        "capacity_interval": outcome.interval,
        "saturation": outcome.saturation,
        "mean_delay": outcome.delay and outcome.delay.value,
        "mean_sojourn_time": outcome.sojourn_time and outcome.sojourn_time.value,
        "confidence": CONFIDENCE,
        "rows_left_out": [
            {"survey": kind, **omission._asdict()}
            for kind, x in fit.sources.items()
            for omission in x.omissions
        ],
        "notes": [note.strip() for table in as_tables(fit) for note in table.notes],
    }


def _pair(name: str, parameter: FittedValue | None) -> dict[str, float | None]:
    value, error = parameter or (None, None)
    return {name: value, f"{name}_se": error}


def _stream_entry(stream: StreamFit) -> dict[str, Any]:
    pairs = (_pair(key, parameter).items() for key, parameter in stream.model.parameters.items())
    return {
        "name": stream.name,
        "capacity": stream.capacity,
        "fitted_to_count": stream.is_fitted_to_count,
        "rejected": bool(stream.failed),
        "p_values": stream.p_values,
        "parameters": {key: value for pair in pairs for key, value in pair},
        "log_likelihood": stream.model.log_likelihood,
    }


def _profile_entry(fit: ClassFit, is_tested: bool) -> dict[str, Any]:
    law = fit.law
    entry = {
        "name": fit.origin.name or fit.name,
        "drivers": fit.drivers,
        "left_out": fit.left_out,
        "share": float(fit.origin.share),
        **_pair("mean", law.mean if law else None),
        **_pair("standard_deviation", law.deviation if law else None),
        "log_likelihood": law and law.log_likelihood,
        "maximum": law and float(fit.maximum),
        "below_merging_time": law and fit.below_merging_time,
        "contradicting_lines": law and fit.decisions.lines[law.contradicting].tolist(),
    }
    if is_tested:
        entry["impatience"] = None
    if law and (test := law.impatience):
        entry |= _pair("impatience", FittedValue(law.alpha, test.estimate.standard_error)) | {
            "impatience_supported": test.is_supported,
            "impatience_p_value": test.p_value,
            "inconsistent_share": test.inconsistent_share,
        }
    return entry


def _with_error(parameter: FittedValue) -> str:
    """The value, to the place of the second digit of its standard error."""
    value, error = parameter
    if not error:
        return f"{value:.4g}"
    places = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{places}f} ± {error:.{places}f}"


def _result(result: FittedValue, form: str) -> str:
    return _with_error(result) if result.standard_error else format(result.value, form)


def _is_tested(fit: "Fit") -> bool:
    """Whether impatience was asked for."""
    return any(x.law and x.law.impatience for x in fit.profiles)


def _drivers(fit: "Fit") -> Table:
    is_tested = _is_tested(fit)
    header = [
        "profile",
        "drivers",
        "left out",
        "share",
        "mean gap (s)",
        "standard deviation (s)",
        "log-likelihood",
    ]
    rows = []
    for profile in fit.profiles:
        law, cells = profile.law, [profile.name, f"{profile.drivers:,}", f"{profile.left_out:,}"]
        cells.append(f"{float(profile.origin.share):.3f}")
        cells += (
            [_with_error(law.mean), _with_error(law.deviation), f"{law.log_likelihood:.2f}"] if law else "---"
        )
        if is_tested:
            cells.append(
                _with_error(law.impatience.estimate) if law and law.impatience and law.alpha < 1 else "none"
            )
        rows.append(cells)
    source = fit.sources["gaps"]
    notes = [
        *source.notes(),
        "The critical gap is lognormal, by maximum likelihood. After ± is the standard error.",
    ]
    notes += (note for profile in fit.profiles for note in profile.notes(source.line_word))
    if not is_tested and any(x.impatience < 1 for x in fit.start.profiles):
        notes.append(
            "The fitted drivers have no impatience, since the method assumes none: see --impatience."
        )
    return Table(header + ["impatience"] * is_tested, rows, [*notes, fit.cut_note, *fit.doubts])


def _streams(fit: "Fit", road: HeadwayFit) -> Table:
    (low, high), counted = road.count.interval, road.count.capacity
    rows = [["counted", f"{counted:.1f}", "", "", f"{CONFIDENCE:.0%} interval: {low:.1f} to {high:.1f}"]]
    for stream in road.streams:
        verdict = f"rejected: {', '.join(stream.failed)}" if stream.failed else "not rejected"
        rows.append(
            [
                stream.name + " (chosen)" * (stream is road.chosen),
                _result(stream.result, ".1f"),
                f"{stream.capacity / counted - 1:+.1%}",
                verdict,
                _details(stream.model) + "; fitted to the count" * stream.is_fitted_to_count,
            ]
        )
    headways, drivers = road.headways.values, "fitted drivers" if fit.profiles else "scenario's drivers"
    notes = [
        *fit.sources["headways"].notes(),
        f"The major flow is {_with_error(road.flow)} veh/h, from {len(headways):,} headways in "
        f"{headways.sum() / 3600:.3g} hours. The count lets the {drivers} use those headways.",
        *road.notes(),
    ]
    return Table(
        ["stream", "capacity (veh/h)", "difference", f"tests at {SIGNIFICANCE:.0%}", "details"], rows, notes
    )


def _details(model: StreamModel) -> str:
    values = [_with_error(parameter) for parameter in model.parameters.values()]
    if model.stream.regimes and len(set(model.stream.regimes.relative_flows)) == 1:
        return "no better than one regime"
    if model.stream.regimes:
        return "flows as 1 to {}, for {} s and {} s".format(*values)
    return "minimum headway {} s, free share {}".format(*values) if values else ""


def _results(fit: "Fit") -> Table:
    outcome, notes = fit.outcome, [*fit.changes, *fit.scenario.notes]
    interval = outcome.interval and "{:.0%} interval: {:.1f} to {:.1f}".format(CONFIDENCE, *outcome.interval)
    results = [
        ("capacity", outcome.capacity, ".1f", "veh/h", interval or ""),
        (
            "saturation",
            None if outcome.saturation is None else FittedValue(outcome.saturation),
            ".3f",
            "",
            "",
        ),
        ("mean delay", outcome.delay, ".1f", "s", SPANS["delay"]),
        ("mean sojourn time", outcome.sojourn_time, ".1f", "s", SPANS["sojourn_time"]),
    ]
    if outcome.capacity and not (outcome.uncertainty or outcome.failure):
        notes.append(
            "The capacity has no interval: rare drivers who wait very long may decide it. See --maximum."
        )
    if outcome.uncertainty and (factor := outcome.uncertainty.lower_cut):
        notes.append(
            f"With each maximum where {LOWER_CUT:.0%} of its law lies below, the capacity would change by "
            f"about {factor - 1:+.1%}. To set the maximum, use --maximum."
        )
    if any(
        x and x.standard_error for x in (outcome.capacity, outcome.delay, *(y.result for y in fit.streams))
    ):
        notes.append(
            "A result with ± is simulated, since it would take solve long. That is its standard error."
        )
    if outcome.capacity and not outcome.capacity.standard_error and fit.solution.is_approximation:
        notes.append(
            'Solved values are the paper\'s approximation, since (4.15) fails: set model.reuse to "full".'
        )
    if outcome.failure:
        notes.append(f"There are no further results for this scenario: {outcome.failure}.")
    elif outcome.saturation is not None and outcome.delay is None:
        notes.append("The minor flow is at or above capacity, so there is no steady delay: set model.period.")
    rows = [[name, _result(value, form), *rest] for name, value, form, *rest in results if value]
    return Table(["fitted scenario", "value", "unit", ""], rows, notes)
