"""What the lanes of a warp do together. All of it is made of one op, `gpu.shuffle xor` on 32 bits."""

from collections.abc import Callable

from mlir.dialects import gpu

from edge_passes.emit.builder import Val, const, integer, iterate, pick

WARP_SIZE = 32


def exchange(value: Val, mask: Val) -> Val:
    """The value of the lane whose number differs from this one's by the mask. Every lane must get here."""
    bits, word = value.bits(), integer(32)

    def shuffled(part: Val) -> Val:
        operands = (part.resized(32, signed=False), mask.resized(32), const(WARP_SIZE, word))
        result = gpu.ShuffleOp(*(operand.value for operand in operands), gpu.ShuffleMode.XOR).results[0]
        return Val(result).resized(bits.type.width, signed=False)

    received = shuffled(bits)
    for shift in range(32, bits.type.width, 32):
        received |= shuffled(bits >> shift) << shift
    return received.cast("bitcast", value.type)


def _butterfly(lanes: Val, initial: list[Val], step: Callable[..., list[Val]]) -> list[Val]:
    return iterate(
        [const(1), *initial],
        lambda mask, *_: mask < lanes,
        lambda mask, *state: [mask << 1, *step(mask, *state)],
    )[1:]


def reduce(value: Val, lanes: Val, fold: Callable[[Val, Val], Val]) -> Val:
    """The fold over a group of lanes, whose size is a power of two and the same in the whole warp."""
    return _butterfly(lanes, [value], lambda mask, state: [fold(state, exchange(state, mask))])[0]


def prefix_sum(value: Val, lane: Val) -> tuple[Val, Val]:
    """The sum over the lanes before this one, and over the whole warp."""

    def widen(mask: Val, before: Val, total: Val) -> list[Val]:
        other = exchange(total, mask)
        return [before + pick((lane & mask).ne(0), other, 0), total + other]

    before, total = _butterfly(const(WARP_SIZE), [const(0), value], widen)
    return before, total
