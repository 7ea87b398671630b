from __future__ import annotations

from dataclasses import dataclass

from mlir import ir

from edge_dialect import ops
from edge_passes.base import Pass
from edge_passes.kernel import kernel_ops
from edge_passes.lifting import site_of
from edge_passes.origins import loop_nests
from edge_passes.rewriting import users
from edge_passes.schedule_rules import ScheduleError, parse_rules


@dataclass(frozen=True)
class ScheduleStores(Pass):
    """Marks as `stored` the kernels of each Einsum with a rule `einsum.NAME.fuse=false`, before any fusion.

    The products inside one Einsum are still fused into its reduce.
    """

    name = "edge-schedule-stores"
    rules: tuple[str, ...] = ()

    def run(self, module: ir.Module) -> None:
        labels = dict.fromkeys(op.label.value for op in loop_nests(module).values())
        for rule in parse_rules(self.rules):
            if rule.key == "fuse" and rule.name not in labels:
                raise ScheduleError(rule, f"there is no Einsum {rule.name} to fuse or to store", labels)
            if (rule.key, rule.value) == ("fuse", "false"):
                for op in kernel_ops(module):
                    if op.label.value == rule.name and not _is_partial(op):
                        op.attributes["stored"] = ir.UnitAttr.get()


def _is_partial(op: ops.KernelOp) -> bool:
    """Whether only later steps of the same Einsum read this result."""

    def continues(reader: ir.OpView) -> bool:
        if not isinstance(reader, ops.KernelOp) or reader.label != op.label:
            return False
        same_line = site_of(reader.location, "").line == site_of(op.location, "").line
        return same_line or len(reader.shape) != len(op.shape)

    return all(map(continues, users(op.results[0])))
