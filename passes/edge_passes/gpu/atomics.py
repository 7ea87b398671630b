"""Writes that other threads may be making to the same place."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mlir.dialects.arith import AtomicRMWKind

from edge_dialect import I64
from edge_passes import folds
from edge_passes.emit import values
from edge_passes.emit.arithmetic import differs
from edge_passes.emit.builder import (
    Array,
    Val,
    Variable,
    as_index,
    as_val,
    const,
    create,
    effect,
    iterate,
    number,
    when,
)
from edge_passes.emit.evaluator import Evaluator
from edge_passes.formats.bits import bit_of, has_bit
from edge_passes.kernel import Kernel
from edge_passes.ranges import MAX_SUMMAND, Ranges

LOCKS = 1024
_ACQUIRE_RELEASE = 6
_INSTRUCTIONS = {
    "float": {"add": "addf"},
    "int": {"add": "addi", "min": "mins", "max": "maxs", "or": "ori", "xor": "xori"},
    "uint": {"add": "addi", "min": "minu", "max": "maxu", "or": "ori", "xor": "xori"},
}


def instruction_for(kernel: Kernel) -> AtomicRMWKind | None:
    """The atomic instruction that is this kernel's fold, if there is one."""
    type = kernel.type.element
    name = _INSTRUCTIONS.get(type.kind, {}).get(folds.operator_of(kernel.combine) or "")
    if name is None or type.width < 32 or not folds.is_identity(kernel.combine, kernel.type.empty):
        return None
    if (type.kind, name) == ("int", "addi"):
        # The instruction knows nothing of overflow or of infinities.
        summand = Ranges().of(kernel.value) if type == I64 and kernel.base is None else None
        if not summand or max(map(abs, summand)) > MAX_SUMMAND:
            return None
    return AtomicRMWKind[name]


def locked(locks: Array, position: Val, update: Callable[[], Val]) -> Val:
    """Runs an update of an element that is too wide for an atomic, while it holds one of `LOCKS` locks."""
    lock, changed = position & LOCKS - 1, Variable(False)

    # The update is inside the loop, so that a lane never waits for the lanes that wait for it.
    def attempt(_: Val) -> list[Val]:
        taken = locks.atomically("ori", lock, const(1)).eq(0)
        with when(taken):
            effect("llvm.fence", ordering=number(_ACQUIRE_RELEASE))
            changed.set(update())
            effect("llvm.fence", ordering=number(_ACQUIRE_RELEASE))
            locks.atomically("andi", lock, const(0))
        return [taken]

    iterate([as_val(False)], Val.__invert__, attempt)
    return changed.get()


def fold_into(evaluator: Evaluator, kernel: Kernel, array: Array, position: Val, value: Val, contended: bool) -> Val:
    """Folds a value into an element, and gives whether that changed it."""
    type = kernel.type.element

    def folded(stored: Val) -> tuple[Val, Val]:
        state = values.from_memory(stored, type)
        new = evaluator.fold(kernel, state, value)
        return values.to_memory(new, type), differs(new, state, type)

    def exchange(expected: Val, desired: Val, _: Val) -> list[Val]:
        found = evaluator.frame.compare_exchange(array, position, expected, desired)
        won = found.bits().eq(expected.bits())
        changed.set(won)
        retry = Variable(False)
        following = Variable(desired)
        with when(~won):
            for variable, part in zip((following, retry), folded(found), strict=True):
                variable.set(part)
        return [found, following.get(), retry.get()]

    old, changed = array[position], Variable(False)
    new, needed = folded(old)
    if not contended:
        array[position] = new
        return needed
    if (kind := instruction_for(kernel)) is None:
        iterate([old, new, needed], lambda _, __, retry: retry, exchange)
        return changed.get()
    # A min or a max that loses against an earlier state loses against any later one. A sum never loses.
    with when(needed if folds.is_selective(kernel.combine) else True):
        operands = [value, array.memref, as_index(position)]
        changed.set(folded(create("memref.atomic_rmw", operands, kind=number(int(kind))))[1])
    return changed.get()


def set_bit(levels: Sequence[Array], coordinate: Val) -> Val:
    """Sets a vector's bit, and those over it. Of threads that race, one is told that it was clear."""
    words, *higher = levels
    added = Variable(False)
    with when(~has_bit(words, coordinate)):
        old = words.atomically("ori", coordinate >> 6, bit_of(coordinate))
        added.set((old & bit_of(coordinate)).eq(0))
        if higher:
            with when(old.eq(0)):
                set_bit(higher, coordinate >> 6)
    return added.get()


def clear_bit(levels: Sequence[Array], coordinate: Val) -> None:
    """The bits over it stay set, which does no harm."""
    with when(has_bit(levels[0], coordinate)):
        levels[0].atomically("andi", coordinate >> 6, ~bit_of(coordinate))
