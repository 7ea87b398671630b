from __future__ import annotations

from dataclasses import dataclass

from mlir import ir

from edge_dialect import ops
from edge_passes.base import Pass
from edge_passes.cascades import carried_values, drop
from edge_passes.kernel import Kernel
from edge_passes.rewriting import (
    is_invariant,
    is_used,
    parent_of,
    remove_dead_ops,
    rewrite_until_stable,
    terminator_of,
    walk,
)


@dataclass(frozen=True)
class CleanCascades(Pass):
    """Stops carrying values that nothing needs or that never change.

    With `hoist`, a kernel that uses nothing from its cascade's generations runs once, before it. One that can
    fail stays if the cascade may not run at all.
    """

    name = "edge-clean-cascades"
    hoist: bool = True

    def run(self, module: ir.Module) -> None:
        remove_dead_ops(module)
        rewrite_until_stable(module, ops.CascadeOp, drop_idle_value)
        if self.hoist:
            for op in walk(module):
                while isinstance(op, ops.ConstantOp | ops.DimOp | ops.KernelOp) and hoist(op):
                    pass


def _needed_values(cascade: ops.CascadeOp) -> set[ir.Value]:
    """All that the stop test, the used results and the ops with effects depend on, over any number of generations."""
    carried = carried_values(cascade)
    next_of = {value.current: value.next for value in carried}
    pending = [terminator_of(cascade).stop, *(value.current for value in carried if is_used(value.final))]
    effects = [
        op
        for op in list(cascade.body.blocks[0].operations)[:-1]
        if not len(op.results) or isinstance(op, ops.CascadeOp)
    ]
    needed: set[ir.Value] = set()

    def need_operands(op: ir.OpView) -> None:
        pending.extend(operand for inner in (op, *walk(op, into_einsums=True)) for operand in inner.operands)

    for op in effects:
        need_operands(op)
    while pending:
        value = pending.pop()
        if value not in needed:
            needed.add(value)
            if value in next_of:
                pending.append(next_of[value])
            elif not isinstance(value.owner, ir.Block) and parent_of(value.owner) == cascade:
                need_operands(value.owner)
    return needed


def drop_idle_value(cascade: ops.CascadeOp) -> bool:
    needed = _needed_values(cascade)
    for position, carried in enumerate(carried_values(cascade)):
        if carried.current not in needed or carried.next in (carried.current, carried.initial):
            drop(cascade, position)
            return True
    return False


def hoist(op: ir.OpView) -> bool:
    cascade = parent_of(op)
    if not isinstance(cascade, ops.CascadeOp):
        return False
    if isinstance(op, ops.DimOp) and not is_invariant(op.tensor, cascade):
        return False
    if isinstance(op, ops.KernelOp):
        inner = list(walk(op, into_einsums=True))
        local = {*op.body.blocks[0].arguments, *(result for nested in inner for result in nested.results)}
        used = [
            *op.operands,
            *(operand for nested in op.body.blocks[0].operations for operand in nested.operands),
        ]
        if not all(value in local or is_invariant(value, cascade) for value in used):
            return False
        kernel = Kernel.of(op)
        if cascade.skip is not None and any(root.may_fail for root in (*kernel.roots, kernel.combine) if root):
            return False
    op.operation.move_before(cascade.operation)
    return True
