"""The shape of a tensor as SSA values, where the program shows it. Knowing one saves range checks."""

from __future__ import annotations

from mlir import ir

from edge_dialect import TensorType, ops
from edge_passes.cascades import carried_as, carried_values
from edge_passes.kernel import same_size

Shape = tuple[ir.Value | None, ...]


def shape_of(tensor: ir.Value) -> Shape:
    return _shape_of(tensor, {})


def has_shape(tensor: ir.Value, shape: tuple[ir.Value, ...]) -> bool:
    return all(map(_agree, shape_of(tensor), shape))


def _agree(left: ir.Value | None, right: ir.Value | None) -> bool:
    return left is not None and right is not None and same_size(left, right)


def _shape_of(tensor: ir.Value, assumed: dict[ir.Value, Shape]) -> Shape:
    if tensor in assumed:
        return assumed[tensor]
    owner = tensor.owner
    if isinstance(owner, ops.KernelOp | ops.ReduceOp | ops.EmptyOp):
        return tuple(owner.shape)
    if isinstance(owner, ops.MapOp):
        return tuple(owner.extents)
    if isinstance(owner, ops.PopulateOp | ops.ConvertOp | ops.LeastOp):
        return _shape_of(owner.operands[0], assumed)
    if isinstance(owner, ops.AppendOp):
        growing = len(owner.generation)
        return (None,) * growing + _shape_of(owner.history, assumed)[growing:]
    carried = carried_as(tensor)
    if isinstance(owner, ops.CascadeOp):
        carried = next(found for found in carried_values(owner) if found.final == tensor)
    if carried:
        first = _shape_of(carried.initial, assumed)
        later = _shape_of(carried.next, assumed | {carried.current: first})
        return tuple(size if _agree(size, other) else None for size, other in zip(first, later, strict=True))
    return _declared_shape(tensor)


def _declared_shape(tensor: ir.Value) -> Shape:
    """The size arguments that a function argument's `edge.shape` names. The caller has checked them."""
    unknown = (None,) * TensorType.from_mlir(tensor.type).rank
    block = tensor.owner
    if not isinstance(block, ir.Block) or "arg_attrs" not in block.owner.attributes:
        return unknown
    described = dict(zip(block.arguments, block.owner.attributes["arg_attrs"], strict=True))
    sizes = {
        str(attributes["edge.name"]): argument
        for argument, attributes in described.items()
        if "edge.size" in attributes and "edge.name" in attributes
    }
    if "edge.shape" not in described[tensor]:
        return unknown
    return tuple(sizes.get(str(name)) for name in described[tensor]["edge.shape"])
