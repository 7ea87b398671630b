"""The inputs that two programs take, as one list."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from edge_dialect import BOOL, EdgeError, ScalarType, TensorType
from edge_mlir.binding import Binder
from edge_passes.signature import Parameter

# A size's name, or a fixed shape.
Extent = str | int


@dataclass(frozen=True)
class Slot:
    """An input to draw. A coordinate is a scalar that names a point of a rank."""

    # What each program calls it, or None if that one does not take it.
    names: tuple[str | None, str | None]
    kind: Literal["tensor", "set", "scalar", "coordinate", "size"]
    element: ScalarType
    shape: tuple[Extent, ...] = ()


@dataclass(frozen=True)
class Space:
    slots: tuple[Slot, ...]

    @property
    def sizes(self) -> list[str]:
        return list(dict.fromkeys(each for slot in self.slots for each in slot.shape if isinstance(each, str)))


def space_of(binders: Sequence[Binder], fixed: Mapping[str, object]) -> Space:
    """Inputs pair up by name, or else by being the only ones of their kind that are left over."""
    sizes = _Sizes()
    for side, binder in enumerate(binders):
        for input in binder.signature.inputs:
            sizes.fix_from(side, input, fixed.get(input.name, fixed.get(f"|{input.name}|")))
    slots = []
    for pair in _pairs(*([p for p in each.signature.inputs if _is_drawn(p, fixed)] for each in binders)):
        sides = [(side, input) for side, input in enumerate(pair) if input]
        shapes = [_shape(binders[side], side, input) for side, input in sides]
        for extents in zip(*filter(None, shapes), strict=True):
            sizes.unite(extents[0], extents[-1])
        first, last, shape = sides[0][1], sides[-1][1], max(shapes, key=len)
        element = _common(_element(first), _element(last))
        names = (pair[0].name if pair[0] else None, pair[1].name if pair[1] else None)
        slots.append(Slot(names, "coordinate" if first.kind == "scalar" and shape else first.kind, element, shape))
    slots = [replace(slot, shape=tuple(map(sizes.find, slot.shape))) for slot in slots]
    return Space(tuple(slot for slot in slots if not _follows_from_tensors(slot, binders)))


def _is_drawn(input: Parameter, fixed: Mapping[str, object]) -> bool:
    is_fixed = input.name in fixed or (input.kind == "size" and f"|{input.name}|" in fixed)
    return input.default is None and not is_fixed and not input.labels


def _follows_from_tensors(slot: Slot, binders: Sequence[Binder]) -> bool:
    return slot.kind == "size" and all(
        name is None or any(name in tensor.shape for tensor in binder.tensors)
        for name, binder in zip(slot.names, binders, strict=True)
    )


def _pairs(left: Sequence[Parameter], right: Sequence[Parameter]) -> list[tuple[Parameter | None, Parameter | None]]:
    def key(input: Parameter) -> tuple[str, bool]:
        return input.name, input.kind == "size"

    named = {key(input): input for input in right}
    pairs: list[tuple[Parameter | None, Parameter | None]] = []
    for input in left:
        other = named.get(key(input))
        if other and _sort(other) != _sort(input):
            raise EdgeError(f"{input.name} is {_sort(input)} in one program, but {_sort(other)} in the other")
        if other:
            pairs.append((input, other))
    spare = [[p for p in side if not any(p in pair for pair in pairs)] for side in (left, right)]
    for sort in dict.fromkeys(_sort(input) for side in spare for input in side):
        ours, theirs = ([input for input in side if _sort(input) == sort] for side in spare)
        if len(ours) == len(theirs) == 1:
            pairs.append((ours[0], theirs[0]))
        elif ours and theirs and sort != "a size":
            names = (", ".join(input.name for input in side) for side in (ours, theirs))
            raise EdgeError("one program takes {}, and the other {}; give them the same names".format(*names))
        else:
            pairs += [*((input, None) for input in ours), *((None, input) for input in theirs)]
    return pairs


def _sort(input: Parameter) -> str:
    count = len(input.shape)
    return f"a tensor of {count} rank{'s' * (count != 1)}" if input.kind == "tensor" else f"a {input.kind}"


def _shape(binder: Binder, side: int, input: Parameter) -> tuple[Extent, ...]:
    if input.kind == "size":
        return (f"{side}:{input.name}",)
    shape = input.shape or tuple(sorted(binder.indexed_sizes.get(input.name, ()))[:1])
    if input.kind == "set" and shape == ("",) and binder.sizes:
        shape = (binder.sizes[0].name,)
    return tuple(
        size if isinstance(size, int) else f"{side}:{size or f'{input.name}.{rank}'}" for rank, size in enumerate(shape)
    )


def _element(input: Parameter) -> ScalarType:
    return input.type.element if isinstance(input.type, TensorType) else input.type


def _common(first: ScalarType, second: ScalarType) -> ScalarType:
    """The type whose small values both can take. A Boolean tensor takes any number as True."""
    order = ("tuple", "uint", "int", "float")
    return min((each for each in (first, second) if each != BOOL), key=lambda t: order.index(t.kind), default=BOOL)


class _Sizes:
    """Which sizes of the two programs are one, and which have a fixed value."""

    def __init__(self) -> None:
        self._same: dict[Extent, Extent] = {}

    def find(self, extent: Extent) -> Extent:
        while extent in self._same:
            extent = self._same[extent]
        return extent

    def unite(self, first: Extent, second: Extent) -> None:
        kept, merged = sorted(map(self.find, (first, second)), key=lambda each: isinstance(each, str))
        if kept != merged and isinstance(merged, str):
            self._same[merged] = kept

    def fix_from(self, side: int, input: Parameter, value: object) -> None:
        if input.kind == "size":
            value = len(input.labels) if input.labels else input.default if value is None else value
            if isinstance(value, int):
                self.unite(value, f"{side}:{input.name}")
        for size, found in zip(input.shape, getattr(value, "shape", ()), strict=False):
            if size and isinstance(size, str):
                self.unite(found, f"{side}:{size}")
