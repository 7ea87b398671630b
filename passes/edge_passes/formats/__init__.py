"""The storage formats, one a file, behind the interface of `base`."""

from edge_dialect import TensorType
from edge_passes.formats.base import Format, Level
from edge_passes.formats.bitmap import Bitmap
from edge_passes.formats.compressed import Fibers, Rows
from edge_passes.formats.dense import Dense
from edge_passes.formats.heap import Heap
from edge_passes.formats.scalar import Scalar

FORMATS: dict[str, type[Format]] = {format.name: format for format in (Scalar, Dense, Bitmap, Heap, Rows, Fibers)}

__all__ = ["FORMATS", "Format", "Level", "format_of"]


def format_of(type: TensorType) -> Format:
    assert type.format is not None
    name, *traits = type.format.split(":")
    return FORMATS[name](type, traits)
