"""Compressed levels, which kernels read through `sparse_tensor` ops."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from mlir import ir
from mlir.dialects import sparse_tensor

from edge_dialect import BOOL, ScalarType
from edge_passes.emit import values
from edge_passes.emit.builder import (
    Array,
    Flag,
    Val,
    as_index,
    branch,
    choose,
    const,
    create,
    integer,
    iterate,
    pick,
    vector_of,
)
from edge_passes.emit.module import Frame, ModuleBuilder
from edge_passes.formats.base import Format, Level, Place, View, Writer
from edge_passes.formats.collector import Collector
from edge_runtime import abi

if TYPE_CHECKING:
    from edge_passes.loops import Nest

# Traits of a caller's arrays, so that they need no copy. Any other trait names the type of the values.
SHORT_POSITIONS, PATTERN = "positions32", "pattern"
_SHORT_ROW = 6
_NARROW_INTEGERS = [ScalarType(kind, width) for kind in ("int", "uint") for width in (8, 16, 32)]
VALUE_TYPES = {str(type): type for type in (*_NARROW_INTEGERS, ScalarType("float", 32))}


def widens(stored: ScalarType, element: ScalarType) -> bool:
    """Whether a kernel can load values of one type as the other, exactly."""
    kinds = {"int": ("int", "uint"), "uint": ("uint",), "float": ("int", "uint", "float")}.get(element.kind, ())
    return stored.kind in kinds and stored.width < element.width


class Fibers(Format):
    """Every level is compressed and has 64-bit coordinates, so memory follows the occupancy alone."""

    name = "fibers"
    layout = abi.Layout.FIBERS
    has_small_shape = False
    coordinate_bytes = 8

    def level(self, level: int) -> Level:
        return Level.COMPRESSED

    @property
    def stored(self) -> ScalarType | None:
        narrower = next((VALUE_TYPES[trait] for trait in self.traits if trait in VALUE_TYPES), None)
        return None if PATTERN in self.traits else narrower or super().stored

    @property
    def position_bytes(self) -> int:
        return 4 if SHORT_POSITIONS in self.traits else 8

    def _sparse_type(self, order: tuple[int, ...]) -> ir.Type:
        kinds = {
            Level.DENSE: sparse_tensor.LevelFormat.dense,
            Level.COMPRESSED: sparse_tensor.LevelFormat.compressed,
        }
        levels = [sparse_tensor.EncodingAttr.build_level_type(kinds[self.level(k)]) for k in range(len(order))]
        widths = 8 * self.position_bytes, 8 * self.coordinate_bytes
        encoding = sparse_tensor.EncodingAttr.get(levels, ir.AffineMap.get_permutation(list(order)), None, *widths)
        shape = [ir.ShapedType.get_dynamic_size()] * len(order)
        return ir.RankedTensorType.get(shape, values.register_type(self.stored or BOOL), encoding)

    def argument(self, frame: Frame, handle: Val, order: tuple[int, ...]) -> Val:
        native = tuple(sorted(order))
        tensor = create("builtin.unrealized_conversion_cast", [handle], self._sparse_type(native))
        return tensor if order == native else create("sparse_tensor.convert", [tensor], self._sparse_type(order))

    def view(self, frame: Frame, argument: Val, order: tuple[int, ...]) -> CompressedView:
        return CompressedView(self, frame.module, argument)

    def writer(self, nest: Nest) -> Writer:
        return Collector(self, nest)


class Rows(Fibers):
    """A dense first level over compressed ones with 32-bit coordinates. A matrix is in CSR."""

    name = "rows"
    layout = abi.Layout.ROWS
    has_small_shape = True
    coordinate_bytes = 4

    def level(self, level: int) -> Level:
        return Level.COMPRESSED if level else Level.DENSE


@dataclass(frozen=True)
class Fiber:
    """The sorted coordinates at the positions from `begin` up to `end`."""

    module: ModuleBuilder
    coordinates: Array
    begin: Val
    end: Val

    def at(self, position: Val) -> Val:
        # Coordinates are never negative, and loading with zeros on top is free.
        return self.coordinates[position].resized(signed=False)

    def search(self, target: Val, start: Val | None = None) -> Val:
        """The first position whose coordinate is the target or more. From `start`, it is expected to be near."""
        name, body = ("bisect", _bisect) if start is None else ("gallop", _gallop)

        def define(memref: Val, begin: Val, end: Val, target: Val) -> list[Val]:
            return [body(Fiber(self.module, Array(memref), begin, end), target)]

        arguments = (self.coordinates.memref, self.begin if start is None else start, self.end, target)
        return self.module.helper(f"edge_{name}_{self.coordinates.element}", define, *arguments)[0]


def _bisect(fiber: Fiber, target: Val) -> Val:
    def halve(begin: Val, end: Val) -> list[Val]:
        middle = (begin + end) >> 1
        below = fiber.at(middle) < target
        return [pick(below, middle + 1, begin), pick(below, end, middle)]

    return iterate([fiber.begin, fiber.end], Val.__lt__, halve)[0]


def _gallop(fiber: Fiber, target: Val) -> Val:
    """Doubles its stride, so that it merges fibers of like length and probes a much longer one."""

    def is_short(begin: Val, stride: Val) -> Val:
        last = begin + stride - 1
        return choose(last < fiber.end, lambda: fiber.at(last) < target, lambda: const(0, integer(1)))

    begin, stride = iterate([fiber.begin, const(1)], is_short, lambda begin, stride: [begin + stride, stride << 1])
    return _bisect(Fiber(fiber.module, fiber.coordinates, begin, (begin + stride - 1).min(fiber.end)), target)


class CompressedView(View):
    def __init__(self, format: Fibers, module: ModuleBuilder, tensor: Val) -> None:
        self._format, self._module = format, module

        def level_array(name: str, level: int, bytes: int) -> Array:
            attribute = ir.IntegerAttr.get(ir.IndexType.get(), level)
            return Array(create(f"sparse_tensor.{name}", [tensor], vector_of(integer(8 * bytes)), level=attribute))

        levels = [level for level in range(format.type.rank) if format.level(level) == Level.COMPRESSED]
        self._positions = {level: level_array("positions", level, format.position_bytes) for level in levels}
        self._coordinates = {level: level_array("coordinates", level, format.coordinate_bytes) for level in levels}
        self._rows = create("sparse_tensor.lvl", [tensor, as_index(0)], ir.IndexType.get()).cast(
            "index_cast", integer()
        )
        stored = format.stored
        self._values = stored and Array(create("sparse_tensor.values", [tensor], vector_of(values.memory_type(stored))))

        # For a loop over a row: whether rows are long enough to scatter widely, and the last position of any.
        self.lookahead: tuple[Val, Val] | None = None
        if 0 not in self._positions:
            entries = self._positions[1][self._rows].resized(signed=False)
            self.lookahead = entries > self._rows * _SHORT_ROW, entries - 1

    def has_mean_row_up_to(self, length: int) -> Flag:
        return 0 not in self._positions and self._positions[1][self._rows].resized(signed=False) <= self._rows * length

    def fiber(self, level: int, parent: Place) -> Fiber:
        def bounds() -> list[Val]:
            return [self._positions[level][at].resized(signed=False) for at in (parent.position, parent.position + 1)]

        begin, end = branch(parent.live, bounds, lambda: [const(0), const(0)])
        return Fiber(self._module, self._coordinates[level], begin, end)

    def probe(self, level: int, parent: Place, coordinate: Val, in_range: bool) -> Place:
        if level not in self._positions:
            return Place(coordinate, in_range or coordinate.test("ult", self._rows))
        fiber = self.fiber(level, parent)
        position = fiber.search(coordinate)
        found = choose(position < fiber.end, lambda: fiber.at(position).eq(coordinate), lambda: const(0, integer(1)))
        return Place(position, found)

    def prefetch(self, coordinate: Val) -> None:
        if 0 not in self._positions:
            begin = self._positions[1][coordinate].resized(signed=False)
            self._coordinates[1].prefetch(begin)
            if self._values and self._format.type.rank == 2:
                self._values.prefetch(begin)

    def value(self, place: Place) -> Val:
        type, stored = self._format.type, self._format.stored
        if not (stored and self._values):
            return values.literal(not type.empty if type.element == BOOL else 1, type.element)
        value = self._values[place.position]
        if type.element.kind == "float":
            conversion = {"float": "extf", "int": "sitofp", "uint": "uitofp"}[stored.kind]
            return value.cast(conversion, values.register_type(type.element))
        return value if stored.members else value.resized(type.element.width, signed=stored.kind == "int")
