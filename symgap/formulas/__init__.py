"""Closed forms of the model's quantities, and checks of other people's."""

from symgap.formulas.checking.verdicts import Check, check
from symgap.formulas.deriving import derive
from symgap.formulas.formula import Formula
from symgap.formulas.general.formula import GeneralFormula

__all__ = ["Check", "Formula", "GeneralFormula", "check", "derive"]
