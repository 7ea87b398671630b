"""Solves the graph problems with python-graphblas, by the methods that LAGraph uses.

Each function builds the matrix once, and gives the call to time. The graphs are symmetric, so a matrix is
its own transpose.
"""

from __future__ import annotations

from typing import Any

import graphblas as gb
import numpy as np
from graphblas import Matrix as GbMatrix
from graphblas import Vector, binary, monoid, semiring

from benchmarks.graphs import Array, Matrix
from benchmarks.problems import DAMPING, SWEEPS, Operands, Problem, Solver

# A search pulls while more than this share of the vertices is in its frontier.
_PULL_SHARE = 1 / 64
# Sorting by degree pays if the mean degree is this many times the median.
_SKEW = 3


class GraphBlas:
    def __init__(self, problem: Problem, threads: int) -> None:
        gb.ss.config["nthreads"] = threads
        self.problem = problem

    def prepare(self, operands: Operands) -> Solver:
        solver: Solver = globals()[self.problem.method](operands["G"])
        return solver

    def answer(self, result: Any) -> Any:
        return result.dup(float).to_dense(self.problem.absent) if isinstance(result, Vector) else result


def _imported(graph: Matrix, values: Any) -> Any:
    matrix = GbMatrix.from_csr(graph.indptr, graph.indices, values, ncols=graph.shape[1])
    matrix.wait()
    return matrix


def _degrees(graph: Matrix, dtype: Any) -> Any:
    return Vector.from_dense(np.diff(graph.indptr).astype(dtype), missing_value=0)


def _single(size: int, vertex: int, value: Any, dtype: Any) -> Any:
    return Vector.from_coo([vertex], [value], dtype, size=size)


def bfs(graph: Matrix) -> Solver:
    edges, size = _imported(graph, True), graph.shape[0]
    reach = semiring.any_pair[bool]

    def solve(id: int) -> Any:
        depths, frontier, depth = Vector(np.int32, size), _single(size, id, True, bool), 0
        depths.ss.config["sparsity_control"] = "bitmap"
        while count := frontier.nvals:
            depths(frontier.S) << depth
            step = edges.mxv(frontier, reach) if count > size * _PULL_SHARE else frontier.vxm(edges, reach)
            frontier(~depths.S, replace=True) << step
            depth += 1
        return depths

    return solve


def _relax(edges: Any, frontier: Any, best: Any, ring: Any, better: Any) -> Any:
    """Improves the full vector `best` along the frontier's edges, and gives the points that changed."""
    offers = frontier.vxm(edges, ring).new()
    changed = offers.dup(mask=offers.ewise_mult(best, better).new().V)
    best(changed.S) << changed
    return changed


def _bellman_ford(edges: Any, source: int, start: float, absent: float, ring: Any, better: Any) -> Any:
    best = Vector.from_dense(np.full(edges.nrows, absent, np.float32))
    best[source] = start
    frontier = _single(edges.nrows, source, start, np.float32)
    while frontier.nvals:
        frontier = _relax(edges, frontier, best, ring, better)
    return best


def _delta_stepping(edges: Any, source: int, delta: int) -> Any:
    # A threshold must have the values' own type: SuiteSparse 9.4 selects wrongly when it has to cast.
    light, heavy = (edges.select(test, np.float32(delta)).new() for test in ("<=", ">"))
    best = Vector.from_dense(np.full(edges.nrows, np.inf, np.float32))
    best[source] = 0
    waiting = _single(edges.nrows, source, 0, np.float32)
    while waiting.nvals:
        limit = np.float32((waiting.reduce(monoid.min).new().value // delta + 1) * delta)
        frontier = waiting.select("<", limit).new()
        while frontier.nvals:
            changed = _relax(light, frontier, best, semiring.min_plus, binary.lt)
            waiting << waiting.ewise_add(changed, monoid.min)
            frontier = changed.select("<", limit).new()
        settled = waiting.select("<", limit).new()
        waiting << waiting.select(">=", limit)
        if heavy.nvals:
            changed = _relax(heavy, settled, best, semiring.min_plus, binary.lt)
            waiting << waiting.ewise_add(changed, monoid.min)
    return best


def shortest_paths(graph: Matrix) -> Solver:
    """Delta-stepping if the call has a delta, else Bellman-Ford from the vertices that changed."""
    # float32 has an infinity, and holds these distances exactly.
    edges = _imported(graph, graph.data.astype(np.float32))

    def solve(id: int, delta: int | None = None) -> Any:
        if delta:
            return _delta_stepping(edges, id, delta)
        return _bellman_ford(edges, id, 0, np.inf, semiring.min_plus, binary.lt)

    return solve


def widest_paths(graph: Matrix) -> Solver:
    edges = _imported(graph, graph.data.astype(np.float32))
    return lambda id: _bellman_ford(edges, id, np.inf, -np.inf, semiring.max_min, binary.gt)


def components(graph: Matrix) -> Solver:
    """FastSV (Zhang, Azad and Hu). NumPy does the scatter, as GraphBLAS's assign takes no repeated index."""
    edges = _imported(graph, True)

    def solve() -> Array:
        parents = np.arange(edges.nrows, dtype=np.int32)
        grandparents = parents.copy()
        while True:
            least = Vector.from_dense(grandparents)
            least(binary.min) << edges.mxv(least.dup(), semiring.min_second[np.int32])
            offers = least.to_dense()
            np.minimum.at(parents, parents.copy(), offers)
            np.minimum(parents, offers, out=parents)
            previous, grandparents = grandparents, parents[parents]
            if np.array_equal(previous, grandparents):
                return grandparents

    return solve


def pagerank(graph: Matrix) -> Solver:
    edges, size, degrees = _imported(graph, True), graph.shape[0], _degrees(graph, np.float32)

    def solve() -> Any:
        # Full vectors are the fastest, so a vertex with no edge divides by 1.
        divisors = Vector.from_scalar(1, size, np.float32)
        divisors(binary.max) << degrees.apply(binary.truediv, right=np.float32(DAMPING))
        ranks = Vector.from_scalar(1 / size, size, np.float32)
        for _ in range(SWEEPS):
            shares = ranks.ewise_mult(divisors, binary.truediv).new()
            ranks << (1 - DAMPING) / size
            ranks(binary.plus) << edges.mxv(shares, semiring.plus_second[np.float32])
        return ranks

    return solve


def triangles(graph: Matrix) -> Solver:
    """Sandia's masked product, after sorting a skewed graph by degree."""
    edges, degrees = _imported(graph, True), np.diff(graph.indptr)

    def solve() -> int:
        ordered = edges
        if degrees.mean() > _SKEW * np.median(degrees):
            order = np.argsort(-degrees)
            ordered = edges[order, order].new()
        lower = ordered.select("tril", -1).new()
        closed = lower.mxm(lower, semiring.plus_pair[np.int64]).new(mask=lower.S)
        return int(closed.reduce_scalar(allow_empty=False).new().value)

    return solve


def core_numbers(graph: Matrix) -> Solver:
    edges, all_degrees = _imported(graph, True), _degrees(graph, np.int32)

    def solve() -> Any:
        degrees, cores, level = all_degrees.dup(), Vector(np.int32, edges.nrows), 0
        while degrees.nvals:
            level = max(level, degrees.reduce(monoid.min).new().value)
            peeled = degrees.select("<=", np.int32(level)).new()
            cores(peeled.S) << level
            degrees << degrees.select(">", np.int32(level))
            degrees(degrees.S, binary.minus) << peeled.vxm(edges, semiring.plus_pair[np.int32])
        return cores

    return solve
