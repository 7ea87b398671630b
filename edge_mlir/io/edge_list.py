"""Edge lists: SNAP text, `.el`, `.wel`, CSV and TSV."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from edge_mlir import assembly
from edge_mlir.contents import Labels
from edge_mlir.io import fields, spreadsheet
from edge_mlir.io.columns import Column, Index, Name, Value
from edge_mlir.io.edge_layout import guess_layout
from edge_mlir.io.entries import Entries, extent
from edge_mlir.io.lines import Lines
from edge_mlir.io.source import Source
from edge_mlir.io.table import Table
from edge_mlir.storage import Array

# What `networkx.write_edgelist` puts after each edge.
_ATTRIBUTES = re.compile(rb"(?m)[ \t,]\{(?:'.*)?\}[ \t]*$")
_WEIGHT = re.compile(rb"'weight': (?:np\.\w+\()?([^,)}]+)")


def read(source: Source, *, as_vector: bool = False) -> Entries:
    lines = Lines(source)
    delimiter, sample = lines.sample(0)
    for line, _ in sample:
        if spreadsheet.is_header(line):
            return spreadsheet.read(lines, line)
    if sample and _ATTRIBUTES.search(lines.data, sample[-1][0].start, sample[-1][0].end):
        lines.data = _with_plain_weights(lines.data)
        delimiter, sample = lines.sample(0)

    layout = guess_layout(lines, sample, as_vector=as_vector)
    named = layout.named or source.relabel
    vertex = Name() if named else Index(advice="; use --relabel to take the ids as names")
    columns: list[Column] = [Column()] * layout.width
    for end in layout.ends:
        columns[end] = vertex
    if layout.value is not None:
        columns[layout.value] = Value()
    arrays = Table(lines, delimiter, columns).parse(layout.start)

    coordinates, labels = [arrays[end] for end in layout.ends], None
    if isinstance(vertex, Name):
        names, positions = _sorted_labels(list(vertex.codes))
        coordinates, labels = [positions[codes] for codes in coordinates], (names,) * len(coordinates)
    return entries_of(coordinates, None if layout.value is None else arrays[layout.value], layout.width, labels)


def entries_of(coordinates: Sequence[Array], values: Array | None, width: int, labels: Labels | None = None) -> Entries:
    """What the columns of an edge list mean. `width` counts the unused ones too."""
    shape = (max(map(extent, coordinates)),) * len(coordinates)
    may_be_vector = width == len(coordinates) == 2
    return Entries(shape, coordinates, values, rule="agree", labels=labels, may_be_vector=may_be_vector)


def _with_plain_weights(data: bytes) -> bytes:
    weighted = _WEIGHT.search(data) is not None

    def plain(attributes: re.Match[bytes]) -> bytes:
        weight = _WEIGHT.search(attributes[0])
        return attributes[0][:1] + (weight[1] if weight else b"1") if weighted else b""

    return _ATTRIBUTES.sub(plain, data)


def _sorted_labels(names: list[str]) -> tuple[tuple[Hashable, ...], Array]:
    """The labels, and each name's position among them. Sorted, they ignore the order of the lines."""
    keys: list[Any] = list(map(int, names)) if all(map(fields.is_integer, names)) else names
    labels = sorted(set(keys))
    position = {label: k for k, label in enumerate(labels)}
    return tuple(labels), np.array([position[key] for key in keys], assembly.index_type(len(labels)))
