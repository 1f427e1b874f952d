"""LaTeX as expressions in the paper's letters, with its sums, integrals, expectations and events."""

from collections import deque
from collections.abc import Sequence

from sympy import Add, Expr, Integral, Mul, Product, S, Sum, Symbol, Tuple, oo
from sympy.core.function import AppliedUndef

from symgap.errors import InputError
from symgap.notation import paper as n
from symgap.notation.reading import chances
from symgap.notation.reading.definitions import LetterReader, power_after
from symgap.notation.reading.document import Unreadable, unreadable
from symgap.notation.reading.grammar import Chain, Item, Items, listed, operand_of_mean, spelt
from symgap.notation.reading.signs import INDEX_NAMES, PRIME
from symgap.notation.reading.vocabulary import CONSTANTS, FUNCTIONS, PARAMETERS, SHORTHAND, key_of

_STEP = Symbol("n", integer=True)
_OF_A_QUEUE = dict.fromkeys(("=0", "<1"), chances.is_empty)
_OF_A_QUEUE |= dict.fromkeys((">=1", ">0", "!=0"), chances.is_queued)


class PaperReader(LetterReader):
    """Reads one side of an equation."""

    def named(self, item: Item, following: Items) -> tuple[Expr, tuple[Chain, ...]]:
        self._require_own_index(item)
        if bound := self._bound.get(spelt(item._replace(above=()))):
            return bound, item.above
        value, exponent = self._unbound(item, following)
        self.domain.record(value)
        return value, exponent

    def _unbound(self, item: Item, following: Items) -> tuple[Expr, tuple[Chain, ...]]:
        line, (key, indices, exponent) = item.line, key_of(item, self._definitions)
        if item.kind == "BIG":
            return self._big(item, following), ()
        if item.kind == "ACCENT" and item.text in ("hat", "check") and not item.below:
            return getattr(n, item.text)(self.value(item.inside, line)), item.above
        if item.text in ("1", "I") and (item.below or following) and key not in self._definitions:
            group = (
                item._replace(inside=listed(item.below), below=(), above=())
                if item.below
                else following.popleft()
            )
            if not group.inside or group.given:
                raise unreadable(line, f"the indicator {item.text} needs an event")
            return Mul(*(self.event(x, line) for x in group.inside)), power_after(group, item.above)
        if item.text in ("E", "Pr", "P") and not item.below and following and following[0].kind == "OPEN":
            return self._chance(item, group := operand_of_mean(following)), power_after(group, item.above)
        if key in self._definitions or key in SHORTHAND or key in FUNCTIONS:
            if call := self._call_of(key, indices, exponent, following, line):
                return call
        elif (base := item.text.rpartition("_"))[2] in ("hat", "check"):
            inner, exponent = self.named(item._replace(text=base[0]), following)
            return getattr(n, base[2])(inner), exponent
        if item.text in CONSTANTS and not item.below:
            return CONSTANTS[item.text], item.above
        value, exponent = self._random(item) or (self._index(item), item.above)
        self.first_seen.setdefault(value, (line, spelt(item._replace(above=()) if exponent else item)))
        return value, exponent

    def _require_own_index(self, item: Item) -> None:
        """Within a sum over m, k_m is another index for each m. So only a sum within that one can bind it."""
        name, mark, bound = spelt(item._replace(above=())), spelt(item.below), [*self._bound]
        if item.text in INDEX_NAMES and mark in bound and name not in bound[bound.index(mark) :]:
            raise unreadable(item.line, f"{name} is another index for each {mark}, which cannot be read")

    # Sums, products and integrals.

    def _big(self, item: Item, following: Items) -> Expr:
        line = item.line
        if not following:
            raise unreadable(line, f"nothing follows {item.text}")
        if item.text == "lim":
            if spelt(item.below) != "ntoinfty":
                raise unreadable(
                    line, "the only limit in the model is that of the steady state, as n tends to infinity"
                )
            if (steady := self.product(following)).has(_STEP) or item.above:
                raise unreadable(line, "in a limit, n can only be the number of a driver")
            return steady
        if item.text == "int":
            return self._integral(item, following)
        ranges, left_out = self._ranges(item)
        indices = {name: index for name, (index, _, _) in ranges.items()}
        if left_out and item.text == "prod":
            raise unreadable(line, "a product cannot leave out an index")
        with self._binding(self._bound | indices), self.apart() as inner:
            operand = (
                self._factors(following, {*indices.values()}, line) if item.text == "prod" else following
            )
            kept = Mul(*(self.event(x, line) for x in left_out))
            term = kept * self.product(operand)
        for index, first, end in reversed(ranges.values()):
            sizes = [end] if end is not None else [*dict.fromkeys(n.sizes_of(index, term, self.where))]
            if len(sizes) != 1:
                raise unreadable(line, f"it is not clear where {index} ends: give its upper limit")
            limit = index, first, sizes[0]
            inner.add_up(term, Sum, limit, kept)
            inner.outside = inner.outside and Sum(inner.outside, limit)
            term, kept = (Sum if item.text == "sum" else Product)(term, limit), S.One
        self.domain.include(inner, {})
        return term

    def _factors(self, following: Items, indices: set[Symbol], line: int) -> Items:
        """Take what a product is over: all before a multiplication sign, if its index ends there too."""
        length = next((at for at, x in enumerate(following) if x.kind == "TIMES"), len(following))
        operand = deque(following.popleft() for _ in range(length))
        last, beyond = _last_factor(operand), deque([*following][1:])
        if not operand:
            raise unreadable(line, "nothing follows prod")
        if (last and not self.product(last).has(*indices)) or (
            beyond and self.product(beyond).free_symbols & indices
        ):
            raise unreadable(line, "the last factor may or may not belong to the product: add brackets")
        return operand

    def _ranges(self, item: Item) -> tuple[dict[str, tuple[Symbol, Expr, Expr | None]], list[Chain]]:
        """Each index with its first and last values, and the conditions that leave some out."""
        line, ranges, conditions = item.line, dict[str, tuple[Symbol, Expr, Expr | None]](), []
        for chain in listed(item.below):
            sides, relations = [Chain((side,)) for side in chain.sides], chain.relations
            first, end = S.One, self.value(item.above, line) if item.above else None
            if len(relations) == 2 and {*relations} <= {"<", "<="}:
                first = self.value(sides.pop(0), line) + int(relations[0] == "<")
                relations = relations[1:]
            if relations in (("<",), ("<=",)) and not item.above:
                end = self.value(sides[1], line) - int(relations == ("<",))
            elif relations in (("=",), (">=",), (">",)):
                first = self.value(sides[1], line) + int(relations == (">",))
            elif relations not in ((), ("!=",)):
                raise unreadable(line, f"cannot read the range {spelt(chain)[:40]}")
            if len(sides[0].items) != 1 or not first.is_integer or (end is not None and not end.is_integer):
                raise unreadable(line, f"{spelt(chain)[:40]} does not run through whole numbers")
            if relations == ("!=",):
                conditions.append(chain)
                if ranges:
                    continue
            index = self._index(sides[0].items[0])
            others = [x for x, _, _ in ranges.values()]
            if index in (n.N, n.M, n.R, *others) or sides[0].items[0].above:
                raise unreadable(line, f"{spelt(sides[0])[:40]} cannot be the index of this {item.text}")
            ranges[spelt(sides[0])] = index, first, end
        if not ranges or (item.above and len(ranges) > 1):
            raise unreadable(line, f"{item.text} needs an index with its own limits")
        return ranges, conditions

    def _integral(self, item: Item, following: Items) -> Expr:
        line, depth, integrand = item.line, 1, deque[Item]()
        while len(following) > 1:
            depth += (following[0].text == "int") - (spelt(following[0]) == "d")
            if not depth:
                break
            integrand.append(following.popleft())
        if depth or not item.below or not item.above:
            raise unreadable(
                line, "an integral needs both limits, and a differential such as dx within its term"
            )
        following.popleft()
        letter, lower = following.popleft(), item.below[0]
        name = spelt(letter)
        if letter.kind != "LETTER" or letter.above or CONSTANTS.get(name) in PARAMETERS:
            raise unreadable(line, f"{name[:40]} cannot be a variable of integration")
        start = self.value(
            Chain(lower.sides[1:]) if spelt(lower).startswith(f"{name}=") else item.below, line
        )
        end = oo if spelt(item.above) == "infty" else self.value(item.above, line)
        variable = Symbol(name, real=True)
        # The differential may come first.
        integrand = integrand or following
        with self._binding(self._bound | {name: variable}), self.apart() as inner:
            term = self.product(integrand) if integrand else S.One
        inner.add_up(term, Integral, (variable, start, end))
        self.domain.include(inner, {})
        return Integral(term, (variable, start, end))

    # Chance.

    def _chance(self, item: Item, group: Item) -> Expr:
        line = item.line
        with self.apart() as inner:
            weight = (
                self.value(group.inside, line)
                if item.text == "E"
                else Mul(*(self.event(x, line) for x in group.inside))
            )
            conditions = [self.event(x, line) for x in group.given]
        # What the model has of the queue's random variables always has a value.
        inner.parts = {x for x in inner.parts if not x.has(*chances.RANDOM)}
        inner.nonzero = {x for x in (*inner.nonzero, *conditions) if not x.has(*chances.RANDOM)}
        inner.add_up(weight, n.E)
        self.domain.include(inner, {})
        if weight.has(chances.headway) and weight.func == n.exceeds and not conditions:
            margin = Add(weight.args[0], -weight.args[1])
            sign = margin.coeff(chances.headway)
            if abs(sign) == 1 and not (rest := margin - sign * chances.headway).has(n.T, *chances.RANDOM):
                return n.P_clear(-rest) if sign > 0 else 1 - n.P_clear(rest)
        try:
            return chances.expectation(weight, conditions)
        except InputError as error:
            raise unreadable(line, f"{spelt(item)}{spelt(group)[:60]}: {error}") from None

    def event(self, chain: Chain, line: int) -> Expr:
        """The indicator of an event."""
        sides, (relation, *others) = [Chain((side,)) for side in chain.sides], chain.relations or ("",)
        if others:
            return self.event(Chain(chain.sides[:2], (relation,)), line) * self.event(
                Chain(chain.sides[1:], tuple(others)), line
            )
        item = sides[0].items[0] if len(sides[0].items) == 1 else Item("", "", line)
        if item.text == "E" and item.below and not relation and spelt(item.above) in ("", "(n)"):
            return (chances.has_failed if item.above else chances.has_lag)(self.value(item.below, line))
        if (
            item.text == "J"
            and relation == "="
            and item.below
            and not item.above
            and len(kind := listed(sides[1:])) == 3
        ):
            return chances.kind(self._step(item.below, line), *(self.value(x, line) for x in kind))
        if relation not in ("=", "!=", "<", ">", "<=", ">="):
            raise unreadable(line, f"{spelt(chain)[:40]} is no event of the model")
        left, right = (self.value(x, line) for x in sides)
        if left.func == chances.queue and (event := _OF_A_QUEUE.get(f"{relation}{right}")) is not None:
            return event(*left.args)
        if relation in ("=", "!="):
            if not (left - right).is_integer:
                raise unreadable(line, f"{spelt(chain)[:40]} is no event of the model")
            return n.differs(left, right) if relation == "!=" else 1 - n.differs(left, right)
        high, low = (left, right) if ">" in relation else (right, left)
        # A headway has no atom, so ≥ and > are the same for it.
        return (
            n.exceeds(high, low)
            if len(relation) == 1 or (left - right).has(chances.headway)
            else 1 - n.exceeds(low, high)
        )

    def _step(self, index: Sequence[Chain], line: int) -> Expr:
        with self._binding(self._bound | {_STEP.name: _STEP}):
            if not (offset := self.value(index, line) - _STEP).is_Integer:
                raise unreadable(
                    line, f"{spelt(index)[:40]} is not the number n of a driver, or that of one next to him"
                )
        return offset

    def _random(self, item: Item) -> tuple[Expr, tuple[Chain, ...]] | None:
        """A random variable of the queue, and its exponent."""
        line, name = item.line, spelt(item._replace(above=()))
        if spelt(item).replace(" ", "") == "X^{arb}":
            return chances.arbitrary_queue, ()
        if name == "G" and spelt(item.above).startswith("(n"):
            return chances.service(self._step(item.above, line)), ()
        if item.text in ("X", "A") and spelt(item.below).startswith("n"):
            step = self._step(item.below, line)
            return chances.queue(step + 1) if item.text == "X" else chances.arrivals(step), item.above
        plain = {
            "B": chances.platoon,
            "B_{n}": chances.platoon,
            "X": chances.any_queue,
            "tau_{q}": chances.headway,
        }
        return (plain[name], item.above) if name in plain else None

    def require_meanings(self, sides: Sequence[Expr], arguments: Sequence[Expr] | None = None) -> None:
        """Refuse a random variable outside an expectation, and a letter that stands in no index's place.

        A definition has `arguments`, which may be any letters. It may have a random gap too.
        """
        everything = Tuple(*sides)
        strays = n.gaps_in(everything) if arguments is None else set()
        strays |= everything.free_symbols & {*chances.RANDOM}
        strays |= {x for x in everything.atoms(AppliedUndef) if x.func in chances.RANDOM}
        known = {n.N, n.M, n.R, *chances.COUNTS, *(arguments or ())}
        for index in (x for x in everything.free_symbols - known if x.is_integer):
            name = index.name.partition("_")[0].rstrip(f"0123456789{PRIME}")
            if name not in INDEX_NAMES and not any(n.sizes_of(index, everything, self.where)):
                strays.add(index)
        if strays:
            stray = min(strays, key=str)
            line, text = self.first_seen.get(stray, (0, str(stray)))
            cause = (
                "has no meaning in the model"
                if stray.is_integer
                else "is random, and has a value only in an expectation"
            )
            raise unreadable(line, f"{text[:40]} {cause}") if line else Unreadable(f"{text[:40]} {cause}")


def _last_factor(operand: Items) -> Items:
    """The last of several factors, with the letter whose arguments it may be.

    A sum takes all that follows it.
    """
    items = [*operand]
    if len(items) < 2 or any(x.kind == "BIG" and x.text == "int" for x in items):
        return deque()
    size = 2 if items[-1].kind == "OPEN" and items[-2].kind == "LETTER" else 1
    return deque(items[-size:] if size < len(items) and items[-size - 1].kind != "BIG" else [])
