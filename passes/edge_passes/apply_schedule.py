from __future__ import annotations

from dataclasses import dataclass

from mlir import ir

from edge_dialect import ops
from edge_passes.base import Pass
from edge_passes.fuse import fuse_into_readers, why_unfusable
from edge_passes.kernel import Kernel
from edge_passes.origins import absorbed_by, loop_nests
from edge_passes.plans import Plan, direction_of, why_illegal
from edge_passes.rewriting import remove_dead_ops
from edge_passes.schedule_rules import Rule, ScheduleError, parse_rules


@dataclass(frozen=True)
class ApplySchedule(Pass):
    """Fuses kernels, and sets the loop orders and `serial` marks that the planner then keeps.

    It follows the rules `einsum.NAME.order=VARIABLE ...`, `einsum.NAME.direction=push|pull|both`,
    `einsum.NAME.fuse=true` and `einsum.NAME.parallel=false`. One that cannot be followed is an error. With
    `hypersparse` the kernels are not those that the schedule was written for, so such a rule is skipped.
    """

    name = "edge-apply-schedule"
    rules: tuple[str, ...] = ()
    hypersparse: bool = False

    def run(self, module: ir.Module) -> None:
        # Fusion comes first, since it settles which kernels there are.
        for rule in sorted(parse_rules(self.rules), key=lambda rule: rule.key != "fuse"):
            try:
                if rule.key == "fuse":
                    _settle_fusion(rule, module)
                elif rule.key != "format":
                    _steer_loops(rule, loops_named(rule, module))
            except ScheduleError:
                if not self.hypersparse:
                    raise


def refuse_if_absorbed(rule: Rule, module: ir.Module, consequence: str) -> None:
    for name, op in loop_nests(module).items():
        if any(site.label == rule.name for site in absorbed_by(op)):
            remedy = f"set fuse = false in [einsum.{rule.name}]"
            raise ScheduleError(rule, f"{rule.name} is fused with {name}, so it {consequence}; {remedy}")


def loops_named(rule: Rule, module: ir.Module) -> list[ir.OpView]:
    nests = loop_nests(module)
    found = [op for name, op in nests.items() if rule.name in (name, op.label.value)]
    if not found:
        refuse_if_absorbed(rule, module, "has no loops of its own")
        raise ScheduleError(rule, f"there is no Einsum {rule.name} with loops of its own", nests)
    return found


def _settle_fusion(rule: Rule, module: ir.Module) -> None:
    def own() -> list[ir.OpView]:
        return [op for op in loop_nests(module).values() if op.label.value == rule.name]

    while rule.value == "true" and (remaining := own()):
        op = remaining[-1]
        if reason := why_unfusable(op) if isinstance(op, ops.KernelOp) else "is a populate":
            raise ScheduleError(rule, f"{rule.name} cannot be fused into its readers: it {reason}")
        fuse_into_readers(op)
        remove_dead_ops(module)


def _steer_loops(rule: Rule, nests: list[ir.OpView]) -> None:
    if rule.key == "parallel":
        for op in nests if rule.value == "false" else ():
            op.attributes["serial"] = ir.UnitAttr.get()
        return
    kernels = {op: Kernel.of(op) for op in nests if isinstance(op, ops.KernelOp)}
    if not kernels:
        raise ScheduleError(rule, f"{rule.name} runs a coordinate operator, which fixes its loop order")
    fitting = {op: orders for op, kernel in kernels.items() if (orders := _orders(rule, kernel))}
    if not fitting and rule.key == "order":
        lists = " or of ".join(dict.fromkeys(", ".join(kernel.variables) or "nothing" for kernel in kernels.values()))
        raise ScheduleError(rule, f"the order of {rule.name} must list each of {lists} once")
    if not fitting:
        reason = "it does not take a vector through a matrix to a vector; give it an order"
        raise ScheduleError(rule, f"{rule.name} has no direction: {reason}")
    for op, orders in fitting.items():
        if reason := next(filter(None, (why_illegal(kernels[op], order) for order in orders)), ""):
            raise ScheduleError(rule, f"the order of {rule.name} {reason}")
        attribute = Plan(orders).attributes(kernels[op])["orders"]
        if kernels[op].plan.get("orders", attribute) != attribute:
            raise ScheduleError(rule, f"{rule.name} already has another order or direction")
        op.attributes["orders"] = attribute


def _orders(rule: Rule, kernel: Kernel) -> tuple[tuple[int, ...], ...]:
    """None if the rule does not fit this one of an Einsum's kernels."""
    if rule.key == "order":
        names = rule.value.split()
        return (tuple(map(kernel.variables.index, names)),) if sorted(names) == sorted(kernel.variables) else ()
    found = {direction_of(kernel, order): order for order in ((0, 1), (1, 0))}
    wanted = ("push", "pull") if rule.value == "both" else (rule.value,)
    return tuple(found[direction] for direction in wanted if direction in found)
