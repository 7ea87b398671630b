"""A dense vector with bits over it. A probe is one load, and a walk or a clear costs what the vector holds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from edge_passes import folds
from edge_passes.drivers import is_wordwise
from edge_passes.emit import values
from edge_passes.emit.arithmetic import compare, differs, is_present
from edge_passes.emit.builder import Array, Flag, Val, as_val, both, choose, const, count, integer, on_stack, when
from edge_passes.emit.module import Frame
from edge_passes.formats.base import Chunk, Format, Level, Place, View, Writer
from edge_passes.formats.bits import BitWriter, has_bit, levels_of
from edge_passes.formats.scatter import Backlog, Scatter, improvement_test
from edge_runtime import abi

if TYPE_CHECKING:
    from edge_passes.emit.evaluator import Evaluator
    from edge_passes.loops import Nest


class Bitmap(Format):
    name = "bitmap"
    layout = abi.Layout.BITMAP

    def level(self, level: int) -> Level:
        return Level.BITS

    def view(self, frame: Frame, argument: Val, order: tuple[int, ...]) -> BitmapView:
        return BitmapView(self, frame, argument)

    def writer(self, nest: Nest) -> Writer:
        return (_DeferringWriter if "defers" in nest.kernel.plan and self.can_defer(nest) else _BitmapWriter)(
            self, nest
        )

    def can_defer(self, nest: Nest) -> bool:
        """Whether the innermost of several loops scatters, and one test tells which of its writes are needed."""
        kernel = nest.kernel
        scatters = not nest.owns_first_rank and 0 < nest.output_depth == len(nest.loops) - 1
        if not (scatters and kernel.has_plain_output and kernel.count is None):
            return False
        if not self.stored:
            # A list of coordinates can only add points.
            return kernel.base is None or kernel.combine is not None
        is_masked_sum = folds.operator_of(kernel.combine) == "add" and nest.masks_innermost
        return improvement_test(kernel) is not None or is_masked_sum


class BitmapView(View):
    def __init__(self, format: Format, frame: Frame, handle: Val) -> None:
        self._type, self._frame, self._tensor = format.type, frame, frame.tensor(handle)
        self.levels = levels_of(self._tensor)
        self._size = self._tensor.get("shape")
        self.values = self._tensor.array("values", values.memory_type(format.stored)) if format.stored else None

    def probe(self, level: int, parent: Place, coordinate: Val, in_range: bool) -> Place:
        return Place(coordinate, in_range or coordinate.test("ult", self._size))

    def holds_point(self, place: Place) -> Val:
        return has_bit(self.levels[0], place.position)

    def value(self, place: Place) -> Val:
        if self.values:
            return self.values[place.position]
        return ~self.holds_point(place) if self._type.empty else self.holds_point(place)

    def prefetch(self, coordinate: Val) -> None:
        if self.values:
            self.values.prefetch(coordinate)

    def next_point(self, start: Val) -> Val:
        return self._frame.module.call_for(integer(), "edge_next_point", self._tensor.address, start)


class _BitmapWriter(Writer):
    def __init__(self, format: Format, nest: Nest) -> None:
        super().__init__(format, nest)
        self._owns_words = nest.owns_first_rank
        # A fold that may leave the empty value erases as it goes if it can, since pruning visits every point.
        erases = self._owns_words and nest.is_unique and not folds.is_selective(self.kernel.combine)
        self._overwrites = self.kernel.base is not None and (self.kernel.combine is None or erases)
        self.grain = 64
        self._refills = (
            self._owns_words and self.kernel.base is None and self.kernel.has_plain_output and bool(format.stored)
        )
        aligned = self._owns_words and self.kernel.count is None and nest.is_unique
        self.wants_words = aligned and is_wordwise(nest.loops[0].driver)

    @property
    def is_thread_safe(self) -> bool:
        return self._owns_words or not (self.kernel.ordered or self._overwrites or self.kernel.type.element.members)

    @property
    def uses_atomics(self) -> bool:
        return not self._owns_words

    def create(self, frame: Frame, shape: Sequence[Val], base: Val | None, workers: Val) -> list[Val]:
        site = frame.site(self.kernel.site)
        if self._refills:
            base = frame.handle_from(
                "edge_create_stale", site, frame.module.descriptor(self.format.descriptor), on_stack(shape)
            )
        result = self.format.create(frame, site, shape) if base is None else base
        return [
            result,
            *([Bitmap(self.kernel.changed).create(frame, site, shape)] if self.kernel.changed else []),
        ]

    def finish(self, frame: Frame, handles: Sequence[Val]) -> list[Val]:
        if self._refills:
            frame.tensor(handles[0]).set("stale", const(0))
        scatters = not self._overwrites and (self.kernel.base is not None or not self.nest.is_unique)
        if scatters and not folds.is_selective(self.kernel.combine):
            frame.module.call("edge_prune", handles[0])
        return list(handles)

    def open(self, evaluator: Evaluator, handles: Sequence[Val], chunk: Chunk) -> None:
        self._evaluator, frame = evaluator, evaluator.frame
        if self._refills:
            with when(frame.tensor(handles[0]).get("stale").ne(0)):
                frame.module.call("edge_refill", handles[0], chunk.begin, chunk.end)
        contended = False if self._owns_words else chunk.shared
        self._bits, *changed = (BitWriter(frame.tensor(handle), chunk.shared, contended) for handle in handles)
        self._changed = changed[0] if changed else None
        self._view = BitmapView(self.format, frame, handles[0])
        self._scatter = Scatter(evaluator, self.kernel, self._view.values, self._bits, contended)

    @contextmanager
    def around_word(self, word: Val) -> Iterator[None]:
        with ExitStack() as stack:
            stack.enter_context(self._bits.holding(word, erases=self._overwrites))
            if self._changed:
                stack.enter_context(self._changed.holding(word, erases=False))
            yield

    def write(self, coordinates: Sequence[Val], value: Val) -> None:
        (coordinate,), type = coordinates, self.kernel.type
        if self._overwrites:
            if self.kernel.combine is not None:
                value = self._evaluator.fold(self.kernel, self._view.value(Place(coordinate)), value)
            if self._changed:
                with when(differs(self._view.value(Place(coordinate)), value, type.element)):
                    self._changed.add(coordinate)
            self._bits.assign(coordinate, is_present(value, type.empty, type.element))
        elif self.kernel.base is None and self.nest.is_unique:
            self._bits.add(coordinate)
        else:
            self._scatter.write(coordinate, value, self._changed)
            return
        if self._view.values:
            self._view.values[coordinate] = value

    def prefetch(self, coordinate: Val) -> None:
        self._view.prefetch(coordinate)

    def write_word(self, points: Val, truths: Val) -> None:
        changed = self._bits.assign_word(points, ~truths if self.kernel.type.empty else truths)
        if self._changed:
            self._changed.assign_word(changed, changed)

    def close(self) -> list[Val]:
        self._bits.close()
        if self._changed:
            self._changed.close()
        return []


class _DeferringWriter(_BitmapWriter):
    """Lists the writes that look needed, and has a function of their own make them, some hundreds at a time."""

    takes_flags = takes_turns = True

    def open(self, evaluator: Evaluator, handles: Sequence[Val], chunk: Chunk) -> None:
        frame, self._view = evaluator.frame, BitmapView(self.format, evaluator.frame, handles[0])
        name = frame.module.fresh_name(f"{self.kernel.label}_scatter")

        def scatter(context: Val, shared: Val, size: Val, *rest: Val) -> None:
            inner, writer = Frame(frame.module, context), _BitmapWriter(self.format, self.nest)
            outputs, columns = rest[: len(handles)], [*map(Array, rest[len(handles) :])]
            is_my_turn = choose(shared, lambda: _take_turn(inner), lambda: as_val(False))
            writer.open(type(evaluator)(inner, {}), outputs, replace(chunk, shared=shared & ~is_my_turn))
            # A vector with no values has only the column of coordinates, and ignores the value.
            count(const(0), size, lambda at: writer.write([columns[0][at]], columns[-1][at]))
            writer.close()
            with when(is_my_turn):
                inner.runtime("edge_end_turn")

        def flush(size: Val, *columns: Val) -> None:
            with when(size.ne(0)):
                arguments = (frame.context, as_val(chunk.shared), size, *handles, *columns)
                frame.module.helper(name, scatter, *arguments, inline=False)

        self._backlog = Backlog([integer(), *([self._view.values.element] if self._view.values else [])], flush)

    def write(self, coordinates: Sequence[Val], value: Val) -> None:
        self.write_if(True, coordinates, value)

    def write_if(self, wanted: Flag, coordinates: Sequence[Val], value: Val) -> None:
        (coordinate,), array = coordinates, self._view.values
        if array and (improves := improvement_test(self.kernel)):
            wanted = both(wanted, compare(improves, value, array[coordinate], self.kernel.type.element))
        self._backlog.add_if(wanted, [coordinate, value] if array else [coordinate])

    def close(self) -> list[Val]:
        self._backlog.flush()
        return []


def _take_turn(frame: Frame) -> Val:
    return frame.module.call_for(integer(), "edge_take_turn", frame.context).ne(0)
