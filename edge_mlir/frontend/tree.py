"""Immutable trees, and the walks over them that the surface syntax and the core form share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from edge_mlir.frontend.diagnostics import Span

T = TypeVar("T")


@dataclass(frozen=True)
class Node:
    """Nodes are equal if they have the same structure, wherever they stand."""

    span: Span = field(default=Span(), compare=False, repr=False, kw_only=True)


def children(node: Node) -> list[Node]:
    found = []
    for value in node.__dict__.values():
        if isinstance(value, Node):
            found.append(value)
        elif type(value) is tuple:
            found += [member for member in value if isinstance(member, Node)]
    return found


def walk(*roots: Node | None) -> Iterator[Node]:
    """Every node, parents first and from left to right."""
    stack = [root for root in reversed(roots) if root is not None]
    while stack:
        node = stack.pop()
        yield node
        stack += children(node)[::-1]


def find(kind: type[T], *roots: Node | None) -> Iterator[T]:
    return (node for node in walk(*roots) if isinstance(node, kind))


def depth(root: Node) -> int:
    level, count = [root], 0
    while level:
        level, count = (
            list({id(child): child for node in level for child in children(node)}.values()),
            count + 1,
        )
    return count


def map_children(node: T, change: Callable[[Any], Any]) -> T:
    changed: dict[str, Any] = {}
    for name, value in vars(node).items():
        if isinstance(value, Node):
            changed[name] = change(value)
        elif isinstance(value, tuple):
            changed[name] = tuple([change(member) if isinstance(member, Node) else member for member in value])
    return replace(node, **changed) if changed else node  # type: ignore[type-var]


def rewrite(node: T, change: Callable[[Any], Any]) -> T:
    """Replaces the outermost nodes for which `change` gives anything but None."""

    def visit(inner: Any) -> Any:
        return change(inner) or map_children(inner, visit)

    result: T = visit(node)
    return result


def unique(items: Iterable[T]) -> tuple[T, ...]:
    return tuple(dict.fromkeys(items))
