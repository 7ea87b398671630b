from __future__ import annotations

from dataclasses import dataclass, replace

from mlir import ir

from edge_dialect import ops
from edge_passes import expr, support
from edge_passes.base import Pass
from edge_passes.cascades import carried_as
from edge_passes.changes import changes_between
from edge_passes.expr import Expr
from edge_passes.facts import refine
from edge_passes.kernel import Kernel, defining_kernel
from edge_passes.lifting import Materialiser
from edge_passes.rewriting import (
    ancestor_in,
    block_of,
    enclosing_cascade,
    is_before,
    replace_op,
    rewrite_until_stable,
    users,
)
from edge_passes.shapes import has_shape


@dataclass(frozen=True)
class UpdateInPlace(Pass):
    """Writes only the points of a vector that may differ from an earlier one's, over that earlier one.

    Precondition: in a cascade, a pointwise kernel gives a carried vector's own value wherever its other
    operands are absent, and nothing needs that vector afterwards. A test that the two vectors are equal becomes a
    test that the update changed nothing.
    """

    name = "edge-update-in-place"

    def run(self, module: ir.Module) -> None:
        rewrite_until_stable(module, ops.KernelOp, update_in_place)
        rewrite_until_stable(module, ops.EqualOp, count_changes)


def is_carried(tensor: ir.Value) -> bool:
    """Whether this is a carried vector, or an update of one."""
    update = defining_kernel(tensor)
    return is_carried(update.base) if update and update.base is not None else carried_as(tensor) is not None


def is_last_reader(op: ir.OpView, tensor: ir.Value) -> bool:
    """Whether the op may overwrite the tensor. Equality tests can be answered from its changes."""
    block = op.operation.block
    if block_of(tensor) != block:
        return False
    others = (ancestor_in(block, user) for user in users(tensor) if not isinstance(user, ops.EqualOp))
    return all(other == op or is_before(other, op) for other in others)


def update_in_place(op: ops.KernelOp) -> bool:
    if len(op.shape) != 1 or op.base is not None or enclosing_cascade(op) is None:
        return False
    kernel = Kernel.of(op)
    if not kernel.is_pointwise:
        return False
    accesses = expr.reads(*kernel.roots)
    for old in accesses:
        if old.source != kernel.type or kernel.reads_of(old.tensor) != [old] or old.coordinates != kernel.coordinates:
            continue
        if not (is_carried(old.tensor) and has_shape(old.tensor, kernel.shape) and is_last_reader(op, old.tensor)):
            continue
        others = [access for access in accesses if access is not old and access.variables]
        may_change = _where_it_may_differ(kernel.outcome, old, others)
        if not support.is_dense(may_change):
            update = replace(
                kernel,
                condition=may_change,
                value=kernel.outcome,
                base=old.tensor,
                combine=None,
                ordered=False,
            )
            update.simplified().replaces(op)
            return True
    return False


def _where_it_may_differ(outcome: Expr, old: Expr, others: list[Expr]) -> Expr:
    return support.cover(outcome, others, lambda rest: refine(rest) is old)


def count_changes(op: ops.EqualOp) -> bool:
    for old, new in ((op.lhs, op.rhs), (op.rhs, op.lhs)):
        # With two updates, the second could undo the first.
        if masks := changes_between(old, new, most=1):
            with ir.InsertionPoint(op), op.location:
                count = expr.outer(ops.occupancy(masks[0]))
                replace_op(op, [Materialiser()(expr.compare("eq", count, expr.ZERO))])
            return True
    return False
