"""Formulas and reference digits for the gap acceptance model of Abhishek, Boon and Mandjes."""

from importlib import import_module
from typing import TYPE_CHECKING

from symgap.errors import (
    InputError,
    LimitError,
    PrecisionError,
    ScenarioWarning,
    SymgapError,
    UnstableQueueError,
)

__version__ = "1.2.0"

# Imported on first use, so that `symgap --help` does not wait for sympy.
_HOMES = {
    "GapLaw": "scenario",
    "MajorStream": "scenario",
    "Platoon": "scenario",
    "Profile": "scenario",
    "Scenario": "scenario",
    "load": "scenario",
    "solve": "analysis",
    "sensitivity": "analysis",
    "largest_minor_flow": "analysis",
    "simulate": "simulation",
    "verify": "verification",
    "verify_file": "verification",
    "check": "formulas",
    "derive": "formulas",
    "compare": "studies.compare",
    "sweep": "studies.sweep",
    "fit": "fitting",
    "Solution": "analysis.solution",
    "Simulation": "simulation.result",
    "Check": "formulas.checking.problem",
    "Formula": "formulas.formula",
    "GeneralFormula": "formulas.general_formula",
    "Comparison": "studies.compare.result",
    "Sweep": "studies.sweep.result",
}
_MODULES = ("plots", "queueing", "symbolic", "verification")

__all__ = [
    "Check",
    "Comparison",
    "Formula",
    "GapLaw",
    "GeneralFormula",
    "InputError",
    "LimitError",
    "MajorStream",
    "Platoon",
    "PrecisionError",
    "Profile",
    "Scenario",
    "ScenarioWarning",
    "Simulation",
    "Solution",
    "Sweep",
    "SymgapError",
    "UnstableQueueError",
    "check",
    "compare",
    "derive",
    "fit",
    "largest_minor_flow",
    "load",
    "sensitivity",
    "simulate",
    "solve",
    "sweep",
    "verify",
    "verify_file",
]

if TYPE_CHECKING:
    from symgap import plots as plots
    from symgap import queueing as queueing
    from symgap import symbolic as symbolic
    from symgap import verification as verification
    from symgap.analysis import largest_minor_flow, sensitivity, solve
    from symgap.analysis.solution import Solution
    from symgap.fitting import fit
    from symgap.formulas import check, derive
    from symgap.formulas.checking.problem import Check
    from symgap.formulas.formula import Formula
    from symgap.formulas.general_formula import GeneralFormula
    from symgap.scenario import GapLaw, MajorStream, Platoon, Profile, Scenario, load
    from symgap.simulation import simulate
    from symgap.simulation.result import Simulation
    from symgap.studies.compare import compare
    from symgap.studies.compare.result import Comparison
    from symgap.studies.sweep import sweep
    from symgap.studies.sweep.result import Sweep
    from symgap.verification import verify, verify_file
else:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return import_module(f"symgap.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'symgap' has no attribute {name!r}")
        return getattr(import_module(f"symgap.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, *_MODULES, "__version__"]
