from __future__ import annotations

from dataclasses import dataclass, replace

from mlir import ir

from edge_dialect import CompileError, TensorType, ops
from edge_passes import expr, support
from edge_passes.base import Pass
from edge_passes.cascades import carried_values
from edge_passes.kernel import Kernel
from edge_passes.lifting import location_of, site_of
from edge_passes.planned import is_only_read, why_unfit
from edge_passes.rewriting import terminator_of, walk
from edge_passes.schedule_formats import set_formats
from edge_passes.signature import entry_function, read_signature


@dataclass(frozen=True)
class AssignFormats(Pass):
    """Gives each tensor a storage format, and converts where two that must agree do not.

    A vector is a `bitmap`, and a higher rank is in `rows`. A result is `dense` if dense operands span its last
    rank, so that its innermost loop can use vector instructions. With `hypersparse`, all are `fibers`.
    A format that a type already has is kept, as is one in `rules`, such as `tensor.G.format=fibers`.

    `inputs` gives, argument by argument, the format that the caller's arrays are in. An argument that is
    only read takes it, and needs no copy.
    """

    name = "edge-assign-formats"
    hypersparse: bool = False
    dense_results: bool = True
    inputs: tuple[str, ...] = ()
    rules: tuple[str, ...] = ()

    def run(self, module: ir.Module) -> None:
        read_signature(module)
        function = entry_function(module)
        arguments = list(function.regions[0].blocks[0].arguments)
        if not self.hypersparse:
            set_formats(module, self.rules, dict(zip(arguments, self.inputs, strict=False)))
        for argument, offered in zip(arguments, (*self.inputs, *[""] * len(arguments)), strict=False):
            if TensorType.matches(argument.type):
                self._assign(argument, offered if is_only_read(argument) else "")
        for op in walk(function):
            self._visit(op)
        for cascade in [op for op in walk(function) if isinstance(op, ops.CascadeOp)]:
            for position, carried in enumerate(carried_values(cascade), 1):
                _convert_operand(terminator_of(cascade), position, carried.current.type)
        types = [[value.type for value in values] for values in (arguments, terminator_of(function).operands)]
        function.attributes["function_type"] = ir.TypeAttr.get(ir.FunctionType.get(*types))

    def _usual(self, rank: int) -> str:
        return "scalar" if rank == 0 else "fibers" if self.hypersparse else "bitmap" if rank == 1 else "rows"

    def _compressed(self, rank: int) -> str:
        return "fibers" if rank == 1 else self._usual(rank)

    def _assign(self, tensor: ir.Value, format: str = "") -> None:
        type = TensorType.from_mlir(tensor.type)
        type = replace(type, format=type.format or format or self._usual(type.rank))
        if reason := why_unfit(type):
            raise CompileError(tensor.location, f"a tensor {reason}")
        tensor.set_type(type.to_mlir())

    def _visit(self, op: ir.OpView) -> None:
        tensors = [result for result in op.results if TensorType.matches(result.type)]
        if isinstance(op, ops.CascadeOp):
            for position, carried in enumerate(carried_values(op), len(op.operands) - len(op.inits)):
                if TensorType.matches(carried.current.type):
                    rank = TensorType.from_mlir(carried.current.type).rank
                    grows = any(
                        isinstance(use.owner.operation.opview, ops.AppendOp) and use.operand_number == 0
                        for use in carried.current.uses
                    )
                    self._assign(carried.current, self._compressed(rank) if grows else "")
                    carried.final.set_type(carried.current.type)
                    _convert_operand(op, position, carried.current.type)
        elif isinstance(op, ops.EqualOp):
            _convert_operand(op, 1, op.lhs.type)
        elif isinstance(op, ops.AppendOp | ops.PopulateOp):
            self._assign(op.result, self._compressed(TensorType.from_mlir(op.result.type).rank))
            if isinstance(op, ops.AppendOp):
                _convert_operand(op, 0, op.result.type)
        elif tensors and not op.operation.name.startswith("edge."):
            raise CompileError(op.location, f"{op.operation.name} cannot be compiled with a tensor as its result")
        elif isinstance(op, ops.KernelOp):
            self._assign(op.results[0], self._kernel_format(Kernel.of(op)))
            if op.base is not None:
                _convert_operand(op, len(op.operands) - 1, op.results[0].type)
        for tensor in tensors:
            self._assign(tensor)

    def _kernel_format(self, kernel: Kernel) -> str:
        rank = kernel.type.rank
        if kernel.count is not None:
            return self._compressed(rank) if kernel.keys and kernel.count != 1 else ""
        if self.hypersparse or not self.dense_results or rank < 2 or not kernel.has_plain_output:
            return ""
        last = kernel.coordinates[-1].detail
        spanning = [access for access in expr.reads(*kernel.roots) if last in access.variables]
        sparse = [access for access in spanning if access.source.format != "dense"]
        formula = support.support(kernel.condition)
        restricted = any(last in test.variables and test.op == "eq" for test in expr.conjuncts(formula))
        return (
            "dense"
            if len(sparse) < len(spanning) and support.may_hold_without(formula, sparse) and not restricted
            else ""
        )


def _convert_operand(op: ir.OpView, position: int, type: ir.Type) -> None:
    value = op.operands[position]
    if value.type != type:
        label = value.owner.label.value if isinstance(value.owner, ops.KernelOp) else "the program"
        with ir.InsertionPoint(op), location_of(site_of(value.location, label)):
            empty = isinstance(value.owner, ops.EmptyOp)
            op.operands[position] = ops.empty(type, list(value.owner.shape)) if empty else ops.convert(type, value)
