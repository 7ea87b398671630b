"""Finds the scalar inputs that serve as coordinates, such as `root` in `F_{0, root}`. They take labels."""

from __future__ import annotations

from collections.abc import Mapping

from mlir import ir

from edge_dialect import Comparison
from edge_passes.signature import Parameter, Signature, entry_function


def sizes_indexed_by_scalars(module: ir.Module, signature: Signature) -> dict[str, set[str]]:
    """For each scalar input, the sizes of the ranks in which it names a point."""
    inputs = dict(zip(entry_function(module).regions[0].blocks[0].arguments, signature.inputs, strict=True))
    return {
        input.name: {size for use in value.uses if (size := _size_at(use, inputs))}
        for value, input in inputs.items()
        if input.kind == "scalar"
    }


def _size_at(use: ir.OpOperand, inputs: Mapping[ir.Value, Parameter]) -> str | None:
    op, position = use.owner.operation.opview, use.operand_number
    parent = op.operation.parent.opview
    match op.operation.name, parent.operation.name:
        case "edge.read", _ if op.tensor in inputs:
            size = inputs[op.tensor].shape[position - 1]
            return size if isinstance(size, str) else None
        case "edge.yield", "edge.reduce" if op.operation.block in list(parent.at.blocks):
            extent = parent.shape[position]
        case "edge.cmp", _ if op.predicate.value in (Comparison.eq, Comparison.ne):
            extent = _extent_of(op.operands[1 - position])
        case _:
            return None
    return inputs[extent].name if extent in inputs and inputs[extent].kind == "size" else None


def _extent_of(variable: ir.Value) -> ir.Value | None:
    """The range of a map's rank variable, or of one that a reduce keeps."""
    if not isinstance(variable.owner, ir.Block):
        return None
    einsum, position = variable.owner.owner, ir.BlockArgument(variable).arg_number
    if einsum.operation.name == "edge.map":
        return dict(enumerate(einsum.extents)).get(position)
    if einsum.operation.name == "edge.reduce" and einsum.keep is not None:
        return dict(zip(einsum.keep, einsum.shape, strict=True)).get(position)
    return None
