"""The one table of the model's parameters: what each is called, what it means, its range and its LaTeX.

A general formula has an array for each parameter, such as u[i, k, r]. An explicit formula has a symbol
for each entry, such as u_1_2_1, or the one symbol u if all entries are equal.
"""

from dataclasses import dataclass
from functools import cache

from sympy import Expr, Ge, Gt, IndexedBase, Le, Symbol
from sympy.core.relational import Relational

from symgap.symbolic.symbols import i, j, k, parameter, r, s, z


@dataclass(frozen=True)
class Parameter:
    """A parameter of the model, or the variable of a transform.

    It means `noun` followed by `which`, and that has a slot for each of its `indices`. So has `key`, the
    place of its value in a scenario file. It lies above `least`, or at it if `may_be_least`.
    """

    name: str
    latex: str
    noun: str
    which: str = ""
    indices: tuple[Symbol, ...] = ()
    key: str = ""
    least: int = 0
    may_be_least: bool = False
    most: int | None = None
    stem: str = ""
    """How the names of its entries start, if that is not its name."""

    @property
    def meaning(self) -> str:
        """What it is, in words with a slot for each index."""
        return f"{self.noun} {self.which}".strip()

    def __getitem__(self, indices: object) -> Expr:
        """An entry of its array, as a general formula writes it."""
        return IndexedBase(self.name)[indices]

    def __call__(self, *indices: int) -> "Entry":
        """An entry, as an explicit formula has it. With no indices it stands for all of them."""
        return Entry(self, indices)


@dataclass(frozen=True)
class Entry:
    """One number among the parameters, such as the second gap at the first attempt of profile 1.

    >>> entry = entry_named("u_1_2_1")
    >>> entry.parameter.noun, entry.key
    ('critical gap', 'profiles.1.critical_gaps.1.2')
    """

    parameter: Parameter
    indices: tuple[int, ...] = ()

    def __str__(self) -> str:
        return "_".join([self.parameter.stem or self.parameter.name, *map(str, self.indices)])

    @property
    def symbol(self) -> Symbol:
        """The symbol that stands for it."""
        return {S_VARIABLE: s, Z_VARIABLE: z}.get(self.parameter) or parameter(str(self))

    @property
    def key(self) -> str:
        """The place of its value in a scenario file."""
        slots = zip(map(str, self.parameter.indices), self.indices, strict=True)
        return self.parameter.key.format_map(dict(slots))

    @property
    def range(self) -> list[Relational]:
        """The inequalities that it meets, whatever the other parameters are."""
        own = self.parameter
        above = (Ge if own.may_be_least else Gt)(self.symbol, own.least, evaluate=False)
        return [above] if own.most is None else [above, Le(self.symbol, own.most, evaluate=False)]


_OF_PROFILE, _OF_TYPE = "of profile {r}", "{k} at attempt {i} of profile {r}"

MAJOR_FLOW = Parameter("q", "q", "major flow", key="major.flow")
MINIMUM_HEADWAY = Parameter(
    "t_m", r"t_{\mathrm{m}}", "minimum headway", key="major.minimum_headway", may_be_least=True
)
FREE_SHARE = Parameter(
    "phi", r"\varphi", "share of the major vehicles that are not bunched", key="major.free_share", most=1
)
SILENT_JUMPS = Parameter("D0", "D_{0}", "matrix of the rates at which the phase jumps without a vehicle")
ARRIVING_JUMPS = Parameter("D1", "D_{1}", "matrix of the rates at which the phase jumps with a vehicle")
PLATOON_RATE = Parameter("lam", r"\lambda", "arrival rate of platoons", key="minor.flow")
SIZE_PROBABILITY = Parameter("b", "b", "probability", "of a platoon of size {j}", (j,), "", 0, True, 1)
SHARE = Parameter("p", "p", "share", _OF_PROFILE, (r,), "profiles.{r}.share", may_be_least=True, most=1)
MERGING_TIME = Parameter("Delta", r"\Delta", "merging time", _OF_PROFILE, (r,), "profiles.{r}.merging_time")
IMPATIENCE = Parameter(
    "alpha", r"\alpha", "impatience", _OF_PROFILE, (r,), "profiles.{r}.impatience", may_be_least=True, most=1
)
GAP = Parameter("u", "u", "critical gap", _OF_TYPE, (i, k, r), "profiles.{r}.critical_gaps.{i}.{k}")
GAP_PROBABILITY = Parameter(
    "pgap", "p", "probability", f"of gap {_OF_TYPE}", (i, k, r), may_be_least=True, most=1, stem="p"
)
GAP_WEIGHT = Parameter("weight", "w", "weight", "of gap {k} of profile {r}", (k, r))
S_VARIABLE = Parameter("s", "s", "argument of the transform", may_be_least=True)
Z_VARIABLE = Parameter("z", "z", "argument of the transform", least=-1, may_be_least=True, most=1)

PARAMETERS = (
    S_VARIABLE,
    Z_VARIABLE,
    MAJOR_FLOW,
    MINIMUM_HEADWAY,
    FREE_SHARE,
    SILENT_JUMPS,
    ARRIVING_JUMPS,
    PLATOON_RATE,
    SIZE_PROBABILITY,
    SHARE,
    MERGING_TIME,
    IMPATIENCE,
    GAP,
    GAP_PROBABILITY,
    GAP_WEIGHT,
)
"""All of them, in the order in which an exported general formula takes them."""


@cache
def entry_named(name: str) -> Entry | None:
    """The entry that is written so, or None. This is the inverse of `str`, and the one reader of names."""
    for each in PARAMETERS:
        if name == each.name:
            return each()
        stem, *indices = name.rsplit("_", len(each.indices))
        is_indexed = len(indices) == len(each.indices) > 0 and all(map(str.isdecimal, indices))
        if is_indexed and stem == (each.stem or each.name):
            return each(*map(int, indices))
    return None


def kind_of(symbol: Expr) -> Parameter | None:
    """The parameter of which this is an entry, or None if it is any other expression."""
    entry = entry_named(symbol.name) if symbol.is_Symbol else None
    return entry.parameter if entry else None
