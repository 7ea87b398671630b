"""The formats that a schedule asks for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from mlir import ir

from edge_dialect import TensorType, ops
from edge_passes.apply_schedule import refuse_if_absorbed
from edge_passes.kernel import Kernel, defining_kernel, updates
from edge_passes.origins import tensors_by_name
from edge_passes.planned import why_unfit, why_unwritable
from edge_passes.rewriting import users
from edge_passes.schedule_rules import ScheduleError, parse_rules


def set_formats(module: ir.Module, rules: Iterable[str], offered: Mapping[ir.Value, str]) -> None:
    """Leaves an argument alone that is `offered` in the same format, so that it keeps its arrays' traits."""
    wanted = [rule for rule in parse_rules(rules) if rule.key == "format"]
    tensors = tensors_by_name(module) if wanted else {}
    for rule in wanted:
        if rule.name not in tensors:
            refuse_if_absorbed(rule, module, "is never stored")
            raise ScheduleError(rule, f"there is no stored tensor {rule.name}", tensors)
        for tensor in tensors[rule.name]:
            type = replace(TensorType.from_mlir(tensor.type), format=rule.value)
            if reason := why_unfit(type) or _why_unusable(tensor, type):
                raise ScheduleError(rule, f"{rule.name} {reason}")
            if not offered.get(tensor, "").startswith(f"{rule.value}:"):
                tensor.set_type(type.to_mlir())


def _why_unusable(tensor: ir.Value, type: TensorType) -> str:
    producer = defining_kernel(tensor)
    if (TensorType.from_mlir(tensor.type).format or "").startswith("heap"):
        return "is a heap; switch off heap to do without it"
    is_updated = any(updates(user, tensor) for user in users(tensor))
    if type.format != "bitmap" and (is_updated or (producer and producer.base is not None)):
        return (
            "is updated in place, which only a bitmap allows; "
            "switch off update-in-place, relax-in-place and accumulate-history for another format"
        )
    grows = any(isinstance(user, ops.AppendOp) and user.history == tensor for user in users(tensor))
    if type.format not in ("rows", "fibers") and (grows or isinstance(tensor.owner, ops.AppendOp | ops.PopulateOp)):
        return "is a history or the result of a coordinate operator, which needs the format rows or fibers"
    return why_unwritable(replace(Kernel.of(producer), type=type)) if producer and producer.base is None else ""
