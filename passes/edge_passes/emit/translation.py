"""Lowers scalar code op by op: the program's own, its private functions' and a custom populate's."""

from __future__ import annotations

from collections.abc import Sequence

from mlir import ir

from edge_dialect import CompileError, TensorType
from edge_passes import expr
from edge_passes.emit import values
from edge_passes.emit.builder import Val, branch, const, integer, iterate, pointer
from edge_passes.emit.evaluator import Evaluator, lowered_name
from edge_passes.emit.module import Frame, ModuleBuilder
from edge_passes.formats import format_of
from edge_passes.lifting import describe_scalar_op, scalar_type, site_of


class Translator:
    def __init__(self, frame: Frame, lowered: dict[ir.Value, Val], label: str) -> None:
        self.frame, self.lowered, self.label = frame, lowered, label

    def block(self, block: ir.Block, arguments: Sequence[Val] = ()) -> list[Val]:
        """Lowers a block's ops, and gives its terminator's operands."""
        self.lowered.update(zip(block.arguments, arguments, strict=True))
        *body, terminator = block.operations
        for op in body:
            with op.location:
                self.lowered.update(zip(op.results, self.op(op), strict=True))
        return [self.operand(operand) for operand in terminator.operands]

    def operand(self, value: ir.Value) -> Val:
        if TensorType.matches(value.type) or value in self.lowered:
            return self.lowered[value]
        return Evaluator(self.frame, self.lowered).value(expr.outer(value))

    def op(self, op: ir.OpView) -> list[Val]:
        name = op.operation.name
        if name in ("scf.if", "scf.for"):
            for result in op.results:
                scalar_type(result)
            return self._if(op) if name == "scf.if" else self._for(op)
        evaluator = Evaluator(self.frame, self.lowered)
        if name == "edge.read":
            access = expr.read(op.operands[0], map(expr.outer, list(op.operands)[1:]))
            format, order = format_of(access.source), tuple(range(access.source.rank))
            tensor = format.argument(self.frame, self.lowered[access.tensor], order)
            evaluator.views = {access: format.view(self.frame, tensor, order)}
            evaluator.rank_orders, evaluator.in_range = {access: order}, {access: (False,) * len(order)}
            return [evaluator.value(access)]
        if name == "func.call":
            site = self.frame.site(site_of(op.location, self.label))
            callee = lowered_name(op.attributes["callee"].value)
            return self.frame.module.call(callee, self.frame.context, site, *map(self.operand, op.operands))
        described = describe_scalar_op(op, self.label)
        if described is None:
            raise CompileError(op.location, f"{name} cannot be compiled here")
        if described[0] == "constant":
            return [values.literal(described[1], scalar_type(op.result))]
        node = expr.apply(described[0], scalar_type(op.result), map(expr.outer, op.operands), described[1])
        return [evaluator.value(node)]

    def _if(self, op: ir.OpView) -> list[Val]:
        if_true, if_false = (
            (lambda r=region: self.block(r.blocks[0]) if len(r.blocks) else []) for region in op.regions
        )
        return branch(self.operand(op.operands[0]), if_true, if_false)

    def _for(self, op: ir.OpView) -> list[Val]:
        if scalar_type(op.operands[0]).kind != "int":
            raise CompileError(op.location, "scf.for must count in a signed integer type")
        begin, end, step, *initial = map(self.operand, op.operands)

        def proceeds(position: Val, *_: Val) -> Val:
            # Bounds come from the data, so a loop can be long enough to be worth interrupting.
            stopped = self.frame.module.call_for(integer(), "edge_stopped", self.frame.context)
            return (position < end) & stopped.eq(const(0))

        def iteration(position: Val, *carried: Val) -> list[Val]:
            return [position + step, *self.block(op.regions[0].blocks[0], [position, *carried])]

        return iterate([begin, *initial], proceeds, iteration)[1:]


def lower_function(module: ModuleBuilder, function: ir.OpView) -> None:
    """A private function, which gets the call's context and the message of the Einsum that calls it."""
    name, blocks = function.attributes["sym_name"].value, function.regions[0].blocks
    if len(blocks) != 1:
        raise CompileError(function.location, f"the function {name} needs a body of one block")

    def body(context: Val, site: Val, *arguments: Val) -> list[Val]:
        return Translator(Frame(module, context, site), {}, name).block(blocks[0], arguments)

    types = [values.register_type(scalar_type(argument)) for argument in blocks[0].arguments]
    with function.location:
        module.define(lowered_name(name), [pointer(), pointer(), *types], body)
