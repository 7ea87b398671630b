"""METIS `.graph` files: after the header, line k lists the neighbours of vertex k."""

from __future__ import annotations

import re

import numpy as np

from edge_mlir.io import fields
from edge_mlir.io.columns import FieldError, Index, Value
from edge_mlir.io.entries import Entries
from edge_mlir.io.lines import Line, Lines, header_words
from edge_mlir.io.source import Source
from edge_mlir.storage import Array

_FORM = ("vertices", "edges", "format", "vertex-weights")
# Room for comments and blank lines.
_SPARE_LINES = 1_000_000


def read(source: Source) -> Entries:
    lines = Lines(source)
    header = next((line for line in lines.after(0) if not fields.is_prose(header_words(line))), None)
    if header is None:
        raise lines.fault(0, "a METIS file starts with the line `VERTICES EDGES [FORMAT]`")
    words = header_words(header)
    sizes = lines.sizes(header, words, " ".join(_FORM[: max(len(words), 2)]))
    size, edges, format, weights_each = sizes + [0, 0, 0, 1][len(sizes) :]
    if format not in (0, 1, 10, 11, 100, 101, 110, 111):
        raise lines.fault(header.start, f"the format is three digits of 0 or 1, not {format}")

    offsets, texts, lengths = _vertex_lines(lines, header, size)
    stride = 1 + format % 10
    skipped = format // 100 + (format // 10 % 10) * min(max(weights_each, 1), len(lines.data))
    total = int(lengths.sum())
    # Each edge stands at both of its ends. The GAP suite also writes directed graphs, with each edge
    # once, and means by the format 100 that there is nothing but neighbours.
    totals = (2 * edges * stride, edges * stride)
    if format == 100 and total in totals and (total - size not in totals or not lengths.all()):
        skipped = 0
    broken = np.flatnonzero((lengths < skipped) | ((lengths - skipped) % stride != 0))
    if len(broken):
        each = "a neighbour and a weight" if stride == 2 else "a neighbour"
        raise lines.fault(offsets[broken[0]], f"expected {skipped} numbers for the vertex, then {each} an edge")
    if total - size * skipped not in totals:
        found = (total - size * skipped) // stride
        message = f"the header says {edges} edges, which make {2 * edges} neighbours, but the file has {found}"
        raise lines.fault(header.start, message)

    heads, weights = _parse_quickly(texts, lengths, size, skipped, stride) or _parse_fields(
        lines, zip(offsets, texts, strict=True), size, skipped, stride
    )
    tails = np.repeat(np.arange(size), (lengths - skipped) // stride)
    return Entries((size, size), (tails, heads), weights if stride == 2 else None, base=1)


def _vertex_lines(lines: Lines, header: Line, size: int) -> tuple[list[int], list[bytes], Array]:
    """Where each vertex's line starts, its text and its number of fields. A blank line has no neighbours."""
    body = lines.data[header.end + 1 :].replace(b";", b" ").replace(b",", b" ")
    filled = len(body.rstrip())
    if body.count(b"\n") + 1 < size or body.count(b"\n", 0, filled) > 4 * size + _SPARE_LINES:
        which = "fewer" if body.count(b"\n") < size else "far more"
        raise lines.fault(header.start, f"the header says {size} vertices, but the file has {which} lines")
    # Blank lines at the end matter only up to the number of vertices.
    parts = body[:filled].split(b"\n") + body[filled:].split(b"\n", size + 1)[1:]
    offsets, texts, offset = [], [], header.end + 1
    for part in parts:
        commented = b"%" in part or b"#" in part
        text = re.split(rb"[#%]", part, maxsplit=1)[0] if commented else part
        if not commented or text.strip():
            offsets.append(offset)
            texts.append(text)
        offset += len(part) + 1
    lengths = np.array([len(text.split()) for text in texts], np.int64)
    if len(texts) < size:
        raise lines.fault(header.start, f"the header says {size} vertices, but the file has fewer lines")
    kept = np.flatnonzero(lengths) if np.count_nonzero(lengths) == size else np.arange(size)
    if len(extra := np.flatnonzero(lengths[size:])) and np.count_nonzero(lengths) != size:
        message = f"more lines than the header's {size} vertices; a blank line is a vertex with no neighbours"
        raise lines.fault(offsets[size + extra[0]], message)
    return [offsets[k] for k in kept], [texts[k] for k in kept], lengths[kept]


def _parse_quickly(
    texts: list[bytes], lengths: Array, size: int, skipped: int, stride: int
) -> tuple[Array, Array] | None:
    """Neighbours and weights, if the file has nothing but valid, plain integers."""
    body = b" ".join(texts)
    if body.translate(None, b"0123456789 \t") or not body.strip():
        return None
    numbers = np.fromstring(body, np.int64, sep=" ")
    if numbers.max() == np.iinfo(np.int64).max:
        return None
    if skipped:
        starts = np.cumsum(lengths) - lengths
        numbers = np.delete(numbers, (starts[:, None] + np.arange(skipped)).ravel())
    heads = numbers[::stride] - 1
    return (heads, numbers[1::stride]) if ((heads >= 0) & (heads < size)).all() else None


def _parse_fields(
    lines: Lines, vertices: zip[tuple[int, bytes]], size: int, skipped: int, stride: int
) -> tuple[Array, Array]:
    index, value = Index(1, size), Value()
    heads, weights = [], []
    for offset, text in vertices:
        row = [word.decode(errors="replace") for word in text.split()]
        try:
            for word in row[:skipped]:
                value.parse(word, fields.SPACES)
            heads += [index.parse(word, fields.SPACES) for word in row[skipped::stride]]
            weights += [value.parse(word, fields.SPACES) for word in row[skipped + 1 :: 2] if stride == 2]
        except FieldError as error:
            raise lines.fault(offset, str(error)) from None
    return index.gather(heads), value.gather(weights)
