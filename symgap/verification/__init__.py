"""The paper's claims as printed, each checked against something independent of it."""

from symgap.verification.verdict import Verdict

__all__ = ["Verdict"]
