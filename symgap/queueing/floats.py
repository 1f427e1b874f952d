"""Results as plain floats, for NumPy, pandas and plots."""

from collections.abc import Mapping
from dataclasses import is_dataclass, replace
from typing import Any

import numpy as np
from sympy import Expr

from symgap.numeric.decimals import as_float


class AsFloats:
    """A solution or a distribution, seen so that each number is a float, and each list of them an array."""

    def __init__(self, results: object) -> None:
        self._results = results

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return _plain(getattr(self._results, name))

    def as_floats(self) -> "AsFloats":
        return self

    def __dir__(self) -> list[str]:
        return [name for name in dir(self._results) if not name.startswith("_")]

    def __str__(self) -> str:
        return str(self._results)

    def __repr__(self) -> str:
        return repr(self._results)


def _plain(value: Any) -> Any:
    if isinstance(value, Expr):
        return as_float(value) if value.is_real else complex(*map(as_float, value.as_real_imag()))
    if hasattr(value, "as_floats"):
        return value.as_floats()
    if type(value) in (list, tuple):
        return np.array([_plain(entry) for entry in value])
    if isinstance(value, tuple) and all(map(is_dataclass, value)):  # The rows of a table.
        return tuple(replace(row, **{name: _plain(x) for name, x in vars(row).items()}) for row in value)
    if isinstance(value, Mapping):
        return value
    return (lambda *given, **named: _plain(value(*given, **named))) if callable(value) else value
