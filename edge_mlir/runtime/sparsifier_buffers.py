"""Tensors as the code of upstream's sparsifier passes them: flat lists of 64-bit words.

A memref is its allocated and aligned addresses, an offset, its sizes and its strides. A sparse tensor is a
memref of positions and one of coordinates for each compressed level, a memref of values, the size of each
level, and the used length of each of those memrefs.
"""

from __future__ import annotations

import ctypes
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge_dialect import TensorType
from edge_mlir import assembly, elements
from edge_mlir.backend import Operand
from edge_mlir.contents import physical_memory
from edge_mlir.storage import Array, Dense, Points, Rows, Storage, numpy_type
from edge_passes.upstream import to_llvm
from edge_passes.upstream.layouts import DENSE, Layout


@dataclass(frozen=True)
class Passed:
    """An input as the arguments that stand for it, each a list of words."""

    layout: Layout
    arguments: list[list[int]]
    # What the addresses point into.
    arrays: list[Array]


def passed(operand: Operand, type: TensorType) -> Passed:
    """The operand's own arrays, where upstream has a type for them. Others are made once, and kept."""
    if Passed not in operand.layouts:
        operand.layouts[Passed] = _pass(operand.shape, operand.storage, numpy_type(type.element))
    found: Passed = operand.layouts[Passed]
    return found


def _pass(shape: tuple[int, ...], storage: Storage, dtype: elements.DType) -> Passed:
    if isinstance(storage, Dense):
        return Passed(DENSE, _memref(storage.values), [storage.values])
    if storage.values is None:
        values = np.ones(assembly.count_of(storage), dtype)
    else:
        values = storage.values if storage.values.dtype == dtype else elements.convert(storage.values, dtype)
    if isinstance(storage, Rows):
        levels = [storage.offsets, storage.columns]
        layout = Layout(True, True, *(8 * level.itemsize for level in levels))
    else:
        levels, layout = list(_compressed_levels(storage.coordinates)), Layout(sparse=True)
    arrays = [np.ascontiguousarray(array) for array in (*levels, values)]
    fields = [field for array in arrays for field in _memref(array)]
    return Passed(layout, [*fields, [*shape, *map(len, arrays)]], arrays)


def _memref(array: Array) -> list[list[int]]:
    strides = [math.prod(array.shape[rank + 1 :]) for rank in range(array.ndim)]
    return [[word] for word in (array.ctypes.data, array.ctypes.data, 0, *array.shape, *strides)]


def _compressed_levels(coordinates: tuple[Array, ...]) -> Iterator[Array]:
    """Positions and coordinates, level by level, of sorted points."""
    count = len(coordinates[0])
    starts_fiber = np.arange(count) == 0
    parents = np.zeros(1, np.int64)
    for rank in coordinates[:-1]:
        starts_fiber[1:] |= rank[1:] != rank[:-1]
        starts = np.flatnonzero(starts_fiber)
        yield np.append(np.searchsorted(starts, parents), len(starts))
        yield rank[starts]
        parents = starts
    yield np.append(parents, count)
    yield coordinates[-1]


def result_words(layout: Layout, rank: int) -> int:
    if not layout.sparse:
        return 3 + 2 * rank
    return 6 * (2 * (rank - layout.rows) + 1) + rank


class Call:
    """The memory of one call and how it failed, if it did. What no result keeps goes with this object."""

    def __init__(self) -> None:
        self._buffers: dict[int, Array] = {}
        self._held = 0
        self.limit = physical_memory() // 2
        self.failure: str | None = None
        _running.call = self

    def allocate(self, size: int) -> int | None:
        if self._held + size > self.limit:
            return None
        try:
            buffer = np.empty(max(size, 1), np.uint8)
        except MemoryError:
            return None
        self._held += buffer.nbytes
        self._buffers[buffer.ctypes.data] = buffer
        return int(buffer.ctypes.data)

    def release(self, address: int) -> None:
        self._held -= self._buffers.pop(address).nbytes

    def close(self) -> None:
        self._buffers.clear()

    def result(self, words: Iterator[int], layout: Layout, type: TensorType) -> Operand:
        """Takes one result's words, and drops the empty values that it stores."""
        dtype = numpy_type(type.element)
        if not layout.sparse:
            memref = [next(words) for _ in range(result_words(layout, type.rank))]
            shape = tuple(memref[3 : 3 + type.rank])
            return Operand(shape, Dense(self._array(memref, math.prod(shape), dtype).reshape(shape)))
        widths = [layout.position_width or 64, layout.coordinate_width or 64] * (type.rank - layout.rows)
        dtypes = [*(np.dtype(f"int{width}") for width in widths), dtype]
        memrefs = [[next(words) for _ in range(5)] for _ in dtypes]
        shape = tuple(next(words) for _ in range(type.rank))
        *levels, values = (self._array(memref, next(words), kind) for memref, kind in zip(memrefs, dtypes, strict=True))
        storage: assembly.Sparse = Rows(levels[0], levels[1], values) if layout.rows else _points(levels, values)
        empty = np.array(type.empty, dtype)
        if elements.contains(values, empty):
            storage = assembly.without(storage, elements.equal(values, empty))
        is_pattern = type.element.kind == "bool" and not type.empty
        return Operand(shape, assembly.with_values(storage, None) if is_pattern else storage)

    def _array(self, memref: list[int], count: int, dtype: elements.DType) -> Array:
        allocated, aligned = memref[:2]
        if allocated in self._buffers:
            return np.frombuffer(self._buffers[allocated], dtype, count, aligned - allocated)
        # An input that is returned as it is, or a constant.
        return np.frombuffer(ctypes.string_at(aligned, count * dtype.itemsize), dtype)


def _points(levels: list[Array], values: Array) -> Points:
    ranks: list[Array] = []
    for positions, coordinates in zip(levels[::2], levels[1::2], strict=True):
        ranks = [*(np.repeat(rank, np.diff(positions)) for rank in ranks), coordinates]
    return Points(tuple(ranks), values)


_running = threading.local()


def _report(message: bytes) -> None:
    _running.call.failure = message.decode(errors="replace").strip()


# The functions that the generated code calls, on the thread that called it.
HOST_FUNCTIONS = {
    to_llvm.ALLOCATE: ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_size_t)(lambda size: _running.call.allocate(size)),
    to_llvm.RELEASE: ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda address: _running.call.release(address)),
    to_llvm.REPORT: ctypes.CFUNCTYPE(None, ctypes.c_char_p)(_report),
}
