"""Letters, with how each is written and what it means, and sentences that have mathematics in them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from string import Formatter
from typing import NamedTuple

from sympy import Basic, Eq, Expr, Integer, Symbol

from symgap.symbolic.parameters import PARAMETERS, Entry, Parameter
from symgap.symbolic.symbols import n

_ORDINALS = ("zeroth", "first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")


class Spelt(NamedTuple):
    """A piece of mathematics that is no expression, such as "Re s > 0", in plain text and in LaTeX."""

    text: str
    latex: str


Words = tuple[str | Basic | Spelt, ...]
"""A sentence as its runs of text and its pieces of mathematics, so that each format can set them apart."""


def words(template: str, **slots: str | Basic | Spelt | Words) -> Words:
    """The sentence with its slots filled. A slot that is not given holds the letter of that name, or else
    mathematics that reads the same in plain text and in LaTeX, such as {s = 0} or {'U'}.

    >>> words("attempt {i} of profile {r}", r="two")
    ('attempt ', i, ' of profile ', 'two')
    """
    pieces: list[str | Basic | Spelt] = []
    for text, name, _, _ in Formatter().parse(template):
        filling = (
            ()
            if name is None
            else slots.get(name, Symbol(name) if name.isidentifier() else Spelt(*[name.strip("'")] * 2))
        )
        pieces += [*[text] * bool(text), *(filling if type(filling) is tuple else [filling])]
    return tuple(pieces)


def ordinal(number: Expr | int) -> Words:
    """A number's place in a row, in words.

    >>> ordinal(3), ordinal(22), ordinal(n)
    (('third',), ('22nd',), (n, 'th'))
    """
    if not isinstance(number, int | Integer):
        return number, "th"
    ending = {1: "st", 2: "nd", 3: "rd"}.get(0 if 10 < number % 100 < 14 else int(number % 10), "th")
    return (_ORDINALS[number] if number < len(_ORDINALS) else f"{number}{ending}",)


def written(sentence: Words, text: Callable[[str], str], mathematics: Callable[[Basic | Spelt], str]) -> str:
    """The sentence in one format, given how that writes a run of text and a piece of mathematics."""
    return "".join(text(x) if isinstance(x, str) else mathematics(x) for x in sentence)


@dataclass(frozen=True)
class Letter:
    """A quantity's name in plain text, its letter in LaTeX, and its meaning.

    Its arguments are its `indices`, which are set below it, then the `upper` ones, and then the `variables`
    in brackets. The meaning has a slot for any of them, for other letters by their names, and `nth` for the
    order n.
    """

    name: str
    latex: str
    meaning: str = ""
    indices: tuple[Symbol, ...] = ()
    variables: tuple[Symbol, ...] = ()
    upper: tuple[Symbol, ...] = ()
    mark: str = ""
    """A subscript that is no index, as in K_sat."""
    sign: str = ""
    """A superscript that is no argument, as in A*."""
    brackets: str = "()"
    """What stands round the upper arguments."""

    @property
    def arguments(self) -> tuple[Symbol, ...]:
        """The symbols that stand for its arguments where it is defined."""
        return (*self.indices, *self.upper, *self.variables)

    def typeset(self, arguments: Sequence[str], entry: str = "") -> str:
        r"""Its LaTeX, given that of its arguments and, for a matrix, the place of one entry.

        >>> from symgap.symbolic.symbols import i, n, r
        >>> Letter("F", "F", indices=(i, r), upper=(n,)).typeset(["2", "r", "n - 1"])
        'F_{(2,r)}^{(n - 1)}'
        """
        first, second = len(self.indices), len(self.indices) + len(self.upper)
        indices, upper, variables = arguments[:first], arguments[first:second], arguments[second:]
        index = f"({','.join(indices)})" if len(indices) > 1 else "".join(indices)
        below = ",".join(filter(None, [self.mark, index, entry]))
        above = self.sign + ",".join(upper).join(self.brackets) * bool(upper)
        scripts = f"_{{{below}}}" * bool(below) + f"^{{{above}}}" * bool(above)
        return self.latex + scripts + f"({', '.join(variables)})" * bool(variables)


@dataclass(frozen=True)
class Label:
    """What a name in a formula stands for: a letter at some arguments, and for a matrix perhaps one entry."""

    letter: Letter
    arguments: tuple[Expr, ...]
    entry: tuple[int, ...] = ()

    @staticmethod
    def of(letter: Letter) -> "Label":
        """The letter for all values of its arguments."""
        return Label(letter, letter.arguments)

    @property
    def meaning(self) -> Words:
        """What it is, in words."""
        values = dict(zip(self.letter.arguments, self.arguments, strict=True))
        slots = {x.name: value for x, value in values.items()}
        sentence = words(self.letter.meaning, nth=ordinal(values.get(n, n)), **slots)
        for variable in self.letter.variables:
            if values[variable] != variable and f"{{{variable}}}" not in self.letter.meaning:
                sentence += (", at ", Eq(variable, values[variable], evaluate=False))
        return sentence + (f", entry {','.join(map(str, self.entry))}",) * bool(self.entry)


def letter_of(parameter: Parameter) -> Letter:
    """The letter of a parameter, with all its indices."""
    return Letter(parameter.name, parameter.latex, parameter.meaning, parameter.indices)


def label_of(entry: Entry) -> Label:
    """The label of one entry of a parameter, or of the one symbol that stands for all its entries."""
    own = entry.parameter
    letter = letter_of(own) if entry.indices else Letter(own.name, own.latex, own.noun)
    return Label(letter, tuple(map(Integer, entry.indices)))


PARAMETER_LABELS = {each.name: Label.of(letter_of(each)) for each in PARAMETERS}
"""The labels of the arrays of parameters that general formulas are written in, by name."""
