"""The loop nest of a kernel in one loop order: what drives each loop, what is tested where, and how points leave.

Nothing here builds IR. The planner costs these plans, the emitter follows one, and `explain` prints it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from edge_dialect import I64
from edge_passes import drivers, expr, folds, support
from edge_passes.drivers import Bits, Driver, Gate, Meet, Point, Walk
from edge_passes.expr import Expr
from edge_passes.facts import refine
from edge_passes.formats import Level, format_of
from edge_passes.kernel import Kernel, defining_kernel
from edge_passes.shapes import shape_of


@dataclass(frozen=True)
class Bound:
    """The variable compares with `limit` as `op` says."""

    test: Expr
    op: str
    limit: Expr


@dataclass(frozen=True)
class Loop:
    variable: Expr
    # None runs over every coordinate.
    driver: Driver | None
    bounds: tuple[Bound, ...]
    # Fibers that an outer loop fixes: their coordinates are marked once, then probed in constant time.
    marked: tuple[Walk, ...] = ()


class Analysis:
    """What is the same in every loop order of a kernel."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        self.reads = expr.reads(*kernel.roots)
        self.plain = {
            access: tuple(map(kernel.is_plain, access.coordinates, shape_of(access.tensor))) for access in self.reads
        }
        in_range = chain(*map(kernel.range_checks, kernel.coordinates, kernel.shape))
        self.condition = expr.all_of([kernel.condition, *in_range])
        self.formula = refine(support.support(self.condition))
        self.required = support.required_reads(self.formula)


class Nest:
    """Depths count from 0 for the outermost loop; -1 is outside them all."""

    def __init__(self, analysis: Analysis, order: tuple[int, ...], marks: bool = True) -> None:
        self.analysis, self.kernel, self.order = analysis, analysis.kernel, order
        self.rank_orders = {access: self._rank_order(access) for access in analysis.reads}
        self.loops = [self._plan_loop(depth, marks) for depth in range(len(order))]

    def depth_of(self, *nodes: Expr) -> int:
        return max((self.order.index(k) for node in nodes for k in node.variables), default=-1)

    def subscript(self, access: Expr, level: int) -> Expr:
        return access.coordinates[self.rank_orders[access][level]]

    def levels_known(self, access: Expr, depth: int) -> int:
        """How many of a read's levels have their coordinates at this depth."""
        return sum(self.depth_of(coordinate) <= depth for coordinate in access.coordinates)

    def _rank_order(self, access: Expr) -> tuple[int, ...]:
        """The ranks in the order in which the loops reach them, and those that can drive a loop first."""

        def reached(rank: int) -> tuple[int, bool]:
            subscript = access.coordinates[rank]
            depth = self.depth_of(subscript)
            return depth, depth >= 0 and drivers.offset_in(subscript, expr.variable(self.order[depth])) is None

        return tuple(sorted(range(len(access.coordinates)), key=reached))

    def _plan_loop(self, depth: int, marks: bool) -> Loop:
        variable = expr.variable(self.order[depth])
        driver = drivers.finish(self._driver(self.analysis.formula, variable, depth))
        bounds = tuple(
            Bound(test, op, limit)
            for test in expr.conjuncts(self.analysis.formula)
            for op, side, limit in expr.inequalities(test)
            if side is variable and self.depth_of(limit) < depth
        )
        if marks and isinstance(driver, Meet):
            marked = tuple(part for part in driver.parts if isinstance(part, Walk) and self._can_mark(part, depth))
            if 0 < len(marked) < len(driver.parts):
                return Loop(variable, drivers.meet([p for p in driver.parts if p not in marked]), bounds, marked)
        return Loop(variable, driver, bounds)

    def parent_depth(self, walk: Walk) -> int:
        return self.depth_of(self.subscript(walk.access, walk.level - 1)) if walk.level else -1

    def _can_mark(self, walk: Walk, depth: int) -> bool:
        rank = self.rank_orders[walk.access][walk.level]
        bounded = format_of(walk.access.source).has_small_shape and self.analysis.plain[walk.access][rank]
        return bounded and walk.level > 0 and self.parent_depth(walk) < depth - 1

    def _driver(self, formula: Expr, variable: Expr, depth: int) -> Driver | None:
        if formula.op in ("all", "any"):
            parts = [self._driver(part, variable, depth) for part in formula.args]
            return (drivers.meet if formula.op == "all" else drivers.join)(parts)
        if self.depth_of(formula) < depth:
            return None if formula.may_fail and not support.present_read(formula) else Gate(formula)
        if access := support.present_read(formula):
            return self._read_driver(access, variable, depth)
        if access := support.absent_read(formula):
            found = self._read_driver(access, variable, depth)
            return Bits(access, found.offset, True, True) if isinstance(found, Bits) and found.aligned else None
        if formula.op == "eq" and formula.args[0].type == I64:
            for side, target in (formula.args, formula.args[::-1]):
                offset = drivers.offset_in(side, variable)
                if offset is not None and self.depth_of(target, offset) < depth:
                    return Point(formula, target, offset)
        return None

    def _read_driver(self, access: Expr, variable: Expr, depth: int) -> Driver | None:
        level = self.levels_known(access, depth - 1)
        kind = format_of(access.source).level(level)
        offset = drivers.offset_in(self.subscript(access, level), variable)
        if offset is None or self.depth_of(offset) >= depth or kind == Level.DENSE:
            return Gate(access, level) if level else None
        return (
            Walk(access, level, offset)
            if kind == Level.COMPRESSED
            else Bits(access, offset, *self.analysis.plain[access])
        )

    @cached_property
    def guards(self) -> dict[int, list[Expr]]:
        """The parts of the condition by the depth at which they are tested. One that may fail waits its turn."""
        found: dict[int, list[Expr]] = {depth: [] for depth in range(-1, len(self.order))}
        reached = -1
        for test in expr.conjuncts(self.analysis.condition):
            reached = max(reached, self.depth_of(test))
            found[reached if test.may_fail else self.depth_of(test)].append(test)
        return found

    @cached_property
    def output_depth(self) -> int:
        """The depth at which points leave. Loops inside it only reduce, into a register."""
        depth = self.depth_of(*self.kernel.coordinates)
        early = all(map(support.is_harmless, self.kernel.coordinates))
        return (
            depth
            if early and (not self.kernel.ordered or self._names_loops(self.kernel.coordinates, depth))
            else len(self.order) - 1
        )

    def _names_loops(self, coordinates: tuple[Expr, ...], depth: int) -> bool:
        """Whether these coordinates tell apart all iterations of the loops down to this depth."""
        return all(
            isinstance(loop.driver, Point) or any(_follows(coordinate, loop.variable) for coordinate in coordinates)
            for loop in self.loops[: depth + 1]
        )

    @cached_property
    def is_unique(self) -> bool:
        """Whether each output point leaves at most once."""
        return self._names_loops(self.kernel.coordinates, self.output_depth)

    @cached_property
    def workspace_depth(self) -> int | None:
        """The depth at which all output coordinates but the last are settled once, if points then collide."""
        leading = self.kernel.coordinates[:-1]
        depth = self.depth_of(*leading)
        settled = depth >= 0 and all(map(support.is_harmless, leading)) and self._names_loops(leading, depth)
        return depth if settled and not self.is_unique else None

    @cached_property
    def fiber_depth(self) -> int:
        """Of a populate, the depth at which a fiber's fixed ranks are settled."""
        return len(self.order) - len(self.kernel.mutable_ranks) - 1

    @property
    def owns_first_rank(self) -> bool:
        """Whether the outermost loop runs over the output's first rank, so that its chunks never collide."""
        return bool(self.order and self.kernel.coordinates) and self.kernel.coordinates[0] is self.loops[0].variable

    @property
    def frontiers(self) -> list[Expr]:
        """The reads of the vectors whose points drive the outermost loop."""
        leaves = drivers.required(self.loops[0].driver)
        return [leaf.access for leaf in leaves if isinstance(leaf, Bits) and not leaf.negated]

    @property
    def has_one_point(self) -> bool:
        """Whether an equality, or a populate of one of those vectors, leaves the outermost loop a single point."""
        sources = (defining_kernel(access.tensor) for access in self.frontiers)
        is_picked = any(source and source.count is not None and source.count.value == 1 for source in sources)
        return is_picked or isinstance(self.loops[0].driver, Point)

    @property
    def emits_rows(self) -> bool:
        """Whether a matrix comes out row by row, each in ascending order."""
        kernel = self.kernel
        if kernel.type.rank != 2 or not self.owns_first_rank or 0 in kernel.mutable_ranks:
            return False
        running = [loop for loop in self.loops[1 : self.output_depth + 1] if not isinstance(loop.driver, Point)]
        return self.workspace_depth == 0 or (self.is_unique and len(running) <= 1)

    @property
    def exits_early(self) -> bool:
        """Whether the reducing loops can stop at their first value."""
        return self.kernel.combine is None and self.output_depth < len(self.order) - 1

    @property
    def masks_innermost(self) -> bool:
        """Whether the innermost loop tests each of its points against a tensor that does not drive it."""
        depth = len(self.loops) - 1
        driving = {leaf.access for leaf in drivers.leaves(self.loops[depth].driver) if isinstance(leaf, Walk | Bits)}
        reads = {node for node in expr.nodes(*self.guards[depth]) if node.op == "read"}
        return any(self.depth_of(read) == depth for read in reads - driving)

    @property
    def can_pad(self) -> bool:
        """Whether the inner of two loops folds a row into a register, so that idle steps can fold in the identity."""
        kernel, driver = self.kernel, self.loops[1].driver if len(self.loops) == 2 else None
        folds_row = isinstance(driver, Walk) and driver.level == 1 and self.output_depth < 1 and kernel.count is None
        return folds_row and folds.is_identity(kernel.combine, kernel.type.empty)


def _follows(coordinate: Expr, variable: Expr) -> bool:
    offset = drivers.offset_in(coordinate, variable)
    return offset is not None and not offset.variables
