"""Solves the problems with SciPy and NumPy. Its answers are also the ones that all others must match.

Each function does the conversions that a user would do once, and gives the call to time.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from benchmarks.graphs import MAX_WEIGHT, Array, Matrix
from benchmarks.problems import DAMPING, SWEEPS, Operands, Problem, Solver

# Blocks keep temporaries in the cache.
_ROWS_A_BLOCK = 1 << 12
_POINTS_A_BLOCK = 1 << 12
_TOP = 3


class SciPy:
    def __init__(self, problem: Problem) -> None:
        self.method = globals()[problem.method]

    def prepare(self, operands: Operands) -> Solver:
        solver: Solver = self.method(*operands.values())
        return solver

    def answer(self, result: Any) -> Any:
        """A result is a function if turning it into our form should not be timed."""
        return result() if callable(result) else result


def _pattern(graph: Matrix, dtype: Any) -> Matrix:
    return sparse.csr_array((np.ones(graph.nnz, dtype), graph.indices, graph.indptr), graph.shape)


def _rows(matrix: Matrix) -> Array:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def _fold_to_roots(parents: Array, values: Array, combine: np.ufunc) -> Array:
    """Combines the values from each vertex up to its root, whose own value must be the identity."""
    parents = np.where(parents < 0, np.arange(len(parents)), parents)
    for _ in range(len(parents).bit_length()):
        values, parents = combine(values, values[parents]), parents[parents]
    return values


def _depths(source: int, parents: Array) -> Array:
    steps = np.where(parents < 0, np.inf, 1)
    steps[source] = 0
    return _fold_to_roots(parents, steps, np.add)


def bfs(graph: Matrix) -> Solver:
    graph = graph.astype(float)
    return lambda id: partial(_depths, id, csgraph.breadth_first_order(graph, id)[1])


def shortest_paths(graph: Matrix) -> Solver:
    graph = graph.astype(float)
    return lambda id: csgraph.dijkstra(graph, indices=id)


def components(graph: Matrix) -> Solver:
    graph = graph.astype(float)
    # A symmetric graph's strong components are its components, and finding them needs no transpose.
    return lambda: csgraph.connected_components(graph, connection="strong")[1]


def pagerank(graph: Matrix) -> Solver:
    graph, size = _pattern(graph, np.float32), graph.shape[0]

    def solve() -> Array:
        degrees = np.maximum(np.diff(graph.indptr), 1).astype(np.float32)
        ranks = np.full(size, 1 / size, np.float32)
        for _ in range(SWEEPS):
            ranks = (1 - DAMPING) / size + DAMPING * (graph @ (ranks / degrees))
        return ranks

    return solve


def triangles(graph: Matrix) -> Solver:
    graph = _pattern(graph, np.int32)

    def solve() -> int:
        order = np.argsort(np.diff(graph.indptr), kind="stable")
        forward = sparse.triu(graph[order][:, order], format="csr")
        blocks = (forward[row : row + _ROWS_A_BLOCK] for row in range(0, len(order), _ROWS_A_BLOCK))
        return sum(int((block @ forward).multiply(block).sum()) for block in blocks)

    return solve


def betweenness(graph: Matrix) -> Solver:
    graph = _pattern(graph, float)

    def solve(id: int) -> Array:
        depths = bfs(graph)(id)()
        levels = [depths == depth for depth in range(int(depths[depths < np.inf].max()) + 1)]
        paths, scores = levels[0].astype(float), np.zeros(len(depths))
        for level in levels[1:]:
            paths[level] = (graph @ paths)[level]
        for level, below in zip(levels[-2:0:-1], levels[:1:-1], strict=True):
            scores[level] = (paths * (graph @ (below * (1 + scores) / np.maximum(paths, 1))))[level]
        return scores

    return solve


def widest_paths(graph: Matrix) -> Solver:
    """A maximum spanning tree holds a widest path between any two vertices."""
    costs = sparse.triu(graph, format="csr").astype(float)
    costs.data = MAX_WEIGHT + 1 - costs.data

    def solve(id: int) -> Array:
        tree = csgraph.minimum_spanning_tree(costs)
        parents = csgraph.breadth_first_order(tree, id, directed=False)[1]
        reached = np.flatnonzero(parents >= 0)
        widths = np.full(len(parents), -np.inf)
        widths[reached] = MAX_WEIGHT + 1 - (tree + tree.T)[reached, parents[reached]]
        widths[id] = np.inf
        return _fold_to_roots(parents, widths, np.minimum)

    return solve


def core_numbers(graph: Matrix) -> Solver:
    graph = _pattern(graph, bool)

    def solve() -> Array:
        degrees, cores = np.diff(graph.indptr).astype(float), np.zeros(graph.shape[0])
        level = 0.0
        while (level := max(level, degrees.min())) < np.inf:
            peeled = np.flatnonzero(degrees <= level)
            cores[peeled], degrees[peeled] = level, np.inf
            np.subtract.at(degrees, graph[peeled].indices, 1.0)
        return cores

    return solve


def spmv(left: Matrix, right: Any) -> Solver:
    return lambda: left @ right


spmm = spgemm = spmv


def sddmm(samples: Matrix, left: Array, right: Array) -> Solver:
    rows = _rows(samples)

    def solve() -> Matrix:
        dots = np.empty(samples.nnz)
        for start in range(0, samples.nnz, _POINTS_A_BLOCK):
            block = slice(start, start + _POINTS_A_BLOCK)
            dots[block] = np.einsum("pk,pk->p", left.take(rows[block], 0), right.take(samples.indices[block], 0))
        return sparse.csr_array((samples.data * dots, samples.indices, samples.indptr), samples.shape)

    return solve


def union(left: Matrix, right: Matrix) -> Solver:
    return lambda: left + right


def complement(matrix: Matrix, mask: Matrix) -> Solver:
    mask = _pattern(mask, float)
    return lambda: matrix - matrix.multiply(mask)


def triangular(matrix: Matrix) -> Solver:
    return lambda: sparse.triu(matrix, 1, "csr")


def top_k(matrix: Matrix) -> Solver:
    def solve() -> Matrix:
        rows = _rows(matrix)
        order = np.argsort(rows.astype(np.int64) * (MAX_WEIGHT + 1) - matrix.data, kind="stable")
        kept = order[np.arange(matrix.nnz) - matrix.indptr[rows] < _TOP]
        return sparse.csr_array((matrix.data[kept], (rows[kept], matrix.indices[kept])), matrix.shape)

    return solve
