"""Map and reduce."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from mlir import ir

from edge_dialect import Constant, Merge, TensorType, constant_of
from edge_mlir.reference.points import Point, PointSet, within
from edge_mlir.reference.scalars import presence_test
from edge_mlir.reference.space import Access, all_points, points_where_present
from edge_mlir.reference.translator import Block, Frame, Rule, Step, Translator, picker


def passes(merge: Merge, left: bool, right: bool) -> bool:
    return bool(merge >> 3 - (2 * left + right) & 1)


def _restricted(points: Iterable[Point], where: Block | None, frame: Frame) -> Iterable[Point]:
    return points if where is None else (point for point in points if where(frame, point)[0])


def _merged(merge: Merge, accesses: Sequence[Access], extents: Sequence[int]) -> Iterable[Point]:
    """The points of the space where the merge passes."""
    if merge == Merge.pass_through:
        return all_points(extents)
    # A missing input counts as a scalar that is present.
    sides = [(access.tensor.points, picker(access.variables)) for access in accesses]
    left, right = sides + [({(): None}, picker(()))] * (2 - len(accesses))

    def presence(point: Point) -> tuple[bool, bool]:
        return left[1](point) in left[0], right[1](point) in right[0]

    def with_presence(*wanted: bool) -> Iterator[Point]:
        present = [access for access, is_present in zip(accesses, wanted, strict=False) if is_present]
        candidates = points_where_present(present, extents) if present else all_points(extents)
        return (point for point in candidates if presence(point) == wanted)

    cases = [(a, b) for a in (False, True) for b in (False, True) if passes(merge, a, b)]
    return chain.from_iterable(with_presence(*case) for case in cases if all(case[len(accesses) :]))


def _map(translator: Translator, op: ir.OpView) -> Step:
    type, merge = TensorType.from_mlir(op.result.type), Merge(op.merge.value)
    extents, inputs = translator.getter(op.extents), translator.getter(op.inputs)
    subscripts = [tuple(subscript) for subscript in op.subscripts]
    where, compute = translator.optional_block(op.where), translator.block(op.compute)

    def evaluate(frame: Frame) -> PointSet:
        accesses = list(map(Access, inputs(frame), subscripts))
        reads = [(each.tensor.points.get, picker(each.variables), each.tensor.type.empty) for each in accesses]
        entries = (
            (point, compute(frame, (*point, *[get(at(point), empty) for get, at, empty in reads]))[0])
            for point in _restricted(_merged(merge, accesses, extents(frame)), where, frame)
        )
        return PointSet.collect(type, extents(frame), entries)

    return translator.define(op, evaluate, op.label.value)


class _Reduce:
    def __init__(self, translator: Translator, op: ir.OpView) -> None:
        self.type = TensorType.from_mlir(op.result.type)
        self.merge = Merge(op.merge.value)
        self.input, self.shape = translator.slot(op.input), translator.getter(op.shape)
        self.where, self.at, self.combine = map(translator.optional_block, (op.where, op.at, op.combine))
        self.keep = picker([] if op.keep is None else list(op.keep))
        self.identity = self.type.empty if op.identity is None else constant_of(op.identity)

    def evaluate(self, frame: Frame) -> PointSet:
        input: PointSet = frame[self.input]
        if self.merge in (Merge.union_, Merge.take_right):
            states = self._fold(frame, input, self._routed(frame, sorted(input.points)))
        elif self.merge == Merge.intersect:
            absent = (point for point in all_points(input.shape) if point not in input.points)
            spoiled = {target for _, target in self._routed(frame, absent)}
            routes = self._routed(frame, sorted(input.points))
            states = self._fold(frame, input, (route for route in routes if route[1] not in spoiled))
        elif self.merge == Merge.pass_through:
            states = self._fold(frame, input, self._routed(frame, all_points(input.shape)))
        else:
            states = self._step_through(frame, input)
        return PointSet.collect(self.type, self.shape(frame), states.items())

    def _routed(self, frame: Frame, points: Iterable[Point]) -> Iterator[tuple[Point, Point]]:
        """Each point that takes part, with the output coordinates that it reaches."""
        shape = self.shape(frame)
        for point in _restricted(points, self.where, frame):
            target = self.at(frame, point) if self.at else self.keep(point)
            if within(target, shape):
                yield point, target

    def _fold(self, frame: Frame, input: PointSet, routes: Iterable[tuple[Point, Point]]) -> dict[Point, Constant]:
        states: dict[Point, Constant] = {}
        for point, target in routes:
            value = input.points.get(point, self.type.empty)
            if target not in states:
                states[target] = value
            elif self.combine:
                (states[target],) = self.combine(frame, (*point, states[target], value))
        return states

    def _step_through(self, frame: Frame, input: PointSet) -> dict[Point, Constant]:
        """The general rule, in which the merge sees the presence of the state and of the value."""
        states: dict[Point, Constant] = {}
        empty, is_present = self.type.empty, presence_test(self.type.empty)
        for point, target in self._routed(frame, all_points(input.shape)):
            state = states.get(target, self.identity)
            if self.combine and passes(self.merge, is_present(state), point in input.points):
                (states[target],) = self.combine(frame, (*point, state, input.points.get(point, empty)))
            else:
                states[target] = empty
        return states


RULES: dict[str, Rule] = {
    "edge.map": _map,
    "edge.reduce": lambda translator, op: translator.define(op, _Reduce(translator, op).evaluate, op.label.value),
}
