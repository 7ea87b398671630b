"""Types, constants and expressions in a reader's words."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from mlir import ir

from edge_dialect import BOOL, Constant, ScalarType
from edge_passes.expr import Expr
from edge_passes.signature import Parameter

_INFIX = {
    "add": "+",
    "sub": "-",
    "mul": "*",
    "div": "/",
    "floordiv": "//",
    "mod": "%",
    "pow": "**",
    "eq": "==",
    "ne": "!=",
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "all": "and",
    "any": "or",
}
# Shared nodes could make a text grow exponentially with its depth.
_MAX_DEPTH = 4


def constant_text(value: Constant, type: ScalarType) -> str:
    if type.members:
        return f"({', '.join(map(constant_text, value, type.members))})"
    if type.kind == "int" and value in (type.lowest, type.highest):
        return "inf" if value > 0 else "-inf"
    return str(bool(value) if type == BOOL else value)


def parameter_text(parameter: Parameter) -> str:
    type = parameter.as_tensor
    shape = " x ".join(f"|{size}|" if isinstance(size, str) and size else str(size) or "?" for size in parameter.shape)
    if parameter.kind == "set":
        return "set of coordinates" + f" below {shape}" * (shape != "?")
    if parameter.kind == "tensor":
        empty = constant_text(type.empty, type.element)
        return f"tensor {shape or 'with no ranks'} of {type.element}, empty = {empty}"
    text = "size" if parameter.kind == "size" else f"scalar of {type.element}"
    if parameter.default is not None:
        text += f", default {constant_text(parameter.default, type.element)}"
    return text + (f", labelled {', '.join(parameter.labels)}" if parameter.labels else "")


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    *others, last = dict.fromkeys(items)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def expression_text(root: Expr, variables: Sequence[str], name_of: Callable[[ir.Value], str], depth: int = 0) -> str:
    def text(node: Expr, bracketed: bool = False) -> str:
        inner = expression_text(node, variables, name_of, depth + 1)
        return f"({inner})" if bracketed and node.op in _INFIX else inner

    match root.op:
        case "constant":
            return constant_text(root.detail, root.type)
        case "variable":
            return variables[int(root.detail)]
        case "outer":
            return name_of(root.detail)
        case _ if depth > _MAX_DEPTH:
            return "..."
        case "read":
            subscripts = f"[{', '.join(map(text, root.coordinates))}]" if root.coordinates else ""
            return name_of(root.tensor) + subscripts
        case "cast":
            return expression_text(root.args[0], variables, name_of, depth)
        case op if op in _INFIX:
            return f" {_INFIX[op]} ".join(text(operand, bracketed=True) for operand in root.args)
    function = root.detail[0] if root.op == "call" else root.detail if root.op == "math" else root.op
    return f"{function}({', '.join(map(text, root.args))})"
