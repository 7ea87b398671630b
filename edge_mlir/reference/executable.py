"""The interpreter as a back end."""

from __future__ import annotations

from collections.abc import Sequence

from mlir import ir

from edge_dialect import Constant, EdgeError, TensorType
from edge_mlir.backend import Operand, RunOptions
from edge_mlir.reference import control_ops, einsum_ops, populate_ops, scalar_ops, tensor_ops
from edge_mlir.reference.fault import Fault
from edge_mlir.reference.points import PointSet
from edge_mlir.reference.translator import Translator
from edge_passes.options import PipelineOptions
from edge_passes.signature import entry_function, read_signature

RULES = scalar_ops.RULES | control_ops.RULES | tensor_ops.RULES | einsum_ops.RULES | populate_ops.RULES


class ReferenceExecutable:
    def __init__(self, module: ir.Module, options: PipelineOptions | None = None) -> None:
        """No option has a meaning here, since nothing is optimised."""
        with module.context:
            self._signature = read_signature(module)
            self._main = Translator(module, RULES).function(entry_function(module))

    def __call__(self, arguments: Sequence[Operand | Constant], options: RunOptions) -> list[Operand]:
        try:
            values = [
                PointSet.from_operand(argument, input.type) if isinstance(input.type, TensorType) else argument
                for argument, input in zip(arguments, self._signature.inputs, strict=True)
            ]
            return [result.to_operand() for result in self._main(options, values)]
        except Fault as fault:
            raise EdgeError(fault.describe()) from None
        except MemoryError:
            raise EdgeError("the reference interpreter ran out of memory") from None
