"""Large, clean Matrix Market files and edge lists, which SciPy's parser reads straight from the disk.

That parser skips whatever follows an entry on its line, so a census of the file's bytes comes first. At
any doubt or error the general reader takes over, and finds the line.
"""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from edge_mlir.io import edge_list
from edge_mlir.io.census import Census
from edge_mlir.io.entries import Entries
from edge_mlir.storage import Array

T = TypeVar("T")

LARGE_BYTES = 16 << 20

_PIECE = 1 << 20
_MATRIX_HEAD = re.compile(
    rb"%%MatrixMarket matrix coordinate (?P<field>pattern|integer|real) (?P<symmetry>general|symmetric)\n"
    rb"(?:%(?!.*(?i:edge-mlir:))[^\0\r\n]*+\n)*+[0-9]{1,18} [0-9]{1,18} (?P<count>[0-9]{1,18})\n"
)
_EDGES_HEAD = re.compile(rb"(?:#(?: [\t -~]*+)?\n)*+(?P<first>[0-9]++(?P<separator>[ \t])[0-9]++(?P<weight>.*))")
_GREATEST_ID = (1 << 31) - 2


def read(path: str, *, is_edge_list: Callable[[bytes], bool]) -> Entries | None:
    """`is_edge_list` tells that from the file's first bytes."""
    try:
        if not os.path.isfile(path) or os.path.getsize(path) < LARGE_BYTES:
            return None
        with open(path, "rb") as file:
            head = file.read(_PIECE)
            if path.endswith(".mtx"):
                return _read_matrix(file, head)
            return _read_edges(file, head) if is_edge_list(head) else None
    except (OSError, ValueError, OverflowError):
        return None


def _read_matrix(file: io.BufferedReader, head: bytes) -> Entries | None:
    if not (header := _MATRIX_HEAD.match(head)):
        return None
    field, symmetric = header["field"], header["symmetry"] == b"symmetric"
    if sum(_survey(file, header.end(), lambda lines, _: Census(lines, field).count)) != int(header["count"]):
        return None
    matrix = _parse(file.name)
    if symmetric and matrix.shape[0] != matrix.shape[1]:
        return None
    values = None if field == b"pattern" else matrix.data
    return Entries(matrix.shape, (matrix.row, matrix.col), values, base=1, symmetric=symmetric)


def _read_edges(file: io.BufferedReader, head: bytes) -> Entries | None:
    """The parser counts from 1, so it is shown each id 0 as a 1, and those are put right afterwards."""
    if not (header := _EDGES_HEAD.match(head)):
        return None
    start = header.start("first")
    field = b"pattern" if not header["weight"] else b"real" if re.search(b"[.eE]", head[start:]) else b"integer"

    def find_zeros(lines: bytes, offset: int) -> tuple[int, Array, Array, Array]:
        census = Census(lines, field, header["separator"])
        offsets, rows, ranks = census.zero_indices()
        return census.count, offsets + offset, rows, ranks

    counts, offsets, rows, ranks = zip(*_survey(file, start, find_zeros), strict=True)
    banner = b"%%%%MatrixMarket matrix coordinate %b general\n" % field
    sizes = b"%d %d %d\n" % (_GREATEST_ID, _GREATEST_ID, sum(counts))
    disguised = _Disguised(file, start, banner + sizes, np.concatenate(offsets))
    matrix = _parse(io.BufferedReader(disguised, _PIECE))
    values = None if field == b"pattern" else matrix.data
    if field == b"real" and not np.isfinite(matrix.data).all():
        return None
    coordinates, zero_ranks = (matrix.row, matrix.col), np.concatenate(ranks)
    zero_rows = np.concatenate([row + first for row, first in zip(rows, np.cumsum(counts) - counts, strict=True)])
    for rank, ids in enumerate(coordinates):
        ids += 1
        ids[zero_rows[zero_ranks == rank]] = 0
    return edge_list.entries_of(coordinates, values, width=2 if values is None else 3)


class _Disguised(io.RawIOBase):
    """A header, and then a file from `start` on, with the digit 1 at each of some sorted offsets."""

    def __init__(self, file: io.BufferedReader, start: int, header: bytes, ones: Array) -> None:
        self._descriptor, self._position, self._header, self._ones = file.fileno(), start, io.BytesIO(header), ones

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if size := self._header.readinto(buffer):
            return size
        size = os.preadv(self._descriptor, [buffer], self._position)
        first, last = np.searchsorted(self._ones, [self._position, self._position + size])
        np.frombuffer(buffer, np.uint8)[self._ones[first:last] - self._position] = ord("1")
        self._position += size
        return size


def _parse(source: str | io.BufferedReader) -> Any:
    from scipy.io import mmread

    return mmread(source)


def _survey(file: io.BufferedReader, start: int, examine: Callable[[bytes, int], T]) -> list[T]:
    """What `examine` finds in each piece of whole lines, given its offset, from `start` on."""

    def spans(begin: int) -> Iterator[tuple[int, int]]:
        size = os.fstat(file.fileno()).st_size
        while begin < size:
            end = min(file.seek(begin + _PIECE) + len(file.readline(_PIECE)), size)
            yield end - begin, begin
            begin = end

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 16)) as pool:
        return list(pool.map(lambda span: examine(os.pread(file.fileno(), *span), span[1]), spans(start)))
