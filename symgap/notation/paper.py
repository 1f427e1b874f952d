"""The paper's notation, for writing its formulas down as printed. Nothing here has a value."""

from collections.abc import Iterator, Sequence

from sympy import Basic, Eq, Expr, Function, Sum, Symbol, symbols
from sympy.core.function import AppliedUndef

from symgap.notation.latex import Latex
from symgap.notation.letters import Label, Letter
from symgap.notation.operators import differs, exceeds, expectation, maximum
from symgap.symbolic.symbols import lam, q, s, y, z

__all__ = ["E", "differs", "exceeds", "lam", "maximum", "q", "s", "y", "z"]

LETTERS: dict[str, Letter] = {}
"""Each letter that has been declared, by name."""


def letter(name: str, latex: str = "", below: int = 0, above: int = 0) -> Function:
    """Declare a function whose first `below` arguments are a subscript, and next `above` a superscript."""
    slot = Symbol("index")
    LETTERS[name] = Letter(name, latex or name, indices=(slot,) * below, upper=(slot,) * above)
    return Function(name)


def _constant(name: str, latex: str) -> Symbol:
    LETTERS[name] = Letter(name, latex)
    return Symbol(name, positive=True)


class _Accents(Latex):
    """Writes the positive and the negative part with the paper's accents."""

    def _print_Function(self, expr: Expr, exp: str | None = None) -> str:
        if expr.func not in (hat, check):
            return super()._print_Function(expr, exp)
        (inner,) = expr.args
        if inner.func == v or inner == t:
            return f"\\{expr.name} {self._print(inner)}"
        return super()._print_Function(maximum(inner if expr.func == hat else -inner, 0))


def printer() -> Latex:
    """A printer that has the scripts where the paper has them."""
    letters = {**LETTERS, "l": Letter("l", "l")}
    return _Accents({name: Label(each, ()) for name, each in letters.items()}, decimals=True)


def typeset(formula: Basic) -> str:
    """The formula in LaTeX."""
    return printer().line(formula)


def equation(left: Expr, right: Expr) -> Eq:
    """An equation that sympy leaves as it is written."""
    return Eq(left, right, evaluate=False)


def over_types(term: Expr, attempt: Symbol, gap: Symbol, profile: Symbol, first: int = 1) -> Basic:
    """The sum over all customer types, from the attempt `first` on."""
    return Sum(term, (attempt, first, N), (gap, 1, M), (profile, 1, R))


N, M, R = symbols("N M R", integer=True)
i, j, m = symbols("i j m", integer=True)
k, km, l, l1, lm = symbols("k k_m l l1 l_m", integer=True)  # noqa: E741
r, r0, r1 = symbols("r r0 r1", integer=True)
INDICES = {N: (i, j, m), M: (k, km, l, l1, lm), R: (r, r0, r1)}
t, x = symbols("t x", positive=True)

E = expectation

# Section 2. p(r) is a share, and p(i, k, r) the probability of a gap.
p = letter("p", below=3)
u = letter("u", below=3)
T = letter("T", below=2)
Delta = letter("Δ", r"\Delta", below=1)
alpha = _constant("α", r"\alpha")

# Section 3. In A and A*, the type before comes first.
B = letter("B")
mean_platoon = _constant("E[B]", r"\mathbb{E}[B]")
A = letter("A", below=3, above=3)
A_first = letter("A_star", "{A^*}", below=3, above=3)
arrivals_pgf = letter("A_all", "A")
f = letter("f", below=3)
f_next = letter("f_next", r"{f^{\mathrm{next}}}", below=3)
X = letter("X")
X_arbitrary = letter("X_arb", r"X^{\mathrm{arb}}")

# Section 4.
g = Symbol("g", positive=True)
G = letter("G", r"\tilde{G}", below=3)
G_all = letter("G_all", r"\tilde{G}")
G_behind = letter("G_behind", r"\tilde{G}", below=3, above=3)
P_type = letter("P_J", r"{\mathbb{P}^J}", below=3)
P = letter("P", below=3)
pi = letter("π", r"\pi", below=3)
u_bar = letter("u_bar", r"\bar{u}", below=3)
f_bar = letter("f_bar", r"\bar{f}", below=3)
pi_bar = letter("π_bar", r"\bar{\pi}", below=3)
v = letter("v", below=3, above=3)
hat = letter("hat", r"\operatorname{hat}")
check = letter("check", r"\operatorname{check}")
c = letter("c", below=3)
chi = letter("χ", r"\chi", below=3, above=3)
phi = letter("φ", r"\phi", below=3, above=3)
psi = letter("ψ", r"\psi", below=3, above=3)

# Capacities in veh/h: the paper's, and that of the real road.
C = Symbol("C", positive=True)
C_true = _constant("C_true", r"C_{\mathrm{true}}")

# What the paper writes as expectations and probabilities.
G_retry = letter("G_retry", r"{\tilde{G}{}^{\mathrm{retry}}}", below=3)
G_queued = letter("G_queued", r"{\tilde{G}{}^{\mathrm{queued}}}", below=3, above=3)
G_first = letter("G_first", r"{\tilde{G}{}^{\mathrm{first}}}", below=3, above=3)
P_clear = letter("P_clear", r"\mathbb{P}_{\mathrm{clear}}")

_TYPE = (N, M, R)
_SIZES = {T: (N, R), Delta: (R,), c: (M, R, R)}
_SIZES |= dict.fromkeys((u, f, f_next, G, G_retry, P_type, P, pi, u_bar, f_bar, pi_bar), _TYPE)
_SIZES |= dict.fromkeys((A, A_first, G_behind, G_queued, G_first, v, chi, phi, psi), _TYPE * 2)
# A function's class is slow to hash and to compare.
_SIZES_BY_NAME = {each.name: sizes for each, sizes in _SIZES.items()}


def gaps_in(formula: Basic) -> set[Expr]:
    """The random critical gaps T that stand outside every expectation in the formula."""
    if formula.func in (T, E):
        return {formula} if formula.func == T else set()
    return {gap for part in formula.args for gap in gaps_in(part)}


def sizes_in(call: Expr) -> tuple[Symbol, ...]:
    """The size that bounds each index of one of these letters, such as (N, M, R) for u(i, k, r)."""
    name = call.name if isinstance(call, AppliedUndef) else ""
    return _TYPE[-len(call.args) :] if name == p.name else _SIZES_BY_NAME.get(name, ())


def sizes_of(index: Symbol, formula: Basic, definitions: Sequence[Eq] = ()) -> Iterator[Symbol]:
    """The size that belongs to each place in the formula where the index stands free."""
    if index not in formula.free_symbols:
        return
    own = next((x for x in definitions if x.lhs.func == formula.func and formula.is_Function), None)
    for place, argument in enumerate(formula.args):
        if formula.is_Function and argument.free_symbols == {index} and argument.is_integer:
            others = [x for x in definitions if x is not own]
            yield from sizes_in(formula)[place : place + 1] or (
                sizes_of(own.lhs.args[place], own.rhs, others) if own is not None else ()
            )
        yield from sizes_of(index, argument, definitions)
