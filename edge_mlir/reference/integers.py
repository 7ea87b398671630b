"""Integer arithmetic: signed types have infinities and report overflow, unsigned ones wrap."""

from __future__ import annotations

from edge_dialect import ScalarType
from edge_mlir.reference.fault import Fault

OVERFLOW = "integer overflow"


def _check_divisor(divisor: int) -> None:
    if divisor == 0:
        raise Fault("integer division by zero")


class Signed:
    def __init__(self, type: ScalarType) -> None:
        self.lowest: int = type.lowest
        self.highest: int = type.highest
        self.width = type.width
        self.infinities = (self.lowest, self.highest)

    def finite(self, value: int) -> int:
        if self.lowest < value < self.highest:
            return value
        raise Fault(OVERFLOW)

    def infinity(self, positive: bool) -> int:
        return self.highest if positive else self.lowest

    def add(self, a: int, b: int) -> int:
        if a in self.infinities:
            if b in self.infinities and a != b:
                raise Fault("inf - inf is undefined")
            return a
        return b if b in self.infinities else self.finite(a + b)

    def sub(self, a: int, b: int) -> int:
        if b in self.infinities:
            return self.add(a, self.neg(b))
        return a if a in self.infinities else self.finite(a - b)

    def mul(self, a: int, b: int) -> int:
        if a and b and (a in self.infinities or b in self.infinities):
            return self.infinity((a > 0) == (b > 0))
        return self.finite(a * b)

    def floordiv(self, a: int, b: int) -> int:
        _check_divisor(b)
        if b in self.infinities:
            if a in self.infinities:
                raise Fault("inf // inf is undefined")
            return -1 if a and (a > 0) != (b > 0) else 0
        return self.infinity((a > 0) == (b > 0)) if a in self.infinities else self.finite(a // b)

    def mod(self, a: int, b: int) -> int:
        _check_divisor(b)
        if a in self.infinities:
            raise Fault("the remainder of inf is undefined")
        if b in self.infinities:
            return b if a and (a > 0) != (b > 0) else a
        return a % b

    def pow(self, base: int, exponent: int) -> int:
        if exponent == 0:
            return 1
        if exponent < 0:
            _check_divisor(base)
        if base in (-1, 0, 1):
            return base if exponent % 2 else abs(base)
        if exponent < 0:
            return 0
        if base in self.infinities:
            return self.infinity(base > 0 or exponent % 2 == 0)
        return self.finite(base ** min(exponent, self.width))

    def neg(self, a: int) -> int:
        return self.infinity(a < 0) if a in self.infinities else -a

    def abs(self, a: int) -> int:
        return self.neg(a) if a < 0 else a


class Unsigned:
    def __init__(self, type: ScalarType) -> None:
        self.modulus = 1 << type.width

    def add(self, a: int, b: int) -> int:
        return (a + b) % self.modulus

    def sub(self, a: int, b: int) -> int:
        return (a - b) % self.modulus

    def mul(self, a: int, b: int) -> int:
        return a * b % self.modulus

    def floordiv(self, a: int, b: int) -> int:
        _check_divisor(b)
        return a // b

    def mod(self, a: int, b: int) -> int:
        _check_divisor(b)
        return a % b

    def pow(self, base: int, exponent: int) -> int:
        return pow(base, exponent, self.modulus)

    def neg(self, a: int) -> int:
        return -a % self.modulus

    def abs(self, a: int) -> int:
        return a
