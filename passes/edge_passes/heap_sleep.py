"""Decides, while a program runs, whether a heap is worth keeping or a scan of its candidates is cheaper.

The state is one integer, which is negative while the heap is awake. It counts how much more the present choice has
cost than the other would have. The choice flips once that pays for filling or emptying the heap, so neither is ever
worse than the better by more than a constant factor.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from mlir import ir

from edge_dialect import I64, ops
from edge_passes import expr
from edge_passes.expr import Expr
from edge_passes.kernel import Kernel
from edge_passes.lifting import Materialiser
from edge_passes.support import required_reads, support

# The unit of cost is a scan's visit to one word of bits.
_POINTS_PER_UNIT, _CHANGE_COST, _MOST_PATIENCE = 16, 6, 1 << 40
ASLEEP, _AWAKE = expr.ZERO, expr.constant(I64, -1)


def is_awake(state: ir.Value) -> Expr:
    return expr.outer(Materialiser()(expr.compare("lt", expr.outer(state), expr.ZERO)))


def next_state(state: ir.Value, candidate: Expr, masks: Sequence[ir.Value], like: Kernel, patience: int) -> ir.Value:
    """`candidate` says which points a scan would visit, and `masks` where keys have changed."""

    def apply(op: str, *operands: Expr | int) -> Expr:
        terms = (expr.constant(I64, term) if isinstance(term, int) else term for term in operands)
        return reduce(lambda a, b: expr.apply(op, I64, [a, b], None if op in ("min", "max") else like.site), terms)

    if patience <= 0:
        return Materialiser()(_AWAKE)
    needed = [access.tensor for access in required_reads(support(candidate)) if access.variables]
    size, awake, count = expr.outer(like.extents[0]), is_awake(state), expr.outer(state)
    points = apply("min", size, *(expr.outer(ops.occupancy(tensor)) for tensor in needed))
    scan = apply("add", apply("min", points, apply("floordiv", size, 64)), apply("floordiv", points, _POINTS_PER_UNIT))
    upkeep = apply("mul", apply("add", *(expr.outer(ops.occupancy(mask)) for mask in masks)), _CHANGE_COST)
    moved = apply("sub", apply("add", count, scan), upkeep)
    following = expr.select(awake, apply("min", moved, _AWAKE), apply("max", moved, ASLEEP))
    limit = apply("add", apply("mul", points, _CHANGE_COST), min(patience, _MOST_PATIENCE))
    flips = expr.compare("gt", expr.apply("abs", I64, [following]), limit)
    return Materialiser()(expr.select(flips, expr.select(awake, ASLEEP, _AWAKE), following))
