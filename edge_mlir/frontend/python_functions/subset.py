"""Checks that a function and those that it calls keep to the subset, and finds what they need."""

from __future__ import annotations

import ast
import builtins
from types import FunctionType, ModuleType

from edge_mlir.frontend.python_functions import library
from edge_mlir.frontend.python_functions.definition import (
    Definition,
    FunctionNode,
    SubsetError,
    assigned_in,
    body_of,
    locals_of,
)
from edge_mlir.frontend.python_functions.values import UNBOUND

_COMPREHENSIONS = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
_PLAIN = (
    *(ast.Assign, ast.AugAssign, ast.Break, ast.Continue, ast.Expr, ast.For, ast.If, ast.Pass, ast.Return),
    *(ast.Attribute, ast.BinOp, ast.BoolOp, ast.Call, ast.Compare, ast.Constant, ast.Dict, ast.IfExp),
    *(ast.List, ast.Set, ast.Slice, ast.Starred, ast.Subscript, ast.Tuple, ast.UnaryOp),
)
_REFUSED = {
    ast.While: "a `while` loop has no bound, so cannot be compiled; use `for … in range(…)` and `break`",
    ast.JoinedStr: "text cannot be compiled",
    ast.NamedExpr: "`:=` cannot be compiled; assign on a line of its own",
    ast.Delete: "`del` cannot be compiled",
}


class Survey:
    def __init__(self, function: FunctionType, name: str) -> None:
        self.definitions: dict[FunctionType, Definition] = {}
        # The names that Python has no value for, in the order of their first use.
        self.free_names: dict[str, None] = {}
        self._callers: list[FunctionType] = []
        self._enter(function, name)

    def _enter(self, function: FunctionType, name: str) -> None:
        definition = self.definitions[function] = Definition.of(function, name)
        self._callers.append(function)
        self._function(definition.node, set())
        for default in (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()):
            self._reach(default, definition.node)
        self._callers.pop()

    def _error(self, node: ast.stmt | ast.expr, message: str) -> SubsetError:
        return self.definitions[self._callers[-1]].error(node, message)

    def _function(self, node: FunctionNode, bound: set[str]) -> None:
        if node.args.vararg or node.args.kwarg:
            raise self._error(node, "a function with `*` or `**` parameters cannot be compiled")
        inner = bound | locals_of(node)
        for statement in body_of(node):
            self._visit(statement, inner)

    def _visit(self, node: ast.AST, bound: set[str]) -> None:
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, FunctionNode):
            if isinstance(node, ast.FunctionDef) and node.decorator_list:
                raise self._error(node, "a decorator cannot be compiled")
            self._function(node, bound)
            children = [*node.args.defaults, *filter(None, node.args.kw_defaults)]
        elif isinstance(node, _COMPREHENSIONS):
            bound = bound | {name for loop in node.generators for name in assigned_in(loop.target)}
        elif isinstance(node, ast.AnnAssign):
            children.remove(node.annotation)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            modules = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            if set(modules) != {"math"}:
                raise self._error(node, "only `math` can be imported inside a compiled function")
        elif isinstance(node, ast.Name):
            self._name(node, bound)
        elif isinstance(node, ast.stmt | ast.expr):
            if not isinstance(node, _PLAIN):
                keyword = type(node).__name__.lower()
                raise self._error(node, _REFUSED.get(type(node), f"`{keyword}` cannot be compiled"))
            if isinstance(node, ast.Call) and self._is_outer_call(node, bound):
                children.remove(node.func)
            elif isinstance(node, ast.Attribute):
                self._reach(self._outer(node, bound), node)
        for child in children:
            self._visit(child, bound)

    def _name(self, node: ast.Name, bound: set[str]) -> None:
        if node.id not in bound:
            found = self._outer(node, bound)
            if is_free(node.id, found):
                self.free_names[node.id] = None
            self._reach(found, node)

    def _outer(self, node: ast.expr, bound: set[str]) -> object:
        """What a name from outside, or a member of a module, stands for."""
        if isinstance(node, ast.Attribute) and isinstance(owner := self._outer(node.value, bound), ModuleType):
            if not hasattr(owner, node.attr):
                raise self._error(node, f"{owner.__name__} has no `{node.attr}`")
            return getattr(owner, node.attr)
        if isinstance(node, ast.Name) and node.id not in bound:
            return self.definitions[self._callers[-1]].resolve(node.id)
        return UNBOUND

    def _is_outer_call(self, call: ast.Call, bound: set[str]) -> bool:
        callee, spelling = self._outer(call.func, bound), ast.unparse(call.func)
        if callee is UNBOUND:
            if not isinstance(call.func, ast.Name) or spelling in bound:
                return False
            if spelling not in library.EDGE_FUNCTIONS:
                raise self._error(call, f"there is no function `{spelling}`")
        elif isinstance(callee, FunctionType):
            self._reach(callee, call)
        elif not library.is_known(callee):
            raise self._error(call, f"a call to `{spelling}` cannot be compiled")
        return True

    def _reach(self, found: object, node: ast.stmt | ast.expr) -> None:
        if not isinstance(found, FunctionType):
            return
        if found in self._callers:
            raise self._error(node, f"`{found.__name__}` calls itself, and recursion cannot be compiled")
        if found not in self.definitions:
            caller = self.definitions[self._callers[-1]]
            try:
                self._enter(found, found.__name__)
            except SubsetError as error:
                raise SubsetError(f"{error}\n{caller.error(node, f'so `{found.__name__}` cannot be called')}") from None


def is_free(name: str, found: object) -> bool:
    """A built-in name that could not be compiled anyway, such as `id`, is the program's to give."""
    return found is UNBOUND or (found is getattr(builtins, name, UNBOUND) and not library.is_known(found))
