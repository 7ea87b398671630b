"""The dialect's scalar ops in `arith` and `math`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from mlir import ir

from edge_dialect import BOOL, F64, Constant, ScalarType
from edge_passes.emit import values
from edge_passes.emit.builder import Val, choose, const, create, integer, iterate, pick, when
from edge_passes.emit.checked import BY_ZERO, require, slow_path
from edge_passes.emit.module import Frame
from edge_passes.expr import Expr, Site
from edge_passes.folding import COMPARISONS

_PLAIN = {"add", "sub", "mul", "and", "or", "xor"}


def compare(op: str, left: Val, right: Val, type: ScalarType) -> Val:
    if not type.members:
        return left.test("u" + op if type.kind in ("bool", "uint") and op not in ("eq", "ne") else op, right)
    *leading, last = zip(values.unpack(left, type), values.unpack(right, type), type.members, strict=True)
    result = compare(op, *last)
    for a, b, member in reversed(leading):
        result = pick(a.eq(b), result, compare(op, a, b, member))
    return result


def differs(left: Val, right: Val, type: ScalarType) -> Val:
    """Inequality as emptiness sees it: one NaN equals another."""
    if type.members:
        return reduce(Val.__or__, map(differs, values.unpack(left, type), values.unpack(right, type), type.members))
    return left.ne(right) & (left.eq(left) | right.eq(right)) if type.kind == "float" else left.ne(right)


def is_present(value: Val, empty: Constant, type: ScalarType) -> Val:
    if type.members:
        return reduce(Val.__or__, map(is_present, values.unpack(value, type), empty, type.members))
    return value.eq(value) if empty != empty else value.ne(empty)


def order_key(value: Val, type: ScalarType, descending: bool) -> Val:
    if type.kind == "float":
        bits = (value + 0.0).cast("extf", ir.F64Type.get()).bits()
        key = pick(bits < 0, bits ^ (1 << 63) - 1, bits)
        return pick(value.eq(value), ~key if descending else key, (1 << 63) - 1)
    key = value ^ 1 << 63 if type == ScalarType("uint", 64) else value.resized(signed=type.kind == "int")
    return ~key if descending else key


def random(operands: Sequence[Val]) -> Val:
    state = const(0)
    for operand in operands:
        state = (state ^ operand.bits()) + 0x9E3779B97F4A7C15
        state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9
        state = (state ^ state >> 27) * 0x94D049BB133111EB
        state ^= state >> 31
    return (state >> 11).to_float() * 2.0**-53


class Arithmetic:
    def __init__(self, frame: Frame) -> None:
        self._frame = frame

    def apply(self, node: Expr, operands: Sequence[Val], checked: bool = True) -> Val:
        """One op on its operands' values. Unless `checked`, they are known to be finite and not to overflow."""
        op, type, detail = node.op, node.type, node.detail
        source = node.args[0].type if node.args else type
        if op in COMPARISONS:
            return compare(op, operands[0], operands[1], source)
        match op:
            case "not":
                return ~operands[0]
            case "present":
                return is_present(operands[0], detail, source)
            case "tuple":
                return values.pack(list(operands), type)
            case "extract":
                return values.member_of(operands[0], source, detail)
            case "random":
                return random(operands)
            case "order_key":
                return order_key(operands[0], source, detail)
            case "math" if detail == "expm1":
                # Upstream lowers it to exp(x) - 1, which loses the precision that it exists for.
                return self._frame.module.call_for(
                    operands[0].type, "expm1f" if type.width == 32 else "expm1", *operands
                )
            case "math":
                return create(f"math.{detail}", operands)
            case "cast":
                return self._cast(operands[0], source, type, detail, checked)
            case "neg" | "abs":
                return _sign_op(op, operands[0], type)
            case "assume_number":
                with when(operands[0].ne(operands[0])):
                    self._frame.runtime("edge_give_up")
                return operands[0]
        left, right = operands
        if op in ("min", "max"):
            # The left operand wins a tie, so that a fold leaves its state alone.
            better = compare("lt" if op == "min" else "gt", right, left, type)
            return pick(better | right.ne(right) if type.kind == "float" else better, right, left)
        if type.kind == "float":
            return _float_op(op, left, right)
        if type.kind == "int" and isinstance(detail, Site) and (checked or op == "pow"):
            return self._signed(op, left, right, detail)
        return self._unsigned(op, left, right, detail) if type.kind == "uint" else _unchecked(op, left, right)

    def _signed(self, op: str, left: Val, right: Val, site: Site) -> Val:
        def slow() -> Val:
            return slow_path(self._frame, op, self._frame.site(site), left, right)

        if op == "pow":
            return slow()
        # Operands in [-reach, reach) are finite, and so is their result: one test covers it all.
        width = left.type.width
        reach = 1 << (width // 2 - 1 if op == "mul" else width - 3)
        if op in ("floordiv", "mod"):
            small = (left + reach).test("ult", 2 * reach) & (right - 1).test("ult", reach)
        else:
            small = ((left + reach) | (right + reach)).test("ult", 2 * reach)
        likely = create("llvm.intr.expect", [small, const(1, integer(1))])
        return choose(likely, lambda: _unchecked(op, left, right), slow)

    def _unsigned(self, op: str, left: Val, right: Val, site: Site | None) -> Val:
        if op == "pow":

            def square(result: Val, base: Val, exponent: Val) -> list[Val]:
                return [pick((exponent & 1).ne(0), result * base, result), base * base, exponent >> 1]

            return iterate([left.like(1), left, right], lambda _, __, exponent: exponent.ne(0), square)[0]
        if site is None:
            return _unchecked(op, left, right)
        require(self._frame, right.ne(0), self._frame.site(site), BY_ZERO)
        return left.apply("divui" if op == "floordiv" else "remui", right.apply("maxui", 1))

    def _cast(self, value: Val, source: ScalarType, target: ScalarType, site: Site | None, checked: bool) -> Val:
        if target == BOOL:
            return value.ne(0)
        type = values.register_type(target)
        if target.kind == "float":
            widening = "extf" if target.width > source.width else "truncf"
            result = value.cast({"float": widening, "int": "sitofp"}.get(source.kind, "uitofp"), type)
        elif source.kind == "float":
            value, source = value.cast("extf", ir.F64Type.get()), F64
            result = value.cast("fptosi" if target.kind == "int" else "fptoui", type)
        else:
            result = value.resized(target.width, signed=source.kind == "int")
        if not checked:
            return result
        has_infinities = source.kind in ("int", "float") and target.kind != "uint"
        if site is not None:
            fits = _fits(value, source, target)
            infinite = value.eq(source.highest) | value.eq(source.lowest) if has_infinities else fits
            cause = f"overflow: a value does not fit {target}"
            require(self._frame, fits | infinite, self._frame.site(site), cause)
            result = pick(fits, result, 0)
        if has_infinities and (source.kind, target.kind) != ("float", "float"):
            for end, mapped in ((source.highest, target.highest), (source.lowest, target.lowest)):
                result = pick(value.eq(end), result.like(mapped), result)
        return result


def _fits(value: Val, source: ScalarType, target: ScalarType) -> Val:
    """Whether the value is a finite one of the integer type."""
    if source.kind == "uint":
        return value.test("ult", target.highest)
    if target.kind == "uint":
        return (value > -1.0) & (value < float(target.highest + 1))
    return value.test("gt", target.lowest) & value.test("lt", target.highest)


def _unchecked(op: str, left: Val, right: Val) -> Val:
    if op in _PLAIN:
        return left.apply(f"{op}i", right)
    quotient = left.apply("floordivsi", right)
    return quotient if op == "floordiv" else left - quotient * right


def _sign_op(op: str, value: Val, type: ScalarType) -> Val:
    if type.kind == "float":
        return create("arith.negf" if op == "neg" else "math.absf", [value])
    negated = value.like(0) - value
    if type.kind == "uint":
        return negated if op == "neg" else value
    negated = pick(value.eq(type.highest) | value.eq(type.lowest), ~value, negated)
    return negated if op == "neg" else pick(value < 0, negated, value)


def _float_op(op: str, left: Val, right: Val) -> Val:
    if op == "pow":
        return create("math.powf", [left, right])
    if op not in ("floordiv", "mod"):
        return left.apply(f"{op}f", right)
    a, b = (operand.cast("extf", ir.F64Type.get()) for operand in (left, right))
    remainder = a.apply("remf", b)
    wrong_sign = remainder.ne(0.0) & ((b < 0.0) ^ (remainder < 0.0))
    if op == "mod":
        zero = create("math.copysign", [a.like(0.0), b])
        return pick(wrong_sign, remainder + b, pick(remainder.eq(0.0), zero, remainder)).cast("truncf", left.type)
    quotient = (a - remainder) / b - pick(wrong_sign, a.like(1.0), 0.0)
    floor = create("math.floor", [quotient])
    rounded = pick(quotient - floor > 0.5, floor + 1.0, floor)
    return pick(b.eq(0.0), a / b, rounded).cast("truncf", left.type)
