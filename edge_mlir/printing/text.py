"""Prints syntax as EDGE text, which parses back to the same tree but for parentheses that only group."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from edge_mlir.frontend import syntax
from edge_mlir.frontend.tree import Node
from edge_mlir.printing.structure import ATOM, COMPARISON, OR, UNARY, operand_levels, precedence, sections

_ACTIONS = {"map": "/\\", "reduce": "\\/", "populate": "<<<"}


def program_text(program: syntax.Program) -> str:
    blocks = [] if program.title is None else [f"- Cascade: {program.title}"]
    for heading, statements in sections(program):
        if isinstance(heading, syntax.Macro):
            heading = f"Macro {heading.name}({_listed(heading.inputs)}) -> {_listed(heading.outputs)}"
        blocks.append("\n".join([f"- {heading}", *map(statement, statements)]))
    return "\n\n".join(blocks) + "\n"


def statement(node: Node) -> str:
    match node:
        case syntax.Einsum(outputs, body, actions, update):
            return f"{_listed(outputs)} {'<<' if update else '='} {expression(body)}{_actions(actions)}"
        case syntax.Cases(outputs, arms):
            return "\n    ".join([f"{_listed(outputs)} = cases:", *map(statement, arms)])
        case syntax.Arm(body, actions, predicate):
            test = "otherwise" if predicate is None else f"if {expression(predicate)}"
            return f"{expression(body)}{_actions(actions)} {test}"
        case syntax.UserSpecified(tensors):
            return f"{_listed(tensors)} -> <user-specified>"
        case syntax.Begin(counter, start):
            return f"- Begin cascade {counter or ''}{_optional(' = ', start)}".rstrip()
        case syntax.Stop(counter, condition, step):
            mark = {None: "<><>", "i": "<>"}.get(counter, f"<>{_lowered(counter or '')}")
            return f"{mark}{_optional(' += ', step)} : {expression(condition)}"
        case syntax.Declaration(tensors, type, empty):
            return f"{_listed(tensors)} -> {expression(type)}{_optional(', empty = ', empty)}"
        case syntax.Constant(name, value):
            return f"{name} = {expression(value)}"
        case syntax.Function(name, parameters, body, identity, associative, commutative):
            traits = _optional(", identity = ", identity)
            traits += ", associative" * associative + ", commutative" * commutative
            return f"{name}({', '.join(parameters)}) -> {expression(body)}{traits}"
    return expression(node)


def expression(node: Node, level: int = 0) -> str:
    """In parentheses, if it binds less tightly than `level`."""
    return f"({_bare(node)})" if precedence(node) < level else _bare(node)


def _bare(node: Node) -> str:
    match node:
        case syntax.Number(value):
            return repr(value)
        case syntax.Empty():
            return "empty"
        case syntax.Name(name):
            return name
        case syntax.Size(name):
            return f"|{name}|"
        case syntax.Access(tensor, subscripts):
            return tensor + _subscripts(subscripts or None)
        case syntax.Subscript(
            syntax.Infix("+" | "-" as sign, syntax.Name(name), syntax.Number(int(step))), None, None, False
        ):
            return f"{name}{sign}{step}"
        case syntax.Subscript(index, predicate, alias, mutable):
            named = f"{alias} == {expression(index, COMPARISON + 1)}" if alias else expression(index)
            return named + "*" * mutable + _optional(" : ", predicate)
        case syntax.Occupancy(operand):
            return f"||{expression(operand)}||"
        case syntax.Unary("not", syntax.Infix("in") as test):
            return _between(test, "not in")
        case syntax.Unary(operator, operand):
            return ("not " if operator == "not" else "-") + expression(operand, UNARY)
        case syntax.Infix(operator):
            return _between(node, operator)
        case syntax.Dot(label=label):
            return _between(node, "." + _label(label))
        case syntax.Conditional(condition, if_true, if_false):
            return f"{expression(condition, OR)} ? {expression(if_true)} : {expression(if_false)}"
        case syntax.Call(name, arguments, subscripts):
            return f"{name}({_listed(arguments)}){_subscripts(subscripts)}"
        case syntax.Group(body, actions, subscripts):
            return f"({expression(body)}{_actions(actions)}){_subscripts(subscripts)}"
        case syntax.Tuple(members):
            return f"({_listed(members)})"
        case syntax.Braces(members):
            return f"{{{_listed(members)}}}"
        case syntax.Item(operand, position):
            return f"{expression(operand, ATOM)}[{position}]"
        case syntax.Action(kind, operator, argument, label, ranks):
            merge = f"({argument.name})" if argument else ""
            return f"{_ACTIONS[kind]}{_label(label)}{_subscripts(ranks)} {operator.name}{merge}"
        case syntax.Declared(name, ranks):
            return f"{name}^{{{_listed(ranks)}}}" if ranks else name
    assert isinstance(node, syntax.Rank)
    return node.name + _optional(" = ", node.shape)


def _between(node: syntax.Infix | syntax.Dot, sign: str) -> str:
    left, right = operand_levels(node)
    return f"{expression(node.left, left)} {sign} {expression(node.right, right)}"


def _subscripts(subscripts: Sequence[syntax.Subscript] | None) -> str:
    return "" if subscripts is None else _lowered(_listed(subscripts))


def _lowered(text: str) -> str:
    return f"_{text}" if len(text) == 1 and text.isalnum() else f"_{{{text}}}"


def _actions(actions: Sequence[syntax.Action]) -> str:
    return f" :: {' '.join(map(expression, actions))}" if actions else ""


def _label(label: int | None) -> str:
    return "" if label is None else f"^{label}"


def _listed(nodes: Iterable[Node]) -> str:
    return ", ".join(map(expression, nodes))


def _optional(before: str, node: Node | None) -> str:
    return "" if node is None else before + expression(node)
