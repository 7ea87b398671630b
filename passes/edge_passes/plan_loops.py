from __future__ import annotations

from dataclasses import dataclass
from itertools import permutations

from mlir import ir

from edge_dialect import ops
from edge_passes import expr
from edge_passes.base import Pass
from edge_passes.costs import cost_of
from edge_passes.drivers import Walk
from edge_passes.formats import format_of
from edge_passes.formats.bitmap import Bitmap
from edge_passes.kernel import Kernel, kernel_ops
from edge_passes.loops import Analysis, Nest
from edge_passes.planned import check_planned
from edge_passes.plans import Plan, can_run_in_parallel, given_orders, why_illegal
from edge_passes.rewriting import enclosing_cascade, is_invariant, walk

# With more rank variables than this, orders are improved step by step, not all tried.
_MAX_EXHAUSTIVE = 4


@dataclass(frozen=True)
class PlanLoops(Pass):
    """Chooses each kernel's loop order by a cost model on nominal sizes, and marks those that may use threads.

    With `directions`, a kernel in a cascade that takes a vector through an unchanging matrix to a vector gets
    two orders: push, which walks the vector's rows, and pull, which visits the output's candidates. Each
    generation runs the one with less estimated work. `early-exit` lets a fold for which any value will do
    stop at the first. `marks` lets an inner loop probe a marked fiber where it would merge with it again and
    again. `defer-writes` lets an inner loop that scatters into a vector list its writes without a branch, and make
    them in batches; the vector must be Boolean, a sum under a mask, or folded by a `min` or `max` that can meet no
    NaN. `pad-rows` lets the inner of two loops take a row in whole fours of steps, where the mean row is no longer;
    it must fold the row by an operator whose identity is the empty value.

    Orders that a kernel already has are kept, and `serial` on a kernel keeps it on one thread.
    """

    name = "edge-plan-loops"
    directions: bool = True
    early_exit: bool = True
    marks: bool = True
    threads: bool = True
    defer_writes: bool = True
    pad_rows: bool = True

    def run(self, module: ir.Module) -> None:
        check_planned(module)
        for op in walk(module):
            if isinstance(op, ops.PopulateOp) and not self.threads:
                op.attributes["serial"] = ir.UnitAttr.get()
        for op in kernel_ops(module):
            kernel, cascade = Kernel.of(op), enclosing_cascade(op)
            analysis = Analysis(kernel)
            steady = {access for access in analysis.reads if cascade and is_invariant(access.tensor, cascade)}
            nests = [Nest(analysis, order, self.marks) for order in given_orders(kernel)] or self._choose(
                analysis, steady
            )
            format = format_of(kernel.type)
            threaded = any(can_run_in_parallel(nest, format.writer(nest)) for nest in nests)
            deferring = isinstance(format, Bitmap) and any(format.can_defer(n) and not n.has_one_point for n in nests)
            plan = Plan(
                tuple(nest.order for nest in nests),
                parallel=self.threads and threaded and "serial" not in kernel.plan,
                exits_early=self.early_exit and any(nest.exits_early for nest in nests),
                marks=any(loop.marked for nest in nests for loop in nest.loops),
                defers=self.defer_writes and deferring,
                pads=self.pad_rows and any(nest.can_pad for nest in nests),
            )
            for name, attribute in plan.attributes(kernel).items():
                op.attributes[name] = attribute

    def _choose(self, analysis: Analysis, steady: set[expr.Expr]) -> list[Nest]:
        kernel, count = analysis.kernel, len(analysis.kernel.variables)

        def best(orders: list[tuple[int, ...]]) -> Nest:
            nests = (Nest(analysis, order, self.marks) for order in orders if not why_illegal(kernel, order))
            return min(nests, key=lambda nest: cost_of(nest, steady))

        if count > _MAX_EXHAUSTIVE:
            mutable = [kernel.coordinates[rank].detail for rank in kernel.mutable_ranks]
            nest = best([(*(k for k in range(count) if k not in mutable), *mutable)])
            for _ in range(count):
                previous, nest = nest.order, best([nest.order, *_moves(nest.order)])
                if nest.order == previous:
                    break
            return [nest]
        orders = list(permutations(range(count)))
        if self.directions and count == 2 and kernel.type.format == "bitmap" and kernel.count is None:
            nests = [Nest(analysis, order, self.marks) for order in orders]
            push, pull = sorted(nests, key=lambda nest: nest.owns_first_rank)
            both_walk = all(_walks(nest, steady) for nest in nests)
            # Pull never pays for a single point.
            has_frontier = bool(push.frontiers) and not push.has_one_point
            if both_walk and pull.owns_first_rank and has_frontier and not kernel.ordered:
                return [push, pull]
        return [best(orders)]


def _moves(order: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The orders in which one loop has moved outward."""
    return [(*order[:to], order[at], *order[to:at], *order[at + 1 :]) for at in range(len(order)) for to in range(at)]


def _walks(nest: Nest, steady: set[expr.Expr]) -> bool:
    driver = nest.loops[1].driver
    return isinstance(driver, Walk) and driver.level == 1 and driver.access in steady
