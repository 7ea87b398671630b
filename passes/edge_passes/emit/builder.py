"""A thin layer over the bindings, so that code that emits a loop reads like the loop.

A `Val` is an SSA value with operators. A `Flag` is a Boolean that may be known while compiling.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from mlir import ir

_NEVER_VECTORISE = "#llvm.loop_annotation<vectorize = <disable = true>>"
_INTEGER_TESTS = ("eq", "ne", "lt", "le", "gt", "ge", "ult", "ule", "ugt", "uge")
_FLOAT_TESTS = {"eq": 1, "gt": 2, "ge": 3, "lt": 4, "le": 5, "ne": 13}


def integer(width: int = 64) -> ir.Type:
    return ir.IntegerType.get_signless(width)


def pointer() -> ir.Type:
    return ir.Type.parse("!llvm.ptr")


def vector_of(element: ir.Type) -> ir.Type:
    return ir.MemRefType.get([ir.ShapedType.get_dynamic_size()], element)


def number(value: int, width: int = 64) -> ir.Attribute:
    return ir.IntegerAttr.get(integer(width), value)


def create(name: str, operands: Sequence[Val] = (), type: ir.Type | None = None, **attributes: Any) -> Val:
    """An op with one result, which has the first operand's type unless another is given."""
    results = [operands[0].type if type is None else type]
    return Val(ir.Operation.create(name, results, [operand.value for operand in operands], attributes).result)


def effect(name: str, operands: Sequence[Val] = (), **attributes: Any) -> None:
    ir.Operation.create(name, [], [operand.value for operand in operands], attributes)


@dataclass
class _Function:
    entry: ir.Block
    constants: dict[tuple[ir.Type, str], Val] = field(default_factory=dict)


_function: ContextVar[_Function] = ContextVar("function")


@contextmanager
def inside(entry: ir.Block) -> Iterator[list[Val]]:
    """Emits a function's body. Its constants and variables go to the start of this block."""
    token = _function.set(_Function(entry))
    try:
        with ir.InsertionPoint(entry):
            yield [Val(argument) for argument in entry.arguments]
    finally:
        _function.reset(token)


def _at_entry() -> ir.InsertionPoint:
    return ir.InsertionPoint.at_block_begin(_function.get().entry)


def const(value: float, type: ir.Type | None = None) -> Val:
    type = integer() if type is None else type
    constants, key = _function.get().constants, (type, repr(value))
    if key not in constants:
        if isinstance(type, ir.FloatType):
            attribute = ir.FloatAttr.get_unchecked(type, float(value))
        else:
            width = type.width if isinstance(type, ir.IntegerType) else 64
            half = 1 << min(width, 64) - 1
            attribute = ir.IntegerAttr.get(type, int(value) if width == 1 else (int(value) + half) % (2 * half) - half)
        with _at_entry():
            constants[key] = create("arith.constant", type=type, value=attribute)
    return constants[key]


class Val:
    __slots__ = ("type", "value")

    def __init__(self, value: ir.Value) -> None:
        self.value = value
        self.type = value.type

    def __bool__(self) -> bool:
        raise TypeError("an SSA value has no truth value while compiling")

    @property
    def is_float(self) -> bool:
        return isinstance(self.type, ir.FloatType)

    def like(self, other: Val | float) -> Val:
        return other if isinstance(other, Val) else const(other, self.type)

    def apply(self, name: str, other: Val | float) -> Val:
        return create(f"arith.{name}", [self, self.like(other)])

    def _arithmetic(self, name: str, other: Val | float) -> Val:
        return self.apply(name + ("f" if self.is_float else "i"), other)

    def __add__(self, other: Val | float) -> Val:
        return self._arithmetic("add", other)

    def __sub__(self, other: Val | float) -> Val:
        return self._arithmetic("sub", other)

    def __mul__(self, other: Val | float) -> Val:
        return self._arithmetic("mul", other)

    def __truediv__(self, other: Val | float) -> Val:
        return self.apply("divf", other)

    def __and__(self, other: Val | int) -> Val:
        return self.apply("andi", other)

    def __or__(self, other: Val | int) -> Val:
        return self.apply("ori", other)

    def __xor__(self, other: Val | int) -> Val:
        return self.apply("xori", other)

    def __invert__(self) -> Val:
        return self ^ (1 if self.type.width == 1 else -1)

    def __lshift__(self, other: Val | int) -> Val:
        return self.apply("shli", other)

    def __rshift__(self, other: Val | int) -> Val:
        return self.apply("shrui", other)

    def test(self, name: str, other: Val | float) -> Val:
        """A signed comparison, an unsigned one (`ult`) or an ordered float one, where only `ne` holds of NaN."""
        op, code = ("cmpf", _FLOAT_TESTS[name]) if self.is_float else ("cmpi", _INTEGER_TESTS.index(name))
        return create(f"arith.{op}", [self, self.like(other)], integer(1), predicate=number(code))

    def eq(self, other: Val | float) -> Val:
        return self.test("eq", other)

    def ne(self, other: Val | float) -> Val:
        return self.test("ne", other)

    def __lt__(self, other: Val | float) -> Val:
        return self.test("lt", other)

    def __le__(self, other: Val | float) -> Val:
        return self.test("le", other)

    def __gt__(self, other: Val | float) -> Val:
        return self.test("gt", other)

    def __ge__(self, other: Val | float) -> Val:
        return self.test("ge", other)

    def min(self, other: Val | float) -> Val:
        return self.apply("minimumf" if self.is_float else "minsi", other)

    def max(self, other: Val | float) -> Val:
        return self.apply("maximumf" if self.is_float else "maxsi", other)

    def cast(self, name: str, type: ir.Type) -> Val:
        return self if type == self.type else create(f"arith.{name}", [self], type)

    def resized(self, width: int = 64, signed: bool = True) -> Val:
        name = "trunci" if width < self.type.width else "extsi" if signed else "extui"
        return self.cast(name, integer(width))

    def to_float(self) -> Val:
        return self.cast("sitofp", ir.F64Type.get())

    def bits(self) -> Val:
        return self.cast("bitcast", integer(self.type.width))


Flag = Val | bool


def as_val(flag: Flag) -> Val:
    return flag if isinstance(flag, Val) else const(flag, integer(1))


def negate(flag: Flag) -> Flag:
    return ~flag if isinstance(flag, Val) else not flag


def both(left: Flag, right: Flag) -> Flag:
    if isinstance(left, Val) and isinstance(right, Val):
        return left & right
    return False if left is False or right is False else right if left is True else left


def either(left: Flag, right: Flag) -> Flag:
    if isinstance(left, Val) and isinstance(right, Val):
        return left | right
    return True if left is True or right is True else right if left is False else left


def pick(flag: Flag, if_true: Val, if_false: Val | float) -> Val:
    if isinstance(flag, Val):
        return create("arith.select", [flag, if_true, if_true.like(if_false)], if_true.type)
    return if_true if flag else if_true.like(if_false)


def as_index(position: Val | int) -> Val:
    index = ir.IndexType.get()
    return position.cast("index_cast", index) if isinstance(position, Val) else const(position, index)


class Array:
    """A one-dimensional memref, indexed by 64-bit integers."""

    def __init__(self, memref: Val) -> None:
        self.memref = memref
        self.element = memref.type.element_type

    def __getitem__(self, position: Val | int) -> Val:
        return create("memref.load", [self.memref, as_index(position)], self.element)

    def __setitem__(self, position: Val | int, value: Val) -> None:
        effect("memref.store", [value, self.memref, as_index(position)])

    def prefetch(self, position: Val) -> None:
        yes, no = ir.BoolAttr.get(True), ir.BoolAttr.get(False)
        effect(
            "memref.prefetch",
            [self.memref, as_index(position)],
            isWrite=no,
            localityHint=number(3, 32),
            isDataCache=yes,
        )

    def atomically(self, operation: str, position: Val | int, value: Val) -> Val:
        """Applies `addi`, `andi` or `ori`, and gives the value from before."""
        kind = number({"addi": 1, "andi": 2, "ori": 14}[operation])
        return create("memref.atomic_rmw", [value, self.memref, as_index(position)], kind=kind)


def scratch(element: ir.Type, *shape: int) -> Val:
    """A memref on the function's stack."""
    with _at_entry():
        segments = ir.DenseI32ArrayAttr.get([0, 0])
        return create("memref.alloca", type=ir.MemRefType.get(list(shape), element), operandSegmentSizes=segments)


class Variable:
    """A mutable scalar on the stack, which LLVM turns back into SSA values."""

    def __init__(self, initial: Flag) -> None:
        value = as_val(initial)
        # A memref of i1 cannot be lowered.
        self._is_flag = value.type == integer(1)
        self._slot = scratch(integer(8) if self._is_flag else value.type)
        self.set(value)

    def get(self) -> Val:
        value = create("memref.load", [self._slot], self._slot.type.element_type)
        return value.resized(1) if self._is_flag else value

    def set(self, value: Flag) -> None:
        stored = as_val(value)
        effect("memref.store", [stored.resized(8, signed=False) if self._is_flag else stored, self._slot])


def on_stack(values: Sequence[Val]) -> Val:
    """A pointer to these 64-bit integers."""
    count = const(max(len(values), 1))
    with ir.InsertionPoint.after(count.value.owner.operation):
        words = create("llvm.alloca", [count], pointer(), elem_type=ir.TypeAttr.get(integer()))
    for position, value in enumerate(values):
        effect("llvm.store", [value, word_at(words, const(position))])
    return words


def word_at(base: Val, position: Val, word: ir.Type | None = None) -> Val:
    dynamic = ir.DenseI32ArrayAttr.get([-(1 << 31)])
    element = ir.TypeAttr.get(integer() if word is None else word)
    return create("llvm.getelementptr", [base, position], rawConstantIndices=dynamic, elem_type=element)


def _fill(region: ir.Region, *arguments: ir.Type) -> ir.InsertionPoint:
    return ir.InsertionPoint(region.blocks.append(*arguments))


@contextmanager
def when(flag: Flag) -> Iterator[None]:
    if flag is True:
        yield
        return
    op = ir.Operation.create("scf.if", [], [as_val(flag).value], regions=2)
    with _fill(op.regions[0]):
        yield
        effect("scf.yield")


def branch(
    flag: Flag, if_true: Callable[[], Sequence[Val] | None], if_false: Callable[[], Sequence[Val] | None]
) -> list[Val]:
    """Runs one arm, and gives its values."""
    if not isinstance(flag, Val):
        return list((if_true if flag else if_false)() or ())
    # The result types are known only once an arm is built, so the arms move to a second op.
    draft = ir.Operation.create("scf.if", [], [flag.value], regions=2)
    for region, arm in zip(draft.regions, (if_true, if_false), strict=True):
        with _fill(region):
            values = list(arm() or ())
            effect("scf.yield", values)
    if not values:
        return []
    op = ir.Operation.create("scf.if", [value.type for value in values], [flag.value], regions=2)
    for source, target in zip(draft.regions, op.regions, strict=True):
        source.blocks[0].append_to(target)
    draft.erase()
    return [Val(result) for result in op.results]


def choose(flag: Flag, if_true: Callable[[], Val], if_false: Callable[[], Val]) -> Val:
    return branch(flag, lambda: [if_true()], lambda: [if_false()])[0]


def iterate(initial: Sequence[Val], test: Callable[..., Flag], step: Callable[..., Sequence[Val] | None]) -> list[Val]:
    """While `test(*state)` holds, `state = step(*state)`. Gives the last state."""
    types = [value.type for value in initial]
    op = ir.Operation.create("scf.while", types, [value.value for value in initial], regions=2)
    with _fill(op.regions[0], *types) as point:
        state = [Val(argument) for argument in point.block.arguments]
        effect("scf.condition", [as_val(test(*state)), *state])
    with _fill(op.regions[1], *types) as point:
        effect("scf.yield", list(step(*map(Val, point.block.arguments)) or ()))
    return [Val(result) for result in op.results]


Proceed = Callable[[], Flag] | None


def count(begin: Val, end: Val, body: Callable[[Val], None], proceed: Proceed = None, is_dense: bool = False) -> None:
    """A counted loop, which also ends once `proceed` is false.

    Only a dense one may be vectorised. The others are short, and would pay more to set that up than they gain.
    """
    if proceed is None:
        hints = {} if is_dense else {"loop_annotation": ir.Attribute.parse(_NEVER_VECTORISE)}
        op = ir.Operation.create("scf.for", [], [begin.value, end.value, const(1).value], hints, regions=1)
        with _fill(op.regions[0], begin.type) as point:
            body(Val(point.block.arguments[0]))
            effect("scf.yield")
        return

    def step(position: Val) -> list[Val]:
        body(position)
        return [position + 1]

    iterate([begin], lambda position: both(position < end, proceed()), step)
