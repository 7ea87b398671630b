"""The leading fields of the runtime's structs, which generated code and the host read. All are 8 bytes wide."""

import ctypes
from ctypes import c_int64, c_uint64, c_void_p
from enum import IntEnum

MAX_RANKS = 16
MAX_MEMBERS = 32


class Layout(IntEnum):
    DENSE = 0
    BITMAP = 1
    MARKS = 2
    HEAP = 3
    ROWS = 4
    FIBERS = 5
    POINTS = 6
    PILES = 7


class Status(IntEnum):
    DONE = 0
    FAILED = 1
    INTERRUPTED = 2
    NEEDS_GENERAL_CODE = 3


class Type(ctypes.Structure):
    _fields_ = (
        ("layout", c_int64),
        ("rank", c_int64),
        ("element_bytes", c_int64),
        ("value_bytes", c_int64),
        ("position_bytes", c_int64),
        ("coordinate_bytes", c_int64),
        ("singles", c_uint64),
        ("doubles", c_uint64),
        ("empty", c_uint64 * MAX_MEMBERS),
    )


class Tensor(ctypes.Structure):
    _fields_ = (
        ("count", c_int64),
        ("values", c_void_p),
        ("bits", c_void_p * 3),
        ("shape", c_int64 * MAX_RANKS),
        ("positions", c_void_p * MAX_RANKS),
        ("coordinates", c_void_p * MAX_RANKS),
        ("entries", c_int64 * MAX_RANKS),
        ("type", Type),
        ("stale", c_int64),
    )


class Buffer(ctypes.Structure):
    _fields_ = (
        ("count", c_int64),
        ("capacity", c_int64),
        ("columns", c_void_p * (1 + MAX_RANKS + MAX_MEMBERS)),
        ("row_lengths", c_void_p),
        ("point", c_int64 * MAX_RANKS),
        ("value", c_uint64 * MAX_MEMBERS),
    )


class Context(ctypes.Structure):
    _fields_ = (
        ("status", c_int64),
        ("threads", c_int64),
        ("chunk_size", c_int64),
        ("chunk_count", c_int64),
        ("partials", c_void_p),
        ("upcoming", c_int64),
        ("max_generations", c_int64),
        ("width_limit", c_int64),
        ("memory_limit", c_int64),
        ("watches_interrupts", c_int64),
        ("arguments", c_void_p),
        ("results", c_void_p),
        ("observer", c_void_p),
        ("message", ctypes.c_char * 1024),
    )


def word_of(struct: type[ctypes.Structure], field: str) -> int:
    """The field's offset in 8-byte words."""
    return int(getattr(struct, field).offset) // 8
