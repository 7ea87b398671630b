"""What is computed: each problem's program and operands, and how two of its answers are compared."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks.graphs import Array, Matrix

# A solver takes the arguments that vary between calls, `id` and `delta`.
Solver = Callable[..., Any]
Operands = dict[str, Any]

EXAMPLES = Path(__file__).parents[2] / "examples"
PROGRAMS = Path(__file__).parent / "programs"
COLUMNS = 32
SWEEPS = 10
DAMPING = 0.85


def _graph(matrix: Matrix) -> Operands:
    return {"G": matrix}


def _dense(*shape: int, seed: int = 0) -> Array:
    return np.random.default_rng(seed).random(shape)


def _with_vector(matrix: Matrix) -> Operands:
    return {"A": matrix.astype(float), "X": _dense(matrix.shape[1])}


def _with_columns(matrix: Matrix) -> Operands:
    return {"A": matrix.astype(float), "B": _dense(matrix.shape[1], COLUMNS)}


def _with_factors(matrix: Matrix) -> Operands:
    size = matrix.shape[0]
    return {"S": matrix.astype(float), "A": _dense(size, COLUMNS), "B": _dense(size, COLUMNS, seed=1)}


def _twice(matrix: Matrix) -> Operands:
    return {"A": matrix.astype(float), "B": matrix.astype(float)}


def _overlapping(matrix: Matrix) -> Operands:
    """B has A's even rows, and its odd rows in reverse order."""
    rows = np.arange(matrix.shape[0])
    rows[1::2] = rows[1::2][::-1]
    return {"A": matrix.astype(float), "B": matrix[rows].astype(float)}


def _unchanged(answer: Any) -> Any:
    return answer


def _least_members(labels: Array) -> Array:
    """Any labelling of the same components gives the same array."""
    _, firsts, groups = np.unique(labels, return_index=True, return_inverse=True)
    return np.asarray(firsts[groups])


def _fingerprint(matrix: Any) -> Array:
    """A matrix is too large to keep, so its product with a random vector and its occupancy stand for it."""
    count = matrix.count_nonzero() if sparse.issparse(matrix) else np.count_nonzero(matrix)
    return np.append(matrix @ _dense(matrix.shape[1], seed=2), count)


@dataclass(frozen=True)
class Problem:
    program: Path
    output: str
    # The name of the function that solves it in a peer's module.
    method: str
    operands: Callable[[Matrix], Operands] = _graph
    scalars: Mapping[str, float] = field(default_factory=dict)
    has_source: bool = False
    has_delta: bool = False
    absent: float = 0
    normalise: Callable[[Any], Any] = _unchanged
    tolerance: float = 0

    def digest(self, answer: Any) -> Array:
        return np.asarray(self.normalise(answer), float).reshape(-1)

    def agrees(self, digest: Array, expected: Array) -> bool:
        return digest.shape == expected.shape and np.allclose(digest, expected, self.tolerance, 0)


def _search(name: str, output: str, method: str, absent: float = math.inf, delta: bool = False) -> Problem:
    return Problem(EXAMPLES / f"{name}.edge", output, method, has_source=True, has_delta=delta, absent=absent)


def _components(name: str) -> Problem:
    return Problem(EXAMPLES / f"{name}.edge", "Label", "components", normalise=_least_members)


def _matrix(folder: Path, name: str, operands: Callable[[Matrix], Operands], output: str = "Z") -> Problem:
    return Problem(folder / f"{name}.edge", output, name, operands, normalise=_fingerprint, tolerance=1e-9)


PROBLEMS = {
    "bfs": _search("bfs", "Depth", "bfs"),
    "sssp": _search("delta_stepping", "D", "shortest_paths", delta=True),
    "cc": _components("components"),
    "pagerank": Problem(
        EXAMPLES / "pagerank.edge",
        "Rank",
        "pagerank",
        scalars={"sweeps": SWEEPS, "tolerance": 0},
        tolerance=1e-3,
    ),
    "triangles": Problem(EXAMPLES / "triangles.edge", "Count", "triangles"),
    "betweenness": Problem(EXAMPLES / "betweenness.edge", "Score", "betweenness", has_source=True, tolerance=1e-5),
    "dijkstra": _search("dijkstra", "D", "shortest_paths"),
    "bellman-ford": _search("bellman_ford", "D", "shortest_paths"),
    "widest-path": _search("widest_path", "Width", "widest_paths", absent=-math.inf),
    "k-core": Problem(EXAMPLES / "k_core.edge", "Core", "core_numbers"),
    "spmv": Problem(EXAMPLES / "spmv.edge", "Y", "spmv", _with_vector, tolerance=1e-9),
    "spmm": _matrix(EXAMPLES, "spmm", _with_columns),
    "spgemm": _matrix(EXAMPLES, "spgemm", _twice),
    "sddmm": _matrix(EXAMPLES, "sddmm", _with_factors),
    "union": _matrix(PROGRAMS, "union", _overlapping),
    "complement": _matrix(PROGRAMS, "complement", _overlapping),
    "triangular": _matrix(PROGRAMS, "triangular", _graph),
    "top-k": _matrix(EXAMPLES, "top_k", _graph, "W"),
    "algorithm-s": _components("algorithm_s"),
    "awerbuch-shiloach": _components("awerbuch_shiloach"),
}
