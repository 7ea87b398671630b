"""A vector of keys that finds its least ones. Updates write it, and only `edge.least` reads it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from edge_dialect import TensorType
from edge_passes.emit.builder import Val, integer
from edge_passes.emit.module import Frame
from edge_passes.formats.base import Chunk, Writer
from edge_passes.formats.dense import Dense
from edge_runtime import abi

if TYPE_CHECKING:
    from edge_passes.emit.evaluator import Evaluator
    from edge_passes.loops import Nest


NEAR_FAR = "near-far"


class Heap(Dense):
    """A tree of minima finds the first least key. With the trait `near-far`, two piles find all up to a bound."""

    name = "heap"

    def __init__(self, type: TensorType, traits: Sequence[str] = ()) -> None:
        super().__init__(type, traits)
        self.is_piled = NEAR_FAR in traits
        self.layout = abi.Layout.PILES if self.is_piled else abi.Layout.HEAP

    def writer(self, nest: Nest) -> Writer:
        return _HeapWriter(self, nest)

    def mark_least(self, frame: Frame, handle: Val, bound: Val | None, marks: Val) -> None:
        function = "edge_mark_piled" if self.is_piled else "edge_mark"
        if bound is None:
            frame.runtime(f"{function}_least", handle, marks)
        else:
            frame.module.call(f"{function}_up_to", handle, bound, marks)


class _HeapWriter(Writer):
    @property
    def is_thread_safe(self) -> bool:
        return False

    def create(self, frame: Frame, shape: Sequence[Val], base: Val | None, workers: Val) -> list[Val]:
        assert base is not None
        return [base]

    def open(self, evaluator: Evaluator, handles: Sequence[Val], chunk: Chunk) -> None:
        self._module, self._heap = evaluator.frame.module, handles[0]
        self._is_piled = NEAR_FAR in self.format.traits
        # A key for each coordinate, or its slot in a pile.
        self._entries = evaluator.frame.tensor(self._heap).array("values", integer(32 if self._is_piled else 64))

    def prefetch(self, coordinate: Val) -> None:
        self._entries.prefetch(coordinate)

    def write(self, coordinates: Sequence[Val], value: Val) -> None:
        self._module.call("edge_set_piled_key" if self._is_piled else "edge_set_key", self._heap, coordinates[0], value)
