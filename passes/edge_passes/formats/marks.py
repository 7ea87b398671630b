"""A fiber spread over a thread's own bits, so that an inner loop probes it in constant time."""

from edge_dialect import BOOL, ScalarType, TensorType
from edge_passes.emit.builder import Val, const, count, integer, pointer
from edge_passes.emit.module import Frame
from edge_passes.formats.base import Place
from edge_passes.formats.bitmap import Bitmap
from edge_passes.formats.bits import bit_of, has_bit
from edge_passes.formats.compressed import Fiber
from edge_runtime import abi


class _MarksFormat(Bitmap):
    layout = abi.Layout.MARKS


class Marks:
    """With `positions`, each marked coordinate also remembers how far into the fiber it is."""

    @staticmethod
    def create_for_threads(frame: Frame, site: Val, size: Val, workers: Val, positions: bool) -> Val:
        type = TensorType(1, ScalarType("int", 32), 0) if positions else TensorType(1, BOOL, False)
        descriptor = frame.module.descriptor(_MarksFormat(type).descriptor)
        return frame.handle_from("edge_create_workspaces", site, descriptor, size, workers)

    def __init__(self, frame: Frame, group: Val, worker: Val, positions: bool) -> None:
        vector = frame.tensor(frame.module.call_for(pointer(), "edge_workspace", group, worker))
        self._words = vector.array("bits", integer())
        self._offsets = vector.array("values", integer(32)) if positions else None

    def mark(self, fiber: Fiber) -> None:
        self._fiber = fiber

        def mark_one(position: Val) -> None:
            coordinate = fiber.at(position)
            self._words[coordinate >> 6] |= bit_of(coordinate)
            if self._offsets:
                self._offsets[coordinate] = (position - fiber.begin).resized(32)

        count(fiber.begin, fiber.end, mark_one)

    def clear(self) -> None:
        fiber = self._fiber
        count(
            fiber.begin,
            fiber.end,
            lambda position: self._words.__setitem__(fiber.at(position) >> 6, const(0)),
        )

    def probe(self, coordinate: Val) -> Place:
        position = self._fiber.begin + self._offsets[coordinate].resized() if self._offsets else self._fiber.begin
        return Place(position, has_bit(self._words, coordinate))
