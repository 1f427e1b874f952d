"""The roles that the columns of a survey can have, and the headings that people give them."""

import re
from collections.abc import Mapping

from symgap.errors import InputError, excerpt
from symgap.scenario.fields import suggestion

# The usual headings of each role, as `words` leaves them.
_HEADINGS = {
    "headway": r"(time )?headways?( time)?|inter ?arrivals?( times?)?",
    "time": r"((date|clock|elapsed|video) ?)?(times?|timestamps?|time stamps?|stamps?|t)( day| start)?|clock"
    r"|(passage|passing|arrival|crossing|detection)s?( times?)?|time (passage|arrival)|date and time",
    "date": r"date|day|session",
    "driver": r"driver( id| no| nr| number)?|id",
    "class": r"class|type|category|profile|kind|mode",
    "gap": r"(time )?(gaps?|intervals?|lag gap|gap lag)( time)?",
    "accepted": r"(is )?(gap )?(accept|accepted|acceptance|decision)"
    r"( gaps?| reject| rejected| y n| yes no| 1 0)?|right",
    "rejected": r"((longest|largest|max|maximum) )?(gap )?(rejected|reject)( gaps?)?( max)?|left",
}
HEADWAY_ROLES = ("headway", "time", "date")
GAP_ROLES = ("driver", "class", "gap", "accepted", "rejected")
# A heading that is none of the usual ones is still a candidate if it has one of these words.
_KEYWORDS = {
    "headway": r"headways?",
    "time": r"time(stamp)?s?",
    "driver": r"driver (id|no|nr|number)",
    "class": r"class",
    "gap": r"gap(?! (id|no|nr|number|type))",
}
_SECONDS_IN = {"ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3, "minutes": 60.0}
_SAYS_NOTHING = {
    *("s", "sec", "secs", "second", "seconds", "in", "of", "the", "or", "from", "since", *_SECONDS_IN),
    *("major", "minor", "observed", "offered", "available", "size", "length", "duration"),
}
_DRIVER_WORDS = r"\b(subject|vehicle|veh|car|driver)\b"


def words(heading: str) -> str:
    """A heading in lower case, without its unit and the words that say nothing of its role.

    >>> words("Available_Gap_s"), words("MaxRejected (sec)"), words("Subject_ID")
    ('gap', 'max rejected', 'driver id')
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-zD])", " ", heading[:200]).lower()
    found = re.findall(r"[^\W_]+", re.sub(r"(?<=.)[(\[](?!count|number).*", "", spaced))
    return re.sub(_DRIVER_WORDS, "driver", " ".join(word for word in found if word not in _SAYS_NOTHING))


def is_usual(heading: str, role: str) -> bool:
    """Tell whether the heading is one that people give to a column of this role."""
    return bool(re.fullmatch(f"(driver )?({_HEADINGS[role]})", words(heading)))


def is_candidate(heading: str, role: str) -> bool:
    """Tell whether the heading has the role's word in it, and is not the usual one of another role."""
    has_word = role in _KEYWORDS and re.search(rf"\b{_KEYWORDS[role]}\b", words(heading))
    return bool(has_word) and not any(is_usual(heading, other) for other in _HEADINGS)


def seconds_per_unit(heading: str) -> float:
    """The length of the unit that a heading such as "gap (ms)" or "time [min]" ends with, or else 1."""
    unit = re.search(r"[\W_]([a-z]+)\W*$", re.sub(r"[(\[]min[)\]]", "(minutes)", heading.lower()))
    return _SECONDS_IN.get(unit[1], 1.0) if unit else 1.0


def named_columns(columns: object) -> dict[str, str]:
    """Check the headings that the user gives to roles."""
    if not isinstance(columns, Mapping | None):
        raise InputError(f'columns is {excerpt(columns)!r}: give a dict, such as {{"gap": "Offered"}}')
    named = {excerpt(role).strip().lower(): excerpt(name, 200) for role, name in (columns or {}).items()}
    for role in named.keys() - _HEADINGS.keys():
        raise InputError(f"no column has the role {role!r}: {suggestion(role, _HEADINGS)}")
    return named
