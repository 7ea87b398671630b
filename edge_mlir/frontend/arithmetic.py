"""Builds scalar ops on values of any types, at the current insertion point and location."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

from mlir import ir

from edge_dialect import (
    BOOL,
    F64,
    I64,
    Comparison,
    Constant,
    EdgeError,
    MathFunction,
    ScalarType,
    constant_of,
    ops,
)

U64 = ScalarType("uint", 64)

COMPARISONS = {
    "==": Comparison.eq,
    "!=": Comparison.ne,
    "<": Comparison.lt,
    "<=": Comparison.le,
    ">": Comparison.gt,
    ">=": Comparison.ge,
}
_ARITHMETIC = {
    "+": ops.add,
    "-": ops.sub,
    "*": ops.mul,
    "/": ops.div,
    "//": ops.floordiv,
    "%": ops.mod,
    "pow": ops.pow,
}
_ORDERING = {"min": ops.min, "max": ops.max}
_LOGICAL = {"and": ops.and_, "or": ops.or_, "xor": ops.xor}
_BITWISE = {"&": ops.and_, "|": ops.or_, "^": ops.xor}

BINARY_OPERATORS = (*_ARITHMETIC, *_ORDERING, *_LOGICAL, *_BITWISE, *COMPARISONS)
# The least and the most arguments of each function of `call_builtin`.
BUILTINS: dict[str, tuple[int, float]] = {
    **dict.fromkeys(("not", "-", "abs", *MathFunction.__members__), (1, 1)),
    **dict.fromkeys(_ORDERING, (1, math.inf)),
    "pow": (2, 2),
    "random": (1, math.inf),
}


class OperandError(EdgeError):
    """An operation that these types do not have. The caller knows where it stands, and adds that."""


def type_of(value: ir.Value) -> ScalarType:
    return ScalarType.from_mlir(value.type)


def literal_of(value: ir.Value) -> Constant | None:
    """The value of an `edge.constant`, and None for anything else."""
    if isinstance(value.owner, ir.Block) or value.owner.operation.name != "edge.constant":
        return None
    return constant_of(value.owner.attributes["value"])


def widest(*types: ScalarType) -> ScalarType:
    """Floats are wider than integers, and those than Booleans. Mixed signs meet in a signed type."""
    return reduce(_wider, types)


def _wider(a: ScalarType, b: ScalarType) -> ScalarType:
    if "tuple" in (a.kind, b.kind):
        if len(a.members) != len(b.members):
            raise OperandError(f"the types {a} and {b} do not go together")
        return ScalarType.tuple_of(*map(_wider, a.members, b.members))
    if {a.kind, b.kind} == {"int", "uint"}:
        return ScalarType("int", min(64, max(t.width * (2 if t.kind == "uint" else 1) for t in (a, b))))
    return max(a, b, key=lambda type: (type.kind == "float", type.width))


def natural_type(value: Constant) -> ScalarType:
    if isinstance(value, tuple):
        return ScalarType.tuple_of(*map(natural_type, value))
    if isinstance(value, bool):
        return BOOL
    return F64 if isinstance(value, float) else U64 if value > I64.highest else I64


def fit(value: Constant, type: ScalarType) -> Constant:
    """The Python value as a constant of the type, which must hold it. Floats may round."""
    if isinstance(value, tuple) or type.members:
        if isinstance(value, tuple) and value and len(value) == len(type.members):
            return tuple(map(fit, value, type.members))
    elif type.kind == "bool":
        return bool(value)
    elif type.kind == "float":
        if isinstance(value, float) or value.bit_length() < 1024:
            return float(value)
    elif type.kind == "int" and value in (math.inf, -math.inf):
        return type.highest if value > 0 else type.lowest
    elif type.lowest <= value <= type.highest and value == int(value):
        return int(value)
    raise OperandError(f"the type {type} cannot hold {value}")


def constant(value: Constant, type: ScalarType | None = None) -> ir.Value:
    """`math.inf` gives a signed integer's infinity. The type defaults to the value's natural one."""
    type = type or natural_type(value)
    if any(member.members for member in type.members):
        raise OperandError("a tuple cannot hold another tuple")
    return ops.constant(type.to_mlir(), type.attribute(fit(value, type)))


def make_tuple(values: Sequence[ir.Value]) -> ir.Value:
    types = [type_of(value) for value in values]
    if not types or any(type.members for type in types):
        raise OperandError("a tuple holds one or more Booleans or numbers")
    return ops.tuple(ScalarType.tuple_of(*types).to_mlir(), values)


def member(value: ir.Value, position: int) -> ir.Value:
    type = type_of(value)
    if not -len(type.members) <= position < len(type.members):
        raise OperandError(f"a value of type {type} has no member {position}")
    return ops.extract(type.members[position].to_mlir(), value, position % len(type.members))


def convert(value: ir.Value, type: ScalarType) -> ir.Value:
    source = type_of(value)
    if source == type:
        return value
    if len(source.members) != len(type.members):
        raise OperandError(f"a value of type {source} cannot become one of type {type}")
    if type.members:
        return make_tuple([convert(member(value, k), to) for k, to in enumerate(type.members)])
    literal = literal_of(value)
    if literal is not None:
        if source.kind == "int" and literal in (source.lowest, source.highest):
            literal = math.copysign(math.inf, literal)
        if _holds(type, literal):
            return constant(literal, type)
    return ops.cast(type.to_mlir(), value)


def _holds(type: ScalarType, literal: Constant) -> bool:
    if type.kind in ("bool", "float") or (type.kind == "int" and math.isinf(literal)):
        return True
    infinities = type.kind == "int"
    return bool(type.lowest + infinities <= literal <= type.highest - infinities and literal == int(literal))


def common_type(values: Sequence[ir.Value], at_least: ScalarType | None = None) -> ScalarType:
    """The type that an operation on these values runs in.

    A literal widens no float32 and no unsigned type that holds it, and `inf` no signed integer.
    `at_least` is the output's type, and counts only if it is a tuple just when the values are.
    """
    operands = [(type_of(value), literal_of(value)) for value in values]
    if at_least is not None and len(at_least.members) == len(operands[0][0].members):
        operands.append((at_least, None))
    result = widest(*(type for type, _ in operands))
    if at_least == U64 and result.kind == "int":
        return U64
    if variables := [type for type, literal in operands if literal is None]:
        narrow = widest(*variables)
        if all(_adapts(literal, narrow) for _, literal in operands if literal is not None):
            return narrow
    return result


def _adapts(literal: Constant, type: ScalarType) -> bool:
    if type.kind == "uint":
        return isinstance(literal, int) and _holds(type, literal)
    return type.kind == "float" or (type.kind == "int" and math.isinf(literal))


def _number_type(name: str, values: Sequence[ir.Value], at_least: ScalarType | None) -> ScalarType:
    type = common_type(values, at_least)
    if type.members:
        raise OperandError(f"`{name}` takes numbers, not tuples of type {type}")
    return I64 if type == BOOL else type


def binary(op: str, a: ir.Value, b: ir.Value, at_least: ScalarType | None = None) -> ir.Value:
    """One of `BINARY_OPERATORS`. To `and`, `or` and `xor` any number but 0 is True; `& | ^` are bitwise."""
    if op in COMPARISONS:
        return compare(op, a, b)
    if op in _LOGICAL:
        return _LOGICAL[op](convert(a, BOOL), convert(b, BOOL))
    if op in _ORDERING:
        build, type = _ORDERING[op], common_type((a, b), at_least)
    elif op in _BITWISE:
        build, type = _BITWISE[op], common_type((a, b))
        if type.kind in ("float", "tuple"):
            raise OperandError(f"`{op}` takes integers or Booleans, not {type}")
    elif op in ("+", "-") and type_of(a).members:
        type = common_type((a, b), at_least)
        return make_tuple([binary(op, member(a, k), member(b, k), to) for k, to in enumerate(type.members)])
    else:
        build, type = _ARITHMETIC[op], _number_type(op, (a, b), at_least)
        if op == "/" and type.kind != "float":
            type = F64
    return build(convert(a, type), convert(b, type))


def compare(op: str, a: ir.Value, b: ir.Value) -> ir.Value:
    type = common_type((a, b))
    return ops.cmp(COMPARISONS[op], convert(a, type), convert(b, type))


def select(condition: ir.Value, if_true: ir.Value, if_false: ir.Value) -> ir.Value:
    """Both values are computed already. Where one can fail, use `scf.if`."""
    type = common_type((if_true, if_false))
    return ops.select(convert(condition, BOOL), convert(if_true, type), convert(if_false, type))


def call_builtin(name: str, arguments: Sequence[ir.Value], at_least: ScalarType | None = None) -> ir.Value:
    """One of `BUILTINS`, where `-` is negation."""
    least, most = BUILTINS[name]
    if not least <= len(arguments) <= most:
        expected = f"{least} argument{'s' * (least > 1)}{' or more' * (most > least)}"
        raise OperandError(f"`{name}` takes {expected}, not {len(arguments)}")
    if name in ("min", "max", "pow"):
        return reduce(lambda a, b: binary(name, a, b, at_least), arguments)
    if name == "random":
        return ops.random([_hashable(argument) for argument in arguments])
    (value,) = arguments
    if name == "not":
        return ops.not_(convert(value, BOOL))
    type = _number_type(name, arguments, at_least)
    if name in ("-", "abs"):
        return (ops.neg if name == "-" else ops.abs)(convert(value, type))
    if type.kind != "float" and name in ("floor", "ceil", "trunc"):
        return convert(value, type)
    return ops.math(MathFunction[name], convert(value, type if type.kind == "float" else F64))


def _hashable(value: ir.Value) -> ir.Value:
    type = _number_type("random", [value], None)
    return convert(value, F64 if type.kind == "float" or type == U64 else I64)
