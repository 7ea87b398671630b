"""Statements and calls. Every call is inlined."""

from __future__ import annotations

import ast
import math
from collections.abc import Mapping, Sequence
from functools import partial
from types import FunctionType

from edge_mlir.frontend.arithmetic import OperandError
from edge_mlir.frontend.python_functions.containers import joined
from edge_mlir.frontend.python_functions.definition import (
    Definition,
    FunctionNode,
    body_of,
    locals_of,
    parameters_of,
)
from edge_mlir.frontend.python_functions.expressions import Expressions, Scope
from edge_mlir.frontend.python_functions.layout import State, listing
from edge_mlir.frontend.python_functions.operators import compare, select
from edge_mlir.frontend.python_functions.values import Consumer, Items, Routine, Value, describe, settled

# Structured IR cannot jump. A call's status says what it is leaving, and skips the statements on the way.
_RUNNING, _CONTINUING, _BREAKING, _RETURNING = range(4)
# No Python variable has these names.
_STATUS, _RESULT = "<status>", "<result>"


def _always_leaves(statements: Sequence[ast.stmt]) -> bool:
    return any(
        isinstance(statement, ast.Return | ast.Break | ast.Continue)
        or (isinstance(statement, ast.If) and _always_leaves(statement.body) and _always_leaves(statement.orelse))
        for statement in statements
    )


class Compiler(Expressions):
    def __init__(self, definitions: Mapping[FunctionType, Definition], free: Mapping[str, Value]) -> None:
        super().__init__(free)
        self._definitions = definitions
        self._deliveries: dict[Scope, Consumer] = {}

    def run(self, function: FunctionType, arguments: Sequence[Value], deliver: Consumer) -> Value:
        """Builds a call, whose `return` statements pass their values through `deliver`."""
        definition = self._definitions[function]
        scope = Scope(definition, locals_of(definition.node))
        self._deliveries[scope] = deliver
        with self.at(definition.node, scope):
            try:
                result = self._enter(definition.node, scope, self._defaults(function), arguments, {})
            except RecursionError:
                raise OperandError("the function nests too deeply, or calls itself") from None
            if self.flow.postponed:
                raise self.flow.postponed[0]
        return result

    def outer_function(self, function: FunctionType) -> Routine:
        if function not in self._definitions:
            raise OperandError(f"`{function.__name__}` can be compiled only where it is called by name")
        definition = self._definitions[function]
        return self._routine(definition.node, definition, None, self._defaults(function))

    def inner_function(self, node: FunctionNode, scope: Scope) -> Routine:
        positional = [*node.args.posonlyargs, *node.args.args]
        pairs = [
            *zip(reversed(positional), reversed(node.args.defaults), strict=False),
            *zip(node.args.kwonlyargs, node.args.kw_defaults, strict=True),
        ]
        defaults = {parameter.arg: self.evaluate(default, scope) for parameter, default in pairs if default}
        return self._routine(node, scope.definition, scope, defaults)

    def _defaults(self, function: FunctionType) -> dict[str, Value]:
        positional = function.__code__.co_varnames[: function.__code__.co_argcount]
        found = dict(zip(reversed(positional), reversed(function.__defaults__ or ()), strict=False))
        return {name: self.imported(value) for name, value in (found | (function.__kwdefaults__ or {})).items()}

    def _routine(
        self, node: FunctionNode, definition: Definition, parent: Scope | None, defaults: dict[str, Value]
    ) -> Routine:
        def emit(*arguments: Value, **named: Value) -> Value:
            return self._enter(node, Scope(definition, locals_of(node), parent), defaults, arguments, named)

        return Routine(emit)

    def _enter(
        self,
        node: FunctionNode,
        scope: Scope,
        defaults: dict[str, Value],
        arguments: Sequence[Value],
        named: dict[str, Value],
    ) -> Value:
        parameters = parameters_of(node)
        given = defaults | dict(zip(parameters, arguments, strict=False)) | named
        if len(arguments) > len(parameters) or given.keys() != set(parameters):
            raise OperandError(f"the arguments do not fit the parameters ({', '.join(parameters)})")
        scope.shared.update(parameters)
        state: State = {
            **self.flow.state,
            **{(scope, name): given[name] for name in given},
            (scope, _STATUS): _RUNNING,
        }
        body = [*body_of(node), ast.copy_location(ast.Return(None), node)]
        return self.flow.outcome(state, partial(self._run, body, scope)).get((scope, _RESULT))

    def _run(self, statements: Sequence[ast.stmt], scope: Scope) -> None:
        for position, statement in enumerate(statements):
            rest = statements[position + 1 :]
            with self.at(statement, scope):
                if isinstance(statement, ast.If):
                    arms = statement.body, statement.orelse
                    # What follows an early return is the other arm, which needs no test of the status.
                    follow = rest if any(map(_always_leaves, arms)) else []
                    then, otherwise = (partial(self._run, [*arm, *follow], scope) for arm in arms)
                    self.flow.branch(self.test(statement.test, scope), then, otherwise)
                    if follow:
                        return
                else:
                    self._execute(statement, scope)
                if not isinstance(status := self.flow.get((scope, _STATUS)), int) or status != _RUNNING:
                    if rest:
                        self._if_running(scope, rest)
                    return

    def _if_running(self, scope: Scope, statements: Sequence[ast.stmt], *binding: Value) -> None:
        def proceed() -> None:
            self.flow.set((scope, _STATUS), _RUNNING)
            if binding:
                self.assign(binding[0], binding[1], scope)
            self._run(statements, scope)

        self.flow.when(compare("==", self.flow.get((scope, _STATUS)), _RUNNING), proceed)

    def _execute(self, statement: ast.stmt, scope: Scope) -> None:
        match statement:
            case ast.Assign([ast.Name(name)], ast.BinOp(ast.Name(same), op, operand)) if name == same:
                self._update(name, op, operand, scope)
            case ast.AugAssign(ast.Name(name), op, operand):
                if isinstance(self.flow.get((scope, name)), Items):
                    self._own_collection(name, scope)
                self._update(name, op, operand, scope)
            case ast.Assign(targets, source):
                self._assign_all(targets, source, scope)
            case ast.AnnAssign(target, _, optional):
                if optional:
                    self._assign_all([target], optional, scope)
            case ast.Return(result):
                self._return(None if result is None else self.evaluate(result, scope), scope)
            case ast.Break() | ast.Continue():
                self.flow.set((scope, _STATUS), _BREAKING if isinstance(statement, ast.Break) else _CONTINUING)
            case ast.For():
                self._for(statement, scope)
            case ast.FunctionDef(name):
                self.flow.set((scope, name), self.inner_function(statement, scope))
            case ast.Import(names):
                self.flow.set((scope, names[0].asname or "math"), math)
            case ast.ImportFrom(_, names):
                for alias in names:
                    self.flow.set((scope, alias.asname or alias.name), self._attribute(math, alias.name))
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "append" | "add"), [item], [])):
                self._extend(name, listing([self.evaluate(item, scope)]), scope)
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "extend" | "update"), [items], [])):
                self._extend(name, self.containers.items(self.evaluate(items, scope)), scope)
            case ast.Expr(expression):
                self.evaluate(expression, scope)
            case ast.AugAssign():
                raise OperandError("only a variable can be updated in place")

    def _return(self, value: Value, scope: Scope) -> None:
        if scope in self._deliveries:
            value = self._deliveries[scope](value)
        self.flow.set((scope, _RESULT), value)
        self.flow.set((scope, _STATUS), _RETURNING)

    def _for(self, loop: ast.For, scope: Scope) -> None:
        def resume_after(jump: int) -> None:
            status = self.flow.get((scope, _STATUS))
            self.flow.set((scope, _STATUS), select(compare("==", status, jump), _RUNNING, status))

        def turn(item: Value) -> None:
            self._if_running(scope, loop.body, loop.target, item)
            resume_after(_CONTINUING)

        self.containers.items(self.evaluate(loop.iter, scope)).each(turn)
        is_complete = compare("==", self.flow.get((scope, _STATUS)), _RUNNING)
        resume_after(_BREAKING)
        if loop.orelse:
            self.flow.when(is_complete, partial(self._if_running, scope, loop.orelse))

    def _assign_all(self, targets: Sequence[ast.expr], source: ast.expr, scope: Scope) -> None:
        value = self.evaluate(source, scope)
        for target in targets:
            self.assign(target, value, scope)
        names = {node.id for node in (*targets, source) if isinstance(node, ast.Name)}
        if isinstance(value, Items) and len(names) > 1:
            scope.shared |= names

    def assign(self, target: ast.expr, value: Value, scope: Scope) -> None:
        match target:
            case ast.Name(name):
                self.flow.set((scope, name), value)
            case ast.Tuple(members) | ast.List(members):
                length = self.containers.items(value).length
                if isinstance(length, int) and length != len(members):
                    raise OperandError(f"{length} values cannot be unpacked into {len(members)} names")
                for position, member in enumerate(members):
                    self.assign(member, self.containers.subscript(value, position), scope)
            case ast.Subscript(ast.Name(name), key) if self._own_collection(name, scope).kind == "dict":
                entry = listing([(self.evaluate(key, scope), value)])
                self.flow.set((scope, name), joined(self._own_collection(name, scope), entry))
            case _:
                raise OperandError(f"an assignment to `{ast.unparse(target)}` cannot be compiled")

    def _update(self, name: str, op: ast.operator, operand: ast.expr, scope: Scope) -> None:
        # A collection may grow inside a loop, where it cannot be read.
        grows = isinstance(old := self.flow.get((scope, name)), Items) and isinstance(op, ast.Add | ast.BitOr)
        left = old if grows else self._variable(name, scope)
        self.flow.set((scope, name), self.binary(op, left, self.evaluate(operand, scope)))

    def _extend(self, name: str, items: Items, scope: Scope) -> None:
        collection = self._own_collection(name, scope)
        if collection.kind == "dict":
            raise OperandError("a dict can grow only by assignment to a key")
        self.flow.set((scope, name), joined(collection, items))

    def _own_collection(self, name: str, scope: Scope) -> Items:
        if name not in scope.names or name in scope.shared:
            raise OperandError(f"`{name}` has another name too, so cannot change; copy it with `list({name})`")
        if not isinstance(found := settled(self.flow.get((scope, name))), Items):
            raise OperandError(f"`{name}` is {describe(found)}, which cannot change")
        return found
