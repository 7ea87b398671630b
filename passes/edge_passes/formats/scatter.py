"""Writes to a vector at coordinates that come in any order, and perhaps more than once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from mlir import ir

from edge_passes import folds
from edge_passes.emit.arithmetic import compare, differs
from edge_passes.emit.builder import Array, Flag, Val, Variable, as_val, choose, const, iterate, scratch, when
from edge_passes.formats.bits import BitWriter

if TYPE_CHECKING:
    from edge_passes.emit.evaluator import Evaluator
    from edge_passes.kernel import Kernel

_BACKLOG = 256


def improvement_test(kernel: Kernel) -> str | None:
    """The one comparison that says whether a fold changes its state, if there is one: no NaN may come in."""
    orderly = kernel.type.element.kind in ("int", "uint") or kernel.value.op == "assume_number"
    neutral = folds.is_identity(kernel.combine, kernel.type.empty)
    return {"min": "lt", "max": "gt"}.get(folds.operator_of(kernel.combine) or "") if orderly and neutral else None


class Scatter:
    """Folds values into a vector at any coordinates."""

    def __init__(
        self, evaluator: Evaluator, kernel: Kernel, array: Array | None, bits: BitWriter, contended: Flag
    ) -> None:
        self._evaluator, self._kernel, self._array, self._bits = evaluator, kernel, array, bits
        self._contended = contended

    def write(self, coordinate: Val, value: Val, changed: BitWriter | None = None) -> None:
        array, type = self._array, self._kernel.type
        if not array:
            self._bits.add(coordinate)
            return
        if self._kernel.combine is None:
            with self._bits.if_added(coordinate):
                array[coordinate] = value
            return

        def folded(state: Val) -> tuple[Val, Val]:
            if (improves := improvement_test(self._kernel)) is not None:
                return value, compare(improves, value, state, type.element)
            new = self._evaluator.fold(self._kernel, state, value)
            return new, differs(new, state, type.element)

        def exchange(expected: Val, desired: Val, _: Val, __: Val) -> list[Val]:
            found = self._evaluator.frame.compare_exchange(array, coordinate, expected, desired)
            lost = found.bits().ne(expected.bits())
            again, needed = folded(found)
            return [found, again, lost & needed, ~lost]

        def atomically() -> Val:
            return iterate([old, new, as_val(True), as_val(False)], lambda _, __, retry, ___: retry, exchange)[3]

        def plainly() -> Val:
            array[coordinate] = new
            return as_val(True)

        old = array[coordinate]
        new, needed = folded(old)
        with when(needed), when(choose(self._contended, atomically, plainly)):
            self._bits.add(coordinate)
            if changed:
                changed.add(coordinate)


class Backlog:
    """Writes that wait on the stack, so that the loop which finds them has no branch on whether one is needed.

    That branch is as good as random, and each wrong guess throws away the loads that were under way.
    """

    def __init__(self, types: Sequence[ir.Type], flush: Callable[..., object]) -> None:
        self._columns, self._flush = [Array(scratch(type, _BACKLOG)) for type in types], flush
        self._size = Variable(const(0))

    def add_if(self, wanted: Flag, entry: Sequence[Val]) -> None:
        size = self._size.get()
        for column, part in zip(self._columns, entry, strict=True):
            column[size] = part
        size += as_val(wanted).resized(signed=False)
        self._size.set(size)
        with when(size.eq(_BACKLOG)):
            self.flush()

    def flush(self) -> None:
        self._flush(self._size.get(), *(column.memref for column in self._columns))
        self._size.set(const(0))
