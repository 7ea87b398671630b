"""Scalar ops on constants. A fold that would fail, or that might round differently at run time, is declined."""

import math
import operator
import struct
from collections.abc import Callable, Sequence
from typing import Any

from edge_dialect import Constant, ScalarType

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")
}
_EXACT: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "floordiv": operator.floordiv,
    "mod": operator.mod,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
}
# Where C's math library is exact. These are the cases that make a function of an absent point absent.
_ZERO_AT_ZERO = {
    "sqrt",
    "floor",
    "ceil",
    "trunc",
    "log1p",
    "expm1",
    "sin",
    "tan",
    "asin",
    "atan",
    "sinh",
    "tanh",
    "erf",
}
_INFINITE_AT_INFINITY = {"exp", "log", "sqrt", "floor", "ceil", "trunc", "log2", "log10", "log1p"}


def same(left: Constant, right: Constant) -> bool:
    """Equality as emptiness sees it: one NaN equals another."""
    if isinstance(left, tuple):
        return all(map(same, left, right))
    return bool(left == right or (left != left and right != right))


def as_number(value: Constant, type: ScalarType) -> Constant:
    """The value, with the extremes of a signed type as float infinities."""
    if type.kind == "int" and value in (type.lowest, type.highest):
        return math.copysign(math.inf, value)
    return value


def from_number(number: Constant, type: ScalarType) -> Constant | None:
    if type.kind == "bool":
        return bool(number)
    if type.kind == "float":
        return float(number) if type.width == 64 else struct.unpack("f", struct.pack("f", number))[0]
    if type.kind == "int" and number in (math.inf, -math.inf):
        return type.highest if number > 0 else type.lowest
    if type.kind == "uint":
        return int(number) if 0 <= number <= type.highest else None
    return int(number) if type.lowest < number < type.highest else None


def fold(op: str, detail: Any, values: Sequence[Constant], source: ScalarType, result: ScalarType) -> Constant:
    """The result of `op` on values of type `source`, or None."""
    if op == "present":
        return not same(values[0], detail)
    if source.kind == "tuple":
        has_nan = any(member != member for value in values for member in value)
        return COMPARISONS[op](*values) if op in COMPARISONS and not has_nan else None
    if op in COMPARISONS:
        return COMPARISONS[op](*values)
    numbers = [as_number(value, source) for value in values]
    try:
        number = _compute(op, detail, numbers, result)
        return None if number is None else from_number(number, result)
    except (ArithmeticError, ValueError, TypeError):
        return None


def _compute(op: str, detail: Any, numbers: Sequence[Constant], result: ScalarType) -> Constant:
    first = numbers[0]
    if op == "cast":
        # By way of a double, a large integer would be rounded twice.
        return None if result == ScalarType("float", 32) and isinstance(first, int) and abs(first) > 2**53 else first
    if op == "math":
        if (first == 0 and detail in _ZERO_AT_ZERO) or (first == math.inf and detail in _INFINITE_AT_INFINITY):
            return first
        return {0.0: 1.0, -math.inf: 0.0}.get(first) if detail == "exp" else None
    if op == "pow":
        return 1 if numbers[1] == 0 else 0 if repr(first) in ("0", "0.0") and numbers[1] > 0 else None
    if op in ("min", "max") and any(number != number for number in numbers):
        return math.nan
    if op in ("floordiv", "mod") and not all(map(math.isfinite, numbers)):
        return None
    return _EXACT[op](*numbers) if op in _EXACT else None
