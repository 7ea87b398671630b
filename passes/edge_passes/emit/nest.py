"""The loop emitter: one recursion over a `Nest`, for any rank, formula and formats."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import compress

from edge_dialect import BOOL, I64
from edge_passes import drivers, expr, folds, support
from edge_passes.drivers import Point, Walk
from edge_passes.emit import values
from edge_passes.emit.arithmetic import is_present
from edge_passes.emit.builder import Flag, Proceed, Val, Variable, as_val, both, const, integer, pick, when
from edge_passes.emit.evaluator import Evaluator
from edge_passes.emit.iteration import Iteration
from edge_passes.emit.words import bits_of, is_bitwise, is_elementwise
from edge_passes.expr import Expr
from edge_passes.formats import format_of
from edge_passes.formats.base import Chunk, Place, View, Writer
from edge_passes.formats.compressed import CompressedView
from edge_passes.formats.marks import Marks
from edge_passes.loops import Nest


class NestEmitter:
    def __init__(
        self, nest: Nest, evaluator: Evaluator, writer: Writer, marks: Mapping[Walk, Marks], exits_early: bool
    ) -> None:
        self._nest, self._kernel, self._evaluator, self._writer = nest, nest.kernel, evaluator, writer
        self._marks, self._exits_early = marks, exits_early
        self._innermost = len(nest.loops) - 1
        # Where the value of a point goes. An accumulator or a selection puts itself here.
        self._take: Callable[[Val], None] = self._write
        # While it is false, the loops inside the one that made it stop.
        self._wanted: Variable | None = None
        # False in the steps that only pad a short row.
        self._is_real: Flag = True
        evaluator.rank_orders, evaluator.in_range = nest.rank_orders, nest.analysis.plain
        for access, plain in nest.analysis.plain.items():
            if format_of(access.source).name in ("bitmap", "rows"):
                for coordinate in compress(access.coordinates, plain):
                    evaluator.ranges.limit(coordinate)
        if not (exits_early and nest.exits_early):
            evaluator.loaded = self._loaded_reads()

    def emit(self, chunk: Chunk) -> None:
        self._chunk = chunk
        self._enter(-1)

    def _loaded_reads(self) -> set[Expr]:
        nodes = expr.nodes(*self._kernel.roots)
        used = [arg for node in nodes if not support.present_read(node) for arg in node.args]
        return {node for node in (*used, *self._kernel.roots) if node.op == "read"}

    def _enter(self, depth: int) -> None:
        """Emits what runs once the loop at this depth has a coordinate."""
        with ExitStack() as stack:
            tests = [test for test in self._nest.guards[depth] if not self._is_idle(test)]
            if depth == self._innermost and self._take_without_branch(tests):
                return
            for test in tests:
                stack.enter_context(self._guarded(self._evaluator.truth(test)))
                self._evaluator.assume(test)
            if depth < self._innermost:
                self._locate(depth, stack)
                self._hoist(depth)
            stack.enter_context(self._marking(depth))
            stack.enter_context(self._writer.around(depth))
            if self._kernel.count is not None and depth == self._nest.fiber_depth:
                stack.enter_context(self._selecting())
            elif depth == self._nest.output_depth < self._innermost:
                stack.enter_context(self._accumulating())
            if depth < self._innermost:
                self._loop(depth + 1)
            else:
                self._take(self._evaluator.value(self._kernel.value))

    def _is_idle(self, test: Expr) -> bool:
        """Whether the test only keeps a fold's identity out of the fold, where it would do no harm."""
        kernel, format = self._kernel, format_of(self._kernel.type).name
        scatters = format == "bitmap" and (kernel.base is not None or not self._nest.is_unique)
        folded = self._nest.output_depth < self._innermost or format == "dense" or scatters
        value = kernel.value.args[0] if kernel.value.op == "assume_number" else kernel.value
        neutral = folds.is_identity(kernel.combine, kernel.type.empty) and self._nest.depth_of(test) == self._innermost
        return folded and neutral and test is expr.present(value, kernel.type.empty)

    def _take_without_branch(self, tests: list[Expr]) -> bool:
        """Emits the innermost body with its tests as data, if all is cheap. Says whether it has."""
        kernel, evaluator = self._kernel, self._evaluator
        if (
            self._innermost < 1
            or kernel.count is not None
            or any(map(evaluator.is_costly, (*tests, *kernel.roots[1:])))
        ):
            return False
        if self._nest.output_depth == self._innermost and self._writer.takes_flags:
            self._writer.write_if(
                evaluator.truth(expr.all_of(tests)), self._coordinates(), evaluator.value(kernel.value)
            )
        elif self._nest.output_depth < self._innermost and folds.is_identity(kernel.combine, kernel.type.empty):
            self._take(evaluator.value(expr.select(expr.all_of(tests), kernel.value, expr.empty_of(kernel.type))))
        else:
            return False
        return True

    @contextmanager
    def _guarded(self, flag: Flag) -> Iterator[None]:
        with when(flag), self._evaluator.scope():
            yield

    def _locate(self, depth: int, stack: ExitStack) -> None:
        """Follows each read as far as it can go, and skips the inner loops if a needed one leads nowhere."""
        for access in filter(support.is_harmless, self._nest.analysis.reads):
            levels = self._nest.levels_known(access, depth)
            place = self._evaluator.place(access, levels)
            if access in self._nest.analysis.required and place.live is not True:
                stack.enter_context(self._guarded(place.live))
                self._evaluator.settle(access, levels, Place(place.position))

    def _hoist(self, depth: int) -> None:
        """Computes here what the inner loops would compute again and again."""
        seen, stack = set(), [self._nest.analysis.condition, *self._kernel.roots[1:]]
        while stack:
            node = stack.pop()
            if node in seen or node.tensor_type:
                continue
            seen.add(node)
            if self._nest.depth_of(node) <= depth and (not node.may_fail or self._evaluator.is_total(node)):
                self._evaluator.truth(node)
            else:
                stack.extend(node.args)

    @contextmanager
    def _marking(self, depth: int) -> Iterator[None]:
        here = {walk: marks for walk, marks in self._marks.items() if self._nest.parent_depth(walk) == depth}
        for walk, marks in here.items():
            view = self._evaluator.views[walk.access]
            assert isinstance(view, CompressedView)
            marks.mark(view.fiber(walk.level, self._evaluator.place(walk.access, walk.level)))
        yield
        for marks in here.values():
            marks.clear()

    def _loop(self, depth: int) -> None:
        loop, evaluator = self._nest.loops[depth], self._evaluator
        extent = evaluator.value(expr.outer(self._kernel.extents[loop.variable.detail]))
        begin, end = (self._chunk.begin, self._chunk.end) if depth == 0 else (const(0), extent)
        for bound in loop.bounds:
            limit = evaluator.value(bound.limit)
            if bound.op in ("gt", "le"):
                limit = limit.min(I64.highest - 1) + 1
            begin, end = (begin.max(limit), end) if bound.op in ("gt", "ge") else (begin, end.min(limit))

        def body(coordinate: Val) -> None:
            evaluator.bind(loop.variable, coordinate)
            for bound in loop.bounds:
                evaluator.assume(bound.test)
            for walk in loop.marked:
                evaluator.settle(walk.access, walk.level + 1, self._marks[walk].probe(coordinate))
            self._enter(depth)

        trims_begin, trims_end = (
            depth == 0 or any(bound.op in ops for bound in loop.bounds) for ops in (("gt", "ge"), ("lt", "le"))
        )
        iteration = Iteration(evaluator, loop.driver, begin, end, trims_begin, trims_end, body, self._proceed(depth))
        iteration.spans_words = not loop.bounds and (depth > 0 or self._writer.grain % 64 == 0)
        if depth == 0 and self._writer.wants_words:
            iteration.around_word = self._writer.around_word
            if is_bitwise(self._nest):
                iteration.word_body = self._write_word
        self._run(depth, iteration)

    def _run(self, depth: int, iteration: Iteration) -> None:
        kernel = self._kernel
        stops_early = (self._exits_early and self._nest.exits_early) or bool(kernel.count and not kernel.keys)
        if depth == 0 or (isinstance(iteration.driver, Walk) and not stops_early):
            iteration.prefetch = self._prefetcher(self._nest.loops[depth].variable, vectors=depth == 0)
        if depth == 0:
            iteration.fills_vectors = is_elementwise(self._nest)
            iteration.skips = stops_early and self._innermost > 0
            # A queue gives one point in each generation. There is no batch to fetch for, but there is a next point.
            serves_queue = self._nest.has_one_point or (kernel.count == 1 and self._innermost == 0)
            iteration.in_batches = not serves_queue
            if serves_queue and iteration.prefetch:
                upcoming = self._evaluator.frame.fields.get("upcoming")
                with when(upcoming < iteration.end):
                    iteration.prefetch(upcoming)
        elif "pads" in kernel.plan and self._nest.can_pad:
            iteration.padding = self._padding
        iteration.emit()

    @contextmanager
    def _padding(self, is_real: Val) -> Iterator[None]:
        self._is_real = is_real
        yield
        self._is_real = True

    def _prefetcher(self, variable: Expr, vectors: bool) -> Callable[[Val], None] | None:
        """Asks for the rows that a coordinate of this variable leads to, and with `vectors` for their values too.

        An inner loop that only gathers from vectors is short enough for the processor to run ahead by itself.
        """
        loaded, analysis = self._loaded_reads(), self._nest.analysis
        targets: list[View | Writer] = [
            self._evaluator.views[access]
            for access, order in self._nest.rank_orders.items()
            if order and access.coordinates[order[0]] is variable and analysis.plain[access][order[0]]
            if len(order) > 1 or (vectors and access in loaded and access.type != BOOL)
        ]
        kernel = self._kernel
        if kernel.coordinates == (variable,) and kernel.has_plain_output and kernel.type.element != BOOL:
            targets.append(self._writer)

        def prefetch(coordinate: Val) -> None:
            for target in targets:
                target.prefetch(coordinate)

        return prefetch if targets else None

    def _gathered(self, state: Val) -> Val:
        """The value that leaves, given what this thread has accumulated."""
        return state

    def _write_word(self, word: Val, candidates: Val) -> None:
        condition, value = (bits_of(root, self._evaluator, word) for root in self._kernel.roots[:2])
        self._writer.write_word(candidates & condition, value)

    def _proceed(self, depth: int) -> Proceed:
        """The test that ends a loop early: its result is settled, or it is long and the call has stopped."""
        inner = [loop.driver for loop in self._nest.loops[depth + 1 :] if not isinstance(loop.driver, Point)]
        unbounded = not format_of(self._kernel.type).has_small_shape or any(
            not format_of(access.source).has_small_shape for access in self._nest.analysis.reads
        )
        dense_here = unbounded and not drivers.is_sparse(self._nest.loops[depth].driver)
        dense_below = depth == 0 and not all(drivers.is_sparse(driver, vectors=False) for driver in inner)
        polls, wanted = len(inner) > 1 or dense_here or dense_below, self._wanted
        if not polls and not wanted:
            return None

        def proceed() -> Flag:
            frame = self._evaluator.frame
            running = not polls or frame.module.call_for(integer(), "edge_stopped", frame.context).eq(0)
            return both(wanted.get() if wanted else True, running)

        return proceed

    def _coordinates(self) -> list[Val]:
        return [self._evaluator.coordinate(coordinate) for coordinate in self._kernel.coordinates]

    def _write(self, value: Val) -> None:
        self._writer.write(self._coordinates(), value)

    @contextmanager
    def _taking(self, take: Callable[[Val], None], wanted: Variable | None = None) -> Iterator[None]:
        self._take, self._wanted = take, wanted
        yield
        self._take, self._wanted = self._write, None

    @contextmanager
    def _accumulating(self) -> Iterator[None]:
        type = self._kernel.type
        state = Variable(values.literal(type.empty, type.element))
        wanted = Variable(True) if self._exits_early and self._nest.exits_early else None
        # Gathering a few values into a vector costs more than it saves, so only dense sums are reordered.
        reorders = (self._nest.loops[-1].driver is None or is_elementwise(self._nest)) and not self._kernel.ordered

        def take(value: Val) -> None:
            value = pick(self._is_real, value, values.literal(type.empty, type.element))
            state.set(value if wanted else self._evaluator.fold(self._kernel, state.get(), value, reorders))
            if wanted:
                wanted.set(False)

        with self._taking(take, wanted):
            yield
        result = self._gathered(state.get())
        with self._guarded(is_present(result, type.empty, type.element)):
            self._take(result)

    @contextmanager
    def _selecting(self) -> Iterator[None]:
        """Keeps a fiber's first points, or its one best. A writer keeps the best few by itself."""
        kernel = self._kernel
        if not kernel.keys:
            with self._keeping_first():
                yield
        elif kernel.count == 1:
            with self._keeping_best():
                yield
        else:
            yield

    @contextmanager
    def _keeping_first(self) -> Iterator[None]:
        limit = self._kernel.count or 0
        kept, wanted = Variable(const(0)), Variable(limit > 0)

        def take(value: Val) -> None:
            with self._guarded(wanted.get()):
                self._write(value)
                kept.set(kept.get() + 1)
                wanted.set(kept.get() < limit)

        with self._taking(take, wanted):
            yield

    @contextmanager
    def _keeping_best(self) -> Iterator[None]:
        kernel = self._kernel
        found, best = Variable(False), Variable(values.literal(kernel.type.empty, kernel.type.element))
        keys, coordinates = ([Variable(const(0)) for _ in parts] for parts in (kernel.keys, kernel.coordinates))

        def take(value: Val) -> None:
            offered, better = [self._evaluator.value(key) for key in kernel.keys], as_val(False)
            for key, kept in reversed(list(zip(offered, keys, strict=True))):
                better = pick(key.eq(kept.get()), better, key < kept.get())
            with self._guarded(better | ~found.get()):
                entry = [as_val(True), value, *offered, *self._coordinates()]
                for variable, part in zip([found, best, *keys, *coordinates], entry, strict=True):
                    variable.set(part)

        with self._taking(take):
            yield
        with when(found.get()):
            self._writer.write([coordinate.get() for coordinate in coordinates], best.get())
