"""A Python function's syntax tree, and the names around it."""

from __future__ import annotations

import ast
import builtins
import contextlib
import inspect
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from types import CodeType, FunctionType

from mlir import ir

from edge_dialect import EdgeError
from edge_mlir.frontend.python_functions.values import UNBOUND

FunctionNode = ast.FunctionDef | ast.Lambda


class SubsetError(EdgeError):
    """A fault at a line of a Python function."""

    # Whether it is a `NotYetError`, which has found its line.
    may_pass = False


@dataclass(frozen=True, eq=False)
class Definition:
    function: FunctionType
    node: FunctionNode
    lines: list[str]

    @staticmethod
    def of(function: FunctionType, name: str) -> Definition:
        code = function.__code__
        try:
            lines = _source_lines(code)
            candidates = [node for node in _functions("".join(lines)) if _starts_like(node, code)]
        except (OSError, SyntaxError, ValueError):
            candidates = []
        # Several lambdas may share a line. The last that holds all the code is the innermost.
        holders = [node for node in candidates if len(candidates) == 1 or _holds(node, code)]
        if not holders:
            raise SubsetError(
                f"{code.co_filename}:{code.co_firstlineno}: error: the function {name} is compiled from its "
                "source, which cannot be found; define it with `def` or `lambda` in a file or a notebook"
            )
        return Definition(function, holders[-1], lines)

    def resolve(self, name: str) -> object:
        """The value of a name from outside the function, or `UNBOUND`."""
        cells = dict(zip(self.function.__code__.co_freevars, self.function.__closure__ or (), strict=True))
        if name in cells:
            with contextlib.suppress(ValueError):
                return cells[name].cell_contents
        return self.function.__globals__.get(name, getattr(builtins, name, UNBOUND))

    def location(self, node: ast.stmt | ast.expr) -> ir.Location:
        filename = self.function.__code__.co_filename.encode(errors="replace").decode()
        return ir.Location.file(filename, node.lineno, self._column(node) + 1)

    def error(self, node: ast.stmt | ast.expr, message: str) -> SubsetError:
        line, column = self.lines[node.lineno - 1].rstrip(), self._column(node)
        number = f"{node.lineno:>4}"
        return SubsetError(
            f"{self.function.__code__.co_filename}:{node.lineno}:{column + 1}: error: {message}\n"
            f"{number} | {line.expandtabs()}\n{' ' * len(number)} | {' ' * len(line[:column].expandtabs())}^"
        )

    def _column(self, node: ast.stmt | ast.expr) -> int:
        return len(self.lines[node.lineno - 1].encode()[: node.col_offset].decode(errors="ignore"))


def _source_lines(code: CodeType) -> list[str]:
    # The text of `python -c` is the argument before the script's own.
    if code.co_filename == "<string>" and sys.argv[:1] == ["-c"] and len(sys.orig_argv) > len(sys.argv):
        text = sys.orig_argv[-len(sys.argv)]
        if _contains(compile(text, "<string>", "exec", dont_inherit=True), code):
            return text.splitlines(keepends=True)
    return inspect.findsource(code)[0]


def _contains(outer: CodeType, code: CodeType) -> bool:
    return outer == code or any(_contains(each, code) for each in outer.co_consts if isinstance(each, CodeType))


@lru_cache(maxsize=8)
def _functions(source: str) -> list[FunctionNode]:
    with warnings.catch_warnings(action="ignore"):
        return [node for node in ast.walk(ast.parse(source)) if isinstance(node, FunctionNode)]


def _starts_like(node: FunctionNode, code: CodeType) -> bool:
    if isinstance(node, ast.Lambda):
        return code.co_name == "<lambda>" and node.lineno == code.co_firstlineno
    first = node.decorator_list[0] if node.decorator_list else node
    return code.co_name == node.name and first.lineno == code.co_firstlineno


def _holds(node: FunctionNode, code: CodeType) -> bool:
    body = body_of(node)
    start, end = (
        (body[0].lineno, body[0].col_offset),
        (body[-1].end_lineno or 0, body[-1].end_col_offset or 0),
    )
    return all(
        start <= (line or 0, column or 0) and (end_line or 0, end_column) <= end
        for line, end_line, column, end_column in code.co_positions()
        if end_column
    )


def body_of(node: FunctionNode) -> list[ast.stmt]:
    return [ast.copy_location(ast.Return(node.body), node.body)] if isinstance(node, ast.Lambda) else node.body


def parameters_of(node: FunctionNode) -> list[str]:
    return [argument.arg for argument in (*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs)]


def locals_of(node: FunctionNode) -> set[str]:
    return {*parameters_of(node), *(name for statement in body_of(node) for name in assigned_in(statement))}


def assigned_in(node: ast.AST) -> Iterator[str]:
    """The names that this binds in its own scope."""
    match node:
        case ast.Name(name, ast.Store()) | ast.FunctionDef(name):
            yield name
        case ast.Import(names) | ast.ImportFrom(_, names):
            yield from (alias.asname or alias.name for alias in names)
        case ast.Lambda() | ast.comprehension():
            pass
        case _:
            for child in ast.iter_child_nodes(node):
                yield from assigned_in(child)
