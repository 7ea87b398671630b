"""Bitmaps on the device, where a thread takes a word of bits."""

from __future__ import annotations

from collections.abc import Callable

from edge_dialect import I64, TensorType
from edge_passes.emit import values
from edge_passes.emit.arithmetic import is_present
from edge_passes.emit.builder import Array, Val, Variable, const, create, integer, iterate, pick, when
from edge_passes.emit.module import Frame
from edge_passes.formats import Format
from edge_passes.formats.bitmap import BitmapView
from edge_passes.formats.bits import bit_of
from edge_passes.gpu.device import Device, groups_of


class DeviceBitmapView(BitmapView):
    def __init__(self, format: Format, frame: Frame, handle: Val) -> None:
        super().__init__(format, frame, handle)
        self._words = groups_of(self._size, 64)

    def next_point(self, start: Val) -> Val:
        arguments = (self.levels[0].memref, self._words, start.max(0))
        return self._frame.module.helper("edge_next_point", _next_point, *arguments)[0]


def _next_point(memref: Val, words: Val, start: Val) -> list[Val]:
    def look(word: Val, _: Val, mask: Val) -> list[Val]:
        return [word + 1, Array(memref)[word] & mask, const(-1)]

    initial = [start >> 6, const(0), const(-1) << (start & 63)]
    after, bits, _ = iterate(initial, lambda word, bits, _: (word < words) & bits.eq(0), look)
    return [pick(bits.eq(0), const(I64.highest), after - 1 << 6 | create("math.cttz", [bits]))]


def _words_of(device: Device, handle: Val) -> tuple[Array, Val]:
    vector = device.frame.tensor(handle)
    return vector.array("bits", integer()), groups_of(vector.get("shape"), 64)


def _for_each_bit(words: Array, word: Val, visit: Callable[[Val], None]) -> None:
    def step(rest: Val) -> list[Val]:
        visit(word << 6 | create("math.cttz", [rest]))
        return [rest & rest - 1]

    iterate([words[word]], lambda rest: rest.ne(0), step)


def count_points(device: Device, handle: Val) -> list[Val]:
    words, count = _words_of(device, handle)
    return [device.sum("count_bits", count, lambda word: create("math.ctpop", [words[word]]))]


def sum_row_lengths(device: Device, handle: Val, positions: Val, rows: Val) -> list[Val]:
    """How many points a matrix has in the rows that a vector picks."""
    (words, count), starts = _words_of(device, handle), Array(positions)

    def term(word: Val) -> Val:
        total = Variable(const(0))

        def add(row: Val) -> None:
            with when(row < rows):
                total.set(total.get() + (starts[row + 1] - starts[row]).resized())

        _for_each_bit(words, word, add)
        return total.get()

    return [device.sum("sum_row_lengths", count, term)]


def prune(device: Device, handle: Val, type: TensorType) -> None:
    """Removes the points that a fold has brought back to the empty value."""
    (words, count), element = _words_of(device, handle), type.element
    stored = device.frame.tensor(handle).array("values", values.memory_type(element))

    def prune_point(coordinate: Val) -> None:
        with when(~is_present(stored[coordinate], type.empty, element)):
            stored[coordinate] = values.literal(type.empty, element)
            words[coordinate >> 6] &= ~bit_of(coordinate)

    device.for_each("prune", count, lambda word: _for_each_bit(words, word, prune_point))
