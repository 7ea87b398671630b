"""Which contenders meet on which problems and graphs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

CONTENDERS = {
    "edge": "edge-mlir",
    "gap": "GAP",
    "scipy": "SciPy",
    "graphblas": "python-graphblas",
    "sparsifier": "sparsifier",
}
_GRAPHS = ("kronecker", "uniform", "grid")
_LOW_DIAMETER = _GRAPHS[:2]
_HEADLINE = ("bfs", "sssp", "cc", "pagerank", "triangles")
_SPARSE = ("spgemm", "union", "complement", "triangular", "top-k", "algorithm-s", "awerbuch-shiloach")
_TINY = -99


@dataclass(frozen=True)
class Cell:
    algorithm: str
    graph: str
    peers: tuple[str, ...]
    # Added to the run's scale.
    shift: int

    def scale(self, base: int) -> int:
        return max(base + self.shift, 7)


def _cells(algorithms: Iterable[str], graphs: Iterable[str], *peers: str, shift: int = 0) -> list[Cell]:
    return [Cell(algorithm, graph, peers, shift) for algorithm in algorithms for graph in graphs]


SUITES = {
    "graphs": _cells(_HEADLINE, _GRAPHS, "gap", "scipy", "graphblas"),
    "paper": _cells(["dijkstra"], _GRAPHS, "scipy") + _cells(["bellman-ford"], _GRAPHS, "graphblas"),
    "semirings": _cells(["widest-path", "k-core"], ["kronecker"], "scipy", "graphblas"),
    "algebra": [
        *_cells(["spmv"], _LOW_DIAMETER, "scipy", "sparsifier"),
        *_cells(["spmm", "sddmm"], _LOW_DIAMETER, "scipy", "sparsifier", shift=-2),
        *_cells(["spgemm"], ["uniform"], "scipy", "sparsifier", shift=-5),
        *_cells(["spgemm"], ["grid"], "scipy", "sparsifier"),
    ],
    "growth": [cell for shift in (-1, 2) for cell in _cells(_HEADLINE[:4], ["kronecker"], "gap", shift=shift)],
    "compile": _cells([*_HEADLINE, "betweenness"], ["uniform"], shift=_TINY),
    "generations": _cells(["bfs"], ["path"], "scipy"),
    "sparse": _cells(_SPARSE, ["thin"]),
}
