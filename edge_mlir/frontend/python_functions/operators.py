"""Python's operators on numbers and tuples. What decides control flow is folded where it is known."""

from __future__ import annotations

import operator
from collections.abc import Iterator

from mlir import ir

from edge_dialect import BOOL, F64, I64
from edge_mlir.frontend import arithmetic
from edge_mlir.frontend.arithmetic import OperandError
from edge_mlir.frontend.python_functions.values import Maybe, Value, integer, is_number, scalar, settled

_FOLDED = {"+": operator.add, "-": operator.sub, "*": operator.mul}


def binary(op: str, a: Value, b: Value) -> Value:
    a, b = settled(a), settled(b)
    if isinstance(a, tuple) or isinstance(b, tuple):
        if op == "+" and isinstance(a, tuple) and isinstance(b, tuple):
            return a + b
        if op not in ("min", "max"):
            raise OperandError(f"`{op}` takes numbers, not tuples")
    if op in _FOLDED and isinstance(a, int) and isinstance(b, int):
        folded = _FOLDED[op](a, b)
        if max(abs(a), abs(b), abs(folded)) < I64.highest:
            return folded
    if op in ("<<", ">>"):
        integer(a)
        power = arithmetic.binary("pow", scalar(2), integer(b), arithmetic.type_of(scalar(a)))
        return binary("*" if op == "<<" else "//", a, power)
    is_fraction = op == "pow" and is_number(b) and b < 0
    return arithmetic.binary(op, scalar(a), scalar(b), F64 if is_fraction else None)


def negative(value: Value) -> Value:
    return -value if is_number(value) else arithmetic.call_builtin("-", [scalar(value)])


def complement(condition: Value) -> Value:
    return not condition if isinstance(condition, bool) else arithmetic.call_builtin("not", [condition])


def select(condition: Value, if_true: Value, if_false: Value) -> Value:
    if isinstance(condition, bool):
        return if_true if condition else if_false
    return arithmetic.select(condition, scalar(if_true), scalar(if_false))


def is_nonzero(number: Value) -> Value:
    return bool(number) if is_number(number) else arithmetic.convert(scalar(number), BOOL)


def is_none(value: Value) -> Value:
    return complement(value.is_set) if isinstance(value, Maybe) else value is None


def compare(op: str, a: Value, b: Value) -> Value:
    if op in ("==", "!=") and any(side is None or isinstance(side, Maybe) for side in (a, b)):
        none = is_none(a), is_none(b)
        same_value = a is not None and b is not None and compare("==", settled(a), settled(b))
        equal = select(none[0], none[1], select(none[1], False, same_value))
        return equal if op == "==" else complement(equal)
    if is_number(a) and is_number(b):
        return getattr(operator, arithmetic.COMPARISONS[op].name)(a, b)
    return arithmetic.compare(op, _comparable(a), _comparable(b))


def _comparable(value: Value) -> ir.Value:
    """Nested tuples order as their members do in a flat one."""
    value = settled(value)
    return scalar(tuple(_flattened(value)) if isinstance(value, tuple) else value)


def _flattened(value: Value) -> Iterator[Value]:
    if isinstance(value := settled(value), tuple):
        for member in value:
            yield from _flattened(member)
    else:
        yield value
