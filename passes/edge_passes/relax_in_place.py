from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mlir import ir

from edge_dialect import BOOL, Constant, ops
from edge_passes import expr, folds, order_cases
from edge_passes.base import Pass
from edge_passes.cascades import carried_as
from edge_passes.expr import Expr
from edge_passes.fuse import inline
from edge_passes.kernel import MASK, Kernel, defining_kernel, kernel_ops, updates
from edge_passes.origins import How, noting
from edge_passes.rewriting import (
    enclosing_cascade,
    is_available,
    is_before,
    replace_op,
    rewrite_until_stable,
    users,
)
from edge_passes.shapes import has_shape


@dataclass(frozen=True)
class RelaxInPlace(Pass):
    """Folds a `min` or `max` reduce straight into the vector that its result improves.

    Precondition: in a cascade, a pointwise kernel takes the better of the reduce's result and an older vector,
    however that is spelt; and every other reader uses the result only where it is the better one. Those then
    read the marks of what changed. The proof tries each ordering of the two values. A NaN has no place in an
    ordering, so with floats the first one makes the host run the program again without this rewrite.
    """

    name = "edge-relax-in-place"

    def run(self, module: ir.Module) -> None:
        rewrite_until_stable(module, ops.KernelOp, relax_in_place)


@dataclass(frozen=True)
class _Relaxation:
    """A reduce's result at a point, as an offer to improve on the older vector's value there."""

    offer: Expr
    old: Expr
    operator: str
    # Whether the reduce has already dropped the values that would not improve.
    filtered: bool
    # What the older vector may hold that has no place in an ordering.
    odd: tuple[Constant, ...]
    # Whether the older vector is sure to hold only values that beat the empty one, and takes no others.
    one_sided: bool = False

    def beats(self, value: Constant, other: Constant) -> bool:
        return bool(value < other if self.operator == "min" else value > other)

    def improves(self, offer: Constant, old: Constant) -> bool:
        empty = self.old.source.empty
        return offer != empty and ((old == empty and not self.one_sided) or self.beats(offer, old))

    def best(self, offer: Constant, old: Constant) -> Constant:
        return offer if self.improves(offer, old) else old

    def _possible(self, offer: Constant, old: Constant) -> bool:
        empty = self.old.source.empty
        if self.one_sided and self.beats(empty, old):
            return False
        return not self.filtered or offer == empty or self.improves(offer, old)

    def gives_best(self, root: Expr) -> bool:
        pair = (self.offer, self.old)
        return order_cases.is_ordinal(root, pair) and order_cases.agrees(
            root, pair, self.best, self._possible, self.odd
        )

    def restate(self, kernel: Kernel, improved: Expr, new: Expr) -> Kernel | None:
        """The kernel in terms of the mark and the updated vector, if it can do without the offer."""
        pair, empty = (self.offer, self.old), expr.empty_of(self.old.source)
        tests = {improved: self.improves, expr.not_(improved): lambda *values: not self.improves(*values)}
        picks = {
            new: self.best,
            expr.select(improved, new, empty): lambda offer, old: offer if self.improves(offer, old) else empty.detail,
        }

        def replacement(node: Expr) -> Expr | None:
            if self.offer not in expr.nodes(node):
                return node
            if order_cases.is_ordinal(node, pair):
                for candidate, expected in (tests if node.type == BOOL else picks).items():
                    if order_cases.agrees(node, pair, expected, self._possible, self.odd):
                        return candidate
            if node.op in ("all", "any"):
                # Tests of the two values stand side by side with others, and mean something only together.
                ordinal = [part for part in node.args if order_cases.is_ordinal(part, pair)]
                if 1 < len(ordinal) < len(node.args):
                    others = [part for part in node.args if part not in ordinal]
                    return expr.apply(node.op, BOOL, map(rewrite, [expr.apply(node.op, BOOL, ordinal), *others]))
            if node.op == "select" and improved in expr.conjuncts(test := rewrite(node.args[0])):
                return expr.select(test, expr.substitute(node.args[1], {self.offer: new}), rewrite(node.args[2]))
            return None

        rewrite = expr.rewriter(replacement)
        condition = rewrite(kernel.condition)
        if improved in expr.conjuncts(condition):
            restated = replace(kernel, condition=condition).rewritten(expr.rewriter({self.offer: new}.get))
        else:
            restated = kernel.rewritten(rewrite)
        return None if restated.reads_of(self.offer.tensor) else restated


def relax_in_place(op: ops.KernelOp) -> bool:
    if op.base is not None or len(op.shape) != 1 or not len(op.combine.blocks) or enclosing_cascade(op) is None:
        return False
    reduce, offers = Kernel.of(op), op.results[0]
    operator, readers = folds.operator_of(reduce.combine), users(offers)
    if operator not in ("min", "max") or reduce.is_pointwise:
        return False
    if not all(isinstance(reader, ops.KernelOp) and not updates(reader, offers) for reader in readers):
        return False
    for taker_op, taker in _possible_takers(readers):
        if "stored" in taker.plan or "stored" in reduce.plan:
            continue
        if not taker.is_pointwise or taker.type != reduce.type or not has_shape(offers, taker.shape):
            continue
        for old in expr.reads(*taker.roots):
            fits = old.source == reduce.type and old.coordinates == taker.coordinates and old.tensor != offers
            if not fits or not has_shape(old.tensor, reduce.shape) or not is_available(old.tensor, op):
                continue
            unfiltered = _without_filter(reduce, old.tensor, operator)
            start = _constant_start(old, taker_op)
            odd = (math.nan,) if old.type.kind == "float" and start is None else ()
            relaxation = _Relaxation(expr.read(offers, old.coordinates), old, operator, unfiltered is not None, odd)
            if start is not None and not relaxation.gives_best(taker.outcome):
                relaxation = replace(relaxation, one_sided=relaxation.beats(start, reduce.type.empty))
            if relaxation.gives_best(taker.outcome) and _rewrite(op, unfiltered or reduce, taker_op, taker, relaxation):
                return True
    return False


def _possible_takers(readers: list[ops.KernelOp]) -> Iterator[tuple[ops.KernelOp, Kernel]]:
    """The readers, then theirs with the step between inlined, since a stop test may have kept it stored."""
    yield from ((reader, Kernel.of(reader)) for reader in readers)
    for reader in readers:
        step, tensor = Kernel.of(reader), reader.results[0]
        for user in users(tensor) if step.is_pointwise and "stored" not in step.plan else ():
            if isinstance(user, ops.KernelOp):
                yield user, inline(step, tensor, Kernel.of(user))


def _constant_start(old: Expr, taker: ops.KernelOp) -> Constant | None:
    """The number that the older vector starts with, if it holds only that and the offers that it takes."""
    carried = carried_as(old.tensor)
    first = defining_kernel(carried.initial) if carried and carried.next == taker.results[0] else None
    start = first and Kernel.of(first).value
    return start.detail if start and start.op == "constant" and start.detail == start.detail else None


def _without_filter(reduce: Kernel, older: ir.Value, operator: str) -> Kernel | None:
    """The reduce without its own test that a value improves on the older vector, if it has one."""
    value, old = reduce.value, expr.read(older, reduce.coordinates)
    # An absent point must lose every comparison, as it loses to every value in the fold.
    if reduce.type.empty != expr.identity_of(operator, value.type):
        return None
    test = expr.compare("lt" if operator == "min" else "gt", value, old)
    tests = (test, expr.compare(expr.MIRRORED[test.op], old, value)) if test.op in expr.MIRRORED else ()
    kept = [part for part in expr.conjuncts(reduce.condition) if part not in tests]
    return replace(reduce, condition=expr.all_of(kept)) if len(kept) < len(expr.conjuncts(reduce.condition)) else None


def _rewrite(op: ops.KernelOp, reduce: Kernel, taker: ops.KernelOp, taken: Kernel, relaxation: _Relaxation) -> bool:
    offers, older = relaxation.offer.tensor, relaxation.old.tensor
    # A kernel that compares the new vector with the older one is a reader of the offers, too.
    comparing = [user for user in users(taker.results[0]) if user in users(older)]
    # From the last, so that a reader is rebuilt before any other that it reads.
    readers = [*users(offers), *comparing]
    others = [reader for reader in kernel_ops(enclosing_cascade(op)) if reader in readers and reader != taker][::-1]
    reduce = noting(reduce, How.RELAXED, Kernel.of(taker))
    value = reduce.value
    if value.type.kind == "float":
        value = expr.apply("assume_number", value.type, [value], reduce.site)
    if relaxation.one_sided:
        counts = expr.compare("lt" if relaxation.operator == "min" else "gt", value, expr.empty_of(reduce.type))
        reduce = replace(reduce, condition=expr.all_of([reduce.condition, counts]))
    with ir.InsertionPoint(op):
        update = replace(reduce, value=value, base=older, changed=MASK if others else None).build()
    restated = []
    for reader in others:
        original = Kernel.of(reader)
        if reader in comparing:
            original = inline(taken, taker.results[0], original)
        kernel: Kernel | None = original
        for access in original.reads_of(offers):
            here = replace(relaxation, offer=access, old=expr.read(older, access.coordinates))
            new, improved = (expr.read(result, access.coordinates) for result in update.results)
            kernel = kernel and here.restate(kernel, improved, new)
        restated.append(kernel)
    late = [user for user in users(older) if user.operation.block == op.operation.block and is_before(op, user)]
    # A later reader of the older vector would make each generation copy it.
    needs_older = any(user not in (taker, *others) and not isinstance(user, ops.EqualOp) for user in late)
    if needs_older or not all(kernel and not kernel.reads_of(older) for kernel in restated):
        update.operation.erase()
        return False
    for reader, kernel in zip(others, restated, strict=True):
        assert kernel is not None
        kernel.replaces(reader)
    replace_op(taker, [update.results[0]])
    return True
