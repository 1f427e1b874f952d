"""Sums over a driver's attempts, folded from the last one back so that their size is linear in N."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from sympy import Add, Expr, Mul, S, exp, expand, factor_terms

from symgap.formulas.derivation.workspace import Label, Workspace
from symgap.formulas.setting import Setting
from symgap.symbolic import attempt
from symgap.symbolic.calculus import by_exponent
from symgap.symbolic.model import Driver
from symgap.symbolic.streams.poisson import Poisson
from symgap.symbolic.symbols import s, u, y

Weight = Callable[[Expr], Expr]
"""A function of the lag that a driver leaves."""


def one(_: Expr) -> Expr:
    """The weight that counts every lag alike."""
    return S.One


@lru_cache(maxsize=10_000)
def merged(product: Expr) -> Expr:
    """The product with its exponentials as one.

        >>> from symgap.symbolic.streams.poisson import Poisson
    from symgap.symbolic.symbols import Delta, q
        >>> merged(2 * exp(-q * u) * exp(q * (u - Delta)) * exp(-s * Delta))
        2*exp(-Delta*(q + s))
    """
    factors = Mul.make_args(product)
    exponent = Add(*(factor.exp for factor in factors if isinstance(factor, exp)))
    others = (factor for factor in factors if not isinstance(factor, exp))
    return Mul(*others) * exp(factor_terms(expand(exponent)))


class Attempts:
    """One profile's attempts, with the transform's variable at `rate`.

    An attempt with lag y fails with the transform passing·(exp(−rate·y) − exp(qy)·clear).
    """

    def __init__(self, work: Workspace, setting: Setting, driver: Driver, rate: Expr) -> None:
        self._work, self._q, self._driver = work, setting.model.q, driver
        self._number = setting.number(driver)
        self._rate, self._is_plain = rate, rate == 0
        terms = by_exponent(attempt.queued_attempt(Poisson(self._q), y, u - y)[1], y)
        self.passing = work.name(terms[-s].xreplace({s: rate}), Label("phi"))
        # Dividing by 1 + s/q gives each moment from the one below it, where a product would need them all.
        self._divisor = expand(1 / terms[-s])
        self._clear = merged(-terms[self._q] / terms[-s]).xreplace({s: rate})
        self._later = range(2, len(driver.gaps) + 1)
        self._failures = [self.failed(i, 1 - self.clear(i)) for i in self._later]

    def failed(self, number: int, difference: Expr) -> Expr:
        """The transform of a failed attempt, from what `passing` multiplies."""
        if self._rate != s:
            return self.passing * difference
        meaning = f"E[duration^{{}}; failure] for attempt {number} of profile {self._number}"
        moments = Label(f"f_{number}_{self._number}", meaning)
        return self._work.name(difference / self._divisor, Label("f", moments=moments))

    def clear_for(self, gap: Expr) -> Expr:
        value = self._clear.xreplace({u: gap})
        return merged(value) if self._is_plain else value

    def clear(self, number: int) -> Expr:
        """The mean of `clear_for` over the gaps of an attempt. At rate 0, its chance with no lag."""
        meaning = f"chance of attempt {number} of profile {self._number}, with no lag"
        label = Label(f"theta_{number}_{self._number}", meaning) if self._is_plain else Label("c")
        return self._work.name(
            Add(*(p * self.clear_for(gap) for gap, p in self._driver.choices(number))), label
        )

    def accepted(self, number: int, weight: Weight) -> Expr:
        """E[weight; the attempt succeeds], for an attempt that starts with no lag."""
        driver = self._driver
        terms = (
            p * merged(Poisson(self._q).clear(gap) * weight(gap - driver.merging_time))
            for gap, p in driver.choices(number)
        )
        return self._work.name(Add(*terms), Label("c"))

    def retried(self, weight: Weight, *, is_mass: bool = False) -> Expr:
        """E[weight · exp(−rate · time)], over the time from a failed first attempt to an accepted gap.

        `is_mass` says that at s = 0 this is the chance to merge at all, which is 1.
        """
        terms = [self.accepted(i, weight) for i in self._later]
        if len(set(terms)) == 1 and not is_mass:
            return terms[0] * self.count()
        label = Label("R", at_zero=S.One if is_mass else None)
        total = self._fold(terms, label)
        if is_mass and weight(y) == 1:
            meaning = f"moment {{}} of the time that profile {self._number} spends on later failures"
            label = replace(label, moments=Label(f"r_{self._number}", meaning))
        return self._work.name(total, label)

    def count(self) -> Expr:
        """At rate 0, the mean number of attempts after a failed first one."""
        meaning = f"mean number of retries of profile {self._number}, once its first attempt has failed"
        label = Label(f"n_{self._number}", meaning) if self._is_plain else Label("R")
        return self._work.name(self._fold([S.One] * len(self._later), Label("R")), label)

    def _fold(self, terms: list[Expr], label: Label) -> Expr:
        total = terms[-1] * attempt.repeated(self._failures[-1])
        for term, failure in zip(terms[-2::-1], self._failures[-2::-1], strict=True):
            total = term + failure * self._work.name(total, label)
        return total
