"""The exact parameters of an intersection, and reading them from a file."""

from symgap.scenario.fields import SECONDS_PER_HOUR
from symgap.scenario.law import GapLaw
from symgap.scenario.platoon import Platoon
from symgap.scenario.profile import Profile
from symgap.scenario.reader import load
from symgap.scenario.scenario import Scenario
from symgap.scenario.stream import MajorStream

__all__ = ["SECONDS_PER_HOUR", "GapLaw", "MajorStream", "Platoon", "Profile", "Scenario", "load"]
