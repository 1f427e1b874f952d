"""The formulas of `symbolic`, lambdified for a stream. They are the only formulas on the solving path.

The kernel never treats one lag at a time. It adds up over many types first, and then applies a formula
to the sums. That is right only if the formulas have the form that `_require_assumed_form` states.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from sympy import Dummy, Expr, Mul, S, Symbol, default_sort_key, exp, expand, together

from symgap.numeric.lambdified import Lambdified
from symgap.numeric.series import Series
from symgap.symbolic import attempt
from symgap.symbolic.streams.poisson import Poisson
from symgap.symbolic.streams.stream import Outlook, Stream
from symgap.symbolic.symbols import Delta, lam, q, s, u, y

# A sum of P(success)·exp(−s·lag) over some gaps, as a number and as a matrix.
_SUMS = {commutes: Symbol("discounted", commutative=commutes) for commutes in (True, False)}


@dataclass(frozen=True)
class MajorRoad:
    """A stream with numbers for its symbols. Each has the axes (sample, list, phase, phase)."""

    stream: Stream
    values: dict[Symbol, Series]

    @property
    def phases(self) -> int:
        """The size of the stream's matrices."""
        return max(int(value.terms.shape[-1]) for value in self.values.values())


Factor = Callable[..., Series]
"""A function of a `MajorRoad`, and of the numbers for the symbols that its formula is declared with."""


def _factor(*symbols: Symbol | None) -> Callable[[Callable[[Stream], Expr]], Factor]:
    """Turns a formula into a `Factor`. None stands for the symbol in `_SUMS`."""

    def decorate(formula: Callable[[Stream], Expr]) -> Factor:
        @cache
        def compiled(stream: Stream, parameters: tuple[Symbol, ...]) -> Lambdified:
            _require_assumed_form()
            arguments = [_sums(stream) if symbol is None else symbol for symbol in symbols]
            return Lambdified([*arguments, *parameters], [S(formula(stream))])

        def factor(road: MajorRoad, *arguments: Series) -> Series:
            (value,) = compiled(road.stream, tuple(road.values))(*arguments, *road.values.values())
            # On an empty road some formulas are constants, which lack the axes of their arguments.
            return value if road.stream.q else sum((0 * x for x in arguments), value)

        return factor

    return decorate


def _sums(stream: Stream) -> Symbol:
    return _SUMS[bool(stream.clear(u).is_commutative)]


@_factor(s, Delta)
def merging(stream: Stream) -> Expr:
    """The transform of a merging time."""
    return attempt.merging(Delta)


@_factor(u)
def clear(stream: Stream) -> Expr:
    """The probability that the road stays clear for a time u after the end of a lag."""
    return attempt.with_lag(stream, S.Zero, u).success


@_factor(s, y, u)
def first_failure(stream: Stream) -> Expr:
    """The failure of a first attempt with the lag y and the shortfall u."""
    return attempt.queued_attempt(stream, y, u)[1]


@_factor(s, u)
def failure_per_success(stream: Stream) -> Expr:
    """The coefficient of P(success) in the failure of any attempt with the gap u."""
    return attempt.failure(stream, Outlook(S.One, S.Zero), u)


@_factor(s)
def failure_per_discount(stream: Stream) -> Expr:
    """The rest of that failure after a lag y, as the coefficient of exp(−sy)."""
    return attempt.failure(stream, Outlook(S.Zero, attempt.with_lag(stream, S.Zero, u).next_vehicle), u)


@_factor(u, lam)
def success_after_idling(stream: Stream) -> Expr:
    """P(success) for a driver who arrives after the lag has run out."""
    return stream.after_idling(u, lam).success


@_factor(s, lam)
def failure_after_idling(stream: Stream) -> Expr:
    """The part of his failure that does not depend on his gap."""
    return attempt.failure(stream, Outlook(S.Zero, stream.after_idling(u, lam).next_vehicle), u)


@_factor(s)
def headway(stream: Stream) -> Expr:
    """The transform of the time from one major vehicle to the next."""
    return stream.after_vehicle(u).next_vehicle


@_factor(u)
def open_time(stream: Stream) -> Expr:
    """The mean time within a headway at which the gap u is still ahead: P(success), integrated from u on."""
    return stream.after_vehicle(u).success * (-_exponent(stream)) ** -1


def _exponent(stream: Stream) -> Expr:
    """The number or matrix a for which `clear` is exp(a·duration)."""
    return stream.clear(u).args[0] / u if stream.q else S.Zero


@_factor(lam)
def idling_of_clear(stream: Stream) -> Expr:
    """The factor that idling brings to `clear`, as a function of the lag."""
    return attempt.idling(-_exponent(stream), lam)


@_factor(s, lam)
def idling_of_discount(stream: Stream) -> Expr:
    """The factor that idling brings to exp(−sy)."""
    return attempt.idling(-s, lam)


@_factor(u)
def retry_success(stream: Stream) -> Expr:
    """P(success) at a later attempt with the gap u."""
    return attempt.retry(stream, u)[0]


def _retry_failure(stream: Stream, sums: Expr) -> Expr:
    outlook = Outlook(sums, stream.after_vehicle(u).next_vehicle)
    return attempt.failure(stream, outlook, u - attempt.lag_left(u, Delta))


@_factor(s, Delta, None)
def retry_failure(stream: Stream) -> Expr:
    """The failure of a later attempt, from the mean of P(success)·exp(−s·lag) over its gaps."""
    return _retry_failure(stream, _sums(stream))


@cache
def of_retry_failure(formula: Callable[[Expr], Expr], *marks: Symbol) -> Factor:
    """A formula of `retry_failure` times the marks, which are further arguments.

    With one phase it is put over one denominator, since 1 − failure cancels.
    """

    def applied(stream: Stream) -> Expr:
        value = formula(Mul(*marks) * _retry_failure(stream, _sums(stream)))
        return 1 / _over_one_denominator(1 / value) if value.is_commutative else value

    return _factor(s, Delta, None, *marks)(applied)


def _over_one_denominator(expression: Expr) -> Expr:
    """`together`, with the exponentials hidden from it: it would move exp(−x) down, where it overflows."""
    hidden = {power: Dummy() for power in sorted(expression.atoms(exp), key=default_sort_key)}
    return together(expression.xreplace(hidden)).xreplace({name: power for power, name in hidden.items()})


@cache
def _require_assumed_form() -> None:
    """Fails if the formulas of an attempt have been changed in a way that the kernel cannot follow."""
    stream, zero = Poisson(q), S.Zero
    success, failure = attempt.queued_attempt(stream, y, u)
    start, lag = attempt.with_lag(stream, zero, u), attempt.lag_left(u, Delta)
    retried, failed = attempt.retry(stream, u)
    identities = {
        "a lag is a clear time less an amount that does not depend on it": lag
        - u
        - attempt.lag_left(0, Delta),
        "a first attempt succeeds if the road stays clear for the shortfall": success - stream.clear(u),
        "a first attempt's failure is linear in P(success) and exp(−s·lag)": failure
        - success * attempt.failure(stream, Outlook(S.One, zero), y + u)
        - exp(-s * y) * attempt.failure(stream, Outlook(zero, start.next_vehicle), zero),
        "a retry's failure is linear in P(success)·exp(−s·lag)": failed
        - _retry_failure(stream, retried * exp(-s * lag)),
        "idling divides exp(−sy) by 1 − s/λ": 1 / attempt.idling(-s, lam) - 1 + s / lam,
    }
    for assumption, difference in identities.items():
        if expand(difference.xreplace({1 / (s + q): _SUMS[True]})) != 0:
            raise NotImplementedError(
                f"the kernel assumes that {assumption}, but symbolic/ no longer says so"
            )
