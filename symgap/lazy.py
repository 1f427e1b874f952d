"""Values that are kept once computed, without a lock.

Python 3.11's `functools.cached_property` holds one lock for all instances of a class, so two
threads that solve different scenarios could wait for each other for ever.
"""

import sys
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast

Value = TypeVar("Value")

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property  # noqa: TID251
else:

    class cached_property:
        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self._compute, self.__doc__ = compute, compute.__doc__

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self._compute.__name__, self._compute(instance))


__all__ = ["cached_property"]


def by_identity(method: Callable[..., Value]) -> Callable[..., Value]:
    """A method whose result is kept for the very same arguments, which may be arrays."""

    @wraps(method)
    def kept(self: Any, *arguments: Any) -> Value:
        known = vars(self).setdefault(f"_known_{method.__name__}", {})
        if (key := tuple(map(id, arguments))) not in known:
            # Keeping the arguments keeps their ids from being used again.
            known[key] = method(self, *arguments), arguments
        return cast(Value, known[key][0])

    return kept
