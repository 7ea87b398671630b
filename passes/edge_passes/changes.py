"""The points at which in-place updates have changed a vector."""

from __future__ import annotations

from dataclasses import replace

from mlir import ir

from edge_dialect import ops
from edge_passes import folds
from edge_passes.kernel import MASK, Kernel, defining_kernel, updates
from edge_passes.rewriting import users
from edge_passes.support import present_read


def updates_between(old: ir.Value, new: ir.Value) -> list[ops.KernelOp]:
    """The updates that lead from one vector to the other, in order, or none if they do not."""
    chain: list[ops.KernelOp] = []
    while new != old:
        update = defining_kernel(new)
        if update is None or update.base is None:
            return []
        chain.insert(0, update)
        new = update.base
    return chain


def changes_between(old: ir.Value, new: ir.Value, most: int | None = None) -> list[ir.Value]:
    """A mask for each update on the way, which is rebuilt to give one if need be. Then `new` is no longer valid."""
    chain = updates_between(old, new)
    if (most is not None and len(chain) > most) or not all(map(_marks_exactly, chain)):
        return []
    return [
        (op if len(op.results) > 1 else replace(Kernel.of(op), changed=MASK).replaces(op)).results[1] for op in chain
    ]


def covers_of_changes(old: ir.Value, new: ir.Value) -> list[ir.Value]:
    """Vectors whose points include all that the updates change. One that lists an update's points saves it a mask."""
    covers = []
    for op in updates_between(old, new):
        kernel = Kernel.of(op)
        arms = kernel.condition.args if kernel.condition.op == "any" else (kernel.condition,)
        reads = [read for arm in arms if (read := present_read(arm)) and read.coordinates == kernel.coordinates]
        # Reading a vector after its own next update would force a copy of it.
        lasting = not any(updates(user, read.tensor) for read in reads for user in users(read.tensor))
        if len(reads) == len(arms) and kernel.has_plain_output and lasting:
            covers += [read.tensor for read in reads]
        elif masks := changes_between(op.base, op.results[0]):
            covers += masks
        else:
            return []
    return covers


def _marks_exactly(op: ops.KernelOp) -> bool:
    """Whether no point can change and then change back within this update."""
    kernel = Kernel.of(op)
    if kernel.combine is None:
        return len(kernel.variables) == 1 and kernel.has_plain_output
    return folds.operator_of(kernel.combine) in ("min", "max")
