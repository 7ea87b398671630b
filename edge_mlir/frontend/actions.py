"""Decides which operation label, or which whole expression, each action belongs to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from edge_mlir.frontend import syntax
from edge_mlir.frontend.diagnostics import SourceError
from edge_mlir.frontend.tree import Node, children, find


def unwrap(node: Node) -> Node:
    """What is inside parentheses that only group."""
    while isinstance(node, syntax.Group) and not node.actions and node.subscripts is None:
        node = node.body
    return node


def _postorder(node: Node) -> Iterator[Node]:
    for child in children(node):
        yield from _postorder(child)
    yield node


class BoundActions:
    """The actions of one Einsum, by the `id` of the node that they belong to."""

    def __init__(self, body: Node, actions: Sequence[syntax.Action]) -> None:
        self.maps: dict[int, syntax.Action] = {}
        self.reduces: dict[int, syntax.Action] = {}
        self._labels = self._number(body)
        for group in _postorder(body):
            if isinstance(group, syntax.Group):
                for action in group.actions:
                    if action.kind == "populate":
                        raise SourceError(action.span, "a populate belongs to the output, not inside parentheses")
                self._bind(group.body, group.actions)
        self._bind(body, actions)

    @staticmethod
    def _number(body: Node) -> dict[int, int]:
        dots = [node for node in _postorder(body) if isinstance(node, syntax.Dot)]
        taken = {dot.label for dot in dots}
        free = (label for label in range(1, 2 * len(dots) + 1) if label not in taken)
        return {id(dot): next(free) if dot.label is None else dot.label for dot in dots}

    def _bind(self, body: Node, actions: Sequence[syntax.Action]) -> None:
        dots = [node for node in _postorder(body) if isinstance(node, syntax.Dot)]
        maps = [action for action in actions if action.kind == "map"]
        bound: dict[int, list[syntax.Dot]] = {}
        for action in sorted(maps, key=lambda action: action.label is None):
            free = [dot for dot in dots if id(dot) not in self.maps]
            if action.label is not None:
                free = [dot for dot in self._labelled(dots, action) if id(dot) not in self.maps]
            elif len(maps) > 1 or not _is_chain(free):
                free = free[:1]
            if not free:
                raise SourceError(action.span, _no_label(dots, action))
            bound[id(action)] = free
            self.maps.update({id(dot): action for dot in free})
        previous: syntax.Dot | None = None
        for action in actions:
            if action.kind == "map":
                previous = bound[id(action)][-1]
            elif action.kind == "reduce":
                target = self._reduced(body, dots, action, previous)
                if id(target) in self.reduces:
                    raise SourceError(action.span, "this is a second reduce action for one operation")
                self.reduces[id(target)] = action

    def _labelled(self, dots: list[syntax.Dot], action: syntax.Action) -> list[syntax.Dot]:
        found = [dot for dot in dots if self._labels[id(dot)] == action.label]
        if not found:
            raise SourceError(action.span, f"there is no operation label `.^{action.label}` for this action")
        return found

    def _reduced(self, body: Node, dots: list[syntax.Dot], action: syntax.Action, previous: syntax.Dot | None) -> Node:
        if action.label is not None and (dots or action.label != 1):
            return self._labelled(dots, action)[-1]
        if previous is None:
            return unwrap(body)
        # Infix and unary operators around a label with no brackets of its own run before the reduce.
        enclosed = any(unwrap(group.body) is previous for group in find(syntax.Group, body))
        nested = any(inner is previous for dot in dots for inner in find(syntax.Dot, dot.left, dot.right))
        return previous if enclosed or nested else unwrap(body)


def _is_chain(dots: list[syntax.Dot]) -> bool:
    operands = {id(unwrap(side)) for dot in dots for side in (dot.left, dot.right)}
    return all(id(dot) in operands for dot in dots[:-1])


def _no_label(dots: list[syntax.Dot], action: syntax.Action) -> str:
    if action.label is not None:
        return f"the operation label `.^{action.label}` has a map action already"
    return "each `.` has a map action already" if dots else "a map action needs a `.` between two operands"
