"""One loop over the coordinates that a driver lists, in ascending order."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial, reduce

from edge_dialect import I64
from edge_passes import drivers, expr
from edge_passes.drivers import Bits, Driver, Gate, Join, Meet, Point, Walk
from edge_passes.emit.bit_scan import BATCH, BitRange, Listing
from edge_passes.emit.builder import (
    Array,
    Flag,
    Proceed,
    Val,
    as_val,
    both,
    branch,
    choose,
    const,
    count,
    iterate,
    pick,
    when,
)
from edge_passes.emit.evaluator import Evaluator
from edge_passes.formats.base import Place
from edge_passes.formats.bitmap import BitmapView
from edge_passes.formats.compressed import CompressedView, Fiber

_PREFETCH_DISTANCE, _PADDED_ROW = 24, 4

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
    # Runs with some coordinates a little before `body` does.
    prefetch: Callable[[Val], None] | None = None
    # Whether the words of a thin vector are listed, and prefetched for, before they are visited.
    in_batches: bool = False
    # Whether `body` reads only the start of each fiber, so that the hardware sees no stream to follow.
    skips: bool = False
    # Whether `body` gains enough from vector instructions to be emitted again for words that are full.
    fills_vectors: bool = False
    # Encloses a `body` that must have no effect unless a flag is set. Short rows are then padded to one length,
    # since a wrong guess at where a row ends costs more than a few idle steps.
    padding: Callable[[Val], AbstractContextManager[None]] | None = None

    def emit(self) -> None:
        driver = self.driver
        if isinstance(driver, Point):
            self._visit_point(driver)
        elif isinstance(driver, Walk):
            self._walk(driver)
        elif driver is None and self.around_word is None:
            self._count(self.begin, self.end, self._visit_each)
        elif drivers.is_wordwise(driver):
            with when(self.begin < self.end):
                self._scan_bits()
        else:
            assert driver is not None
            self._co_iterate(driver)

    def _count(self, first: Val, last: Val, visit: Callable[[Val], None]) -> None:
        """The loop over all coordinates, or over the positions of one fiber."""
        count(first, last, visit, self.proceed, is_dense=self.driver is None)

    def _visit_each(self, coordinate: Val) -> None:
        if self.skips and self.prefetch:
            self.prefetch((coordinate + _PREFETCH_DISTANCE).min(self.end - 1))
        self._visit(coordinate)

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

    def _view(self, walk: Walk) -> CompressedView:
        view = self.evaluator.views[walk.access]
        assert isinstance(view, CompressedView)
        return view

    def _fiber(self, walk: Walk) -> Fiber:
        return self._view(walk).fiber(walk.level, self.evaluator.place(walk.access, walk.level))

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
        ahead = self._view(walk).lookahead if plain and walk.level == 1 else None
        trims_begin, trims_end = self.trims_begin or walk.offset is not expr.ZERO, self.trims_end or not plain
        first = fiber.search(self._shifted(self.begin, walk, 1)) if trims_begin else fiber.begin
        last = fiber.search(self._shifted(self.end, walk, 1)) if trims_end else fiber.end

        def visit(position: Val) -> None:
            if ahead and self.prefetch:
                is_worthwhile, last_position = ahead
                with when(is_worthwhile):
                    self.prefetch(fiber.at((position + _PREFETCH_DISTANCE).min(last_position)))
            self._visit(self._shifted(fiber.at(position), walk, -1), {walk: Place(position)})

        def visit_padded(position: Val) -> None:
            assert self.padding
            real = position.min(last - 1)
            with self.padding(position < last):
                self._visit(self._shifted(fiber.at(real), walk, -1), {walk: Place(real)})

        branch(
            self.padding is not None and self._view(walk).has_mean_row_up_to(_PADDED_ROW),
            lambda: self._count(first, first + (last - first + (_PADDED_ROW - 1) & -_PADDED_ROW), visit_padded),
            lambda: self._count(first, last, visit),
        )

    def _scan_bits(self) -> None:
        """Descends the levels of bits, with the driver's formula applied to whole words."""
        gates = {leaf: self._gate(leaf) for leaf in drivers.leaves(self.driver) if isinstance(leaf, Gate)}
        is_sparse = drivers.is_sparse(self.driver)
        bits = BitRange(self.begin, self.end, partial(self._formula, self.driver, gates), self.proceed)

        def points_in(word: Val) -> Val:
            found = bits.formula(0, word)
            return found if found is not None and self.spans_words and is_sparse else bits.within(0, word, found)

        def visit_word(word: Val) -> None:
            with self.around_word(word) if self.around_word else nullcontext():
                if self.word_body:
                    self.word_body(word, points_in(word))
                elif self.driver is None:
                    self._count(*bits.span(0, word), self._visit_each)
                else:
                    points = points_in(word)
                    if self.skips and self.prefetch:
                        bits.each(word, points, self.prefetch)
                    branch(
                        self.fills_vectors and points.eq(-1),
                        lambda: count(const(0), const(64), lambda bit: self._visit((word << 6) + bit), is_dense=True),
                        lambda: bits.each(word, points, self._visit),
                    )

        def visit_words(words: Array, begin: Val, end: Val) -> None:
            if (prefetch := self.prefetch) and not self.word_body:
                count(begin, end, lambda at: prefetch(bits.first_in(words[at])))
            count(begin, end, lambda at: visit_word(words[at]), self.proceed)

        def visit_points(words: Array, begin: Val, end: Val) -> None:
            points = Listing(64 * BATCH)
            count(begin, end, lambda at: points.extend(words[at], points_in(words[at]), 2))
            if self.prefetch:
                points.each(self.prefetch)
            points.each(self._visit, self.proceed)

        if not is_sparse and not gates:
            bits.each_word(visit_word)
        elif self.in_batches:
            bits.each_batch(visit_words if self.around_word or self.fills_vectors else visit_points)
        else:
            bits.each_summarised_word(visit_word)

    def _formula(self, driver: Driver | None, gates: dict[Gate, Flag], level: int, word: Val) -> Val | None:
        """None is all ones. Higher levels say nothing of the gaps below them."""
        if isinstance(driver, Meet | Join):
            parts = [self._formula(part, gates, level, word) for part in driver.parts]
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
