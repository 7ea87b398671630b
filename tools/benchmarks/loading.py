"""Times `edge_mlir.read` beside `scipy.io.mmread` plus `tocsr` on one random graph, and checks the answers.

python tools/benchmarks/loading.py [--edges 30000000] [--folder DIR]
"""

from __future__ import annotations

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
import scipy.io
from pyarrow import csv
from scipy import sparse

import edge_mlir

EDGES_A_VERTEX = 30


def random_edges(count: int, field: str, ordered: bool) -> tuple[int, list[Any]]:
    """The number of vertices, and columns of distinct edges, counted from 0, with their weights."""
    random = np.random.default_rng(1)
    size = max(count // EDGES_A_VERTEX, 100)
    # The last vertex has an edge, so that an edge list has the same shape.
    keys = np.sort(np.append(random.integers(0, size * size, count - 1), size * size - 1))
    keys = keys[np.append(True, keys[1:] != keys[:-1])]
    if not ordered:
        random.shuffle(keys)
    columns = list(np.divmod(keys, size))
    if field == "integer":
        columns.append(random.integers(1, 256, len(keys)))
    elif field == "real":
        columns.append(random.random(len(keys)).round(6))
    return size, columns


def save(path: Path, header: str, columns: list[Any]) -> None:
    table = pyarrow.table({str(k): column for k, column in enumerate(columns)})
    with path.open("wb") as file:
        file.write(header.encode())
        csv.write_csv(table, file, csv.WriteOptions(include_header=False, delimiter=" "))


def load_with_scipy(path: Path) -> Any:
    return sparse.csr_array(scipy.io.mmread(path).tocsr())


def seconds(load: Callable[[], object]) -> float:
    start = time.perf_counter()
    load()
    return time.perf_counter() - start


def compare(folder: Path, edges: int, field: str, ordered: bool, repeats: int) -> list[float]:
    """The best times of SciPy, of our Matrix Market reader and of our edge list reader."""
    size, columns = random_edges(edges, field, ordered)
    matrix, edge_list = folder / "graph.mtx", folder / "graph.el"
    header = f"%%MatrixMarket matrix coordinate {field} general\n{size} {size} {len(columns[0])}\n"
    save(matrix, header, [columns[0] + 1, columns[1] + 1, *columns[2:]])
    save(edge_list, "", columns)
    del columns
    expected = load_with_scipy(matrix)
    for path in (matrix, edge_list):
        if (edge_mlir.read(path).to_scipy() != expected).nnz:
            raise SystemExit(f"{path.name} reads differently from SciPy's matrix")
    del expected
    loads = [
        partial(load_with_scipy, matrix),
        partial(edge_mlir.read, matrix),
        partial(edge_mlir.read, edge_list),
    ]
    # Taking turns spreads the machine's noise evenly.
    rounds = [[seconds(load) for load in loads] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description="Times edge_mlir.read beside scipy.io.mmread plus tocsr.")
    parser.add_argument("--edges", type=int, default=30_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--fields", nargs="+", choices=["pattern", "integer", "real"], default=["pattern", "real"])
    parser.add_argument("--folder", help="where to keep the files meanwhile")
    arguments = parser.parse_args()
    print("| Values | Lines | SciPy, s | .mtx / SciPy | edge list / SciPy |\n| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        for field in arguments.fields:
            for ordered in (True, False):
                base, *ours = compare(Path(folder), arguments.edges, field, ordered, arguments.repeats)
                ratios = " | ".join(f"{taken / base:.2f}" for taken in ours)
                print(f"| {field} | {'sorted' if ordered else 'shuffled'} | {base:.2f} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
