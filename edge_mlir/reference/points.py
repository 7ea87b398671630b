"""A tensor as a dictionary of its present points."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from operator import lt

import numpy as np

from edge_dialect import BOOL, Constant, ScalarType, TensorType
from edge_mlir.backend import Operand
from edge_mlir.reference.fault import Fault
from edge_mlir.reference.scalars import conversion, presence_test
from edge_mlir.reference.translator import picker
from edge_mlir.storage import Array, Dense, Points, Rows, numpy_type

Point = tuple[int, ...]

# A few gigabytes of Python objects.
MAX_PRESENT = 20_000_000


def within(point: Point, shape: Sequence[int]) -> bool:
    return all(map(lt, point, shape)) and min(point, default=0) >= 0


@dataclass(frozen=True, eq=False)
class PointSet:
    type: TensorType
    shape: tuple[int, ...]
    points: dict[Point, Constant]
    _groups: dict[tuple[int, ...], dict[Point, list[Point]]] = field(default_factory=dict)

    @staticmethod
    def collect(type: TensorType, shape: Sequence[int], entries: Iterable[tuple[Point, Constant]]) -> PointSet:
        """The tensor of those entries that do not hold the empty value."""
        is_present = presence_test(type.empty)
        points = dict(islice((entry for entry in entries if is_present(entry[1])), MAX_PRESENT + 1))
        if len(points) > MAX_PRESENT:
            raise Fault(f"more than {MAX_PRESENT} points are present", "that is too many to interpret")
        return PointSet(type, tuple(max(size, 0) for size in shape), points)

    def grouped_by(self, ranks: tuple[int, ...]) -> dict[Point, list[Point]]:
        """The present points, by their coordinates in these ranks."""
        if ranks not in self._groups:
            key = picker(ranks)
            groups = self._groups[ranks] = {}
            for point in self.points:
                groups.setdefault(key(point), []).append(point)
        return self._groups[ranks]

    @staticmethod
    def from_operand(operand: Operand, type: TensorType) -> PointSet:
        points: Iterable[Point]
        match storage := operand.storage:
            case Dense():
                points = np.ndindex(operand.shape)
            case Rows():
                rows = np.repeat(np.arange(operand.shape[0]), np.diff(storage.offsets))
                points = zip(rows.tolist(), storage.columns.tolist(), strict=True)
            case Points():
                points = zip(*(rank.tolist() for rank in storage.coordinates), strict=True)
        if storage.values is None:
            one = conversion(BOOL, type.element)(True)
            entries: Iterable[tuple[Point, Constant]] = ((point, one) for point in points)
        else:
            entries = zip(points, _widened(storage.values.ravel(), type.element), strict=True)
        return PointSet.collect(type, operand.shape, entries)

    def to_operand(self) -> Operand:
        dtype = numpy_type(self.type.element)
        if not self.shape:
            return Operand((), Dense(np.array(self.points.get((), self.type.empty), dtype)))
        order = sorted(self.points)
        ranks = np.array(order, np.int64).reshape(len(order), len(self.shape)).T
        is_pattern = self.type.element == BOOL and not self.type.empty
        values = None if is_pattern else np.array([self.points[point] for point in order], dtype)
        return Operand(self.shape, Points(tuple(map(np.ascontiguousarray, ranks)), values))


def _widened(values: Array, type: ScalarType) -> Iterable[Constant]:
    items: list[Constant] = values.tolist()
    if values.dtype.kind == "i" and values.dtype != numpy_type(type):
        return map(conversion(ScalarType("int", 8 * values.itemsize), type), items)
    return items
