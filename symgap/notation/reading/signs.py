"""From the tokens of some mathematics to the signs of the grammar.

What is only layout is dropped, and each sign gets one spelling.
"""

import re
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from symgap.notation.reading.document import Token, Tokens, joined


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
INDEX_NAMES = ("i", "j", "k", "l", "m", "r")
PRIME = "′"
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
    | _each("LETTER", r"E \E / Pr \Pr \P / \Re")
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
    | _each("STOP", r". / ; / \forall")
    | {"/": ("SLASH", "/"), ",": ("COMMA", ",")}
)
_ACCENTS = _each("ACCENT", r"\hat \widehat / \check \widecheck / \bar \overline / \tilde \widetilde")
_LAYOUT = re.compile(
    r"[ ~]|\\([ ,:;!>\n]|[Bb]igg?[lrm]?|middle|(no)?limits|(display|text|script)style|nonumber|notag|"
    r"allowbreak|(thin|med|thick|en|negthin)space|qedhere|hfill|strut|mathstrut|relax|"
    r"(begin|end)\{(aligned(at)?|split|gathered|multlined)\})"
)


def _commands(names: str) -> tuple[str, ...]:
    return tuple(f"\\{name}" for name in names.split())


_HIDDEN = _commands("label tag hspace vspace phantom hphantom vphantom color  textcolor")
"""Their first argument is only layout, or a comment."""
_TRANSPARENT = _commands(
    "lefteqn smash mathop ensuremath boxed mathclap shoveleft shoveright mathrel mathpunct"
)
_UPRIGHT = _commands("mathrm operatorname mathit mathsf text textrm textit textup mbox hbox")
_FONTS = dict.fromkeys(_commands("mathbb mathbbm mathds"), "") | {r"\mathcal": "cal"}
_FONTS |= dict.fromkeys(_commands("mathbf boldsymbol bm pmb"), "bold")
_PAUSES = ("BREAK", "COMMA", "STOP", "WORDS")
PREMISES = {"for", "forall", "if", "when", "whenever"}
CONNECTIVES = {*PREMISES, "and", "where", "with", "all", "any", "each", "every"}


def signs_of(tokens: Iterable[Token], *, in_script: bool = False) -> list[Sign]:
    """The signs of these tokens. The argument of a command or a script always gets braces."""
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
            whole = signs.pop().text if signs and signs[-1].kind == "NUMBER" else "0"
            signs.append(Sign("NUMBER", f"{whole}.", line))
        elif (text == ":" and waiting.skip("=")) or (text == r"\not" and waiting.skip("=")):
            signs.append(Sign("RELATION", ":=" if text == ":" else "!=", line))
        elif text == ";" and (in_script or _is_within_brackets(signs)):
            signs.append(Sign("COMMA", ",", line))
        elif text in _SIGNS or (text.isascii() and text.isalpha()):
            signs.append(Sign(*_SIGNS.get(text, ("LETTER", text)), line))
            for opening in "*[" if text == "\\\\" else ():
                # They belong to the end of the row only if no space comes between.
                if waiting.waiting and waiting.waiting[-1].text == opening:
                    _ = waiting.skip("*") or waiting.option()
        elif text == "{":
            signs += _as_printed(group(signs_of(waiting.until("}"), in_script=in_script), line), signs)
        elif text in ("^", "_", "'"):
            script = (
                argument(line, is_script=True)
                if text != "'"
                else group([Sign("UNKNOWN", r"\prime", line)], line)
            )
            is_index = bool(signs) and signs[-1].text.rstrip(PRIME) in INDEX_NAMES
            if is_index and {x.text for x in script[1:-1]} == {r"\prime"}:
                # On any other letter, a prime may be a derivative.
                signs[-1] = signs[-1]._replace(text=signs[-1].text + PRIME * len(script[1:-1]))
            else:
                signs += [Sign("BELOW" if text == "_" else "ABOVE", text, line), *script]
        elif text in _commands("frac dfrac tfrac cfrac nicefrac"):
            signs += [Sign("FRACTION", text, line), *argument(line), *argument(line)]
        elif text in _ACCENTS or (text == r"\sqrt" and waiting.peek() != "["):
            signs += [Sign(*_ACCENTS.get(text, ("ROOT", text)), line), *argument(line)]
        elif text in _FONTS:
            name = joined(waiting.argument())
            name = {"E": "E", "P": "Pr", "1": "1", "I": "1"}.get(name) or _FONTS[text] + name.lstrip("\\")
            signs.append(Sign("LETTER" if name.isascii() and name.isalnum() else "UNKNOWN", name, line))
        elif text in (*_UPRIGHT, r"\rm", r"\it"):
            waiting.skip("*")
            inside = waiting.argument() if text in _UPRIGHT else waiting.until("}", "^", "_")
            is_apart = text != r"\operatorname" and _stands_apart(signs, waiting)
            signs += _words(inside, line, in_script=in_script, is_apart=is_apart)
        elif text in _commands("displaybreak MoveEqLeft"):
            waiting.option()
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
        elif text in _commands("stackrel overset underset"):
            # Over a relation it is a comment, but over a letter it may be an accent.
            waiting.argument()
            under = signs_of(waiting.argument())
            signs += under if [x.kind for x in under] == ["RELATION"] else [Sign("UNKNOWN", text, line)]
        elif text in (r"\underbrace", r"\overbrace"):
            braced = waiting.argument()
            if waiting.skip("_" if text == r"\underbrace" else "^"):
                waiting.argument()
            signs += _as_printed(group(signs_of(braced, in_script=in_script), line), signs)
        elif text in (r"\intertext", r"\shortintertext"):
            waiting.argument()
            signs.append(Sign("STOP", "", line))
        elif text.startswith((r"\begin{", r"\end{")):
            _add_environment(signs, Token(text, line), waiting)
        elif not _LAYOUT.fullmatch(text):
            signs.append(Sign("UNKNOWN", text, line))
    return signs


def _as_printed(group: list[Sign], before: list[Sign]) -> list[Sign]:
    """A group without its braces if it is a further term, as in a {+ b}. With them it would be a factor."""
    first = next(x for x in group if x.kind not in ("BEGIN", "BREAK"))
    last = next((x for x in reversed(before) if x.kind != "BREAK"), group[0])
    is_term = (
        first.text == "+"
        and last.kind in ("NUMBER", "LETTER", "CLOSE", "END", "BAR")
        and last.text not in FUNCTIONS
    )
    if is_term and group[1].kind == "BEGIN":
        return [first._replace(kind="UNKNOWN", text="{{+")]
    return group[1:-1] if is_term else group


def _add_environment(signs: list[Sign], token: Token, waiting: Tokens) -> None:
    """Add the start or the end of an environment. An array after a brace is a `cases`."""
    text, line, _ = token
    is_array = text == r"\begin{array}" and bool(signs) and signs[-1][:2] == ("OPEN", "{")
    if joined(waiting.waiting[:-4:-1]) in ("[t]", "[b]", "[c]"):
        waiting.option()
    if is_array or text == r"\begin{alignedat}":
        waiting.argument()
    if is_array:
        signs[-1] = Sign("CASES", text, line)
    elif not _LAYOUT.fullmatch(text):
        kinds = {r"\begin{cases}": "CASES", r"\end{cases}": "LAST_CASE", r"\end{array}": "LAST_CASE"}
        signs.append(Sign(kinds.get(text.replace("dcases", "cases"), "UNKNOWN"), text, line))


def _is_within_brackets(signs: list[Sign]) -> bool:
    return sum((x.text == "(") - (x.text == ")") for x in signs) > 0


def _stands_apart(before: list[Sign], waiting: Tokens) -> bool:
    """Whether a space or punctuation parts a word from the mathematics on both sides of it."""
    after = waiting.peek()
    is_free = not after or _LAYOUT.fullmatch(after) or _SIGNS.get(after, ("",))[0] in _PAUSES
    return bool(is_free) and (not before or before[-1].kind in _PAUSES)


def _words(tokens: list[Token], line: int, *, in_script: bool, is_apart: bool) -> list[Sign]:
    """Upright text: the name of a function, a letter, a mark in a script, or words between two statements.

    Words are passed over. So what may be part of the formula is a NAME, for which the grammar has no place:
    a bare word that touches the mathematics, and signs with no word among them.
    """
    text = joined(x for x in tokens if not _LAYOUT.fullmatch(x.text))
    if re.fullmatch("[a-zA-Z]+", text) and (in_script or text in (*FUNCTIONS, "Pr", "Re") or len(text) == 1):
        return [Sign("LETTER", "Pr" if text == "P" else text, line)]
    is_bare = all(x.text.isalpha() for x in tokens) and text.lower() not in (
        *CONNECTIVES,
        "otherwise",
        "else",
    )
    is_label = re.fullmatch(r"[.,;:]*|\(.*\)[.,;:]?|\[.*\][.,;:]?|.*\$.*", text)
    if (text and is_bare and not is_apart) or not (
        is_label or re.search(r"^[^^_]*?(?<![\\a-zA-Z])[a-zA-Z]{2}|[a-zA-Z]\.[a-zA-Z]", text)
    ):
        return [Sign("NAME", text, line)]
    signs, waiting = [], Tokens(tokens)
    while waiting.waiting:
        prose = joined(x._replace(text=" ") if _LAYOUT.fullmatch(x.text) else x for x in waiting.until("$"))
        words = re.findall(r"[^\s,.;:~]+", prose.lower())
        if text:
            signs.append(Sign("STOP" if {*words} <= CONNECTIVES else "WORDS", " ".join(words), line))
        signs += signs_of(waiting.until("$"))
    return signs
