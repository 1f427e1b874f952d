"""From the tokens of one display to its statements, each a chain of sides with relations between them.

1. Drop what is only layout, and give each sign one spelling.
2. Cut at the punctuation and the words that stand outside all brackets. The end of a row or a column cuts
   too, if a whole equation stands on each side of it. Otherwise the next row goes on with the formula.
3. Make a statement of each case of a `cases`.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby, takewhile
from typing import NamedTuple

from symgap.notation.reading.document import Token, Tokens, joined, unreadable


class Sign(NamedTuple):
    """A token of the grammar. Its `kind` is one of the grammar's terminals, or tells where to cut."""

    kind: str
    text: str
    line: int


def _each(kind: str, spellings: str) -> dict[str, tuple[str, str]]:
    """The signs of one kind. Each is given as its spellings, of which the first is kept."""
    return {
        x: (kind, group.split()[0].lstrip("\\")) for group in spellings.split(" / ") for x in group.split()
    }


FUNCTIONS = ("exp", "max", "min", "log", "ln", "sinh", "cosh", "tanh", "coth")
_GREEK = (
    r"\alpha α / \beta β / \gamma γ / \delta δ / \epsilon \varepsilon ε / \zeta / \eta η / \iota / "
    r"\theta \vartheta θ / \kappa κ / \lambda λ / \mu μ / \nu ν / \xi ξ / \pi π / \rho \varrho ρ / "
    r"\sigma σ / \tau τ / \phi \varphi φ ϕ / \chi χ / \psi ψ / \omega ω / \Gamma / \Delta \varDelta Δ / "
    r"\Theta / \Lambda / \Xi / \Pi / \Sigma / \Phi / \Psi / \Omega"
)
GREEK = {name for _, name in _each("LETTER", _GREEK).values()}
_SIGNS = (
    {f"\\{name}": ("LETTER", name) for name in FUNCTIONS}
    | _each("LETTER", rf"{_GREEK} / l \ell / \infty ∞ / \dots \ldots \cdots \vdots \dotsc …")
    | _each("LETTER", r"E \E / Pr \Pr \P")
    | _each("RELATION", r"= / := \coloneqq \triangleq \equiv ≔")
    | _each("RELATION", r"< / > / <= \le \leq \leqslant ≤ / >= \ge \geq \geqslant ≥")
    | _each("RELATION", r"!= \ne \neq ≠ / \in ∈ / \to \rightarrow → / \approx \simeq \sim ≈")
    | _each("SIGN", "+ / - −")
    | _each("TIMES", r"* \ast \star \cdot \times · × ⋅")
    | _each("BIG", r"\sum / \prod / \int / \lim")
    | _each("OPEN", r"( / [ \lbrack / \{ \lbrace")
    | _each("CLOSE", r") / ] \rbrack / \} \rbrace")
    | _each("BAR", r"| \vert \mid \lvert \rvert")
    | _each("BREAK", r"\row \\ \cr / & / \quad \qquad")
    | _each("STOP", r". ; \forall")
    | {"/": ("SLASH", "/"), ",": ("COMMA", ",")}
)
_ACCENTS = _each("ACCENT", r"\hat \widehat / \check \widecheck / \bar \overline / \tilde \widetilde")
_LAYOUT = re.compile(
    r"[ ~]|\\([ ,:;!>\n]|[Bb]igg?[lrm]?|middle|(no)?limits|(display|text|script)style|nonumber|notag|"
    r"allowbreak|displaybreak|(thin|med|thick|en|negthin)space|qedhere|hfill|strut|mathstrut|relax|"
    r"(begin|end)\{(aligned|split|gathered|multlined)\})"
)


def _commands(names: str) -> tuple[str, ...]:
    return tuple(f"\\{name}" for name in names.split())


_HIDDEN = _commands("label tag hspace vspace phantom hphantom vphantom color")
_TRANSPARENT = _commands("lefteqn smash mathop ensuremath boxed mathclap shoveleft shoveright")
_UPRIGHT = _commands("mathrm operatorname mathit mathsf text textrm textit textup mbox hbox intertext")
_FONTS = {
    r"\mathbb": "",
    r"\mathbbm": "",
    r"\mathds": "",
    r"\mathbf": "bold",
    r"\boldsymbol": "bold",
    r"\mathcal": "cal",
}
_CONNECTIVES = {
    "and",
    "where",
    "with",
    "for",
    "all",
    "any",
    "each",
    "every",
    "if",
    "when",
    "otherwise",
    "else",
}
_OPERATORS = ("RELATION", "SIGN", "TIMES", "SLASH")


def signs_of(tokens: Iterable[Token], *, in_script: bool = False) -> list[Sign]:
    """Step 1. The argument of a command or a script always gets braces."""
    waiting, signs = Tokens(tokens), list[Sign]()

    def group(inside: list[Sign], line: int) -> list[Sign]:
        return [Sign("BEGIN", "{", line), *inside, Sign("END", "}", line)]

    def argument(line: int, *, is_script: bool = in_script) -> list[Sign]:
        taken = waiting.argument()
        # As in x_\mathrm{a}, a command takes its own argument along.
        if len(taken) == 1 and taken[0].text in (*_UPRIGHT, *_FONTS, *_ACCENTS):
            taken += [Token("{", line), *waiting.argument(), Token("}", line)]
        return group(signs_of(taken, in_script=is_script), line)

    while waiting.waiting:
        text, line, _ = waiting.waiting.pop()
        if text.isascii() and text.isdigit():
            after_digit = bool(signs) and signs[-1].kind == "NUMBER"
            signs.append(Sign("NUMBER", signs.pop().text + text if after_digit else text, line))
        elif text == "." and waiting.waiting and waiting.waiting[-1].text.isdigit():
            signs.append(
                Sign(
                    "NUMBER", (signs.pop().text if signs and signs[-1].kind == "NUMBER" else "0") + ".", line
                )
            )
        elif (text == ":" and waiting.skip("=")) or (text == r"\not" and waiting.skip("=")):
            signs.append(Sign("RELATION", ":=" if text == ":" else "!=", line))
        elif text == ";" and in_script:
            signs.append(Sign("COMMA", ",", line))
        elif text in _SIGNS or (text.isascii() and text.isalpha()):
            signs.append(Sign(*_SIGNS.get(text, ("LETTER", text)), line))
            for opening in "*[" if text == "\\\\" else ():
                # They belong to the end of the row only if no space comes between.
                if waiting.waiting and waiting.waiting[-1].text == opening:
                    _ = waiting.skip("*") or waiting.option()
        elif text == "{":
            signs += group(signs_of(waiting.until("}"), in_script=in_script), line)
        elif text in "^_":
            signs += [Sign("ABOVE" if text == "^" else "BELOW", text, line), *argument(line, is_script=True)]
        elif text in (r"\frac", r"\dfrac", r"\tfrac", r"\cfrac"):
            signs += [Sign("FRACTION", text, line), *argument(line), *argument(line)]
        elif text in _ACCENTS or (text == r"\sqrt" and waiting.peek() != "["):
            signs += [Sign(*_ACCENTS.get(text, ("ROOT", text)), line), *argument(line)]
        elif text in _FONTS:
            name = joined(waiting.argument())
            name = {"E": "E", "P": "Pr", "1": "1", "I": "1"}.get(name) or _FONTS[text] + name.lstrip("\\")
            signs.append(Sign("LETTER" if name.isascii() and name.isalnum() else "UNKNOWN", name, line))
        elif text in (*_UPRIGHT, r"\rm", r"\it"):
            waiting.skip("*")
            signs += _words(
                waiting.argument() if text in _UPRIGHT else waiting.until("}", "^", "_"),
                line,
                in_script=in_script,
            )
        elif text == r"\substack":
            rows = [x for x in signs_of(waiting.argument(), in_script=True) if x.text != "&"]
            for is_between, row in groupby(rows, lambda x: x.kind in ("BREAK", "COMMA")):
                signs += [Sign("COMMA", ",", line)] if is_between else row
            del signs[len(signs) - (bool(rows) and signs[-1].kind == "COMMA") :]
        elif text in (r"\left", r"\right"):
            waiting.skip(".")
        elif text in _HIDDEN:
            waiting.skip("*")
            waiting.argument()
        elif text in _TRANSPARENT:
            waiting.waiting += reversed(waiting.argument())
        elif not _LAYOUT.fullmatch(text):
            kind = {r"\begin{cases}": "CASES", r"\end{cases}": "LAST_CASE"}.get(
                text.replace("dcases", "cases"), "UNKNOWN"
            )
            signs.append(Sign(kind, text, line))
    return signs


def _words(tokens: list[Token], line: int, *, in_script: bool) -> list[Sign]:
    """Upright text: the name of a function, a letter, a mark in a script, or words between two statements."""
    text = joined(x for x in tokens if not _LAYOUT.fullmatch(x.text))
    if re.fullmatch("[a-zA-Z]+", text) and (in_script or text in (*FUNCTIONS, "Pr") or len(text) == 1):
        return [Sign("LETTER", "Pr" if text == "P" else text, line)]
    signs, waiting = [], Tokens(tokens)
    while waiting.waiting:
        words = set(
            re.findall(
                r"[^\s,.;:~]+",
                joined(
                    x._replace(text=" ") if _LAYOUT.fullmatch(x.text) else x for x in waiting.until("$")
                ).lower(),
            )
        )
        signs += [Sign("STOP" if words <= _CONNECTIVES else "WORDS", " ".join(sorted(words)), line)] * bool(
            text
        )
        signs += signs_of(waiting.until("$"))
    return signs


@dataclass
class Statement:
    """A chain of sides, such as a = b ≤ c. One with a single side states nothing."""

    sides: list[list[Sign]]
    relations: list[Sign]
    conditions: list["Statement"] = field(default_factory=list)
    """What its own case of a `cases` asks."""

    @staticmethod
    def of(signs: list[Sign]) -> "Statement":
        """Cut at the relations that stand outside all brackets."""
        statement = Statement([[]], [])
        for sign, depth in _depths(signs):
            if sign.kind == "RELATION" and not depth:
                statement.relations.append(sign)
                statement.sides.append([])
            else:
                statement.sides[-1].append(sign)
        return statement

    @property
    def line(self) -> int:
        """The line on which it starts."""
        return [*self.sides[0], *self.relations][0].line


def _depths(signs: Iterable[Sign]) -> Iterator[tuple[Sign, int]]:
    """Each sign, with the number of brackets round it."""
    depth = 0
    for sign in signs:
        depth -= sign.kind in ("CLOSE", "END", "LAST_CASE") or sign.text.startswith(r"\end")
        yield sign, depth
        depth += sign.kind in ("OPEN", "BEGIN", "CASES") or (
            sign.kind == "UNKNOWN" and sign.text.startswith(r"\begin")
        )


def statements_of(signs: list[Sign]) -> list[Statement]:
    """Steps 2 and 3. Words that are more than "where" or "for" are a statement too, with no relation."""
    pieces: list[list[Sign]] = [[]]
    marked, has_relation = [*_depths(signs)], False
    for place, (sign, depth) in enumerate(marked):
        piece = pieces[-1]
        if not depth and sign.kind in ("COMMA", "STOP", "WORDS"):
            # A row that goes on with a relation or a sign was not ended by the comma before it.
            following = next((x for x, _ in marked[place + 1 : place + 9] if x.kind != "BREAK"), sign)
            if sign.kind != "COMMA" or following.kind != "RELATION":
                pieces, has_relation = [*pieces, *[[sign]] * (sign.kind == "WORDS"), []], False
        elif not depth and sign.kind == "BREAK":
            if has_relation and piece[-1].kind not in _OPERATORS and _starts_an_equation(marked, place + 1):
                pieces, has_relation = [*pieces, []], False
        else:
            is_repeated = (
                piece
                and piece[-1][:2] == sign[:2]
                and sign.kind in _OPERATORS
                and marked[place - 1][0].kind == "BREAK"
            )
            if is_repeated and sign.text == "-":
                raise unreadable(
                    sign.line, "a minus ends one row and starts the next, which may be one sign or two"
                )
            piece += [sign] * (not is_repeated)
            has_relation |= sign.kind == "RELATION" and not depth
    return [
        statement for piece in pieces if piece for statement in _by_case(Statement.of(_unbracketed(piece)))
    ]


def _starts_an_equation(marked: list[tuple[Sign, int]], start: int) -> bool:
    """Whether the rest of the row has a relation, if only in brackets, and starts with no operator."""
    following = (marked[place] for place in range(start, len(marked)))
    row = takewhile(
        lambda x: x[1] > 0 or (x[0].text != "row" and x[0].kind not in ("COMMA", "STOP")), following
    )
    signs = _unbracketed([sign for sign, _ in row if sign.kind != "BREAK"])
    return bool(signs) and signs[0].kind not in _OPERATORS and bool(Statement.of(signs).relations)


def _unbracketed(signs: list[Sign]) -> list[Sign]:
    """A relation in brackets of its own, as (j ≥ 2) is, without those."""
    is_whole = len(signs) > 2 and signs[0].text == "(" and all(depth for _, depth in [*_depths(signs)][1:-1])
    return signs[1:-1] if is_whole and Statement.of(signs[1:-1]).relations else signs


def _by_case(statement: Statement) -> Iterator[Statement]:
    *others, last = statement.sides
    if not (
        others
        and len(last) > 2
        and last[0].kind == "CASES"
        and all(depth for _, depth in [*_depths(last)][1:-1])
    ):
        yield statement
        return
    rows: list[list[list[Sign]]] = [[[]]]
    for sign, depth in _depths(last[1:-1]):
        if sign.text == "row" and not depth:
            rows.append([[]])
        elif sign.text == "&" and not depth:
            rows[-1].append([])
        else:
            rows[-1][-1].append(sign)
    for value, *condition in rows:
        if value := [x for x, depth in _depths(value) if depth or x.kind not in ("COMMA", "STOP")]:
            yield Statement(
                [*others, value], statement.relations, statements_of([x for cell in condition for x in cell])
            )
