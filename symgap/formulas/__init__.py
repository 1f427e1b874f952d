"""Closed forms of the model's quantities, and checks of other people's."""

from symgap.formulas.checking.verdicts import Check, check
from symgap.formulas.derivation.routes import derive
from symgap.formulas.formula import Formula

__all__ = ["Check", "Formula", "check", "derive"]
