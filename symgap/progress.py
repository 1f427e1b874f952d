"""Progress of long work. The library reports; only a caller that listens shows anything."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Listener = Callable[[str, int, int], None]
"""Called with what is being done, the steps finished and the steps in all."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send this thread's progress to the listener, or nowhere."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(label: str, done: int, total: int) -> None:
    """Tell the listener, if there is one, that `done` of the `total` steps of some work are finished."""
    if listener := _listener.get():
        listener(label, done, total)


def track(items: Collection[Item], label: str) -> Iterator[Item]:
    """Yield the items, and report each one as a step of the work called `label`."""
    for done, item in enumerate(items):
        report(label, done, len(items))
        yield item
    report(label, len(items), len(items))
