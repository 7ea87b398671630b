"""How the threads of a launch write a vector, a dense tensor or a scalar."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial

from edge_passes import folds
from edge_passes.emit import values
from edge_passes.emit.arithmetic import differs, is_present
from edge_passes.emit.builder import Array, Val, const, when
from edge_passes.emit.evaluator import Evaluator
from edge_passes.emit.module import Frame
from edge_passes.formats import format_of
from edge_passes.formats.base import Chunk, Place, Writer
from edge_passes.formats.bitmap import Bitmap
from edge_passes.formats.bits import levels_of
from edge_passes.formats.dense import Dense
from edge_passes.gpu import atomics, vectors
from edge_passes.gpu.device import Device
from edge_passes.gpu.mapping import Mapping


class DeviceWriter(Writer):
    """Its arrays are values of the host, which a kernel takes as arguments."""

    def __init__(self, device: Device, mapping: Mapping) -> None:
        super().__init__(format_of(mapping.nest.kernel.type), mapping.nest)
        self.device, self.mapping = device, mapping

    @property
    def is_thread_safe(self) -> bool:
        return True

    def create(self, frame: Frame, shape: Sequence[Val], base: Val | None, workers: Val) -> list[Val]:
        return [self.device.create(self.format, shape) if base is None else base]

    def open(self, evaluator: Evaluator, handles: Sequence[Val], chunk: Chunk) -> None:
        self.evaluator = evaluator

    @abstractmethod
    def produce(self, handles: Sequence[Val], run: Callable[[str], None]) -> list[Val]:
        """The kernel's results. `run` launches its loops, under a name that ends as it says."""

    def _run(self, run: Callable[[str], None]) -> None:
        needs_locks = self.mapping.is_contended and self.kernel.type.element.members
        with self.device.scratch(const(atomics.LOCKS), zeroed=True) if needs_locks else nullcontext() as locks:
            self._locks = locks
            run("")

    def _fold(self, array: Array, position: Val, value: Val) -> Val:
        fold = partial(atomics.fold_into, self.evaluator, self.kernel, array, position, value)
        if self._locks:
            return atomics.locked(self._locks, position, lambda: fold(contended=False))
        return fold(self.mapping.is_contended)


class VectorWriter(DeviceWriter):
    def create(self, frame: Frame, shape: Sequence[Val], base: Val | None, workers: Val) -> list[Val]:
        changed = [self.device.create(Bitmap(self.kernel.changed), shape)] if self.kernel.changed else []
        return [*super().create(frame, shape, base, workers), *changed]

    def produce(self, handles: Sequence[Val], run: Callable[[str], None]) -> list[Val]:
        frame, kernel = self.device.frame, self.kernel
        self._view = Bitmap(kernel.type).view(frame, handles[0], (0,))
        self._changed = levels_of(frame.tensor(handles[1])) if kernel.changed else None
        frame.tensor(handles[0]).set("count", const(-1))
        self._run(run)
        folds_in_memory = kernel.base is not None or not self.mapping.writes_once
        if folds_in_memory and self._view.values and not folds.is_selective(kernel.combine):
            vectors.prune(self.device, handles[0], kernel.type)
        return list(handles)

    def write(self, coordinates: Sequence[Val], value: Val) -> None:
        changed = self._update(coordinates[0], value)
        if self._changed:
            with when(changed):
                atomics.set_bit(self._changed, coordinates[0])

    def _update(self, coordinate: Val, value: Val) -> Val:
        """Gives whether the point has changed."""
        kernel, levels, array = self.kernel, self._view.levels, self._view.values
        if kernel.base is not None and kernel.combine is None:
            return self._overwrite(coordinate, value)
        if array and kernel.combine is not None and (kernel.base is not None or not self.mapping.writes_once):
            changed = self._fold(array, coordinate, value)
            with when(changed):
                atomics.set_bit(levels, coordinate)
            return changed
        added = atomics.set_bit(levels, coordinate)
        if array:
            with when(added):
                array[coordinate] = value
        return added

    def _overwrite(self, coordinate: Val, value: Val) -> Val:
        type, levels = self.kernel.type, self._view.levels
        changed = differs(self._view.value(Place(coordinate)), value, type.element)
        present = is_present(value, type.empty, type.element)
        with when(present):
            atomics.set_bit(levels, coordinate)
        with when(~present):
            atomics.clear_bit(levels, coordinate)
        if self._view.values:
            self._view.values[coordinate] = value
        return changed


class DenseWriter(DeviceWriter):
    """A scalar is a dense tensor of one point until the host has read it."""

    def __init__(self, device: Device, mapping: Mapping) -> None:
        super().__init__(device, mapping)
        self.format = Dense(self.kernel.type)

    def produce(self, handles: Sequence[Val], run: Callable[[str], None]) -> list[Val]:
        (handle,), frame, type = handles, self.device.frame, self.kernel.type
        self._view = self.format.view(frame, handle, tuple(range(type.rank)))
        self._values = frame.tensor(handle).array("values", values.memory_type(type.element))
        self._run(run)
        if type.rank:
            return [handle]
        scalar = values.from_memory(self.device.read(self._values, const(0)), type.element)
        self.device.release(handle)
        return [scalar]

    def write(self, coordinates: Sequence[Val], value: Val) -> None:
        place = Place(const(0))
        for level, coordinate in enumerate(coordinates):
            place = self._view.probe(level, place, coordinate, in_range=True)
        if self.mapping.writes_once:
            self._values[place.position] = values.to_memory(value, self.kernel.type.element)
        else:
            self._fold(self._values, place.position, value)
