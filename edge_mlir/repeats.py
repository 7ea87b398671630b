"""Assembling a tensor from points of which some may share their coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge_dialect import EdgeError
from edge_mlir import assembly, elements
from edge_mlir.assembly import Shape, Sparse
from edge_mlir.contents import Contents, Labels
from edge_mlir.storage import Array

COMBINERS = ("min", "max", "sum", "first")


@dataclass(frozen=True)
class Repeats:
    """What becomes of repeated points that have values."""

    # One of COMBINERS, "agree" to let equal values collapse, or "refuse".
    rule: str
    # The message for a repeat that breaks the rule, before and after the words that name it.
    source: str = ""
    advice: str = ""
    # What the source calls the first coordinate.
    base: int = 0


def assemble(
    shape: Shape, coordinates: Sequence[Array], values: Array | None, labels: Labels | None, repeats: Repeats
) -> Contents:
    """Sorts and combines points. Repeats that break the rule leave a pattern with a `conflict`."""
    if repeats.rule == "sum" and values is None:
        values = np.ones(len(coordinates[0]), np.int64)
    if repeats.rule == "first" and values is not None:
        positions = np.arange(len(values), dtype=assembly.index_type(len(values)))
        firsts = assemble(shape, coordinates, positions, labels, Repeats("min")).sparse
        return Contents.of(shape, assembly.with_values(firsts, values[firsts.values]), labels)

    points = assembly.from_unsorted(shape, coordinates, values)
    contents = Contents.of(shape, points, labels)
    repeated = assembly.repeats_previous(points)
    if not repeated.any():
        return contents
    distinct = assembly.without(points, repeated)
    if points.values is None or distinct.values is None:
        return replace(contents, storage=distinct)

    later = np.flatnonzero(repeated)
    if repeats.rule in COMBINERS:
        _combine(distinct.values, later - np.arange(1, len(later) + 1), points.values[later], repeats)
        return replace(contents, storage=distinct)
    differing = later[~elements.equal(points.values[later], points.values[later - 1])]
    if repeats.rule == "agree" and not len(differing):
        return replace(contents, storage=distinct)
    position = int((differing if len(differing) else later)[0])
    one, other = sorted(elements.to_python(points.values[position - 1 : position + 1]))
    conflict = f"{_name(contents, points, position, repeats.base)} is repeated, with {one} and {other}"
    return replace(
        contents,
        storage=assembly.with_values(distinct, None),
        conflict=f"{repeats.source}{conflict}; {repeats.advice}",
    )


def _name(contents: Contents, points: Sparse, position: int, base: int) -> str:
    (key,) = contents.keys(assembly.coordinates_of(points, position, position + 1))
    parts = (part + base if labels is None else part for part, labels in zip(key, contents.labels, strict=True))
    return f"the entry ({', '.join(map(str, parts))})"


def _combine(values: Array, targets: Array, others: Array, repeats: Repeats) -> None:
    if values.dtype.names:
        raise EdgeError(f"{repeats.source}repeated tuples have no {repeats.rule}; keep the first")
    estimate = None
    if repeats.rule == "sum" and values.dtype.kind in "iu":
        estimate = values.astype(np.float64)
        np.add.at(estimate, targets, others)
    with np.errstate(invalid="ignore", over="ignore"):
        {"min": np.minimum, "max": np.maximum, "sum": np.add}[repeats.rule].at(values, targets, others)
    if estimate is not None and not np.allclose(estimate[targets], values[targets], rtol=0.01, atol=0):
        raise EdgeError(f"{repeats.source}the sum of repeated entries overflows {values.dtype}")
