"""The host's side of the device: arrays and tensors there, and the small kernels that every program needs.

A handle points to a struct on the host, which has a tensor's shape and the device's addresses of its arrays.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import reduce

from mlir import ir

from edge_dialect import I64, ScalarType, TensorType
from edge_passes.emit import values
from edge_passes.emit.builder import Array, Val, Variable, const, create, integer, on_stack, pointer, when
from edge_passes.emit.module import Frame
from edge_passes.formats import Format
from edge_passes.formats.bits import levels_of
from edge_passes.formats.dense import Dense
from edge_passes.gpu import warp
from edge_passes.gpu.kernels import DeviceModule, Thread, launch, stride
from edge_passes.gpu.warp import WARP_SIZE

# The elements that one warp scans.
_TILE = 1024


def groups_of(count: Val, size: int) -> Val:
    return (count + (size - 1)).apply("divui", size)


def address_of(memref: Val) -> Val:
    index = create("memref.extract_aligned_pointer_as_index", [memref], ir.IndexType.get())
    return index.cast("index_cast", integer())


class Device:
    """`site` is the message of the Einsum that is blamed if the device's memory runs out."""

    def __init__(self, frame: Frame, module: DeviceModule, site: Val) -> None:
        self.frame, self.module, self.site = frame, module, site

    def launch(self, hint: str, threads: Val) -> AbstractContextManager[Thread]:
        return launch(self.frame, self.module, hint, threads)

    def for_each(self, hint: str, count: Val, body: Callable[[Val], None]) -> None:
        with self.launch(hint, count) as thread:
            thread.each(count, body)

    def shared(self, name: str, body: Callable[..., Sequence[Val] | None], *arguments: Val) -> list[Val]:
        """Calls a host function that `body` defines at its first use, so that its kernels exist only once."""

        def define(context: Val, site: Val, *parameters: Val) -> Sequence[Val] | None:
            return body(Device(Frame(self.frame.module, context), self.module, site), *parameters)

        return self.frame.module.helper(name, define, self.frame.context, self.site, *arguments, inline=False)

    def upload(self, handle: Val) -> None:
        self.frame.runtime("edge_to_device", self.site, handle)

    def release(self, handle: Val) -> None:
        self.frame.runtime("edge_device_release", handle)

    def allocate(self, format: Format, shape: Sequence[Val]) -> Val:
        """A tensor whose arrays hold garbage."""
        type = self.frame.module.descriptor(format.descriptor)
        return self.frame.handle_from("edge_device_create", self.site, type, on_stack(shape))

    def create(self, format: Format, shape: Sequence[Val]) -> Val:
        """A tensor with no points."""
        handle = self.allocate(format, shape)
        tensor, type = self.frame.tensor(handle), format.type
        sizes = [tensor.get("shape", rank) for rank in range(type.rank)]
        if format.name == "rows":
            self.fill(tensor.array("positions", integer(), 1), sizes[0] + 1, const(0))
        elif format.stored:
            empty = values.to_memory(values.literal(type.empty, type.element), type.element)
            self.fill(tensor.array("values", empty.type), reduce(Val.__mul__, sizes, const(1)), empty)
        if format.name == "bitmap":
            self.shared("edge_clear_bits", Device._clear_bits, handle)
        return handle

    def _clear_bits(self, handle: Val) -> None:
        vector = self.frame.tensor(handle)
        levels, words = levels_of(vector), groups_of(vector.get("shape"), 64)

        def clear(word: Val) -> None:
            for level, bits in enumerate(levels):
                with when((word & (1 << 6 * level) - 1).eq(0)):
                    bits[word >> 6 * level] = const(0)

        self.for_each("clear_bits", words, clear)

    @contextmanager
    def scratch(self, count: Val, element: ScalarType = I64, zeroed: bool = False) -> Iterator[Array]:
        format = Dense(TensorType(1, element, element.zero))
        handle = (self.create if zeroed else self.allocate)(format, [count])
        yield self.frame.tensor(handle).array("values", values.memory_type(element))
        self.release(handle)

    def fill(self, array: Array, count: Val, value: Val) -> None:
        def body(device: Device, memref: Val, count: Val, value: Val) -> None:
            device.for_each("fill", count, lambda position: Array(memref).__setitem__(position, value))

        self.shared(f"edge_fill_{value.type}", body, array.memref, count, value)

    def read(self, array: Array, position: Val) -> Val:
        """Brings one element to the host."""
        width, frame = array.element.width, self.frame
        address = address_of(array.memref) + position * (width // 8)

        def word_at(shift: int) -> Val:
            place = (address + shift // 8, min(width, 64) // 8)
            word = frame.module.call_for(integer(), "edge_device_read", frame.context, *place)
            return word.resized(width, signed=False) << shift

        return reduce(Val.__or__, map(word_at, range(0, width, 64))).cast("bitcast", array.element)

    def sum(self, hint: str, count: Val, term: Callable[[Val], Val]) -> Val:
        """Brings to the host the sum of a term for each number below `count`."""
        with self.scratch(const(1), zeroed=True) as total:
            with self.launch(hint, count) as thread:
                partial = Variable(const(0))
                thread.each(count, lambda number: partial.set(partial.get() + term(number)))
                gathered = warp.reduce(partial.get(), const(WARP_SIZE), Val.__add__)
                with when((thread.number & WARP_SIZE - 1).eq(0) & gathered.ne(0)):
                    total.atomically("addi", 0, gathered)
            return self.read(total, const(0))

    def scan(self, lengths: Array, count: Val) -> Val:
        """Replaces each length by the sum of those before it, and brings their total to the host."""
        return self.shared("edge_scan", Device._scan, lengths.memref, count)[0]

    def _scan(self, memref: Val, count: Val) -> list[Val]:
        lengths, tiles = Array(memref), groups_of(count, _TILE)
        with self.scratch(tiles) as sums, self.scratch(const(1)) as total:
            self.shared("edge_scan_tiles", Device._scan_tiles, memref, count, const(_TILE), sums.memref)
            self.shared("edge_scan_tiles", Device._scan_tiles, sums.memref, tiles, tiles, total.memref)

            def carry(position: Val) -> None:
                lengths[position] += sums[position.apply("divui", _TILE)]

            self.for_each("carry", count, carry)
            return [self.read(total, const(0))]

    def _scan_tiles(self, memref: Val, count: Val, size: Val, sums: Val) -> None:
        lengths, tiles = Array(memref), (count + size - 1).apply("divui", size)
        with self.launch("scan", tiles * WARP_SIZE) as thread:
            lane = thread.number & WARP_SIZE - 1

            def scan_tile(tile: Val) -> None:
                carried, end = Variable(const(0)), ((tile + 1) * size).min(count)

                def scan_group(first: Val) -> None:
                    position, length = first + lane, Variable(const(0))
                    with when(position < end):
                        length.set(lengths[position])
                    before, total = warp.prefix_sum(length.get(), lane)
                    with when(position < end):
                        lengths[position] = carried.get() + before
                    carried.set(carried.get() + total)

                stride(tile * size, end, const(WARP_SIZE), scan_group)
                with when(lane.eq(0)):
                    Array(sums)[tile] = carried.get()

            thread.each(tiles, scan_tile, const(WARP_SIZE))

    def layout(self, handle: Val, order: tuple[int, ...], derive: Callable[[int], Val]) -> Val:
        """The tensor with its ranks in this order, which it keeps once `derive` has made it."""
        frame, code = self.frame, sum(rank << 4 * level for level, rank in enumerate(order))
        kept = frame.handle_from("edge_device_layout", handle, code)
        with when(create("llvm.ptrtoint", [kept], integer()).eq(0)):
            frame.handle_from("edge_device_keep_layout", handle, code, derive(code))
        return frame.module.call_for(pointer(), "edge_device_layout", frame.context, handle, code)
