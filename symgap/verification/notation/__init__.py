"""The paper's notation: its letters, and how a formula in them is printed and evaluated.

Each name in `letters` can be imported from here too.
"""

from typing import Any

from symgap.verification.notation import letters

__all__ = letters.__all__


def __getattr__(name: str) -> Any:
    return getattr(letters, name)
