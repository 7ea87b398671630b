from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mlir import ir

from edge_dialect import ScalarType, TensorType, ops
from edge_passes import expr
from edge_passes.base import Pass
from edge_passes.formats import format_of
from edge_passes.kernel import Kernel
from edge_passes.loops import Analysis, Nest
from edge_passes.planned import check_planned
from edge_passes.plans import Plan
from edge_passes.rewriting import walk

ON_HOST = "on_host"
USER_OPERATOR = "a user's coordinate operator sees one point after another"


@dataclass(frozen=True)
class PlaceKernels(Pass):
    """Marks what has no form on a GPU with `on_host`, whose text is the reason. Marks already there are kept.

    That is an ordered fold, a user's coordinate operator, a sparse result of more than two ranks, a top-k
    over several ranks, and whatever reads or writes `fibers`, a `heap` or tuples of more than two members.
    """

    name = "edge-place-kernels"

    def run(self, module: ir.Module) -> None:
        check_planned(module)
        for op in walk(module):
            if isinstance(op, ops.KernelOp | ops.PopulateOp):
                reason = why_on_host(Kernel.of(op)) if isinstance(op, ops.KernelOp) else USER_OPERATOR
                if reason:
                    op.attributes[ON_HOST] = ir.StringAttr.get(reason)


def why_on_host(kernel: Kernel) -> str:
    """Why a planned kernel runs on the host, or nothing if it runs on the device."""
    if ON_HOST in kernel.plan:
        mark = kernel.plan[ON_HOST]
        return (mark.value if isinstance(mark, ir.StringAttr) else "") or "it is marked so"
    sources = [access.source for access in expr.reads(*kernel.roots)]
    if not kernel.variables and not any(type.rank for type in (kernel.type, *sources)):
        return "it computes one scalar from others"
    if kernel.ordered:
        return "its fold depends on the order of the points"
    scalars = [node.type for node in expr.nodes(*kernel.roots) if node.op == "outer"]
    if reason := why_not_resident([kernel.type, *sources]) or _why_too_wide(scalars) or why_not_written(kernel.type):
        return reason
    if keeps_best_few(kernel) and len(kernel.mutable_ranks) > 1:
        return "it ranks the points of several ranks at once"
    if kernel.base is not None and kernel.combine is None:
        analysis = Analysis(kernel)
        if not all(writes_once(Nest(analysis, order)) for order in Plan.of(kernel).orders):
            return "it may overwrite a point more than once"
    return ""


def why_not_resident(types: Sequence[TensorType]) -> str:
    for type in types:
        if (name := format_of(type).name) not in ("scalar", "dense", "bitmap", "rows"):
            return f"the format {name} is kept only on the host"
    return _why_too_wide(type.element for type in types)


def _why_too_wide(types: Iterable[ScalarType]) -> str:
    # The host and the device pad longer ones differently.
    is_wide = any(len(type.members) > 2 for type in types)
    return "it has a tuple of more than two members" if is_wide else ""


def why_not_written(type: TensorType) -> str:
    if format_of(type).name == "rows" and type.rank > 2:
        return "its result is sparse and has more than two ranks"
    return ""


def keeps_best_few(kernel: Kernel) -> bool:
    """Whether it is a populate that must see a whole fiber, and cannot hold what it keeps in registers."""
    return bool(kernel.keys) and kernel.count != 1


def writes_once(nest: Nest) -> bool:
    """Whether each output point leaves at most once, when threads share the outermost loop."""
    return nest.is_unique and (nest.output_depth >= 0 or not nest.loops)
