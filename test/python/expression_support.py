"""Random expressions, each with its meaning as a plain Python function that no simplifier has seen."""

import functools
import itertools
import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from mlir import ir

from edge_dialect import BOOL, F64, ScalarType, TensorType, create_context
from edge_passes import expr

INT = ScalarType("int", 32)
COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
VALUES = {
    BOOL: [False, True],
    INT: [0, 1, -2, INT.highest, INT.lowest],
    F64: [0.0, 1.0, -2.0, math.inf, -math.inf, math.nan],
}


class UndefinedError(Exception):
    """Opposite integer infinities were added. A simplified expression may give anything there."""


@functools.cache
def vectors(type, *empties):
    """A read at the first rank variable of one vector for each empty value."""
    with create_context(), ir.Location.unknown():
        types = [TensorType(1, type, empty).to_mlir() for empty in empties]
        sources = ir.Operation.create("builtin.unrealized_conversion_cast", types)
        return [expr.read(source, [expr.variable(0)]) for source in sources.results]


def same_value(left, right):
    return left == right or (left != left and right != right)


def compute(op, type, detail, *values):
    """One op, by the rules of the language."""
    if op in COMPARISONS:
        return getattr(operator, op)(*values)
    if op in ("min", "max"):
        return math.nan if any(value != value for value in values) else {"min": min, "max": max}[op](values)
    if op in ("add", "sub", "mul", "neg"):
        return _on_integers(op, values) if type == INT else getattr(operator, op)(*values)
    return {
        "all": lambda: all(values),
        "any": lambda: any(values),
        "not": lambda: not values[0],
        "xor": lambda: values[0] != values[1],
        "select": lambda: values[1] if values[0] else values[2],
        "present": lambda: not same_value(values[0], detail),
        "cast": lambda: values[0] != 0 if type == BOOL else type.zero + values[0],
    }[op]()


def _on_integers(op, values):
    infinities = {INT.highest: math.inf, INT.lowest: -math.inf}
    result = 0 if op == "mul" and 0 in values else getattr(operator, op)(*(infinities.get(v, v) for v in values))
    if result != result:
        raise UndefinedError
    return {math.inf: INT.highest, -math.inf: INT.lowest}.get(result, result)


def evaluate(node, point):
    """A built expression's value, given the values of its reads. Branches are taken on demand."""
    if node.op in ("read", "constant"):
        return point.get(node, node.detail)
    if node.op == "select":
        return evaluate(node.args[1 if evaluate(node.args[0], point) else 2], point)
    if node.op in ("all", "any"):
        return {"all": all, "any": any}[node.op](evaluate(part, point) for part in node.args)
    return compute(node.op, node.type, node.detail, *(evaluate(arg, point) for arg in node.args))


class Drawn(NamedTuple):
    expression: expr.Expr
    meaning: Callable
    # Every combination of the reads' values at which the meaning is defined.
    points: list


def random_expression(rng, type=None):
    number = rng.choice([INT, F64])
    reads = {
        number: vectors(number, *rng.choices(VALUES[number], k=2)),
        BOOL: vectors(BOOL, rng.random() < 0.3),
    }

    def draw(type, depth):
        if depth == 0 or rng.random() < 0.1:
            read, value = rng.choice(reads[type]), rng.choice(VALUES[type])
            return (
                (read, operator.itemgetter(read))
                if rng.random() < 0.75
                else (expr.constant(type, value), lambda _: value)
            )
        forms = [("select", BOOL, type, type), ("cast", number if type == BOOL else BOOL)]
        if type == BOOL:
            forms += [
                ("not", BOOL),
                *((op, BOOL, BOOL) for op in ("all", "any", "xor")),
                *[("present", number)] * 3,
            ]
            forms += [(op, number, number) for op in COMPARISONS]
        else:
            forms += [("neg", type), *((op, type, type) for op in ("add", "sub", "mul", "min", "max"))]
        op, *types = rng.choice(forms)
        detail = rng.choice(reads[number]).source.empty if op == "present" else None
        detail = expr.Site("Z") if op != "cast" and expr.can_fail(op, type, type) else detail
        operands, meanings = zip(*(draw(operand, depth - 1) for operand in types), strict=True)
        return (
            expr.apply(op, type, operands, detail),
            lambda point: compute(op, type, detail, *(meaning(point) for meaning in meanings)),
        )

    expression, meaning = draw(type or number, 3)
    leaves = [*reads[number], *reads[BOOL]]
    points = (dict(zip(leaves, values, strict=True)) for values in itertools.product(*(VALUES[r.type] for r in leaves)))
    return Drawn(expression, meaning, [point for point in points if _is_defined(meaning, point)])


def _is_defined(meaning, point):
    try:
        meaning(point)
    except UndefinedError:
        return False
    return True
