"""Closed forms of the model's quantities, and checks of other people's.

target, setting, bunching   what is asked for, and on which model
laws                        a law of the gap as a list
deriving, derivation/       the one derivation
formula, general_formula    its two kinds of result, with `values` and `last_attempt`
export/                     text, LaTeX, Python and C
checking/                   a user's formula against the model's
"""

from symgap.formulas.checking.problem import Check
from symgap.formulas.checking.verdicts import check
from symgap.formulas.deriving import derive
from symgap.formulas.formula import Formula
from symgap.formulas.general_formula import GeneralFormula

__all__ = ["Check", "Formula", "GeneralFormula", "check", "derive"]
