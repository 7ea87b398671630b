from __future__ import annotations

import math
from dataclasses import dataclass

from mlir import ir

from edge_dialect import BOOL, TensorType, ops
from edge_passes import expr, support
from edge_passes.base import Pass
from edge_passes.expr import Expr
from edge_passes.kernel import Kernel, kernel_ops
from edge_passes.lifting import Materialiser


@dataclass(frozen=True)
class AssumeNumbers(Pass):
    """Lets an absent infinity annihilate a float sum, so that an infix min-plus product is sparse.

    `inf + x` is `inf` unless `x` is NaN or `-inf`. Precondition: a kernel of several ranks adds two reads whose
    empty value is the same infinity, and needs both to be present once that is assumed. A pass over each of the
    two tensors checks the assumption, and if it fails the host runs the program again without this rewrite.
    """

    name = "edge-assume-numbers"

    def run(self, module: ir.Module) -> None:
        for op in kernel_ops(module):
            kernel = Kernel.of(op)
            for total in filter(_adds_infinities, expr.nodes(kernel.condition)):
                guarded = expr.select(
                    expr.all_of(map(expr.presence, total.args)), total, expr.empty_of(total.args[0].source)
                )
                sparse = kernel.rewritten(expr.rewriter({total: guarded}.get))
                if len(kernel.variables) > 1 and _needs(sparse, total) and not _needs(kernel, total):
                    with ir.InsertionPoint(op), kernel.location:
                        for access in total.args:
                            _check(access, kernel)
                    sparse.replaces(op)
                    break


def _adds_infinities(node: Expr) -> bool:
    if node.op != "add" or node.type.kind != "float" or any(arg.op != "read" for arg in node.args):
        return False
    left, right = (arg.source.empty for arg in node.args)
    return bool(left == right and math.isinf(left))


def _needs(kernel: Kernel, total: Expr) -> bool:
    return set(total.args) <= set(support.required_reads(support.support(kernel.condition)))


def _check(access: Expr, like: Kernel) -> None:
    """Adds the empty value to each point. The assertion only keeps that alive, since a NaN ends the call first."""
    source = access.source
    point = expr.read(access.tensor, map(expr.variable, range(source.rank)))
    total = expr.apply(
        "assume_number",
        source.element,
        [expr.apply("add", source.element, [point, expr.empty_of(source)])],
        like.site,
    )
    check = Kernel(
        f"{like.label} (check)",
        like.location,
        tuple(f"c{rank}" for rank in range(source.rank)),
        tuple(ops.dim(access.tensor, rank) for rank in range(source.rank)),
        TensorType(0, BOOL, False),
        (),
        expr.all_of([expr.presence(point), expr.present(total, source.empty)]),
        expr.TRUE,
        (),
    )
    found = expr.read(check.build().results[0], ())
    ops.assert_(Materialiser()(expr.not_(found)), f"a sum in {like.label} is NaN", [])
