from __future__ import annotations

from dataclasses import dataclass, replace

from mlir import ir

from edge_dialect import ops
from edge_passes import expr, folds, support
from edge_passes.base import Pass
from edge_passes.cascades import add_current, carried_as, carry
from edge_passes.changes import changes_between
from edge_passes.kernel import Kernel, pointwise
from edge_passes.origins import How, noting
from edge_passes.rewriting import after, is_invariant, parent_of, rewrite_until_stable


@dataclass(frozen=True)
class RelaxChanged(Pass):
    """Relaxes only from the points that changed in the last generation.

    Precondition: a `min` or `max` update takes a carried vector to its own next generation; each value that
    it offers needs one present point of that vector; and all else that it uses is the same in every
    generation. A point that has not changed then offers what it offered before, which cannot improve anything.
    Every generation stays exactly as it was.
    """

    name = "edge-relax-changed"

    def run(self, module: ir.Module) -> None:
        rewrite_until_stable(module, ops.KernelOp, relax_changed)


def relax_changed(op: ops.KernelOp) -> bool:
    carried, cascade = None if op.base is None else carried_as(op.base), parent_of(op)
    if carried is None or carried.next != op.results[0] or carried.current.owner != op.operation.block:
        return False
    kernel = Kernel.of(op)
    sources = kernel.reads_of(carried.current)
    if folds.operator_of(kernel.combine) not in ("min", "max") or len(sources) != 1:
        return False
    (source,) = sources
    used = [node.detail for node in expr.nodes(*kernel.roots) if node.op == "outer" and node is not source.args[0]]
    steady = all(is_invariant(value, cascade) for value in (*used, *kernel.extents))
    if not steady or source not in support.required_reads(kernel.condition):
        return False
    fresh = add_current(cascade, carried.current.type)
    from_fresh = expr.rewriter({source.args[0]: expr.outer(fresh)}.get)
    updated = noting(kernel, How.NARROWED).rewritten(from_fresh).replaces(op).results[0]
    (changed,) = changes_between(carried.current, updated)
    here = (expr.variable(0),)
    values = expr.select(
        expr.read(changed, here), expr.read(changed.owner.results[0], here), expr.empty_of(kernel.type)
    )
    with after(changed.owner):
        following = pointwise(
            replace(kernel, label=f"{kernel.label} (changed)"), kernel.type, kernel.shape, values
        ).build()
    carry(cascade, carried.initial, following.results[0])
    return True
