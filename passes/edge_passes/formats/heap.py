"""A vector of keys under a tree of minima. Updates write it, and only `edge.least` reads it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from edge_passes.emit.builder import Val
from edge_passes.emit.module import Frame
from edge_passes.formats.base import Chunk, Writer
from edge_passes.formats.dense import Dense
from edge_runtime import abi

if TYPE_CHECKING:
    from edge_passes.emit.evaluator import Evaluator
    from edge_passes.loops import Nest


class Heap(Dense):
    name = "heap"
    layout = abi.Layout.HEAP

    def writer(self, nest: Nest) -> Writer:
        return _HeapWriter(self, nest)

    def mark_least(self, frame: Frame, handle: Val, bound: Val | None, marks: Val) -> None:
        if bound is None:
            frame.module.call("edge_mark_least", handle, marks)
        else:
            frame.module.call("edge_mark_up_to", handle, bound, marks)


class _HeapWriter(Writer):
    @property
    def is_thread_safe(self) -> bool:
        return False

    def create(self, frame: Frame, shape: Sequence[Val], base: Val | None, workers: Val) -> list[Val]:
        assert base is not None
        return [base]

    def open(self, evaluator: Evaluator, handles: Sequence[Val], chunk: Chunk) -> None:
        self._module, self._heap = evaluator.frame.module, handles[0]

    def write(self, coordinates: Sequence[Val], value: Val) -> None:
        self._module.call("edge_set_key", self._heap, coordinates[0], value)
