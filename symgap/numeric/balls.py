"""Access to Arb, whose *balls* are intervals that are certain to hold the exact value.

python-flint keeps one precision for the whole process. All of symgap's use of it therefore goes
through `working_precision`, so that threads do not disturb each other and callers keep their setting.

The same lock guards the levels of every `Refinement`, and the package has no other. Work in Arb asks for
levels, and work on a level of any arithmetic may enter Arb, so two locks would be taken in both orders.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock  # noqa: TID251

from flint import ctx

LOCK = RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Keep other threads of symgap out of Arb, and work to so many bits until the block ends.

    >>> from flint import arb
    >>> with working_precision(100):
    ...     (arb(1) / 3).rad() < 1e-30
    True
    """
    with LOCK:
        callers, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = callers
