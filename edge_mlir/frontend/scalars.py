"""Builds the scalar ops of a core expression at one point of an iteration space."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Protocol

from mlir import ir
from mlir.dialects import scf

from edge_dialect import BOOL, I64, ScalarType, ops
from edge_mlir.frontend import arithmetic, core
from edge_mlir.frontend.arithmetic import OperandError, constant, convert, type_of
from edge_mlir.frontend.diagnostics import SourceError
from edge_mlir.frontend.tree import Node, walk

if TYPE_CHECKING:
    from edge_mlir.frontend.builder import Builder, Stored

_INTEGER_FAULTS = {f"edge.{name}" for name in ("add", "sub", "mul", "floordiv", "mod", "pow")}


@dataclass(frozen=True)
class Datum:
    value: ir.Value
    # What the tensor holds that this was read from. Anything else is present everywhere.
    source: core.Values | None = None
    # For a product, its factors that are 0 where they are absent.
    factors: tuple[Datum, ...] = ()

    @property
    def type(self) -> ScalarType:
        return type_of(self.value)

    @property
    def presence(self) -> ir.Value:
        if self.source is None:
            return constant(True)
        if self.source == core.Values(BOOL, False):
            return self.value
        return ops.present(self.value, self.source.element.attribute(self.source.empty))

    @property
    def truth(self) -> ir.Value:
        if self.source is None or self.source.element == BOOL:
            return convert(self.value, BOOL)
        return self.presence

    def copied_as(self, type: ScalarType) -> ir.Value:
        """A present value, as a tensor of this type stores it."""
        if type == BOOL and type_of(self.value) != BOOL and self.source is not None:
            return constant(True)
        return convert(self.value, type)


class Tensors(Protocol):
    """Makes the tensors that scalar code reads."""

    def locate(self, node: Node) -> tuple[Stored, Sequence[Node]]: ...

    def generation(self, node: core.Generation) -> Stored: ...

    def note_member(self, member: core.Member) -> None: ...


@dataclass(frozen=True)
class Scalars:
    builder: Builder
    tensors: Tensors | None
    point: Mapping[str, ir.Value]
    # The operands that the op passes to its region.
    inputs: Mapping[Node, Datum] = field(default_factory=dict)
    # What `empty` stands for.
    output: core.Values | None = None
    # Arithmetic runs in at least this type.
    at_least: ScalarType | None = None
    parameters: Sequence[Datum] = ()

    def value(self, node: Node) -> ir.Value:
        return self.datum(node).value

    def truth(self, node: Node) -> ir.Value:
        try:
            return self._plain.datum(node).truth
        except OperandError as error:
            raise SourceError(node.span, str(error)) from None

    def coordinate(self, node: Node) -> ir.Value:
        value = self._plain.value(node)
        is_rounded = isinstance(node, core.Apply) and node.operator in ("floor", "ceil")
        if type_of(value).kind in ("float", "tuple") and not is_rounded:
            hint = "; `//` divides integers" if type_of(value).kind == "float" else ""
            raise SourceError(node.span, f"a coordinate is an integer, but this is a {type_of(value)}{hint}")
        return convert(value, I64)

    @property
    def _plain(self) -> Scalars:
        return self if self.at_least is None else replace(self, at_least=None)

    def datum(self, node: Node) -> Datum:
        if isinstance(node, core.Read | core.Merged | core.Anonymous) and node in self.inputs:
            return self.inputs[node]
        with self.builder.at(node.span):
            try:
                result = self._evaluate(node)
            except OperandError as error:
                raise SourceError(node.span, str(error)) from None
        return result if isinstance(result, Datum) else Datum(result)

    def _evaluate(self, node: Node) -> Datum | ir.Value:
        builder = self.builder
        match node:
            case core.Number(value, type):
                return constant(value, type)
            case core.Nothing():
                values = self.output or core.Values(I64, 0)
                return Datum(constant(values.empty, values.element), values)
            case core.Variable(name):
                return self.point[name]
            case core.Parameter(position):
                return self.parameters[position]
            case core.Argument():
                return builder.argument(node)
            case core.LoopValue():
                return builder.loop_value(node)
            case core.InputShape(tensor, position):
                return ops.dim(builder.inputs[tensor], position)
            case core.Dimension(value, position):
                return ops.dim(value, position)
            case core.Invoke(function, operands):
                return self.invoke(function, [self.datum(operand) for operand in operands])
            case core.Apply(operator, operands) if operator not in ("occupancy", "same"):
                return self._apply(operator, operands)
        if self.tensors is None:
            raise SourceError(node.span, "a shape cannot read a tensor")
        return self._read(node, self.tensors)

    def _read(self, node: Node, tensors: Tensors) -> Datum | ir.Value:
        match node:
            case core.Member(index, name):
                tensors.note_member(node)
                return ops.read(self.builder.set(name), [self.coordinate(index)])
            case core.Apply(operator, operands):
                with self.builder.outside_region():
                    wholes = [tensors.generation(o).value for o in operands if isinstance(o, core.Generation)]
                    return ops.occupancy(*wholes) if operator == "occupancy" else ops.equal(*wholes)
        with self.builder.outside_region():
            stored, indices = tensors.locate(node)
        return Datum(ops.read(stored.value, [self.coordinate(index) for index in indices]), stored.values)

    def invoke(self, function: core.Function, operands: Sequence[Datum]) -> Datum:
        if function.body is not None:
            parameters = operands if function.is_builtin else [Datum(operand.value) for operand in operands]
            result = replace(self, parameters=parameters, inputs={}).datum(function.body)
            return result if function.is_builtin else Datum(result.value)
        assert function.python is not None
        values = [operand.value for operand in operands]
        return Datum(function.python.emit_call(values, self.free_values(function), self.builder.module))

    def free_values(self, function: core.Function) -> dict[str, ir.Value]:
        names = function.python.free_names if function.python else ()
        return {name: self._plain.value(node) for name, node in zip(names, function.free, strict=True)}

    def _apply(self, operator: str, operands: Sequence[Node]) -> Datum | ir.Value:
        match operator, operands:
            case "value", (operand,):
                return self._plain.value(operand)
            case "present", (operand,):
                return self._plain.datum(operand).presence
            case "not", (operand,):
                return ops.not_(self.truth(operand))
            case "and" | "or", (left, right) if _may_fail(right, counting_overflow=False):
                arms = [lambda: self.truth(right), lambda: constant(operator == "or")]
                return self._branch(self.truth(left), arms if operator == "and" else arms[::-1], may_fail=True)
            case "and" | "or" | "xor", (left, right):
                return arithmetic.binary(operator, self.truth(left), self.truth(right))
            case "if", (condition, if_true, if_false):
                arms = [lambda: self.value(if_true), lambda: self.value(if_false)]
                may_fail = any(_may_fail(arm, counting_overflow=True) for arm in (if_true, if_false))
                return self._branch(self.truth(condition), arms, may_fail)
            case "tuple", _:
                types = self.at_least.members if self.at_least else ()
                wanted = types if len(types) == len(operands) else [None] * len(operands)
                pairs = zip(operands, wanted, strict=True)
                return arithmetic.make_tuple([replace(self, at_least=type).value(node) for node, type in pairs])
            case "item", (operand, core.Number(position)):
                return arithmetic.member(self._plain.value(operand), position)
            case "*", (left, right):
                return self._product(self.datum(left), self.datum(right))
            case _, (left, right) if operator in arithmetic.COMPARISONS:
                return arithmetic.compare(operator, self._plain.value(left), self._plain.value(right))
            case "random", _:
                return arithmetic.call_builtin(operator, [self._plain.value(operand) for operand in operands])
        values = [self.value(operand) for operand in operands]
        if operator == "neg" or (operator in arithmetic.BUILTINS and operator != "-"):
            return arithmetic.call_builtin("-" if operator == "neg" else operator, values, self.at_least)
        return arithmetic.binary(operator, values[0], values[1], self.at_least)

    def _product(self, left: Datum, right: Datum) -> Datum:
        """An absent 0 times anything is 0, even where IEEE 754 says NaN."""
        product = arithmetic.binary("*", left.value, right.value, self.at_least)
        factors: list[Datum] = []
        for factor, other in ((left, right), (right, left)):
            own = [factor] if factor.source is not None and factor.source.empty == 0 else list(factor.factors)
            factors += own
            literal = arithmetic.literal_of(other.value)
            if type_of(product).kind == "float" and (literal is None or not math.isfinite(literal)):
                for each in own:
                    product = ops.select(each.presence, product, constant(0, type_of(product)))
        return Datum(product, factors=tuple(factors))

    def _branch(self, condition: ir.Value, arms: Sequence[Callable[[], ir.Value]], may_fail: bool) -> ir.Value:
        """A select, or an `scf.if` where computing the arm that is not taken could be an error."""
        if not may_fail:
            return arithmetic.select(condition, arms[0](), arms[1]())
        op = ir.Operation.create("scf.if", results=[BOOL.to_mlir()], operands=[condition], regions=2)
        blocks = [region.blocks.append() for region in op.regions]
        values = []
        for block, arm in zip(blocks, arms, strict=True):
            with self.builder.inside(op, block):
                values.append(arm())
        if not any(_can_fail(inner) for block in blocks for inner in block):
            for inner in [inner for block in blocks for inner in block]:
                inner.move_before(op)
            op.erase()
            return arithmetic.select(condition, *values)
        type = arithmetic.common_type(values)
        for block, value in zip(blocks, values, strict=True):
            with ir.InsertionPoint(block):
                scf.YieldOp([convert(value, type)])
        op.result.set_type(type.to_mlir())
        return op.result

    def result_type(self, function: core.Function, type: ScalarType) -> ScalarType:
        """What the operator makes of two values of this type."""
        scratch = ir.Operation.create("scf.execute_region", regions=1)
        block = scratch.regions[0].blocks.append(type.to_mlir())
        with ir.InsertionPoint(block):
            operand = Datum(block.arguments[0])
            result = type_of(replace(self, output=core.Values(type, type.zero)).invoke(function, [operand] * 2).value)
        scratch.erase()
        return result


def _may_fail(node: Node, counting_overflow: bool) -> bool:
    """Arithmetic on coordinates alone does not overflow."""
    parts = list(walk(node))
    if counting_overflow and any(isinstance(part, core.Read | core.Parameter | core.Merged) for part in parts):
        return True
    for part in parts:
        match part:
            case core.Function(body=None) | core.Apply("pow"):
                return True
            case core.Apply("//" | "%", (_, divisor)) if not (isinstance(divisor, core.Number) and divisor.value):
                return True
    return False


def _can_fail(op: ir.OpView) -> bool:
    name = op.operation.name
    if name in _INTEGER_FAULTS:
        return type_of(op.result).kind != "float"
    if name == "edge.cast":
        return type_of(op.result).kind in ("int", "uint") and type_of(op.operands[0]) != BOOL
    return not name.startswith("edge.")
