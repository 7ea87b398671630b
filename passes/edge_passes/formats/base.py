"""What the loop emitter needs of a storage format: to walk it, probe it and write it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, ClassVar

from mlir import ir

from edge_dialect import BOOL, ScalarType, TensorType
from edge_passes.drivers import is_wordwise
from edge_passes.emit import values
from edge_passes.emit.builder import Flag, Val, on_stack, when
from edge_passes.emit.module import Frame
from edge_runtime import abi

if TYPE_CHECKING:
    from edge_passes.emit.evaluator import Evaluator
    from edge_passes.loops import Nest


class Level(Enum):
    # Has a place for every coordinate, and cannot list its points.
    DENSE = auto()
    # Lists its points in a sorted array.
    COMPRESSED = auto()
    # Has a place for every coordinate, and lists its points in words of bits.
    BITS = auto()


@dataclass(frozen=True)
class Place:
    """Where a tensor's leading levels have led. The position means nothing unless the place is live."""

    position: Val
    live: Flag = True


class View(ABC):
    """A tensor inside a kernel, with its ranks in the order that the loops reach them."""

    @abstractmethod
    def probe(self, level: int, parent: Place, coordinate: Val, in_range: bool) -> Place:
        """The place one level down. `in_range` promises that the coordinate is within the shape."""

    @abstractmethod
    def value(self, place: Place) -> Val:
        """What a live place of the last level holds, which may be the empty value."""

    def prefetch(self, coordinate: Val) -> None:  # noqa: B027
        """Asks for the memory that will soon be read under this coordinate of the first level, which is in range."""


@dataclass(frozen=True)
class Chunk:
    """The part of the outermost loop that one call of a kernel runs."""

    begin: Val
    end: Val
    worker: Val
    # Whether other threads are running other chunks.
    shared: Flag


class Writer(ABC):
    """Takes the points of one loop nest. `create` and `finish` run around the launch, the rest inside it."""

    # Chunks start at multiples of this.
    grain = 1
    # Whether it wants `around_word` for each 64 coordinates of the outermost loop.
    wants_words = False
    # Whether it has a `write_if` with no branch.
    takes_flags = False
    # Whether a few threads can take turns to write, and so do without atomics.
    takes_turns = False

    def __init__(self, format: Format, nest: Nest) -> None:
        self.format, self.nest, self.kernel = format, nest, nest.kernel
        if nest.loops and nest.loops[0].driver and is_wordwise(nest.loops[0].driver):
            self.grain = 64

    @property
    @abstractmethod
    def is_thread_safe(self) -> bool:
        """Whether chunks may run at once."""

    @property
    def uses_atomics(self) -> bool:
        return False

    @abstractmethod
    def create(self, frame: Frame, shape: Sequence[Val], base: Val | None, workers: Val) -> list[Val]:
        """The values that each call of the kernel gets."""

    def finish(self, frame: Frame, handles: Sequence[Val]) -> list[Val]:
        """The kernel's results."""
        return list(handles)

    @abstractmethod
    def open(self, evaluator: Evaluator, handles: Sequence[Val], chunk: Chunk) -> None: ...

    @contextmanager
    def around(self, depth: int) -> Iterator[None]:
        """Encloses what runs once for each iteration at this depth that passes its guards."""
        yield

    @contextmanager
    def around_word(self, word: Val) -> Iterator[None]:
        yield

    @abstractmethod
    def write(self, coordinates: Sequence[Val], value: Val) -> None: ...

    def prefetch(self, coordinate: Val) -> None:  # noqa: B027
        """Asks for the memory that will soon be written at this coordinate of a vector, which is in range."""

    def write_if(self, wanted: Flag, coordinates: Sequence[Val], value: Val) -> None:
        with when(wanted):
            self.write(coordinates, value)

    def write_word(self, points: Val, truths: Val) -> None:
        """Inside `around_word`, writes up to 64 Booleans at once."""
        raise TypeError(f"{type(self).__name__} does not want words")

    def close(self) -> list[Val]:
        """What a call of the kernel returns."""
        return []


class Format(ABC):
    """A tensor type's `format` is a format's name, then any traits of a caller's arrays after colons."""

    name: ClassVar[str]
    layout: abi.Layout
    # Whether an array with a place for each coordinate of a rank is affordable.
    has_small_shape: ClassVar[bool] = True
    coordinate_bytes: ClassVar[int] = 4

    def __init__(self, type: TensorType, traits: Sequence[str] = ()) -> None:
        self.type, self.traits = type, tuple(traits)

    @abstractmethod
    def level(self, level: int) -> Level: ...

    @abstractmethod
    def view(self, frame: Frame, argument: Val, order: tuple[int, ...]) -> View: ...

    @abstractmethod
    def writer(self, nest: Nest) -> Writer: ...

    @property
    def lowered_type(self) -> ir.Type:
        return ir.Type.parse("!llvm.ptr")

    @property
    def stored(self) -> ScalarType | None:
        """The type of the stored values, or None if presence says it all."""
        return None if self.type.element == BOOL else self.type.element

    @property
    def position_bytes(self) -> int:
        return 8

    def argument(self, frame: Frame, handle: Val, order: tuple[int, ...]) -> Val:
        """What a kernel is passed to `view` the tensor in this order."""
        return handle

    def size(self, frame: Frame, handle: Val, rank: int) -> Val:
        return frame.tensor(handle).get("shape", rank)

    def occupancy(self, frame: Frame, handle: Val) -> Val:
        return frame.tensor(handle).get("count")

    def create(self, frame: Frame, site: Val, shape: Sequence[Val]) -> Val:
        return frame.handle_from("edge_create", site, frame.module.descriptor(self.descriptor), on_stack(shape))

    @property
    def descriptor(self) -> abi.Type:
        element = self.type.element
        members = element.members or (element,)
        floats = [sum(1 << k for k, m in enumerate(members) if m == ScalarType("float", width)) for width in (32, 64)]
        sizes = [values.byte_size(element), values.byte_size(self.stored) if self.stored else 0]
        indices = [self.position_bytes, self.coordinate_bytes]
        return abi.Type(
            self.layout,
            self.type.rank,
            *sizes,
            *indices,
            *floats,
            (*values.words_of(self.type.empty, element),),
        )
