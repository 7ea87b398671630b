"""A program's inputs and results, as the attributes of its public function state them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from mlir import ir

from edge_dialect import BOOL, I64, CompileError, Constant, ScalarType, TensorType, constant_of

MAX_RANKS = 16


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Literal["tensor", "set", "size", "scalar"]
    type: TensorType | ScalarType
    # For each rank a size's name, a number, or "" if only the program knows it.
    shape: tuple[str | int, ...] = ()
    default: Constant = None
    labels: tuple[str, ...] | None = None

    @property
    def tensor_type(self) -> TensorType:
        assert isinstance(self.type, TensorType)
        return self.type

    @property
    def as_tensor(self) -> TensorType:
        """Its type, where a scalar counts as a tensor with no ranks."""
        return self.type if isinstance(self.type, TensorType) else TensorType(0, self.type, self.type.zero)


@dataclass(frozen=True)
class Signature:
    inputs: tuple[Parameter, ...]
    # These are all tensors.
    results: tuple[Parameter, ...]


def entry_function(module: ir.Module) -> ir.OpView:
    """The module's one public function."""
    public = [
        op
        for op in module.body
        if op.operation.name == "func.func"
        and len(op.regions[0].blocks) > 0
        and ("sym_visibility" not in op.attributes or op.attributes["sym_visibility"].value == "public")
    ]
    if len(public) != 1:
        location = (public[1] if public else module.operation).location
        raise CompileError(location, f"a program is one public func.func, but there are {len(public)}")
    return public[0]


def read_signature(module: ir.Module) -> Signature:
    function = entry_function(module)
    type = function.attributes["function_type"].value

    def parameters(types: list[ir.Type], key: str, unnamed: str) -> tuple[Parameter, ...]:
        attributes = function.attributes[key] if key in function.attributes else [[]] * len(types)
        try:
            found = tuple(
                _parameter(type, {named.name: named.attr for named in attributes[k]}, f"{unnamed}{k}")
                for k, type in enumerate(types)
            )
        except ValueError as error:
            raise CompileError(function.location, str(error)) from None
        # Sizes have a namespace of their own.
        if len({(parameter.name, parameter.kind == "size") for parameter in found}) < len(found):
            raise CompileError(function.location, f"two {unnamed}s have the same edge.name")
        return found

    signature = Signature(
        parameters(list(type.inputs), "arg_attrs", "argument"),
        parameters(list(type.results), "res_attrs", "result"),
    )
    if any(result.kind != "tensor" for result in signature.results):
        raise CompileError(function.location, "a program's results must be tensors; a scalar is one of rank 0")
    return signature


def _parameter(mlir_type: ir.Type, attributes: dict[str, Any], unnamed: str) -> Parameter:
    name = _plain(attributes["edge.name"], "edge.name", ir.StringAttr) if "edge.name" in attributes else unnamed
    if TensorType.matches(mlir_type):
        tensor = TensorType.from_mlir(mlir_type)
        shape = _list(attributes, "edge.shape", ir.StringAttr | ir.IntegerAttr) or ("",) * tensor.rank
        if len(shape) != tensor.rank or tensor.rank > MAX_RANKS:
            raise ValueError(f"{name} has {tensor.rank} ranks (at most {MAX_RANKS}), and {len(shape)} in edge.shape")
        if "edge.set" in attributes and (tensor.rank, tensor.element, tensor.empty) != (1, BOOL, False):
            raise ValueError(f"the set {name} must be a vector of i1 whose empty value is false")
        return Parameter(name, "set" if "edge.set" in attributes else "tensor", tensor, shape)
    scalar = ScalarType.from_mlir(mlir_type)
    if "edge.size" in attributes and scalar != I64:
        raise ValueError(f"the size {name} must be an i64, not {mlir_type}")
    default = attributes.get("edge.default")
    if default is not None and not _holds(default, scalar):
        raise ValueError(f"the edge.default of {name} must have the type {mlir_type}")
    return Parameter(
        name,
        "size" if "edge.size" in attributes else "scalar",
        scalar,
        default=None if default is None else constant_of(default),
        labels=_list(attributes, "edge.labels", ir.StringAttr),
    )


def _holds(attribute: ir.Attribute, type: ScalarType) -> bool:
    if isinstance(attribute, ir.ArrayAttr):
        return 0 < len(attribute) == len(type.members) and all(map(_holds, attribute, type.members))
    return isinstance(attribute, ir.IntegerAttr | ir.FloatAttr | ir.BoolAttr) and attribute.type == type.to_mlir()


def _plain(attribute: ir.Attribute, key: str, kinds: Any) -> Any:
    if not isinstance(attribute, kinds):
        raise ValueError(f"{key} cannot hold {attribute}")
    return attribute.value


def _list(attributes: dict[str, Any], key: str, kinds: Any) -> tuple[Any, ...] | None:
    if key not in attributes:
        return None
    if not isinstance(attributes[key], ir.ArrayAttr):
        raise ValueError(f"{key} must be a list, not {attributes[key]}")
    return tuple(_plain(member, key, kinds) for member in attributes[key])
