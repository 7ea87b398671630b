"""The loop emitter for one thread of a grid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from edge_passes.drivers import Walk
from edge_passes.emit import values
from edge_passes.emit.arithmetic import is_present
from edge_passes.emit.builder import Array, Val, choose, const, create, iterate, pick, when
from edge_passes.emit.evaluator import Evaluator
from edge_passes.emit.iteration import Iteration
from edge_passes.emit.nest import NestEmitter
from edge_passes.formats.base import Chunk
from edge_passes.gpu import warp
from edge_passes.gpu.kernels import Thread
from edge_passes.gpu.writers import DeviceWriter


@dataclass(frozen=True)
class Fibers:
    """The work of a launch: `count` fibers, each for `lanes` threads. Without a list they are 0, 1, 2, ..."""

    count: Val
    lanes: Val
    listed: Array | None = None


@dataclass
class _StridedIteration(Iteration):
    """Neighbouring lanes take neighbouring positions, so that their loads coalesce."""

    lane: Val | int = 0
    lanes: Val | int = 1

    def _count(self, first: Val, last: Val, visit: Callable[[Val], None]) -> None:
        def advance(position: Val) -> list[Val]:
            visit(position)
            return [position + self.lanes]

        iterate([first + self.lane], lambda position: self._while(position < last), advance)


class GridEmitter(NestEmitter):
    def __init__(
        self, evaluator: Evaluator, writer: DeviceWriter, thread: Thread, fibers: Fibers, exits_early: bool
    ) -> None:
        super().__init__(writer.nest, evaluator, writer, {}, exits_early)
        self._mapping, self._thread, self._fibers = writer.mapping, thread, fibers

    def emit(self, chunk: Chunk) -> None:
        with when(not self._mapping.is_serial or self._thread.number.eq(0)):
            super().emit(chunk)

    def _run(self, depth: int, iteration: Iteration) -> None:
        if depth == 0 and not self._mapping.is_serial:
            self._thread.each(self._fibers.count, lambda n: self._run_fiber(iteration, n), self._fibers.lanes)
        elif depth == self._mapping.shared_depth:
            self._share(iteration).emit()
        else:
            iteration.emit()

    def _run_fiber(self, iteration: Iteration, number: Val) -> None:
        with self._evaluator.scope():
            if self._mapping.is_one_fiber:
                iteration.emit()
                return
            # A driver only saves work: the guards test all that it stands for.
            coordinate = self._fibers.listed[number] if self._fibers.listed else number
            with when((coordinate >= iteration.begin) & (coordinate < iteration.end)):
                iteration.body(coordinate)

    def _share(self, iteration: Iteration) -> Iteration:
        lanes = self._fibers.lanes
        lane = self._thread.number & lanes - 1
        if iteration.driver is None or isinstance(iteration.driver, Walk):
            return _StridedIteration(**vars(iteration), lane=lane, lanes=lanes)
        # Cursors and words of bits cannot stride, so each lane takes a range of coordinates.
        first = iteration.begin.min(iteration.end)
        width = (iteration.end - first + lanes - 1) >> create("math.cttz", [lanes])
        begin = first + lane * width
        end = (begin + width).min(iteration.end)
        return replace(iteration, begin=begin, end=end, trims_begin=True, trims_end=True, spans_words=False)

    def _gathered(self, state: Val) -> Val:
        """Folds the states of the lanes that have shared the loops, and leaves the result with the first."""
        depth, shared, type = self._nest.output_depth, self._mapping.shared_depth, self._kernel.type
        if depth >= 0 and (shared is None or shared <= depth):
            return state

        def fold(own: Val, other: Val) -> Val:
            present = is_present(other, type.empty, type.element)
            return choose(present, lambda: self._evaluator.fold(self._kernel, own, other), lambda: own)

        lanes = self._fibers.lanes if depth >= 0 else const(warp.WARP_SIZE)
        is_first = (self._thread.number & lanes - 1).eq(0)
        return pick(is_first, warp.reduce(state, lanes, fold), values.literal(type.empty, type.element))
