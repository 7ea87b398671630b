"""Schedules: read from TOML or a dict, checked against a program, and written for one."""

from __future__ import annotations

import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from mlir import ir

from edge_dialect import EdgeError, TensorType, ops
from edge_mlir.io.text import read_text
from edge_mlir.suggestions import suggest
from edge_passes.apply_schedule import loops_named
from edge_passes.base import Step, copy_of, run_steps
from edge_passes.formats import format_of
from edge_passes.fuse import why_unfusable
from edge_passes.kernel import Kernel
from edge_passes.options import PipelineOptions
from edge_passes.origins import How, absorbed_by, is_helper, loop_nests, origins_of, tensors_by_name
from edge_passes.pipelines import to_placed, to_planned
from edge_passes.plans import Plan, direction_of, why_serial
from edge_passes.schedule_rules import KEYS, Rule, ScheduleError, parse_rules

Tables = dict[str, dict[str, dict[str, object]]]

_ADDED = ("(changed)", "(heap)")


@dataclass(frozen=True)
class Schedule:
    """`filename` and `text` serve only to place errors."""

    tables: Mapping[Any, object]
    filename: str = "schedule"
    text: str = ""

    @staticmethod
    def of(given: object) -> Schedule:
        if isinstance(given, Mapping):
            return Schedule(given)
        if not isinstance(given, str | os.PathLike):
            raise EdgeError(f"schedule must be the path of a TOML file or a dict, not {given!r:.80}")
        text, filename = read_text(given), os.fsdecode(given)
        try:
            return Schedule(tomllib.loads(text), filename, text)
        except (ValueError, RecursionError) as error:
            line = re.search(r"at line (\d+)", str(error))
            raise EdgeError(f"{filename}{f':{line[1]}' if line else ''}: error: this is not TOML: {error}") from None

    def rules(self) -> tuple[str, ...]:
        """Sorted, so that equal schedules share compiled code."""
        return tuple(sorted(map(str, self._rules())))

    def _rules(self) -> Iterator[Rule]:
        for section, tables in self.tables.items():
            if section not in KEYS:
                raise self._fault(f"there is no section {section!r}{suggest(section, KEYS, 'sections')}", section)
            assert isinstance(section, str)
            for name, table in tables.items() if isinstance(tables, Mapping) else [(None, None)]:
                if not isinstance(name, str) or not isinstance(table, Mapping):
                    raise self._fault(f"{section} must hold a table for each name, as [{section}.T] is", section)
                for key, value in table.items():
                    yield Rule(section, name, key, self._value(section, name, key, value))

    def _value(self, section: str, name: str, key: object, value: object) -> str:
        if not isinstance(key, str) or key not in KEYS[section]:
            ending = suggest(key, KEYS[section], "keys")
            raise self._fault(f"[{section}.{name}] has the unknown key {key!r}{ending}", section, name, key)
        choices = KEYS[section][key]
        if not choices:
            if isinstance(value, list | tuple) and all(
                re.fullmatch(r"[^\s=]+", v) if isinstance(v, str) else None for v in value
            ):
                return " ".join(value)
            expected = 'a list of rank variables, such as ["s", "d"]'
        elif isinstance(value, bool if "true" in choices else str) and json.dumps(value).strip('"') in choices:
            return json.dumps(value).strip('"')
        else:
            expected = " or ".join(choice if "true" in choices else f'"{choice}"' for choice in choices)
        raise self._fault(f"the {key} of {name} must be {expected}, not {value!r:.80}", section, name, key)

    def check(self, module: ir.Module, options: PipelineOptions, backend: str) -> None:
        """Plans a copy of the module, so that a fault shows at once and on any back end."""
        planned = copy_of(module)
        try:
            run_steps(planning_steps(replace(options, hypersparse=False), backend), planned)
            with planned.context, ir.Location.unknown():
                for rule in parse_rules(options.schedule):
                    if (rule.key, rule.value) == ("parallel", "true"):
                        _check_parallel(rule, planned, options)
        except ScheduleError as error:
            rule, ending = error.rule, suggest(error.rule.name, error.known, "names")
            raise self._fault(f"{error}{ending}", rule.section, rule.name, rule.key) from None

    def _fault(self, message: str, *path: object) -> EdgeError:
        """Placed at the last of these words that the text has, each after the one before."""
        text, at = re.sub(r"(?m)^[ \t]*#.*", "", self.text), None
        for word in path:
            found = re.compile(rf"(?<!\w){re.escape(str(word))}(?![\w#])").search(text, at or 0)
            at = found.end() if found else at
        line = "" if at is None else ":" + str(text.count("\n", 0, at) + 1)
        return EdgeError(f"{self.filename}{line}: error: {message}")


def planning_steps(options: PipelineOptions, backend: str) -> list[Step]:
    return (to_placed if backend in ("cuda", "gpu-sim") else to_planned)(options)


def _check_parallel(rule: Rule, planned: ir.Module, options: PipelineOptions) -> None:
    kernels = [Kernel.of(op) for op in loops_named(rule, planned) if isinstance(op, ops.KernelOp)]
    # Switching threads off overrides a schedule, so that one file serves for both runs.
    if kernels and options.enabled("threads") and not any(Plan.of(kernel).parallel for kernel in kernels):
        deepest = max(kernels, key=lambda kernel: len(kernel.variables))
        raise ScheduleError(rule, f"{rule.name} cannot run on several threads: {why_serial(deepest)}")


def schedule_of(planned: ir.Module) -> Tables:
    """The schedule that gives this plan. It leaves out what rewrites have added, which an edit may remove."""
    with planned.context, ir.Location.unknown():
        einsums = {name: _loop_keys(op) for name, op in loop_nests(planned).items() if not is_helper(op)}
        for label, is_fused in _fusion(planned).items():
            einsums.setdefault(label, {})["fuse"] = is_fused
        tensors: dict[str, dict[str, object]] = {}
        for name, values in tensors_by_name(planned).items():
            formats = {format_of(TensorType.from_mlir(value.type)).name for value in values}
            if len(formats) == 1 and (format := formats.pop()) != "scalar" and not name.endswith(_ADDED):
                tensors[name] = {"format": format}
        return {"einsum": {name: keys for name, keys in einsums.items() if keys}, "tensor": tensors}


def _loop_keys(op: ir.OpView) -> dict[str, object]:
    if not isinstance(op, ops.KernelOp):
        return {"parallel": "serial" not in op.attributes}
    kernel = Kernel.of(op)
    plan = Plan.of(kernel)
    direction = direction_of(kernel, plan.orders[0])
    if not kernel.variables:
        return {}
    if len(plan.orders) > 1:
        # Two orders that are no directions cannot be asked for, and the planner will find them again.
        return ({"direction": "both"} if direction else {}) | {"parallel": plan.parallel}
    order = [kernel.variables[k] for k in plan.orders[0]]
    return {**({"direction": direction} if direction else {"order": order}), "parallel": plan.parallel}


def _fusion(planned: ir.Module) -> dict[str, bool]:
    """True for an Einsum with no loops of its own, and False for one that could be fused but is not."""
    nests = [op for op in loop_nests(planned).values() if not is_helper(op)]
    absorbed = dict.fromkeys(site.label for op in nests for site in absorbed_by(op))
    labels = [op.label.value for op in nests]
    found = {label: True for label in absorbed if label not in labels}
    for op, label in zip(nests, labels, strict=True):
        is_single = labels.count(label) == 1 and label not in absorbed
        is_plain = all(origin.how == How.FUSED and origin.site.label != label for origin in origins_of(op.location))
        if is_single and is_plain and isinstance(op, ops.KernelOp) and not why_unfusable(op):
            found[label] = False
    return found


def toml_text(tables: Tables) -> str:
    lines = ["# The compiler's own choices. Change or delete any line: what is left out is chosen for you."]
    for section, named in tables.items():
        for name, keys in named.items():
            spelling = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else json.dumps(name, ensure_ascii=False)
            lines += ["", f"[{section}.{spelling}]"]
            lines += [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()]
    return "\n".join(lines) + "\n"
