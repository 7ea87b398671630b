"""Which rank variables a core expression ranges over."""

from __future__ import annotations

from collections.abc import Sequence

from edge_mlir.frontend import core
from edge_mlir.frontend.linear import linear
from edge_mlir.frontend.tree import Node, children, unique


def variables_of(node: Node | None, predicates: Sequence[Node] = ()) -> tuple[str, ...]:
    """In order of appearance. An anonymous tensor also has those that predicates tie to what it reduces."""
    if node is None:
        return ()
    if isinstance(node, core.Variable):
        return (node.name,)
    if isinstance(node, core.Anonymous):
        return tuple(name for name in inner_variables(node, predicates) if name not in node.removed)
    return unique([name for child in children(node) for name in variables_of(child, predicates)])


def inner_variables(node: core.Anonymous, predicates: Sequence[Node]) -> tuple[str, ...]:
    """The variables of an anonymous tensor before its reduce."""
    names = [*variables_of(node.body, predicates), *variables_of(node.fold)]
    for tied in map(variables_of, predicates if node.removed else ()):
        if set(tied) & set(node.removed):
            names += tied
    return unique(names)


def is_one_to_one(variables: Sequence[str], indices: Sequence[Node]) -> bool:
    """Whether the subscripts determine the variables, so that no two points reach one coordinate."""
    unknown = set(variables)
    for _ in indices:
        for form in map(linear, indices):
            open_terms = [term for term in form.terms if unknown & set(variables_of(term))]
            if len(open_terms) == 1 and isinstance(open_terms[0], core.Variable):
                unknown.remove(open_terms[0].name)
    return not unknown


def presence_tests(index: Node) -> list[Node]:
    """A subscript that reads an absent point removes its own point."""
    match index:
        case core.Read() | core.Merged() | core.Anonymous():
            return [core.apply("present", index)]
        case core.Apply("if", (condition, if_true, if_false)):
            arms = presence_tests(if_true), presence_tests(if_false)
            return [core.apply("if", condition, *(core.join("and", arm) for arm in arms))] if any(arms) else []
        case core.Apply("value" | "present", _):
            return []
        case core.Apply(_, operands) | core.Invoke(_, operands):
            return [test for operand in operands for test in presence_tests(operand)]
    return []


def variables_in(nodes: Sequence[Node | None], predicates: Sequence[Node] = ()) -> tuple[str, ...]:
    return unique(name for node in nodes for name in variables_of(node, predicates))
