"""Tensor elements: from Python values to arrays and back, and exact conversion between element types."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from edge_dialect import EdgeError
from edge_mlir.storage import Array

DType = np.dtype[Any]

# Passes over large arrays take this many elements at a time, so that temporaries stay in the cache.
CHUNK = 1 << 16


class InexactError(EdgeError):
    """A value that an element type cannot hold, at a position of the flattened array."""

    def __init__(self, position: int) -> None:
        super().__init__(f"the value at position {position} does not fit its type")
        self.position = position


def chunks(length: int) -> Iterator[slice]:
    return (slice(start, start + CHUNK) for start in range(0, length, CHUNK))


def members(values: Array) -> list[Array]:
    """The members of tuple values, or nothing for numbers."""
    return [values[name] for name in values.dtype.names or ()]


def join_members(parts: Sequence[Array]) -> Array:
    joined = np.empty(parts[0].shape, [(f"f{k}", part.dtype) for k, part in enumerate(parts)])
    for member, part in zip(members(joined), parts, strict=True):
        member[...] = part
    return joined


def type_name(dtype: DType) -> str:
    if dtype.names:
        return f"({', '.join(type_name(dtype[name]) for name in dtype.names)})"
    return "Boolean" if dtype.kind == "b" else dtype.name


def supported(values: Array) -> Array:
    """The values in a type that the language has, without a copy if they already are."""
    dtype = values.dtype
    if dtype.names:
        return join_members([supported(member) for member in members(values)])
    if dtype.kind == "O":
        return from_python(values.ravel().tolist()).reshape(values.shape)
    if dtype.kind not in "biuf":
        what = {"c": "complex numbers", "U": "text", "S": "text"}.get(dtype.kind, f"values of type {dtype}")
        raise EdgeError(f"a tensor holds Booleans, integers, floats or tuples of them, not {what}")
    size = min(max(dtype.itemsize, 4), 8) if dtype.kind == "f" else dtype.itemsize
    return values.astype(f"{dtype.kind}{size}", copy=False)


def from_python(items: Sequence[Any]) -> Array:
    """Python values in the plainest type that holds them all. Integers may have `math.inf` among them."""
    kinds = set(map(type, items))
    if kinds and all(issubclass(kind, tuple | list) for kind in kinds):
        lengths = set(map(len, items))
        if len(lengths) > 1 or 0 in lengths:
            raise EdgeError(f"tuple values need one length above 0, but have {sorted(lengths)}")
        return join_members([from_python(member) for member in zip(*items, strict=True)])
    for kind in kinds:
        if not issubclass(kind, numbers.Real | np.bool_):
            item = next(item for item in items if type(item) is kind)
            raise EdgeError(f"values must be all real numbers or all tuples of them, but one is {item!r:.60}")
    if kinds and kinds <= {bool, np.bool_}:
        return np.array(items, bool)
    whole = {kind for kind in kinds if issubclass(kind, numbers.Integral | np.bool_)}
    if whole and all(type(item) in whole or item in (math.inf, -math.inf) for item in items):
        limits = np.iinfo(np.int64)
        infinities = {math.inf: limits.max, -math.inf: limits.min}
        integers = [int(item) if type(item) in whole else infinities[item] for item in items]
        if limits.min <= min(integers) and max(integers) <= limits.max:
            return np.array(integers, np.int64)
        if kinds == whole and min(integers) >= 0 and max(integers) < 1 << 64:
            return np.array(integers, np.uint64)
    for item in items if whole else ():
        if type(item) in whole and (int(item).bit_length() > 1023 or float(item) != int(item)):
            raise EdgeError(f"no one type holds a {int(item).bit_length()}-bit integer and the other values")
    return np.array(items, np.float64)


def to_python(values: Array, infinities: bool = True) -> list[Any]:
    """A vector's Python values. With `infinities`, a signed type's extremes become `math.inf`."""
    if values.dtype.names:
        return list(zip(*(to_python(member, infinities) for member in members(values)), strict=True))
    items: list[Any] = values.tolist()
    if infinities and values.dtype.kind == "i":
        for position in np.flatnonzero(is_extreme(values)).tolist():
            items[position] = math.copysign(math.inf, items[position])
    return items


def is_extreme(integers: Array) -> Array:
    limits = np.iinfo(integers.dtype)
    return np.asarray((integers == limits.max) | (integers == limits.min))


def equal(values: Array, others: Array) -> Array:
    """Element-wise equality, under which NaN equals NaN."""
    if values.dtype.names:
        return np.asarray(np.logical_and.reduce(list(map(equal, members(values), members(others)))))
    same = np.asarray(values == others)
    if values.dtype.kind == "f" and np.isnan(others).any():
        return np.asarray(same | (np.isnan(values) & np.isnan(others)))
    return same


def contains(values: Array, value: Array) -> bool:
    return any(equal(values[part], value).any() for part in chunks(len(values)))


def all_ones(values: Array) -> bool:
    return not values.dtype.names and all((values[part] == 1).all() for part in chunks(len(values)))


def convert(values: Array, dtype: DType, infinities: bool = True) -> Array:
    """The values as `dtype`, or an `InexactError`. Only floats may round, and only to another float.

    With `infinities`, a signed source's extremes are infinite. A number is True unless it is 0.
    """
    if values.dtype == dtype:
        return values
    if len(values.dtype.names or ()) != len(dtype.names or ()):
        if values.size:
            raise InexactError(0)
        return np.empty(values.shape, dtype)
    if dtype.names:
        return join_members([convert(part, dtype[k], infinities) for k, part in enumerate(members(values))])
    if "b" in (dtype.kind, values.dtype.kind):
        return values.astype(dtype)
    source, target = values.reshape(-1), np.empty(values.size, dtype)
    with np.errstate(invalid="ignore", over="ignore"):
        for part in chunks(len(source)):
            exact = _convert_numbers(source[part], target[part], infinities)
            if not exact.all():
                raise InexactError(part.start + int(exact.argmin()))
    return target.reshape(values.shape)


def _convert_numbers(source: Array, target: Array, infinities: bool) -> Array:
    """Fills `target`, and tells where it is right."""
    target[:] = source
    if source.dtype.kind == target.dtype.kind == "f":
        return np.asarray(np.isinf(source) == np.isinf(target))
    if target.dtype.kind == "f":
        exact = _within(target, source.dtype) & (target.astype(source.dtype) == source)
    else:
        exact = _within(source, target.dtype) & (target == source)
    if source.dtype.kind == "f":
        infinite = np.isinf(source)
    else:
        infinite = is_extreme(source) & (infinities and source.dtype.kind == "i")
    if infinite.any():
        exact[infinite] = target.dtype.kind != "u"
        if target.dtype.kind == "f":
            target[infinite] = np.copysign(np.inf, source[infinite])
        else:
            limits = np.iinfo(target.dtype)
            target[infinite] = np.where(source[infinite] > 0, limits.max, limits.min)
    return np.asarray(exact)


def _within(values: Array, integer: DType) -> Array:
    # The bound above the maximum is a power of two, which a float holds exactly.
    limits = np.iinfo(integer)
    return np.asarray((values >= limits.min) & (values < limits.max + 1))
