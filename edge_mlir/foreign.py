"""The contents of dictionaries, NumPy and SciPy arrays and NetworkX graphs. None of them is changed."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from edge_dialect import EdgeError
from edge_mlir import assembly, elements
from edge_mlir.contents import Contents, checked_shape, require_room
from edge_mlir.repeats import Repeats, assemble
from edge_mlir.storage import Array, Dense, Points, Rows


def is_scipy(source: object) -> bool:
    # Nobody has a sparse array, or a graph, without having imported its module.
    module = sys.modules.get("scipy.sparse")
    return module is not None and bool(module.issparse(source))


def is_networkx(source: object) -> bool:
    module = sys.modules.get("networkx")
    return module is not None and isinstance(source, module.Graph)


def from_dict(entries: Mapping[Any, Any], shape: Sequence[int] | int) -> Contents:
    if not isinstance(entries, Mapping):
        raise EdgeError(f"the entries must map coordinates to values, but are a {type(entries).__name__}")
    sizes = checked_shape(shape if isinstance(shape, Sequence) else np.atleast_1d(shape).tolist())
    keys = [key if isinstance(key, tuple) else (key,) for key in entries]
    for key in keys:
        if len(key) != len(sizes):
            raise EdgeError(f"the point {key!r} has {len(key)} coordinates, but the shape is {sizes}")
        for coordinate, size in zip(key, sizes, strict=True):
            if not isinstance(coordinate, int | np.integer):
                raise EdgeError(f"the coordinates of the point {key!r} must be integers")
            if not 0 <= coordinate < size:
                raise EdgeError(f"the point {key!r} is outside the shape {sizes}")
    values = elements.from_python(list(entries.values()))
    if not sizes:
        return scalar(values)
    coordinates = list(np.array(keys, np.int64).reshape(len(keys), len(sizes)).T)
    return assemble(sizes, coordinates, values, None, Repeats("agree", advice="give it once"))


def scalar(values: Array) -> Contents:
    """The tensor of no ranks that has this one value, or none."""
    if len(values):
        return Contents.of((), Dense(values.reshape(())))
    return replace(Contents.of((), Dense(np.zeros((), values.dtype))), declared=True)


def from_numpy(source: Any, *, copy: bool) -> Contents:
    if is_scipy(source):
        return from_scipy(source, copy=copy)
    try:
        array = np.asarray(source)
        if isinstance(source, list | tuple) and array.dtype.kind == "f" and (abs(array) >= 2**53).any():
            # NumPy rounds large integers that have a float, such as infinity, among them.
            array = np.array(source, object)
    except ValueError:
        raise EdgeError("the lists do not make an array: their lengths differ, or they nest too deep") from None
    shape = checked_shape(array.shape)
    if not array.flags.c_contiguous:
        require_room(shape, array.dtype, "a copy of the array")
    values = np.array(elements.supported(array), order="C", copy=copy or None)
    values = values if values.flags.aligned else values.copy()
    if type(source).__name__ == "MaskedArray" and shape and not values.dtype.names:
        present = ~np.ma.getmaskarray(source)
        return Contents.of(shape, assembly.from_sorted(shape, np.nonzero(present), values[present]))
    return Contents.of(shape, Dense(values))


def from_scipy(source: Any, *, copy: bool) -> Contents:
    if not is_scipy(source):
        raise EdgeError(f"expected a SciPy sparse array, not a {type(source).__name__}")
    shape = checked_shape(source.shape)
    if source.format in ("csr", "csc") and len(shape) == 2:
        _check_compressed(source, shape if source.format == "csr" else shape[::-1])
        if assembly.suits_rows(shape, source.nnz):
            return _from_compressed(source, copy=copy)
    if source.format == "dia":
        require_room((max(shape),), np.dtype(np.int64), "a diagonal")
    if source.format == "bsr":
        _check_compressed(source, (shape[0] // source.blocksize[0], shape[1] // source.blocksize[1]))
    try:
        loose = source.tocoo()
    except (ValueError, IndexError) as error:
        raise EdgeError(f"the sparse array is malformed: {error}") from None
    for rank, size in zip(loose.coords, shape, strict=True):
        _check_indices(rank, size)
    # The result may keep these arrays, and the caller may change its own.
    coordinates, values = [rank.copy() for rank in loose.coords], elements.supported(loose.data).copy()
    return assemble(shape, coordinates, values, None, Repeats("sum"))


def _from_compressed(source: Any, *, copy: bool) -> Contents:
    count = int(source.indptr[-1])
    values = elements.supported(source.data[:count])
    # A second object over the same arrays: SciPy caches its findings, and the caller's may be stale.
    rows = type(source)(source.shape, dtype=values.dtype)
    rows.data, rows.indices, rows.indptr = values, source.indices[:count], source.indptr
    if source.format == "csc" or not rows.has_canonical_format:
        rows, copy = rows.tocsr(copy=True), False
        rows.sum_duplicates()
    narrow = copy or rows.indices.dtype not in (np.int32, np.int64) or rows.indptr.dtype != rows.indices.dtype

    def held(array: Array, dtype: Any = None) -> Array:
        return np.array(array, dtype, order="C", copy=copy or None)

    storage = Rows(
        held(rows.indptr, assembly.index_type(count) if narrow else None),
        held(rows.indices, assembly.index_type(source.shape[1]) if narrow else None),
        None if elements.all_ones(rows.data) else held(rows.data),
    )
    return Contents(checked_shape(source.shape), storage, np.zeros((), values.dtype), (None, None))


def _check_compressed(source: Any, shape: assembly.Shape) -> None:
    """SciPy does not check the arrays that it is given, and compiled code trusts them."""
    major, minor = shape
    offsets = source.indptr
    if (
        offsets.shape != (major + 1,)
        or offsets[0] != 0
        or offsets[-1] > min(len(source.indices), len(source.data))
        or (offsets[1:] < offsets[:-1]).any()
    ):
        raise EdgeError("the sparse array is malformed: its indptr must rise from 0 to its number of entries")
    _check_indices(source.indices[: offsets[-1]], minor)


def _check_indices(indices: Array, size: int) -> None:
    # Seen as unsigned, negative indices are the largest, so one pass checks both ends.
    if len(indices) and indices.view(f"u{indices.itemsize}").max() >= min(size, 1 << 8 * indices.itemsize - 1):
        wrong = indices.min() if indices.min() < 0 else indices.max()
        raise EdgeError(f"the sparse array is malformed: the index {wrong} is outside a rank of size {size}")


def from_networkx(graph: Any) -> Contents:
    if not is_networkx(graph):
        raise EdgeError(f"expected a NetworkX graph, not a {type(graph).__name__}")
    nodes: tuple[Hashable, ...] = tuple(graph)
    size = len(nodes)
    numbered = all(isinstance(node, int | np.integer) and 0 <= node < size for node in nodes)
    position = {node: node if numbered else k for k, node in enumerate(nodes)}
    edges = list(graph.edges(data="weight", default=1))
    if not graph.is_directed():
        edges += [(head, tail, weight) for tail, head, weight in edges if head != tail]
    coordinates = [np.array([position[edge[end]] for edge in edges], np.int64) for end in (0, 1)]
    weights = elements.from_python([edge[2] for edge in edges])
    return assemble(
        (size, size),
        coordinates,
        weights,
        None if numbered else (nodes, nodes),
        Repeats("agree", "in the multigraph, ", "merge its parallel edges first"),
    )


def to_scipy(contents: Contents) -> Any:
    from scipy import sparse

    shape = contents.shape
    if not shape or contents.dtype.names:
        raise EdgeError("a SciPy sparse array holds no scalar and no tuples; use to_numpy() or to_dict()")
    contents.require_values()
    storage = contents.sparse
    if isinstance(storage, Points):
        coordinates, values = contents.points()
        try:
            loose = sparse.coo_array((values, coordinates), shape, copy=True)
        except (TypeError, ValueError, OverflowError) as error:
            raise EdgeError(f"SciPy has no sparse array of shape {shape}: {error}") from None
        return loose.tocsr() if assembly.suits_rows(shape, contents.count) else loose
    stored = np.ones(contents.count, contents.dtype) if storage.values is None else storage.values
    arrays = elements.convert(stored, contents.dtype), storage.columns, storage.offsets
    return sparse.csr_array(arrays, shape, copy=True)
