"""What every notation shares: the order of a program's parts, and where parentheses are needed."""

from __future__ import annotations

from collections.abc import Iterator

from edge_mlir.frontend import syntax
from edge_mlir.frontend.tree import Node

CONDITIONAL, OR, AND, COMPARISON, UPDATE, SUM, PRODUCT, DOT, UNARY, ATOM = range(10)

_INFIX = {"or": OR, "and": AND, "<<": UPDATE, "+": SUM, "-": SUM}
_INFIX |= dict.fromkeys((*syntax.COMPARISONS, "in"), COMPARISON)


def precedence(node: Node) -> int:
    match node:
        case syntax.Conditional():
            return CONDITIONAL
        case syntax.Infix(operator):
            return _INFIX.get(operator, PRODUCT)
        case syntax.Dot():
            return DOT
        case syntax.Unary("not", syntax.Infix("in")):
            return COMPARISON
        case syntax.Unary():
            return UNARY
    return ATOM


def operand_levels(node: syntax.Infix | syntax.Dot) -> tuple[int, int]:
    """The least precedence that the left and the right operand may have without parentheses."""
    level = precedence(node)
    # In a predicate, a leading `not` would cover the whole comparison.
    if COMPARISON <= level < DOT and isinstance(node.left, syntax.Unary) and node.left.operator == "not":
        return ATOM, level + 1
    # `a < b < c` would be two comparisons.
    return level + (level == COMPARISON), level + 1


def sections(program: syntax.Program) -> Iterator[tuple[str | syntax.Macro, tuple[Node, ...]]]:
    """Each heading that has something under it."""
    parts: list[tuple[str | syntax.Macro, tuple[Node, ...]]] = [
        ("Tensors", program.declarations),
        ("Constants", program.constants),
        ("Functions", program.functions),
        *((macro, macro.body) for macro in program.macros),
        ("Initialization", program.initialization),
        ("Extended Einsum", program.body),
        ("Outputs", program.outputs),
    ]
    return (part for part in parts if part[1])
