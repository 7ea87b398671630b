"""How the dialect's scalars are held in registers and in memory.

A tuple is one wide integer, with a 64-bit word for each member. A Boolean in memory is a byte.
"""

import struct

from mlir import ir

from edge_dialect import BOOL, Constant, ScalarType
from edge_passes.emit.builder import Val, const, integer


def byte_size(type: ScalarType) -> int:
    # An even number of words, which is how LLVM pads a wide integer.
    return (len(type.members) + 1) // 2 * 16 if type.members else max(type.width // 8, 1)


def register_type(type: ScalarType) -> ir.Type:
    if type.kind == "float":
        return type.to_mlir()
    return integer(8 * byte_size(type) if type.members else type.width)


def memory_type(type: ScalarType) -> ir.Type:
    return integer(8) if type == BOOL else register_type(type)


def to_memory(value: Val, type: ScalarType) -> Val:
    return value.resized(8, signed=False) if type == BOOL else value


def from_memory(value: Val, type: ScalarType) -> Val:
    return value.ne(0) if type == BOOL else value


def words_of(value: Constant, type: ScalarType) -> list[int]:
    """A constant's bits, as the runtime holds them."""
    if type.members:
        return [words_of(part, member)[0] for part, member in zip(value, type.members, strict=True)]
    if type.kind == "float":
        return [int.from_bytes(struct.pack("<d" if type.width == 64 else "<f", value), "little")]
    return [int(value) % (1 << type.width)]


def literal(value: Constant, type: ScalarType) -> Val:
    if type.members:
        return pack([literal(part, member) for part, member in zip(value, type.members, strict=True)], type)
    return const(value, register_type(type))


def pack(members: list[Val], type: ScalarType) -> Val:
    first, *others = (member.bits().resized(8 * byte_size(type), signed=False) for member in members)
    for position, word in enumerate(others, 1):
        first |= word << 64 * position
    return first


def member_of(value: Val, type: ScalarType, position: int) -> Val:
    member = type.members[position]
    return (value >> 64 * position).resized(member.width).cast("bitcast", register_type(member))


def unpack(value: Val, type: ScalarType) -> list[Val]:
    return [member_of(value, type, position) for position in range(len(type.members))]
