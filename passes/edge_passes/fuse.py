from __future__ import annotations

from dataclasses import dataclass
from itertools import chain

from mlir import ir

from edge_dialect import BOOL, ops
from edge_passes import expr, support
from edge_passes.base import Pass
from edge_passes.expr import Expr
from edge_passes.kernel import Kernel, kernel_ops, updates
from edge_passes.origins import How, noting
from edge_passes.rewriting import remove_dead_ops, users

_COSTLY = {"div", "floordiv", "mod", "pow", "math", "call", "random"}
# Past this many nodes a fused kernel costs more to compile than a stored tensor costs to write.
_MAX_NODES = 300


@dataclass(frozen=True)
class Fuse(Pass):
    """Computes a pointwise kernel where its result is read, so that the result is never stored.

    Precondition: only kernels read it, and one of these holds: no reader would compute a point twice; it
    would be larger than its operands (a complement, a broadcast, the products before a reduce); it has
    several ranks and one read; it is a vector that costs no more than a read. A producer is not moved into
    a cascade unless it would be large, and reduces are never fused into their readers.
    """

    name = "edge-fuse"
    hypersparse: bool = False

    def run(self, module: ir.Module) -> None:
        fused = True
        while fused:
            fused = False
            # From the last, so that a producer sees the loops of the kernels that will really read it.
            for op in reversed(list(kernel_ops(module))):
                fused |= self._fuse_into_readers(op)
            remove_dead_ops(module)

    def _fuse_into_readers(self, op: ops.KernelOp) -> bool:
        tensor, readers = op.results[0], users(op.results[0])
        if "stored" in op.attributes or why_unfusable(op):
            return False
        producer = Kernel.of(op)
        consumers = [Kernel.of(reader) for reader in readers]
        same_block = all(reader.operation.block == op.operation.block for reader in readers)
        if not self._pays(producer, tensor, consumers, same_block):
            return False
        fuse_into_readers(op)
        return True

    def _pays(self, producer: Kernel, tensor: ir.Value, consumers: list[Kernel], same_block: bool) -> bool:
        formula = support.support(producer.condition)
        operands = [access for access in expr.reads(*producer.roots) if access.variables]
        dense = support.is_dense(formula)
        if producer.type.rank > 1 or self.hypersparse:
            spanning = [access for access in operands if len(access.variables) == producer.type.rank]
            if support.may_hold_without(formula, spanning):
                return True
        if dense and producer.type.element == BOOL:
            return True
        size = sum(1 for _ in expr.nodes(*producer.roots))
        accesses = [(consumer, access) for consumer in consumers for access in consumer.reads_of(tensor)]
        if not same_block or (size * len(accesses) > _MAX_NODES and len(accesses) > 1):
            return False
        if all(_is_read_once(access, consumer) for consumer, access in accesses):
            return True
        if producer.type.rank > 1:
            return len(accesses) == 1
        costly = any(node.op in _COSTLY for node in expr.nodes(*producer.roots))
        only_presence = all(support.present_read(part) for part in expr.conjuncts(producer.condition))
        return len(operands) <= 1 and not costly and (dense or only_presence)


def why_unfusable(op: ops.KernelOp) -> str:
    """Why a kernel cannot be computed where its result is read, or nothing."""
    tensor, readers = op.results[0], users(op.results[0])
    if not readers or not all(isinstance(user, ops.KernelOp) and not updates(user, tensor) for user in readers):
        return "is needed whole, as a result, in a test, or by a later generation"
    if not len(op.shape):
        return "is a single value"
    return "" if Kernel.of(op).is_pointwise else "reduces, populates, or updates a tensor in place"


def fuse_into_readers(op: ops.KernelOp) -> None:
    producer, tensor = Kernel.of(op), op.results[0]
    for reader in users(tensor):
        # Read afresh, since one reader may read another that has just been replaced.
        noting(inline(producer, tensor, Kernel.of(reader)), How.FUSED, producer).replaces(reader)
    op.operation.erase()


def _is_read_once(access: Expr, consumer: Kernel) -> bool:
    return set(access.coordinates) >= set(consumer.rank_variables)


def inline(producer: Kernel, tensor: ir.Value, consumer: Kernel) -> Kernel:
    """The consumer, with each read of a pointwise producer's result replaced by its computation."""

    def replace(node: Expr) -> Expr | None:
        if node.op != "read" or node.tensor != tensor:
            return None
        coordinates = tuple(map(rewrite, node.coordinates))
        checks = chain(*map(consumer.range_checks, coordinates, producer.shape))
        condition = expr.all_of([*checks, producer.at_output(producer.condition, coordinates)])
        return expr.select(condition, producer.at_output(producer.value, coordinates), expr.empty_of(producer.type))

    rewrite = expr.rewriter(replace)
    return consumer.rewritten(rewrite)
