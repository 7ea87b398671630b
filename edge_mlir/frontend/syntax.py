"""The surface syntax: a program as it was written, with operators in their ASCII spelling."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from edge_mlir.frontend.tree import Node

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


@dataclass(frozen=True)
class Number(Node):
    """Also `True`, `False`, `inf` and `nan`."""

    value: bool | int | float


@dataclass(frozen=True)
class Empty(Node):
    pass


@dataclass(frozen=True)
class Name(Node):
    """A bare name. A rank group `m.r`, and its member `m.2`, keep the dot in the name."""

    name: str


@dataclass(frozen=True)
class Size(Node):
    """`|V|`"""

    name: str


@dataclass(frozen=True)
class Subscript(Node):
    """`alias == index* : predicate`, where all but the index is optional."""

    index: Node
    predicate: Node | None = None
    alias: str | None = None
    mutable: bool = False


@dataclass(frozen=True)
class Access(Node):
    tensor: str
    subscripts: tuple[Subscript, ...] = ()


@dataclass(frozen=True)
class Occupancy(Node):
    """`||X_i||`"""

    operand: Node


@dataclass(frozen=True)
class Unary(Node):
    operator: Literal["not", "-"]
    operand: Node


@dataclass(frozen=True)
class Infix(Node):
    """Arithmetic, `<<`, a comparison, `in`, `and` or `or`."""

    operator: str
    left: Node
    right: Node


@dataclass(frozen=True)
class Dot(Node):
    """An operation label, `A .^1 B`."""

    left: Node
    right: Node
    label: int | None = None


@dataclass(frozen=True)
class Conditional(Node):
    condition: Node
    if_true: Node
    if_false: Node


@dataclass(frozen=True)
class Call(Node):
    """Of a function or a macro."""

    name: str
    arguments: tuple[Node, ...]
    subscripts: tuple[Subscript, ...] | None = None


@dataclass(frozen=True)
class Tuple(Node):
    members: tuple[Node, ...]


@dataclass(frozen=True)
class Braces(Node):
    """`{a, b, c}`: a rank's labels, or the coordinates after `in`."""

    members: tuple[Node, ...]


@dataclass(frozen=True)
class Item(Node):
    """`t[0]`"""

    operand: Node
    position: int


@dataclass(frozen=True)
class Action(Node):
    """`operator(argument)`, where the argument is the merge or the coordinate operator."""

    kind: Literal["map", "reduce", "populate"]
    operator: Name
    argument: Name | None = None
    label: int | None = None
    ranks: tuple[Subscript, ...] | None = None


@dataclass(frozen=True)
class Group(Node):
    """Parentheses, `(body :: actions)_{subscripts}`."""

    body: Node
    actions: tuple[Action, ...] = ()
    subscripts: tuple[Subscript, ...] | None = None


@dataclass(frozen=True)
class Einsum(Node):
    """Only a macro call has several outputs. An update has `<<` in place of `=`."""

    outputs: tuple[Access, ...]
    body: Node
    actions: tuple[Action, ...] = ()
    update: bool = False


@dataclass(frozen=True)
class Arm(Node):
    """The `otherwise` arm has no predicate."""

    body: Node
    actions: tuple[Action, ...]
    predicate: Node | None


@dataclass(frozen=True)
class Cases(Node):
    outputs: tuple[Access, ...]
    arms: tuple[Arm, ...]


@dataclass(frozen=True)
class UserSpecified(Node):
    tensors: tuple[Access, ...]


@dataclass(frozen=True)
class Begin(Node):
    """`- Begin cascade k = 1`"""

    counter: str | None
    start: Node | None = None


@dataclass(frozen=True)
class Stop(Node):
    """`<>_k += step : condition`. The counter is None for `<><>`."""

    counter: str | None
    condition: Node
    step: Node | None = None


@dataclass(frozen=True)
class Rank(Node):
    name: str
    shape: Node | None = None


@dataclass(frozen=True)
class Declared(Node):
    name: str
    ranks: tuple[Rank, ...]


@dataclass(frozen=True)
class Declaration(Node):
    """The type is a name, or a tuple of names."""

    tensors: tuple[Declared, ...]
    type: Node
    empty: Node | None = None


@dataclass(frozen=True)
class Constant(Node):
    name: str
    value: Node


@dataclass(frozen=True)
class Function(Node):
    name: str
    parameters: tuple[str, ...]
    body: Node
    identity: Node | None = None
    associative: bool = False
    commutative: bool = False


@dataclass(frozen=True)
class Macro(Node):
    name: str
    inputs: tuple[Access, ...]
    outputs: tuple[Access, ...]
    body: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Program(Node):
    title: str | None
    declarations: tuple[Declaration, ...]
    constants: tuple[Constant, ...]
    functions: tuple[Function, ...]
    macros: tuple[Macro, ...]
    initialization: tuple[Node, ...]
    body: tuple[Node, ...]
    outputs: tuple[Name, ...]
