from __future__ import annotations

from dataclasses import dataclass, replace

from mlir import ir

from edge_dialect import ops
from edge_passes import expr, support
from edge_passes.base import Pass
from edge_passes.cascades import add_current, carried_values, carry
from edge_passes.expr import Expr
from edge_passes.kernel import Kernel
from edge_passes.origins import How, noting
from edge_passes.rewriting import after, is_available, replace_op, rewrite_until_stable
from edge_passes.shapes import has_shape
from edge_passes.variables import without_variable


@dataclass(frozen=True)
class AccumulateHistory(Pass):
    """Reduces over all generations inside the cascade, so that their history need not be kept.

    Precondition: the reduce is unordered and gives a vector; it reads the history once, at its own rank
    variables and over all generations, and needs that point present; all else that it uses is there before
    the cascade; and the history is an empty tensor with nothing but appends.
    """

    name = "edge-accumulate-history"

    def run(self, module: ir.Module) -> None:
        rewrite_until_stable(module, ops.KernelOp, accumulate)


def _appends(history: ir.Value) -> tuple[ir.Value, list[ops.AppendOp]]:
    """What a history started as, and the appends to it in order."""
    found: list[ops.AppendOp] = []
    while isinstance(history.owner, ops.AppendOp):
        found.insert(0, history.owner)
        history = history.owner.history
    return history, found


def accumulate(op: ops.KernelOp) -> bool:
    if op.base is not None or op.count is not None or op.ordered or len(op.shape) != 1:
        return False
    kernel = Kernel.of(op)
    for access in support.required_reads(kernel.condition):
        cascade = access.tensor.owner
        if not isinstance(cascade, ops.CascadeOp) or not _spans_history(kernel, access, cascade):
            continue
        carried = next(found for found in carried_values(cascade) if found.final == access.tensor)
        (origin, before), (start, inside) = _appends(carried.initial), _appends(carried.next)
        appends = [*before, *inside]
        if not isinstance(origin.owner, ops.EmptyOp) or start != carried.current or not inside:
            continue
        if not all(
            len(append.generation) == 1 and has_shape(append.slice, tuple(origin.owner.shape)[1:]) for append in appends
        ):
            continue
        with ir.InsertionPoint(cascade), kernel.location:
            total = ops.empty(kernel.type.to_mlir(), list(kernel.shape))
            for append in before:
                total = _fold_slice(kernel, access, append, total)
        running = add_current(cascade, total.type)
        for append in inside:
            with after(append):
                running = _fold_slice(kernel, access, append, running)
        replace_op(op, [carry(cascade, total, running).results[-1]])
        return True
    return False


def _spans_history(kernel: Kernel, access: Expr, cascade: ops.CascadeOp) -> bool:
    subscripts = access.coordinates
    if not subscripts or kernel.reads_of(access.tensor) != [access] or len(set(subscripts)) < len(subscripts):
        return False
    if any(subscript.op != "variable" for subscript in subscripts):
        return False
    extents = list(kernel.extents)
    generations = extents.pop(subscripts[0].detail).owner
    whole = (
        isinstance(generations, ops.DimOp) and generations.tensor == access.tensor and generations.position.value == 0
    )
    used = [node.detail for node in expr.nodes(*kernel.roots) if node.op == "outer" and node is not access.args[0]]
    return whole and all(is_available(value, cascade) for value in (*used, *extents, *kernel.shape))


def _fold_slice(kernel: Kernel, access: Expr, append: ops.AppendOp, total: ir.Value) -> ir.Value:
    counter, generation = access.coordinates[0], expr.outer(append.generation[0])
    sliced = kernel.rewritten(expr.rewriter({access: expr.read(append.slice, access.coordinates[1:])}.get))
    step = without_variable(sliced, counter, generation)
    step = replace(step, condition=expr.all_of([expr.compare("ge", generation, expr.ZERO), step.condition]), base=total)
    return noting(step, How.ACCUMULATED).build().results[0]
