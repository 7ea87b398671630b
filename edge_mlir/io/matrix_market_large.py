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

import numpy as np

from edge_mlir.io.entries import Entries
from edge_mlir.storage import Array

LARGE_BYTES = 16 << 20

_PIECE = 1 << 19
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
                count = partial(_count_clean_lines, file.fileno(), header["field"])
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


def _count_clean_lines(descriptor: int, field: bytes, span: tuple[int, int]) -> int:
    """A `ValueError` unless the lines have nothing but numerals, and as many spaces as entries need."""
    piece = os.pread(descriptor, span[1] - span[0], span[0])
    codes = np.frombuffer(piece, np.uint8)
    lines, spaces = _count(codes == ord("\n")), _count(codes == ord(" "))
    if not piece.endswith(b"\n") or spaces != lines * (1 if field == b"pattern" else 2):
        raise ValueError("a line has too few or too many fields")
    # Past an empty field, the parser would split `1.5` into an index and a value.
    if field == b"real" and np.maximum(codes[1:], codes[:-1]).min(initial=codes[0]) <= ord(" "):
        raise ValueError("a field is empty")
    others = _count(codes - np.uint8(ord("0")) > 9) - lines - spaces
    if others and (field == b"pattern" or others != _count_marks(piece, codes, lines, field == b"real")):
        raise ValueError("a field is no numeral")
    return lines


def _count_marks(piece: bytes, codes: Array, lines: int, real: bool) -> int:
    """How many points, exponents and signs stand where a numeral may have them."""
    marks = min(_count(codes == ord(".")), lines) if real else 0
    if not any(mark in piece for mark in b"-eE"):
        return marks
    before, after = codes[:-1], codes[1:]
    exponent = (before | 0x20 == ord("e")) & real
    signed = exponent & ((after == ord("-")) | (after == ord("+")))
    marks += _count(exponent & (after >= ord("0"))) + 2 * _count(signed)
    return marks + _count((before == ord(" ")) & (after == ord("-")))


def _count(mask: Array) -> int:
    return int(np.count_nonzero(mask))
