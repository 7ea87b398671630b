"""The slow paths of signed arithmetic, for operands that may be infinite or may overflow.

Each is a function on 64-bit values, given the value that stands for infinity in the real type.
"""

from collections.abc import Callable

from edge_passes.emit.builder import Val, choose, const, iterate, pick, when
from edge_passes.emit.module import Frame

OVERFLOW, BY_ZERO = "integer overflow", "integer division by zero"


class _SlowPath:
    def __init__(self, frame: Frame, site: Val, infinity: Val) -> None:
        self._frame, self._site, self._infinity = frame, site, infinity

    def _fail(self, cause: str) -> Val:
        self._frame.fault(self._site, cause)
        return const(0)

    def _unless(self, faulty: Val, cause: str, result: Callable[[], Val]) -> Val:
        return choose(faulty, lambda: self._fail(cause), result)

    def _is_infinite(self, value: Val) -> Val:
        return value.eq(self._infinity) | value.eq(~self._infinity)

    def _infinite(self, negative: Val) -> Val:
        return pick(negative, ~self._infinity, self._infinity)

    def _finite(self, wide: Val) -> Val:
        outside = (wide >= self._infinity.resized(128)) | (wide <= (~self._infinity).resized(128))
        return self._unless(outside, OVERFLOW, wide.resized)

    def _sum(self, left: Val, right: Val, exact: Val) -> Val:
        def infinite() -> Val:
            return self._unless(left.eq(~right), "inf - inf", lambda: pick(self._is_infinite(left), left, right))

        return choose(self._is_infinite(left) | self._is_infinite(right), infinite, lambda: self._finite(exact))

    def add(self, left: Val, right: Val) -> Val:
        return self._sum(left, right, left.resized(128) + right.resized(128))

    def sub(self, left: Val, right: Val) -> Val:
        return self._sum(left, ~right, left.resized(128) - right.resized(128))

    def mul(self, left: Val, right: Val) -> Val:
        infinite = (self._is_infinite(left) | self._is_infinite(right)) & left.ne(0) & right.ne(0)
        return choose(
            infinite,
            lambda: self._infinite((left ^ right) < 0),
            lambda: self._finite(left.resized(128) * right.resized(128)),
        )

    def floordiv(self, left: Val, right: Val) -> Val:
        negative = (left ^ right) < 0

        def infinite() -> Val:
            return self._unless(self._is_infinite(right), "inf // inf", lambda: self._infinite(negative))

        def finite() -> Val:
            vanishing = pick(negative & left.ne(0), const(-1), 0)
            return self._finite(pick(self._is_infinite(right), vanishing, left.apply("floordivsi", right)).resized(128))

        return self._unless(right.eq(0), BY_ZERO, lambda: choose(self._is_infinite(left), infinite, finite))

    def mod(self, left: Val, right: Val) -> Val:
        def finite() -> Val:
            by_infinity = pick(((left ^ right) < 0) & left.ne(0), right, left)
            return pick(self._is_infinite(right), by_infinity, left - left.apply("floordivsi", right) * right)

        return self._unless(right.eq(0), BY_ZERO, lambda: self._unless(self._is_infinite(left), "inf % x", finite))

    def pow(self, base: Val, exponent: Val) -> Val:
        odd = (exponent & 1).ne(0)
        unit = pick(odd, base, 1)

        def reciprocal() -> Val:
            return self._unless(base.eq(0), BY_ZERO, lambda: pick(base.eq(1) | base.eq(-1), unit, 0))

        def power() -> Val:
            # Any other base overflows or is infinite within 64 steps, and from there only the parity counts.
            steps = pick(exponent > 64, (exponent & 1) + 64, exponent)
            return iterate([const(1), steps], lambda _, left: left > 0, lambda x, left: [self.mul(x, base), left - 1])[
                0
            ]

        return choose(exponent < 0, reciprocal, power)


def slow_path(frame: Frame, op: str, site: Val, left: Val, right: Val) -> Val:
    def body(context: Val, site: Val, infinity: Val, left: Val, right: Val) -> list[Val]:
        return [getattr(_SlowPath(Frame(frame.module, context), site, infinity), op)(left, right)]

    width = left.type.width
    arguments = (frame.context, site, const((1 << width - 1) - 1), left.resized(), right.resized())
    return frame.module.helper(f"edge_checked_{op}", body, *arguments, inline=False)[0].resized(width)


def require(frame: Frame, holds: Val, site: Val, cause: str) -> None:
    with when(~holds):
        frame.fault(site, cause)
