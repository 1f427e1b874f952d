"""The value of a general formula for a scenario, to any digits."""

from collections.abc import Callable
from fractions import Fraction
from math import ceil, log10
from typing import Any

from flint import acb, acb_mat, arb, arb_mat, fmpq
from sympy import Expr, Symbol, lambdify

from symgap import limits, progress
from symgap.errors import LimitError, PrecisionError, UnstableQueueError
from symgap.formulas.evaluation import round_confirmed
from symgap.formulas.general import runtime
from symgap.formulas.general.code import DefinitionPrinter, results
from symgap.formulas.general.derivation import Derivation
from symgap.numeric.arithmetic import ARITHMETICS
from symgap.numeric.balls import working_precision
from symgap.scenario import SECONDS_PER_HOUR, Platoon, Profile, Scenario
from symgap.traffic.forecast import Forecast
from symgap.traffic.outcomes import Outcomes, critical_gap
from symgap.traffic.reuse import limited_reuse

# Digits beyond those asked for, at first and when the value is that close to a tie in its last digit.
_SPARE_DIGITS = (4, 30)


class _ArbCalculator(runtime.Calculator):
    """A `runtime.Calculator` in Arb, which is ten times faster than mpmath."""

    def __init__(self, accuracy: int) -> None:
        self.accuracy = accuracy

    def number(self, exact: Any) -> Any:
        return arb(fmpq(exact.numerator, exact.denominator))

    def exp_of_number(self, x: Any) -> Any:
        return arb(x).exp() if isinstance(x, int) else x.exp()

    def sqrt(self, x: Any) -> Any:
        return x.sqrt()

    def exp_of_rows(self, rows: list[list[Any]]) -> Any:
        return _dense(rows).exp().tolist()

    def inverse_of_rows(self, rows: list[list[Any]]) -> Any:
        return _dense(rows).inv().tolist()

    def key(self, x: Any) -> Any:
        if not x.is_finite():
            raise ZeroDivisionError
        return x.real.mid().man_exp(), x.imag.mid().man_exp()

    def kept(self, value: Any) -> Any:
        # A power of a matrix of balls widens much faster than its error grows.
        is_square = isinstance(value, runtime.SparseMatrix) and value.height == value.width
        return (
            value.map(lambda x: x if isinstance(x, int) or not x.is_finite() else x.mid())
            if is_square
            else value
        )


def _dense(rows: list[list[Any]]) -> Any:
    return (acb_mat if any(isinstance(x, acb) for line in rows for x in line) else arb_mat)(rows)


def scenario_inputs(scenario: Scenario, accuracy: int) -> dict[str, Any]:
    """The scenario as exact arrays. Endless impatience and geometric platoons are cut at this accuracy."""
    q, stream = scenario.major_flow / SECONDS_PER_HOUR, scenario.major_stream
    profiles = [profile for profile in scenario.profiles if profile.share]
    attempts = range(_attempts(scenario, accuracy))
    gaps = range(max(len(profile.critical_gaps[0]) for profile in profiles))

    def table(entry: Callable[[Profile, int, int], Fraction]) -> list[list[list[Fraction]]]:
        last = (scenario.attempts or len(attempts)) - 1
        return [[[entry(profile, min(i, last), k) for profile in profiles] for k in gaps] for i in attempts]

    silent, arriving = stream.generators.at(stream.rate_at(q))
    inputs = {
        "q": q,
        "t_m": stream.minimum_headway,
        "phi": stream.free_share_at(q),
        "D0": [*map(list, silent)],
        "D1": [*map(list, arriving)],
        "p": [profile.share for profile in profiles],
        "Delta": [profile.merging_time for profile in profiles],
        # A profile with fewer gaps is filled up with gaps of probability 0.
        "u": table(lambda x, i, k: critical_gap(x, i, min(k, len(x.critical_gaps[0]) - 1))),
        "pgap": table(lambda x, i, k: sum(x.probabilities_at(i + 1)[k : k + 1], Fraction(0))),
        "b": _sizes(scenario.platoon, accuracy),
    }
    if scenario.minor_flow is not None:
        inputs["lam"] = scenario.minor_flow / SECONDS_PER_HOUR / scenario.platoon.mean
    return inputs


def _attempts(scenario: Scenario, accuracy: int) -> int:
    """The attempt whose gaps can repeat for ever with an error below 10^−accuracy, by the solver's rule."""
    outcomes, arithmetic = Outcomes(scenario, limited_reuse), ARITHMETICS["flint"](accuracy, 0)
    forecast = Forecast([outcomes], [scenario.major_flow / SECONDS_PER_HOUR])
    return max(forecast.attempts(r, arithmetic) for r in outcomes.profiles)


def _sizes(platoon: Platoon, accuracy: int) -> list[Fraction]:
    """P(B = j) for j = 1, 2, …, J. The last entry of a geometric law has the whole tail."""
    if (mean := platoon.geometric_mean) is None:
        law = dict(zip(platoon.sizes, platoon.probabilities, strict=True))
        return [law.get(size, Fraction(0)) for size in range(1, max(law) + 1)]
    more = 1 - 1 / mean
    count = ceil(accuracy / -log10(more)) if more else 0
    if count > limits.ATTEMPTS:
        raise LimitError(f"the sum over the platoon needs more than {limits.ATTEMPTS:,} terms: use solve")
    return [*(more**size / mean for size in range(count)), more**count]


class GeneralEvaluator:
    """The definitions of a general formula as Python functions, for exact inputs at any accuracy."""

    def __init__(self, derivation: Derivation, inputs: Callable[[int], dict[str, Any]], order: int) -> None:
        self._inputs, self._order, printer = inputs, order, DefinitionPrinter(derivation)

        def compiled(arguments: tuple[Symbol, ...], formula: Expr) -> Any:
            # The names are bound later, since the definitions call each other.
            return lambdify([*map(str, arguments)], formula, [{}], printer, docstring_limit=0)

        self._functions = {x.name: compiled(x.term.arguments, x.as_recurrence()) for x in derivation.parts}
        self._results = {name: compiled((), result) for name, result in results(derivation).items()}

    def rounded(self, digits: int) -> Expr:
        """The value, as a sympy number with so many digits."""
        if "saturation" in self._results and not self._confirmed("saturation", 2, lambda rho: 1 - rho) > 0:
            raise UnstableQueueError("the saturation is not below 1, so the queue has no steady state")
        for spare in _SPARE_DIGITS:
            value = self._confirmed("value", digits + spare)
            if (
                number := round_confirmed(value, digits, spare, is_tie=spare == _SPARE_DIGITS[-1])
            ) is not None:
                break
        return number

    def _confirmed(self, name: str, digits: int, then: Callable[[Any], Any] = lambda x: x) -> Any:
        def value_at(accuracy: int) -> Any:
            progress.report(f"Evaluating the general formula to {accuracy} digits", 0, 1)
            inputs, calc = (
                runtime.off_singularities(self._inputs(accuracy), accuracy),
                _ArbCalculator(accuracy),
            )
            with working_precision((4 * accuracy + runtime.lost_digits(inputs, self._order)) * 10 // 3):
                names = calc.read(inputs) | {"calc": calc}
                names |= {x: calc.remembered(function) for x, function in self._functions.items()}
                for function in (*self._functions.values(), *self._results.values()):
                    function.__globals__.update(names)
                return arb(then(self._results[name]()))

        try:
            with working_precision(4 * digits + 100):
                return runtime.confirmed(value_at, digits)
        except PrecisionError:
            raise
        except ArithmeticError as error:
            raise PrecisionError(f"{error} for the general formula: ask for fewer, or use solve") from None
