"""A queue that never empties: Lemma 2 with f(0) = 0, the capacity, and the service time.

A first gap u that no lag covers succeeds with probability w·exp(−qu), where w = E[exp(qY)] over
the lags Y. Each gap that breaks (4.15) adds one unknown of its own.
"""

from functools import cache, partial

from sympy import Add, Expr, Mul, S, exp, factor_terms

from symgap import limits
from symgap.errors import LimitError
from symgap.formulas.derivation.attempts import Attempts, Weight, merged, one
from symgap.formulas.derivation.workspace import Label, Workspace
from symgap.formulas.setting import Setting
from symgap.symbolic import attempt
from symgap.symbolic.model import Driver
from symgap.symbolic.streams.poisson import Poisson
from symgap.symbolic.symbols import s


class SaturatedQueue:
    """The stationary lags, and what follows from them. The major flow is not 0."""

    def __init__(self, work: Workspace, setting: Setting) -> None:
        self._work, self._setting, self._short = work, setting, setting.short_gaps
        if len(self._short) > limits.FORMULA_SHORT_GAPS:
            raise LimitError(
                f"{len(self._short)} first gaps are shorter than a lag, above the limit of "
                f"{limits.FORMULA_SHORT_GAPS} for a formula: use fewer gaps, or solve for numbers"
            )
        self._q, self._shortfall = setting.model.q, cache(setting.model.shortfall)
        self._profiles = [(d, Attempts(work, setting, d, S.Zero)) for d in setting.model.drivers]
        for _, attempts in self._profiles:
            attempts.clear(1)  # Takes its name before an equal sum gets a plain one.
        weights: list[Weight] = [self._gain, *(partial(self._success, gap) for gap in self._short)]
        labels = [Label("w", "mean of exp(q*lag)"), *(Label("P") for _ in self._short)]
        self._unknowns = _eliminate(work, [self._equation(*item) for item in enumerate(weights)], labels)

    def _gain(self, lag: Expr) -> Expr:
        """The factor by which a lag raises the chance of a gap that it does not cover."""
        return Poisson(self._q).clear(-lag)

    def _success(self, gap: Expr, lag: Expr) -> Expr:
        return Poisson(self._q).clear(self._shortfall(gap, lag))

    def _split(self, driver: Driver, weight: Weight) -> list[Expr]:
        """E[weight; the first attempt succeeds], as its coefficient of each unknown."""
        terms = [S.Zero] * (1 + len(self._short))
        for gap, p in driver.choices(1):
            value = weight(gap - driver.merging_time)
            if gap in self._short:
                terms[1 + self._short.index(gap)] += p * value
            else:
                terms[0] += p * merged(Poisson(self._q).clear(gap) * value)
        return [self._work.name(term, Label("c")) for term in terms]

    def _expansion(self, weight: Weight) -> list[Expr]:
        """E[weight(Y)] over the stationary lags: its coefficient of each unknown, then its constant."""
        terms = [S.Zero] * (len(self._short) + 2)
        for driver, attempts in self._profiles:
            later = attempts.retried(weight)
            pairs = zip(self._split(driver, weight), self._split(driver, one), strict=True)
            for column, (weighted, chance) in enumerate(pairs):
                terms[column] += driver.share * factor_terms(weighted - chance * later)
            terms[-1] += driver.share * later
        return terms

    def _equation(self, index: int, weight: Weight) -> list[Expr]:
        """The row of "this unknown is E[weight]": its coefficients, then its right-hand side."""
        *coefficients, constant = self._expansion(weight)
        return [*(int(column == index) - c for column, c in enumerate(coefficients)), constant]

    def _at_once(self, driver: Driver) -> Expr:
        """The chance that the first attempt succeeds."""
        return Add(*(x * term for x, term in zip(self._unknowns, self._split(driver, one), strict=True)))

    def _mean(self, weight: Weight, label: Label | None = None) -> Expr:
        pairs = zip([*self._unknowns, S.One], self._expansion(weight), strict=True)
        return self._work.name(Add(*(x * term for x, term in pairs)), label)

    def capacity(self) -> Expr:
        """1/g, in vehicles per second.

        Every failed attempt lets one major vehicle pass, and they pass at rate q. The one exception is
        the time that the model forgets, where a lag exceeds the gap that is accepted in it.
        """
        failures = Add(*(Mul(d.share, 1 - self._at_once(d), each.count()) for d, each in self._profiles))
        forgotten = Add(
            *(
                driver.share * p * self._mean(partial(self._excess, gap))
                for driver, _ in self._profiles
                for gap, p in driver.choices(1)
                if gap in self._short
            )
        )
        label = Label("F", "mean part of a lag that lies beyond the gap accepted in it")
        return self._q / (failures - self._q * self._work.name(forgotten, label))

    def _excess(self, gap: Expr, lag: Expr) -> Expr:
        return self._shortfall(gap, lag) - (gap - lag)

    def transform(self) -> Expr:
        """E[exp(−sG)]: Lemma 1, summed over the types and averaged over the lag."""
        lags = Label("L", "transform of the lag", S.One, Label("y", "moment {} of the lag"))
        lag, total = self._mean(lambda y: exp(-s * y), lags), S.Zero
        for driver, _ in self._profiles:
            attempts = Attempts(self._work, self._setting, driver, s)
            fails = Add(*(p * self._failure(attempts, gap, lag) for gap, p in driver.choices(1)))
            later = attempts.failed(1, fails) * attempts.retried(one, is_mass=True)
            number = self._setting.number(driver)
            moments = Label(
                f"m_{number}", f"moment {{}} of the time for which profile {number} looks for a gap"
            )
            scanning = self._work.name(self._at_once(driver) + later, Label(at_zero=S.One, moments=moments))
            total += driver.share * attempt.merging(driver.merging_time) * scanning
        return total

    def _failure(self, attempts: Attempts, gap: Expr, lag: Expr) -> Expr:
        """The transform of a failed first attempt, without the factor `passing`. `lag` is that of the lag."""
        if gap not in self._short:
            return lag - self._unknowns[0] * attempts.clear_for(gap)
        return self._mean(lambda y: exp(-s * y) * (1 - attempts.clear_for(self._shortfall(gap, y))))


def _eliminate(work: Workspace, rows: list[list[Expr]], labels: list[Label]) -> list[Expr]:
    """Gaussian elimination with named entries.

    In terms of probabilities the system is diagonally dominant, so no pivot is 0.
    """
    for column, pivot in enumerate(rows[:-1]):
        pivot[column:] = map(work.name, pivot[column:])
        for row in rows[column + 1 :]:
            ratio = work.name(row[column] / pivot[column])
            row[:] = (entry - ratio * above for entry, above in zip(row, pivot, strict=True))
    solution: dict[int, Expr] = {}
    for column, row in reversed(list(enumerate(rows))):
        known = Add(*(row[later] * value for later, value in solution.items()))
        solution[column] = work.name((row[-1] - known) / row[column], labels[column])
    return [solution[column] for column in range(len(rows))]
