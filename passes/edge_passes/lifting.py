"""Between the scalar ops of a region and expressions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mlir import ir
from mlir.dialects import func

from edge_dialect import Comparison, CompileError, MathFunction, ScalarType, constant_of, ops
from edge_passes import expr
from edge_passes.expr import Expr, Site
from edge_passes.folding import COMPARISONS

_PLAIN = {
    *("add", "sub", "mul", "div", "floordiv", "mod", "pow", "min", "max", "and", "or", "xor"),
    *("not", "neg", "abs", "select", "cast", "random", "tuple", "assume_number"),
}


def site_of(location: ir.Location, label: str) -> Site:
    if location.is_a_name():
        return site_of(location.child_loc, location.name_str)
    if location.is_a_fused():
        return site_of(location.locations[0], label)
    if location.is_a_file():
        return Site(label, location.filename, location.start_line, location.start_col)
    return Site(label)


def location_of(site: Site) -> ir.Location:
    place = ir.Location.file(site.file, site.line, site.column) if site.file else ir.Location.unknown()
    return ir.Location.name(site.label, place)


def scalar_type(value: ir.Value) -> ScalarType:
    try:
        return ScalarType.from_mlir(value.type)
    except ValueError as error:
        raise CompileError(value.location, str(error)) from None


def describe_scalar_op(op: ir.OpView, label: str) -> tuple[str, Any] | None:
    """The `Expr.op` and `Expr.detail` of an op, if it is one of the dialect's scalar ops."""
    dialect, _, name = op.operation.name.partition(".")
    if name == "constant" and dialect in ("edge", "arith"):
        scalar_type(op.result)
        return name, constant_of(op.attributes["value"])
    if dialect != "edge":
        return None
    if name in _PLAIN:
        fails = len(op.operands) > 0 and expr.can_fail(name, scalar_type(op.operands[0]), scalar_type(op.result))
        return name, site_of(op.location, label) if fails else None
    match name:
        case "cmp":
            return Comparison(op.predicate.value).name, None
        case "math":
            return name, MathFunction(op.function.value).name
        case "present":
            return name, constant_of(op.attributes["empty"])
        case "extract":
            return name, op.position.value
        case "order_key":
            return name, bool(op.descending)
    return None


def lift(region: ir.Region, arguments: Sequence[Expr], label: str) -> list[Expr]:
    """The operands of a region's terminator, given its block's arguments."""
    known: dict[ir.Value, Expr] = dict(zip(region.blocks[0].arguments, arguments, strict=True))

    def get(value: ir.Value) -> Expr:
        try:
            return known.get(value) or expr.outer(value)
        except ValueError as error:
            raise CompileError(value.location, str(error)) from None

    def lift_block(block: ir.Block) -> list[Expr]:
        *body, terminator = block.operations
        for op in body:
            known.update(zip(op.results, lift_op(op, [get(operand) for operand in op.operands]), strict=True))
        return [get(operand) for operand in terminator.operands]

    def lift_op(op: ir.OpView, operands: list[Expr]) -> list[Expr]:
        name = op.operation.name
        if name == "scf.if" and len(op.results) > 0:
            arms = [lift_block(region.blocks[0]) for region in op.regions]
            return [expr.select(operands[0], *pair) for pair in zip(*arms, strict=True)]
        if name == "func.call" and len(op.results) == 1:
            callee = (op.attributes["callee"].value, site_of(op.location, label))
            return [expr.apply("call", scalar_type(op.result), operands, callee)]
        if name == "edge.read":
            return [expr.read(op.operands[0], operands[1:])]
        described = describe_scalar_op(op, label)
        if described is None:
            raise CompileError(op.location, f"{name} cannot be compiled inside the Einsum {label}")
        if described[0] == "constant":
            return [expr.constant(scalar_type(op.result), described[1])]
        return [expr.apply(described[0], scalar_type(op.result), operands, described[1])]

    return lift_block(region.blocks[0])


class Materialiser:
    """Writes expressions as ops at the current insertion point, each node once."""

    def __init__(self, leaves: dict[Expr, ir.Value] | None = None) -> None:
        self._values = dict(leaves or {})

    def __call__(self, node: Expr) -> ir.Value:
        if node not in self._values:
            self._values[node] = self._build(node, [self(arg) for arg in node.args])
        return self._values[node]

    @staticmethod
    def _build(node: Expr, operands: list[ir.Value]) -> ir.Value:
        type, detail = node.type.to_mlir(), node.detail
        if node.op in COMPARISONS:
            return ops.cmp(Comparison[node.op], *operands)
        match node.op:
            case "outer":
                return detail
            case "constant":
                return ops.constant(type, node.type.attribute(detail))
            case "all" | "any":
                result = operands[0]
                for operand in operands[1:]:
                    result = (ops.and_ if node.op == "all" else ops.or_)(result, operand)
                return result
            case "present":
                return ops.present(operands[0], node.args[0].type.attribute(detail))
            case "math":
                return ops.math(MathFunction[detail], operands[0])
            case "extract":
                return ops.extract(type, operands[0], detail)
            case "order_key":
                return ops.order_key(operands[0], descending=detail)
            case "call":
                return func.CallOp([type], detail[0], operands, loc=location_of(detail[1])).result
        location = location_of(detail) if isinstance(detail, Site) else None
        return ir.Operation.create(f"edge.{node.op}", [type], operands, loc=location).result
