from __future__ import annotations

from dataclasses import dataclass, replace

from mlir import ir

from edge_dialect import BOOL, TensorType, ops
from edge_passes import expr, folds, support
from edge_passes.base import Pass
from edge_passes.cascades import add_current, carried_values, carry, drop
from edge_passes.expr import Expr
from edge_passes.fuse import inline
from edge_passes.kernel import MASK, Kernel, defining_kernel, pointwise, updates
from edge_passes.rewriting import is_available, rewrite_until_stable, terminator_of, users

_HERE = (expr.variable(0),)


@dataclass(frozen=True)
class UniformValues(Pass):
    """Carries a vector whose points all hold one value as a mask and that value, so that it needs no array.

    Precondition: its first generation holds a constant; the kernel that makes the next one picks among values
    that depend on nothing but scalars and a present point of the current one; and only kernels and counts read it.
    """

    name = "edge-uniform-values"

    def run(self, module: ir.Module) -> None:
        rewrite_until_stable(module, ops.CascadeOp, split_uniform_vector)


def _is_only_read(vector: ir.Value, carrier: ir.OpView | None = None) -> bool:
    readers = [user for user in users(vector) if carrier is None or user != carrier]
    return all(isinstance(user, ops.KernelOp | ops.OccupancyOp) and not updates(user, vector) for user in readers)


def _picks(kernel: Kernel) -> bool:
    """Whether the kernel makes a new vector of numbers, each of which is one of those that it emits."""
    plain = kernel.base is None and kernel.count is None and "stored" not in kernel.plan
    numbers = kernel.type.rank == 1 and kernel.type.element != BOOL and kernel.type.format is None
    return plain and numbers and folds.is_selective(kernel.combine)


def split_uniform_vector(cascade: ops.CascadeOp) -> bool:
    for carried in carried_values(cascade):
        first_op, next_op = defining_kernel(carried.initial), defining_kernel(carried.next)
        if (
            first_op is None
            or next_op is None
            or users(carried.final)
            or next_op.operation.block != carried.current.owner
        ):
            continue
        first, following = Kernel.of(first_op), Kernel.of(next_op)
        sources = following.reads_of(carried.current)
        if not (_picks(first) and _picks(following) and first.value.op == "constant" and len(sources) == 1):
            continue
        closed = _is_only_read(carried.current) and _is_only_read(carried.next, terminator_of(cascade))
        carried_once = sum(value.next == carried.next for value in carried_values(cascade)) == 1
        uniform = not any(node.op == "variable" for node in expr.nodes(following.value, skipping=sources))
        shaped = all(is_available(size, cascade) for size in following.shape) and first.shape == following.shape
        if closed and carried_once and uniform and shaped and sources[0] in support.required_reads(following.condition):
            _split(cascade, first, next_op, carried.current)
            return True
    return False


def _as_mask(kernel: Kernel) -> ir.Value:
    return replace(kernel, type=MASK, value=expr.TRUE, combine=None, ordered=False).build().results[0]


def _scalar(like: Kernel, condition: Expr, value: Expr) -> ir.Value:
    """A tensor of no ranks, so that a value which may fail is computed only if it is needed."""
    type = TensorType(0, like.type.element, like.type.empty)
    return Kernel(f"{like.label} (value)", like.location, (), (), type, (), condition, value, ()).build().results[0]


def _read_as(vector: ir.Value, mask: ir.Value, value: ir.Value, like: Kernel) -> None:
    """Has the vector's readers use the mask and the value."""
    outcome = expr.select(expr.read(mask, _HERE), expr.read(value, ()), expr.empty_of(like.type))
    view = pointwise(like, like.type, like.shape, outcome)
    # Wherever the mask has a point, the value is present.
    view = replace(view, condition=expr.read(mask, _HERE))
    known = expr.rewriter({expr.presence(expr.read(value, ())): expr.TRUE}.get)
    while readers := [user for user in users(vector) if not isinstance(user, ops.NextOp)]:
        if isinstance(readers[0], ops.KernelOp):
            inline(view, vector, Kernel.of(readers[0])).rewritten(known).replaces(readers[0])
        else:
            readers[0].operands[0] = mask


def _split(cascade: ops.CascadeOp, first: Kernel, next_op: ops.KernelOp, current: ir.Value) -> None:
    with ir.InsertionPoint(cascade):
        initial = _as_mask(replace(first, label=f"{first.label} (mask)")), _scalar(first, expr.TRUE, first.value)
    mask, value = (add_current(cascade, tensor.type) for tensor in initial)
    following = Kernel.of(next_op)
    (source,) = following.reads_of(current)
    with ir.InsertionPoint(next_op), following.location:
        next_mask = _as_mask(following)
        has_points = expr.compare("ne", expr.outer(ops.occupancy(next_mask)), expr.ZERO)
        next_value = _scalar(following, has_points, expr.substitute(following.value, {source: expr.read(value, ())}))
    _read_as(next_op.results[0], next_mask, next_value, following)
    position = list(terminator_of(cascade).values).index(next_op.results[0])
    cascade = carry(carry(cascade, initial[0], next_mask), initial[1], next_value)
    _read_as(current, mask, value, following)
    drop(cascade, position)
