"""From the paper's drivers, who draw afresh from a list, to laws of the gap and to consistent drivers.

Nothing is derived again. A formula for lists holds for a list of any length, and so for a law:

1. Each sum over the gaps k, with its probabilities, becomes an expectation over the *draw* k.
2. A consistent driver draws once, so the drivers who have the draw t are a profile of their own. Each
   quantity of a profile gains the index t, and each mean over the profiles gains an expectation over t.
   His attempts have no sum over k left, so the expectation has moved outside the whole service.
"""

from collections.abc import Iterable
from dataclasses import replace
from enum import Flag, auto

from sympy import Basic, Expr, Indexed, Mul, Sum
from sympy.core.function import AppliedUndef

from symgap.formulas.derivation.sheet import Term, require_shape, term_of
from symgap.notation.letters import Label
from symgap.notation.operators import Expectation
from symgap.notation.program import Part, head
from symgap.scenario import Scenario
from symgap.symbolic.parameters import GAP_PROBABILITY, SHARE
from symgap.symbolic.symbols import k, r, t


class Draws(Flag):
    """The expectations that a formula has. With neither, it has the paper's sums over k."""

    LISTS = 0
    AFRESH = auto()
    KEPT = auto()

    @staticmethod
    def of(scenario: Scenario) -> "Draws":
        """Those that the drivers of a scenario need. Drivers with one gap fit every form."""
        afresh = [x for x in scenario.profiles if not x.consistent and (x.law or x.critical_gaps[0][1:])]
        if any(profile.keeps_gap for profile in scenario.profiles):
            return Draws.KEPT | Draws.AFRESH if afresh else Draws.KEPT
        return Draws.AFRESH if any(profile.law for profile in afresh) else Draws.LISTS


class Drawing:
    """Rewrites definitions, which are given in order, and any expression that uses them."""

    def __init__(self, draws: Draws, parts: Iterable[Part]) -> None:
        self._draws, parts = draws, tuple(parts)
        # For each function that gains the index t, the place of r among its arguments.
        self._places: dict[Basic, int] = {}
        for part in parts if Draws.KEPT in draws else ():
            has_draw = GAP_PROBABILITY.name in map(str, part.uses) or part.uses & self._places.keys()
            if has_draw and r in part.symbol.args and k not in part.symbol.args:
                self._places[head(part.symbol)] = part.symbol.args.index(r)
        self.parts = tuple(map(self._part, parts))

    def _part(self, part: Part) -> Part:
        term = term_of(part)
        label = Label.of(_with_draw(term)) if term and head(part.symbol) in self._places else part.label
        return Part(self(part.symbol), self(part.definition), label)

    def __call__(self, node: Basic) -> Basic:
        """The expression for these draws."""
        if not self._draws or not node.args or isinstance(node, Indexed):
            return node
        if isinstance(node, Sum):
            term = self(node.function)
            for limit in node.limits:
                term = self._mean(term, limit)
            return term
        arguments = [*map(self, node.args)]
        if isinstance(node, AppliedUndef) and (place := self._places.get(node.func)) is not None:
            call, profile = node.func(*arguments[:place], t, *arguments[place:]), arguments[place]
            # A result for one profile is linear in the one quantity that it has of that profile.
            return call if profile == r else Expectation(call, t, profile)
        return node if arguments == [*node.args] else node.func(*arguments)

    def _mean(self, term: Expr, limit: tuple[Expr, Expr, Expr]) -> Expr:
        """What becomes of a sum. One that has no probabilities only lists the unknowns of a system."""
        chances = [x for x in term.atoms(Indexed) if x.base.name == GAP_PROBABILITY.name]
        if limit[0] == k and chances:
            term, (attempt, _, profile) = _without(chances[0], term), chances[0].indices
            if Draws.AFRESH not in self._draws:
                return term.xreplace({k: t})
            return Expectation(term, k, attempt, *[t] * (Draws.KEPT in self._draws), profile)
        if limit[0] == r and t in term.free_symbols:
            term = SHARE[r] * Expectation(_without(SHARE[r], term), t, r)
        return Sum(term, limit)


def _without(probability: Expr, term: Expr) -> Expr:
    others = [x for x in Mul.make_args(term) if x != probability]
    is_mean = term.has(probability) and not any(x.has(probability) for x in others)
    require_shape(is_mean, "a sum over the drivers or their gaps is not a mean")
    return Mul(*others)


def _with_draw(term: Term) -> Term:
    place = term.indices.index(r)
    return replace(
        term,
        indices=(*term.indices[:place], t, *term.indices[place:]),
        meaning=term.meaning.replace("profile {r}", "profile {r} with the draw {t}"),
        origin=term.origin and _with_draw(term.origin),
    )
