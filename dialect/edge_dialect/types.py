"""The dialect's types and literals as plain Python values, which need no MLIR context."""

from __future__ import annotations

import ctypes
import math
from dataclasses import dataclass
from typing import Any, Literal

from mlir import ir

from edge_dialect.library import call

# A bool, int or float, or a tuple of those. An infinite integer is its type's extreme value.
Constant = Any


@dataclass(frozen=True)
class ScalarType:
    kind: Literal["bool", "int", "uint", "float", "tuple"]
    width: int = 0
    members: tuple[ScalarType, ...] = ()

    @staticmethod
    def tuple_of(*members: ScalarType) -> ScalarType:
        return ScalarType("tuple", members=members)

    @staticmethod
    def from_mlir(type: ir.Type) -> ScalarType:
        if isinstance(type, ir.IntegerType) and not type.is_signed and type.width in (1, 8, 16, 32, 64):
            return ScalarType("bool" if type.width == 1 else "uint" if type.is_unsigned else "int", type.width)
        if isinstance(type, ir.F32Type | ir.F64Type):
            return ScalarType("float", type.width)
        if isinstance(type, ir.TupleType):
            return ScalarType.tuple_of(*(ScalarType.from_mlir(type.get_type(k)) for k in range(type.num_types)))
        raise ValueError(f"{type} is no scalar type of the edge dialect")

    def to_mlir(self) -> ir.Type:
        match self.kind:
            case "tuple":
                return ir.TupleType.get_tuple([member.to_mlir() for member in self.members])
            case "float":
                return ir.F32Type.get() if self.width == 32 else ir.F64Type.get()
            case "uint":
                return ir.IntegerType.get_unsigned(self.width)
        return ir.IntegerType.get_signless(self.width)

    @property
    def highest(self) -> Constant:
        """The greatest value, which for a signed integer stands for infinity."""
        if self.kind == "tuple":
            return tuple(member.highest for member in self.members)
        if self.kind in ("bool", "float"):
            return self.kind == "bool" or math.inf
        return (1 << self.width - (self.kind == "int")) - 1

    @property
    def lowest(self) -> Constant:
        if self.kind == "tuple":
            return tuple(member.lowest for member in self.members)
        if self.kind == "int":
            return -self.highest - 1
        return {"bool": False, "uint": 0, "float": -math.inf}[self.kind]

    @property
    def zero(self) -> Constant:
        if self.kind == "tuple":
            return tuple(member.zero for member in self.members)
        return {"bool": False, "float": 0.0}.get(self.kind, 0)

    def attribute(self, value: Constant) -> ir.Attribute:
        """The attribute that holds `value` as a constant or an empty value of this type."""
        if self.kind == "tuple":
            return ir.ArrayAttr.get([m.attribute(v) for m, v in zip(self.members, value, strict=True)])
        if self.kind == "float":
            return ir.FloatAttr.get_unchecked(self.to_mlir(), float(value))
        if self.kind == "bool":
            return ir.BoolAttr.get(bool(value))
        # The bindings take integers as int64_t.
        return ir.IntegerAttr.get(self.to_mlir(), value - (1 << 64) if value >= 1 << 63 else value)

    def __str__(self) -> str:
        if self.kind == "tuple":
            return f"({', '.join(map(str, self.members))})"
        return "Boolean" if self.kind == "bool" else f"{self.kind}{self.width}"


BOOL = ScalarType("bool", 1)
I64 = ScalarType("int", 64)
F64 = ScalarType("float", 64)


def constant_of(attribute: ir.Attribute) -> Constant:
    """The inverse of `ScalarType.attribute`."""
    if isinstance(attribute, ir.ArrayAttr):
        return tuple(constant_of(member) for member in attribute)
    value = attribute.value
    if isinstance(attribute.type, ir.IntegerType) and attribute.type.is_unsigned:
        return value % (1 << 64)
    # One NaN object, so that types whose empty value it is compare equal.
    return math.nan if value != value else value


@dataclass(frozen=True)
class TensorType:
    rank: int
    element: ScalarType
    empty: Constant
    format: str | None = None

    @staticmethod
    def matches(type: ir.Type) -> bool:
        return bool(call("edgeTypeIsATensor", ctypes.c_bool, type))

    @staticmethod
    def from_mlir(type: ir.Type) -> TensorType:
        if not TensorType.matches(type):
            raise ValueError(f"{type} is no tensor type of the edge dialect")
        format = call("edgeTensorTypeFormat", ir.Attribute, type)
        return TensorType(
            call("edgeTensorTypeRank", ctypes.c_uint, type),
            ScalarType.from_mlir(call("edgeTensorTypeElement", ir.Type, type)),
            constant_of(call("edgeTensorTypeEmpty", ir.Attribute, type)),
            None if format is None else format.value,
        )

    def to_mlir(self) -> ir.Type:
        format = None if self.format is None else ir.StringAttr.get(self.format)
        empty = self.element.attribute(self.empty)
        type = call("edgeTensorTypeGet", ir.Type, self.rank, self.element.to_mlir(), empty, format)
        if type is None:
            raise ValueError(f"no tensor has elements of type {self.element}")
        return type
