"""Declared types, literal values, and what the text tells of the types of free scalars."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

from edge_dialect import BOOL, F64, I64, Constant, ScalarType
from edge_mlir.frontend import arithmetic, syntax
from edge_mlir.frontend.actions import unwrap
from edge_mlir.frontend.core import Values
from edge_mlir.frontend.diagnostics import SourceError, unknown
from edge_mlir.frontend.tree import Node, children, walk

_TYPES = {"boolean": BOOL, "bool": BOOL, "integer": I64, "int": I64, "float": F64, "real": F64}
_TYPES |= {f"float{width}": ScalarType("float", width) for width in (32, 64)}
_TYPES |= {f"int{width}": ScalarType("int", width) for width in (8, 16, 32, 64)}
_TYPES |= {f"uint{width}": ScalarType("uint", width) for width in (8, 16, 32, 64)}


def _type(node: Node, is_member: bool = False) -> ScalarType:
    node = unwrap(node)
    if isinstance(node, syntax.Tuple) and not is_member:
        return ScalarType.tuple_of(*(_type(member, is_member=True) for member in node.members))
    if not isinstance(node, syntax.Name):
        raise SourceError(node.span, "expected a type's name" + ("" if is_member else ", or a tuple of them"))
    if node.name.lower() not in _TYPES:
        raise SourceError(node.span, unknown("type", node.name, _TYPES))
    return _TYPES[node.name.lower()]


def literal(node: Node | None) -> Constant:
    """The value of a number or a flat tuple of numbers, and None for anything else."""
    match node and unwrap(node):
        case syntax.Number(value):
            return value
        case syntax.Unary("-", operand):
            inner = literal(operand)
            is_number = isinstance(inner, float) or (isinstance(inner, int) and -inner >= I64.lowest)
            return -inner if is_number else None
        case syntax.Tuple(members):
            values = tuple(map(literal, members))
            return values if all(isinstance(value, int | float) for value in values) else None
    return None


def declared_values(declaration: syntax.Declaration) -> Values:
    type = _type(declaration.type)
    if declaration.empty is None:
        return Values(type, type.zero)
    empty = literal(declaration.empty)
    if empty is None:
        raise SourceError(declaration.empty.span, "an empty value is a number, `True`, `False` or a tuple of those")
    if type.members and not isinstance(empty, tuple):
        empty = (empty,) * len(type.members)
    fitted = fit_exactly(empty, type)
    if fitted is None:
        raise SourceError(declaration.empty.span, f"the type {type} cannot hold the empty value {empty}")
    return Values(type, fitted)


def fit_exactly(value: Constant, type: ScalarType) -> Constant:
    """The value as a constant of the type, or None if that would change it."""
    if type == BOOL and value not in (0, 1):
        return None
    try:
        fitted = arithmetic.fit(value, type)
    except arithmetic.OperandError:
        return None
    if type.members:
        return tuple(math.nan if member != member else member for member in fitted)
    # One NaN object, so that empty values compare equal.
    return math.nan if fitted != fitted else fitted


def is_finite_float(value: Constant) -> bool:
    return isinstance(value, float) and not math.isinf(value)


def names_among_floats(roots: Sequence[Node], floats: Collection[str]) -> set[str]:
    """The names that meet a float in an Einsum or a comparison, and are no coordinate or seed anywhere."""
    found: set[str] = set()
    integers: set[str] = set()

    def has_float(node: Node) -> bool:
        return any(
            (isinstance(part, syntax.Number) and is_finite_float(part.value))
            or (isinstance(part, syntax.Access) and part.tensor in floats)
            or (isinstance(part, syntax.Name) and part.name in floats)
            or (isinstance(part, syntax.Infix) and part.operator == "/")
            or (isinstance(part, syntax.Call) and part.name.lower() in ("random", "exp", "log", "sqrt"))
            for part in walk(node)
        )

    def visit(node: Node, into: set[str] | None) -> None:
        match node:
            case syntax.Name(name) if into is not None:
                into.add(name)
            case syntax.Subscript(index, predicate):
                visit(index, integers)
                if predicate is not None:
                    visit(predicate, None)
                return
            case syntax.Infix(operator) if operator in syntax.COMPARISONS:
                into = found if has_float(node) else None
            case syntax.Call(name) if name.lower() == "random":
                into = integers
        for child in children(node):
            visit(child, into)

    for root in roots:
        visit(root, found if has_float(root) else None)
    return found - integers
