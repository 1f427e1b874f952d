"""The paper's letters, for writing a claim of your own.

Each name in `letters` can be imported from here too.
"""

from typing import Any

from symgap.verification.notation import letters

__all__ = letters.__all__


def __getattr__(name: str) -> Any:
    return getattr(letters, name)
