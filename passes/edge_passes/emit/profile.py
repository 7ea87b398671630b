"""The calls that time each kernel of a program that is compiled for profiling."""

from __future__ import annotations

from collections.abc import Callable

from mlir import ir

from edge_dialect import TensorType
from edge_passes.emit.builder import Val, const
from edge_passes.emit.module import Frame
from edge_passes.formats import format_of
from edge_passes.loops import Nest
from edge_passes.origins import absorbed_by, loop_nests
from edge_passes.plans import direction_of
from edge_passes.rewriting import enclosing_cascade


class Profiler:
    def __init__(self, frame: Frame, function: ir.OpView) -> None:
        self._frame = frame
        self._kernels = {op.operation: (k, name) for k, (name, op) in enumerate(loop_nests(function).items())}
        # For each cascade, how many generations its present run has finished.
        self.finished: dict[ir.Operation, Val] = {}
        frame.runtime("edge_profile_start", len(self._kernels))

    def measure(self, op: ir.OpView, launch: Callable[[ir.OpView], list[Val]]) -> list[Val]:
        if op.operation not in self._kernels:
            return launch(op)
        frame, cascade = self._frame, enclosing_cascade(op)
        number, name = self._kernels[op.operation]
        frame.runtime("edge_profile_enter")
        results = launch(op)
        frame.runtime("edge_profile_leave")
        frame.runtime(
            "edge_profile_record",
            number,
            frame.module.string(" + ".join(dict.fromkeys([name, *(site.label for site in absorbed_by(op))]))),
            frame.module.string(cascade.label.value if cascade else ""),
            self.finished[cascade.operation] if cascade else const(0),
            format_of(TensorType.from_mlir(op.results[0].type)).occupancy(frame, results[0]),
        )
        return results


def note_choice(frame: Frame, nest: Nest, workers: Val) -> None:
    direction = direction_of(nest.kernel, nest.order)
    frame.runtime("edge_profile_choice", int(direction == "push"), int(direction == "pull"), workers)
