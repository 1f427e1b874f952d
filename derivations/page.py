"""What the derivations share: a Markdown page that is only written if every check on it has passed."""

import sys
from pathlib import Path

from sympy import Expr, expand, together

from symgap import check
from symgap.notation.latex import Latex


class Page:
    def __init__(self, script: str, title: str) -> None:
        self._script = Path(script)
        self._blocks = [
            f"# {title}",
            f"Written by `python derivations/{self._script.name}`, which checks each step.",
        ]

    def section(self, title: str) -> None:
        self._blocks.append(f"## {title}")

    def say(self, text: str) -> None:
        self._blocks.append(" ".join(text.split()))

    def show(self, left: str, right: Expr) -> None:
        self.typeset(f"{left} = {Latex().line(right)}")

    def typeset(self, mathematics: str) -> None:
        self._blocks.append(f"```math\n{mathematics}\n```")

    def table(self, lines: list[str]) -> None:
        self._blocks.append("\n".join(lines))

    def formula(self, derived: object) -> None:
        """A result of `derive`, as a notebook would show it."""
        self._blocks.append(derived._repr_markdown_())

    def write(self) -> None:
        """Beside the script, or in the folder that the command line names."""
        folder = Path(sys.argv[1]) if len(sys.argv) > 1 else self._script.parent
        path = folder / f"{self._script.stem}.md"
        path.write_text("\n\n".join(self._blocks) + "\n", encoding="utf-8")
        print(f"All checks passed. Wrote {path}")


def require(holds: object, claim: str) -> None:
    if not holds:
        raise SystemExit(f"Check failed: {claim}")


def require_equal(left: Expr, right: Expr) -> None:
    numerator = together(left - right).as_numer_denom()[0]
    require(expand(numerator) == 0, f"{left} = {right}")


def require_proved(quantity: str, formula: Expr, **request: object) -> None:
    """That the formula is, identically, the one that `symgap derive` gives."""
    result = check(quantity, formula, **request)
    require(result.verdict == "proved", str(result))
