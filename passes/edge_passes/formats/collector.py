"""Writes a compressed result: each thread appends points to its own buffer, and the runtime joins them.

Points that collide in the last rank alone are first folded in a vector, one fiber at a time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from edge_passes import expr
from edge_passes.emit import values
from edge_passes.emit.builder import Flag, Val, as_val, const, create, effect, integer, on_stack, pointer, when
from edge_passes.emit.module import Frame, Struct
from edge_passes.formats.base import Chunk, Format, Writer
from edge_passes.formats.bitmap import Bitmap
from edge_passes.formats.bits import BitWriter
from edge_passes.formats.scatter import Scatter
from edge_runtime import abi

if TYPE_CHECKING:
    from edge_passes.emit.evaluator import Evaluator
    from edge_passes.loops import Nest


class Collector(Writer):
    def __init__(self, format: Format, nest: Nest) -> None:
        super().__init__(format, nest)
        self.by_rows = format.has_small_shape and nest.emits_rows
        self._workspace_depth = nest.workspace_depth if format.has_small_shape else None
        self._workspace_format = Bitmap(replace(format.type, rank=1))
        # With one point to keep, the loop emitter finds it in registers.
        self._keys = self.kernel.keys if self.kernel.count != 1 else ()
        self.takes_flags = self._workspace_depth is None and not self.kernel.mutable_ranks

    @property
    def is_thread_safe(self) -> bool:
        return True

    def create(self, frame: Frame, shape: Sequence[Val], base: Val | None, workers: Val) -> list[Val]:
        site, type = frame.site(self.kernel.site), frame.module.descriptor(self.format.descriptor)
        if self.fills_its_shape():
            frame.runtime("edge_expect_full", site, type, on_stack(shape))
        handles = [
            frame.handle_from(
                "edge_create_builder", site, type, on_stack(shape), self.by_rows, len(self._keys), workers
            )
        ]
        if self._workspace_depth is not None:
            vector = frame.module.descriptor(self._workspace_format.descriptor)
            handles.append(frame.handle_from("edge_create_workspaces", site, vector, shape[-1], workers))
        return handles

    def fills_its_shape(self) -> bool:
        """Whether every point is present unless an operand's own point removes it."""
        absent = {access: expr.empty_of(access.source) for access in self.nest.analysis.reads}
        whole = all(len(access.variables) == len(self.nest.order) for access in absent)
        return self.kernel.is_pointwise and whole and expr.substitute(self.kernel.condition, absent) is expr.TRUE

    def finish(self, frame: Frame, handles: Sequence[Val]) -> list[Val]:
        if self._workspace_depth is not None:
            frame.runtime("edge_release_workspaces", handles[1])
        collides = not self.nest.is_unique and self._workspace_depth is None and self.kernel.combine is not None
        fold = self._define_fold(frame) if collides else create("llvm.mlir.zero", type=pointer())
        return [frame.handle_from("edge_finish_builder", handles[0], fold)]

    def _define_fold(self, frame: Frame) -> Val:
        """The function with which the runtime folds colliding points once it has sorted them."""
        from edge_passes.emit.evaluator import Evaluator

        def body(context: Val, state: Val, incoming: Val) -> None:
            type = values.register_type(self.kernel.type.element)
            left, right = (create("llvm.load", [address], type) for address in (state, incoming))
            effect(
                "llvm.store",
                [Evaluator(Frame(frame.module, context), {}).fold(self.kernel, left, right), state],
            )

        name = frame.module.fresh_name(f"{self.kernel.label}_fold")
        frame.module.define(name, [pointer()] * 3, body)
        return frame.module.address_of(name, [pointer()] * 3)

    def open(self, evaluator: Evaluator, handles: Sequence[Val], chunk: Chunk) -> None:
        self._evaluator, self._module = evaluator, evaluator.frame.module
        address = self._module.call_for(pointer(), "edge_open_buffer", handles[0], chunk.worker, chunk.begin)
        self.buffer = Struct(self._module, abi.Buffer, address)
        if self._workspace_depth is not None:
            self._workspace = self._module.call_for(pointer(), "edge_workspace", handles[1], chunk.worker)
            view = self._workspace_format.view(evaluator.frame, self._workspace, (0,))
            bits = BitWriter(evaluator.frame.tensor(self._workspace), shared=False, contended=False)
            self._scatter = Scatter(evaluator, self.kernel, view.values, bits, contended=False)

    @contextmanager
    def around(self, depth: int) -> Iterator[None]:
        ends_row = self.by_rows and depth == 0
        ends_fiber = bool(self._keys) and depth == self.nest.fiber_depth
        begin = self.buffer.get("count") if ends_row or ends_fiber else const(0)
        yield
        if depth == self._workspace_depth:
            for rank, coordinate in enumerate(self.kernel.coordinates[:-1]):
                self.buffer.set("point", self._evaluator.coordinate(coordinate), rank)
            self._module.call("edge_flush", self.buffer.address, self._workspace)
        if ends_fiber:
            assert self.kernel.count is not None
            self._module.call("edge_keep_least", self.buffer.address, begin, self.kernel.count)
        if ends_row:
            row = self._evaluator.coordinate(self.kernel.coordinates[0])
            self.buffer.array("row_lengths", integer())[row + 1] = self.buffer.get("count") - begin

    def write(self, coordinates: Sequence[Val], value: Val) -> None:
        if self._workspace_depth is not None:
            self._scatter.write(coordinates[-1], value)
        else:
            self.write_if(True, coordinates, value)

    def write_if(self, wanted: Flag, coordinates: Sequence[Val], value: Val) -> None:
        columns = {0: value} if self.format.stored else {}
        for rank in range(self.by_rows, len(coordinates)):
            columns[1 + rank] = coordinates[rank].resized(8 * self.format.coordinate_bytes)
        for position, key in enumerate(self._keys, 1 + len(coordinates)):
            columns[position] = self._evaluator.value(key)
        with when(self.buffer.get("count").eq(self.buffer.get("capacity"))):
            self._module.call("edge_grow", self.buffer.address)
        count = self.buffer.get("count")
        for column, entry in columns.items():
            self.buffer.array("columns", entry.type, column)[count] = entry
        self.buffer.set("count", count + as_val(wanted).resized(signed=False))
