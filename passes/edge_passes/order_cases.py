"""What an expression of two values does, if it only compares them and picks between them.

Such an expression cannot tell apart two pairs of values that are ordered alike, among themselves and against
the empty value. So trying one pair for each ordering is a proof.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

from edge_dialect import BOOL, Constant, TensorType
from edge_passes import expr
from edge_passes.expr import Expr
from edge_passes.folding import COMPARISONS, same

_ORDER_OPS = {*COMPARISONS, "min", "max", "select", "all", "any", "not", "present", "constant"}


def samples(type: TensorType) -> list[Constant]:
    """The empty value, and two values on each side of it that has any. There are none if it is a NaN."""
    element, empty = type.element, type.empty
    if element.kind not in ("int", "uint", "float") or empty != empty:
        return []
    if empty in (element.lowest, element.highest):
        return [empty, *(element.zero + step for step in (1, 2))]
    around = [empty + step for step in (-2, -1, 1, 2)]
    distinct = abs(empty) < 2**20 and all(element.lowest < value < element.highest for value in around)
    return [empty, *around] if distinct else []


def is_ordinal(root: Expr, operands: tuple[Expr, Expr]) -> bool:
    """Whether the expression only compares and picks among the two reads and their empty value."""
    empty = operands[0].source.empty
    for node in expr.nodes(root, skipping=operands):
        literal = node.op in ("constant", "present") and (node.op, node.type) != ("constant", BOOL)
        if node.op not in _ORDER_OPS or (literal and not same(node.detail, empty)):
            return False
    return True


def agrees(
    root: Expr,
    operands: tuple[Expr, Expr],
    expected: Callable[[Constant, Constant], Constant],
    possible: Callable[[Constant, Constant], bool],
    odd: tuple[Constant, ...],
) -> bool:
    """Whether an ordinal expression gives what is expected of each possible pair. The second may be `odd`."""
    type = operands[0].source
    for pair in product(samples(type), [*samples(type), *odd]):
        if possible(*pair):
            values = {
                operand: expr.constant(type.element, value) for operand, value in zip(operands, pair, strict=True)
            }
            result = expr.substitute(root, values)
            if result.op != "constant" or not same(result.detail, expected(*pair)):
                return False
    return bool(samples(type))
