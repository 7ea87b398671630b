"""A populate with a user's coordinate operator: an ordinary loop nest, whose writer runs the operator."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from mlir import ir

from edge_dialect import BOOL, TensorType, ops
from edge_passes import expr
from edge_passes.emit import values
from edge_passes.emit.builder import Val, branch, const, effect, integer, word_at
from edge_passes.emit.evaluator import Evaluator
from edge_passes.emit.launch import Launcher, Switches
from edge_passes.emit.module import Frame
from edge_passes.emit.translation import Translator
from edge_passes.formats import format_of
from edge_passes.formats.base import Chunk
from edge_passes.formats.collector import Collector
from edge_passes.kernel import Kernel
from edge_passes.loops import Nest
from edge_passes.plans import Plan
from edge_passes.rewriting import is_available, walk


def as_kernel(op: ops.PopulateOp, shape: Sequence[ir.Value]) -> Kernel:
    """The loops over the input's points, one fiber after another."""
    names, mutable = tuple(name.value for name in op.variables), tuple(op.mutable_ranks)
    coordinates = tuple(map(expr.variable, range(len(names))))
    value, type = expr.read(op.input, coordinates), TensorType.from_mlir(op.result.type)
    sizes = tuple(shape)
    kernel = Kernel(op.label.value, op.location, names, sizes, type, sizes, expr.presence(value), value, coordinates)
    order = (*(rank for rank in range(len(names)) if rank not in mutable), *mutable)
    return replace(
        kernel,
        mutable_ranks=mutable,
        plan=Plan((order,), parallel="serial" not in op.attributes).attributes(kernel),
    )


def launch_populate(
    frame: Frame,
    lowered: Mapping[ir.Value, Val],
    switches: Switches,
    op: ops.PopulateOp,
    shape: Sequence[ir.Value],
) -> list[Val]:
    used = (operand for inner in walk(op, into_einsums=True) for operand in inner.operands)
    captured = [value for value in used if is_available(value, op)]
    kernel = as_kernel(op, shape)
    return Launcher(frame, lowered, switches, kernel, lambda nest: _OperatorWriter(nest, op), captured).launch(None)


class _OperatorWriter(Collector):
    """The fiber being populated is the end of the thread's buffer."""

    def __init__(self, nest: Nest, op: ops.PopulateOp) -> None:
        super().__init__(format_of(nest.kernel.type), nest)
        self.by_rows, self._op = False, op

    def open(self, evaluator: Evaluator, handles: Sequence[Val], chunk: Chunk) -> None:
        super().open(evaluator, handles, chunk)
        self.frame, self._captured = evaluator.frame, evaluator.outer

    @contextmanager
    def around(self, depth: int) -> Iterator[None]:
        if depth == self.nest.fiber_depth:
            self.fiber_begin = self.buffer.get("count")
        yield

    def write(self, coordinates: Sequence[Val], value: Val) -> None:
        for rank, coordinate in enumerate(coordinates):
            self.buffer.set("point", coordinate, rank)
        _OperatorTranslator(self, dict(self._captured)).block(self._op.body.blocks[0], [*coordinates, value])
        self.frame.module.call("edge_apply_edits", self.buffer.address, self.fiber_begin)


class _OperatorTranslator(Translator):
    def __init__(self, writer: _OperatorWriter, lowered: dict[ir.Value, Val]) -> None:
        super().__init__(writer.frame, lowered, writer.kernel.label)
        self._writer, self._buffer, self._type = writer, writer.buffer, writer.kernel.type

    def op(self, op: ir.OpView) -> list[Val]:
        if isinstance(op, ops.FiberSizeOp):
            return [self._size()]
        if isinstance(op, ops.FiberEntryOp):
            return self._entry(self.operand(op.index))
        if not isinstance(op, ops.FiberWriteOp | ops.FiberDeleteOp):
            return super().op(op)
        for rank, coordinate in zip(self._writer.kernel.mutable_ranks, op.coordinates, strict=True):
            self._buffer.set("point", self.operand(coordinate), rank)
        if isinstance(op, ops.FiberWriteOp):
            address = word_at(self._buffer.address, const(self._buffer.word("value")))
            effect("llvm.store", [values.to_memory(self.operand(op.value), self._type.element), address])
        self.frame.module.call("edge_queue_edit", self._buffer.address, isinstance(op, ops.FiberWriteOp))
        return []

    def _size(self) -> Val:
        return (self._buffer.get("count") - self._writer.fiber_begin).max(0)

    def _entry(self, index: Val) -> list[Val]:
        element, ranks = self._type.element, self._writer.kernel.mutable_ranks
        position, width = self._writer.fiber_begin + index, 8 * self._writer.format.coordinate_bytes

        def load() -> list[Val]:
            coordinates = [
                self._buffer.array("columns", integer(width), 1 + rank)[position].resized() for rank in ranks
            ]
            if element == BOOL:
                return [values.literal(not self._type.empty, BOOL), *coordinates]
            return [self._buffer.array("columns", values.memory_type(element))[position], *coordinates]

        def fail() -> list[Val]:
            self.frame.fault(self.frame.site(self._writer.kernel.site), "an index is outside the fiber")
            return [values.literal(self._type.empty, element), *(const(0) for _ in ranks)]

        return branch(index.test("ult", self._size()), load, fail)
