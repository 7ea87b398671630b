"""Between the caller's objects, `Tensor`s and the operands that back ends take and give."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Sequence

import numpy as np

from edge_dialect import EdgeError, TensorType
from edge_mlir import assembly, elements, foreign
from edge_mlir.backend import Operand
from edge_mlir.contents import Contents
from edge_mlir.storage import Array, Dense, Storage, numpy_type
from edge_mlir.tensor import Tensor


def as_tensor(source: object) -> Tensor:
    """A tensor for the length of one call: it borrows the source's arrays where it can."""
    if isinstance(source, Tensor):
        return source
    if foreign.is_networkx(source):
        return Tensor(foreign.from_networkx(source))
    if foreign.is_scipy(source):
        return Tensor(foreign.from_scipy(source, copy=False))
    if isinstance(source, list | tuple | range | numbers.Number) or hasattr(source, "__array__"):
        return Tensor(foreign.from_numpy(source, copy=False))
    raise EdgeError(
        f"expected a Tensor, a NumPy array, a SciPy sparse array or a NetworkX graph, not a {type(source).__name__}"
    )


def with_rank(tensor: Tensor, rank: int) -> Tensor:
    """The tensor itself, unless it came from a file that also reads as a tensor of this other rank."""
    reread = tensor._contents.reread
    if reread is None or len(tensor.shape) == rank:
        return tensor
    if rank not in tensor._derived:
        contents = reread(rank)
        tensor._derived[rank] = contents and Tensor(contents)
    return tensor._derived[rank] or tensor


def to_operand(tensor: Tensor, type: TensorType, name: str) -> Operand:
    """The tensor as the input `name` of this type. Its shape is that of `with_rank(tensor, type.rank)`."""
    tensor = with_rank(tensor, type.rank)
    if len(tensor.shape) != type.rank:
        raise EdgeError(f"{name} is declared with {type.rank} ranks, but its input has the shape {tensor.shape}")
    key = _key(type)
    if key not in tensor._derived:
        storage = _conform(tensor._contents, _empty_of(type), name)
        tensor._derived.setdefault(key, Operand(tensor.shape, storage))
    operand: Operand = tensor._derived[key]
    return operand


def from_operand(
    operand: Operand, type: TensorType, labels: Sequence[Sequence[Hashable] | None] | None = None
) -> Tensor:
    """A back end's result as a tensor, without a copy."""
    named = tuple(None if rank is None else tuple(rank) for rank in labels or (None,) * type.rank)
    tensor = Tensor(Contents(operand.shape, operand.storage, _empty_of(type), named, declared=True))
    tensor._derived[_key(type)] = operand
    return tensor


def _key(type: TensorType) -> Hashable:
    # As text, NaN equals itself.
    return type.element, repr(type.empty)


def _empty_of(type: TensorType) -> Array:
    return np.array(type.empty, numpy_type(type.element))


def _conform(contents: Contents, empty: Array, name: str) -> Storage:
    storage = contents.storage
    if not isinstance(storage, Dense):
        return _conform_sparse(contents, empty, name)
    if contents.declared and not _same_absence(contents, empty):
        if contents.shape:
            return _conform_sparse(contents, empty, name)
        if not contents.count:
            return Dense(empty)
        if _is_presence(contents, empty):
            return Dense(np.array(True))
    return Dense(_converted(contents, storage, empty.dtype, name))


def _is_presence(contents: Contents, empty: Array) -> bool:
    return empty.dtype.kind == "b" and contents.dtype.kind != "b"


def _same_absence(contents: Contents, empty: Array) -> bool:
    """Whether converting each value of a dense tensor leaves the same points absent."""
    if _is_presence(contents, empty):
        return not contents.dtype.names and not contents.empty and not empty
    try:
        return bool(elements.equal(elements.convert(contents.empty, empty.dtype), empty))
    except elements.InexactError:
        return False


def _conform_sparse(contents: Contents, empty: Array, name: str) -> assembly.Sparse:
    storage, dtype = contents.sparse, empty.dtype
    if _is_presence(contents, empty):
        storage = assembly.with_values(storage, None)
    else:
        contents.require_values()
    if storage.values is None and dtype.names:
        storage = assembly.with_values(storage, np.ones(contents.count, contents.dtype))
    if storage.values is None:
        return assembly.without(storage, np.ones(contents.count, bool)) if empty == 1 else storage

    values = storage.values
    if not _widens(contents, values, dtype):
        values = _converted(contents, storage, dtype, name)
    storage = assembly.with_values(storage, values)
    narrow_empty = _narrowed(empty, values.dtype)
    if narrow_empty is not None and elements.contains(values, narrow_empty):
        storage = assembly.without(storage, elements.equal(values, narrow_empty))
    if storage.values is not None and elements.all_ones(storage.values):
        return assembly.with_values(storage, None)
    return storage


def _widens(contents: Contents, values: Array, dtype: elements.DType) -> bool:
    """Whether a back end can widen these values as it loads them."""
    kinds = values.dtype.kind + dtype.kind
    if kinds not in ("ii", "uu", "ui", "ff", "if", "uf") or values.itemsize >= dtype.itemsize:
        return False
    # It would take the extremes for infinities.
    return kinds[0] != "i" or contents.has_infinities or not elements.is_extreme(values).any()


def _narrowed(empty: Array, dtype: elements.DType) -> Array | None:
    """The value of a narrower type that widens to `empty`, if there is one."""
    try:
        narrow = elements.convert(empty, dtype)
        return narrow if elements.equal(elements.convert(narrow, empty.dtype), empty) else None
    except elements.InexactError:
        return None


def _converted(contents: Contents, storage: Storage, dtype: elements.DType, name: str) -> Array:
    assert storage.values is not None
    try:
        return elements.convert(storage.values, dtype, contents.has_infinities)
    except elements.InexactError as error:
        at = slice(error.position, error.position + 1)
        (value,) = elements.to_python(storage.values.reshape(-1)[at], contents.has_infinities)
        if isinstance(storage, Dense):
            coordinates = np.unravel_index([at.start], contents.shape) if contents.shape else ()
        else:
            coordinates = assembly.coordinates_of(storage, at.start, at.stop)
        (key,) = contents.keys(coordinates)
        if dtype.names or storage.values.dtype.names:
            advice = elements.type_name(storage.values.dtype)
        else:
            advice = "float" if isinstance(value, float) else "integer"
        raise EdgeError(
            f"{name} is declared {elements.type_name(dtype)}, which cannot hold the value {value}"
            f"{f' at {key}' if key else ''}; declare it `{advice}`"
        ) from None
