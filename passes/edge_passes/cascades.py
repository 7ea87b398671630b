"""The values that a cascade carries, and how to add and remove one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mlir import ir

from edge_dialect import I64, ops
from edge_passes.rewriting import terminator_of


@dataclass(frozen=True)
class Carried:
    """One loop-carried value in its four roles."""

    initial: ir.Value
    current: ir.Value
    next: ir.Value
    final: ir.Value


def carried_values(cascade: ops.CascadeOp) -> list[Carried]:
    currents = list(cascade.body.blocks[0].arguments)[1:]
    roles = zip(cascade.inits, currents, terminator_of(cascade).values, cascade.finals, strict=True)
    return [Carried(*values) for values in roles]


def carried_as(value: ir.Value) -> Carried | None:
    """The carried value of which this is the current generation."""
    owner = value.owner.owner if isinstance(value.owner, ir.Block) else None
    if isinstance(owner, ops.CascadeOp):
        return next((carried for carried in carried_values(owner) if carried.current == value), None)
    return None


def add_current(cascade: ops.CascadeOp, type: ir.Type) -> ir.Value:
    """The first half of carrying one more value: its current generation. `carry` must follow."""
    return cascade.body.blocks[0].add_argument(type, cascade.location)


def carry(cascade: ops.CascadeOp, initial: ir.Value, next: ir.Value) -> ops.CascadeOp:
    """Completes `add_current`. The cascade is replaced, and its last result is the new final value."""
    nexts = [*terminator_of(cascade).values, next]
    return _rebuild(cascade, [*cascade.inits, initial], nexts, range(len(cascade.inits)))


def drop(cascade: ops.CascadeOp, position: int) -> ops.CascadeOp:
    """Stops carrying a value. Its current generation, if still used, becomes its initial one."""
    kept = [k for k in range(len(cascade.inits)) if k != position]
    carried = carried_values(cascade)[position]
    carried.current.replace_all_uses_with(carried.initial)
    carried.final.replace_all_uses_with(carried.initial)
    cascade.body.blocks[0].erase_argument(position + 1)
    nexts = terminator_of(cascade).values
    return _rebuild(cascade, [cascade.inits[k] for k in kept], [nexts[k] for k in kept], kept)


def _rebuild(old: ops.CascadeOp, inits: list[ir.Value], nexts: list[ir.Value], kept: Sequence[int]) -> ops.CascadeOp:
    terminator = terminator_of(old)
    with ir.InsertionPoint(terminator), terminator.location:
        ops.next(terminator.stop, nexts)
    terminator.operation.erase()
    with ir.InsertionPoint(old), old.location:
        types = [value.type for value in inits]
        new = ops.CascadeOp(I64.to_mlir(), types, old.label, old.start, old.step, inits, skip=old.skip)
    old.body.blocks[0].append_to(new.body)
    old.counter.replace_all_uses_with(new.counter)
    for position, previous in enumerate(kept):
        old.finals[previous].replace_all_uses_with(new.finals[position])
    old.operation.erase()
    return new
