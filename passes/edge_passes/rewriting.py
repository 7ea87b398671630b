"""Walking and editing the ops of a program."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from mlir import ir

from edge_dialect import ops

_EINSUMS = (ops.KernelOp, ops.MapOp, ops.ReduceOp, ops.PopulateOp)


def walk(root: ir.Module | ir.OpView, into_einsums: bool = False) -> Iterator[ir.OpView]:
    """The ops under `root` in program order. The op just yielded may be erased if it is not entered."""
    for region in root.operation.regions:
        for block in region.blocks:
            for op in list(block.operations):
                enter = len(op.regions) > 0 and (into_einsums or not isinstance(op, _EINSUMS))
                yield op
                if enter:
                    yield from walk(op, into_einsums)


def rewrite_until_stable(module: ir.Module, kind: type[ir.OpView], rewrite: Callable[[ir.OpView], bool]) -> None:
    """Offers each op of a kind to `rewrite`, which may change anything, and starts again when it does."""
    while any(rewrite(op) for op in walk(module) if isinstance(op, kind)):
        remove_dead_ops(module)


def replace_op(op: ir.OpView, values: Sequence[ir.Value]) -> None:
    for old, new in zip(op.results, values, strict=True):
        old.replace_all_uses_with(new)
    op.operation.erase()


def parent_of(op: ir.OpView) -> ir.OpView | None:
    parent = op.operation.parent
    return None if parent is None else parent.opview


def ancestors(op: ir.OpView | None) -> Iterator[ir.OpView]:
    """The op itself, then the ops around it."""
    while op is not None:
        yield op
        op = parent_of(op)


def users(value: ir.Value) -> list[ir.OpView]:
    """The ops that use a value, where an Einsum stands for the ops in its regions."""
    found = []
    for use in value.uses:
        user = use.owner.operation.opview
        user = next((op for op in ancestors(user) if isinstance(op, _EINSUMS)), user)
        if user not in found:
            found.append(user)
    return found


def is_used(value: ir.Value) -> bool:
    return next(iter(value.uses), None) is not None


def block_of(value: ir.Value) -> ir.Block:
    return value.owner if isinstance(value.owner, ir.Block) else value.owner.operation.block


def ancestor_in(block: ir.Block, op: ir.OpView) -> ir.OpView | None:
    return next((found for found in ancestors(op) if parent_of(found) and found.operation.block == block), None)


def is_before(first: ir.OpView, second: ir.OpView) -> bool:
    return bool(first.operation.is_before_in_block(second.operation))


def is_available(value: ir.Value, op: ir.OpView) -> bool:
    """Whether `op` could use the value."""
    here = ancestor_in(block_of(value), op)
    return here is not None and (isinstance(value.owner, ir.Block) or is_before(value.owner, here))


def last_user(value: ir.Value) -> ir.OpView | None:
    """The last op of the value's own block that uses it, or holds an op that does."""
    block, last = block_of(value), None
    for use in value.uses:
        user = ancestor_in(block, use.owner.operation.opview)
        if last is None or is_before(last, user):
            last = user
    return last


def enclosing_cascade(op: ir.OpView) -> ops.CascadeOp | None:
    return next((found for found in ancestors(parent_of(op)) if isinstance(found, ops.CascadeOp)), None)


def is_invariant(value: ir.Value, cascade: ops.CascadeOp) -> bool:
    return is_available(value, cascade)


def after(op: ir.OpView) -> ir.InsertionPoint:
    return ir.InsertionPoint.after(op.operation)


def terminator_of(op: ir.OpView) -> ir.OpView:
    operations = op.regions[0].blocks[0].operations
    return operations[len(operations) - 1]


def _is_removable(op: ir.OpView) -> bool:
    # A cascade stays even when unused: it may be there to run into the limit on generations.
    return len(op.results) > 0 and op.operation.name.startswith("edge.") and not isinstance(op, ops.CascadeOp)


def remove_dead_ops(module: ir.Module) -> None:
    for op in reversed(list(walk(module))):
        if _is_removable(op) and not any(map(is_used, op.results)):
            op.operation.erase()
