"""Matrix Market files, in coordinate and array form."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from edge_dialect import EdgeError
from edge_mlir import elements
from edge_mlir.assembly import Shape
from edge_mlir.contents import Contents, require_room
from edge_mlir.io import description, fields, rows
from edge_mlir.io.columns import Column, Index, Value
from edge_mlir.io.entries import Entries, negated
from edge_mlir.io.lines import Line, Lines, header_words
from edge_mlir.io.source import Source
from edge_mlir.io.table import Claim, Table
from edge_mlir.storage import Array, Dense

BANNER = re.compile(rb'(?mi)^[ \t"]*+%++[ \t]*+Matrix ?Market(?=[ \t,;"\xc2\xa0]++(?:matrix|vector)\b)(.*)')

_FIELDS = {"real": "float64", "double": "float64", "integer": "int64", "unsigned-integer": "uint64"}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


@dataclass(frozen=True)
class _Header:
    dense: bool
    # None for a pattern.
    dtype: elements.DType | None
    symmetry: str
    shape: Shape
    claim: Claim


def read(source: Source) -> Entries | Contents:
    lines = Lines(source)
    header = _read_header(lines)
    start = header.claim.line.end
    delimiter, sample = lines.sample(start)
    if header.dense:
        return _read_array(Table(lines, fields.SPACES, [Value(header.dtype)]), header)
    if sample and len(sample[0][1]) > 1 and all(map(fields.is_word, sample[0][1])):
        start = sample[0][0].end

    known = description.find(source, lines.data[: header.claim.line.start])
    if known and (_matrix_shape(known.shape) != header.shape or known.empty.dtype.names):
        # Another program has changed the matrix, and kept its comments.
        known = None
    columns: list[Column] = [Index(1, size) for size in header.shape]
    if header.dtype is not None:
        columns.append(Value(known.empty.dtype if known else header.dtype))
    arrays = Table(lines, delimiter, columns).parse(start, header.claim)
    values = None if header.dtype is None else arrays.pop()
    entries = Entries(header.shape, arrays, values, base=1)
    if header.symmetry != "general":
        return entries.mirrored(skew=header.symmetry == "skew-symmetric")
    if known is None:
        return entries
    if not known.shape and values is None:
        values = np.ones(len(arrays[0]), known.empty.dtype)
    return Entries(known.shape, arrays[: len(known.shape)], values, base=1, description=known)


def _read_header(lines: Lines) -> _Header:
    banner = BANNER.search(lines.data)
    if banner is None:
        raise lines.fault(0, "expected a first line such as `%%MatrixMarket matrix coordinate real general`")
    words = header_words(Line(*banner.span(), banner[1].decode(errors="replace").lower()))
    kind, layout, field, symmetry = (words + ["", "", "real", "general"][len(words) :])[:4]
    if field == "complex":
        raise lines.fault(banner.start(), "complex values are not supported")
    known_fields = (*_FIELDS, "pattern") if layout == "coordinate" else tuple(_FIELDS)
    for word, choices in ((layout, ("coordinate", "array")), (field, known_fields), (symmetry, _SYMMETRIES)):
        if word not in choices:
            raise lines.fault(banner.start(), f"expected {' or '.join(choices)}, not {fields.quote(word)}")
    if symmetry == "skew-symmetric" and field in ("pattern", "unsigned-integer"):
        raise lines.fault(banner.start(), f"a skew-symmetric matrix needs signed values, not {field}")

    line = next((line for line in lines.after(banner.end()) if not fields.is_prose(header_words(line))), None)
    if line is None:
        raise lines.fault(banner.start(), "no line of sizes follows this header")
    dense = layout == "array"
    form = ("rows" if kind == "vector" else "rows columns") + ("" if dense else " entries")
    sizes = lines.sizes(line, header_words(line), form)
    shape = tuple(sizes if dense else sizes[:-1])
    if symmetry != "general" and shape != (shape[0],) * 2:
        raise lines.fault(line.start, f"a {symmetry} matrix must be square, but the shape is {shape}")
    count = math.prod(shape) if dense else sizes[-1]
    if dense and symmetry != "general":
        count = (count + (-shape[0] if symmetry == "skew-symmetric" else shape[0])) // 2
    dtype = None if field == "pattern" else np.dtype(_FIELDS[field])
    return _Header(dense, dtype, symmetry, shape, Claim(line, count))


def _read_array(table: Table, header: _Header) -> Contents:
    (values,) = table.parse(header.claim.line.end, header.claim)
    require_room(header.shape, values.dtype, f"{table.lines.source.name}: error: an array")
    if header.symmetry == "general":
        return Contents.of(header.shape, Dense(np.ascontiguousarray(values.reshape(header.shape, order="F"))))
    skew = header.symmetry == "skew-symmetric"
    dense = np.zeros(header.shape, values.dtype)
    # The file runs down the columns of the lower triangle, which are the rows of the upper one.
    upper = np.triu(np.ones(header.shape, bool), int(skew))
    dense[upper] = negated(values) if skew else values
    dense.T[upper] = values
    return Contents.of(header.shape, Dense(dense))


def _matrix_shape(shape: Shape) -> Shape:
    return shape + (1,) * (2 - len(shape))


def write(contents: Contents) -> Iterator[str]:
    rank = len(contents.shape)
    if rank > 2 or contents.dtype.names:
        what = f"a tensor of {rank} ranks; use .tns," if rank > 2 else "tuples; use"
        raise EdgeError(f"Matrix Market cannot hold {what} .csv, .tsv or .npy")
    pattern = contents.dtype.kind == "b" and bool(contents.points()[1].all())
    field = {"f": "real", "u": "unsigned-integer"}.get(contents.dtype.kind, "pattern" if pattern else "integer")
    if contents.dtype.kind == "u" and contents.dtype.itemsize < 8:
        field = "integer"
    yield f"%%MatrixMarket matrix coordinate {field} general\n% {description.comment(contents)}"
    yield "{} {} {}\n".format(*_matrix_shape(contents.shape), contents.count)

    def spell(values: Array) -> Sequence[Iterable[str]]:
        missing_ranks = [["1"] * len(values)] * (2 - rank)
        return missing_ranks if pattern else [*missing_ranks, *rows.plain_numbers(values)]

    yield from rows.rows(contents, " ", spell, base=1)
