"""The points at which in-place updates have changed a vector."""

from __future__ import annotations

from dataclasses import replace

from mlir import ir

from edge_dialect import ops
from edge_passes import folds
from edge_passes.kernel import MASK, Kernel, defining_kernel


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


def _marks_exactly(op: ops.KernelOp) -> bool:
    """Whether no point can change and then change back within this update."""
    kernel = Kernel.of(op)
    if kernel.combine is None:
        return len(kernel.variables) == 1 and kernel.has_plain_output
    return folds.operator_of(kernel.combine) in ("min", "max")
