"""A data file's bytes, unpacked within limits, and the options for reading it."""

from __future__ import annotations

import gzip
import io
import os
import zlib
from dataclasses import dataclass

from edge_dialect import EdgeError
from edge_mlir.contents import physical_memory
from edge_mlir.io.progress import Progress
from edge_mlir.io.text import cannot

# Packed data may grow to this many times its size, or to the floor if that is more.
MAX_EXPANSION = 100
EXPANSION_FLOOR = 128 << 20

_GZIP_MAGIC = b"\x1f\x8b"
_PIECE = 16 << 20


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes
    progress: Progress
    relabel: bool = False

    def fault(self, message: str) -> EdgeError:
        return EdgeError(f"{self.name}: error: {message}")


def load(name: str) -> bytes:
    limit = physical_memory() // 2
    too_large = EdgeError(f"{name}: error: the data is past the limit of {limit:,} bytes, half of the memory")
    try:
        with open(name, "rb", buffering=0) as file:
            size = os.fstat(file.fileno()).st_size
            if size > limit:
                raise too_large
            # A pipe has no size.
            data = file.readall() if size else _read_up_to(file, limit)
    except (OSError, ValueError) as error:
        raise cannot("read", name, error) from None
    if data is None:
        raise too_large
    return _unzip(data, name) if data.startswith(_GZIP_MAGIC) else data


def unpacked_limit(packed: int) -> int:
    return min(max(MAX_EXPANSION * packed, EXPANSION_FLOOR), physical_memory() // 2)


def bomb(name: str, packed: int) -> EdgeError:
    return EdgeError(
        f"{name}: error: its {packed:,} bytes unpack to more than the limit of {unpacked_limit(packed):,}; "
        "if you trust the file, save it without compression"
    )


def _unzip(packed: bytes, name: str) -> bytes:
    try:
        with gzip.open(io.BytesIO(packed)) as file:
            data = _read_up_to(file, unpacked_limit(len(packed)))
    except (OSError, EOFError, zlib.error) as error:
        raise EdgeError(f"{name}: error: the gzip data is damaged: {error}") from None
    if data is None:
        raise bomb(name, len(packed))
    return data


def _read_up_to(file: io.FileIO | gzip.GzipFile, limit: int) -> bytes | None:
    whole = io.BytesIO()
    while piece := file.read(_PIECE):
        if whole.tell() + len(piece) > limit:
            return None
        whole.write(piece)
    return whole.getvalue()
