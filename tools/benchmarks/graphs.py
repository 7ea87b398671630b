"""Seeded symmetric graphs with int32 weights from 1 to 255, and the folder that keeps them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]
Matrix = Any
Edges = tuple[int, Array, Array]

EDGES_A_VERTEX = 16
MAX_WEIGHT = 255


def _kronecker(scale: int, random: np.random.Generator) -> Edges:
    """Graph500's generator: for each bit, an edge falls in a quadrant with odds 0.57, 0.19, 0.19 and 0.05."""
    count = EDGES_A_VERTEX << scale
    tails, heads = np.zeros((2, count), np.int32)
    for _ in range(scale):
        draw = random.integers(0, 100, count, np.uint8)
        tails <<= 1
        tails |= draw >= 76
        heads <<= 1
        heads |= (draw >= 57) & (draw < 76) | (draw >= 95)
    names = random.permutation(1 << scale).astype(np.int32)
    return 1 << scale, names[tails], names[heads]


def _uniform_edges(size: int, count: int, random: np.random.Generator) -> Edges:
    tails, heads = random.integers(0, size, (2, count), np.int32)
    return size, tails, heads


def _uniform(scale: int, random: np.random.Generator) -> Edges:
    return _uniform_edges(1 << scale, EDGES_A_VERTEX << scale, random)


def _grid(scale: int, random: np.random.Generator) -> Edges:
    cells = np.arange(1 << scale).reshape(1 << scale // 2, -1)
    tails = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    heads = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    kept = random.random(len(tails)) >= 0.25
    return cells.size, tails[kept], heads[kept]


def _decimal_size(scale: int) -> int:
    """A million at scale 20."""
    return 1_000_000 << scale >> 20


def _thin(scale: int, random: np.random.Generator) -> Edges:
    size = _decimal_size(scale)
    return _uniform_edges(size, 4 * size, random)


def _path(scale: int, _: np.random.Generator) -> Edges:
    vertices = np.arange(_decimal_size(scale))
    return len(vertices), vertices[:-1], vertices[1:]


GENERATORS: dict[str, Callable[[int, np.random.Generator], Edges]] = {
    "kronecker": _kronecker,
    "uniform": _uniform,
    "grid": _grid,
    "thin": _thin,
    "path": _path,
}


def generate(kind: str, scale: int) -> Matrix:
    """A CSR matrix with no loops and no repeated edges."""
    random = np.random.default_rng(scale)
    size, tails, heads = GENERATORS[kind](scale, random)
    keys = (np.minimum(tails, heads).astype(np.int64) * size + np.maximum(tails, heads))[tails != heads]
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) != 0]
    offsets = np.searchsorted(keys, np.arange(size + 1) * size).astype(np.int32)
    weights = random.integers(1, MAX_WEIGHT + 1, len(keys), np.int32)
    upper = sparse.csr_array((weights, (keys % size).astype(np.int32), offsets), (size, size))
    return upper + upper.T


def pick_sources(kind: str, matrix: Matrix, count: int) -> list[int]:
    """Vertices of the largest component, so that no search ends at once. A path is walked from its end."""
    if kind == "path":
        return [0]
    from scipy.sparse import csgraph

    labels = csgraph.connected_components(matrix, connection="strong")[1]
    members = np.flatnonzero(labels == np.bincount(labels).argmax())
    return [int(vertex) for vertex in np.random.default_rng(0).permutation(members)[:count]]


@dataclass(frozen=True)
class Graph:
    """A graph in a data folder. It and the files derived from it are made on first use."""

    folder: str
    kind: str
    scale: int

    def file(self, suffix: str, write: Callable[[BinaryIO], object]) -> Path:
        path = Path(self.folder, f"{self.kind}-{self.scale}{suffix}")
        if not path.exists():
            with _whole_file(path) as file:
                write(file)
        return path

    def array(self, name: str, compute: Callable[[], Any]) -> Array:
        return np.asarray(np.load(self.file(f".{name}.npy", lambda file: np.save(file, compute()))))

    def matrix(self) -> Matrix:
        def write(file: BinaryIO) -> None:
            sparse.save_npz(file, generate(self.kind, self.scale), compressed=False)

        return sparse.load_npz(self.file(".npz", write))

    def sources(self, count: int) -> list[int]:
        picked = self.array(f"sources-{count}", lambda: pick_sources(self.kind, self.matrix(), count))
        return [int(vertex) for vertex in picked]


@contextmanager
def _whole_file(path: Path) -> Iterator[BinaryIO]:
    """An interrupted run must not leave half a file for the next to trust."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f"{path.name}.{os.getpid()}")
    try:
        with unfinished.open("wb") as file:
            yield file
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
