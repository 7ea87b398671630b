"""What all scalar types have: presence, order, conversion and hashing."""

from __future__ import annotations

import math
import operator
import struct
from collections.abc import Callable

import numpy as np

from edge_dialect import Constant, ScalarType
from edge_mlir.reference import floats
from edge_mlir.reference.fault import Fault
from edge_mlir.reference.integers import OVERFLOW, Signed

_WORD = (1 << 64) - 1


def same(a: Constant, b: Constant) -> bool:
    """Equality, but one NaN equals another."""
    if isinstance(a, tuple):
        return all(map(same, a, b))
    return bool(a == b or (a != a and b != b))


def presence_test(empty: Constant) -> Callable[[Constant], bool]:
    if isinstance(empty, tuple) or empty != empty:
        return lambda value: not same(value, empty)
    return lambda value: value != empty


def comparison(name: str, type: ScalarType) -> Callable[[Constant, Constant], bool]:
    holds: Callable[[Constant, Constant], bool] = getattr(operator, name)
    if not type.members:
        return holds
    # Python's own order takes a NaN for equal to itself inside a tuple.
    return lambda a, b: holds(*next((pair for pair in zip(a, b, strict=True) if pair[0] != pair[1]), (0, 0)))


def extremum(name: str, type: ScalarType) -> Callable[[Constant, Constant], Constant]:
    if type.kind == "float":
        return floats.minimum if name == "min" else floats.maximum
    beats = comparison("lt" if name == "min" else "gt", type)
    return lambda a, b: b if beats(b, a) else a


def conversion(source: ScalarType, target: ScalarType) -> Callable[[Constant], Constant]:
    if target.kind == "bool":
        return bool
    if target.kind == "uint" and source.kind != "float":
        return lambda value: int(value) % (1 << target.width)
    infinities = (source.lowest, source.highest) if source.kind in ("int", "float") else ()
    to_finite = _to_float(source, target) if target.kind == "float" else _to_integer(target)
    if target.kind == "uint":
        return to_finite
    lowest, highest = target.lowest, target.highest
    return lambda value: (highest if value > 0 else lowest) if value in infinities else to_finite(value)


def _to_float(source: ScalarType, target: ScalarType) -> Callable[[Constant], float]:
    if target.width == 32 and source.width == 64 and source.kind != "float":
        # By way of a Python float, it would round twice.
        wide = np.int64 if source.kind == "int" else np.uint64
        return lambda value: float(wide(value).astype(np.float32))
    return floats.rounded(float, target)


def _to_integer(target: ScalarType) -> Callable[[Constant], int]:
    signed = Signed(target) if target.kind == "int" else None

    def convert(value: Constant) -> int:
        if math.isnan(value):
            raise Fault("a NaN cannot become an integer")
        if signed:
            return signed.finite(int(value))
        if not -1 < value < 1 << target.width:
            raise Fault(OVERFLOW)
        return int(value)

    return convert


def random(*operands: int | float) -> float:
    state = 0
    for operand in operands:
        bits = struct.unpack("Q", struct.pack("d", operand))[0] if isinstance(operand, float) else operand
        state = ((state ^ bits) + 0x9E3779B97F4A7C15) & _WORD
        state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 & _WORD
        state = (state ^ state >> 27) * 0x94D049BB133111EB & _WORD
        state ^= state >> 31
    return (state >> 11) / (1 << 53)
