"""A file's entries as it lists them, and the rules that make a tensor of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge_dialect import EdgeError
from edge_mlir import elements, foreign
from edge_mlir.assembly import Shape
from edge_mlir.contents import Contents, Labels
from edge_mlir.io.description import Description
from edge_mlir.repeats import Repeats, assemble
from edge_mlir.storage import Array


@dataclass(frozen=True)
class Entries:
    shape: Shape
    coordinates: Sequence[Array]
    values: Array | None
    # The format's rule for repeats, as in `Repeats`.
    rule: str = "refuse"
    base: int = 0
    labels: Labels | None = None
    description: Description | None = None
    # Whether each edge's reverse is already there.
    symmetric: bool = False
    # Whether the two columns could as well be a vector's coordinates and values.
    may_be_vector: bool = False

    def mirrored(self, *, skew: bool = False) -> Entries:
        """These entries and their reverses, which are negated if `skew`."""
        rows, columns = self.coordinates
        values = self.values
        if values is not None:
            # With all in one triangle, both directions agree on which repeat came first.
            if skew:
                values = np.where(rows < columns, negated(values), values)
            rows, columns = np.maximum(rows, columns), np.minimum(rows, columns)
        apart = rows != columns
        pick = slice(None) if apart.all() else apart
        if values is not None:
            values = np.concatenate([values, negated(values[pick]) if skew else values[pick]])
        coordinates = np.concatenate([rows, columns[pick]]), np.concatenate([columns, rows[pick]])
        return replace(self, coordinates=coordinates, values=values, symmetric=not skew)

    def assembled(self, name: str, duplicates: str | None) -> Contents:
        if self.shape:
            advice = "say which to keep with --duplicates min|max|sum|first"
            repeats = Repeats(duplicates or self.rule, f"{name}: error: ", advice, self.base)
            contents = assemble(self.shape, self.coordinates, self.values, self.labels, repeats)
        elif self.values is not None and len(self.values) <= 1:
            contents = foreign.scalar(self.values)
        else:
            raise EdgeError(f"{name}: error: a scalar has one value at most")
        if self.description is None or (duplicates == "sum" and self.values is None):
            return contents
        if not self.shape and self.values is not None and not len(self.values):
            contents = foreign.scalar(self.description.empty.reshape(1))
        return self.description.applied_to(contents)


def negated(values: Array) -> Array:
    # The complement swaps the integer infinities.
    return np.where(elements.is_extreme(values), ~values, -values) if values.dtype.kind == "i" else -values


def extent(coordinates: Array) -> int:
    return int(coordinates.max(initial=-1)) + 1
