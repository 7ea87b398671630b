"""From a caller's named inputs to a back end's arguments, and from its results to tensors."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from itertools import pairwise
from numbers import Integral, Real

import numpy as np
from mlir import ir

from edge_dialect import I64, Constant, EdgeError, ScalarType
from edge_mlir import elements
from edge_mlir.backend import Operand
from edge_mlir.coordinate_scalars import sizes_indexed_by_scalars
from edge_mlir.foreign import is_networkx
from edge_mlir.labels import Labelling, aligned
from edge_mlir.operands import as_tensor, from_operand, to_operand, with_rank
from edge_mlir.sets import coordinate, set_operand
from edge_mlir.storage import numpy_type
from edge_mlir.suggestions import suggest
from edge_mlir.tensor import Tensor
from edge_passes.signature import MAX_RANKS, Parameter, read_signature


def describe_inputs(inputs: Mapping[str, object]) -> dict[str, int | type | None]:
    """What the front end may specialise on: a tensor's number of ranks, or a scalar's Python type."""
    return {name: _describe(_plain(value)) for name, value in inputs.items()}


def _describe(value: object) -> int | type | None:
    if isinstance(shape := getattr(value, "shape", None), tuple):
        return len(shape)
    # Text is a label, which stands for a coordinate.
    for kinds, type in ((bool, bool), (Integral | str, int), (Real, float)):
        if isinstance(value, kinds):
            return type
    depth = 0
    while isinstance(value, list) and depth <= MAX_RANKS:
        depth, value = depth + 1, value[0] if value else None
    return depth or (2 if is_networkx(value) else None)


def _plain(value: object) -> object:
    """NumPy's scalars as Python's."""
    return value.item() if isinstance(value, np.generic | np.ndarray) and not value.shape else value


class Binder:
    """What the calls of one module share."""

    def __init__(self, module: ir.Module) -> None:
        with module.context:
            self.signature = signature = read_signature(module)
            self.indexed_sizes = sizes_indexed_by_scalars(module, signature)
        self.sizes = [input for input in signature.inputs if input.kind == "size"]
        self.tensors = [input for input in signature.inputs if input.kind == "tensor"]
        self.declared_labels = {size.name: Labelling(size.labels) for size in self.sizes if size.labels}
        # Sizes have a namespace of their own: `|N|` is always the size, and `N` if nothing else has the name.
        self.by_name = {size.name: size for size in self.sizes}
        self.by_name |= {input.name: input for input in signature.inputs if input.kind != "size"}
        self._with_bars = {f"|{size.name}|": size for size in self.sizes}

    def parameter(self, name: str) -> Parameter:
        found = self.by_name.get(name) or self._with_bars.get(name)
        if found is None:
            raise EdgeError(f"the program has no input {name}{suggest(name, self.by_name, 'inputs')}")
        return found

    def bind(self, inputs: Mapping[str, object]) -> Binding:
        values: dict[str, object] = {}
        sizes: dict[str, object] = {}
        for name, value in inputs.items():
            parameter = self.parameter(name)
            (sizes if parameter.kind == "size" else values)[parameter.name] = value
        missing = [
            f"{input.name} (a {input.kind})"
            for input in self.signature.inputs
            if input.kind != "size" and input.name not in values and input.default is None
        ]
        if missing:
            raise EdgeError(f"missing input{'s' * (len(missing) > 1)}: {', '.join(missing)}")
        return Binding(self, values, sizes)


class Binding:
    """The arguments of one call, with the sizes and labels that its inputs give."""

    def __init__(self, binder: Binder, values: Mapping[str, object], sizes: Mapping[str, object]) -> None:
        self._binder = binder
        self._values = values
        self._labels = dict(binder.declared_labels)
        # Each size's value, and where it came from.
        self._sizes = {name: (len(each.names), "its labels") for name, each in self._labels.items()}
        for name, value in sizes.items():
            self._bind_size(name, _size(_plain(value), name), "the caller")
        tensors = [(input, _tensor(values[input.name], input)) for input in binder.tensors]
        for input, tensor in tensors:
            self._gather_labels(input, tensor)
        self._operands = {input.name: self._bind_tensor(input, tensor) for input, tensor in tensors}
        for size in binder.sizes:
            if size.name not in self._sizes:
                if size.default is None:
                    raise EdgeError(f"no input gives the size {size.name}; pass it by name, as {size.name}=10")
                self._bind_size(size.name, size.default, "its default")
        self.arguments = [self._argument(input) for input in binder.signature.inputs]

    def results(self, operands: Sequence[Operand]) -> dict[str, Tensor]:
        tensors = {}
        for result, operand in zip(self._binder.signature.results, operands, strict=True):
            labels = [
                labelling.names if labelling and len(labelling.names) == size else None
                for labelling, size in zip(self._labellings(result), operand.shape, strict=True)
            ]
            tensors[result.name] = from_operand(operand, result.tensor_type, labels)
        return tensors

    def _labellings(self, parameter: Parameter) -> list[Labelling | None]:
        return [self._labels.get(size) if isinstance(size, str) else None for size in parameter.shape]

    def _gather_labels(self, input: Parameter, tensor: Tensor) -> None:
        for rank, size in enumerate(input.shape):
            own = Labelling.of(tensor, rank)
            if own and size and isinstance(size, str) and size not in self._binder.declared_labels:
                self._labels[size] = self._labels.get(size, own).union(own)

    def _bind_size(self, name: str, value: int, origin: str) -> None:
        known, known_origin = self._sizes.setdefault(name, (value, origin))
        if known != value:
            raise EdgeError(f"the size {name} is {known} from {known_origin}, but {value} from {origin}")

    def _bind_tensor(self, input: Parameter, tensor: Tensor) -> Operand:
        if self._labels:
            tensor = aligned(tensor, self._labellings(input), input.name)
        for rank, (size, found) in enumerate(zip(input.shape, tensor.shape, strict=True)):
            if isinstance(size, int) and size != found:
                raise EdgeError(
                    f"rank {rank} of {input.name} is declared with the shape {size}, "
                    f"but its input has the shape {tensor.shape}"
                )
            if isinstance(size, str) and size:
                self._bind_size(size, found, f"rank {rank} of {input.name} (shape {tensor.shape})")
        return to_operand(tensor, input.tensor_type, input.name)

    def _argument(self, input: Parameter) -> Operand | Constant:
        if input.kind == "tensor":
            return self._operands[input.name]
        if input.kind == "size":
            return self._sizes[input.name][0]
        if input.name not in self._values:
            return input.default
        value = self._values[input.name]
        if isinstance(input.type, ScalarType):
            return _scalar(self._unlabelled(_plain(value), input), input.name, input.type)
        (shape,), (labelling,) = input.shape, self._labellings(input)
        size = shape if isinstance(shape, int) else self._sizes.get(shape, (None,))[0]
        return set_operand(value, input, size, self._only_labelling() if shape == "" else labelling)

    def _only_labelling(self) -> Labelling | None:
        """A set that serves several sizes names none of them, and takes labels if all sizes agree on them."""
        every = list(self._labels.values())
        pairs = pairwise(labelling.names for labelling in every)
        return every[0] if every and all(a is b or a == b for a, b in pairs) else None

    def _unlabelled(self, value: object, input: Parameter) -> object:
        """A scalar's value, with a label replaced by its coordinate."""
        labellings = [self._labels[size] for size in self._binder.indexed_sizes[input.name] & self._labels.keys()]
        if not labellings and input.type == I64 and not isinstance(value, Real | Tensor):
            labellings = [each for each in self._labels.values() if each.find(value) is not None]
        positions = {coordinate(value, input.name, labelling) for labelling in labellings}
        if len(positions) > 1:
            raise EdgeError(f"{input.name} is {value!r}, which labels different coordinates in different ranks")
        return positions.pop() if positions else value


def _size(value: object, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value < I64.highest:
        raise EdgeError(f"the size {name} must be a whole number from 0 to 2^63 - 2, not {_brief(value)}")
    return value


def _tensor(value: object, input: Parameter) -> Tensor:
    type = input.tensor_type
    try:
        is_one_tuple = isinstance(value, tuple) and not type.rank
        tensor = Tensor.from_dict({(): value}, ()) if is_one_tuple else as_tensor(value)
    except EdgeError as error:
        raise EdgeError(f"{input.name}: {error}") from None
    tensor = with_rank(tensor, type.rank)
    if len(tensor.shape) != type.rank:
        ranks = f"{type.rank} rank{'s' * (type.rank != 1)}"
        raise EdgeError(f"{input.name} is declared with {ranks}, but its input has the shape {tensor.shape}")
    return tensor


def _scalar(value: object, name: str, type: ScalarType) -> Constant:
    if isinstance(value, Tensor) and not value.shape:
        value = value.to_numpy().item()
    try:
        return elements.convert(elements.from_python([value]), numpy_type(type)).item()
    except EdgeError:
        raise EdgeError(f"{name} is a scalar of type {type}, which cannot be {_brief(value)}") from None


def _brief(value: object) -> str:
    if isinstance(value, int) and value.bit_length() > sys.float_info.max_exp:
        return f"a number of {value.bit_length()} bits"
    return f"{value!r:.80}"
