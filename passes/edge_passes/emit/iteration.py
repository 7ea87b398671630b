"""One loop over the coordinates that a driver lists, in ascending order."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import reduce

from edge_dialect import I64
from edge_passes import drivers, expr
from edge_passes.drivers import Bits, Driver, Gate, Join, Meet, Point, Walk
from edge_passes.emit.builder import (
    Flag,
    Proceed,
    Val,
    as_val,
    both,
    choose,
    const,
    count,
    create,
    iterate,
    pick,
    when,
)
from edge_passes.emit.evaluator import Evaluator
from edge_passes.formats.base import Place
from edge_passes.formats.bitmap import BitmapView
from edge_passes.formats.bits import LEVELS
from edge_passes.formats.compressed import CompressedView, Fiber

AroundWord = Callable[[Val], AbstractContextManager[None]]


@dataclass
class Iteration:
    evaluator: Evaluator
    driver: Driver | None
    begin: Val
    end: Val
    # Whether `begin` may be above 0, and `end` below the extent.
    trims_begin: bool
    trims_end: bool
    # Runs with each coordinate, after the evaluator has been told what the driver found there.
    body: Callable[[Val], None]
    proceed: Proceed = None
    around_word: AroundWord | None = None
    # Whether the range cuts through no word that a vector's bits could fill.
    spans_words: bool = False
    # Runs with each word and the driver's bits in it, in the place of `body`.
    word_body: Callable[[Val, Val], None] | None = None

    def emit(self) -> None:
        driver = self.driver
        if isinstance(driver, Point):
            self._visit_point(driver)
        elif isinstance(driver, Walk):
            self._walk(driver)
        elif driver is None and self.around_word is None:
            self._count(self.begin, self.end, self._visit)
        elif drivers.is_wordwise(driver):
            with when(self.begin < self.end):
                self._scan_bits()
        else:
            assert driver is not None
            self._co_iterate(driver)

    def _count(self, first: Val, last: Val, visit: Callable[[Val], None]) -> None:
        """The loop over all coordinates, or over the positions of one fiber."""
        count(first, last, visit, self.proceed)

    def _visit(self, coordinate: Val, places: dict[Walk, Place] | None = None) -> None:
        with self.evaluator.scope():
            for walk, place in (places or {}).items():
                self.evaluator.settle(walk.access, walk.level + 1, place)
            for leaf in drivers.required(self.driver):
                if isinstance(leaf, Bits):
                    found = expr.presence(leaf.access)
                    self.evaluator.assume(expr.not_(found) if leaf.negated else found)
                elif isinstance(leaf, Point) and leaf.offset is expr.ZERO:
                    self.evaluator.assume(leaf.test)
            self.body(coordinate)

    def _while(self, holds: Val) -> Flag:
        return both(holds, self.proceed() if self.proceed else True)

    def _shifted(self, coordinate: Val, leaf: Walk | Bits | Point, sign: int) -> Val:
        if leaf.offset is expr.ZERO:
            return coordinate
        return (coordinate.__add__ if sign > 0 else coordinate.__sub__)(self.evaluator.value(leaf.offset))

    def _point(self, point: Point) -> Val:
        return self._shifted(self.evaluator.coordinate(point.target), point, -1)

    def _gate(self, gate: Gate) -> Flag:
        if gate.levels is None:
            return self.evaluator.truth(gate.test)
        return self.evaluator.place(gate.test, gate.levels).live

    def _fiber(self, walk: Walk) -> Fiber:
        view = self.evaluator.views[walk.access]
        assert isinstance(view, CompressedView)
        return view.fiber(walk.level, self.evaluator.place(walk.access, walk.level))

    def _vector(self, bits: Bits) -> BitmapView:
        view = self.evaluator.views[bits.access]
        assert isinstance(view, BitmapView)
        return view

    def _visit_point(self, point: Point) -> None:
        coordinate = self._point(point)
        with when((coordinate >= self.begin) & (coordinate < self.end)):
            self._visit(coordinate)

    def _walk(self, walk: Walk) -> None:
        fiber = self._fiber(walk)
        plain = self.evaluator.in_range[walk.access][self.evaluator.rank_orders[walk.access][walk.level]]
        trims_begin, trims_end = self.trims_begin or walk.offset is not expr.ZERO, self.trims_end or not plain
        first = fiber.search(self._shifted(self.begin, walk, 1)) if trims_begin else fiber.begin
        last = fiber.search(self._shifted(self.end, walk, 1)) if trims_end else fiber.end

        def visit(position: Val) -> None:
            self._visit(self._shifted(fiber.at(position), walk, -1), {walk: Place(position)})

        self._count(first, last, visit)

    def _scan_bits(self) -> None:
        """Descends the levels of bits, with the driver's formula applied to whole words."""
        gates = {leaf: self._gate(leaf) for leaf in drivers.leaves(self.driver) if isinstance(leaf, Gate)}
        last = self.end - 1

        def formula(driver: Driver | None, level: int, word: Val) -> Val | None:
            """None is all ones. Higher levels say nothing of the gaps below them."""
            if isinstance(driver, Meet | Join):
                parts = [formula(part, level, word) for part in driver.parts]
                known = [part for part in parts if part is not None]
                if not known or (isinstance(driver, Join) and len(known) < len(parts)):
                    return None
                return reduce(Val.__and__ if isinstance(driver, Meet) else Val.__or__, known)
            if isinstance(driver, Gate):
                return as_val(gates[driver]).resized()
            if not isinstance(driver, Bits) or (driver.negated and level > 0):
                return None
            bits = self._vector(driver).levels[level][word]
            return ~bits if driver.negated else bits

        def scan(level: int, word: Val) -> None:
            base, bits = word << 6, formula(self.driver, level, word)
            low, high = ((bound >> 6 * level) - base for bound in (self.begin, last))
            below = self._visit if level == 0 else lambda inner: scan(level - 1, inner)
            with self.around_word(word) if self.around_word and level == 0 else nullcontext():
                word_body = self.word_body if level == 0 else None
                if bits is None and not word_body:
                    count(base + low.max(0), base + high.min(63) + 1, below, self.proceed)
                    return
                if bits is None or level > 0 or not (self.spans_words and drivers.is_sparse(self.driver)):
                    in_range = const(-1) << low.max(0) & const(-1) >> const(63) - high.min(63)
                    bits = in_range if bits is None else bits & in_range

                def step(rest: Val) -> list[Val]:
                    below(base | create("math.cttz", [rest]))
                    return [rest & rest - 1]

                if word_body:
                    word_body(word, bits)
                else:
                    iterate([bits], lambda rest: self._while(rest.ne(0)), step)

        summarised = drivers.is_sparse(self.driver) or gates
        top = LEVELS - 1 if summarised else 0
        shift = 6 * (top + 1)
        count(self.begin >> shift, (last >> shift) + 1, lambda word: scan(top, word), self.proceed)

    def _co_iterate(self, driver: Driver) -> None:
        """Seeks every cursor to the least coordinate that could come next, until they agree on one."""
        leaves = list(dict.fromkeys(drivers.leaves(driver)))
        fibers = {leaf: self._fiber(leaf) for leaf in leaves if isinstance(leaf, Walk)}
        gates = {leaf: self._gate(leaf) for leaf in leaves if isinstance(leaf, Gate)}
        points = {leaf: self._point(leaf) for leaf in leaves if isinstance(leaf, Point)}
        for leaf in leaves:
            if isinstance(leaf, Walk | Bits):
                self.evaluator.value(leaf.offset)
        required, never = set(drivers.required(driver)), const(I64.highest)

        def head(leaf: Driver, start: Val, cursors: dict[Walk, Val]) -> Val:
            if isinstance(leaf, Meet | Join):
                parts = (heads[part] if part in heads else head(part, start, cursors) for part in leaf.parts)
                return reduce(Val.max if isinstance(leaf, Meet) else Val.min, parts)
            if isinstance(leaf, Gate):
                return pick(gates[leaf], start, never)
            if isinstance(leaf, Point):
                return pick(points[leaf] >= start, points[leaf], never)
            if isinstance(leaf, Bits):
                found = self._vector(leaf).next_point(self._shifted(start, leaf, 1))
                return pick(found.eq(never), never, self._shifted(found, leaf, -1))
            fiber, position = fibers[leaf], cursors[leaf]
            return choose(position < fiber.end, lambda: self._shifted(fiber.at(position), leaf, -1), lambda: never)

        heads: dict[Driver, Val] = {}

        def step(start: Val, *positions: Val) -> list[Val]:
            cursors = {
                walk: fiber.search(self._shifted(start, walk, 1), position)
                for (walk, fiber), position in zip(fibers.items(), positions, strict=True)
            }
            heads.update({leaf: head(leaf, start, cursors) for leaf in leaves})
            candidate = head(driver, start, cursors)
            behind = [heads[leaf] < candidate for leaf in leaves if not isinstance(leaf, Gate)]
            agreed = ~reduce(Val.__or__, behind, candidate >= self.end)
            with when(agreed):
                live = {walk: walk in required or heads[walk].eq(candidate) for walk in fibers}
                self._visit(candidate, {walk: Place(cursors[walk], live[walk]) for walk in fibers})
            return [candidate + agreed.resized(signed=False), *cursors.values()]

        initial = [self.begin, *(fiber.begin for fiber in fibers.values())]
        iterate(initial, lambda start, *_: self._while(start < self.end), step)
