"""An equation to judge, with all that gives it a meaning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sympy import Basic, Eq, Expr, Product, S, Sum, Symbol, Tuple
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symgap.errors import InputError
from symgap.lazy import cached_property
from symgap.notation import paper as n
from symgap.notation.program import head, heads_in
from symgap.notation.text import in_signs
from symgap.verification.proof.model import MODEL, SHORTHAND, Rule, Witness

L = Symbol("L", integer=True)
"""The length of a law on the whole numbers, in a witness that sums over one."""
SIZES = {size.name: size for size in (n.N, n.M, n.R, L)}
LAWS = {(n.p.name, 3): (1, n.M.name), (n.p.name, 1): (0, n.R.name)}
VARIABLES = (n.q, n.lam, n.s, n.y, n.z, n.t, n.x)
_OPERATORS = (n.E, n.maximum, n.exceeds, n.differs)
_OF_THE_QUEUE = (n.f, n.B, n.mean_platoon, n.g)


@dataclass(frozen=True)
class ProofProblem:
    """Whether two `sides` are equal for all indices from their `least` values on, given the `assuming`.

    `where` defines shorthand, in place of the paper's own. The `parts` were written and have cancelled, but
    must have a value all the same. Where the `condition` is 0, nothing needs one.
    """

    sides: tuple[Expr, Expr]
    where: Sequence[Eq] = ()
    witness: Witness = MODEL
    least: Mapping[Symbol, int] = field(default_factory=dict)
    assuming: Sequence[Relational] = ()
    parts: tuple[Expr, ...] = ()
    condition: Expr = S.One

    @cached_property
    def rules(self) -> list[Rule]:
        """The witness's rules, but for the letters that `where` defines."""
        own = {head(each.lhs) for each in self.where}
        return [rule for rule in self.witness.rules if head(rule.letter) not in own]

    @cached_property
    def definitions(self) -> list[Eq]:
        """Every letter that has a formula. Of two for one letter, the later counts."""
        return [*SHORTHAND, *(n.equation(x.letter, x.meaning) for x in self.rules), *self.where]

    @cached_property
    def _by_letter(self) -> dict[Basic, Eq]:
        return {head(each.lhs): each for each in self.definitions}

    @cached_property
    def shorthand(self) -> list[Eq]:
        """The definitions of the shorthand that the sides use, directly or through other shorthand."""
        found: dict[Basic, Eq] = {}
        waiting, ruled = [*self.sides, *self.parts], {head(rule.letter) for rule in self.rules}
        while waiting:
            for letter in sorted(
                heads_in(waiting.pop(0)) & self._by_letter.keys() - ruled - found.keys(), key=str
            ):
                found[letter] = self._by_letter[letter]
                waiting.append(found[letter].rhs)
        return [*found.values()]

    @cached_property
    def written(self) -> Tuple:
        """All that the author has written: the sides, and their shorthand."""
        return Tuple(*self.sides, *self.parts, *(each.rhs for each in self.shorthand))

    @property
    def has_sums(self) -> bool:
        """Whether the author has written a sum or a product."""
        return bool(self.written.has(Sum, Product))

    @cached_property
    def indices(self) -> dict[Symbol, tuple[Symbol, ...]]:
        """Each free index with the sizes that bound it: those of the places in which it stands."""
        stated = Tuple(*self.sides, *self.parts)
        free = sorted((x for x in stated.free_symbols - {*SIZES.values()} if x.is_integer), key=str)
        return {
            x: tuple(dict.fromkeys(n.sizes_of(x, stated, self.shorthand))) or (_by_name(x),) for x in free
        }

    def require_meanings(self) -> None:
        """Refuse a letter that has no meaning, and a definition in terms of itself."""
        if self.written.has(S.ComplexInfinity, S.NaN):
            raise InputError("the formula divides by 0")
        known = {*VARIABLES, *SIZES.values(), *_OPERATORS, n.T, n.p, n.u, n.Delta, *self.witness.arbitrary}
        known |= {*_OF_THE_QUEUE, *self._by_letter} if self.witness.balance else {*self._by_letter}
        bound = [(each.rhs, {*each.lhs.args}) for each in self.shorthand]
        for formula, own in [*((side, {*self.indices}) for side in (*self.sides, *self.parts)), *bound]:
            letters = {*formula.free_symbols, *(call.func for call in formula.atoms(AppliedUndef))}
            if unknown := sorted(letters - known - own, key=str):
                raise InputError(f"{unknown[0]} has no meaning in the model")
        waiting = {head(each.lhs): heads_in(each.rhs) for each in self.shorthand}
        while ready := [letter for letter, uses in waiting.items() if uses.isdisjoint(waiting)]:
            waiting = {letter: uses for letter, uses in waiting.items() if letter not in ready}
        if waiting:
            raise InputError(
                f"{in_signs(self._by_letter[min(waiting, key=str)].lhs)} is defined in terms of itself"
            )


def _by_name(index: Symbol) -> Symbol:
    return next((size for size, family in n.INDICES.items() if index in family), n.N)
