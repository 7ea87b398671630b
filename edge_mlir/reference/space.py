"""Walks an iteration space: all of it, or the points where given inputs are present."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod

from edge_mlir.reference.fault import Fault
from edge_mlir.reference.points import Point, PointSet, within
from edge_mlir.reference.translator import picker

# Roughly a quarter of an hour.
MAX_VISITED = 300_000_000


@dataclass(frozen=True)
class Access:
    tensor: PointSet
    # The rank variable of each rank.
    variables: tuple[int, ...]


def _check_size(count: int) -> None:
    if count > MAX_VISITED:
        raise Fault(
            f"the iteration space of {count} points is too large",
            f"the reference interpreter visits at most {MAX_VISITED}",
        )


def all_points(extents: Sequence[int]) -> Iterator[Point]:
    """In ascending order."""
    count = prod(max(extent, 0) for extent in extents)
    _check_size(count)
    return product(*map(range, extents)) if count else iter(())


def points_where_present(accesses: Sequence[Access], extents: Sequence[int]) -> Iterator[Point]:
    """The points at which each of the one or two accesses is present."""
    variables = [variable for access in accesses for variable in access.variables]
    free = [variable for variable in range(len(extents)) if variable not in variables]
    count, matches = _join(*accesses) if len(accesses) == 2 else _scan(accesses[0])
    free_extents = [max(extents[variable], 0) for variable in free]
    _check_size(count * prod(free_extents))
    arrange = picker([(variables + free).index(variable) for variable in range(len(extents))])
    # A match is no point of the space if it is off a diagonal, or out of the variables' range.
    first_uses = picker([variables.index(variable) for variable in variables])
    limits = [extents[variable] for variable in variables]
    for match in matches:
        if match == first_uses(match) and within(match, limits):
            for rest in all_points(free_extents) if free else [()]:
                yield arrange(match + rest)


def _scan(access: Access) -> tuple[int, Iterator[Point]]:
    return len(access.tensor.points), iter(access.tensor.points)


def _join(left: Access, right: Access) -> tuple[int, Iterator[Point]]:
    """The pairs of present points that agree on their shared variables, concatenated, and their number."""
    shared = sorted({*left.variables} & {*right.variables})
    lefts, rights = (side.tensor.grouped_by(tuple(map(side.variables.index, shared))) for side in (left, right))
    keys = lefts.keys() & rights.keys()
    count = sum(len(lefts[key]) * len(rights[key]) for key in keys)
    return count, (a + b for key in keys for a in lefts[key] for b in rights[key])
