from __future__ import annotations

from dataclasses import dataclass

from mlir import ir
from mlir.dialects import sparse_tensor

from edge_dialect import CompileError
from edge_passes.base import Pass
from edge_passes.emit.builder import Val, as_index, inside, pointer
from edge_passes.emit.module import Frame, ModuleBuilder
from edge_passes.rewriting import replace_op, walk


def _is_sparse(value: ir.Value) -> bool:
    return isinstance(value.type, ir.RankedTensorType) and str(value.type.encoding).startswith(
        "#sparse_tensor.encoding"
    )


@dataclass(frozen=True)
class SparseToScf(Pass):
    """Replaces sparse tensors by the runtime's handles, and their levels by memrefs.

    A `sparse_tensor.convert` to another rank order asks the runtime for that layout, which the tensor then
    keeps; a symmetric matrix is its own transpose. It takes only the ops that `--edge-to-sparse` emits.
    """

    name = "edge-sparse-to-scf"

    def run(self, module: ir.Module) -> None:
        builder = ModuleBuilder(module)
        for function in list(module.body):
            if function.operation.name == "func.func" and len(function.regions[0].blocks):
                _lower_function(builder, function)


def _lower_function(builder: ModuleBuilder, function: ir.OpView) -> None:
    entry = function.regions[0].blocks[0]
    sparse_arguments = list(filter(_is_sparse, entry.arguments))
    found = [
        op
        for op in walk(function)
        if len(op.results) == 1 and (op.operation.name.startswith("sparse_tensor.") or _is_sparse(op.result))
    ]
    if not sparse_arguments and not found:
        return
    if not len(entry.arguments) or entry.arguments[0].type != pointer():
        raise CompileError(function.location, "a function with sparse tensors must take a call's context first")
    for argument in sparse_arguments:
        argument.set_type(pointer())
    results = function.attributes["function_type"].value.results
    function.attributes["function_type"] = ir.TypeAttr.get(
        ir.FunctionType.get([a.type for a in entry.arguments], results)
    )
    with inside(entry) as arguments:
        for op in found:
            with ir.InsertionPoint(op), op.location:
                lowered = _lower(Frame(builder, arguments[0]), op)
            replace_op(op, [lowered.value])


def _lower(frame: Frame, op: ir.OpView) -> Val:
    name = op.operation.name.removeprefix("sparse_tensor.")
    if len(op.operands) and op.operands[0].type == pointer():
        handle = Val(op.operands[0])
        if name == "builtin.unrealized_conversion_cast":
            return handle
        if name == "convert" and _is_sparse(op.result):
            levels = sparse_tensor.EncodingAttr(op.result.type.encoding).dim_to_lvl.results
            order = sum(ir.AffineDimExpr(rank).position << 4 * level for level, rank in enumerate(levels))
            return frame.handle_from("edge_reorder", handle, order)
        if name in ("positions", "coordinates", "values"):
            level = op.attributes["level"].value if name != "values" else 0
            return frame.tensor(handle).array(name, op.result.type.element_type, level).memref
        if name == "lvl" and getattr(op.operands[1].owner, "name", "") == "arith.constant":
            return as_index(frame.tensor(handle).get("shape", op.operands[1].owner.attributes["value"].value))
    raise CompileError(op.location, f"{op.operation.name} cannot be lowered to the runtime's tensors")
