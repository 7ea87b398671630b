"""A thread's sort of one fiber, in place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from edge_passes.emit.builder import Array, Val, Variable, as_val, choose, const, count, iterate, pick, when


@dataclass(frozen=True)
class Entries:
    """Parallel arrays. They are ordered by `keys`, the first being the most significant."""

    keys: Sequence[Array]
    carried: Sequence[Array]

    def precedes(self, left: Val, right: Val) -> Val:
        result = as_val(False)
        for key in reversed(self.keys):
            a, b = key[left], key[right]
            result = pick(a.eq(b), result, a < b)
        return result

    def swap(self, left: Val, right: Val) -> None:
        for array in (*self.keys, *self.carried):
            array[left], array[right] = array[right], array[left]

    def sort(self, begin: Val, end: Val) -> None:
        """A heapsort, which needs no memory and has no slow case. A fiber that is in order costs one pass."""
        disordered = Variable(False)
        count(begin + 1, end, lambda at: disordered.set(self.precedes(at, at - 1)), lambda: ~disordered.get())
        size = end - begin
        parents = size >> 1

        def step(turn: Val) -> None:
            # The first turns build the heap, and each later one moves its top behind it.
            heap = size.min(size + parents - 1 - turn)
            with when(turn >= parents):
                self.swap(begin, begin + heap)
            self._sift_down(begin, (parents - 1 - turn).max(0), heap)

        with when(disordered.get()):
            count(const(0), parents + size - 1, step)

    def _sift_down(self, base: Val, root: Val, size: Val) -> None:
        def descend(parent: Val) -> list[Val]:
            left = parent * 2 + 1
            right_is_later = choose(
                left + 1 < size, lambda: self.precedes(base + left, base + left + 1), lambda: as_val(False)
            )
            child = left + right_is_later.resized(signed=False)
            sinks = self.precedes(base + parent, base + child)
            with when(sinks):
                self.swap(base + parent, base + child)
            return [pick(sinks, child, size)]

        iterate([root], lambda parent: parent * 2 + 1 < size, descend)
