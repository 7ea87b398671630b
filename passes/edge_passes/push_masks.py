from __future__ import annotations

from dataclasses import dataclass, replace

from mlir import ir

from edge_dialect import ops
from edge_passes import expr, support
from edge_passes.base import Pass
from edge_passes.expr import Expr
from edge_passes.facts import implied, refine
from edge_passes.kernel import Kernel, updates
from edge_passes.origins import How, note_copy, noting
from edge_passes.rewriting import (
    ancestor_in,
    is_available,
    is_before,
    replace_op,
    rewrite_until_stable,
    users,
)
from edge_passes.shapes import has_shape


@dataclass(frozen=True)
class PushMasks(Pass):
    """Tests a mask inside the kernel whose result it filters, so that masked points are never computed.

    Precondition: only kernels read the result, each at its own rank variables and only where some test of
    those variables holds; the test cannot fail and does not depend on the result; and the producer is no
    populate, whose choice the missing points would change. A reader that is left as a plain copy is removed.
    """

    name = "edge-push-masks"

    def run(self, module: ir.Module) -> None:
        rewrite_until_stable(module, ops.KernelOp, lambda op: push_mask_into(op) or remove_copy(op))


def push_mask_into(op: ops.KernelOp) -> bool:
    tensor, readers = op.results[0], users(op.results[0])
    if op.base is not None or op.count is not None or not readers or not len(op.shape):
        return False
    if not all(isinstance(reader, ops.KernelOp) and not updates(reader, tensor) for reader in readers):
        return False
    producer = Kernel.of(op)
    first = ancestor_in(op.operation.block, readers[0])
    for reader in readers:
        here = ancestor_in(op.operation.block, reader)
        first = here if is_before(here, first) else first
    masks, *others = (_masks_of(Kernel.of(reader), tensor, producer) for reader in readers)
    known = implied(producer.condition)
    shared = [
        mask
        for mask in masks
        if all(mask in other for other in others)
        and all(is_available(node.detail, first) for node in expr.nodes(mask) if node.op == "outer")
        and refine(mask, known) is not expr.TRUE
    ]
    masked = replace(producer, condition=expr.all_of([*shared, producer.condition])).simplified()
    if not shared or masked.condition is producer.simplified().condition:
        return False
    for reader in readers:
        masked = noting(masked, How.MASKED, Kernel.of(reader))
    # The masks may be computed after the producer was, so it moves down to its first reader.
    with ir.InsertionPoint(first):
        replace_op(op, list(masked.build().results))
    return True


def _masks_of(reader: Kernel, tensor: ir.Value, producer: Kernel) -> list[Expr]:
    """The reader's tests that depend on nothing but the point that it reads, in the producer's variables."""
    accesses = reader.reads_of(tensor)
    if len(accesses) != 1 or not all(map(support.is_harmless, producer.coordinates)):
        return []
    (access,) = accesses
    at = dict(zip(access.coordinates, producer.coordinates, strict=True))
    if len(at) < len(access.coordinates) or any(coordinate.op != "variable" for coordinate in at):
        return []
    return [
        expr.substitute(test, at)
        for test in expr.conjuncts(reader.condition)
        if test.variables <= access.variables and not test.may_fail and access not in expr.nodes(test)
    ]


def remove_copy(op: ops.KernelOp) -> bool:
    kernel = Kernel.of(op)
    if not kernel.is_pointwise or "stored" in kernel.plan:
        return False
    for access in expr.reads(kernel.condition):
        if access.coordinates != kernel.coordinates or access.source != kernel.type:
            continue
        facts = implied(expr.presence(access)) | _known_at_points(access)
        same = kernel.value is access or kernel.type.element.kind == "bool"
        needed = expr.presence(access) in expr.conjuncts(kernel.condition)
        if same and needed and has_shape(access.tensor, kernel.shape) and refine(kernel.condition, facts) is expr.TRUE:
            note_copy(kernel, access.tensor)
            replace_op(op, [access.tensor])
            return True
    return False


def _known_at_points(access: Expr) -> dict[Expr, Expr]:
    """What the kernel that made a tensor has tested wherever this read finds a point."""
    owner = access.tensor.owner
    if not isinstance(owner, ops.KernelOp) or owner.base is not None:
        return {}
    producer = Kernel.of(owner)
    if not producer.has_plain_output:
        return {}
    kept = frozenset(coordinate.detail for coordinate in producer.coordinates)
    tests = [test for test in expr.conjuncts(producer.condition) if test.variables <= kept]
    return implied(producer.at_output(expr.all_of(tests), access.coordinates))
