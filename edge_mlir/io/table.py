"""Rows of fields as arrays, a block of lines at a time.

Arrow's CSV parser takes each block that is clean, or that a little tidying makes so. The rest go line by
line, which is what defines the format, and is how an error learns its line.
"""

from __future__ import annotations

import os
import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from edge_mlir import elements
from edge_mlir.io import fields
from edge_mlir.io.columns import Column, FieldError, Name
from edge_mlir.io.lines import Line, Lines
from edge_mlir.storage import Array

BLOCK_BYTES = 2 << 20
# Less than this is parsed before Arrow has been imported.
SMALL_BYTES = 1 << 17

_ODD_BYTES = b'"#%\x0b\x0c\x1c\x1d\x1e\x1f'
_ODD_SPACE = re.compile(rb"\xc2[\x85\xa0]|\xe1\x9a\x80|\xe2\x80[\x80-\x8a\xa8\xa9\xaf]|\xe2\x81\x9f|\xe3\x80\x80")

Span = tuple[int, int]


@dataclass(frozen=True)
class Claim:
    """A header's number of entries."""

    line: Line
    count: int


@dataclass(frozen=True)
class Table:
    lines: Lines
    delimiter: str
    columns: Sequence[Column]

    def parse(self, start: int, claim: Claim | None = None) -> list[Array]:
        """One array for each column, from the lines at `start` and after."""
        progress = self.lines.source.progress
        progress.total = len(self.lines.data)
        most_rows = (len(self.lines.data) - start) // len(self.columns) // 2 + 1
        wholes = [_Growing(min(most_rows, claim.count) if claim else most_rows) for _ in self.columns]
        count = 0
        for span, parsed in self._blocks(start):
            arrays = self._check_arrow(parsed) or self._parse_lines(span)
            if claim and count + len(arrays[0]) > claim.count:
                extra, _ = next(islice(self._rows(span), claim.count - count, None))
                raise self.lines.fault(extra.start, f"more entries than the {claim.count} that the header says")
            count += len(arrays[0])
            for whole, array in zip(wholes, arrays, strict=True):
                whole.extend(array)
            progress.done = span[1]
        if claim and count < claim.count:
            message = f"the header says {claim.count} entries, but the file has only {count}"
            raise self.lines.fault(claim.line.start, message)
        return [column.settle(whole.finished()) for column, whole in zip(self.columns, wholes, strict=True)]

    def _blocks(self, start: int) -> Iterator[tuple[Span, Any]]:
        """Each block in order, with Arrow's reading of it if there is one."""
        data = self.lines.data
        if len(data) - start <= SMALL_BYTES:
            yield (start, len(data)), None
            return
        from concurrent.futures import ThreadPoolExecutor

        threads = min(os.cpu_count() or 1, 16)
        ahead: deque[tuple[Span, Any]] = deque()
        with ThreadPoolExecutor(threads) as pool:
            while ahead or start < len(data):
                while start < len(data) and len(ahead) < 4 * threads:
                    end = data.find(b"\n", start + BLOCK_BYTES) + 1 or len(data)
                    ahead.append(((start, end), pool.submit(self._parse_block, data[start:end])))
                    start = end
                span, future = ahead.popleft()
                yield span, future.result()

    def _parse_block(self, block: bytes) -> Any:
        if b'"' in block and self.delimiter != fields.SPACES:
            block = _without_idle_quotes(block, self.delimiter.encode())
        if any(type(column) in (Column, Name) for column in self.columns):
            # Arrow would take a comment, or white space that it does not know, for part of a name.
            if any(mark in block for mark in _ODD_BYTES) or (not block.isascii() and _ODD_SPACE.search(block)):
                return None
        elif b"x" not in block and b"X" not in block:  # Arrow reads 0x10 as a number.
            delimiter = "\t" if self.delimiter == fields.SPACES and b"\t" in block[-30:] else self.delimiter
            if (parsed := self._parse_with_arrow(block, delimiter)) is not None:
                return parsed
        block = self._tidy(block)
        return None if b"0x" in block.lower() else self._parse_with_arrow(block, self.delimiter)

    def _tidy(self, block: bytes) -> bytes:
        block = b"\n" + block + b"\n"
        if self.delimiter == fields.SPACES:
            block = block.replace(b"\t", b" ")
            while b"  " in block:
                block = block.replace(b"  ", b" ")
        block = block.replace(b"\n ", b"\n").replace(self.delimiter.encode() + b"\n", b"\n")
        return re.sub(rb"\n%b.*" % self.lines.comment, b"", block)

    def _parse_with_arrow(self, block: bytes, delimiter: str) -> Any:
        import pyarrow
        from pyarrow import csv

        # Arrow's threads may outlive the interpreter, and must then hold nothing of Python's.
        buffer = pyarrow.allocate_buffer(len(block))
        memoryview(buffer).cast("B")[:] = block
        # A type that fails on the first line would cost a whole pass.
        first = block[: block.find(b"\n", 1)].decode(errors="replace").strip().split(delimiter)
        choices = {
            f"c{k}": list(column.arrow_types(first[k] if k < len(first) else ""))
            for k, column in enumerate(self.columns)
        }
        read = csv.ReadOptions(use_threads=False, block_size=2 * BLOCK_BYTES, column_names=list(choices))
        parse = csv.ParseOptions(delimiter=delimiter, quote_char=False)
        while all(choices.values()):
            types = {name: types[0] for name, types in choices.items()}
            convert = csv.ConvertOptions(column_types=types, null_values=[])
            try:
                return csv.read_csv(pyarrow.BufferReader(buffer), read, parse, convert)
            except (pyarrow.ArrowInvalid, UnicodeDecodeError) as error:
                if not (failed := re.match(r"In CSV column #(\d+)", str(error))):
                    break
                choices[f"c{failed[1]}"].pop(0)
        return None

    def _check_arrow(self, parsed: Any) -> list[Array] | None:
        if parsed is None or not parsed.num_rows:
            return None
        arrays = []
        for column, chunked in zip(self.columns, parsed.columns, strict=True):
            array = column.from_arrow(chunked.chunk(0) if chunked.num_chunks == 1 else chunked.combine_chunks())
            if array is None:
                return None
            arrays.append(array)
        return arrays

    def _rows(self, span: Span) -> Iterator[tuple[Line, list[str]]]:
        for line in self.lines.after(*span):
            if row := fields.split(line.text, self.delimiter):
                yield line, row

    def _parse_lines(self, span: Span) -> list[Array]:
        items: list[list[Any]] = [[] for _ in self.columns]
        width = len(self.columns)
        needed = max(k for k, column in enumerate(self.columns, 1) if type(column) is not Column)
        for line, row in self._rows(span):
            try:
                if not needed <= len(row) <= width:
                    raise FieldError(f"expected {width} fields, but found {len(row)}: {fields.quote(line.text)}")
                for column, text, found in zip(self.columns, row + [""] * width, items, strict=False):
                    found.append(column.parse(text, self.delimiter))
            except FieldError as error:
                raise self.lines.fault(line.start, str(error)) from None
        return [column.gather(found) for column, found in zip(self.columns, items, strict=True)]


def _without_idle_quotes(block: bytes, delimiter: bytes) -> bytes:
    """Some programs quote every field. The quotes go if each pair is a whole field that needs none."""
    idle = rb'(?:"[^"\n#%%%b]++"|[^"\n%b]*+)' % (delimiter, delimiter)
    all_idle = re.fullmatch(rb"(?:%b(?:[\n%b]|\Z))*+" % (idle, delimiter), block)
    return block.replace(b'"', b"") if all_idle else block


class _Growing:
    """An array that is filled in place, and widens as it must. Pages that stay untouched cost nothing."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._array = np.empty(0)
        self._length = 0

    def extend(self, part: Array) -> None:
        filled, end = self._array[: self._length], self._length + len(part)
        if self._length and not len(part):
            return
        dtype = np.result_type(filled, part) if self._length else part.dtype
        if dtype != self._array.dtype or end > len(self._array):
            self._capacity = max(self._capacity, 2 * end if end > self._capacity else 0)
            self._array = np.empty(self._capacity if end else 0, dtype)
            self._array[: self._length] = _widened(filled, dtype)
        self._array[self._length : end] = _widened(part, dtype)
        self._length = end

    def finished(self) -> Array:
        self._array.resize(self._length, refcheck=False)
        return self._array


def _widened(values: Array, dtype: elements.DType) -> Array:
    if values.dtype.kind + dtype.kind != "if":
        return values
    return np.where(elements.is_extreme(values), np.copysign(np.inf, values), values)
