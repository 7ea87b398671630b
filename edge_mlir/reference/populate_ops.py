"""Populate, and the ops through which a custom selector works on its fiber."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from mlir import ir

from edge_dialect import Constant, Selector, TensorType
from edge_mlir.reference.fault import Fault
from edge_mlir.reference.points import Point, PointSet, within
from edge_mlir.reference.scalars import presence_test, random
from edge_mlir.reference.translator import FIBER, Frame, Rule, Step, Translator, picker

Entry = tuple[Point, Constant]


def _fibers(tensor: PointSet, mutable: Sequence[int]) -> Iterator[list[Point]]:
    fixed = tuple(rank for rank in range(len(tensor.shape)) if rank not in mutable)
    return map(sorted, tensor.grouped_by(fixed).values())


def _rank(value: Constant, sign: int) -> Any:
    """A sort key that puts the least `sign * value` first, and a NaN last."""
    if isinstance(value, tuple):
        return tuple(_rank(member, sign) for member in value)
    return (True, 0) if value != value else (False, sign * value)


_KEYS: dict[Selector, Callable[[Point, Constant, tuple[int, ...]], Any]] = {
    Selector.min_val: lambda point, value, seed: _rank(value, 1),
    Selector.max_val: lambda point, value, seed: _rank(value, -1),
    Selector.min_coord: lambda point, value, seed: _rank(point, 1),
    Selector.max_coord: lambda point, value, seed: _rank(point, -1),
    Selector.sample: lambda point, value, seed: random(*seed, *point),
}


def _built_in(translator: Translator, op: ir.OpView) -> Callable[[Frame, PointSet], Iterator[Entry]]:
    key, count, mutable = _KEYS[Selector(op.selector.value)], op.count.value, list(op.mutable_ranks)
    seed = translator.getter([] if op.seed is None else [op.seed])

    def kept(frame: Frame, input: PointSet) -> Iterator[Entry]:
        for fiber in _fibers(input, mutable):
            # The sort is stable, so ties stay in ascending order.
            fiber.sort(key=lambda point: key(point, input.points[point], seed(frame)))
            yield from ((point, input.points[point]) for point in fiber[:count])

    return kept


@dataclass
class _Fiber:
    """The result's fiber so far, and the changes that wait for the selector's region to end."""

    shape: Sequence[int]
    is_present: Callable[[Constant], bool]
    entries: list[Entry] = field(default_factory=list)
    deletes: set[Point] = field(default_factory=set)
    writes: list[Entry] = field(default_factory=list)

    def commit(self) -> None:
        points = {point: value for point, value in self.entries if point not in self.deletes}
        for point, value in self.writes:
            if within(point, self.shape) and self.is_present(value):
                if point in points:
                    raise Fault(f"a write to the occupied coordinate {', '.join(map(str, point))}")
                points[point] = value
        self.entries, self.deletes, self.writes = sorted(points.items()), set(), []


def _custom(translator: Translator, op: ir.OpView) -> Callable[[Frame, PointSet], Iterator[Entry]]:
    body, mutable = translator.block(op.body), list(op.mutable_ranks)
    is_present = presence_test(TensorType.from_mlir(op.result.type).empty)

    def kept(frame: Frame, input: PointSet) -> Iterator[Entry]:
        for points in _fibers(input, mutable):
            fiber = frame[FIBER] = _Fiber(picker(mutable)(input.shape), is_present)
            for point in points:
                body(frame, (*point, input.points[point]))
                fiber.commit()
            for coordinates, value in fiber.entries:
                moved = dict(zip(mutable, coordinates, strict=True))
                yield tuple(moved.get(rank, fixed) for rank, fixed in enumerate(points[0])), value

    return kept


def _populate(translator: Translator, op: ir.OpView) -> Step:
    type, input = TensorType.from_mlir(op.result.type), translator.slot(op.input)
    kept = (_custom if op.selector.value == Selector.custom else _built_in)(translator, op)
    return translator.define(
        op,
        lambda frame: PointSet.collect(type, frame[input].shape, kept(frame, frame[input])),
        op.label.value,
    )


def _fiber_entry(translator: Translator, op: ir.OpView) -> Step:
    results, index, location = translator.span(op.results), translator.slot(op.operands[0]), op.location

    def step(frame: Frame) -> None:
        entries = frame[FIBER].entries
        if not 0 <= frame[index] < len(entries):
            raise Fault(f"a fiber of {len(entries)} points has no entry {frame[index]}").at(location)
        coordinates, value = entries[frame[index]]
        frame[results] = value, *coordinates

    return step


def _fiber_write(translator: Translator, op: ir.OpView) -> Step:
    coordinates, value = translator.getter(op.coordinates), translator.slot(op.operands[0])
    return lambda frame: frame[FIBER].writes.append((coordinates(frame), frame[value]))


def _fiber_delete(translator: Translator, op: ir.OpView) -> Step:
    coordinates = translator.getter(op.coordinates)
    return lambda frame: frame[FIBER].deletes.add(coordinates(frame))


RULES: dict[str, Rule] = {
    "edge.fiber_delete": _fiber_delete,
    "edge.fiber_entry": _fiber_entry,
    "edge.fiber_size": lambda translator, op: translator.define(op, lambda frame: len(frame[FIBER].entries)),
    "edge.fiber_write": _fiber_write,
    "edge.populate": _populate,
}
