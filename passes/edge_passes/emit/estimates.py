"""Run-time estimates of a loop nest's work, which decide on threads and between push and pull."""

from collections.abc import Mapping
from functools import reduce

from mlir import ir

from edge_passes import drivers
from edge_passes.drivers import Bits, Driver, Join, Meet, Point, Walk
from edge_passes.emit.builder import Val, const
from edge_passes.emit.evaluator import Evaluator
from edge_passes.expr import Expr, outer
from edge_passes.formats import format_of
from edge_passes.formats.compressed import Rows
from edge_passes.loops import Loop, Nest

# In units of one probe of a vector: to start a fiber, to scatter one value, and to reach a point far from the last.
_FIBER_COST, _SCATTER_COST, _THIN_POINT_COST = 2.0, 2.5, 40.0


class Estimator:
    def __init__(self, evaluator: Evaluator, handles: Mapping[ir.Value, Val]) -> None:
        self._evaluator, self._frame, self._handles = evaluator, evaluator.frame, handles

    def _occupancy(self, access: Expr) -> Val:
        return format_of(access.source).occupancy(self._frame, self._handles[access.tensor]).to_float()

    def _trips(self, nest: Nest, loop: Loop) -> Val:
        extent = self._evaluator.value(outer(nest.kernel.extents[loop.variable.detail])).to_float()

        def trips(driver: Driver | None) -> Val:
            if isinstance(driver, Meet | Join):
                return reduce(Val.min if isinstance(driver, Meet) else Val.__add__, map(trips, driver.parts))
            if isinstance(driver, Bits):
                return extent - self._occupancy(driver.access) if driver.negated else self._occupancy(driver.access)
            if not isinstance(driver, Walk):
                return extent.like(1.0) if isinstance(driver, Point) else extent
            access, count = driver.access, self._occupancy(driver.access)
            if driver.level != 1 or not format_of(access.source).has_small_shape:
                return count if driver.level == 0 else extent.like(1.0)
            rows = format_of(access.source).size(self._frame, self._handles[access.tensor], nest.rank_orders[access][0])
            return count / rows.max(1).to_float()

        return trips(loop.driver)

    def work(self, nest: Nest) -> Val:
        """About how many iterations the loops run in all."""
        total, points = const(0.0, ir.F64Type.get()), const(1.0, ir.F64Type.get())
        for depth, loop in enumerate(nest.loops):
            reach = self._reach(nest) if depth == 1 else None
            points = points * self._trips(nest, loop) if reach is None else reach
            total += points
        return total

    def misses(self, nest: Nest) -> Val:
        """The extra work of an outermost loop over a thin vector, whose points share no cache lines."""
        loop = nest.loops[0]
        if not (drivers.is_wordwise(loop.driver) and drivers.is_sparse(loop.driver)):
            return const(0.0, ir.F64Type.get())
        words = self._evaluator.value(outer(nest.kernel.extents[nest.order[0]])).to_float() / 64.0
        return self._trips(nest, loop).min(words) * _THIN_POINT_COST

    def _reach(self, nest: Nest) -> Val | None:
        """The lengths of the rows that a vector picks, which in a skewed graph are far from the mean."""
        vectors = [
            leaf for leaf in drivers.required(nest.loops[0].driver) if isinstance(leaf, Bits) and not leaf.negated
        ]
        walk = nest.loops[1].driver
        if len(vectors) != 1 or not isinstance(walk, Walk) or not isinstance(format_of(walk.access.source), Rows):
            return None
        if (
            walk.level != 1
            or nest.rank_orders[walk.access][0] != 0
            or walk.access.coordinates[0] is not nest.loops[0].variable
        ):
            return None
        return self._row_lengths(vectors[0].access, walk.access)

    def _row_lengths(self, vector: Expr, matrix: Expr) -> Val:
        handles = (self._handles[vector.tensor], self._handles[matrix.tensor])
        return self._frame.module.call_for(ir.F64Type.get(), "edge_reach", *handles)

    def prefers_pull(self, push_work: Val, pull: Nest, exits_early: bool) -> Val:
        candidates, degree = (self._trips(pull, loop) for loop in pull.loops[:2])
        extent = self._evaluator.value(outer(pull.kernel.extents[pull.order[0]])).to_float()
        if exits_early:
            # A fiber is left at its first hit, and the share of hits is the share of the edges that push walks.
            degree = degree.min(degree * extent / push_work.max(1.0))
        return extent / 64.0 + candidates * (degree + _FIBER_COST) < push_work * _SCATTER_COST
