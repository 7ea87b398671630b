"""Resolves the expressions of one statement into the core form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from edge_dialect import I64, Merge
from edge_mlir.frontend import core, operators, syntax
from edge_mlir.frontend.actions import BoundActions, unwrap
from edge_mlir.frontend.declarations import literal
from edge_mlir.frontend.diagnostics import (
    MAX_CALL_DEPTH,
    MAX_TERMS,
    SourceError,
    Span,
    counted,
    public_name,
    unknown,
)
from edge_mlir.frontend.names import StatementNames, uses
from edge_mlir.frontend.scope import Scope
from edge_mlir.frontend.shapes import Shapes
from edge_mlir.frontend.tree import Node
from edge_mlir.frontend.variables import presence_tests, variables_of
from edge_mlir.frontend.wholes import WholeTensors


class Expressions:
    def __init__(
        self, scope: Scope, shapes: Shapes, names: StatementNames, renamed: Mapping[str, Node] | None = None
    ) -> None:
        self.scope = scope
        self.shapes = shapes
        self.names = names
        self.renamed = renamed or {}
        # These remove points from the whole Einsum, wherever they were written.
        self.predicates: list[Node] = []
        self.maps: dict[int, syntax.Action] = {}
        self.reduces: dict[int, syntax.Action] = {}
        self._wholes = WholeTensors(self)
        self._parameters: Sequence[str] = ()
        self._within: core.Tensor | None = None
        # The labels of the rank whose subscript is being resolved.
        self._labels: tuple[str, ...] = ()
        self._expanding: list[str] = []

    def bind(self, body: Node, actions: Sequence[syntax.Action] = ()) -> None:
        bound = BoundActions(body, actions)
        self.maps |= bound.maps
        self.reduces |= bound.reduces

    def standalone(self, node: Node) -> Node:
        """An expression whose actions all stand inside it."""
        self.bind(node)
        return self.resolve(node)

    def resolve(self, node: Node) -> Node:
        self.scope.terms += 1
        if self.scope.terms > MAX_TERMS:
            raise SourceError(node.span, f"with its functions expanded, a program may have at most {MAX_TERMS} terms")
        node = unwrap(node)
        if (value := literal(node)) is not None:
            return core.number(value, node.span)
        if (action := self.reduces.get(id(node))) is not None:
            return self._reduced(node, self.unreduced(node), action, None)
        return self.unreduced(node)

    def unreduced(self, node: Node) -> Node:
        span = node.span
        match node:
            case syntax.Number(value):
                return core.number(value, span)
            case syntax.Empty():
                return core.Nothing(span=span)
            case syntax.Name(name):
                return self.name(name, span)
            case syntax.Size(name):
                return self.scope.final(name) or self.shapes.size(name, span)
            case syntax.Access():
                return core.Read(*self.access(node), span=span)
            case syntax.Occupancy(syntax.Access() as access):
                return self._wholes.occupancy(access, span)
            case syntax.Unary(operator, operand):
                return core.apply("neg" if operator == "-" else "not", self.resolve(operand), span=span)
            case syntax.Infix():
                return self._infix(node)
            case syntax.Dot(left, right):
                action = self.maps.get(id(node))
                is_unary = literal(right) == 1
                compute = self.operator(action, is_unary) if action else operators.builtin("*", span)
                merge = operators.merge_named(action.argument if action else None)
                return core.Merged(self.resolve(left), self.resolve(right), compute, merge, span=span)
            case syntax.Conditional(condition, if_true, if_false):
                return core.apply("if", *map(self.resolve, (condition, if_true, if_false)), span=span)
            case syntax.Tuple(members):
                return core.apply("tuple", *map(self.resolve, members), span=span)
            case syntax.Item(operand, position):
                return core.apply("item", self.resolve(operand), core.number(position), span=span)
            case syntax.Call(subscripts=None):
                return self._call(node)
            case syntax.Call(subscripts=subscripts):
                return self._reduced(node, self._call(node), None, subscripts)
            case syntax.Group(body, _, subscripts):
                inner = unwrap(body)
                return self._reduced(node, self.unreduced(inner), self.reduces.get(id(inner)), subscripts)
        raise SourceError(span, "braces list a rank's labels, or the coordinates after `in`")

    def _reduced(
        self,
        node: Node,
        body: Node,
        action: syntax.Action | None,
        subscripts: Sequence[syntax.Subscript] | None,
    ) -> Node:
        variables = variables_of(body)
        if subscripts is not None:
            indices = [self.subscript(subscript) for subscript in subscripts]
            for index in indices:
                if variables_of(index) and not isinstance(index, core.Variable):
                    raise SourceError(index.span, "the subscript of an anonymous tensor lists rank variables")
            self.check_listed(action, indices)
            removed = [name for name in variables if core.Variable(name) not in indices]
        elif action is None:
            removed = []
        elif action.ranks:
            listed = self.check_listed(action, ())
            removed = [name for name in variables if name in listed]
        else:
            inside = uses(node)
            removed = [name for name in variables if inside[name] >= self.names.uses[name]]
        return core.Anonymous(body, self.fold(action), tuple(removed), span=node.span)

    def check_listed(self, action: syntax.Action | None, kept: Sequence[Node]) -> set[str]:
        """Checks an action's list of ranks, and gives the variables in it."""
        listed: set[str] = set()
        for rank in (action.ranks or ()) if action else ():
            if isinstance(rank.index, syntax.Name):
                name = rank.index.name
                if core.Variable(name) in kept:
                    raise SourceError(
                        rank.span,
                        f"`{public_name(name)}` is a rank of the output, so it cannot be reduced; "
                        f"to choose among its coordinates, use populate: `<<<_{{{public_name(name)}*}}`",
                    )
                if name not in self.names.uses and name not in self.names.aliases and not self.scope.open_loop(name):
                    known = map(public_name, self.names.variables)
                    raise SourceError(rank.span, unknown("rank variable", public_name(name), known))
            listed |= uses(rank.index).keys()
        return listed

    def fold(self, action: syntax.Action | None) -> core.Fold | None:
        if action is None:
            return None
        compute = self.operator(action)
        return core.Fold(compute, operators.merge_named(action.argument), span=action.span)

    def operator(self, action: syntax.Action, is_unary: bool = False) -> core.Function:
        self.check_listed(action, ())
        name, span = action.operator.name, action.operator.span
        also = operators.ARG_REDUCES if action.kind == "reduce" else ()
        function = self.function(name, span) or operators.binary_operator(name, span, also)
        if is_unary:
            function = operators.on_left_operand(name, function, span) or function
        if function is None:
            if name.lower() in operators.ARG_REDUCES:
                raise SourceError(span, f"`{name}` is an operator of a reduce, not of a map")
            raise SourceError(span, unknown("operator", name, (*operators.BINARY, *also, *self.function_names)))
        return _with_arity(function, 2, f"a {action.kind} operator")

    @property
    def function_names(self) -> list[str]:
        return [*self.scope.functions, *self.scope.python_functions]

    @contextmanager
    def _expansion(self, kind: str, name: str, span: Span, parameters: Sequence[str] = ()) -> Iterator[None]:
        title = f"the {kind} `{public_name(name)}`"
        if title in self._expanding:
            raise SourceError(span, f"{title} is recursive, so its expansion has no end")
        if len(self._expanding) >= MAX_CALL_DEPTH:
            raise SourceError(span, f"functions and constants may use each other at most {MAX_CALL_DEPTH} deep")
        self._expanding.append(title)
        outer, self._parameters = self._parameters, parameters
        yield
        self._parameters = outer
        self._expanding.pop()

    def function(self, name: str, span: Span) -> core.Function | None:
        """The user's function of this name."""
        python_functions = self.scope.python_functions
        for spelling in (name, name.replace("-", "_")):
            if spelling in python_functions:
                python = python_functions[spelling]
                with self._expansion("function", name, span):
                    free = tuple(self.name(free_name, span) for free_name in python.free_names)
                unordered = python.associative and python.commutative
                return core.Function(
                    name, python.arity, None, False, python.identity, unordered, python, free, span=span
                )
            if definition := self.scope.functions.get(spelling):
                with self._expansion("function", name, span, definition.parameters):
                    body = self.standalone(definition.body)
                identity = literal(definition.identity)
                if definition.identity is not None and identity is None:
                    raise SourceError(definition.identity.span, "an identity is a number or a tuple of numbers")
                unordered = definition.associative and definition.commutative
                return core.Function(name, len(definition.parameters), body, False, identity, unordered, span=span)
        return None

    def _call(self, call: syntax.Call) -> Node:
        function = self.function(call.name, call.span)
        operands = tuple(map(self.resolve, call.arguments))
        if function is not None:
            return core.Invoke(_with_arity(function, len(operands), "this call"), operands, span=call.span)
        name = call.name.lower()
        if name not in operators.FUNCTIONS:
            known = (*operators.FUNCTIONS, *self.function_names, *self.scope.macros)
            raise SourceError(call.span, unknown("function or macro", call.name, known))
        if name in operators.LOGICAL and len(operands) != 2:
            raise SourceError(call.span, f"`{call.name}` takes 2 arguments, not {len(operands)}")
        return core.Apply(name, operands, span=call.span)

    def constant(self, name: str, span: Span) -> Node:
        value = self.scope.constants[name].value
        default = literal(value)
        if default is not None or self.scope.caller.binds(name):
            return self.scope.scalar(name, span, default)
        with self._expansion("constant", name, span):
            return core.apply("value", self.standalone(value), span=span)

    def name(self, name: str, span: Span) -> Node:
        scope = self.scope
        if name in self._parameters:
            return core.Parameter(self._parameters.index(name), span=span)
        if self._expanding and name in self.renamed and "function" in self._expanding[-1]:
            with self._expansion("name", name, span):
                return self.resolve(self.renamed[name])
        if name in self.names.aliases:
            with self._expansion("subscript", name, span):
                index = self.resolve(self.names.aliases[name])
            # As an operand it is present everywhere, like a rank variable.
            return index if self._within or isinstance(index, core.Variable) else core.apply("value", index)
        if name in self.names.variables:
            return core.Variable(name, span=span)
        if loop := scope.open_loop(name):
            return replace(loop.counter, span=span)
        if name in scope.constants:
            return self.constant(name, span)
        if not scope.is_scalar_tensor(name) and (value := self.shapes.value(name, span, self._within)):
            return replace(value, span=span)
        if name in scope.tensors:
            return core.Read(*self.access(syntax.Access(name, span=span)), span=span)
        return self._free_name(name, span)

    def _free_name(self, name: str, span: Span) -> Node:
        scope = self.scope
        if name.upper() in scope.stopped and not scope.caller.binds(name):
            raise SourceError(
                span, f"the cascade over `{name}` has stopped; its counter's final value is `{name.upper()}`"
            )
        for labels in (self._labels, *(labels for _, labels in scope.labels())):
            if name in labels and not scope.caller.binds(name):
                return core.number(labels.index(name), span)
        if "." in name:
            raise SourceError(span, unknown("rank variable", name, self.names.variables))
        return scope.scalar(public_name(name), span)

    def _infix(self, infix: syntax.Infix) -> Node:
        operator, span = infix.operator, infix.span
        if operator == "in":
            return self._membership(infix)
        if operator in ("==", "!="):
            test = self._wholes.equality(infix)
            for value, other in ((infix.left, infix.right), (infix.right, infix.left)):
                if test is None and isinstance(unwrap(other), syntax.Empty):
                    test = core.apply("not", core.apply("present", self.resolve(value)), span=span)
            if test is not None:
                return test if operator == "==" else core.apply("not", test)
        left, right = self.resolve(infix.left), self.resolve(infix.right)
        if operator == "<<":
            return core.Merged(left, right, operators.builtin("<<", span), Merge.union_, span=span)
        return core.apply(operator, left, right, span=span)

    def _membership(self, infix: syntax.Infix) -> Node:
        scope, span = self.scope, infix.span
        index = self.resolve(infix.left)
        match unwrap(infix.right):
            case syntax.Braces(members):
                return core.join("or", [core.apply("==", index, self.resolve(member)) for member in members])
            case syntax.Name(name) if name not in scope.tensors:
                if name in scope.scalars or name in scope.constants:
                    raise SourceError(infix.right.span, f"`{name}` is a scalar, but a set of coordinates follows `in`")
                scope.sets.add(name)
                return core.Member(index, name, span=span)
            case syntax.Name(name):
                access = syntax.Access(name, span=infix.right.span)
            case syntax.Access() as access:
                pass
            case _:
                raise SourceError(infix.right.span, "a set's name, a vector or `{a, b}` follows `in`")
        if len(access.subscripts) < len(scope.tensor(access.tensor, access.span).ranks):
            access = replace(access, subscripts=(*access.subscripts, syntax.Subscript(infix.left, span=span)))
        return core.apply("present", self.resolve(access), span=span)

    def access(self, access: syntax.Access) -> tuple[core.Tensor, tuple[Node, ...]]:
        tensor = self.tensor(access)
        subscripts = access.subscripts
        if len(subscripts) > len(tensor.ranks):
            dropped = self.scope.dropped.get(tensor.name, ())
            subscripts = tuple(subscript for k, subscript in enumerate(subscripts) if k not in dropped)
        self.scope.check_subscripts(tensor, len(subscripts), access.span)
        outer, indices = self._labels, []
        for position, subscript in enumerate(subscripts):
            self._labels = self.scope.labels_at(tensor, position)
            indices.append(self.subscript(subscript, tensor))
        self._labels = outer
        return tensor, tuple(indices)

    def tensor(self, access: syntax.Access) -> core.Tensor:
        tensor = self.scope.tensor(access.tensor, access.span)
        self.shapes.resolve(tensor)
        return tensor

    def subscript(self, subscript: syntax.Subscript, within: core.Tensor | None = None) -> Node:
        outer, self._within = self._within, within
        index = self.resolve(subscript.index)
        if isinstance(index, core.Number) and index.type != I64:
            raise SourceError(subscript.span, f"a subscript is an integer, not {index.value}")
        tests = presence_tests(index)
        if subscript.predicate is not None:
            tests += core.conjuncts(self.resolve(subscript.predicate))
        if tests and self._parameters:
            raise SourceError(subscript.span, "a subscript in a function has no predicate and reads no tensor")
        self.predicates += tests
        self._within = outer
        return index


def _with_arity(function: core.Function, count: int, use: str) -> core.Function:
    if function.arity != count:
        takes = counted(function.arity, "argument")
        raise SourceError(function.span, f"`{function.name}` takes {takes}, but {use} passes {count}")
    return function
