"""What a general formula says of its indices, its notation and its exported code."""

from symgap.formulas.derivation.draws import Draws
from symgap.notation.letters import Spelt, Words, words
from symgap.notation.operators import Expectation, boundary, column, entry, row, unit
from symgap.scenario import Profile


def _up_to(index: str, size: str) -> Spelt:
    return Spelt(f"{index} = 1..{size}", rf"{index} = 1, \dots, {size}")


PROFILES = words("A driver has a profile {profile}.", profile=_up_to("r", "R"))
ATTEMPTS = words(
    "At attempt {attempt} he draws a gap {gap}. Attempt {last} repeats until it succeeds. For endless "
    "impatience, take the limit in {N}.",
    attempt=_up_to("i", "N"),
    gap=_up_to("k", "M"),
    last=Spelt("N >= 2", r"N \ge 2"),
)
_EXPECTATIONS = {x: Spelt(f"the expectation over {x}", rf"\mathbb{{E}}_{{{x}}}") for x in "kt"}
DRAWS = {
    Draws.AFRESH: words(
        "At each attempt he makes a new draw {k} from the law or list of his profile, and {k_mean} averages "
        "over that.",
        k_mean=_EXPECTATIONS["k"],
    ),
    Draws.KEPT: words(
        "He makes one draw {t} from the law or list of his profile and keeps it, and {t_mean} averages over "
        "that.",
        t_mean=_EXPECTATIONS["t"],
    ),
    Draws.AFRESH | Draws.KEPT: words(
        "He starts with a draw {t} from the law or list of his profile, and {t_mean} averages over that. At "
        "each attempt he uses a draw {k}, over which {k_mean} averages. It is {t} if he is consistent, and "
        "otherwise a new draw.",
        k_mean=_EXPECTATIONS["k"],
        t_mean=_EXPECTATIONS["t"],
    ),
}
FROM_A_DRAW = words(
    "A draw from a list is a place in it. A draw {x} from a law gives the gap {gap} at attempt {attempt}. "
    "Attempt {last} repeats until it succeeds. For endless impatience, take the limit in {N}.",
    gap=Spelt("Delta + alpha**(i - 1)*(x - Delta)", r"\Delta_r + \alpha_r^{i-1} (x - \Delta_r)"),
    attempt=_up_to("i", "N"),
    last=Spelt("N >= 2", r"N \ge 2"),
)
SPLIT = ("The consistent drivers who keep one gap count as a profile of their own, which has only that gap.",)
AS_NODES = (
    "A law enters as the nodes and weights of a quadrature rule, in u and pgap. The consistent drivers who "
    "keep one gap or node are a profile of their own. The formula's method arguments in symgap gives such "
    "arrays, for the digits that you ask of it. The result is that for the arrays."
)
SIZES = words("Platoons have {size} vehicles, and {J} may be infinite.", size=_up_to("j", "J"))
LATER_GAPS = words(
    "An attempt after those listed has the probabilities of the attempt before, and its gaps follow from the "
    "impatience {alpha} by (5.1), {rule}. Any other gap, or size of a platoon, has the probability 0.",
    alpha=Spelt("", r"\alpha_r"),
    rule=Spelt("", r"u_{(i+1,k,r)} = \Delta_r + \alpha_r (u_{(i,k,r)} - \Delta_r)"),
)
MATRICES = words("Vectors and matrices multiply in the order written, and {Id} is an identity matrix.")
# Plain text has names for what print shows by its layout.
IN_TEXT = {
    Expectation: "Expectation(f, k, i, r) is the mean of f over the draw k at attempt i of profile r, and "
    "Expectation(f, t, r) that over the draw t. The mean over k also lists t if it depends on that.",
    row: "row(a, b) has a and b side by side.",
    column: "column(a, b) has a above b. A number in either stands for that multiple of Id, with a row "
    "for each phase.",
    entry: "entry(A, a, b) is the entry of A in row a and column b, and entry(A, a) that of a vector.",
    unit: "unit(a, b) is the column of length b with a 1 in place a.",
    boundary: "boundary(A(z), a) is the row c with c*a = 1 for which c*A(z) has no pole in |z| < 1, and "
    "is c at z = 0.",
}
ONES = words(
    "The column {ones} has a 1 for each phase. A probability, a mean or a transform that depends on the "
    "major stream is a matrix, by the phases at its start and at its end."
)
ARRAYS_IN_C = (
    "Arrays are flat, by rows, so that u[i, k, r] is u[((i - 1)*M + k - 1)*R + r - 1]. Their sizes come "
    "last.",
    "It returns NAN outside its region, and where fewer than about six digits survive rounding. Terms "
    "cancel in light traffic, near saturation and at high orders. For digits that are certain, use solve in "
    "symgap.",
)
ARRAYS_IN_PYTHON = (
    "Arrays are nested lists or NumPy arrays, so that u[i, k, r] is u[i - 1][k - 1][r - 1].",
    "It returns a float, or with digits an mpmath number of so many digits.",
    "Outside its region it raises ValueError, and ArithmeticError if it cannot confirm the digits.",
)


def on_a_profile(number: int, profile: Profile) -> Words:
    """What the drivers of a profile draw from, and how often."""
    source = f"a law ({profile.law})" if profile.law else "a list"
    return (f"Profile {number} draws from {source}, {'once' if profile.consistent else 'at each attempt'}.",)
