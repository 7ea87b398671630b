"""Runs two programs on one input, and says how their results compare."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from edge_dialect import EdgeError
from edge_mlir.binding import Binder
from edge_mlir.equivalence.samples import Sample
from edge_mlir.program import Definition
from edge_mlir.reference.executable import ReferenceExecutable
from edge_mlir.tensor import Tensor

# By the width of the narrower float in bytes.
_TOLERANCES = {4: 1e-4, 8: 1e-9}
_MOST_POINTS_SHOWN = 5
# A program that is only slower than the other gets this many times the generations.
PATIENCE = 10


@dataclass(frozen=True)
class Verdict:
    kind: Literal["same", "rounding", "endless", "failed", "results", "stopping", "error"]
    details: tuple[str, ...] = ()

    @property
    def is_difference(self) -> bool:
        return self.kind in ("results", "stopping", "error")


class Contender:
    """A program on the reference interpreter, with those of the fixed inputs that it takes."""

    def __init__(self, definition: Definition, fixed: Mapping[str, object]) -> None:
        self.definition = definition
        self.name = definition.filename
        module = definition.lower(definition.variant(fixed))
        self.binder = Binder(module)
        self.results = [result.name for result in self.binder.signature.results]
        taken = {*self.binder.by_name, *(f"|{size.name}|" for size in self.binder.sizes)}
        self.fixed = {name: value for name, value in fixed.items() if name in taken}
        self._executable = ReferenceExecutable(module)

    def run(self, inputs: Mapping[str, object], generations: int) -> dict[str, Tensor] | EdgeError | None:
        """None if it does not stop."""
        options = replace(self.definition.settings.run, max_generations=generations)
        try:
            binding = self.binder.bind({**inputs, **self.fixed})
            return binding.results(self._executable(binding.arguments, options))
        except EdgeError as error:
            return None if "(max_generations)" in str(error) else error


def compare(contenders: Sequence[Contender], outputs: Sequence[str], sample: Sample, limit: int) -> Verdict:
    runs = [each.run(sample.arguments(side), limit) for side, each in enumerate(contenders)]
    if not any(isinstance(run, dict) for run in runs):
        errors = tuple(str(run) for run in runs if run is not None)
        return Verdict("failed" if errors else "endless", errors)
    for side, each in enumerate(contenders):
        run = runs[side] = runs[side] or each.run(sample.arguments(side), limit * PATIENCE)
        other = contenders[1 - side].name
        if run is None:
            return Verdict("stopping", (f"{other} stops, but {each.name} runs past {limit * PATIENCE} generations",))
        if isinstance(run, EdgeError):
            return Verdict("error", (f"{other} gives a result, but {each.name} fails:", *str(run).splitlines()))
    first, second = (run for run in runs if isinstance(run, dict))
    names = [each.name for each in contenders]
    for is_exact in (False, True):
        found = [line for name in outputs for line in _differences(name, first[name], second[name], names, is_exact)]
        if found:
            more = [f"and {len(found) - _MOST_POINTS_SHOWN} more"] * (len(found) > _MOST_POINTS_SHOWN)
            return Verdict("rounding" if is_exact else "results", (*found[:_MOST_POINTS_SHOWN], *more))
    return Verdict("same")


def _differences(name: str, first: Tensor, second: Tensor, names: Sequence[str], is_exact: bool) -> list[str]:
    if first.shape != second.shape:
        return [f"{name} has the shape {first.shape} in {names[0]}, but {second.shape} in {names[1]}"]
    types = [each for tensor in (first, second) for each in _member_types(tensor)]
    tolerance = max((_TOLERANCES[each.itemsize] for each in types if each.kind == "f"), default=0.0)
    ours, theirs = first.to_dict(), second.to_dict()
    lines = []
    for point in dict.fromkeys([*ours, *theirs]):
        left, right = ours.get(point, first.empty), theirs.get(point, second.empty)
        # A sum may cancel to the empty value in one order, and nearly so in another.
        is_comparable = (point in ours) == (point in theirs) or left != right
        if not (is_comparable and _agree(left, right, 0.0 if is_exact else tolerance)):
            where = f"{name}[{', '.join(map(str, point))}]" if point else name
            left, right = ours.get(point, "absent"), theirs.get(point, "absent")
            lines.append(f"{where} is {left} in {names[0]}, but {right} in {names[1]}")
    return lines


def _member_types(tensor: Tensor) -> list[Any]:
    return [tensor.dtype[name] for name in tensor.dtype.names] if tensor.dtype.names else [tensor.dtype]


def _agree(left: Any, right: Any, tolerance: float) -> bool:
    if isinstance(left, tuple) or isinstance(right, tuple):
        is_alike = isinstance(left, tuple) and isinstance(right, tuple) and len(left) == len(right)
        return is_alike and all(_agree(a, b, tolerance) for a, b in zip(left, right, strict=True))
    if left == right or (left != left and right != right):
        return True
    return tolerance > 0 and math.isclose(left, right, rel_tol=tolerance, abs_tol=tolerance / 100)
