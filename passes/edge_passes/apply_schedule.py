from __future__ import annotations

from dataclasses import dataclass, replace

from mlir import ir

from edge_dialect import TensorType, ops
from edge_passes.base import Pass
from edge_passes.fuse import fuse_into_readers, why_unfusable
from edge_passes.kernel import Kernel, defining_kernel, updates
from edge_passes.origins import absorbed_by, loop_nests, tensors_by_name
from edge_passes.planned import why_unfit, why_unwritable
from edge_passes.plans import Plan, direction_of, why_illegal
from edge_passes.rewriting import remove_dead_ops, users
from edge_passes.schedule_rules import Rule, ScheduleError, parse_rules


@dataclass(frozen=True)
class ApplySchedule(Pass):
    """Fuses kernels, and sets the formats, loop orders and `serial` marks that the planner then keeps.

    A rule is `einsum.NAME.order=VARIABLE ...`, `einsum.NAME.direction=push|pull|both`,
    `einsum.NAME.fuse=true`, `einsum.NAME.parallel=false` or `tensor.NAME.format=FORMAT`. One that cannot be
    followed is an error.

    With `hypersparse` the kernels are not those that the schedule was written for, so such a rule is skipped,
    as are all formats. An argument keeps the traits that `inputs` gives it in the same format.
    """

    name = "edge-apply-schedule"
    rules: tuple[str, ...] = ()
    hypersparse: bool = False
    inputs: tuple[str, ...] = ()

    def run(self, module: ir.Module) -> None:
        # Fusion comes first, since it settles which kernels and tensors there are.
        for rule in sorted(parse_rules(self.rules), key=lambda rule: rule.key != "fuse"):
            try:
                if rule.key == "fuse":
                    _settle_fusion(rule, module)
                elif rule.key != "format":
                    _steer_loops(rule, loops_named(rule, module))
                elif not self.hypersparse:
                    self._set_format(rule, module)
            except ScheduleError:
                if not self.hypersparse:
                    raise

    def _set_format(self, rule: Rule, module: ir.Module) -> None:
        tensors = tensors_by_name(module)
        if rule.name not in tensors:
            _refuse_if_absorbed(rule, module, "is never stored")
            raise ScheduleError(rule, f"there is no stored tensor {rule.name}", tensors)
        for tensor in tensors[rule.name]:
            type = replace(TensorType.from_mlir(tensor.type), format=rule.value)
            if reason := why_unfit(type) or _why_unusable(tensor, type):
                raise ScheduleError(rule, f"{rule.name} {reason}")
            if self._offered(tensor) != rule.value:
                tensor.set_type(type.to_mlir())

    def _offered(self, tensor: ir.Value) -> str:
        block = tensor.owner
        if not isinstance(block, ir.Block) or isinstance(block.owner, ops.CascadeOp):
            return ""
        offered = dict(zip(block.arguments, self.inputs, strict=False)).get(tensor, "")
        return offered.partition(":")[0] if ":" in offered else ""


def _why_unusable(tensor: ir.Value, type: TensorType) -> str:
    producer = defining_kernel(tensor)
    if TensorType.from_mlir(tensor.type).format == "heap":
        return "is a heap; switch off heap to do without it"
    is_updated = any(updates(user, tensor) for user in users(tensor))
    if type.format != "bitmap" and (is_updated or (producer and producer.base is not None)):
        return (
            "is updated in place, which only a bitmap allows; "
            "switch off update-in-place, relax-in-place and accumulate-history for another format"
        )
    grows = any(isinstance(user, ops.AppendOp) and user.history == tensor for user in users(tensor))
    if type.format not in ("rows", "fibers") and (
        grows or isinstance(tensor.owner, ops.AppendOp | ops.PopulateOp)
    ):
        return "is a history or the result of a coordinate operator, which needs the format rows or fibers"
    return (
        why_unwritable(replace(Kernel.of(producer), type=type)) if producer and producer.base is None else ""
    )


def _refuse_if_absorbed(rule: Rule, module: ir.Module, consequence: str) -> None:
    for name, op in loop_nests(module).items():
        if any(site.label == rule.name for site in absorbed_by(op)):
            remedy = f"set fuse = false in [einsum.{rule.name}]"
            raise ScheduleError(rule, f"{rule.name} is fused with {name}, so it {consequence}; {remedy}")


def loops_named(rule: Rule, module: ir.Module) -> list[ir.OpView]:
    nests = loop_nests(module)
    found = [op for name, op in nests.items() if rule.name in (name, op.label.value)]
    if not found:
        _refuse_if_absorbed(rule, module, "has no loops of its own")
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
        lists = " or of ".join(
            dict.fromkeys(", ".join(kernel.variables) or "nothing" for kernel in kernels.values())
        )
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
        return (
            (tuple(map(kernel.variables.index, names)),) if sorted(names) == sorted(kernel.variables) else ()
        )
    found = {direction_of(kernel, order): order for order in ((0, 1), (1, 0))}
    wanted = ("push", "pull") if rule.value == "both" else (rule.value,)
    return tuple(found[direction] for direction in wanted if direction in found)
