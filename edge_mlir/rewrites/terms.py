"""Right-hand sides in which each action stands at its operation, so that parts can be moved about."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from edge_dialect import Merge
from edge_mlir.frontend import operators, syntax
from edge_mlir.frontend.actions import BoundActions, unwrap
from edge_mlir.frontend.names import uses
from edge_mlir.frontend.tree import Node, children, find, map_children, rewrite, unique
from edge_mlir.printing import text

T = TypeVar("T")

_CLOSED = (syntax.Access, syntax.Occupancy, syntax.Action, syntax.Subscript)


@dataclass(frozen=True)
class Variable(syntax.Name):
    """A name that is a rank variable."""


@dataclass(frozen=True)
class Mapped(Node):
    left: Node
    right: Node
    action: syntax.Action

    @property
    def operator(self) -> str:
        return self.action.operator.name.lower()

    @property
    def merge(self) -> Merge:
        return operators.merge_named(self.action.argument)


@dataclass(frozen=True)
class Reduced(Node):
    """An anonymous tensor with its subscripts. It may keep all its variables."""

    body: Node
    action: syntax.Action | None
    kept: tuple[syntax.Subscript, ...]

    @property
    def removed(self) -> tuple[str, ...]:
        return tuple(name for name in variables(self.body) if name not in variables(*self.kept))


@dataclass(frozen=True)
class Equation(Node):
    output: syntax.Access
    body: Node
    reduce: syntax.Action | None = None
    populate: syntax.Action | None = None

    @property
    def folded(self) -> Reduced:
        """The right-hand side with its reduce, as an anonymous tensor."""
        return Reduced(self.body, self.reduce, self.output.subscripts)

    @property
    def removed(self) -> tuple[str, ...]:
        return self.folded.removed


def action(kind: Any, operator: str, merge: str) -> syntax.Action:
    return syntax.Action(kind, syntax.Name(operator), syntax.Name(merge))


def subscripts(*indices: str | Node) -> tuple[syntax.Subscript, ...]:
    """Text stands for a rank variable."""
    return tuple(syntax.Subscript(Variable(each) if isinstance(each, str) else each) for each in indices)


def variables(*nodes: Node) -> tuple[str, ...]:
    """The free rank variables, in order of appearance."""
    found: list[str] = []
    for node in nodes:
        match node:
            case Variable(name):
                found.append(name)
            case syntax.Subscript(index):
                found += variables(index)
            case Reduced(body):
                found += [name for name in variables(body) if name not in node.removed]
            case Mapped(left, right):
                found += variables(left, right)
            case _:
                found += variables(*children(node))
    return unique(found)


def operands(node: Node) -> list[Node]:
    return [] if isinstance(node, _CLOSED) else [c for c in children(node) if not isinstance(c, _CLOSED[2:])]


def parts(node: Node, parent: Node | None = None) -> Iterator[tuple[Node, Node | None]]:
    """Each operation and operand outside subscripts, innermost first, with the one around it."""
    for operand in operands(node):
        yield from parts(operand, node)
    yield node, parent


def reads(node: Node) -> tuple[syntax.Access, ...]:
    return unique(part for part, _ in parts(node) if isinstance(part, syntax.Access))


def replaced(root: T, old: Node, new: Node) -> T:
    return rewrite(root, lambda node: new if node is old else None)


def substituted(root: T, meanings: Mapping[Any, Node]) -> T:
    """Replaces all nodes that equal a key."""
    return rewrite(root, meanings.get)


def bind(einsum: syntax.Einsum, rank_variables: Collection[str], scalars: Collection[str]) -> Equation:
    """`scalars` are the tensors with no ranks, which a bare name reads."""

    def classified(node: Node) -> Node | None:
        if not isinstance(node, syntax.Name):
            return node if isinstance(node, syntax.Action) else None
        if node.name in rank_variables:
            return Variable(node.name)
        return syntax.Access(node.name) if node.name in scalars else None

    einsum = rewrite(einsum, classified)
    binder = _Binder(BoundActions(einsum.body, einsum.actions), uses(einsum))
    root = unwrap(einsum.body)
    populate = next((each for each in einsum.actions if each.kind == "populate"), None)
    return Equation(einsum.outputs[0], binder.unreduced(root), binder.bound.reduces.get(id(root)), populate)


@dataclass
class _Binder:
    bound: BoundActions
    uses: Counter[str]

    def term(self, node: Node) -> Node:
        node = unwrap(node)
        reduce = self.bound.reduces.get(id(node))
        return self._reduced(node, node, None) if reduce else self.unreduced(node)

    def unreduced(self, node: Node) -> Node:
        match node:
            case syntax.Dot(left, right):
                chosen = self.bound.maps.get(id(node)) or action("map", "*", "1")
                return _tidied(Mapped(self.term(left), self.term(right), replace(chosen, label=None)))
            case syntax.Group(body, _, kept):
                return self._reduced(node, unwrap(body), kept)
            case syntax.Call(subscripts=kept) if kept is not None:
                return Reduced(self.unreduced(replace(node, subscripts=None)), None, kept)
        return node if isinstance(node, _CLOSED) else map_children(node, self.term)

    def _reduced(self, whole: Node, inner: Node, kept: tuple[syntax.Subscript, ...] | None) -> Node:
        body, reduce = self.unreduced(inner), self.bound.reduces.get(id(inner))
        if kept is None:
            removed = set(uses(*reduce.ranks)) if reduce and reduce.ranks else set()
            if reduce and not reduce.ranks:
                removed = {name for name, count in uses(whole).items() if count >= self.uses[name]}
            kept = subscripts(*(name for name in variables(body) if name not in removed))
        return Reduced(body, reduce, kept)


def _tidied(node: Mapped) -> Mapped:
    """An operand of a map is an anonymous tensor anyway, so subscripts that keep everything say nothing."""

    def bare(side: Node) -> Node:
        if not isinstance(side, Reduced) or side.removed or any(s.predicate for s in side.kept):
            return side
        is_negation = isinstance(side.body, syntax.Unary) and side.body.operator == "not"
        return side.body if is_negation or isinstance(side.body, Mapped) else side

    return replace(node, left=bare(node.left), right=bare(node.right))


def unbind(equation: Equation) -> syntax.Einsum:
    """The Einsum as it is written, with numbered labels if it has several."""
    count = len(list(find(Mapped, equation.body)))
    labels = itertools.count(1) if count > 1 else itertools.repeat(None)
    actions: list[syntax.Action] = []

    def reducing(node: Reduced, label: int | None) -> list[syntax.Action]:
        return [_listing(node.action, node.removed, label)] if node.action else []

    def surface(node: Node) -> Node:
        if isinstance(node, Mapped):
            node = _tidied(node)
            left, right = (
                syntax.Group(surface(side)) if isinstance(side, Mapped) else surface(side)
                for side in (node.left, node.right)
            )
            shared = [name for name in variables(node.left) if name in variables(node.right)]
            actions.append(_listing(node.action, shared, next(labels)))
            return syntax.Dot(left, right, actions[-1].label)
        if isinstance(node, Reduced):
            body = surface(node.body)
            if isinstance(body, syntax.Dot):
                actions.extend(reducing(node, body.label))
            return syntax.Group(body, () if isinstance(body, syntax.Dot) else tuple(reducing(node, None)), node.kept)
        if isinstance(node, _CLOSED):
            return node
        return map_children(node, lambda c: syntax.Group(surface(c)) if isinstance(c, Mapped) else surface(c))

    body = surface(equation.body)
    if isinstance(body, syntax.Dot):
        actions += reducing(equation.folded, body.label)
    else:
        # With no map before it, a reduce covers the whole right-hand side.
        actions[:0] = reducing(equation.folded, None)
    return syntax.Einsum((equation.output,), body, (*actions, *filter(None, [equation.populate])))


def _listing(action: syntax.Action, names: Sequence[str], label: int | None) -> syntax.Action:
    """An action that listed its ranks goes on doing so."""
    return replace(action, label=label, ranks=subscripts(*names) if action.ranks and names else None)


def show(node: Node) -> str:
    """A term without its actions, for a message."""
    body = unbind(Equation(syntax.Access(""), node)).body

    def unlabelled(part: Node) -> Node | None:
        is_marked = isinstance(part, syntax.Dot) and part.label is not None
        return rewrite(replace(part, label=None), unlabelled) if is_marked else None  # type: ignore[call-arg]

    return f"`{text.expression(rewrite(body, unlabelled))}`"
