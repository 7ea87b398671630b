"""The attributes in which the planner leaves its decisions on a kernel."""

from __future__ import annotations

from dataclasses import dataclass

from mlir import ir

from edge_dialect import CompileError
from edge_passes import expr
from edge_passes.formats import format_of
from edge_passes.formats.base import Writer
from edge_passes.kernel import Kernel
from edge_passes.loops import Analysis, Nest

_FLAGS = ("parallel", "exits_early", "marks", "defers", "pads")


@dataclass(frozen=True)
class Plan:
    # One loop order, or a push order and a pull order between which each run chooses.
    orders: tuple[tuple[int, ...], ...]
    parallel: bool = False
    # Whether reducing loops stop at the first value where any one will do.
    exits_early: bool = False
    # Whether a fiber that inner loops intersect again and again is marked and probed, not merged.
    marks: bool = False
    # Whether an inner loop lists the writes that it scatters, to be made in batches.
    defers: bool = False
    # Whether an inner loop pads the rows of a matrix to one length, if they turn out to be short.
    pads: bool = False

    @staticmethod
    def of(kernel: Kernel) -> Plan:
        orders = given_orders(kernel)
        if not orders:
            raise CompileError(kernel.location, f"{kernel.label} has no loop order; run --edge-plan-loops first")
        return Plan(orders, *(flag in kernel.plan for flag in _FLAGS))

    def attributes(self, kernel: Kernel) -> dict[str, ir.Attribute]:
        names = [[ir.StringAttr.get(kernel.variables[k]) for k in order] for order in self.orders]
        flags = {flag: ir.UnitAttr.get() for flag in _FLAGS if getattr(self, flag)}
        return {"orders": ir.ArrayAttr.get([ir.ArrayAttr.get(order) for order in names]), **flags}


def given_orders(kernel: Kernel) -> tuple[tuple[int, ...], ...]:
    """The loop orders that a kernel already has, checked."""
    try:
        listed = [[name.value for name in order] for order in kernel.plan.get("orders", ())]
    except (TypeError, AttributeError):
        raise CompileError(kernel.location, "orders must be a list of lists of rank variables") from None
    orders = []
    for names in listed:
        if sorted(map(str, names)) != sorted(set(kernel.variables)) or len(names) != len(kernel.variables):
            reason = f"must list each of {', '.join(kernel.variables)} once"
        else:
            orders.append(tuple(map(kernel.variables.index, names)))
            reason = why_illegal(kernel, orders[-1])
        if reason or len(listed) > 2 or (len(listed) == 2 and len(names) < 2):
            order = ", ".join(map(str, names))
            raise CompileError(
                kernel.location, f"the loop order {order} of {kernel.label} {reason or 'is one too many'}"
            )
    return tuple(orders)


def why_illegal(kernel: Kernel, order: tuple[int, ...]) -> str:
    """Why this loop order would change the result, or nothing."""
    if kernel.mutable_ranks:
        mutable = tuple(kernel.coordinates[rank].detail for rank in kernel.mutable_ranks)
        if order[-len(mutable) :] != mutable:
            return "must end in the mutable ranks, since a populate sees one fiber at a time"
    reduced = [k for k in order if kernel.rank_variables[k] not in kernel.coordinates]
    if kernel.ordered and reduced != sorted(reduced):
        return "must keep the reduced ranks in their order, since the fold depends on it"
    return ""


def direction_of(kernel: Kernel, order: tuple[int, ...]) -> str:
    """`push` or `pull` if the kernel takes a vector through a matrix to a vector, or else nothing."""
    if len(kernel.variables) != 2 or [part.op for part in kernel.coordinates] != ["variable"]:
        return ""
    kept = kernel.coordinates[0].detail
    if not any(access.variables == {1 - kept} for access in expr.reads(*kernel.roots)):
        return ""
    return "pull" if order[0] == kept else "push"


def why_serial(kernel: Kernel) -> str:
    """Why a planned kernel stays on one thread."""
    nests = [Nest(Analysis(kernel), order) for order in Plan.of(kernel).orders]
    if any(can_run_in_parallel(nest, format_of(kernel.type).writer(nest)) for nest in nests):
        return "the schedule says so" if "serial" in kernel.plan else "threads are switched off"
    if not kernel.variables or nests[0].has_one_point:
        return "its outermost loop has one point" if kernel.variables else "it has no loops"
    if kernel.mutable_ranks:
        return "it populates a single fiber"
    if kernel.ordered:
        return "its fold depends on the order of the values"
    return f"in this order, threads would write the same parts of a {kernel.type.format} result"


def can_run_in_parallel(nest: Nest, writer: Writer) -> bool:
    if not nest.loops or nest.has_one_point:
        return False
    return (not nest.kernel.mutable_ranks or nest.fiber_depth >= 0) and writer.is_thread_safe
