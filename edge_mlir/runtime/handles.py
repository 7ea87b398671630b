"""Passes NumPy arrays to the runtime library and takes its results, both without a copy."""

from __future__ import annotations

import ctypes
import functools
import math
import weakref
from ctypes import byref, c_int64, c_void_p
from dataclasses import replace
from typing import Any

import numpy as np

import edge_runtime
from edge_dialect import BOOL, EdgeError, ScalarType, TensorType
from edge_mlir import elements
from edge_mlir.backend import Operand
from edge_mlir.storage import Array, Dense, Points, Rows, Storage, numpy_type
from edge_passes.emit.values import byte_size
from edge_passes.formats import format_of
from edge_passes.formats.compressed import PATTERN, SHORT_POSITIONS
from edge_runtime import abi


@functools.cache
def library() -> ctypes.CDLL:
    runtime = ctypes.CDLL(str(edge_runtime.library_path()))
    runtime.edge_borrow.restype = c_void_p
    runtime.edge_run.restype = runtime.edge_context_bytes.restype = c_int64
    return runtime


class Handle:
    """Owns a tensor of the runtime, and keeps alive the arrays that it borrows."""

    def __init__(self, address: int | None, borrowed: object = None) -> None:
        if not address:
            raise EdgeError("there is not enough memory to pass an input")
        self.address, self._borrowed = address, borrowed
        weakref.finalize(self, library().edge_free, c_void_p(address)).atexit = False


def native_type(type: ScalarType) -> np.dtype[Any]:
    """The NumPy type that lies in memory as the runtime's values do: a word for each member of a tuple."""
    dtype = numpy_type(type)
    if not dtype.names:
        return dtype
    formats, offsets = [dtype[name] for name in dtype.names], [8 * k for k in range(len(dtype.names))]
    return np.dtype({"names": dtype.names, "formats": formats, "offsets": offsets, "itemsize": byte_size(type)})


def offered_format(operand: Operand, type: TensorType, hypersparse: bool) -> str:
    """The format that would take this operand's arrays as they are, or "" for the usual one."""
    key = ("format", hypersparse)
    if key not in operand.layouts:
        storage, format = operand.storage, ""
        if type.rank > 1 and isinstance(storage, Dense):
            format = "" if hypersparse else "dense"
        elif isinstance(storage, Rows) and not hypersparse:
            short = [SHORT_POSITIONS] if storage.offsets.itemsize == 4 else []
            format = ":".join(["rows", *short, *_value_traits(storage.values, type.element)])
        operand.layouts[key] = format
    offered: str = operand.layouts[key]
    return offered


def _value_traits(values: Array | None, element: ScalarType) -> list[str]:
    if element == BOOL or element.members or (values is not None and values.dtype == numpy_type(element)):
        return []
    if values is None:
        return [PATTERN]
    # A kernel widens as it loads, which would turn an infinity into a finite number.
    limits = np.iinfo(values.dtype) if values.dtype.kind == "i" and values.size else None
    return [] if limits and (values.min() == limits.min or values.max() == limits.max) else [values.dtype.name]


def borrow(operand: Operand, wanted: TensorType) -> Handle:
    """The operand with its values as `wanted` stores them. The runtime derives that layout if it is another."""
    key = ("handle", wanted.format)
    if key not in operand.layouts:
        operand.layouts.setdefault(key, _borrow(operand, wanted))
    handle: Handle = operand.layouts[key]
    return handle


def _borrow(operand: Operand, wanted: TensorType) -> Handle:
    storage, format = operand.storage, format_of(wanted)
    type = format.descriptor
    levels: list[Array] = []
    stored = format.stored
    if isinstance(storage, Dense):
        type.layout, count, stored = abi.Layout.DENSE, 0, wanted.element
    elif isinstance(storage, Points):
        type.layout, type.coordinate_bytes = abi.Layout.POINTS, 8
        levels, count = list(storage.coordinates), len(storage.coordinates[0])
    else:
        type.layout, count = abi.Layout.ROWS, len(storage.columns)
        if format.name == "rows" and max(operand.shape) < 2**31:
            storage = replace(storage, columns=storage.columns.astype(np.int32, copy=False))
            storage = replace(storage, offsets=storage.offsets.astype(f"i{format.position_bytes}", copy=False))
        levels = [storage.offsets, storage.columns]
        type.position_bytes, type.coordinate_bytes = (level.itemsize for level in levels)
    values = np.empty(0) if stored is None or (stored == BOOL and count) else _as_stored(storage, count, stored)
    if isinstance(storage, Dense) and wanted.empty == 0 and _has_negative_zero(values):
        # It is absent, so it must read as the empty value.
        values = np.where(values == 0, values.dtype.type(wanted.empty), values)
    type.value_bytes = 0 if stored is None or (stored == BOOL and count) else byte_size(stored)
    levels = [np.require(level, requirements=["C", "A"]) for level in levels]
    shape, pointers = (
        (c_int64 * len(operand.shape))(*operand.shape),
        (c_void_p * len(levels))(*(level.ctypes.data for level in levels)),
    )
    address = library().edge_borrow(byref(type), shape, c_int64(count), c_void_p(values.ctypes.data), pointers)
    return Handle(address, (values, levels))


def _has_negative_zero(values: Array) -> bool:
    if values.dtype.kind != "f" or not values.size:
        return False
    bits = values.view(f"i{values.itemsize}")
    return bool(bits.min() == np.iinfo(bits.dtype).min)


def _as_stored(storage: Storage, count: int, stored: ScalarType) -> Array:
    values, dtype = storage.values, native_type(stored)
    if values is None:
        return np.ones(count, dtype)
    if not dtype.names:
        exact = values if values.dtype == dtype else elements.convert(values, dtype, True)
        return np.require(exact, requirements=["C", "A"])
    # The padding must be zero, since the runtime compares whole words.
    padded = np.zeros(values.shape, dtype)
    for name in dtype.names:
        padded[name] = values[name]
    return padded


class _Memory:
    """Shows NumPy a result's array, and keeps the result alive while the array is."""

    def __init__(self, owner: Handle, address: int, size: int) -> None:
        self._owner = owner
        self.__array_interface__ = {"version": 3, "shape": (size,), "typestr": "|u1", "data": (address, True)}


def adopt(handle: Handle, type: TensorType) -> Operand:
    """A result of the runtime as an operand."""
    tensor = abi.Tensor.from_address(handle.address)
    shape = tuple(tensor.shape[: type.rank])

    def array(address: int, count: int, dtype: Any) -> Array:
        data: Array = np.asarray(_Memory(handle, address, count * np.dtype(dtype).itemsize)).view(dtype)
        return data

    def values(count: int) -> Array:
        return array(tensor.values, count, native_type(type.element)).astype(numpy_type(type.element), copy=False)

    if tensor.type.layout in (abi.Layout.DENSE, abi.Layout.BITMAP):
        return Operand(shape, Dense(values(math.prod(shape)).reshape(shape)))
    count = tensor.count
    stored = values(count) if type.element != BOOL else np.zeros(count, bool) if type.empty else None
    if tensor.type.layout == abi.Layout.ROWS:
        offsets, columns = (
            array(tensor.positions[1], shape[0] + 1, np.int64),
            array(tensor.coordinates[1], count, np.int32),
        )
        return Operand(shape, Rows(offsets, columns, stored))
    return Operand(
        shape, Points(tuple(array(tensor.coordinates[k], count, np.int64) for k in range(type.rank)), stored)
    )
