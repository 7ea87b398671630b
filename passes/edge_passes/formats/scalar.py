"""A tensor of no ranks is its one value, in a register."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mlir import ir

from edge_dialect import ScalarType
from edge_passes.emit import values
from edge_passes.emit.arithmetic import is_present
from edge_passes.emit.builder import Val, Variable
from edge_passes.emit.module import Frame
from edge_passes.formats.base import Chunk, Format, Level, Place, View, Writer
from edge_runtime import abi

if TYPE_CHECKING:
    from edge_passes.emit.evaluator import Evaluator
    from edge_passes.loops import Nest


class Scalar(Format):
    name = "scalar"
    # For when it crosses to the host or into a history.
    layout = abi.Layout.DENSE

    @property
    def lowered_type(self) -> ir.Type:
        return values.register_type(self.type.element)

    @property
    def stored(self) -> ScalarType:
        return self.type.element

    def level(self, level: int) -> Level:
        return Level.DENSE

    def view(self, frame: Frame, argument: Val, order: tuple[int, ...]) -> View:
        return _ScalarView(argument)

    def writer(self, nest: Nest) -> Writer:
        return _ScalarWriter(self, nest)

    def occupancy(self, frame: Frame, handle: Val) -> Val:
        return is_present(handle, self.type.empty, self.type.element).resized(signed=False)

    def create(self, frame: Frame, site: Val, shape: Sequence[Val]) -> Val:
        return values.literal(self.type.empty, self.type.element)

    def box(self, frame: Frame, site: Val, value: Val) -> Val:
        """A handle on a tensor that holds the value."""
        handle = super().create(frame, site, [])
        frame.tensor(handle).array("values", values.memory_type(self.stored))[0] = values.to_memory(value, self.stored)
        return handle

    def unbox(self, frame: Frame, handle: Val) -> Val:
        return values.from_memory(frame.tensor(handle).array("values", values.memory_type(self.stored))[0], self.stored)


class _ScalarView(View):
    def __init__(self, value: Val) -> None:
        self._value = value

    def probe(self, level: int, parent: Place, coordinate: Val, in_range: bool) -> Place:
        return parent

    def value(self, place: Place) -> Val:
        return self._value


class _ScalarWriter(Writer):
    """Each call returns its chunk's value, and the launch folds those in order."""

    @property
    def is_thread_safe(self) -> bool:
        return not self.kernel.ordered

    def create(self, frame: Frame, shape: Sequence[Val], base: Val | None, workers: Val) -> list[Val]:
        return []

    def open(self, evaluator: Evaluator, handles: Sequence[Val], chunk: Chunk) -> None:
        self._result = Variable(values.literal(self.kernel.type.empty, self.kernel.type.element))

    def write(self, coordinates: Sequence[Val], value: Val) -> None:
        self._result.set(value)

    def close(self) -> list[Val]:
        return [self._result.get()]
