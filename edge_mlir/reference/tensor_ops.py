"""The small ops on whole tensors."""

from __future__ import annotations

from mlir import ir

from edge_dialect import TensorType
from edge_mlir.reference.fault import Fault
from edge_mlir.reference.points import PointSet, within
from edge_mlir.reference.scalars import same
from edge_mlir.reference.translator import Rule, Step, Translator


def _empty(translator: Translator, op: ir.OpView) -> Step:
    type = TensorType.from_mlir(op.result.type)
    return translator.apply(op, lambda *shape: PointSet.collect(type, shape, ()))


def _read(translator: Translator, op: ir.OpView) -> Step:
    return translator.apply(op, lambda tensor, *point: tensor.points.get(point, tensor.type.empty))


def _dim(translator: Translator, op: ir.OpView) -> Step:
    position = op.position.value
    return translator.apply(op, lambda tensor: tensor.shape[position])


def _equal(a: PointSet, b: PointSet) -> bool:
    return a.points.keys() == b.points.keys() and all(same(a.points[at], b.points[at]) for at in a.points)


def _append(translator: Translator, op: ir.OpView) -> Step:
    history_slot, slice_slot = translator.slot(op.history), translator.slot(op.slice)
    generation = translator.getter(op.generation)
    return translator.define(op, lambda frame: _grown(frame[history_slot], generation(frame), frame[slice_slot]))


def _grown(history: PointSet, generation: tuple[int, ...], slice: PointSet) -> PointSet:
    if min(generation) < 0:
        return history
    leading = (max(size, coordinate + 1) for size, coordinate in zip(history.shape, generation, strict=False))
    trailing = history.shape[len(generation) :]
    added = {generation + point: value for point, value in slice.points.items() if within(point, trailing)}
    points = history.points | added
    if len(points) < len(history.points) + len(added):
        raise Fault(f"generation {', '.join(map(str, generation))} is written twice")
    return PointSet(history.type, (*leading, *trailing), points)


RULES: dict[str, Rule] = {
    "edge.append": _append,
    "edge.dim": _dim,
    "edge.empty": _empty,
    "edge.equal": lambda translator, op: translator.apply(op, _equal),
    "edge.occupancy": lambda translator, op: translator.apply(op, lambda tensor: len(tensor.points)),
    "edge.read": _read,
}
