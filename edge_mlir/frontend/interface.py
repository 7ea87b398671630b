"""The function's arguments and results, with the attributes and checks that bind them."""

from __future__ import annotations

from collections.abc import Sequence

from mlir import ir

from edge_dialect import I64, EdgeError, ops
from edge_mlir.frontend import arithmetic, core
from edge_mlir.frontend.builder import Stored, whole
from edge_mlir.frontend.diagnostics import unknown
from edge_mlir.frontend.frames import Written
from edge_mlir.frontend.maps import Lowering
from edge_mlir.frontend.pieces import Piece, stored_ranks
from edge_mlir.frontend.tree import Node, find, unique


def _named(extent: Node | None) -> ir.Attribute | None:
    if isinstance(extent, core.Number):
        return I64.attribute(extent.value)
    return ir.StringAttr.get(extent.name) if isinstance(extent, core.Argument) and extent.is_size else None


def _shape_attribute(shape: Sequence[Node | None]) -> dict[str, ir.Attribute]:
    names = [ir.StringAttr.get("") if name is None else name for name in map(_named, shape)]
    return {"edge.shape": ir.ArrayAttr.get(names)} if names else {}


def add_inputs(lowering: Lowering) -> None:
    builder, program = lowering.builder, lowering.program
    for tensor in program.inputs:
        assert tensor.values is not None
        with builder.at(tensor.span):
            type = tensor.values.tensor_type(len(tensor.ranks))
            value = builder.inputs[tensor] = builder.add_argument(tensor.name, type, _shape_attribute(tensor.shape))
        stored = Stored(value, tuple(filter(None, tensor.shape)), tensor.values)
        lowering.generations.write(tensor, Written(Piece((), stored)))
    for tensor in program.inputs:
        with builder.at(tensor.span), builder.prologue():
            for position, extent in enumerate(filter(None, tensor.shape)):
                expected = builder.shape(extent)
                if _named(extent) is None:
                    found = ops.dim(builder.inputs[tensor], position)
                    sizes = ", ".join(unique(size.name for size in find(core.Argument, extent)))
                    reason = f" (from {sizes})" if sizes else ""
                    rank = f"the rank {tensor.ranks[position]} of {tensor.name}"
                    message = f"{rank} has the shape {{}}, but needs {{}}{reason}"
                    builder.check(arithmetic.compare("==", found, expected), message, found, expected)
    for constant in program.constants:
        with builder.at(constant.span):
            builder.argument(constant)


def _einsum_parts(program: core.Program) -> list[Node | None]:
    writes = [write for tensor in program.tensors.values() for write in tensor.writes]
    return [part for write in writes for part in (write.body, write.fold, *write.indices, *write.predicates)]


def add_unread_inputs(lowering: Lowering) -> None:
    """A write of the empty value builds no op, but callers still pass the sets and scalars that it names."""
    builder, parts = lowering.builder, _einsum_parts(lowering.program)
    for member in find(core.Member, *parts):
        with builder.at(member.span):
            builder.set(member.set)
    for argument in find(core.Argument, *parts):
        if not argument.is_size:
            with builder.at(argument.span):
                builder.argument(argument)


def bind_sets(lowering: Lowering) -> None:
    """The binder checks the members of a set whose shape it can name. The others are checked here."""
    builder = lowering.builder
    for name, shapes in lowering.set_shapes.items():
        members = builder.sets[name]
        if len(shapes) == 1 and _named(next(iter(shapes))) is not None:
            builder.attributes[members.arg_number] |= _shape_attribute(list(shapes))
            continue
        for extent, span in shapes.items():
            if any(find(core.Dimension, extent)) or any(find(core.LoopValue, extent)):
                continue
            with builder.at(span), builder.prologue():
                greatest, limit = ops.sub(ops.dim(members, 0), arithmetic.constant(1)), builder.shape(extent)
                message = f"the set {name} holds {{}}, which is outside a rank of shape {{}}"
                builder.check(arithmetic.compare("<", greatest, limit), message, greatest, limit)


def _asked_for(program: core.Program, names: Sequence[str], what: str) -> list[core.Tensor]:
    public = [name for name in program.tensors if "$" not in name]
    for name in names:
        if name not in public:
            raise EdgeError(f"{unknown('tensor', name, public)} (asked for as {what})")
    return [program.tensors[name] for name in names]


def _default_results(lowering: Lowering) -> list[core.Tensor]:
    program = lowering.program
    roots = _einsum_parts(program)
    roots += [part for loop in lowering.generations.cascades for part in (loop.start, loop.condition)]
    read = core.tensors_read(*roots)
    return [
        tensor
        for tensor in program.tensors.values()
        if tensor.writes and "$" not in tensor.name and (tensor in lowering.generations.carried or tensor not in read)
    ]


def build_results(
    lowering: Lowering, outputs: Sequence[str] | None, history: Sequence[str]
) -> tuple[list[ir.Value], list[dict[str, ir.Attribute]]]:
    program, builder, generations = lowering.program, lowering.builder, lowering.generations
    histories = _asked_for(program, history, "a history")
    chosen = (
        program.outputs or _default_results(lowering) if outputs is None else _asked_for(program, outputs, "an output")
    )
    values, attributes = [], []
    for tensor in unique([*chosen, *histories]):
        # An Einsum after the cascade may write all generations at once.
        is_counted = any(loop.name.upper() in tensor.ranks for loop in generations.cascades)
        if tensor in histories and not tensor.generational and not is_counted:
            raise EdgeError(f"`{tensor.name}` has no generational rank, so it has no history")
        with builder.at(tensor.span):
            if tensor.generational and tensor not in histories:
                stored = generations.last(tensor)
            else:
                stored = _all_of(lowering, tensor)
            for extent in stored.shape:
                if isinstance(extent, core.Argument):
                    builder.argument(extent)
        values.append(stored.value)
        attributes.append({"edge.name": ir.StringAttr.get(tensor.name), **_shape_attribute(stored.shape)})
    return values, attributes


def _all_of(lowering: Lowering, tensor: core.Tensor) -> Stored:
    """Every generation, with the ranks in their declared order."""
    view = (None,) * len(tensor.generational)
    stored = lowering.generations.read(tensor, view) or lowering.generations.assembler(tensor).empty(view)
    order = [stored_ranks(tensor, view).index(rank) for rank in range(len(tensor.ranks))]
    if order == sorted(order):
        return stored
    source = whole(stored)
    indices = [core.Variable(source.variables[position]) for position in order]
    return lowering.builder.reduce(tensor.label, source, indices, [stored.shape[position] for position in order])
