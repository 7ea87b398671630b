"""Decides whether two small expressions agree at every point, by trying each kind of value.

Presence, order and truth are all that the logical, comparing and copying operators see, and `+`, `-` and `*`
are linear in each operand. So a few values around 0 and around each empty value tell all cases apart.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from edge_dialect import BOOL, I64, ScalarType
from edge_mlir.frontend import core, operators, syntax
from edge_mlir.frontend.arithmetic import natural_type, widest
from edge_mlir.frontend.declarations import fit_exactly
from edge_mlir.frontend.tree import Node, find, unique, walk
from edge_mlir.rewrites.anonymous import FLAGS, require_one_width
from edge_mlir.rewrites.change import plain_number
from edge_mlir.rewrites.refusal import Refusal, require
from edge_mlir.rewrites.terms import Mapped, action, show

_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {"min": min, "max": max}
_ARITHMETIC |= {"+": operator.add, "-": operator.sub, "*": operator.mul}
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"==": operator.eq, "!=": operator.ne}
_LOGICAL = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}
_MOST_CASES = 20_000


@dataclass(frozen=True)
class Unknown(Node):
    """A tensor's value at the point."""

    name: str
    values: core.Values


@dataclass(frozen=True)
class Stored(Node):
    """An expression as a tensor that holds these values."""

    body: Node
    values: core.Values
    # What the anonymous tensors in it take their empty value from.
    host: core.Values | None = None


@dataclass(frozen=True)
class Folded(Node):
    """A reduce with the merge `∪` over two points of one tensor."""

    first: Node
    second: Node
    operator: str


class _Cell(NamedTuple):
    value: Any
    type: ScalarType
    # None for what is present everywhere.
    empty: Any = None

    @property
    def present(self) -> bool:
        return self.empty is None or self.value != self.empty

    @property
    def truth(self) -> bool:
        return bool(self.value) if self.empty is None or self.type == BOOL else self.present

    def __str__(self) -> str:
        return str(self.value) if self.present else "absent"


class _Undefined(Exception):
    """A run-time error, or a NaN."""


def require_equal(old: Node, new: Node) -> None:
    """Both are `Stored` or `Folded`. Where the old one is undefined, the new one may be anything."""
    unknowns = unique(find(Unknown, old, new))
    tensors = [node.values for node in walk(old, new) if isinstance(node, Unknown | Stored)]
    require_one_width(*tensors)
    for values in tensors:
        require(not values.element.members, "the rule does not reason about tuples")
        require(values.empty == values.empty, "the rule does not reason about an empty value of nan")
    marks = {_absent(values).value for values in tensors if values.element != BOOL}
    marks |= {number.value for number in find(syntax.Number, old, new)}
    choices = [_samples(unknown.values, marks) for unknown in unknowns]
    require(math.prod(map(len, choices)) <= _MOST_CASES, "there are too many operands to check each case")
    for cells in itertools.product(*choices):
        point = _Point({unknown.name: cell for unknown, cell in zip(unknowns, cells, strict=True)})
        before = point.outcome(old)
        after = point.outcome(new)
        # Like an overflow, arithmetic on a stored infinity may fail in one order only.
        is_excused = after is None and any(cell.present and math.isinf(cell.value) for cell in cells)
        if before not in (None, after) and not is_excused:
            case = " and ".join(f"{name} is {cell}" for name, cell in point.cells.items())
            raise Refusal(f"where {case}, the result would be {after or 'undefined'}, not {before}")


def _absent(values: core.Values) -> _Cell:
    empty = plain_number(values.empty, values.element)
    return _Cell(empty, values.element, empty)


def _samples(values: core.Values, marks: set[Any]) -> list[_Cell]:
    type, absent = values.element, _absent(values)
    near = [each for mark in sorted(marks - {0}) for each in (mark, mark - 1, mark + 1, -mark)]
    extremes = [type.highest, type.highest // 2 + 1] if type.kind == "uint" else [math.inf, -math.inf]
    numbers = [False, True] if type == BOOL else [1, 2, 3, 0, -1, -2, 0.5, *near, *extremes]
    fitting = [number for number in numbers if fit_exactly(number, type) is not None]
    return [absent._replace(value=value) for value in unique([absent.value, *fitting])]


def _converted(value: Any, type: ScalarType) -> Any:
    if value != value or (type.kind == "uint" and math.isinf(value)):
        raise _Undefined
    if type == BOOL:
        return bool(value)
    if type.kind == "uint":
        return int(value) % (type.highest + 1)
    return value if math.isinf(value) or (type.kind == "float" and value % 1) else int(value)


@dataclass
class _Point:
    cells: Mapping[str, _Cell]

    def outcome(self, node: Node) -> str | None:
        try:
            return str(self.tensor(node, None))
        except _Undefined:
            return None

    def tensor(self, node: Node, host: core.Values | None) -> _Cell:
        """The value of an operand, which is an anonymous tensor if it is an expression."""
        match node:
            case Unknown(name):
                return self.cells[name]
            case syntax.Number(value):
                return _Cell(value, natural_type(value))
            case Stored(body, values, own):
                return self._stored(body, values, own)
            case Folded(first, second, name):
                left, right = self.tensor(first, host), self.tensor(second, host)
                if not (left.present and right.present):
                    return left if left.present else right
                return left._replace(value=_converted(_computed(name, left, right).value, left.type))
        return self._stored(node, None, host)

    def _stored(self, node: Node, values: core.Values | None, host: core.Values | None) -> _Cell:
        if isinstance(node, syntax.Infix) and node.operator == "<<":
            node = Mapped(node.left, node.right, action("map", "<<", "∪"))
        if isinstance(node, Mapped):
            inputs = [self.tensor(side, host) for side in (node.left, node.right)]
            result, passes = _mapped(node, *inputs)
        else:
            inputs = [self.cells[unknown.name] for unknown in find(Unknown, node)]
            result = self._scalar(node, host)
            passes = result.present
        absent = _absent(values) if values else _inferred(result.type, host, inputs)
        if not passes:
            return absent
        is_flag = absent.type == BOOL and result.type != BOOL and result.empty is not None
        return absent._replace(value=is_flag or _converted(result.value, absent.type))

    def _scalar(self, node: Node, host: core.Values | None) -> _Cell:
        match node:
            case syntax.Unary("not", operand):
                return _Cell(not self._scalar(operand, host).truth, BOOL)
            case syntax.Unary("-", operand):
                return _computed("-", _Cell(False, BOOL), self._scalar(operand, host))
            case syntax.Infix(name, left, right) | syntax.Call(name, (left, right)) if name != "<<":
                return _computed(name.lower(), self._scalar(left, host), self._scalar(right, host))
            case syntax.Conditional(condition, if_true, if_false):
                arms = self._scalar(if_false, host), self._scalar(if_true, host)
                return _Cell(arms[self._scalar(condition, host).truth].value, widest(*(a.type for a in arms)))
            case Unknown() | Stored() | Folded() | Mapped() | syntax.Number() | syntax.Infix():
                return self.tensor(node, host)
        what = f"`{node.name}`" if isinstance(node, syntax.Call) else "this kind of operand"
        raise Refusal(f"no law is known for {show(node) if isinstance(node, syntax.Name) else what}")


def _mapped(node: Mapped, left: _Cell, right: _Cell) -> tuple[_Cell, bool]:
    """The result, and whether there is one."""
    passes = operators.passes(node.merge, left.present, right.present)
    if node.operator not in operators.COPIES:
        return _computed(node.operator, left, right), passes
    sources = {"<-": [left], "->": [right], "<<": [right, left], "any": [left, right]}[node.operator]
    chosen = next((cell for cell in sources if cell.present), sources[0])
    return chosen._replace(type=widest(*(cell.type for cell in sources))), passes and chosen.present


def _computed(name: str, left: _Cell, right: _Cell) -> _Cell:
    if name in _LOGICAL:
        return _Cell(_LOGICAL[name](left.truth, right.truth), BOOL)
    if name in _COMPARISONS:
        return _Cell(_COMPARISONS[name](left.value, right.value), BOOL)
    require(name in _ARITHMETIC, f"no law is known for `{name}`")
    type = widest(left.type, right.type)
    type = I64 if type == BOOL and name not in ("min", "max") else type
    if name == "*" and any(cell.empty == 0 and not cell.present for cell in (left, right)):
        return _Cell(0, type)
    value = _ARITHMETIC[name](left.value, right.value)
    return _Cell(_converted(value, type) if type.kind == "uint" else value, type)


def _inferred(type: ScalarType, host: core.Values | None, inputs: list[_Cell]) -> _Cell:
    if type == BOOL:
        return _absent(FLAGS)
    donors = [*([_absent(host)] if host else []), *inputs]
    empties = [cell.empty for cell in donors if cell.type != BOOL and cell.empty is not None]
    empty = next((each for each in empties if fit_exactly(each, type) is not None), 0)
    return _Cell(empty, type, empty)
