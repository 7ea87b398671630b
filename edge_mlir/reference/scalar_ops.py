"""The scalar ops."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from mlir import ir

from edge_dialect import Comparison, MathFunction, ScalarType, constant_of
from edge_mlir.reference import floats, scalars
from edge_mlir.reference.integers import Signed, Unsigned
from edge_mlir.reference.translator import Frame, Rule, Step, Translator

Meaning = Callable[..., Any]


def _type(value: ir.Value) -> ScalarType:
    return ScalarType.from_mlir(value.type)


def _mnemonic(op: ir.OpView) -> str:
    return str(op.operation.name).removeprefix("edge.")


def _constant(translator: Translator, op: ir.OpView) -> Step:
    attribute = op.attributes["value"]
    if not isinstance(attribute, ir.IntegerAttr | ir.FloatAttr | ir.BoolAttr | ir.ArrayAttr):
        raise ValueError(f"{attribute} is no scalar")
    slot, value = translator.slot(op.result), constant_of(attribute)

    def step(frame: Frame) -> None:
        frame[slot] = value

    return step


def _arithmetic(op: ir.OpView) -> Meaning:
    type = _type(op.result)
    if type.kind == "float":
        return floats.rounded(floats.ARITHMETIC[_mnemonic(op)], type)
    meaning: Meaning = getattr(Signed(type) if type.kind == "int" else Unsigned(type), _mnemonic(op))
    return meaning


def _math(op: ir.OpView) -> Meaning:
    name = MathFunction(op.attributes["function"].value).name
    return floats.rounded(floats.math_function(name), _type(op.result))


def _compare(op: ir.OpView) -> Meaning:
    return scalars.comparison(Comparison(op.attributes["predicate"].value).name, _type(op.operands[0]))


def _extremum(op: ir.OpView) -> Meaning:
    return scalars.extremum(_mnemonic(op), _type(op.result))


_MEANINGS: dict[str, Callable[[ir.OpView], Meaning]] = {
    **dict.fromkeys(floats.ARITHMETIC, _arithmetic),
    "min": _extremum,
    "max": _extremum,
    "and": lambda op: operator.and_,
    "or": lambda op: operator.or_,
    "xor": lambda op: operator.xor,
    "not": lambda op: operator.not_,
    "math": _math,
    "cmp": _compare,
    "present": lambda op: scalars.presence_test(constant_of(op.attributes["empty"])),
    "select": lambda op: lambda condition, if_true, if_false: if_true if condition else if_false,
    "cast": lambda op: scalars.conversion(_type(op.operands[0]), _type(op.result)),
    "random": lambda op: scalars.random,
    "tuple": lambda op: lambda *members: members,
    "extract": lambda op: operator.itemgetter(op.attributes["position"].value),
}


def _pure(translator: Translator, op: ir.OpView) -> Step:
    return translator.apply(op, _MEANINGS[_mnemonic(op)](op))


RULES: dict[str, Rule] = {
    "arith.constant": _constant,
    "edge.constant": _constant,
    **{f"edge.{mnemonic}": _pure for mnemonic in _MEANINGS},
}
