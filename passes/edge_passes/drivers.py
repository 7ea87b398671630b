"""What drives one loop: the part of the support formula that can list coordinates of its rank variable."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from edge_passes import expr
from edge_passes.expr import Expr


@dataclass(frozen=True)
class Walk:
    """The coordinates in a compressed level of a read, less `offset`."""

    access: Expr
    level: int
    offset: Expr


@dataclass(frozen=True)
class Bits:
    """The points of a vector less `offset`, or its gaps. It is `aligned` if its bits are the loop's coordinates."""

    access: Expr
    offset: Expr
    aligned: bool
    negated: bool = False


@dataclass(frozen=True)
class Point:
    """The one coordinate that passes `test`, which says that the variable plus `offset` equals `target`."""

    test: Expr
    target: Expr
    offset: Expr


@dataclass(frozen=True)
class Gate:
    """Every coordinate or none, as outer loops have decided: by a test, or by a read's first `levels` levels."""

    test: Expr
    levels: int | None = None


@dataclass(frozen=True)
class Meet:
    parts: tuple[Driver, ...]


@dataclass(frozen=True)
class Join:
    parts: tuple[Driver, ...]


Leaf = Walk | Bits | Point | Gate
Driver = Leaf | Meet | Join


def leaves(driver: Driver | None) -> Iterator[Leaf]:
    if isinstance(driver, Meet | Join):
        for part in driver.parts:
            yield from leaves(part)
    elif driver is not None:
        yield driver


def required(driver: Driver | None) -> Iterator[Leaf]:
    """The leaves that hold at every coordinate that the driver lists."""
    if isinstance(driver, Meet):
        for part in driver.parts:
            yield from required(part)
    elif driver is not None and not isinstance(driver, Join):
        yield driver


def is_sparse(driver: Driver | None, vectors: bool = True) -> bool:
    """Whether the driver lists only coordinates that something stores."""
    if isinstance(driver, Meet | Join):
        return (any if isinstance(driver, Meet) else all)(is_sparse(part, vectors) for part in driver.parts)
    return isinstance(driver, Walk | Point) or (vectors and isinstance(driver, Bits) and not driver.negated)


def is_wordwise(driver: Driver | None) -> bool:
    """Whether the driver can be computed on 64 coordinates at a time."""
    return all(isinstance(leaf, Gate) or (isinstance(leaf, Bits) and leaf.aligned) for leaf in leaves(driver))


def meet(parts: list[Driver | None]) -> Driver | None:
    """The cheapest kind of part drives. The others are left to be probed. None is every coordinate."""
    found = [inner for part in parts if part for inner in (part.parts if isinstance(part, Meet) else [part])]
    gates = [part for part in found if isinstance(part, Gate)]
    points = [part for part in found if isinstance(part, Point)]
    fibers = [part for part in found if is_sparse(part, vectors=False)]
    kept = tuple(dict.fromkeys([*(points[:1] or fibers or found), *gates]))
    return Meet(kept) if len(kept) > 1 else kept[0] if kept else None


def join(parts: list[Driver | None]) -> Driver | None:
    found = [part for part in parts if part]
    return Join(tuple(found)) if len(found) == len(parts) else None


def finish(driver: Driver | None) -> Driver | None:
    """Drops the gates that guards have already tested, and the gaps of vectors where cursors must do the work."""
    if isinstance(driver, Meet | Gate):
        parts = driver.parts if isinstance(driver, Meet) else ()
        driver = meet([part for part in parts if not isinstance(part, Gate)])
    return driver if is_wordwise(driver) else _without_gaps(driver)


def _without_gaps(driver: Driver | None) -> Driver | None:
    if isinstance(driver, Meet | Join):
        return (meet if isinstance(driver, Meet) else join)([_without_gaps(part) for part in driver.parts])
    return None if isinstance(driver, Bits) and driver.negated else driver


def offset_in(subscript: Expr, variable: Expr) -> Expr | None:
    """The offset, if the subscript is the variable plus something that does not depend on it."""
    node = subscript
    while node is not variable:
        inside = [arg for arg in node.args if variable.detail in arg.variables]
        if node.op not in ("add", "sub") or len(inside) != 1 or (node.op == "sub" and inside[0] is not node.args[0]):
            return None
        node = inside[0]
    return expr.substitute(subscript, {variable: expr.ZERO})
