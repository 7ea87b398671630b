"""Building sparse storage from loose points, and taking it apart again."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from edge_mlir.storage import Array, Points, Rows

Sparse = Rows | Points
Shape = tuple[int, ...]

MAX_SIZE = (1 << 63) - 1
# Below this many points, NumPy has sorted them before SciPy has been imported.
_FEW_POINTS = 100_000
# Temporaries of this many points stay in the cache.
_PIECE = 1 << 16


def index_type(greatest: int) -> type[np.signedinteger[Any]]:
    return np.int32 if greatest < 1 << 31 else np.int64


def suits_rows(shape: Shape, count: int) -> bool:
    """Whether these are a matrix's points, and enough of them to pay for an offset a row."""
    return len(shape) == 2 and shape[0] <= (1 << 20) + 16 * count


def count_of(storage: Sparse) -> int:
    return len(storage.columns if isinstance(storage, Rows) else storage.coordinates[0])


def with_values(storage: Sparse, values: Array | None) -> Sparse:
    if isinstance(storage, Rows):
        return Rows(storage.offsets, storage.columns, values)
    return Points(storage.coordinates, values)


def coordinates_of(storage: Sparse, start: int = 0, stop: int | None = None) -> tuple[Array, ...]:
    """The coordinates of a range of the stored points."""
    if isinstance(storage, Points):
        return tuple(rank[start:stop] for rank in storage.coordinates)
    columns = storage.columns[start:stop]
    bounds = np.array([start, start + len(columns)], storage.offsets.dtype)
    first, last = np.searchsorted(storage.offsets, bounds, side="right") - 1
    lengths = np.diff(np.clip(storage.offsets[first : last + 2], *bounds))
    rows = np.arange(first, first + len(lengths), dtype=index_type(len(storage.offsets)))
    return np.repeat(rows, lengths), columns


def from_sorted(shape: Shape, coordinates: Sequence[Array], values: Array | None) -> Sparse:
    count = len(coordinates[0])
    if not suits_rows(shape, count):
        return Points(tuple(np.ascontiguousarray(rank, np.int64) for rank in coordinates), values)
    rows = coordinates[0].astype(np.promote_types(coordinates[0].dtype, index_type(shape[0])), copy=False)
    offsets = np.searchsorted(rows, np.arange(shape[0] + 1, dtype=rows.dtype)).astype(index_type(count))
    return Rows(offsets, np.ascontiguousarray(coordinates[1], index_type(shape[1])), values)


def from_unsorted(shape: Shape, coordinates: Sequence[Array], values: Array | None) -> Sparse:
    """Sorts points that lie within the shape. Repeats stay, side by side in any order. It may keep the arrays."""
    count = len(coordinates[0])
    if suits_rows(shape, count) and _is_sorted(*coordinates):
        return from_sorted(shape, coordinates, values)
    if count < _FEW_POINTS or not suits_rows(shape, count) or (values is not None and values.dtype.names):
        order = _sorting_order(shape, coordinates)
        return from_sorted(shape, [rank[order] for rank in coordinates], None if values is None else values[order])

    from scipy import sparse

    narrow = tuple(rank.astype(index_type(max(shape)), copy=False) for rank in coordinates)
    loose = sparse.coo_array((np.ones(count, bool) if values is None else values, narrow), shape)
    # This keeps SciPy from summing the repeats.
    loose.has_canonical_format = True
    rows = loose.tocsr()
    rows.sort_indices()
    return Rows(rows.indptr, rows.indices, None if values is None else rows.data)


def _is_sorted(rows: Array, columns: Array) -> bool:
    pieces = (slice(start, start + _PIECE + 1) for start in range(0, len(rows), _PIECE))
    return all(
        ((row[1:] > row[:-1]) | ((row[1:] == row[:-1]) & (column[1:] >= column[:-1]))).all()
        for row, column in ((rows[piece], columns[piece]) for piece in pieces)
    )


def _sorting_order(shape: Shape, coordinates: Sequence[Array]) -> Array:
    if not 0 < np.prod(shape, dtype=object) <= MAX_SIZE:
        return np.asarray(np.lexsort(coordinates[::-1]))
    # One key sorts several times faster than one for each rank.
    return np.asarray(np.argsort(np.ravel_multi_index(tuple(coordinates), shape)))


def repeats_previous(storage: Sparse) -> Array:
    """For each sorted point, whether it has the coordinates of the one before."""
    repeats = np.ones(count_of(storage), bool)
    repeats[:1] = False
    for rank in (storage.columns,) if isinstance(storage, Rows) else storage.coordinates:
        repeats[1:] &= rank[1:] == rank[:-1]
    if isinstance(storage, Rows):
        repeats[storage.offsets[storage.offsets < len(repeats)]] = False
    return repeats


def without(storage: Sparse, dropped: Array) -> Sparse:
    """The storage without the points where `dropped` is true."""
    kept = ~dropped
    values = None if storage.values is None else storage.values[kept]
    if isinstance(storage, Points):
        return Points(tuple(rank[kept] for rank in storage.coordinates), values)
    offsets = storage.offsets - np.searchsorted(np.flatnonzero(dropped), storage.offsets)
    return Rows(offsets.astype(storage.offsets.dtype), storage.columns[kept], values)
