"""Draws small inputs, and makes smaller ones from them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from random import Random
from typing import Any

from edge_dialect import BOOL, Constant, EdgeError, ScalarType
from edge_mlir.equivalence.space import Slot, Space
from edge_mlir.tensor import Tensor

# The least value that is drawn.
WEIGHTS = {"positive": 1, "nonnegative": 0, "any": -3}
_HEAVIEST = 9
_MOST_POINTS = 200

Point = tuple[int, ...]


@dataclass(frozen=True)
class Sample:
    sizes: Mapping[str, int]
    # A set or a coordinate has its members as points, a scalar has the point `()`, and a size has none.
    points: Mapping[Slot, Mapping[Point, Constant]]

    def shape(self, slot: Slot) -> Point:
        return tuple(each if isinstance(each, int) else self.sizes[each] for each in slot.shape)

    def value(self, slot: Slot) -> Any:
        points = dict(sorted(self.points[slot].items()))
        match slot.kind:
            case "tensor":
                return Tensor.from_dict(points, self.shape(slot))
            case "set":
                return [member for (member,) in points]
            case "coordinate":
                return next(iter(points))[0]
            case "size":
                return self.shape(slot)[0]
        return points[()]

    def arguments(self, side: int) -> dict[str, Any]:
        """What one of the programs is called with."""
        return {name: self.value(slot) for name, slot in self.slots(side).items()}

    def slots(self, side: int) -> dict[str, Slot]:
        named = [(name, slot) for slot in self.points if (name := slot.names[side])]
        others = {name for name, slot in named if slot.kind != "size"}
        return {f"|{name}|" if slot.kind == "size" and name in others else name: slot for name, slot in named}


@dataclass(frozen=True)
class Sampler:
    space: Space
    weights: str
    is_symmetric: bool

    def draw(self, random: Random, largest: int) -> Sample:
        sizes = {name: max(random.randint(1, largest) for _ in range(2)) for name in self.space.sizes}
        # Few distinct weights give ties, and many give detours that pay.
        heaviest, frame = random.choice([2, _HEAVIEST, _HEAVIEST]), Sample(sizes, {})
        points = {}
        for slot in self.space.slots:
            chosen = self._choose_points(random, slot, frame.shape(slot))
            values = {point: self._weight(random, slot.element, heaviest) for point in chosen}
            points[slot] = self._mirrored(slot, values)
        return Sample(sizes, points)

    def _choose_points(self, random: Random, slot: Slot, shape: Point) -> list[Point]:
        room = math.prod(shape)
        if slot.kind == "size":
            return []
        if slot.kind == "coordinate" and not room:
            raise EdgeError(f"{slot.names[0] or slot.names[1]} names a point of a rank that has none")
        if slot.kind == "tensor":
            density = random.choice([0.2, 0.35, 0.5, 0.9] if shape else [0.9])
            count = sum(random.random() < density for _ in range(min(room, _MOST_POINTS)))
        else:
            count = min(room, random.choice([1, 1, 2, 3]) if slot.kind == "set" else 1)
        points: set[Point] = set()
        while len(points) < count:
            points.add(tuple(random.randrange(size) for size in shape))
        return sorted(points)

    def _weight(self, random: Random, type: ScalarType, heaviest: int) -> Constant:
        if type.members:
            return tuple(self._weight(random, member, heaviest) for member in type.members)
        if type == BOOL:
            return random.random() < 0.75
        value = random.randint(max(WEIGHTS[self.weights], type.lowest), heaviest)
        # Halves and quarters add up exactly in any order.
        return value / random.choice([1, 1, 2, 4]) if type.kind == "float" else value

    def _mirrored(self, slot: Slot, points: Mapping[Point, Constant]) -> dict[Point, Constant]:
        if (slot.element == BOOL and slot.kind != "scalar") or slot.kind in ("set", "coordinate"):
            points = dict.fromkeys(points, True)
        if not (self.is_symmetric and len(slot.shape) == 2 and len(set(slot.shape)) == 1):
            return dict(points)
        return {each: value for (s, d), value in points.items() if s <= d for each in ((s, d), (d, s))}

    def smaller(self, sample: Sample) -> Iterator[Sample]:
        """Each input that lacks one coordinate or one point, or has one value nearer to 1."""
        for name, size in sample.sizes.items():
            for coordinate in reversed(range(size)) if size > 1 else ():
                points = {slot: _without(slot, old, name, coordinate) for slot, old in sample.points.items()}
                if all(new or slot.kind in ("tensor", "size") for slot, new in points.items()):
                    yield Sample({**sample.sizes, name: size - 1}, points)
        for slot, old in sample.points.items():
            can_lose = slot.kind == "tensor" or len(old) > 1
            fewer = ({p: v for p, v in old.items() if p != point} for point in old if can_lose)
            lighter = ({**old, point: value} for point in old for value in _simpler(old[point]))
            for new in itertools.chain(fewer, lighter):
                if (mirrored := self._mirrored(slot, new)) != old:
                    yield replace(sample, points={**sample.points, slot: mirrored})


def _without(slot: Slot, points: Mapping[Point, Constant], size: str, gone: int) -> dict[Point, Constant]:
    """Deletes a coordinate from each rank of that size, and closes the gap."""
    ranks = [rank for rank, each in enumerate(slot.shape) if each == size]
    return {
        tuple(at - (rank in ranks and at > gone) for rank, at in enumerate(point)): value
        for point, value in points.items()
        if all(point[rank] != gone for rank in ranks)
    }


def _simpler(value: Constant) -> list[Constant]:
    if isinstance(value, tuple):
        return [(*value[:k], each, *value[k + 1 :]) for k, member in enumerate(value) for each in _simpler(member)]
    if isinstance(value, bool) or value == 1:
        return []
    whole = math.floor(abs(value)) + 1 if value % 1 else int(abs(value)) - 1
    sign = -1 if value < 0 else 1
    return [type(value)(each) for each in dict.fromkeys([1, *(sign * k for k in range(1, whole + 1))])]
