"""The core form: Einsums whose names are resolved and whose actions are bound to their operands."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from edge_dialect import I64, Constant, Merge, ScalarType, Selector, TensorType
from edge_mlir.frontend.arithmetic import natural_type
from edge_mlir.frontend.diagnostics import Span, public_name
from edge_mlir.frontend.tree import Node, walk

if TYPE_CHECKING:
    from mlir import ir

    from edge_mlir.frontend.python_functions import PythonFunction


@dataclass(frozen=True)
class Values:
    """What a tensor holds."""

    element: ScalarType
    empty: Constant

    def tensor_type(self, rank: int) -> ir.Type:
        return TensorType(rank, self.element, self.empty).to_mlir()


@dataclass(eq=False, repr=False)
class Tensor:
    name: str
    ranks: tuple[str, ...]
    generational: tuple[int, ...]
    span: Span
    # None where the first write settles the shape, or where generations are added without end.
    shape: list[Node | None]
    # None until the first write of an undeclared tensor.
    values: Values | None
    is_input: bool = False
    is_declared: bool = True
    # The output whose empty value an undeclared tensor takes, and whether it takes its type too.
    host: tuple[Tensor, bool] | None = None
    # A macro's private tensor starts afresh in each generation of these cascades.
    fresh_in: tuple[Loop, ...] = ()
    writes: list[Einsum] = field(default_factory=list)

    @property
    def label(self) -> str:
        return public_name(self.name)

    @property
    def ordinary(self) -> tuple[int, ...]:
        return tuple(position for position in range(len(self.ranks)) if position not in self.generational)


@dataclass(frozen=True)
class Number(Node):
    value: Constant
    # Python takes 1, 1.0 and True for equal.
    type: ScalarType


@dataclass(frozen=True)
class Nothing(Node):
    """`empty`"""


@dataclass(frozen=True)
class Variable(Node):
    name: str


@dataclass(frozen=True)
class Argument(Node):
    """A size or a scalar that the caller passes."""

    name: str
    is_size: bool = False
    type: ScalarType = I64
    default: Constant = field(default=None, compare=False)
    labels: tuple[str, ...] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class InputShape(Node):
    tensor: Tensor
    position: int


@dataclass(frozen=True)
class Dimension(Node):
    """The shape of one rank of a tensor that is already in the IR."""

    value: ir.Value
    position: int


@dataclass(frozen=True)
class LoopValue(Node):
    """A cascade's counter, or its first or final value. Proofs also count the steps to those.

    The final value is `outlived` once the cascade around this one has stopped too.
    """

    loop: Loop
    role: Literal["counter", "start", "final", "outlived", "counter steps", "final steps"] = "counter"
    # In a proof, the value at another moment.
    other: bool = False


@dataclass(frozen=True)
class Parameter(Node):
    position: int


@dataclass(frozen=True)
class Read(Node):
    tensor: Tensor
    indices: tuple[Node, ...]


@dataclass(frozen=True)
class Generation(Node):
    """All of a tensor at these coordinates of its generational ranks: an operand of `occupancy` or `same`."""

    tensor: Tensor
    indices: tuple[Node, ...]


@dataclass(frozen=True)
class Member(Node):
    index: Node
    set: str


@dataclass(frozen=True)
class Apply(Node):
    """A built-in operation on scalars."""

    operator: str
    operands: tuple[Node, ...]


@dataclass(frozen=True)
class Function(Node):
    """A built-in operator, or a user's function as one Einsum sees it. A Python function has no body."""

    name: str
    arity: int
    body: Node | None
    is_builtin: bool = False
    identity: Constant = None
    unordered: bool = False
    python: PythonFunction | None = field(default=None, compare=False)
    # The meanings of the Python function's free names.
    free: tuple[Node, ...] = ()

    @property
    def builtin(self) -> str | None:
        return self.name if self.is_builtin else None


@dataclass(frozen=True)
class Invoke(Node):
    function: Function
    operands: tuple[Node, ...]


@dataclass(frozen=True)
class Merged(Node):
    """A map action on two operands."""

    left: Node
    right: Node
    compute: Function
    merge: Merge


@dataclass(frozen=True)
class Fold(Node):
    """A reduce action."""

    compute: Function
    merge: Merge


@dataclass(frozen=True)
class Anonymous(Node):
    """The body with some rank variables reduced away. Without a fold, the default one does that."""

    body: Node
    fold: Fold | None
    removed: tuple[str, ...]
    # Where they are not inferred.
    values: Values | None = None


@dataclass(frozen=True)
class Restricted(Node):
    """A scalar outside any Einsum, with the predicates on the anonymous tensors in it."""

    value: Node
    predicates: tuple[Node, ...]


@dataclass(frozen=True)
class Populate(Node):
    """Without a selector, the function is a filter. Without either, all points stay."""

    mutable: tuple[int, ...]
    selector: Selector | None
    count: int | None = None
    seed: Node | None = None
    function: Function | None = None
    compute: Function | None = None


@dataclass(eq=False, repr=False)
class Loop:
    name: str
    # Loops and Einsums are numbered in the order of the program.
    order: int
    parent: Loop | None
    span: Span
    start: Node = field(default_factory=lambda: number(0))
    step: Node = field(default_factory=lambda: number(1))
    condition: Node = field(default_factory=lambda: number(True))
    guards: tuple[Node, ...] = ()
    body: list[Einsum | Loop] = field(default_factory=list)
    # Whether the condition is tested after the body. It is settled once all writes are known.
    tests_after: bool = True

    @property
    def counter(self) -> LoopValue:
        return LoopValue(self)

    @property
    def final(self) -> LoopValue:
        return LoopValue(self, "final")


def enclosing(loop: Loop | None) -> Iterator[Loop]:
    """The loop and those around it, innermost first."""
    while loop is not None:
        yield loop
        loop = loop.parent


@dataclass(frozen=True, eq=False, repr=False)
class Einsum:
    tensor: Tensor
    indices: tuple[Node, ...]
    body: Node
    fold: Fold | None
    populate: Populate | None
    predicates: tuple[Node, ...]
    loop: Loop | None
    order: int
    span: Span


@dataclass
class Program:
    tensors: dict[str, Tensor]
    inputs: list[Tensor]
    constants: list[Argument]
    body: list[Einsum | Loop]
    # The tensors under `- Outputs`, if there are any.
    outputs: list[Tensor]
    # The shapes of the ranks that each variable's name indexes anywhere, for Einsums that give it no range.
    range_hints: dict[str, list[tuple[int, Node]]]
    warnings: list[tuple[Span, str]]


def tensors_read(*nodes: Node | None) -> set[Tensor]:
    return {node.tensor for node in walk(*nodes) if isinstance(node, Read | Generation)}


def number(value: Constant, span: Span | None = None) -> Number:
    return Number(value, natural_type(value), span=span or Span())


def apply(operator: str, *operands: Node, span: Span | None = None) -> Apply:
    return Apply(operator, operands, span=span or operands[0].span)


def conjuncts(test: Node) -> list[Node]:
    if isinstance(test, Apply) and test.operator == "and":
        return [part for operand in test.operands for part in conjuncts(operand)]
    return [test]


def join(operator: str, operands: list[Node]) -> Node:
    """The operands under one associative operator, as a shallow tree."""
    if len(operands) <= 1:
        return operands[0] if operands else number(operator == "and")
    half = (len(operands) + 1) // 2
    return apply(operator, join(operator, operands[:half]), join(operator, operands[half:]))
