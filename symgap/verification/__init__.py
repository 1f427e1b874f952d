"""The paper's claims as printed, each checked against something independent of it.

>>> from symgap.verification import CATALOGUE
>>> [claim.id for claim in CATALOGUE if claim.source == "(4.9)"]
['lemma-2-later-attempts']
"""

from importlib import import_module
from typing import TYPE_CHECKING

from symgap.verification.verdict import Verdict

# Imported on first use, so that `Verdict` does not wait for the catalogue to be built.
_HOMES = {
    "CATALOGUE": "catalogue",
    "Claim": "claim",
    "Finding": "report",
    "Report": "report",
    "SideBySide": "side_by_side",
    "verify": "report",
    "verify_file": "equations",
}

__all__ = ["CATALOGUE", "Claim", "Finding", "Report", "SideBySide", "Verdict", "verify", "verify_file"]

if TYPE_CHECKING:
    from symgap.verification.catalogue import CATALOGUE
    from symgap.verification.claim import Claim
    from symgap.verification.equations import verify_file
    from symgap.verification.report import Finding, Report, verify
    from symgap.verification.side_by_side import SideBySide
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
