"""Prints syntax in the paper's notation, as the rows of an `align` block."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from edge_mlir.frontend import syntax
from edge_mlir.frontend.actions import unwrap
from edge_mlir.frontend.tree import Node
from edge_mlir.printing import latex_words as spell
from edge_mlir.printing.structure import ATOM, OR, UNARY, operand_levels, precedence, sections

_ACTIONS = {"map": r"\bigwedge", "reduce": r"\bigvee", "populate": r"\mathop{\lll}\nolimits"}
_FENCES = {"abs": (r"\lvert", r"\rvert"), "floor": (r"\lfloor", r"\rfloor"), "ceil": (r"\lceil", r"\rceil")}


def program_latex(program: syntax.Program) -> str:
    """One row for each heading and statement. Only Einsums and stop lines get equation numbers."""
    rows = [rf"&{spell.words(program.title, 'textbf')} \notag"] if program.title else []
    for heading, statements in sections(program):
        if isinstance(heading, syntax.Macro):
            call = f"{spell.words(heading.name)}({_listed(heading.inputs)})"
            rows.append(_heading("Macro", rf"\ {call} \rightarrow {_listed(heading.outputs)}"))
        else:
            rows.append(_heading(heading))
        rows += [rf"&\quad {_listed(statements)} \notag"] if heading == "Outputs" else map(_row, statements)
    return " \\\\\n".join(rows) + "\n"


def notebook_latex(program: syntax.Program) -> str:
    rows = program_latex(program).replace(r" \notag", "")
    return f"$$\\begin{{aligned}}\n{rows}\\end{{aligned}}$$"


def _heading(title: str, rest: str = "") -> str:
    return rf"&\triangleright \textbf{{{title}}}{rest} \notag"


def _row(node: Node) -> str:
    match node:
        case syntax.Einsum(outputs, body, actions, update):
            return f"{_listed(outputs)} &{spell.sign('<<') if update else '='} {_math(body)}{_actions(actions)}"
        case syntax.Cases(outputs, arms):
            return rf"{_listed(outputs)} &= \begin{{cases}} {_arms(arms)} \end{{cases}}"
        case syntax.Stop(counter, condition, step):
            mark = {None: r"\diamond\diamond", "i": r"\diamond"}.get(counter)
            mark = mark or rf"\diamond_{{{spell.name(counter or '')}}}"
            stride = _optional(r" \mathrel{{+}{=}} ", step)
            return f"{{{mark}}}{stride} &: {_math(condition)}"
        case syntax.Begin(counter, start):
            return _heading("Begin cascade", rf"\ {spell.name(counter or '')}{_optional(' = ', start)}")
    return rf"{_unnumbered(node)} \notag"


def _unnumbered(node: Node) -> str:
    match node:
        case syntax.UserSpecified(tensors):
            return rf"{_listed(tensors)} &\rightarrow \langle\text{{user-specified}}\rangle"
        case syntax.Declaration(tensors, type, empty):
            # A long list of tensors would push the whole block to the right.
            values = _type(type) + _optional(r",\ \text{empty} = ", empty)
            return " \\notag \\\\\n".join(rf"{_math(tensor)} &\rightarrow {values}" for tensor in tensors)
        case syntax.Constant(name, value):
            return f"{spell.name(name)} &= {_math(value)}"
    assert isinstance(node, syntax.Function)
    traits = _optional(r",\ \text{identity} = ", node.identity)
    traits += r",\ \text{associative}" * node.associative + r",\ \text{commutative}" * node.commutative
    parameters = ", ".join(map(spell.name, node.parameters))
    return rf"{spell.words(node.name)}({parameters}) &\rightarrow {_math(node.body)}{traits}"


def _type(node: Node) -> str:
    match unwrap(node):
        case syntax.Tuple(members):
            return f"({', '.join(map(_type, members))})"
        case syntax.Name(name):
            return spell.words(name)
    return _math(node)


def _arms(arms: Sequence[syntax.Arm]) -> str:
    return r" \\ ".join(
        f"{_math(arm.body)}{_actions(arm.actions)} & "
        + (_optional(r"\text{if } ", arm.predicate) or r"\text{otherwise}")
        for arm in arms
    )


def _math(node: Node, level: int = 0) -> str:
    return f"({_bare(node)})" if precedence(node) < level else _bare(node)


def _bare(node: Node) -> str:
    match node:
        case syntax.Number(value):
            return spell.number(value)
        case syntax.Empty():
            return r"\text{empty}"
        case syntax.Name(name):
            return spell.tensor(name) if name[0].isupper() else spell.name(name)
        case syntax.Size(name):
            return rf"\lvert {spell.name(name)} \rvert"
        case syntax.Access(tensor, subscripts):
            return spell.tensor(tensor) + _subscripts(subscripts or None)
        case syntax.Subscript(index, syntax.Infix("in", member) as test, None, False) if member == index:
            return _math(test)
        case syntax.Subscript(index, predicate, alias, mutable):
            named = rf"{spell.name(alias)} \equiv {_math(index)}" if alias else _math(index)
            return (f"{{{named}}}^{{*}}" if mutable else named) + _optional(r" \,:\, ", predicate)
        case syntax.Occupancy(operand):
            return rf"\lVert {_math(operand)} \rVert"
        case syntax.Unary("not", syntax.Infix("in") as test):
            return _between(test, r"\notin")
        case syntax.Unary(operator, operand):
            return f"{spell.sign(operator)} {_math(operand, UNARY)}"
        case syntax.Infix("and" | "or" as operator):
            # Scripts have no space around relations.
            return _between(node, rf"\;\text{{{operator}}}\;")
        case syntax.Infix(operator):
            return _between(node, spell.sign(operator))
        case syntax.Dot(label=label):
            return _between(node, r"\cdot" + _label(label))
        case syntax.Conditional(condition, if_true, if_false):
            return rf"{_math(condition, OR)} \mathrel{{?}} {_math(if_true)} : {_math(if_false)}"
        case syntax.Call(name, (argument,), None) if name in _FENCES:
            return f" {_math(argument)} ".join(_FENCES[name])
        case syntax.Call("sqrt", (argument,), None):
            return rf"\sqrt{{{_math(argument)}}}"
        case syntax.Call(name, arguments, subscripts):
            return f"{spell.function(name)}({_listed(arguments)}){_subscripts(subscripts)}"
        case syntax.Group(body, actions, subscripts):
            left, right = (r"\Bigl(", r"\Bigr)") if actions else "()"
            return f"{left}{_math(body)}{_actions(actions)}{right}{_subscripts(subscripts)}"
        case syntax.Tuple(members):
            return f"({_listed(members)})"
        case syntax.Braces(members):
            return rf"\{{{_listed(members)}\}}"
        case syntax.Item(operand, position):
            return f"{_math(operand, ATOM)}[{position}]"
        case syntax.Declared(name, ranks):
            return spell.tensor(name) + (f"^{{{_listed(ranks)}}}" if ranks else "")
    assert isinstance(node, syntax.Rank)
    return spell.name(node.name) + _optional(r" \equiv ", node.shape)


def _between(node: syntax.Infix | syntax.Dot, sign: str) -> str:
    left, right = operand_levels(node)
    return f"{_math(node.left, left)} {sign} {_math(node.right, right)}"


def _actions(actions: Sequence[syntax.Action]) -> str:
    return r" \mathrel{::} " + r" \; ".join(map(_action, actions)) if actions else ""


def _action(action: syntax.Action) -> str:
    text = f"{_ACTIONS[action.kind]}{_label(action.label)}{_subscripts(action.ranks or None)}"
    text += f" {spell.function(action.operator.name)}"
    if action.argument is None:
        return text
    is_merge = action.kind != "populate"
    return f"{text}({spell.merge(action.argument) if is_merge else spell.function(action.argument.name)})"


def _subscripts(subscripts: Sequence[syntax.Subscript] | None) -> str:
    return "" if subscripts is None else f"_{{{_listed(subscripts) or '()'}}}"


def _label(label: int | None) -> str:
    return "" if label is None else f"^{{{label}}}"


def _listed(nodes: Iterable[Node]) -> str:
    return ", ".join(map(_math, nodes))


def _optional(before: str, node: Node | None) -> str:
    return "" if node is None else before + _math(node)
