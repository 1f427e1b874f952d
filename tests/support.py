"""Scenarios and comparisons that several test files share."""

import json
import warnings
from fractions import Fraction
from pathlib import Path

from hypothesis import strategies as st
from mpmath import MPContext

import symgap
from symgap import Platoon, Profile, Scenario

REFERENCE = Path(__file__).parent / "reference"
REFERENCE_NAMES = sorted(path.stem for path in REFERENCE.glob("*.toml"))
DISTRIBUTIONS = (
    "saturated_service_time",
    "service_time",
    "queued_service_time",
    "delay",
    "sojourn_time",
    "queue_at_departure",
    "queue_at_arbitrary_time",
)

mp = MPContext()
mp.dps = 150


def reference(name):
    return symgap.load(REFERENCE / f"{name}.toml"), json.loads((REFERENCE / f"{name}.json").read_text())


def part_like(found, expected):
    """What a result has under the keys of a reference, which lists only some of the statistics."""
    if not isinstance(expected, dict):
        return found
    return {key: part_like(found[key], value) for key, value in expected.items()}


def number(value):
    """A result as it prints, or any other number, in the tests' own mpmath context."""
    if isinstance(value, Fraction):
        return mp.fdiv(value.numerator, value.denominator)
    if hasattr(value, "as_real_imag"):
        real, imaginary = (mp.mpf(str(part)) for part in value.as_real_imag())
        return mp.mpc(real, imaginary) if imaginary else real
    return mp.convert(value)


def agree(value, expected, digits):
    """Whether the value is within one unit of the expected one's last digit, in the worst case."""
    return abs(number(value) - number(expected)) <= abs(number(expected)) * mp.mpf(10) ** (1 - digits)


def is_rounding_of(text, expected):
    """Whether the text is the expected value, correctly rounded to as many digits as it shows."""
    mantissa, _, exponent = text.partition("e")
    unit = mp.mpf(10) ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    return abs(mp.mpf(text) - number(expected)) <= unit * mp.mpf("0.500001")


def scenario(major, profiles, minor=None, **options):
    """A scenario, without the warnings about odd units. A profile is (share, Δ, gaps, further options)."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", symgap.ScenarioWarning)
        drivers = [
            Profile(share=share, merging_time=time, critical_gaps=gaps, **(more[0] if more else {}))
            for share, time, gaps, *more in profiles
        ]
        return Scenario(major, drivers, minor, **options)


def at_saturation(base, saturation):
    """The scenario with about this saturation."""
    capacity = Fraction(str(symgap.solve(base, digits=9, double=True).capacity))
    return base.varied({"minor.flow": capacity * Fraction(str(saturation))})


def _weights(count):
    lists = st.lists(st.integers(0, 9), min_size=count, max_size=count).filter(any)
    return lists.map(lambda row: [Fraction(x, sum(row)) for x in row])


@st.composite
def _profile(draw, share):
    time, count = Fraction(draw(st.integers(4, 10)), 2), draw(st.integers(1, 3))
    row = st.lists(st.integers(0, 16).map(lambda x: time + Fraction(x, 2)), min_size=count, max_size=count)
    if draw(st.booleans()):
        gaps, options = draw(st.lists(row, min_size=1, max_size=3)), {}
    else:
        gaps, options = draw(row), {"impatience": Fraction(draw(st.integers(0, 10)), 10)}
    return (
        share,
        time,
        gaps,
        options | {"probabilities": draw(st.lists(_weights(count), min_size=1, max_size=2))},
    )


@st.composite
def stable_scenarios(draw, attempts=(None, 1, 2, 3, 7)):
    profiles = [draw(_profile(share)) for share in draw(st.integers(1, 3).flatmap(_weights))]
    platoon = draw(
        st.sampled_from([Platoon(), Platoon(sizes=3), Platoon(sizes=[1, 4]), Platoon(geometric_mean="1.7")])
    )
    base = scenario(
        draw(st.integers(0, 24)) * 50, profiles, platoon=platoon, attempts=draw(st.sampled_from(attempts))
    )
    return at_saturation(base, draw(st.integers(1, 19)) / 20)
