"""One kernel of a planned program, topic by topic."""

from __future__ import annotations

from collections.abc import Iterator

from mlir import ir

from edge_dialect import TensorType, ops
from edge_mlir.explain.loops import LoopDescriber
from edge_mlir.explain.source import Source
from edge_mlir.explain.wording import listed
from edge_passes import expr
from edge_passes.emit.populate import as_kernel
from edge_passes.formats import format_of
from edge_passes.gpu.placement import USER_OPERATOR, why_on_host
from edge_passes.kernel import Kernel
from edge_passes.loops import Analysis, Nest
from edge_passes.origins import How, Names, absorbed_by, is_helper, origins_of
from edge_passes.plans import Plan, can_run_in_parallel, direction_of, why_serial
from edge_passes.shapes import shape_of

Entries = Iterator[tuple[str, str]]

_REWRITES = {
    How.MASKED: "tests the mask of {} itself, so that masked points are never computed (push-masks)",
    How.RELAXED: "folds straight into {}, which it improves (relax-in-place)",
    How.ACCUMULATED: "takes in each generation as it is made, and needs no history (accumulate-history)",
    How.NARROWED: "starts only from the points that changed in the last generation (relax-changed)",
    How.ONE_HOT: "has at most one point in a row, so it is the vector of their columns (one-hot)",
}
_HELPERS = {
    "(changed)": "added to gather the points that changed, for the next generation (relax-changed)",
    "(check)": "added to look for a NaN, which a sparse sum would miss (assume-numbers)",
    "(mask)": "added to hold the points of a vector whose values are all the same (uniform-values)",
    "(value)": "added to compute the one value that all points of a vector hold (uniform-values)",
    "(heap)": "added to keep the keys of a heap, which finds the best points (heap)",
}


def describe(op: ir.OpView, names: Names, source: Source, on_gpu: bool) -> Entries:
    is_custom = isinstance(op, ops.PopulateOp)
    kernel = as_kernel(op, shape_of(op.input)) if is_custom else Kernel.of(op)
    if "serial" in op.attributes:
        kernel.plan["serial"] = op.attributes["serial"]
    plan, analysis = Plan.of(kernel), Analysis(kernel)
    nests = [Nest(analysis, order, plan.marks) for order in plan.orders]
    yield from _formats(op, nests, names)
    yield from _rewrites(op, kernel)
    yield from _loops(nests, plan, names)
    if kernel.count is not None or is_custom:
        kept = "runs a coordinate operator on" if is_custom else f"keeps at most {kernel.count} in"
        ranks = ", ".join(kernel.variables[kernel.coordinates[rank].detail] for rank in kernel.mutable_ranks)
        yield "populate", f"{kept} each fiber over {ranks}"
    reason = (USER_OPERATOR if is_custom else why_on_host(kernel)) if on_gpu else ""
    if on_gpu:
        yield "runs on", f"the host: {reason}" if reason else "the GPU"
    if kernel.variables and (reason or not on_gpu):
        yield "parallel", _threads(nests, plan)
    warnings = (warning for nest in nests for warning in LoopDescriber(nest, names).warnings(source))
    yield from (("warning", warning) for warning in dict.fromkeys(warnings))


def _formats(op: ir.OpView, nests: list[Nest], names: Names) -> Entries:
    def stored(tensor: ir.Value, note: str = "") -> str:
        return f"{names.of(tensor) or 'an empty tensor'}: {TensorType.from_mlir(tensor.type).format}{note}"

    def reordering(access: expr.Expr) -> str:
        moved = [nest for nest in nests if list(nest.rank_orders[access]) != sorted(nest.rank_orders[access])]
        if not moved or format_of(access.source).name == "dense":
            return ""
        when = f" to {direction_of(moved[0].kernel, moved[0].order)}" if len(moved) < len(nests) else ""
        return f", {'transposed' if access.source.rank == 2 else 'reordered'}{when}"

    kernel = nests[0].kernel
    if reads := [stored(access.tensor, reordering(access)) for access in nests[0].analysis.reads]:
        yield "reads", "; ".join(dict.fromkeys(reads))
    notes = ", in place" * (kernel.base is not None) + ", marking what changes" * bool(kernel.changed)
    yield "writes", stored(op.results[0], notes)


def _rewrites(op: ir.OpView, kernel: Kernel) -> Entries:
    def cited(site: expr.Site) -> str:
        return f"{site.label} (line {site.line})" if site.line else site.label

    if is_helper(op):
        yield from (("rewrite", text) for ending, text in _HELPERS.items() if kernel.label.endswith(ending))
        return
    if absorbed := absorbed_by(op):
        yield "fused with", listed(map(cited, sorted(absorbed, key=lambda site: site.line)))
    origins = origins_of(op.location)
    for how, text in _REWRITES.items():
        if sites := [cited(origin.site) for origin in origins if origin.how == how]:
            yield "rewrite", text.format(listed(sites))
    if kernel.base is not None and not any(origin.how in (How.RELAXED, How.ACCUMULATED) for origin in origins):
        yield "rewrite", "writes only the points that may change (update-in-place)"
    if any(isinstance(access.tensor.owner, ops.LeastOp) for access in expr.reads(kernel.condition)):
        yield "rewrite", "looks only at the candidates that a heap finds (heap)"


def _loops(nests: list[Nest], plan: Plan, names: Names) -> Entries:
    if len(nests) > 1:
        yield "direction", "push or pull, whichever has less work in each generation"
    for nest in nests:
        direction = direction_of(nest.kernel, nest.order)
        if direction and len(nests) == 1:
            yield "direction", direction
        order = ", ".join(nest.kernel.variables[k] for k in nest.order) or "no loops"
        yield "order", order + (f" to {direction}" if direction and len(nests) > 1 else "")
        for depth, text in enumerate(LoopDescriber(nest, names).loops()):
            stops = plan.exits_early and nest.exits_early and depth == len(nest.loops) - 1
            yield "", "  " * depth + text + "; stops at the first value" * stops


def _threads(nests: list[Nest], plan: Plan) -> str:
    kernel = nests[0].kernel
    writers = [format_of(kernel.type).writer(nest) for nest in nests]
    shared = [
        kernel.variables[nest.order[0]] + " (with atomics)" * writer.uses_atomics
        for nest, writer in zip(nests, writers, strict=True)
        if plan.parallel and can_run_in_parallel(nest, writer)
    ]
    return f"over {listed(shared, 'or')}, given enough work" if shared else f"no: {why_serial(kernel)}"
