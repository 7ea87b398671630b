"""Loops over the set bits of three levels of words, within a range of coordinates that is not empty."""

from __future__ import annotations

from collections.abc import Callable

from edge_passes.emit.builder import (
    Array,
    Flag,
    Proceed,
    Val,
    Variable,
    both,
    const,
    count,
    create,
    integer,
    iterate,
    scratch,
)

Visit = Callable[[Val], None]
# The word at a level and position, or None for all ones.
Formula = Callable[[int, Val], Val | None]

# Enough words to keep the memory system busy, and few enough that what they fetch stays in the first cache.
BATCH = 32
_MOST_SURE = 4


def _lowest(word: Val, bits: Val) -> Val:
    return word << 6 | create("math.cttz", [bits])


class BitRange:
    def __init__(self, begin: Val, end: Val, formula: Formula, proceed: Proceed) -> None:
        self._begin, self._last, self.formula, self._proceed = begin, end - 1, formula, proceed

    def _while(self, holds: Val) -> Flag:
        return both(holds, self._proceed() if self._proceed else True)

    def _ends(self, level: int) -> tuple[Val, Val]:
        """The first and last bits of a level that the range touches."""
        return self._begin >> 6 * level, self._last >> 6 * level

    def span(self, level: int, word: Val) -> tuple[Val, Val]:
        first, last = self._ends(level)
        return first.max(word << 6), last.min(word << 6 | 63) + 1

    def within(self, level: int, word: Val, bits: Val | None) -> Val:
        low, high = (end - (word << 6) for end in self._ends(level))
        mask = const(-1) << low.max(0) & const(-1) >> const(63) - high.min(63)
        return mask if bits is None else bits & mask

    def _summary(self, level: int, word: Val) -> Val:
        return self.within(level, word, self.formula(level, word))

    def first_in(self, word: Val) -> Val:
        """A coordinate in the range: the word's first, if it has one there."""
        bits = self.formula(0, word)
        return (word << 6 if bits is None else _lowest(word, bits)).min(self._last)

    def each(self, word: Val, bits: Val, visit: Visit) -> None:
        def step(rest: Val) -> list[Val]:
            visit(_lowest(word, rest))
            return [rest & rest - 1]

        iterate([bits], lambda rest: self._while(rest.ne(0)), step)

    def each_word(self, visit: Visit) -> None:
        first, last = self._ends(1)
        count(first, last + 1, visit, self._proceed)

    def each_summarised_word(self, visit: Visit) -> None:
        """Visits the lowest words that the levels above allow."""

        def descend(level: int, word: Val) -> None:
            self.each(word, self._summary(level, word), visit if level == 1 else lambda inner: descend(1, inner))

        first, last = self._ends(3)
        count(first, last + 1, lambda top: descend(2, top), self._proceed)

    def each_batch(self, visit: Callable[[Array, Val, Val], None]) -> None:
        """Lists the lowest words that the levels above allow, and visits the list a stretch at a time.

        In a thin frontier, where the next point lies is as good as random. So the listing has few branches that
        depend on it, and a visitor can prefetch for a whole stretch before it starts on the work.
        """
        words = Listing(64 * 64)

        def visit_top(top: Val) -> None:
            words.clear()
            self.each(top, self._summary(2, top), lambda block: words.extend(block, self._summary(1, block), 4))
            size = words.size.get()

            def visit_stretch(begin: Val) -> list[Val]:
                visit(words.entries, begin, (begin + BATCH).min(size))
                return [begin + BATCH]

            iterate([const(0)], lambda begin: self._while(begin < size), visit_stretch)

        def visit_group(group: Val) -> None:
            occupied = Variable(const(0))

            def note(top: Val) -> None:
                bit = self._summary(2, top).ne(0).resized(signed=False)
                occupied.set(occupied.get() | bit << (top & 63))

            count(*self.span(3, group), note)
            self.each(group, occupied.get(), visit_top)

        first, last = self._ends(4)
        count(first, last + 1, visit_group, self._proceed)


class Listing:
    """A list on the stack, of the positions of set bits."""

    def __init__(self, capacity: int) -> None:
        self.entries, self.size = Array(scratch(integer(), capacity + _MOST_SURE)), Variable(const(0))

    def clear(self) -> None:
        self.size.set(const(0))

    def each(self, visit: Visit, proceed: Proceed = None) -> None:
        count(const(0), self.size.get(), lambda at: visit(self.entries[at]), proceed)

    def extend(self, word: Val, bits: Val, sure: int) -> None:
        """Writes `sure` entries at a time whether or not there are so many bits, which saves a branch for each."""

        def append(rest: Val, size: Val) -> list[Val]:
            for step in range(sure):
                self.entries[size + step] = _lowest(word, rest)
                rest &= rest - 1
            return [rest, size + sure]

        size = self.size.get()
        iterate(append(bits, size), lambda rest, _: rest.ne(0), append)
        self.size.set(size + create("math.ctpop", [bits]))
