"""What a `Tensor` holds, as the rest of the package sees it."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from edge_dialect import EdgeError
from edge_mlir import assembly, elements
from edge_mlir.assembly import Shape
from edge_mlir.storage import Array, Dense, Storage

Labels = tuple[tuple[Hashable, ...] | None, ...]

MAX_RANKS = 16


@dataclass(frozen=True, eq=False)
class Contents:
    shape: Shape
    storage: Storage
    # An array of no ranks, whose type is the elements'.
    empty: Array
    labels: Labels
    # Whether a program's declaration gave the type and the empty value. Only then has a dense array
    # absent points, which stay absent under another empty value.
    declared: bool = False
    # Why the values are unknown, if they are. The points are known, and can still serve as Booleans.
    conflict: str | None = None
    # Another reading of the same file, for a tensor declared with the given number of ranks.
    reread: Callable[[int], Contents | None] | None = None

    @staticmethod
    def of(shape: Shape, storage: Storage, labels: Labels | None = None) -> Contents:
        """Data from outside a program, whose empty value is 0."""
        dtype = np.dtype(np.int64) if storage.values is None else storage.values.dtype
        return Contents(shape, storage, np.zeros((), dtype), labels or (None,) * len(shape))

    @property
    def dtype(self) -> elements.DType:
        return self.empty.dtype

    @property
    def has_infinities(self) -> bool:
        """Whether a signed type's extremes are infinite. In a caller's int8 array, 127 is just 127."""
        return self.declared or self.dtype.itemsize >= 4

    @cached_property
    def count(self) -> int:
        if isinstance(self.storage, Dense):
            return int(np.count_nonzero(~elements.equal(self.storage.values, self.empty)))
        return assembly.count_of(self.storage)

    @cached_property
    def sparse(self) -> assembly.Sparse:
        """The present points of a tensor of one rank or more."""
        if not isinstance(self.storage, Dense):
            return self.storage
        present = ~elements.equal(self.storage.values, self.empty)
        return assembly.from_sorted(self.shape, np.nonzero(present), self.storage.values[present])

    def require_values(self) -> None:
        if self.conflict:
            raise EdgeError(self.conflict)

    def points(self, start: int = 0, stop: int | None = None) -> tuple[tuple[Array, ...], Array]:
        """The coordinates and values of a range of the present points, in ascending order."""
        self.require_values()
        if isinstance(self.storage, Dense) and not self.shape:
            return (), self.storage.values.reshape(1)[: self.count][start:stop]
        coordinates = assembly.coordinates_of(self.sparse, start, stop)
        if self.sparse.values is None:
            return coordinates, np.ones(len(coordinates[0]), self.dtype)
        return coordinates, elements.convert(self.sparse.values[start:stop], self.dtype)

    def keys(self, coordinates: Sequence[Array]) -> list[tuple[Any, ...]]:
        """Coordinates as Python tuples, with labels where the ranks have them."""
        ranks = [
            rank.tolist() if labels is None else [labels[k] for k in rank.tolist()]
            for rank, labels in zip(coordinates, self.labels, strict=True)
        ]
        return list(zip(*ranks, strict=True)) if ranks else [()]

    def items(self, stop: int | None = None) -> zip[tuple[tuple[Any, ...], Any]]:
        coordinates, values = self.points(0, stop)
        return zip(self.keys(coordinates), elements.to_python(values, self.has_infinities), strict=False)


def checked_shape(sizes: Sequence[Any]) -> Shape:
    if len(sizes) > MAX_RANKS:
        raise EdgeError(f"a tensor has at most {MAX_RANKS} ranks, not {len(sizes)}")
    if not all(isinstance(size, int | np.integer) and 0 <= size <= assembly.MAX_SIZE for size in sizes):
        raise EdgeError(f"a shape is made of whole numbers from 0 to 2^63 - 1, not {tuple(sizes)!r:.200}")
    return tuple(map(int, sizes))


def physical_memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def require_room(shape: Shape, dtype: elements.DType, what: str) -> None:
    """Refuses a dense array that would take more than half of the machine's memory."""
    needed, limit = math.prod(filter(None, shape)) * dtype.itemsize, physical_memory() // 2
    if needed > (limit if all(shape) else assembly.MAX_SIZE):
        raise EdgeError(f"{what} of shape {shape} needs {needed:,} bytes; the limit is {limit:,}, half of the memory")
