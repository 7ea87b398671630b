"""The planner's cost model. Sizes are not known yet, so it assumes large ranks with short fibers."""

from edge_passes import expr
from edge_passes.drivers import Bits, Driver, Gate, Join, Meet, Point, Walk, leaves
from edge_passes.expr import Expr
from edge_passes.formats import Level, format_of
from edge_passes.loops import Loop, Nest

_EXTENT, _FIBER, _VECTOR_DENSITY = 1e6, 16.0, 0.25
# For each point: to search for it, to move it to another layout, to sort it, to scatter it, to stride to it.
_SEARCH, _REORDER, _SORT, _SCATTER, _STRIDE = 4.0, 12.0, 20.0, 1.0, 2.0
# A layout of a tensor that no generation changes is made once for many.
_GENERATIONS = 30.0


def _stored_points(access: Expr, levels: int) -> float:
    return _EXTENT * _FIBER ** (levels - 1) if access.source.rank > 1 else _EXTENT * _VECTOR_DENSITY


def _trips(nest: Nest, loop: Loop) -> float:
    size = expr.outer(nest.kernel.extents[loop.variable.detail])
    extent = float(max(size.detail, 1)) if size.op == "constant" else _EXTENT

    def trips(driver: Driver | None) -> float:
        if isinstance(driver, Meet | Join):
            return (min if isinstance(driver, Meet) else sum)(map(trips, driver.parts))
        if isinstance(driver, Walk):
            # Even a compressed first level is far smaller than a hypersparse shape.
            return _FIBER if driver.level else _stored_points(driver.access, 1) / 2
        if isinstance(driver, Bits):
            return extent * (1 - _VECTOR_DENSITY if driver.negated else _VECTOR_DENSITY)
        return 1.0 if isinstance(driver, Point) else extent / 2 if isinstance(driver, Gate) else extent

    return min(trips(loop.driver), extent)


def cost_of(nest: Nest, steady: set[Expr]) -> float:
    """`steady` holds the reads of tensors that stay the same while the kernel runs again and again."""
    cost, points, leaving = 0.0, 1.0, 1.0
    for depth, loop in enumerate(nest.loops):
        points *= _trips(nest, loop)
        cost += points
        driven = {leaf.access for leaf in (*leaves(loop.driver), *loop.marked) if isinstance(leaf, Walk | Bits)}
        for access in nest.analysis.reads:
            level, format = nest.levels_known(access, depth), format_of(access.source)
            if level == nest.levels_known(access, depth - 1) or access in driven:
                continue
            if format.level(level - 1) == Level.COMPRESSED:
                cost += points * _SEARCH
            elif format.name == "dense" and level == access.source.rank and nest.rank_orders[access][-1] != level - 1:
                cost += points * _STRIDE
        if depth == nest.output_depth:
            leaving = points
    for access, order in nest.rank_orders.items():
        if order != tuple(sorted(order)) and format_of(access.source).name != "dense":
            cost += _stored_points(access, len(order)) * _REORDER / (_GENERATIONS if access in steady else 1)
    return cost + leaving * _cost_to_write(nest)


def _cost_to_write(nest: Nest) -> float:
    format, depths = format_of(nest.kernel.type), [nest.depth_of(c) for c in nest.kernel.coordinates]
    ascending = depths == sorted(depths)
    if format.level(max(len(depths) - 1, 0)) != Level.COMPRESSED:
        return (0 if nest.owns_first_rank or not depths else _SCATTER) + (0 if ascending else _STRIDE)
    if ascending and nest.is_unique:
        return 0
    return _SCATTER if ascending and nest.workspace_depth is not None else _SORT
