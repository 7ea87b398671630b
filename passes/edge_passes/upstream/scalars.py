"""Expressions as straight-line `arith` and `math` ops, which is what upstream's semiring regions take.

Signed integers keep their infinities, and an overflow fails a `cf.assert`.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

from mlir import ir
from mlir.dialects import arith, cf

from edge_dialect import BOOL, Constant, ScalarType, TensorType
from edge_passes import expr
from edge_passes.expr import TRUE, Expr, Site
from edge_passes.folding import COMPARISONS
from edge_passes.upstream.layouts import computed_type, stored_type

# The op for floats, and for integers where it needs no care.
_DIRECT = {
    "float": {"add": "addf", "sub": "subf", "mul": "mulf", "div": "divf", "neg": "negf"}
    | {"min": "minimumf", "max": "maximumf"},
    "uint": {"add": "addi", "sub": "subi", "mul": "muli", "min": "minui", "max": "maxui"},
    "int": {"min": "minsi", "max": "maxsi"},
    "bool": {},
}
_BITWISE = {"and": "andi", "or": "ori", "xor": "xori"}
_MATH = {"abs": "absf", "pow": "powf"}
_LEAVES = {"constant", "variable", "state", "incoming", "outer", "read"}
_GENERAL = {*_LEAVES, *COMPARISONS, *_BITWISE, "all", "any", "not", "select", "present", "math"}


def objection(node: Expr) -> str | None:
    """Why this node has no translation, if it has none."""
    if node.type.kind == "tuple":
        return "it needs tuples, as values or as the state of its reduce"
    if node.op == "cast":
        fails = isinstance(node.detail, Site)
        return f"it narrows {node.args[0].type} to {node.type}" if fails else None
    if node.op == "call":
        return f"it calls the function {node.detail[0]}"
    if node.op in _GENERAL or node.op in ("add", "sub", "mul", "div", "min", "max", "neg", "abs"):
        return None
    return None if (node.op, node.type.kind) == ("pow", "float") else f"it uses {node.op} on {node.type}"


def constant(type: ScalarType, value: Constant) -> ir.Value:
    if type.kind == "float":
        return arith.constant(type.to_mlir(), type.attribute(value))
    return arith.constant(computed_type(type), int(value) - (1 << 64 if value >= 1 << 63 else 0))


def stored_empty(tensor: TensorType) -> ir.Value:
    return constant(ScalarType("uint", 8) if tensor.element == BOOL else tensor.element, tensor.empty)


def to_stored(value: ir.Value, type: ScalarType) -> ir.Value:
    return arith.extui(stored_type(type), value) if type == BOOL else value


def from_stored(value: ir.Value, type: ScalarType) -> ir.Value:
    return arith.trunci(computed_type(type), value) if type == BOOL else value


class Emitter:
    """Writes expressions at the current insertion point. `leaf` gives the values of their leaves."""

    def __init__(self, leaf: Callable[[Expr], ir.Value]) -> None:
        self._leaf = leaf
        self._values: dict[tuple[Expr, Expr], ir.Value] = {}

    def __call__(self, node: Expr, guard: Expr = TRUE) -> ir.Value:
        """Everything is computed eagerly, so a failure counts only where `guard` says that it was needed."""
        key = node, guard if node.may_fail else TRUE
        if key not in self._values:
            self._values[key] = self._build(*key)
        return self._values[key]

    def _build(self, node: Expr, guard: Expr) -> ir.Value:
        if node.op == "constant":
            return constant(node.type, node.detail)
        if node.op in _LEAVES:
            return self._leaf(node)
        operands = [self(arg, needed) for arg, needed in zip(node.args, _guards(node, guard), strict=True)]
        if isinstance(node.detail, Site):
            result, failed = _Signed(node.type).checked(node.op, *operands)
            failed = failed if guard is TRUE else arith.andi(failed, self(guard))
            site = node.detail
            message = f"{site.place}integer overflow or inf - inf in the Einsum {site.label}"
            cf.assert_(_not(failed), message)
            return result
        return _operation(node, operands)


def _guards(node: Expr, guard: Expr) -> list[Expr]:
    """For each operand, the condition under which its value is needed."""
    if not node.may_fail or node.op not in ("select", "all", "any"):
        return [guard] * len(node.args)
    if node.op == "select":
        condition = node.args[0]
        return [guard, expr.all_of([guard, condition]), expr.all_of([guard, expr.not_(condition)])]
    undecided = [arg if node.op == "all" else expr.not_(arg) for arg in node.args]
    return [expr.all_of([guard, *undecided[:k]]) for k in range(len(node.args))]


def _operation(node: Expr, operands: list[ir.Value]) -> ir.Value:
    op, source = node.op, node.args[-1].type
    if op in COMPARISONS:
        return _compare(op, source, *operands)
    if name := _DIRECT[source.kind].get(op) or _BITWISE.get(op):
        return getattr(arith, name)(*operands)
    match op:
        case "all" | "any":
            return functools.reduce(arith.andi if op == "all" else arith.ori, operands)
        case "not":
            return _not(*operands)
        case "select":
            return arith.select(*operands)
        case "present" if node.detail != node.detail:
            return _compare("eq", source, operands[0], operands[0])
        case "present":
            return _compare("ne", source, operands[0], constant(source, node.detail))
        case "cast":
            return _cast(operands[0], source, node.type)
    if source.kind == "float":
        return ir.Operation.create(f"math.{_MATH.get(op, node.detail)}", [operands[0].type], operands).result
    (value,), zero = operands, constant(source, 0)
    if source.kind == "uint":
        return value if op == "abs" else arith.subi(zero, value)
    negated = _Signed(source).negate(value)
    return negated if op == "neg" else arith.select(_compare("lt", source, value, zero), negated, value)


def _not(condition: ir.Value) -> ir.Value:
    return arith.xori(condition, constant(BOOL, True))


def _compare(op: str, type: ScalarType, left: ir.Value, right: ir.Value) -> ir.Value:
    if type.kind == "float":
        return arith.cmpf(arith.CmpFPredicate["UNE" if op == "ne" else f"O{op.upper()}"], left, right)
    sign = "" if op in ("eq", "ne") else "s" if type.kind == "int" else "u"
    return arith.cmpi(arith.CmpIPredicate[sign + op], left, right)


def _cast(value: ir.Value, source: ScalarType, target: ScalarType) -> ir.Value:
    type, signed = computed_type(target), source.kind == "int"
    if source.kind == "float":
        return (arith.extf if target.width > source.width else arith.truncf)(type, value)
    if target.kind == "float":
        result = (arith.sitofp if signed else arith.uitofp)(type, value)
    elif target.width > source.width:
        result = (arith.extsi if signed else arith.extui)(type, value)
    else:
        result = value if target.width == source.width else arith.trunci(type, value)
    if signed and target.kind != "uint":
        limits = (math.inf, -math.inf) if target.kind == "float" else (target.highest, target.lowest)
        for infinity, limit in zip((source.highest, source.lowest), limits, strict=True):
            is_infinite = _compare("eq", source, value, constant(source, infinity))
            result = arith.select(is_infinite, constant(target, limit), result)
    return result


class _Signed:
    """Arithmetic on one signed type, whose extremes are infinities."""

    def __init__(self, type: ScalarType) -> None:
        self._type = type

    def checked(self, op: str, left: ir.Value, right: ir.Value) -> tuple[ir.Value, ir.Value]:
        """The result of an add, sub or mul, and whether it is an error."""
        left_infinite, right_infinite = self._is_infinite(left), self._is_infinite(right)
        if op == "mul":
            finite, high = arith.mulsi_extended(left, right)
            signs = arith.shrsi(finite, constant(self._type, self._type.width - 1))
            wrapped = _compare("ne", self._type, high, signs)
            infinite, clash = self._infinite_product(left, right), constant(BOOL, False)
        else:
            finite = (arith.addi if op == "add" else arith.subi)(left, right)
            # With its bits flipped, a subtrahend has the sign, and an infinite one the value, of an addend.
            addend = right if op == "add" else self._flip(right)
            wrapped = self._test("lt", arith.andi(arith.xori(left, finite), arith.xori(addend, finite)), 0)
            infinite = arith.select(left_infinite, left, addend)
            clash = arith.andi(right_infinite, _compare("ne", self._type, infinite, addend))
        either = arith.ori(left_infinite, right_infinite)
        overflow = arith.ori(wrapped, self._is_infinite(finite))
        return arith.select(either, infinite, finite), arith.select(either, clash, overflow)

    def negate(self, value: ir.Value) -> ir.Value:
        return arith.select(self._is_infinite(value), self._flip(value), arith.subi(constant(self._type, 0), value))

    def _infinite_product(self, left: ir.Value, right: ir.Value) -> ir.Value:
        type = self._type
        negative = self._test("lt", arith.xori(left, right), 0)
        infinity = arith.select(negative, constant(type, type.lowest), constant(type, type.highest))
        vanishes = arith.ori(self._test("eq", left, 0), self._test("eq", right, 0))
        return arith.select(vanishes, constant(type, 0), infinity)

    def _flip(self, value: ir.Value) -> ir.Value:
        return arith.xori(value, constant(self._type, -1))

    def _test(self, op: str, value: ir.Value, number: int) -> ir.Value:
        return _compare(op, self._type, value, constant(self._type, number))

    def _is_infinite(self, value: ir.Value) -> ir.Value:
        return arith.ori(self._test("eq", value, self._type.highest), self._test("eq", value, self._type.lowest))
