"""The three levels of bits over a vector. A bit of a higher level is set if its word below is not 0."""

from collections.abc import Iterator
from contextlib import contextmanager

from edge_passes.emit.builder import (
    Array,
    Flag,
    Val,
    Variable,
    branch,
    choose,
    const,
    create,
    integer,
    when,
)
from edge_passes.emit.module import Struct

LEVELS = 3


def bit_of(coordinate: Val) -> Val:
    return const(1) << (coordinate & 63)


def has_bit(words: Array, coordinate: Val) -> Val:
    return (words[coordinate >> 6] & bit_of(coordinate)).ne(0)


def with_bit(word: Val, coordinate: Val, truth: Val) -> Val:
    return word & ~bit_of(coordinate) | truth.resized(signed=False) << (coordinate & 63)


def levels_of(vector: Struct) -> list[Array]:
    return [vector.array("bits", integer(), level) for level in range(LEVELS)]


def _update(words: Array, operation: str, word: Val, operand: Val, shared: Flag) -> Val:
    """Applies the operation to a word, and gives the word from before."""

    def plainly() -> Val:
        old = words[word]
        words[word] = old.apply(operation, operand)
        return old

    return choose(shared, lambda: words.atomically(operation, word, operand), plainly)


class BitWriter:
    """Sets and clears bits, and keeps the higher levels and the count right.

    `shared` says that other threads write this vector, and `contended` that they may write the same words.
    """

    def __init__(self, vector: Struct, shared: Flag, contended: Flag) -> None:
        self._vector, self._shared, self._contended = vector, shared, contended
        self._levels = levels_of(vector)
        self._added = Variable(const(0))
        # The word that the outermost loop is at, while it is held in a register.
        self._held: Variable | None = None

    @contextmanager
    def holding(self, word: Val, erases: bool) -> Iterator[None]:
        old = self._levels[0][word]
        self._held = Variable(old)
        yield
        new, self._held = self._held.get(), None
        self._levels[0][word] = new
        self._added.set(self._added.get() + create("math.ctpop", [new]) - create("math.ctpop", [old]))

        def among_threads() -> None:
            with when(old.eq(0) & new.ne(0)):
                self._announce(word, shared=True)
            if erases:
                # Another thread may be filling the block, and a top bit that stays set does no harm.
                with when(old.ne(0) & new.eq(0)):
                    self._levels[1].atomically("andi", word >> 6, ~bit_of(word))

        def alone() -> None:
            position, below = word, new
            for level in self._levels[1:]:
                below = with_bit(level[position >> 6], position, below.ne(0))
                position >>= 6
                level[position] = below

        branch(self._shared, among_threads, alone)

    def _announce(self, word: Val, shared: Flag) -> None:
        with when(_update(self._levels[1], "ori", word >> 6, bit_of(word), shared).eq(0)):
            _update(self._levels[2], "ori", word >> 12, bit_of(word >> 6), shared)

    @contextmanager
    def if_added(self, coordinate: Val) -> Iterator[None]:
        """Sets a bit, and runs the block if it was clear. Of threads that race, one runs it."""
        word, bit = coordinate >> 6, bit_of(coordinate)
        with when((self._levels[0][word] & bit).eq(0)):
            old = _update(self._levels[0], "ori", word, bit, self._contended)
            with when((old & bit).eq(0) if isinstance(self._contended, Val) else True):
                self._added.set(self._added.get() + 1)
                with when(old.eq(0)):
                    self._announce(word, self._shared)
                yield

    def add(self, coordinate: Val) -> None:
        if self._held:
            self._held.set(self._held.get() | bit_of(coordinate))
        else:
            branch(self._shared, lambda: self._add_among_threads(coordinate), lambda: self._add_alone(coordinate))

    def _add_among_threads(self, coordinate: Val) -> None:
        with self.if_added(coordinate):
            pass

    def _add_alone(self, coordinate: Val) -> None:
        """Three stores cost less than a wrong guess at whether they are needed."""
        self._added.set(self._added.get() + (~has_bit(self._levels[0], coordinate)).resized(signed=False))
        for level in self._levels:
            level[coordinate >> 6] |= bit_of(coordinate)
            coordinate >>= 6

    def assign(self, coordinate: Val, present: Val) -> None:
        """Sets or clears a bit of a word that no other thread writes."""
        if not self._held:
            with self.holding(coordinate >> 6, erases=True):
                self.assign(coordinate, present)
            return
        self._held.set(with_bit(self._held.get(), coordinate, present))

    def assign_word(self, points: Val, present: Val) -> Val:
        """Assigns these bits of the held word, and gives those that have changed."""
        assert self._held
        changed = (self._held.get() ^ present) & points
        self._held.set(self._held.get() ^ changed)
        return changed

    def close(self) -> None:
        count = const(self._vector.word("count"))
        _update(self._vector.words, "addi", count, self._added.get(), self._shared)
