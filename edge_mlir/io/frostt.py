"""FROSTT `.tns` files: one point a line, its coordinates counted from 1 and then its value."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import dropwhile

from edge_dialect import EdgeError
from edge_mlir.contents import MAX_RANKS, Contents
from edge_mlir.io import description, fields, rows
from edge_mlir.io.columns import Index, Value
from edge_mlir.io.entries import Entries, extent
from edge_mlir.io.lines import Line, Lines
from edge_mlir.io.source import Source
from edge_mlir.io.table import Claim, Table


def read(source: Source) -> Entries:
    lines = Lines(source)
    delimiter, sample = lines.sample(0)
    sample = list(dropwhile(lambda row: fields.is_prose(row[1]), sample))
    start = sample[0][0].start if sample else 0
    known = description.find(source, lines.data[: start if sample else None])
    if known and not known.empty.dtype.names:
        columns = [*(Index(1, size) for size in known.shape), Value(known.empty.dtype)]
        *coordinates, values = Table(lines, delimiter, columns).parse(start)
        return Entries(known.shape, coordinates, values, base=1, description=known)
    if not sample:
        raise lines.fault(0, "found no line of coordinates and a value, so the number of ranks is unknown")

    shape, claim, rank = None, None, len(sample[0][1]) - 1
    if _has_size_lines(sample):
        (first, counts), (second, sizes) = sample[:2]
        rank, *count = lines.sizes(first, counts, "ranks entries" if len(counts) == 2 else "ranks")
        shape = tuple(lines.sizes(second, sizes, "size " * rank))
        start, claim = second.end, Claim(first, count[0]) if count else None
    if rank > MAX_RANKS:
        raise lines.fault(sample[0][0].start, f"a tensor has at most {MAX_RANKS} ranks, not {rank}")
    indices = [Index(1, size) for size in shape] if shape else [Index(1)] * rank
    *coordinates, values = Table(lines, delimiter, [*indices, Value()]).parse(start, claim)
    return Entries(shape or tuple(map(extent, coordinates)), coordinates, values, base=1)


def _has_size_lines(sample: list[tuple[Line, list[str]]]) -> bool:
    """Whether the file starts in the extended form, with `RANKS ENTRIES` and then the shape."""
    if len(sample) < 2 or len(sample[0][1]) > 2 or sample[0][1][0] != str(len(sample[1][1])):
        return False
    if len(sample) == 2:
        return sample[0][1][1:] == ["0"] and len(sample[1][1]) != 2
    return len(sample[2][1]) == len(sample[1][1]) + 1


def write(contents: Contents) -> Iterator[str]:
    if contents.dtype.names:
        raise EdgeError("a .tns file cannot hold tuples; use .csv, .tsv or .npy")
    yield f"# {description.comment(contents)}"
    yield from rows.rows(contents, " ", rows.plain_numbers, base=1)
