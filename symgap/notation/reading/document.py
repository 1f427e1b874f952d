"""The mathematics in a LaTeX file, with the file's own macros expanded. TeX is never run.

1. Cut the text into TeX's tokens, without comments and verbatim text.
2. Go through them once. A definition is stored, a macro is replaced by its body, and an \\input by its file.
3. Pick out what stands between the signs that open and close mathematics.
"""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from symgap import limits
from symgap.errors import InputError, LimitError
from symgap.tables.textfile import read_text

_TOKEN = re.compile(
    r"(?P<skipped>%.*|\\verb\*?(?P<sign>[^a-zA-Z\s]).*?(?P=sign)|"
    r"\\begin\{(?P<kind>verbatim\*?|comment|lstlisting)\}(?s:.*?)(?:\\end\{(?P=kind)\}|\Z))"
    r"|\\(?:begin|end)\s*\{[a-zA-Z*]+\}|\\[a-zA-Z]+|\\(?s:.)|#[1-9]|\$\$|\s+|."
)
_DISPLAYS = ("equation", "align", "alignat", "flalign", "gather", "multline", "eqnarray", "displaymath")
_CLOSES = {r"\[": r"\]", "$$": "$$", "$": "$", r"\(": r"\)"}
_CLOSES |= {rf"\begin{{{x}{star}}}": rf"\end{{{x}{star}}}" for x in _DISPLAYS for star in ("", "*")}
_COMMANDS = (r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand")
_ENDLESS = "\0"


class Token(NamedTuple):
    """A command or a character, and where it stands. What a macro gives stands where the macro does."""

    text: str
    line: int
    file: str = ""


class Unreadable(InputError):
    """Some mathematics cannot be read, or has no meaning. The message has the line and the symbol."""


def unreadable(line: int, cause: str) -> Unreadable:
    """The error for this cause."""
    return Unreadable(f"line {line}: {cause}")


class Mathematics(NamedTuple):
    """A display, or some mathematics within a sentence. `start` is the token that opens it."""

    start: Token
    tokens: list[Token]
    is_closed: bool = True

    @property
    def is_display(self) -> bool:
        """Whether it stands on lines of its own."""
        return self.start.text not in ("$", r"\(")


class Tokens:
    """Tokens to be taken one by one from the front."""

    def __init__(self, tokens: Iterable[Token]) -> None:
        self.waiting = [*tokens][::-1]

    def peek(self) -> str:
        """The text of the next token that is no space, or nothing at the end."""
        while self.waiting and self.waiting[-1].text == " ":
            self.waiting.pop()
        return self.waiting[-1].text if self.waiting else ""

    def until(self, *ends: str) -> list[Token]:
        """The tokens before the next of these outside braces, which is taken too."""
        taken, depth = [], 0
        while self.waiting and not ((token := self.waiting.pop()).text in ends and depth <= 0):
            depth += (token.text == "{") - (token.text == "}")
            taken.append(token)
        return taken

    def skip(self, text: str) -> bool:
        """Take the next token if it is this one."""
        return self.peek() == text and bool(self.waiting.pop())

    def argument(self) -> list[Token]:
        """A macro's argument: what a pair of braces holds, or else one token."""
        return self.until("}") if self.skip("{") else [self.waiting.pop()] if self.waiting else []

    def option(self) -> list[Token] | None:
        """An argument in square brackets, if there is one."""
        return self.until("]") if self.skip("[") else None


def joined(tokens: Iterable[Token]) -> str:
    """The tokens as LaTeX."""
    texts = [token.text for token in tokens]
    # A space ends a command's name where a letter comes next.
    spaced = (
        f"{text} " if re.fullmatch(r"\\[a-zA-Z]+", text) and re.match("[a-zA-Z]", following) else text
        for text, following in pairwise([*texts, ""])
    )
    return "".join(spaced).replace(_ENDLESS, " ").strip()


def tokenised(text: str, file: str = "") -> Iterator[Token]:
    """Step 1."""
    line = 1
    for match in _TOKEN.finditer(text):
        if not match["skipped"]:
            # Within a token, only the name of an environment can have a space to drop.
            word = match[0] if len(match[0]) < 3 else re.sub(r"\s", "", match[0])
            yield Token(" " if match[0].isspace() else word, line, file)
        line += match[0].count("\n")


class _Macro(NamedTuple):
    body: list[Token]
    arguments: int = 0
    default: list[Token] | None = None


@dataclass
class LatexSource:
    """A LaTeX text.

    Of the files that it names, `included` has those that were read, and `notes` the others. `prose` has
    what stands before each piece of mathematics, and last what follows them all.
    """

    mathematics: list[Mathematics] = field(default_factory=list)
    prose: list[list[Token]] = field(default_factory=lambda: [[]])
    notes: list[str] = field(default_factory=list)
    included: list[str] = field(default_factory=list)

    @staticmethod
    def of_file(path: str | os.PathLike[str]) -> "LatexSource":
        """Read a file, and those in its folder that it names with \\input."""
        try:
            text = read_text(path, limits.LATEX_BYTES).text
        except InputError as error:
            raise type(error)(f"{path}: {error}") from None
        return LatexSource.of_text(text, Path(path).resolve().parent)

    @staticmethod
    def of_text(text: str, folder: Path | None = None) -> "LatexSource":
        """Step 3."""
        document = LatexSource()
        tokens = Tokens(_MacroExpansion(text, folder, document).tokens())
        while tokens.waiting:
            if (start := tokens.waiting.pop()).text in _CLOSES:
                document.mathematics.append(_enclosed(start, tokens))
                document.prose.append([])
            else:
                document.prose[-1].append(start)
        return document


def _enclosed(start: Token, tokens: Tokens) -> Mathematics:
    """The mathematics that this token opens. One that is never closed ends where a display opens."""
    inside, depth, closing = list[Token](), 0, _CLOSES[start.text]
    while tokens.waiting:
        token = tokens.waiting.pop()
        if token.text == closing and (closing != "$" or depth <= 0):
            return Mathematics(start, inside, is_closed=not depth)
        if closing == "$" and token.text == "$$":
            tokens.waiting.append(token._replace(text="$"))
            return Mathematics(start, inside)
        if token.text in _CLOSES and Mathematics(token, []).is_display:
            tokens.waiting.append(token)
            break
        depth += (token.text == "{") - (token.text == "}")
        if depth > limits.FORMULA_DEPTH:
            raise LimitError(f"line {token.line}: braces are nested more than {limits.FORMULA_DEPTH} deep")
        if token.text.startswith(_ENDLESS) and Mathematics(start, []).is_display:
            raise LimitError(
                f"line {token.line}: the macro {token.text[1:]} expands without end, or to more than "
                f"{limits.MACRO_TOKENS:,} tokens"
            )
        inside.append(token)
    return Mathematics(start, inside, is_closed=False)


class _MacroExpansion:
    """Step 2."""

    def __init__(self, text: str, folder: Path | None, document: LatexSource) -> None:
        self._tokens, self._folder, self._document = Tokens(tokenised(text)), folder, document
        self._macros: dict[str, _Macro] = {}
        self._left = limits.LATEX_BYTES

    def tokens(self) -> Iterator[Token]:
        waiting, outermost, floor, spent = self._tokens.waiting, Token("", 0), 0, 0
        while waiting and (token := waiting.pop()).text != r"\end{document}":
            if macro := self._macros.get(token.text):
                if not spent or len(waiting) < floor:
                    outermost, floor, spent = token, len(waiting), 0
                body = self._body(macro, token)
                floor, spent = min(floor, len(waiting)), spent + len(body) + 1
                self._spend(len(body) + 1, token)
                if spent <= limits.MACRO_TOKENS:
                    waiting += reversed(body)
                else:
                    # Outside mathematics that does no harm, and may only be a loop that TeX would end.
                    del waiting[floor:]
                    spent = 0
                    yield outermost._replace(text=_ENDLESS + outermost.text)
            elif not self._carry_out(token):
                yield token

    def _spend(self, tokens: int, at: Token) -> None:
        self._left -= tokens
        if self._left < 0:
            raise LimitError(
                f"line {at.line}: with its macros and inputs, the file is longer than "
                f"{limits.LATEX_BYTES:,} tokens"
            )

    def _body(self, macro: _Macro, at: Token) -> list[Token]:
        arguments = []
        if macro.default is not None:
            option = self._tokens.option()
            arguments.append(macro.default if option is None else option)
        arguments += [self._tokens.argument() for _ in range(macro.arguments - len(arguments))]
        slots = {f"#{number}": each for number, each in enumerate(arguments, 1)}
        self._spend(sum(len(slots.get(x.text, ())) for x in macro.body), at)
        return [token for x in macro.body for token in slots.get(x.text, [at._replace(text=x.text)])]

    def _carry_out(self, token: Token) -> bool:
        """Do what a command says, if it is one that defines, includes or leaves out."""
        tokens, text = self._tokens, token.text
        if text in (r"\def", r"\gdef", r"\edef"):
            name, slots = joined(tokens.argument()), [x.text for x in tokens.until("{") if x.text != " "]
            body = tokens.until("}")
            # Arguments with delimiters are not read, so such a macro stays an unknown command.
            if slots == [f"#{x}" for x in range(1, len(slots) + 1)]:
                self._macros[name] = _Macro(body, len(slots))
            else:
                self._macros.pop(name, None)
        elif text in (*_COMMANDS, r"\newenvironment", r"\renewenvironment"):
            tokens.skip("*")
            name, count, default = joined(tokens.argument()), joined(tokens.option() or []), tokens.option()
            macro = _Macro(tokens.argument(), int(count) if re.fullmatch("[0-9]", count) else 0, default)
            if text not in _COMMANDS:
                self._macros |= {rf"\begin{{{name}}}": macro, rf"\end{{{name}}}": _Macro(tokens.argument())}
            elif text != r"\providecommand" or name not in self._macros:
                self._macros[name] = macro
        elif text == r"\DeclareMathOperator":
            tokens.skip("*")
            name = joined(tokens.argument())
            self._macros[name] = _Macro([*tokenised(r"\operatorname{"), *tokens.argument(), Token("}", 0)])
        elif text == r"\let":
            name, _ = joined(tokens.argument()), tokens.skip("=")
            other = tokens.argument()
            self._macros[name] = self._macros.get(joined(other), _Macro(other))
        elif text == r"\iffalse":
            tokens.until(r"\fi", r"\else")
        elif text in (r"\input", r"\include", r"\subfile"):
            self._include(joined(tokens.argument() if tokens.peek() == "{" else tokens.until(" ")), token)
        else:
            return False
        return True

    def _include(self, name: str, at: Token) -> None:
        try:
            if self._folder is None:
                raise InputError("only a file can name another")
            path = Path(os.path.realpath(self._folder / (name if name.endswith(".tex") else f"{name}.tex")))
            if not path.is_relative_to(self._folder):
                raise InputError("it lies outside the file's folder")
            if not path.is_file():
                raise InputError("there is no such file")
            text = read_text(path, limits.LATEX_BYTES).text
        except (InputError, OSError, ValueError) as error:
            self._document.notes.append(f"line {at.line}: {name[:80]} was not read: {error}.")
        else:
            self._document.included.append(str(path))
            # A file that includes itself soon costs the whole allowance.
            self._spend(len(text) + limits.MACRO_TOKENS, at)
            self._tokens.waiting += reversed([*tokenised(text, str(path.relative_to(self._folder)))])
