"""Writes a sparse matrix: a launch counts each row's points, a scan places the rows, and a launch fills them.

Rows that were filled in any order are then sorted. Points that collide are folded, and a top-k drops the
rest, after which a second scan and a copy close the gaps.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack

from edge_passes.emit import values
from edge_passes.emit.arithmetic import is_present
from edge_passes.emit.builder import Array, Val, Variable, const, count, integer, iterate, on_stack, when
from edge_passes.emit.evaluator import Evaluator
from edge_passes.emit.module import Frame
from edge_passes.formats import Format
from edge_passes.formats.collector import Collector
from edge_passes.gpu.device import Device
from edge_passes.gpu.placement import keeps_best_few
from edge_passes.gpu.sorting import Entries
from edge_passes.gpu.writers import DeviceWriter


class _Matrix:
    """A matrix whose `starts` hold the lengths of its rows until it is placed."""

    def __init__(self, device: Device, format: Format, handle: Val) -> None:
        self._device, self._format, self.handle = device, format, handle
        self._tensor = device.frame.tensor(handle)
        self.shape = [self._tensor.get("shape", rank) for rank in range(2)]
        self.starts = self._tensor.array("positions", integer(), 1)

    def place(self) -> Val:
        """Makes room for the points, and gives their number."""
        total, stored = self._device.scan(self.starts, self.shape[0] + 1), self._format.stored
        self._device.frame.runtime("edge_device_reserve", self.handle, total)
        self.columns = self._tensor.array("coordinates", integer(32), 1)
        self.values = [self._tensor.array("values", values.memory_type(stored))] if stored else []
        return total


class RowsWriter(DeviceWriter):
    def create(self, frame: Frame, shape: Sequence[Val], base: Val | None, workers: Val) -> list[Val]:
        if Collector(self.format, self.nest).fills_its_shape():
            type = frame.module.descriptor(self.format.descriptor)
            frame.runtime("edge_expect_full", self.device.site, type, on_stack(shape))
        return super().create(frame, shape, base, workers)

    def produce(self, handles: Sequence[Val], run: Callable[[str], None]) -> list[Val]:
        device, ranked = self.device, keeps_best_few(self.kernel)
        self._matrix = matrix = _Matrix(device, self.format, handles[0])
        self._filled: Array | None = None
        run("count")
        total = matrix.place()
        with ExitStack() as stack:
            self._filled = stack.enter_context(device.scratch(matrix.shape[0], zeroed=True))
            self._keys = [stack.enter_context(device.scratch(total)) for _ in self.kernel.keys if ranked]
            run("fill")
            if ranked or not self.mapping.writes_once:
                return [self._thinned(self._keep_best if ranked else self._fold_collisions)]
        if not self.mapping.emits_in_order:
            device.for_each("sort_rows", matrix.shape[0], lambda row: self._sort(*self._bounds(row)))
        return [matrix.handle]

    def write(self, coordinates: Sequence[Val], value: Val) -> None:
        (row, column), matrix = coordinates, self._matrix
        if self._filled is None:
            self._increment(matrix.starts, row)
            return
        position = matrix.starts[row] + self._increment(self._filled, row)
        matrix.columns[position] = column.resized(32)
        for array in matrix.values:
            array[position] = value
        for array, key in zip(self._keys, self.kernel.keys, strict=False):
            array[position] = self.evaluator.value(key)

    def _increment(self, counts: Array, row: Val) -> Val:
        if not self.mapping.emits_in_order:
            return counts.atomically("addi", row, const(1))
        before = counts[row]
        counts[row] = before + 1
        return before

    def _bounds(self, row: Val) -> tuple[Val, Val]:
        return self._matrix.starts[row], self._matrix.starts[row + 1]

    def _sort(self, begin: Val, end: Val) -> None:
        Entries([self._matrix.columns], self._matrix.values).sort(begin, end)

    def _thinned(self, thin: Callable[[Frame, Val, Val], Val]) -> Val:
        """A matrix of the points that `thin` moves to the front of each row. It gives where they end."""
        device, matrix = self.device, self._matrix
        result = _Matrix(device, self.format, device.create(self.format, matrix.shape))
        with device.launch(f"{self.kernel.label}_thin_rows", matrix.shape[0]) as thread:

            def thin_row(row: Val) -> None:
                begin, end = self._bounds(row)
                result.starts[row] = thin(thread.frame, begin, end) - begin

            thread.each(matrix.shape[0], thin_row)
        result.place()

        def copy_row(row: Val) -> None:
            shift = matrix.starts[row] - result.starts[row]

            def copy(position: Val) -> None:
                for old, new in zip((matrix.columns, *matrix.values), (result.columns, *result.values), strict=True):
                    new[position] = old[position + shift]

            count(result.starts[row], result.starts[row + 1], copy)

        device.for_each("copy_rows", matrix.shape[0], copy_row)
        device.release(matrix.handle)
        return result.handle

    def _keep_best(self, frame: Frame, begin: Val, end: Val) -> Val:
        Entries([*self._keys, self._matrix.columns], self._matrix.values).sort(begin, end)
        end = begin + (end - begin).min(max(self.kernel.count or 0, 0))
        self._sort(begin, end)
        return end

    def _fold_collisions(self, frame: Frame, begin: Val, end: Val) -> Val:
        self._sort(begin, end)
        columns, stored, type = self._matrix.columns, self._matrix.values, self.kernel.type
        kept, evaluator = Variable(begin), Evaluator(frame, {})

        def fold_run(first: Val) -> list[Val]:
            column, last = columns[first], end - 1

            def absorb(at: Val, *state: Val) -> list[Val]:
                return [at + 1, *(evaluator.fold(self.kernel, old, stored[0][at]) for old in state)]

            after, *state = iterate(
                [first + 1, *(array[first] for array in stored)],
                lambda at, *_: (at < end) & columns[at.min(last)].eq(column),
                absorb,
            )
            with when(not state or is_present(state[0], type.empty, type.element)):
                for array, entry in zip((columns, *stored), (column, *state), strict=True):
                    array[kept.get()] = entry
                kept.set(kept.get() + 1)
            return [after]

        iterate([begin], lambda first: first < end, fold_run)
        return kept.get()
