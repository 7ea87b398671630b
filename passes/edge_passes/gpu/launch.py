"""Turns a kernel into launches: uploads its operands, lists its fibers, and picks their lanes."""

from __future__ import annotations

from dataclasses import replace

from mlir import ir

from edge_dialect import TensorType
from edge_passes import expr
from edge_passes.emit.builder import Array, Val, Variable, branch, const, integer, pick, when
from edge_passes.emit.estimates import Estimator
from edge_passes.emit.evaluator import Evaluator
from edge_passes.emit.iteration import Iteration
from edge_passes.emit.module import Frame, Struct
from edge_passes.expr import Expr
from edge_passes.formats import format_of
from edge_passes.formats.base import Chunk, View
from edge_passes.gpu import derived, vectors
from edge_passes.gpu.device import Device, groups_of
from edge_passes.gpu.kernels import Thread
from edge_passes.gpu.mapping import Mapping
from edge_passes.gpu.nest import Fibers, GridEmitter
from edge_passes.gpu.placement import keeps_best_few
from edge_passes.gpu.rows import RowsWriter
from edge_passes.gpu.warp import WARP_SIZE
from edge_passes.gpu.writers import DenseWriter, DeviceWriter, VectorWriter
from edge_passes.kernel import Kernel
from edge_passes.loops import Analysis, Nest
from edge_passes.plans import Plan
from edge_passes.shapes import shape_of

# From this mean length on, a warp for each fiber keeps at least half of its lanes busy.
_WARP_LENGTH = WARP_SIZE / 2

_WRITERS: dict[str, type[DeviceWriter]] = {
    "scalar": DenseWriter,
    "dense": DenseWriter,
    "bitmap": VectorWriter,
    "rows": RowsWriter,
}


class Launcher:
    """Runs kernels on the device. `lowered` maps the program's values to their lowered ones."""

    def __init__(self, device: Device, lowered: dict[ir.Value, Val], elides_checks: bool) -> None:
        self.device, self.lowered, self._elides_checks = device, dict(lowered), elides_checks
        self._frame = device.frame

    def shape(self, tensor: ir.Value, known: bool = True) -> list[ir.Value]:
        """Sizes that a derived kernel can use: if `known` the program's own, which save range checks."""
        sizes = []
        for rank, size in enumerate(shape_of(tensor)):
            if size is None or not known:
                measured = self._frame.tensor(self.lowered[tensor]).get("shape", rank)
                self.lowered[size := measured.value] = measured
            sizes.append(size)
        return sizes

    def occupancy(self, tensor: ir.Value) -> Val:
        """Counted on the device when it is first asked for."""
        handle, format = self.lowered[tensor], format_of(TensorType.from_mlir(tensor.type))
        if format.name in ("bitmap", "dense"):
            fields = self._frame.tensor(handle)
            with when(fields.get("count") < 0):
                (counted,) = (
                    self.device.shared("edge_count_points", vectors.count_points, handle)
                    if format.name == "bitmap"
                    else self.launch(derived.occupancy(tensor, self.shape(tensor, known=False)))
                )
                fields.set("count", counted)
            return fields.get("count")
        return format.occupancy(self._frame, handle)

    def launch(self, kernel: Kernel, base: Val | None = None) -> list[Val]:
        """The kernel's results. An update changes `base`, which the caller must own."""
        if keeps_best_few(kernel) and kernel.mutable_ranks == (0,):
            return [self._populate_columns(kernel)]
        plan, analysis = Plan.of(kernel), Analysis(kernel)
        for source in dict.fromkeys(access.args[0] for access in analysis.reads if access.coordinates):
            self.device.upload(self.lowered[source.detail])
        nests = [Nest(analysis, order, marks=False) for order in plan.orders]
        estimator = _DeviceEstimator(self)
        if len(nests) == 1:
            return self._run(nests[0], base, estimator)
        push, pull = nests
        return branch(
            estimator.prefers_pull(estimator.work(push), pull, plan.exits_early and pull.exits_early),
            lambda: self._run(pull, base, estimator),
            lambda: self._run(push, base, estimator),
        )

    def _populate_columns(self, kernel: Kernel) -> Val:
        (turned,) = self.launch(derived.transposed(kernel))
        stand_in = ir.Operation.create("builtin.unrealized_conversion_cast", [kernel.type.to_mlir()])
        result = self._transpose(stand_in.result, turned)
        stand_in.erase()
        self.device.release(turned)
        return result

    def _transpose(self, matrix: ir.Value, handle: Val) -> Val:
        type = TensorType.from_mlir(matrix.type)

        def body(device: Device, handle: Val) -> list[Val]:
            shape = [device.frame.tensor(handle).get("shape", rank) for rank in range(2)]
            lowered = {matrix: handle, **{size.value: size for size in shape}}
            copy = derived.copy(matrix, list(lowered)[1:], replace(type, format="rows"), "transpose")
            return Launcher(device, lowered, self._elides_checks).launch(derived.transposed(copy))

        return self.device.shared(self.device.module.name_for("transpose", type), body, handle)[0]

    def _view(self, source: Expr, order: tuple[int, ...]) -> View:
        assert source.tensor_type is not None
        tensor, handle, format = source.detail, self.lowered[source.detail], format_of(source.tensor_type)
        frame, native = _ViewFrame(self.device), tuple(sorted(order))
        if format.name == "bitmap":
            return vectors.DeviceBitmapView(format, frame, handle)
        if format.name == "rows" and order == (1, 0):
            format = format_of(replace(format.type, format="rows"))
            layout = self.device.layout(handle, order, lambda _: self._transpose(tensor, handle))
        elif format.name == "rows" and order != native:
            reorder = "edge_device_reorder"
            layout = self.device.layout(handle, order, lambda code: self._frame.handle_from(reorder, handle, code))
        else:
            return format.view(frame, format.argument(frame, handle, order), order)
        return format.view(frame, format.argument(frame, layout, native), native)

    def evaluator(self, frame: Frame) -> Evaluator:
        return Evaluator(frame, self.lowered, self._elides_checks)

    def _size(self, size: ir.Value) -> Val:
        return self.evaluator(self._frame).value(expr.outer(size))

    def _run(self, nest: Nest, base: Val | None, estimator: _DeviceEstimator) -> list[Val]:
        kernel, mapping = nest.kernel, Mapping(nest)
        writer = _WRITERS[format_of(kernel.type).name](self.device, mapping)
        layouts = {access: (access.args[0], order) for access, order in nest.rank_orders.items()}
        views = {layout: self._view(*layout) for layout in dict.fromkeys(layouts.values())}
        extent = self._size(kernel.extents[nest.order[0]]).max(0) if nest.order else const(0)
        name = "_".join([kernel.label, *(kernel.variables[k] for k in nest.order)])

        def evaluator_for(thread: Thread) -> Evaluator:
            evaluator = self.evaluator(thread.frame)
            evaluator.views = {access: views[layout] for access, layout in layouts.items()}
            evaluator.rank_orders, evaluator.in_range = nest.rank_orders, nest.analysis.plain
            return evaluator

        def run(step: str) -> None:
            with self.device.launch(f"{name}_{step}".rstrip("_"), fibers.count * fibers.lanes) as thread:
                evaluator, chunk = evaluator_for(thread), Chunk(const(0), extent, thread.number, True)
                writer.open(evaluator, handles, chunk)
                GridEmitter(evaluator, writer, thread, fibers, Plan.of(kernel).exits_early).emit(chunk)

        lanes = const(1)
        if mapping.shared_depth is not None:
            lanes = pick(estimator.length(nest, mapping.shared_depth) >= _WARP_LENGTH, const(WARP_SIZE), 1)
        handles = writer.create(self._frame, [*map(self._size, kernel.shape)], base, lanes)
        if not mapping.compacts:
            fibers = Fibers(const(1) if mapping.is_one_fiber else extent, lanes)
            return writer.produce(handles, run)
        with self.device.scratch(extent) as listed, self.device.scratch(const(1), zeroed=True) as size:
            with self.device.launch(f"{name}_compact", words := groups_of(extent, 64)) as thread:
                thread.each(words, lambda word: _list_word(evaluator_for(thread), nest, word, extent, listed, size))
            fibers = Fibers(self.device.read(size, const(0)), lanes, listed)
            return writer.produce(handles, run)


def _list_word(evaluator: Evaluator, nest: Nest, word: Val, extent: Val, listed: Array, size: Array) -> None:
    """Lists the outermost loop's coordinates in one word of bits, with one atomic for them all."""
    cursor, begin = Variable(const(0)), word << 6

    def scan(lists: bool) -> None:
        def visit(coordinate: Val) -> None:
            if lists:
                listed[cursor.get()] = coordinate
            cursor.set(cursor.get() + 1)

        with evaluator.scope():
            Iteration(evaluator, nest.loops[0].driver, begin, (begin + 64).min(extent), True, True, visit).emit()

    scan(lists=False)
    with when(cursor.get() > 0):
        cursor.set(size.atomically("addi", 0, cursor.get()))
        scan(lists=True)


class _ViewFrame(Frame):
    """For a view, whose arrays the host looks up and whose searches run on the device."""

    def __init__(self, device: Device) -> None:
        super().__init__(device.module, device.frame.context)
        self._host = device.frame

    def tensor(self, handle: Val) -> Struct:
        return self._host.tensor(handle)


class _DeviceEstimator(Estimator):
    def __init__(self, launcher: Launcher) -> None:
        super().__init__(launcher.evaluator(launcher.device.frame), launcher.lowered)
        self._launcher = launcher
        self._measured: dict[tuple[Expr, Expr], Val] = {}

    def _occupancy(self, access: Expr) -> Val:
        return self._launcher.occupancy(access.tensor).to_float()

    def _row_lengths(self, vector: Expr, matrix: Expr) -> Val:
        if (vector, matrix) not in self._measured:
            fields, bytes = (
                self._frame.tensor(self._handles[matrix.tensor]),
                format_of(matrix.source).position_bytes,
            )
            rows = (fields.array("positions", integer(8 * bytes), 1).memref, fields.get("shape"))
            (total,) = self._launcher.device.shared(
                f"edge_sum_row_lengths_{bytes}", vectors.sum_row_lengths, self._handles[vector.tensor], *rows
            )
            self._measured[vector, matrix] = total.to_float()
        return self._measured[vector, matrix]

    def length(self, nest: Nest, depth: int) -> Val:
        """The mean number of iterations of the loop at this depth: of a frontier, its own mean degree."""
        reach = self._reach(nest) if depth == 1 else None
        if reach is None:
            return self._trips(nest, nest.loops[depth])
        return reach / self._trips(nest, nest.loops[0]).max(1.0)
