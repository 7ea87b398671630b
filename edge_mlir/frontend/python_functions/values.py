"""What an expression stands for while it is compiled.

A `Value` is an `ir.Value` that is no tuple, a Python tuple of values, one of the classes here, or a Python
object that is known at compile time: a number, None, a module or a function.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from mlir import ir

from edge_dialect import I64
from edge_mlir.frontend import arithmetic
from edge_mlir.frontend.arithmetic import OperandError

Value = Any
Consumer = Callable[[Value], None]

# The value of a variable that nothing has been assigned to.
UNBOUND = object()


class NotYetError(OperandError):
    """A use of None or of an unbound variable, which an earlier turn of a loop may still have replaced."""


@dataclass(frozen=True, eq=False)
class Maybe:
    """A value, or None."""

    is_set: ir.Value
    value: Value


@dataclass(frozen=True)
class Unusable:
    """The meeting of values that no one type holds. It is an error only once it is used."""


@dataclass(frozen=True, eq=False)
class Items:
    """A collection, which is never stored: `each` builds the code that hands its items to a consumer."""

    each: Callable[[Consumer], None]
    # These two are given where they take no walk.
    length: Value = None
    at: Callable[[Value], Value] | None = None
    # A set's items may repeat, and a dict's are (key, value) pairs.
    kind: Literal["list", "set", "dict"] = "list"
    # Inside a loop that changes the collection, `each` gives only what the current turn has added, and
    # `extends` tells whether those items follow the earlier ones or replace them.
    unfinished: bool = False
    extends: Value = False


@dataclass(frozen=True, eq=False)
class Routine:
    """A function that builds its own code."""

    emit: Callable[..., Value]


NO_ITEMS = Items(lambda consumer: None)


def is_number(value: Value) -> bool:
    """Whether it is a number that is known at compile time."""
    return isinstance(value, bool | int | float)


def describe(value: Value) -> str:
    if isinstance(value, ir.Value):
        return f"a value of type {arithmetic.type_of(value)}"
    if isinstance(value, Items):
        return f"a {value.kind}"
    return "a function" if isinstance(value, Routine) else f"a value of type {type(value).__name__}"


def settled(value: Value) -> Value:
    """The value, where the program relies on having one."""
    if value is None or value is UNBOUND:
        raise NotYetError("this needs a value, but has None" if value is None else "this has no value")
    if isinstance(value, Unusable):
        raise OperandError("this has different kinds of value on different paths")
    return settled(value.value) if isinstance(value, Maybe) else value


def scalar(value: Value) -> ir.Value:
    """A number or a flat tuple as IR."""
    value = settled(value)
    if isinstance(value, tuple):
        return arithmetic.make_tuple([scalar(member) for member in value])
    if is_number(value):
        return arithmetic.constant(value)
    if not isinstance(value, ir.Value):
        raise OperandError(f"expected a number, not {describe(value)}")
    return value


def integer(value: Value) -> ir.Value:
    found = scalar(value)
    if arithmetic.type_of(found).kind in ("float", "tuple"):
        raise OperandError(f"expected an integer, not {describe(found)}")
    return arithmetic.convert(found, I64)


def from_ir(value: ir.Value) -> Value:
    """Signed integers get 64 bits, the nearest that there is to Python's."""
    type = arithmetic.type_of(value)
    if type.members:
        return tuple(from_ir(arithmetic.member(value, k)) for k in range(len(type.members)))
    return arithmetic.convert(value, I64) if type.kind == "int" else value
