"""The points at which a formula is tried: evaluators in balls that give the model's letters their values."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache, partial
from itertools import product
from random import Random
from typing import Any
from warnings import catch_warnings

from flint import arb, arb_mat, fmpq
from sympy import Basic, Expr, Product, Sum, Symbol
from sympy.core.relational import Relational

import symgap
from symgap.algebra.evaluation import Scope
from symgap.algebra.integration import Integrating
from symgap.errors import ScenarioWarning
from symgap.notation import paper as n
from symgap.scenario import SECONDS_PER_HOUR, Platoon, Profile, Scenario
from symgap.scenario.fields import shown
from symgap.verification.evaluators import BallEvaluator, fraction, rational
from symgap.verification.numerical.cases import SOLVER_DIGITS, parameters
from symgap.verification.numerical.model import between
from symgap.verification.proof.model import opening
from symgap.verification.proof.problem import LAWS, SIZES, VARIABLES, L, ProofProblem

_MOST_ATTEMPTS_SOLVED = 40


class OutOfRange(ArithmeticError):
    """An index lies outside the sizes at hand, or a transform outside its domain."""


class BeforeTheFirst(ArithmeticError):
    """A sum or a product takes an index of this letter below 1. No choice of sizes excuses that."""


class NeedsAQueue(Exception):
    """The formula has a letter that only a steady state gives a value."""


class Point(BallEvaluator, Integrating):
    """Values for the letters, at the `sizes` N, M and R. `branches` gathers which way each max went."""

    floor = 0
    """Differences that are small beside this are no counterexample."""

    def __init__(self, problem: ProofProblem, sizes: tuple[int, int, int]) -> None:
        super().__init__({**dict(zip(SIZES.values(), sizes, strict=False)), L: 4}, problem.definitions)
        self.sizes, self.branches = sizes, dict[Basic, set[bool]]()
        self.used: dict[str, str] = {}
        self._summed = {index for x in problem.written.atoms(Sum, Product) for index in x.variables}

    def stop_at(self, deadline: float) -> None:
        """From this time on, a sum or a product raises `Unresolved`, however long it is."""
        self._deadline = deadline

    def _scopes(self, limits: list[Any], scope: Scope) -> Iterator[Scope]:
        for each in super()._scopes(limits, scope):
            self.require_time()
            yield each

    def limit(self, node: Expr, scope: Scope) -> int:
        value = self(node, scope)
        if not isinstance(value, int | fmpq) or value.denominator != 1:
            raise OutOfRange
        return int(value)

    def product(self, values: list[Any]) -> Any:
        self.require_time()
        return super().product(values)

    def _of_Mul(self, node: Expr, scope: Scope) -> Any:
        """A factor that is 0 excuses no other from having a value, or 0/0 would be a counterexample."""
        return self.product([self(factor, scope) for factor in node.args])

    def last(self, size: Symbol) -> int:
        """The highest value to try for a free index of this size."""
        return int(self.meanings[size])

    def types(self) -> list[tuple[int, ...]]:
        """All (i, k, r)."""
        return [*product(*(range(1, size + 1) for size in self.sizes))]

    def _of_AppliedUndef(self, node: Expr, scope: Scope) -> Any:
        sizes = n.sizes_in(node)
        for index, value, size in zip(
            node.args, self._each(node.args[: len(sizes)], scope), sizes, strict=False
        ):
            if type(value) is not int or not 1 <= value <= self.meanings[size]:
                is_early = type(value) is int and value < 1 and index.has(*self._summed)
                raise BeforeTheFirst(node) if is_early else OutOfRange
        if node.name not in (n.maximum.name, n.exceeds.name):
            return super()._of_AppliedUndef(node, scope)
        first, second = (self(x, scope) for x in node.args)
        is_maximum = node.name == n.maximum.name
        value = (self.maximum if is_maximum else self.exceeds)(first, second)
        seen = self.branches.setdefault(node, set())
        if not is_maximum or first != second:
            seen.add(value is first if is_maximum else value == 1)
        return value

    def meets(self, conditions: Sequence[Relational]) -> bool:
        """Whether the inequalities hold for all indices."""
        for condition in conditions:
            free = {x: size for size, family in n.INDICES.items() for x in family if condition.has(x)}
            scopes = (
                dict(zip(free, x, strict=True))
                for x in product(*(range(1, self.meanings[x] + 1) for x in free.values()))
            )
            margins = (self(condition.gts - condition.lts, scope) for scope in scopes)
            if not all(x > 0 or (x == 0 and "=" in condition.rel_op) for x in margins):
                return False
        return True

    def breaks_reuse_condition(self) -> bool:
        """Whether (4.15) fails here."""
        return not self.meets([n.u(1, n.l, n.r1) >= n.u(n.i, n.k, n.r0) - n.Delta(n.r0)])

    def described(self, scope: Scope) -> dict[str, str]:
        """The sizes, the indices, and the values that have been used."""
        sizes = dict(zip(SIZES, map(str, self.sizes), strict=False))
        return sizes | {str(index): str(value) for index, value in scope.items()} | self.used


class ArbitraryPoint(Point):
    """Each parameter is drawn when it is first needed.

    With a `pool`, the rates and times are drawn from that.

    Without `long_lags`, every lag is shorter than every merging time, so that (4.15) holds.
    """

    def __init__(
        self,
        problem: ProofProblem,
        sizes: tuple[int, int, int],
        draw: int = 0,
        pool: Sequence[Fraction] = (),
        *,
        long_lags: bool = True,
    ) -> None:
        super().__init__(problem, sizes)
        self._long_lags = long_lags
        self._seed, self._pool, self._laws = (sizes, draw), pool, {**LAWS, **problem.witness.laws}
        letters = (*VARIABLES, n.p, n.u, n.Delta, *problem.witness.arbitrary)
        self.meanings |= dict.fromkeys((opening, n.f, n.B, n.mean_platoon, n.g), self._refuse)
        self.meanings |= {letter: cache(partial(self._value, letter.name)) for letter in letters}

    def _refuse(self, *_: Any) -> None:
        raise NeedsAQueue

    def _value(self, name: str, *indices: int) -> fmpq:
        value = self._drawn(name, *indices)
        if law := self._laws.get((name, len(indices))):
            place, size = law
            value /= sum(
                self._drawn(name, *indices[:place], x, *indices[place + 1 :])
                for x in range(1, self.meanings[SIZES[size]] + 1)
            )
        self.used["_".join(map(str, [{n.Delta.name: "Delta"}.get(name, name), *indices]))] = shown(value)
        return rational(value)

    def _drawn(self, name: str, *indices: int) -> Fraction:
        random = Random(f"{self._seed} {name} {indices}")
        if name in (n.u.name, n.Delta.name, n.y.name, n.t.name, n.x.name):
            time = random.choice(self._pool) if self._pool else Fraction(random.randint(10, 90), 10)
            if name != n.u.name:
                return time if self._long_lags or name != n.Delta.name else (9 + time) / 2
            merging_time = self._drawn(n.Delta.name, indices[2])
            return (
                max(time, merging_time)
                if self._pool
                else merging_time + time * random.choice((1, 1, 1 + self._long_lags)) / 2
            )
        if self._pool and name in (n.q.name, n.lam.name, n.s.name) and random.random() < 1 / 2:
            return random.choice(self._pool)
        # Rates are such that an attempt fails more often than not, and later attempts matter.
        return Fraction(random.randint(100, 400), 1000)


class SolvedQueue(Point):
    """A scenario with the solver's f(0) and probabilities of the types, in proved intervals."""

    floor = 1

    def __init__(self, problem: ProofProblem, scenario: Scenario, spare: int) -> None:
        assert scenario.attempts is not None
        sizes = scenario.attempts, len(scenario.profiles[0].rows[0]), len(scenario.profiles)
        super().__init__(problem, sizes)
        self._spare, (rows, mean) = spare, _solved(scenario)
        self._empty = {kind: between(*row.empty.enclosure) for kind, row in rows.items()}
        self.meanings |= parameters(scenario, scenario.attempts, rational)
        self.meanings |= {
            opening: lambda k, r: between(*rows[1, k, r].probability.enclosure),
            n.g: between(*mean.enclosure),
        }
        self.meanings[n.f] = lambda i, k, r, z: self._partial_pgfs(z)[i, k, r]
        self.meanings |= {n.s: fmpq(1, 10), n.z: fmpq(3, 5), n.y: fmpq(4), n.t: fmpq(2), n.x: fmpq(1)}
        self.used = {
            x.name: shown(fraction(self.meanings[x]))
            for x in VARIABLES
            if x in (n.q, n.lam) or problem.written.has(x)
        }
        self.used["platoon sizes"] = _listed(scenario.platoon.sizes) + ", equally likely"
        for r, each in enumerate(scenario.profiles, 1):
            self.used |= {f"p_{r}": shown(each.share), f"Delta_{r}": shown(each.merging_time)}
            self.used |= {
                f"u_i_k_{r}": _listed(each.rows),
                f"p_i_k_{r}": _listed(each.probabilities),
            }

    def last(self, size: Symbol) -> int:
        """In the solver attempt N repeats, which changes the probabilities of its own types."""
        return super().last(size) - (self._spare if size == n.N else 0)

    def _partial_pgfs(self, z: Any) -> Mapping[tuple[int, ...], Any]:
        """f(z) for each type, from the balance equations, which are linear in it."""
        if z == 0:
            return self._empty
        if isinstance(z, arb) or not -1 <= z <= 1:
            raise OutOfRange
        if (n.f, z) not in self.known:
            types = self.types()
            if z == 1:
                return {kind: self(n.P_type(*kind)) for kind in types}
            queued, first = (
                arb_mat([[self._defined(letter, [*ahead, *own, z]) for ahead in types] for own in types])
                for letter in (n.A, n.A_first)
            )
            source = (first * self.meanings[n.B](z) - queued) * arb_mat(
                [[self._empty[kind]] for kind in types]
            )
            system = arb_mat([[z * int(a == b) for a in types] for b in types]) - queued
            self.known[n.f, z] = dict(zip(types, system.solve(source).entries(), strict=True))
        return self.known[n.f, z]  # type: ignore[no-any-return]


def _listed(values: Any) -> str:
    return f"[{', '.join(map(_listed, values))}]" if isinstance(values, tuple) else shown(Fraction(values))


@lru_cache(maxsize=8)
def _solved(scenario: Scenario) -> tuple[dict[Any, Any], Any]:
    solution = symgap.solve(scenario, digits=SOLVER_DIGITS, prove=True)
    rows = {(row.attempt, row.gap, row.profile): row for row in solution.boundary()}
    return rows, solution.queued_service_time.mean


def solved_queues(problem: ProofProblem, attempts: int) -> Iterator[Point]:
    """Queues with few gaps and profiles, and with many. Only in the last does (4.15) fail."""
    tiny = Fraction(1, 10**20)

    def law(length: int, shift: int) -> list[Fraction]:
        weights = [2 + (shift + 3 * x) % 7 for x in range(length)]
        return [Fraction(x, sum(weights)) for x in weights]

    def queue(
        q: Fraction, sizes: tuple[int, int, int], merging_time: Fraction, lag: Callable[..., Fraction]
    ) -> Point:
        attempts, gaps, _ = (range(1, size + 1) for size in sizes)
        profiles = []
        for r, share in enumerate(law(sizes[2], 5), 1):
            merging = merging_time * (r + 2) / 3
            rows = [[merging + lag(i, k, r) for k in gaps] for i in attempts]
            laws = [law(len(gaps), i + r) for i in attempts]
            profiles.append(
                Profile(merging_time=merging, critical_gaps=rows, probabilities=laws, share=share)
            )
        with catch_warnings(action="ignore", category=ScenarioWarning):
            scenario = Scenario(q * SECONDS_PER_HOUR, profiles, 135, Platoon(sizes=[1, 2]), sizes[0])
        return SolvedQueue(problem, scenario, 0 if merging_time == tiny else 2)

    def usual(i: int, k: int, r: int) -> Fraction:
        return Fraction(40 + 4 * k + 2 * r - 3 * i, 20)

    last = min(max(attempts, 9), _MOST_ATTEMPTS_SOLVED)

    def vanishing(i: int, k: int, r: int) -> Fraction:
        """(4.15) holds because the first gaps are all alike, and no later one is longer."""
        return tiny * k if i == last else Fraction(60 - (k + r + i % 7) * (i > 1), 10)

    for sizes in ((4, 2, 2), (4, 5, 1), (4, 1, 5)):
        yield queue(Fraction(1, 100_000), sizes, Fraction(3), usual)
    yield queue(Fraction(1, 4), (last, 2, 2), tiny, vanishing)
    yield queue(Fraction(1, 500), (8, 2, 2), Fraction(3), usual)
    yield queue(Fraction(1, 1000), (8, 2, 2), Fraction(3), lambda i, k, r: usual(i, k, r) * r**2)
