"""Finds the value that holds a generation of a tensor, and has cascades carry just what is asked for.

A read names a view: for each generational rank a coordinate, or all of them. Going back through the
program from the read, each write that may lie in the view gives a piece of it. The search ends at a
cascade whose earlier generations may have written to the view, which then carries it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mlir import ir

from edge_mlir.frontend import core, moments, prover
from edge_mlir.frontend.builder import Builder, Stored
from edge_mlir.frontend.frames import CascadeFrame, Frame, Register, Written
from edge_mlir.frontend.linear import linear, shifted
from edge_mlir.frontend.moments import View, moved
from edge_mlir.frontend.pieces import Assembler, Piece
from edge_mlir.frontend.tree import Node


class Generations:
    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.frame = Frame(builder.entry)
        self.cascades: dict[core.Loop, CascadeFrame] = {}
        # The tensors that one generation of a cascade reads from another.
        self.carried: set[core.Tensor] = set()
        self._assemblers: dict[core.Tensor, Assembler] = {}

    def assembler(self, tensor: core.Tensor) -> Assembler:
        return self._assemblers.setdefault(tensor, Assembler(self.builder, tensor))

    def write(self, tensor: core.Tensor, written: Written) -> None:
        self.frame.events.setdefault(tensor, []).append(written)

    @contextmanager
    def _in(self, frame: Frame, point: ir.InsertionPoint) -> Iterator[None]:
        outer, self.frame = self.frame, frame
        with point:
            yield
        self.frame = outer

    @contextmanager
    def cascade(self, loop: core.Loop, start: ir.Value, step: ir.Value) -> Iterator[CascadeFrame]:
        frame = self.cascades[loop] = CascadeFrame(loop, self.frame, start, step)
        with self._in(frame, ir.InsertionPoint(frame.block)):
            yield frame
        for tensor in frame.events:
            self.frame.events.setdefault(tensor, []).append(frame)

    @contextmanager
    def before(self, frame: CascadeFrame) -> Iterator[None]:
        with self._in(frame.parent, ir.InsertionPoint(frame.draft)):
            yield

    def loop_value(self, value: core.LoopValue) -> ir.Value:
        frame = self.cascades[value.loop]
        if value.role == "counter":
            return frame.block.arguments[0]
        if value.role == "start":
            return frame.start
        open_loops = list(core.enclosing(self.frame.loop if isinstance(self.frame, CascadeFrame) else None))
        closed = [loop for loop in core.enclosing(value.loop.parent) if loop not in open_loops]
        if not closed:
            return frame.draft.counter
        # The final value of an inner counter, outside the cascade around it.
        outer = self.cascades[closed[-1]]
        zero = core.number(0)
        scalar = self.builder.scalar
        return outer.carry(value, frame.start.type, lambda: scalar(zero), lambda: self.loop_value(value)).final

    def read(self, tensor: core.Tensor, view: View) -> Stored | None:
        """None if nothing can have been written there yet."""
        return self._lookup(tensor, view, self.frame.count(tensor))

    def _or_empty(self, tensor: core.Tensor, view: View, count: int) -> Stored:
        return self._lookup(tensor, view, count) or self.assembler(tensor).empty(view)

    def _lookup(self, tensor: core.Tensor, view: View, count: int) -> Stored | None:
        """The view after the first `count` events of the current frame."""
        cache, key = self.frame.cache, (tensor, view, count)
        if key not in cache:
            pieces = list(self._pieces(tensor, view, self.frame, count))
            cache[key] = self.assembler(tensor).assemble(pieces[::-1], view) if pieces else None
        return cache[key]

    def _pieces(self, tensor: core.Tensor, view: View, frame: Frame, count: int) -> Iterator[Piece]:
        """Newest first."""
        for event in reversed(frame.events.get(tensor, [])[:count]):
            if isinstance(event, Written):
                if moments.may_coincide(event.piece.key, view):
                    yield event.piece
            elif piece := self._after(event, tensor, view):
                yield piece
                return
        if not isinstance(frame, CascadeFrame) or frame.loop in tensor.fresh_in:
            return
        before = frame.before.get(tensor, 0)
        if (carried := moments.carried_view(frame.loop, tensor, view)) is not None:
            if frame.stop is None:
                self.carried.add(tensor)
            yield Piece(
                carried,
                self.assembler(tensor).stored(self._register(frame, tensor, carried).argument, carried),
            )
        elif all(moments.is_known_before(part, frame.loop) for part in view):
            with self.before(frame):
                stored = self._lookup(tensor, view, before)
            if stored is not None:
                yield Piece(view, stored)
        else:
            yield from self._pieces(tensor, view, frame.parent, before)

    def _after(self, frame: CascadeFrame, tensor: core.Tensor, view: View) -> Piece | None:
        """What a cascade that has stopped leaves of the view."""
        loop = frame.loop
        inside = moved(view, loop.final, loop.counter)
        if moments.carried_view(loop, tensor, inside) is None:
            return None
        if (final := moments.known_final(loop)) is not None:
            # `X_N` after `<> : i == N` is `X_I`.
            varying = [
                any(key and loop.counter in linear(key).terms for key in keys)
                for keys in zip(*map(moments.key_of, moments.writes_in(loop, tensor)), strict=True)
            ]
            offsets = [None if part is None else linear(part) - final for part in inside]
            inside = tuple(
                shifted(loop.counter, offset.constant)
                if varies and offset and not offset.terms and abs(offset.constant) <= 1
                else part
                for part, offset, varies in zip(inside, offsets, varying, strict=True)
            )
        carried = moments.carried_view(loop, tensor, inside)
        if carried is None:
            return None
        key = tuple(part and wanted for part, wanted in zip(carried, view, strict=True))
        return Piece(key, self.assembler(tensor).stored(self._register(frame, tensor, carried).final, carried))

    def _register(self, frame: CascadeFrame, tensor: core.Tensor, view: View) -> Register:
        loop = frame.loop
        first = moved(view, loop.counter, moments.start_of(loop))
        following = moved(view, loop.counter, moments.stepped(loop, loop.counter))
        return frame.carry(
            (tensor, view),
            self.assembler(tensor).values.tensor_type(view.count(None) + len(tensor.ordinary)),
            lambda: self._or_empty(tensor, first, frame.before.get(tensor, 0)).value,
            lambda: self._or_empty(tensor, following, frame.count(tensor)).value,
        )

    def last(self, tensor: core.Tensor) -> Stored:
        """The generation that was written last."""
        return self._last(tensor, self.frame.count(tensor), self.frame.count(tensor))

    def _last(self, tensor: core.Tensor, considered: int, count: int) -> Stored:
        frame, assembler = self.frame, self.assembler(tensor)
        point: View = (core.number(0),) * len(tensor.generational)
        if not considered:
            if not isinstance(frame, CascadeFrame):
                return assembler.empty(point)
            return assembler.stored(self._last_register(frame, tensor).argument, point)
        event = frame.events[tensor][considered - 1]
        if isinstance(event, CascadeFrame):
            if (view := _last_view(event, tensor)) is not None:
                return self._or_empty(tensor, view, count)
            return assembler.stored(self._last_register(event, tensor).final, point)
        extents = iter(event.piece.tensor.shape)
        if None in event.piece.key:
            highest = tuple(part or shifted(next(extents), -1) for part in event.piece.key)
            return assembler.narrowed(event.piece, highest)
        newest = self._or_empty(tensor, event.piece.key, count)
        first, test = _run_of_writes(frame.events[tensor][:considered])
        if test is None:
            return newest
        older = assembler.only_if(self._last(tensor, first, count), core.apply("not", test))
        return assembler.union(older, assembler.only_if(newest, test))

    def _last_register(self, frame: CascadeFrame, tensor: core.Tensor) -> Register:
        before = frame.before.get(tensor, 0)
        return frame.carry(
            (tensor, "last"),
            self.assembler(tensor).values.tensor_type(len(tensor.ordinary)),
            lambda: self._last(tensor, before, before).value,
            lambda: self.last(tensor).value,
        )

    def finish(self) -> None:
        """Builds what each carried value starts and continues with, which may need others in turn."""
        frames = list(self.cascades.values())
        while pending := [(f, r) for f in frames for r in f.registers.values() if r.first is None]:
            for frame, register in pending:
                with frame.location:
                    with self.before(frame):
                        register.first = register.build_first()
                    with self._in(frame, ir.InsertionPoint(frame.block)):
                        register.next = register.build_next()
        for frame in frames:
            frame.finish()
        for frame in frames:
            frame.remove_draft()


def _run_of_writes(events: Sequence[Written | CascadeFrame]) -> tuple[int, Node | None]:
    """Where the closing run of writes to one generation starts, and the test that one of them counts."""
    run: list[Written] = []
    for event in reversed(events):
        if not isinstance(event, Written) or (run and event.piece.key != run[0].piece.key):
            break
        run.append(event)
    tests = [write.test for write in run if write.test]
    test = core.join("or", tests)
    is_certain = len(tests) < len(run) or not prover.possible([core.apply("not", test)])
    return len(events) - len(run), None if is_certain else test


def _last_view(frame: CascadeFrame, tensor: core.Tensor) -> View | None:
    """The last generation in terms of the final counter, if that holds even where the body never runs."""
    loop, newest = frame.loop, frame.events[tensor][-1]
    if not isinstance(newest, Written) or _run_of_writes(frame.events[tensor])[1] or None in newest.piece.key:
        return None
    key = newest.piece.key
    if frame.skip is not None:
        earlier = frame.parent.events[tensor][: frame.before.get(tensor, 0)]
        expected = moved(key, loop.counter, moments.stepped(loop, moments.start_of(loop), -1))
        if earlier:
            previous = earlier[-1]
            if not isinstance(previous, Written) or _run_of_writes(earlier)[1] or previous.piece.key != expected:
                return None
        elif isinstance(frame.parent, CascadeFrame):
            return None
    return moved(key, loop.counter, moments.stepped(loop, loop.final, -1))
