"""Every point in row-major order, with the empty value where one is absent."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from edge_dialect import ScalarType
from edge_passes.emit import values
from edge_passes.emit.builder import Val, both, const, integer
from edge_passes.emit.module import Frame
from edge_passes.formats.base import Chunk, Format, Level, Place, View, Writer
from edge_runtime import abi

if TYPE_CHECKING:
    from edge_passes.emit.evaluator import Evaluator
    from edge_passes.loops import Nest


class Dense(Format):
    name = "dense"
    layout = abi.Layout.DENSE

    @property
    def stored(self) -> ScalarType:
        return self.type.element

    def level(self, level: int) -> Level:
        return Level.DENSE

    def view(self, frame: Frame, argument: Val, order: tuple[int, ...]) -> _DenseView:
        return _DenseView(frame, argument, order, self.stored)

    def writer(self, nest: Nest) -> Writer:
        return _DenseWriter(self, nest)

    def occupancy(self, frame: Frame, handle: Val) -> Val:
        return frame.module.call_for(integer(), "edge_occupancy", handle)


class _DenseView(View):
    """Strides reach the ranks in any order, so a dense tensor is never transposed."""

    def __init__(self, frame: Frame, handle: Val, order: tuple[int, ...], element: ScalarType) -> None:
        tensor = frame.tensor(handle)
        self._order, self._element = order, element
        self._values = tensor.array("values", values.memory_type(element))
        self._shape = [tensor.get("shape", rank) for rank in range(len(order))]
        self._strides = [const(1)]
        for size in reversed(self._shape[1:]):
            self._strides.insert(0, self._strides[0] * size)

    def probe(self, level: int, parent: Place, coordinate: Val, in_range: bool) -> Place:
        rank = self._order[level]
        inside = in_range or coordinate.test("ult", self._shape[rank])
        return Place(parent.position + coordinate * self._strides[rank], both(parent.live, inside))

    def value(self, place: Place) -> Val:
        return values.from_memory(self._values[place.position], self._element)

    def prefetch(self, coordinate: Val) -> None:
        if self._order[0] == 0:
            # The first few cache lines of a row. The hardware follows on from there.
            line = 64 // values.byte_size(self._element)
            for offset in range(0, 4 * line if len(self._order) > 1 else 1, max(line, 1)):
                self._values.prefetch(coordinate * self._strides[0] + self._shape[-1].min(offset))

    def store(self, place: Place, value: Val) -> None:
        self._values[place.position] = values.to_memory(value, self._element)


class _DenseWriter(Writer):
    @property
    def is_thread_safe(self) -> bool:
        return self.nest.loops[0].variable in self.kernel.coordinates

    def create(self, frame: Frame, shape: Sequence[Val], base: Val | None, workers: Val) -> list[Val]:
        return [self.format.create(frame, frame.site(self.kernel.site), shape)]

    def open(self, evaluator: Evaluator, handles: Sequence[Val], chunk: Chunk) -> None:
        self._evaluator = evaluator
        ranks = tuple(range(self.kernel.type.rank))
        self._view = _DenseView(evaluator.frame, handles[0], ranks, self.kernel.type.element)

    def write(self, coordinates: Sequence[Val], value: Val) -> None:
        place = Place(const(0))
        for level, coordinate in enumerate(coordinates):
            place = self._view.probe(level, place, coordinate, in_range=True)
        if not self.nest.is_unique:
            value = self._evaluator.fold(self.kernel, self._view.value(place), value)
        self._view.store(place, value)
