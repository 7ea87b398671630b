"""The scalar code of a kernel as a shared expression graph.

Equal expressions are one object, and the constructors simplify as they build. So substituting a constant
for a read is all that an analysis needs to ask what happens where that operand is absent.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from mlir import ir

from edge_dialect import BOOL, I64, Constant, ScalarType, TensorType, constant_of
from edge_passes.folding import COMPARISONS, fold, same

MIRRORED = {"eq": "eq", "ne": "ne", "lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}
_NEGATED = {"eq": "ne", "ne": "eq", "lt": "ge", "le": "gt", "gt": "le", "ge": "lt"}


class Site(NamedTuple):
    """The Einsum that an op came from, which a run-time error names even after fusion."""

    label: str
    file: str = ""
    line: int = 0
    column: int = 0

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}:{self.column}: error: " if self.file else ""


class Expr:
    """One node. `op` is the name of an edge op, a comparison, or one of these:

    `constant`; `variable` (a rank variable, by position); `state` and `incoming` (a fold's operands);
    `outer` (an SSA value from above); `all` and `any` (Boolean and and or, left to right, on demand).
    """

    __slots__ = ("__weakref__", "args", "detail", "may_fail", "op", "tensor_type", "type", "variables")
    op: str
    type: ScalarType
    args: tuple[Expr, ...]
    detail: Any
    # Set on the `outer` node of a tensor, whose `type` is that of its elements.
    tensor_type: TensorType | None
    variables: frozenset[int]
    may_fail: bool

    def __repr__(self) -> str:
        detail = self.detail.get_name() if self.op == "outer" else self.detail
        parts = [
            *map(repr, self.args),
            *([] if detail is None or isinstance(detail, Site) else [str(detail)]),
        ]
        return f"{self.op}({', '.join(parts)})"

    @property
    def tensor(self) -> ir.Value:
        """The tensor that this `read` reads."""
        return self.args[0].detail

    @property
    def source(self) -> TensorType:
        """The type of the tensor that this `read` reads, or that this `outer` node is."""
        type = self.tensor_type or self.args[0].tensor_type
        assert type is not None
        return type

    @property
    def coordinates(self) -> tuple[Expr, ...]:
        return self.args[1:]


_nodes: weakref.WeakValueDictionary[Any, Expr] = weakref.WeakValueDictionary()


def _node(
    op: str,
    type: ScalarType,
    args: tuple[Expr, ...] = (),
    detail: Any = None,
    tensor: TensorType | None = None,
) -> Expr:
    # By their text, so that -0.0 and 0.0 differ and NaN is itself.
    key = (op, type, args, repr(detail) if op in ("constant", "present") else detail, tensor)
    node = _nodes.get(key)
    if node is None:
        node = Expr()
        node.op, node.type, node.args, node.tensor_type = op, type, args, tensor
        node.variables = frozenset([detail] if op == "variable" else ()).union(*(a.variables for a in args))
        node.may_fail = op == "call" or isinstance(detail, Site) or any(arg.may_fail for arg in args)
        _nodes[key] = node
    # An erased value's address can come back as a new value, so keep the newest handle.
    node.detail = detail
    return node


def constant(type: ScalarType, value: Constant) -> Expr:
    return _node("constant", type, detail=value)


TRUE, FALSE = constant(BOOL, True), constant(BOOL, False)
ZERO = constant(I64, 0)


def variable(position: int) -> Expr:
    return _node("variable", I64, detail=position)


def state(type: ScalarType) -> Expr:
    return _node("state", type)


def incoming(type: ScalarType) -> Expr:
    return _node("incoming", type)


def outer(value: ir.Value) -> Expr:
    if TensorType.matches(value.type):
        tensor = TensorType.from_mlir(value.type)
        return _node("outer", tensor.element, detail=value, tensor=tensor)
    owner = value.owner
    if isinstance(owner, ir.OpView) and owner.operation.name == "edge.constant":
        return constant(ScalarType.from_mlir(value.type), constant_of(owner.attributes["value"]))
    return _node("outer", ScalarType.from_mlir(value.type), detail=value)


def read(tensor: ir.Value, coordinates: Iterable[Expr]) -> Expr:
    source = outer(tensor)
    return _node("read", source.type, (source, *coordinates))


def empty_of(tensor: TensorType) -> Expr:
    return constant(tensor.element, tensor.empty)


def presence(access: Expr) -> Expr:
    """Whether a `read` finds a point."""
    return present(access, access.source.empty)


def present(value: Expr, empty: Constant) -> Expr:
    if value.op == "constant":
        return constant(BOOL, not same(value.detail, empty))
    if value.type == BOOL:
        return not_(value) if empty else value
    if value.op == "select":
        return select(value.args[0], present(value.args[1], empty), present(value.args[2], empty))
    if value.op == "tuple":
        return any_of(present(member, absent) for member, absent in zip(value.args, empty, strict=True))
    if value.op == "cast" and value.args[0].type == BOOL:
        return select(value.args[0], constant(BOOL, empty != 1), constant(BOOL, empty != 0))
    if value.type.kind == "int":
        if value.op == "variable" and (empty < 0 or empty == value.type.highest):
            return TRUE
        # An annihilator comes out only if it goes in.
        if empty == {"add": value.type.highest, "mul": 0, "max": value.type.highest}.get(value.op):
            return all_of(present(operand, empty) for operand in value.args)
    if value.op in ("min", "max") and empty == identity_of(value.op, value.type):
        return any_of(present(operand, empty) for operand in value.args)
    return _node("present", BOOL, (value,), empty)


def not_(value: Expr) -> Expr:
    """The complement, pushed inward so that `not` stands only on single tests."""
    if value.op == "constant":
        return constant(BOOL, not value.detail)
    if value.op == "not":
        return value.args[0]
    if value.op in ("all", "any"):
        return (any_of if value.op == "all" else all_of)(map(not_, value.args))
    if value.op in _NEGATED and (value.op in ("eq", "ne") or value.args[0].type.kind in ("int", "uint")):
        return compare(_NEGATED[value.op], *value.args)
    return _node("not", BOOL, (value,))


def _junction(op: str, unit: Expr, operands: Iterable[Expr]) -> Expr:
    found: dict[object, Expr] = {}
    for operand in operands:
        for part in operand.args if operand.op == op else (operand,):
            if part is not unit:
                if part.op == "constant" or (part.op not in ("all", "any") and not_(part) in found):
                    return not_(unit)
                found.setdefault(frozenset(part.args) if part.op in ("all", "any") else part, part)
    return _node(op, BOOL, tuple(found.values())) if len(found) > 1 else next(iter(found.values()), unit)


def all_of(operands: Iterable[Expr]) -> Expr:
    return _junction("all", TRUE, operands)


def any_of(operands: Iterable[Expr]) -> Expr:
    return _junction("any", FALSE, operands)


def conjuncts(condition: Expr) -> tuple[Expr, ...]:
    return condition.args if condition.op == "all" else () if condition is TRUE else (condition,)


def select(condition: Expr, if_true: Expr, if_false: Expr) -> Expr:
    if condition.op == "constant" or if_true is if_false:
        return if_false if condition is FALSE else if_true
    if if_true.type == BOOL:
        if if_true.op == "constant":
            return any_of([condition, if_false]) if if_true is TRUE else all_of([not_(condition), if_false])
        if if_false.op == "constant":
            return any_of([not_(condition), if_true]) if if_false is TRUE else all_of([condition, if_true])
        return any_of([all_of([condition, if_true]), all_of([not_(condition), if_false])])
    if condition.op == "not":
        return select(condition.args[0], if_false, if_true)
    if if_true.op == "read" and if_false is empty_of(if_true.source) and condition is presence(if_true):
        return if_true
    return _node("select", if_true.type, (condition, if_true, if_false))


def compare(op: str, left: Expr, right: Expr) -> Expr:
    type = left.type
    if left.op == "constant":
        if right.op != "constant":
            return compare(MIRRORED[op], right, left)
        if (result := fold(op, None, [left.detail, right.detail], type, BOOL)) is not None:
            return constant(BOOL, result)
    exact = type.kind in ("bool", "int", "uint")
    if left is right and exact:
        return constant(BOOL, op in ("eq", "le", "ge"))
    if right.op == "constant" and type.kind != "tuple":
        if left.op == "select" and "constant" in (left.args[1].op, left.args[2].op):
            return select(left.args[0], compare(op, left.args[1], right), compare(op, left.args[2], right))
        if right.detail != right.detail:
            return constant(BOOL, op == "ne")
        if op == {type.highest: "gt", type.lowest: "lt"}.get(right.detail):
            return FALSE
        if exact and op == {type.highest: "le", type.lowest: "ge"}.get(right.detail):
            return TRUE
        if left.op == "read" and op in ("eq", "ne") and right is empty_of(left.source):
            return presence(left) if op == "ne" else not_(presence(left))
    return _node(op, BOOL, (left, right))


def inequalities(test: Expr) -> list[tuple[str, Expr, Expr]]:
    """An inequality as its op and operands, read from either side. Nothing for any other test."""
    if test.op not in ("lt", "le", "gt", "ge"):
        return []
    left, right = test.args
    return [(test.op, left, right), (MIRRORED[test.op], right, left)]


def can_fail(op: str, source: ScalarType, result: ScalarType) -> bool:
    if op == "cast":
        narrows = source.width > result.width or (source.kind == "uint" and source.width == result.width)
        return result.kind in ("int", "uint") if source.kind == "float" else result.kind == "int" and narrows
    if op in ("floordiv", "mod"):
        return result.kind != "float"
    return op == "assume_number" or (op in ("add", "sub", "mul", "pow") and result.kind == "int")


def apply(op: str, type: ScalarType, args: Iterable[Expr], detail: Any = None) -> Expr:
    """Any node with operands. The detail of an op that can fail is its `Site`."""
    operands = tuple(args)
    if op in COMPARISONS:
        return compare(op, *operands)
    if op in ("all", "any") or (type == BOOL and op in ("and", "or", "min", "max")):
        return (all_of if op in ("all", "and", "min") else any_of)(operands)
    match op:
        case "not":
            return not_(*operands)
        case "select":
            return select(*operands)
        case "present":
            return present(operands[0], detail)
        case "xor" if type == BOOL:
            return select(operands[0], not_(operands[1]), operands[1])
        case "cast" if operands[0].type == type:
            return operands[0]
        case "cast" if type == BOOL:
            return compare("ne", operands[0], constant(operands[0].type, operands[0].type.zero))
        case "tuple" if all(operand.op == "constant" for operand in operands):
            return constant(type, tuple(operand.detail for operand in operands))
        case "extract" if operands[0].op in ("tuple", "constant"):
            whole = operands[0]
            return whole.args[detail] if whole.op == "tuple" else constant(type, whole.detail[detail])
    if op not in ("call", "read", "random", "tuple") and all(operand.op == "constant" for operand in operands):
        value = fold(op, detail, [operand.detail for operand in operands], operands[0].type, type)
        if value is not None:
            return constant(type, value)
    return _shortcut(op, type, operands) or _node(op, type, operands, detail)


def identity_of(op: str, type: ScalarType) -> Constant | None:
    """The value that leaves the other operand of an associative and commutative op as it is."""
    if op in ("min", "max"):
        has_floats = any(member.kind == "float" for member in type.members)
        return None if has_floats else type.highest if op == "min" else type.lowest
    if op in ("add", "or", "xor"):
        return type.zero
    return type.zero + 1 if op == "mul" else None


def _shortcut(op: str, type: ScalarType, operands: tuple[Expr, ...]) -> Expr | None:
    """Identities and annihilators. Floats have no annihilator: NaN gets through everything."""
    if len(operands) != 2 or op in ("call", "read", "random", "tuple"):
        return None
    if op in ("add", "sub") and all(operand.op == "constant" for operand in operands):
        # Folding has declined, so this is an error that must happen at run time.
        return None
    if op in ("min", "max") and operands[0] is operands[1]:
        return operands[0]
    integral = type.kind in ("int", "uint")
    for known, other in (operands, operands[::-1]):
        if known.op != "constant":
            continue
        value = known.detail
        # -0.0 + 0.0 is 0.0, so a float sum keeps its zero.
        if value == identity_of(op, type) and (integral or op != "add"):
            return other
        if integral and value == {"mul": 0, "and": 0, "min": type.lowest, "max": type.highest}.get(op):
            return known
        if type.kind == "int" and value in (type.lowest, type.highest) and op in ("add", "sub"):
            return known if op == "add" or known is operands[0] else constant(type, ~value)
    return operands[0] if op == "sub" and integral and operands[1] is constant(type, 0) else None


def nodes(*roots: Expr, skipping: Iterable[Expr] = ()) -> Iterator[Expr]:
    """Every node under the roots once, parents first."""
    seen = set(skipping)
    stack = list(reversed(roots))
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            yield node
            stack.extend(reversed(node.args))


def reads(*roots: Expr) -> list[Expr]:
    return [node for node in nodes(*roots) if node.op == "read"]


def rewriter(replace: Callable[[Expr], Expr | None]) -> Callable[[Expr], Expr]:
    """A function that rebuilds an expression, with the outermost nodes that `replace` takes replaced."""
    done: dict[Expr, Expr] = {}

    def visit(node: Expr) -> Expr:
        if node not in done:
            done[node] = replace(node) or with_args(node, [visit(arg) for arg in node.args])
        return done[node]

    return visit


def with_args(node: Expr, args: Iterable[Expr]) -> Expr:
    operands = tuple(args)
    return node if operands == node.args else apply(node.op, node.type, operands, node.detail)


def substitute(root: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    return rewriter(replacements.get)(root)
