"""Float arithmetic as IEEE 754 and C define it, where Python would raise an exception."""

from __future__ import annotations

import ctypes
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from edge_dialect import ScalarType

Operation = Callable[..., Any]


def to_float32(value: float) -> float:
    return ctypes.c_float(value).value


def rounded(operation: Operation, type: ScalarType) -> Operation:
    return operation if type.width == 64 else lambda *operands: to_float32(operation(*operands))


def _total(partial: Operation, fallback: Operation) -> Operation:
    def operation(*operands: float) -> Any:
        try:
            return partial(*operands)
        except (ArithmeticError, ValueError):
            with np.errstate(all="ignore"):
                return float(fallback(*operands))

    return operation


ARITHMETIC: dict[str, Operation] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": _total(operator.truediv, np.divide),
    "floordiv": _total(operator.floordiv, np.divide),
    "mod": _total(operator.mod, lambda a, b: math.nan),
    "pow": _total(math.pow, np.power),
    "neg": operator.neg,
    "abs": abs,
}


def math_function(name: str) -> Operation:
    if name in ("floor", "ceil", "trunc"):
        to_integer = getattr(math, name)
        return lambda x: math.copysign(to_integer(x), x) if math.isfinite(x) else x
    return math.erf if name == "erf" else _total(getattr(math, name), getattr(np, name))


def minimum(a: float, b: float) -> float:
    if a == b:
        return a if math.copysign(1, a) < 0 else b
    return a if a < b or a != a else b


def maximum(a: float, b: float) -> float:
    return -minimum(-a, -b)
