"""A simulator's results, judged by their standard errors."""

import math
from dataclasses import dataclass, field
from typing import Any

from symgap.lazy import cached_property
from symgap.studies.compare.result import ComparedValue, Comparison

_MOST_NAMED = 20


@dataclass(frozen=True)
class NoisyComparison(Comparison):
    """A noisy comparison passes or fails as a whole, at a level of confidence 1 − α.

    It is Simes' test. Each of the m values has a two-sided p-value from its z-score, and the table fails
    if, for some k, the k-th smallest is at most kα/m. The values up to the largest such k are named.

    The file does not tell how its values are correlated, and those of one run are so strongly. Simes' test
    fails a right table with probability α both if they are independent and if they all move as one, and
    somewhat less often in between. Bonferroni's bound, which is k = 1 alone, would drop to α/m.
    """

    confidence: float = field(kw_only=True)

    @cached_property
    def _least_failing(self) -> float:
        """The size of z-score from which a value fails. A value that has none fails, and is not counted."""
        sizes = sorted((x.z_beyond_rounding for x in self.values if x.z_score is not None), reverse=True)
        risk = 1 - self.confidence
        failing = (z for k, z in enumerate(sizes, 1) if math.erfc(z / math.sqrt(2)) <= k * risk / len(sizes))
        return min(failing, default=math.inf)

    def _fails(self, value: ComparedValue) -> bool:
        return value.z_beyond_rounding >= self._least_failing

    def _badness(self, value: ComparedValue) -> float:
        return value.z_beyond_rounding

    @property
    def failures(self) -> list[ComparedValue]:
        """The values that fail, with the worst first."""
        return sorted(filter(self._fails, self.values), key=self._badness, reverse=True)

    @property
    def passed(self) -> bool:
        """Whether noise can explain the differences."""
        return not self.failures

    def to_dict(self) -> dict[str, Any]:
        failures = [self._entry(value) for value in self.failures]
        return {
            "passed": self.passed,
            "confidence": self.confidence,
            "failures": failures,
        } | super().to_dict()

    def _entry(self, value: ComparedValue) -> dict[str, Any]:
        return super()._entry(value) | {
            "standard_error": value.standard_error and str(value.standard_error).lower(),
            "z_score": None if value.z_score is None else f"{value.z_score:.6g}",
            "passed": not self._fails(value),
        }

    def _judgement(self, value: ComparedValue) -> dict[str, str]:
        return {
            "standard error": str(value.standard_error or "").lower(),
            "reference": self._reference_text(value),
            "z-score": _z_text(value),
            "verdict": value.note or ("fails" if self._fails(value) else "passes"),
        }

    def _summary(self) -> list[str]:
        lines, failures = list(self._caveats()), self.failures
        if self.approximate:
            lines.append("To check a simulator of the real road, use --set model.reuse=full.")
        if rounded := sum(abs(x.z_score or 0) > x.z_beyond_rounding + 1 for x in self.values):
            lines.append(
                f"In {rounded:,} of the values, more than one standard error is put down to rounding. "
                "More digits would make the test sharper."
            )
        for value in failures[:_MOST_NAMED] or [self.worst]:
            how = value.note or f"z-score {_z_text(value)}"
            lines.append(f"{'Fails' if failures else 'Worst'}: {self._place(value)}: {how}.")
        level, total = f"at {100 * self.confidence:.10g}% confidence", len(self.values)
        if failures:
            return [*lines, f"Failed {level}: noise does not explain {len(failures):,} of {total:,} values."]
        return [*lines, f"Passed {level}: noise can explain every difference."]


def _z_text(value: ComparedValue) -> str:
    z = value.z_score
    return "" if z is None else format(z, "+.2f" if abs(z) < 1e6 else "+.2e")
