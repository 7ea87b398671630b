"""Large, clean Matrix Market files, which SciPy's parser reads straight from the disk.

That parser skips whatever follows an entry on its line, so a census of the file's bytes comes first. At
any doubt or error the general reader takes over, and finds the line.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import BinaryIO

from edge_mlir.io import census
from edge_mlir.io.entries import Entries

LARGE_BYTES = 16 << 20

_PIECE = 1 << 20
_HEADER = re.compile(
    rb"%%MatrixMarket matrix coordinate (?P<field>pattern|integer|real) (?P<symmetry>general|symmetric)\n"
    rb"(?:%(?!.*(?i:edge-mlir:))[^\0\r\n]*+\n)*+[0-9]{1,18} [0-9]{1,18} (?P<count>[0-9]{1,18})\n"
)


def read(path: str) -> Entries | None:
    try:
        if not os.path.isfile(path) or os.path.getsize(path) < LARGE_BYTES or not path.endswith(".mtx"):
            return None
        with open(path, "rb") as file:
            header = _HEADER.match(file.read(_PIECE))
            if header is None:
                return None
            with ThreadPoolExecutor(min(os.cpu_count() or 1, 16)) as pool:
                count = partial(_count_entries, file.fileno(), header["field"])
                if sum(pool.map(count, _spans(file, header.end()))) != int(header["count"]):
                    return None

        from scipy.io import mmread

        matrix = mmread(path)
    except (OSError, ValueError, OverflowError):
        return None
    values = None if header["field"] == b"pattern" else matrix.data
    symmetric = header["symmetry"] == b"symmetric"
    if symmetric and matrix.shape[0] != matrix.shape[1]:
        return None
    return Entries(matrix.shape, (matrix.row, matrix.col), values, base=1, symmetric=symmetric)


def _spans(file: BinaryIO, start: int) -> Iterator[tuple[int, int]]:
    """The rest of the file, in pieces of whole lines."""
    size = os.fstat(file.fileno()).st_size
    while start < size:
        end = min(file.seek(start + _PIECE) + len(file.readline(_PIECE)), size)
        yield start, end
        start = end


def _count_entries(descriptor: int, field: bytes, span: tuple[int, int]) -> int:
    return census.count_entries(os.pread(descriptor, span[1] - span[0], span[0]), field)
