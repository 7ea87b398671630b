"""Turns a kernel into a function for each of its loop orders, and the code that picks one and runs it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from mlir import ir

from edge_passes import expr, folds
from edge_passes.drivers import Walk
from edge_passes.emit import values
from edge_passes.emit.arithmetic import is_present
from edge_passes.emit.builder import (
    Flag,
    Val,
    Variable,
    as_index,
    as_val,
    branch,
    const,
    count,
    effect,
    integer,
    iterate,
    pick,
    when,
)
from edge_passes.emit.estimates import Estimator
from edge_passes.emit.evaluator import Evaluator
from edge_passes.emit.module import Frame
from edge_passes.emit.nest import NestEmitter
from edge_passes.emit.profile import note_choice
from edge_passes.expr import Expr
from edge_passes.formats import format_of
from edge_passes.formats.base import Chunk, Writer
from edge_passes.formats.bitmap import Bitmap
from edge_passes.formats.marks import Marks
from edge_passes.kernel import Kernel
from edge_passes.loops import Analysis, Nest
from edge_passes.plans import Plan, can_run_in_parallel

# With less work than this, waking the other threads costs more than they save.
_SERIAL_WORK = 12_000.0
# Sums collide at every point, and an atomic add costs about as much as this many plain ones.
_THREADS_FOR_ATOMIC_SUMS = 4

MakeWriter = Callable[[Nest], Writer]


@dataclass(frozen=True)
class Switches:
    elides_checks: bool = True
    serial_cutoff: bool = True
    sweeps: bool = True
    profiles: bool = False


class Launcher:
    """`lowered` maps the program's values to their lowered ones, and `captured` adds to those a writer needs."""

    def __init__(
        self,
        frame: Frame,
        lowered: Mapping[ir.Value, Val],
        switches: Switches,
        kernel: Kernel,
        make_writer: MakeWriter | None = None,
        captured: Sequence[ir.Value] = (),
    ) -> None:
        self._frame, self._lowered, self._switches, self._kernel = frame, lowered, switches, kernel
        self._make_writer = make_writer or format_of(kernel.type).writer
        self._plan, self._analysis = Plan.of(kernel), Analysis(kernel)
        self._host = Evaluator(frame, lowered, switches.elides_checks)
        self._estimator = Estimator(self._host, lowered)
        used = expr.nodes(self._analysis.condition, *kernel.roots, *map(expr.outer, kernel.extents))
        scalars = [node.detail for node in used if node.op == "outer" and not node.tensor_type]
        self._captured = list(dict.fromkeys([*scalars, *captured]))

    def launch(self, base: Val | None, dying: Collection[ir.Value] = ()) -> list[Val]:
        """The kernel's results. An update changes `base`, which the caller must own. Nothing reads `dying` later."""
        self._dying = dying if self._switches.sweeps else ()
        nests = [Nest(self._analysis, order, self._plan.marks) for order in self._plan.orders]
        estimator = self._estimator
        if len(nests) == 1:
            return self._run(nests[0], base, lambda: estimator.work(nests[0]))
        push, pull = nests
        work = estimator.work(push)
        return branch(
            estimator.prefers_pull(work, pull, self._plan.exits_early and pull.exits_early),
            lambda: self._run(pull, base, lambda: estimator.work(pull)),
            lambda: self._run(push, base, lambda: work),
        )

    def _size(self, value: ir.Value) -> Val:
        return self._host.value(expr.outer(value))

    def _run(self, nest: Nest, base: Val | None, estimate: Callable[[], Val]) -> list[Val]:
        frame, kernel, writer = self._frame, self._kernel, self._make_writer(nest)
        is_parallel = self._plan.parallel and can_run_in_parallel(nest, writer)
        work = estimate() + self._estimator.misses(nest) if is_parallel else None
        workers = const(1) if work is None else self._count_workers(work, writer)
        if self._switches.profiles:
            note_choice(frame, nest, workers)
        outputs = writer.create(frame, [self._size(size) for size in kernel.shape], base, workers)
        marks = {
            walk: Marks.create_for_threads(
                frame,
                frame.site(kernel.site),
                self._size(kernel.extents[loop.variable.detail]),
                workers,
                _needs_positions(walk),
            )
            for loop in nest.loops
            for walk in loop.marked
        }
        layouts = list(dict.fromkeys((access.args[0], nest.rank_orders[access]) for access in self._analysis.reads))
        tensors = [
            format_of(source.source).argument(frame, self._lowered[source.detail], order) for source, order in layouts
        ]
        groups = [tensors, [self._lowered[value] for value in self._captured], outputs, list(marks.values())]
        arguments = [frame.context, *(argument for group in groups for argument in group)]

        def body(context: Val, *parameters: Val) -> list[Val]:
            rest = iter(parameters)
            tensors, scalars, outputs, mark_groups = ([next(rest) for _ in group] for group in groups)
            begin, end, worker, shared = rest
            inner = Frame(frame.module, context)
            evaluator = Evaluator(inner, dict(zip(self._captured, scalars, strict=True)), self._switches.elides_checks)
            views = {
                (source, order): format_of(source.source).view(inner, tensor, order)
                for (source, order), tensor in zip(layouts, tensors, strict=True)
            }
            evaluator.views = {
                access: views[access.args[0], nest.rank_orders[access]] for access in self._analysis.reads
            }
            own_marks = {
                walk: Marks(inner, group, worker, _needs_positions(walk))
                for walk, group in zip(marks, mark_groups, strict=True)
            }
            chunk = Chunk(begin, end, worker, False if work is None else shared)
            writer.open(evaluator, outputs, chunk)
            NestEmitter(nest, evaluator, writer, own_marks, self._plan.exits_early).emit(chunk)
            return writer.close()

        name = frame.module.fresh_name("_".join([kernel.label, *(kernel.variables[k] for k in nest.order)]))
        types = [*(argument.type for argument in arguments), integer(), integer(), integer(), integer(1)]
        frame.module.define(name, types, body, inline=False)

        def call(begin: Val, end: Val, worker: Val, shared: Flag) -> list[Val]:
            return frame.module.call(name, *arguments, begin, end, worker, as_val(shared))

        extent = self._size(kernel.extents[nest.order[0]]) if nest.order else const(0)
        returned = branch(
            work is not None and workers > 1,
            lambda: self._in_parallel(call, extent, work, workers, writer.grain, self._swept(nest, writer)),
            lambda: call(const(0), extent, const(0), False),
        )
        for group in marks.values():
            frame.runtime("edge_release_workspaces", group)
        return returned or writer.finish(frame, outputs)

    def _swept(self, nest: Nest, writer: Writer) -> list[Val]:
        """The dying vectors of which each chunk reads only its own words, and so may clear them."""

        def is_local(read: Expr) -> bool:
            is_aligned = read.coordinates == (nest.loops[0].variable,) and all(self._analysis.plain[read])
            return is_aligned and writer.grain % 64 == 0 and isinstance(format_of(read.source), Bitmap)

        reads = {vector: self._kernel.reads_of(vector) for vector in self._dying}
        return [self._lowered[vector] for vector, its in reads.items() if its and all(map(is_local, its))]

    def _count_workers(self, work: Val, writer: Writer) -> Val:
        threads = self._frame.fields.get("threads")
        if not self._switches.serial_cutoff:
            return threads
        pays = work >= _SERIAL_WORK
        if writer.uses_atomics and not writer.takes_turns and not folds.is_selective(self._kernel.combine):
            pays &= threads >= _THREADS_FOR_ATOMIC_SUMS
        return pick(pays, threads, 1)

    def _in_parallel(
        self,
        call: Callable[..., list[Val]],
        extent: Val,
        work: Val | None,
        workers: Val,
        grain: int,
        swept: Sequence[Val],
    ) -> list[Val]:
        """Each thread asks the runtime for chunks until there is none."""
        assert work is not None
        frame, type = self._frame, self._kernel.type
        frame.runtime("edge_plan_chunks", extent, grain, work)
        size = frame.fields.get("chunk_size")
        partials = frame.fields.array("partials", values.memory_type(type.element)) if type.rank == 0 else None

        def take() -> Val:
            return frame.module.call_for(integer(), "edge_take_chunk", frame.context, worker)

        def run_chunk(chunk: Val) -> list[Val]:
            begin = chunk * size
            end = (begin + size).min(extent)
            returned = call(begin, end, worker, True)
            for vector in swept:
                frame.module.call("edge_sweep", vector, begin, end)
            if partials:
                partials[chunk] = values.to_memory(returned[0], type.element)
            return [take()]

        bounds = [as_index(bound).value for bound in (0, workers, 1)]
        segments = {"operandSegmentSizes": ir.DenseI32ArrayAttr.get([1, 1, 1, 0])}
        team = ir.Operation.create("scf.parallel", [], bounds, segments, regions=1)
        with ir.InsertionPoint(team.regions[0].blocks.append(ir.IndexType.get())) as point:
            worker = Val(point.block.arguments[0]).cast("index_cast", integer())
            iterate([take()], lambda chunk: chunk >= 0, run_chunk)
            effect("scf.reduce")
        for vector in swept:
            frame.module.call("edge_finish_sweep", vector)
        if not partials:
            return []
        # A stopped call has left chunks out.
        frame.runtime("edge_check")
        total = Variable(values.literal(type.empty, type.element))

        def fold(chunk: Val) -> None:
            partial = values.from_memory(partials[chunk], type.element)
            with when(is_present(partial, type.empty, type.element)):
                total.set(self._host.fold(self._kernel, total.get(), partial))

        count(const(0), frame.fields.get("chunk_count"), fold)
        return [total.get()]


def _needs_positions(walk: Walk) -> bool:
    source = walk.access.source
    return walk.level < source.rank - 1 or format_of(source).stored is not None
