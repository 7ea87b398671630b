from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain

from mlir import ir

from edge_dialect import BOOL, ops
from edge_passes import expr, folds, support
from edge_passes.base import Pass
from edge_passes.expr import Expr
from edge_passes.facts import implied, refine
from edge_passes.kernel import Kernel, defining_kernel, pointwise, same_size
from edge_passes.origins import How, noting
from edge_passes.rewriting import rewrite_until_stable, users


@dataclass(frozen=True)
class FlattenReduces(Pass):
    """Makes one reduce of two, and takes what does not depend on a reduce out of it.

    A reduce over the only read of another's result of several ranks runs over that one's iteration space, if both
    fold with the same operator, or if the inner one is Boolean and the outer one ignores repeats. A `min` or
    `max` reduce of the better of two values, one of which has no reduced rank, reduces only the other one.
    One over a union with such a Boolean result is first split in two, so that the first rule applies.
    """

    name = "edge-flatten-reduces"

    def run(self, module: ir.Module) -> None:
        for rewrite in (split_union, merge_with_inner, take_out_invariant):
            rewrite_until_stable(module, ops.KernelOp, rewrite)


def _is_plain_reduce(kernel: Kernel) -> bool:
    steered = "orders" in kernel.plan or "stored" in kernel.plan
    return kernel.base is None and kernel.count is None and not (kernel.ordered or kernel.is_pointwise or steered)


def merge_with_inner(op: ops.KernelOp) -> bool:
    outer = Kernel.of(op)
    if not _is_plain_reduce(outer):
        return False
    for access in support.required_reads(outer.condition):
        source = defining_kernel(access.tensor)
        if source is None or access.source.rank < 2 or source.operation.block != op.operation.block:
            continue
        spans = Counter(access.coordinates) == Counter(outer.rank_variables)
        inner = Kernel.of(source)
        if not (spans and users(access.tensor) == [op] and outer.reads_of(access.tensor) == [access]):
            continue
        at = dict(zip(access.coordinates, inner.coordinates, strict=True))
        in_step = all(map(outer.is_plain, access.coordinates, inner.shape))
        if not (_is_plain_reduce(inner) and in_step and _folds_agree(inner, outer, access)):
            continue
        moved = outer.rewritten(expr.rewriter((at | {expr.presence(access): expr.TRUE, access: inner.value}).get))
        moved = noting(moved, How.FUSED, inner)
        checks = chain(*map(inner.range_checks, inner.coordinates, inner.shape))
        condition = expr.all_of([inner.condition, *checks, moved.condition])
        replace(moved, variables=inner.variables, extents=inner.extents, condition=condition).simplified().replaces(op)
        return True
    return False


def _folds_agree(inner: Kernel, outer: Kernel, access: Expr) -> bool:
    operator = folds.operator_of(outer.combine)
    if inner.type.element == BOOL and inner.combine is None:
        return outer.combine is None or operator in ("min", "max")
    tests = [test for test in expr.conjuncts(outer.condition) if test is not expr.presence(access)]
    only_folded = outer.value is access and access not in expr.nodes(*tests, *outer.coordinates)
    same_fold = operator is not None and operator == folds.operator_of(inner.combine)
    return only_folded and same_fold and replace(inner.type, rank=0) == replace(outer.type, rank=0)


def _extremum_of(kernel: Kernel) -> str | None:
    """`min` or `max`, if the kernel is such a reduce, in which an absent point counts for nothing."""
    operator = folds.operator_of(kernel.combine)
    neutral = operator in ("min", "max") and folds.is_identity(kernel.combine, kernel.type.empty)
    return operator if neutral and _is_plain_reduce(kernel) and kernel.has_plain_output else None


def _part_of(op: ops.KernelOp, part: Kernel) -> Expr:
    """Builds a part of a reduce before it, and reads that part's result."""
    with ir.InsertionPoint(op):
        return expr.read(part.simplified().build().results[0], map(expr.variable, range(part.type.rank)))


def split_union(op: ops.KernelOp) -> bool:
    kernel = Kernel.of(op)
    operator = _extremum_of(kernel)
    for arm in kernel.condition.args if operator and kernel.condition.op == "any" else ():
        access = support.present_read(arm)
        source = access and access.type == BOOL and access.source.rank > 1 and defining_kernel(access.tensor)
        if operator and source and _is_plain_reduce(Kernel.of(source)) and not kernel.condition.may_fail:
            others = expr.any_of(other for other in kernel.condition.args if other is not arm)
            parts = [_part_of(op, replace(kernel, condition=condition)) for condition in (arm, others)]
            pointwise(kernel, kernel.type, kernel.shape, expr.apply(operator, kernel.value.type, parts)).replaces(op)
            return True
    return False


def take_out_invariant(op: ops.KernelOp) -> bool:
    kernel = Kernel.of(op)
    value, empty = kernel.value, kernel.type.empty
    if value.op != _extremum_of(kernel):
        return False
    # The condition must add nothing to the presence of either value.
    presences = [expr.present(part, empty) for part in value.args]
    if not all(refine(kernel.condition, implied(presence)) is expr.TRUE for presence in presences):
        return False
    kept = frozenset(coordinate.detail for coordinate in kernel.coordinates)
    for invariant, varying in (value.args, value.args[::-1]):
        if invariant.variables <= kept and not invariant.may_fail:
            rest = _part_of(op, replace(kernel, condition=expr.present(varying, empty), value=varying))
            better = expr.apply(value.op, value.type, [kernel.at_output(invariant, rest.coordinates), rest])
            reduced = [size for size in kernel.extents if not any(same_size(size, s) for s in kernel.shape)]
            runs = expr.all_of(expr.compare("gt", expr.outer(size), expr.ZERO) for size in reduced)
            outcome = expr.select(runs, better, expr.empty_of(kernel.type))
            pointwise(kernel, kernel.type, kernel.shape, outcome).replaces(op)
            return True
    return False
