"""Expressions."""

from __future__ import annotations

import ast
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from types import FunctionType, ModuleType

from edge_mlir.frontend.arithmetic import OperandError
from edge_mlir.frontend.python_functions import library, operators
from edge_mlir.frontend.python_functions.containers import Containers, joined
from edge_mlir.frontend.python_functions.definition import Definition, FunctionNode, assigned_in
from edge_mlir.frontend.python_functions.flow import Flow
from edge_mlir.frontend.python_functions.layout import State, listing
from edge_mlir.frontend.python_functions.subset import is_free
from edge_mlir.frontend.python_functions.values import (
    UNBOUND,
    Consumer,
    Items,
    Maybe,
    NotYetError,
    Routine,
    Value,
    describe,
    integer,
    settled,
)

_BINARY: dict[type[ast.operator], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "pow",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.BitXor: "^",
    ast.LShift: "<<",
    ast.RShift: ">>",
}
_COMPARISONS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


@dataclass(eq=False)
class Scope:
    """One call of a function, or one comprehension. Its variables are the flow's keys `(scope, name)`."""

    definition: Definition
    names: set[str]
    parent: Scope | None = None
    # Variables whose collection has another name too, which would not see it change.
    shared: set[str] = field(default_factory=set)


class Expressions(ABC):
    def __init__(self, free: Mapping[str, Value]) -> None:
        self.flow = Flow()
        self.containers = Containers(self.flow)
        self.free = free

    @abstractmethod
    def assign(self, target: ast.expr, value: Value, scope: Scope) -> None: ...

    @abstractmethod
    def inner_function(self, node: FunctionNode, scope: Scope) -> Routine: ...

    @abstractmethod
    def outer_function(self, function: FunctionType) -> Routine: ...

    @contextmanager
    def at(self, node: ast.stmt | ast.expr, scope: Scope) -> Iterator[None]:
        """Gives the node's place to the ops that are built, and to a fault."""
        try:
            with scope.definition.location(node):
                yield
        except OperandError as error:
            located = scope.definition.error(node, str(error))
            located.may_pass = isinstance(error, NotYetError)
            raise located from None

    def evaluate(self, node: ast.expr, scope: Scope) -> Value:
        with self.at(node, scope):
            return self._evaluate(node, scope)

    def test(self, node: ast.expr, scope: Scope) -> Value:
        """The expression's truth, which its operands have even if no one type holds them."""
        with self.at(node, scope):
            if isinstance(node, ast.BoolOp):
                return self._short_circuit(node.op, [partial(self.test, part, scope) for part in node.values])
            return self.containers.truth(self.evaluate(node, scope))

    def _evaluate(self, node: ast.expr, scope: Scope) -> Value:
        def value(part: ast.expr | None) -> Value:
            return None if part is None else self.evaluate(part, scope)

        match node:
            case ast.Constant(constant):
                return constant
            case ast.Name(name):
                return self._variable(name, scope)
            case ast.Tuple(members):
                return tuple(map(value, members))
            case ast.List(members):
                return self._display(members, scope)
            case ast.Set(members):
                return replace(self._display(members, scope), kind="set")
            case ast.Dict(keys, values) if None not in keys:
                return replace(listing(zip(map(value, keys), map(value, values), strict=True)), kind="dict")
            case ast.ListComp(item, loops) | ast.GeneratorExp(item, loops):
                return self._comprehension(item, loops, scope)
            case ast.SetComp(item, loops):
                return replace(self._comprehension(item, loops, scope), kind="set")
            case ast.DictComp(key, item, loops):
                pair = ast.copy_location(ast.Tuple([key, item], ast.Load()), node)
                return replace(self._comprehension(pair, loops, scope), kind="dict")
            case ast.BinOp(left, op, right):
                return self.binary(op, value(left), value(right))
            case ast.UnaryOp(ast.Not(), operand):
                return operators.complement(self.test(operand, scope))
            case ast.UnaryOp(ast.USub(), operand):
                return operators.negative(value(operand))
            case ast.UnaryOp(ast.UAdd(), operand):
                return operators.binary("+", 0, value(operand))
            case ast.UnaryOp(ast.Invert(), operand):
                return operators.binary("-", -1, integer(value(operand)))
            case ast.BoolOp(op, parts):
                return self._short_circuit(op, [partial(value, part) for part in parts])
            case ast.Compare(left, ops, rights):
                return self._chain(value(left), list(zip(ops, rights, strict=True)), scope)
            case ast.IfExp(test, then, otherwise):
                return self.flow.choose(self.test(test, scope), partial(value, then), partial(value, otherwise))
            case ast.Subscript(container, ast.Slice(start, stop, None)):
                return self.containers.slice(value(container), value(start), value(stop))
            case ast.Subscript(container, index) if not isinstance(index, ast.Slice):
                return self.containers.subscript(value(container), value(index))
            case ast.Attribute(owner, name):
                return self._attribute(settled(value(owner)), name)
            case ast.Lambda():
                return self.inner_function(node, scope)
            case ast.Call(callee, arguments, keywords) if all(keyword.arg for keyword in keywords):
                named = {str(keyword.arg): value(keyword.value) for keyword in keywords}
                return self._call(ast.unparse(callee), value(callee), list(map(value, arguments)), named)
        raise OperandError(f"`{ast.unparse(node)}` cannot be compiled")

    def _display(self, members: Sequence[ast.expr], scope: Scope) -> Items:
        parts = [
            self.containers.items(self.evaluate(member.value, scope))
            if isinstance(member, ast.Starred)
            else listing([self.evaluate(member, scope)])
            for member in members
        ]
        return reduce(joined, parts, listing(()))

    def _variable(self, name: str, scope: Scope) -> Value:
        owner: Scope | None = scope
        while owner and name not in owner.names:
            owner = owner.parent
        if owner:
            value = self.flow.get((owner, name))
            if value is UNBOUND:
                raise NotYetError(f"`{name}` is used before it has a value")
            if any(isinstance(part, Items) and part.unfinished for part in _parts(value)):
                raise OperandError(f"`{name}` cannot be read inside the loop that changes it; read it afterwards")
            return value
        found = scope.definition.resolve(name)
        if not is_free(name, found):
            return self.imported(found)
        if name not in self.free and name not in library.EDGE_FUNCTIONS:
            raise OperandError(f"`{name}` is no Python name, nor a constant, size or rank variable here")
        return self.free[name] if name in self.free else library.EDGE_FUNCTIONS[name]

    def imported(self, found: object) -> Value:
        """The value of a Python object from outside the function."""
        if isinstance(found, FunctionType):
            return self.outer_function(found)
        if library.is_known(found):
            return Routine(library.implementation(found, self.containers))
        return library.constant_value(found)

    def _attribute(self, owner: Value, name: str) -> Value:
        if isinstance(owner, ModuleType) and hasattr(owner, name):
            return self.imported(getattr(owner, name))
        if isinstance(owner, Items):
            return library.method(self.containers, owner, name)
        raise OperandError(f"the attribute `{name}` of {describe(owner)} cannot be compiled")

    def _call(self, name: str, callee: Value, arguments: list[Value], named: dict[str, Value]) -> Value:
        if not isinstance(callee, Routine):
            raise OperandError(f"a call to `{name}` cannot be compiled")
        try:
            inspect.signature(callee.emit).bind(*arguments, **named)
        except TypeError as error:
            raise OperandError(f"`{name}` cannot be compiled with these arguments: {error}") from None
        return callee.emit(*map(self._frozen, arguments), **{key: self._frozen(named[key]) for key in named})

    def _frozen(self, argument: Value) -> Value:
        """A function that is passed on may be built later, but must see the variables as they are now."""
        if not isinstance(argument, Routine):
            return argument
        state = self.flow.state
        return Routine(lambda *values: self.flow.under(state, lambda: self._call("it", argument, [*values], {})))

    def binary(self, op: ast.operator, left: Value, right: Value) -> Value:
        if isinstance(left, Items):
            if (type(op), left.kind) in ((ast.Add, "list"), (ast.BitOr, "set")):
                return joined(left, self.containers.items(right))
            if (type(op), left.kind) == (ast.Sub, "set"):
                removed, contains = self.containers.items(right), self.containers.contains
                kept = self.containers.filtered(left, lambda item: operators.complement(contains(removed, item)))
                return replace(kept, kind="set")
        if type(op) not in _BINARY:
            raise OperandError("`@` cannot be compiled")
        return operators.binary(_BINARY[type(op)], left, right)

    def _short_circuit(self, op: ast.boolop, parts: Sequence[Callable[[], Value]]) -> Value:
        first = parts[0]()
        if len(parts) == 1:
            return first
        stop, proceed = (lambda: first), partial(self._short_circuit, op, parts[1:])
        if isinstance(op, ast.And):
            return self.flow.choose(self.containers.truth(first), proceed, stop)
        return self.flow.choose(self.containers.truth(first), lambda: settled(first), proceed)

    def _chain(self, left: Value, links: Sequence[tuple[ast.cmpop, ast.expr]], scope: Scope) -> Value:
        (op, node), *rest = links
        right = self.evaluate(node, scope)
        holds = self._compare(op, left, right)
        return self.flow.choose(holds, lambda: self._chain(right, rest, scope), lambda: False) if rest else holds

    def _compare(self, op: ast.cmpop, left: Value, right: Value) -> Value:
        if isinstance(op, ast.In | ast.NotIn):
            holds = self.containers.contains(self.containers.items(right), left)
        elif isinstance(op, ast.Is | ast.IsNot):
            if right is not None and not isinstance(right, bool):
                raise OperandError("`is` can be compiled only with None, True or False")
            holds = operators.compare("==", left, right)
        elif isinstance(op, ast.Eq | ast.NotEq) and isinstance(right, Items) and right.length == 0:
            holds = operators.complement(self.containers.truth(left))
        else:
            return operators.compare(_COMPARISONS[type(op)], left, right)
        return holds if isinstance(op, ast.In | ast.Is | ast.Eq) else operators.complement(holds)

    def _comprehension(self, item: ast.expr, loops: Sequence[ast.comprehension], outer: Scope) -> Items:
        """Its items are built where they are consumed, with the variables as they are here."""
        flow = self.flow
        scope = Scope(outer.definition, {name for loop in loops for name in assigned_in(loop.target)}, outer)
        first = self.containers.items(self.evaluate(loops[0].iter, outer))

        def walk(depth: int, items: Items, state: State, consumer: Consumer) -> None:
            def visit(element: Value) -> None:
                bound = flow.outcome(state, partial(self.assign, loop.target, element, scope))
                flow.when(flow.under(bound, partial(self._short_circuit, ast.And(), tests)), partial(keep, bound))

            def keep(bound: State) -> None:
                if depth + 1 == len(loops):
                    consumer(flow.under(bound, partial(self.evaluate, item, scope)))
                else:
                    inner = flow.under(bound, partial(self.evaluate, loops[depth + 1].iter, scope))
                    walk(depth + 1, self.containers.items(inner), bound, consumer)

            loop = loops[depth]
            tests: list[Callable[[], Value]] = [partial(self.test, test, scope) for test in loop.ifs]
            tests = tests or [lambda: True]
            items.each(visit)

        return Items(partial(walk, 0, first, flow.state))


def _parts(value: Value) -> Iterator[Value]:
    yield value
    for part in value if isinstance(value, tuple) else [value.value] if isinstance(value, Maybe) else ():
        yield from _parts(part)
