"""Tells the rank variables of one statement from its other names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from edge_mlir.frontend import syntax
from edge_mlir.frontend.actions import unwrap
from edge_mlir.frontend.cascades import names_in
from edge_mlir.frontend.diagnostics import SourceError, public_name
from edge_mlir.frontend.scope import Scope
from edge_mlir.frontend.tree import Node, find


def _coordinate_names(index: Node, is_affine: bool = True) -> Iterator[tuple[str, bool]]:
    """The names in a subscript, but for those in inner subscripts, and whether it is affine in each."""
    match unwrap(index):
        case syntax.Name(name):
            yield name, is_affine
        case syntax.Unary(operator, operand):
            yield from _coordinate_names(operand, is_affine and operator == "-")
        case syntax.Infix(operator, left, right):
            yield from _coordinate_names(left, is_affine and operator in ("+", "-", "*"))
            if operator != "in":
                yield from _coordinate_names(right, is_affine and operator in ("+", "-", "*"))
        case syntax.Conditional(condition, if_true, if_false):
            for part in (condition, if_true, if_false):
                yield from _coordinate_names(part, False)
        case syntax.Call(_, arguments):
            for argument in arguments:
                yield from _coordinate_names(argument, False)


def _subscripts(parts: Sequence[Node]) -> list[syntax.Subscript]:
    listed = {id(rank) for action in find(syntax.Action, *parts) for rank in action.ranks or ()}
    return [subscript for subscript in find(syntax.Subscript, *parts) if id(subscript) not in listed]


def uses(*parts: Node) -> Counter[str]:
    """How often each name occurs outside the actions."""
    return Counter(names_in(*parts)) - Counter(names_in(*find(syntax.Action, *parts)))


class StatementNames:
    """The rank variables and the named subscripts among a statement's parts."""

    def __init__(self, scope: Scope, output: syntax.Access | None, parts: Sequence[Node], initializes: bool) -> None:
        everything = [*([output] if output else []), *parts]
        subscripts = _subscripts(everything)
        # Whether it is a test outside any Einsum, where nothing reduces rank variables.
        groups = find(syntax.Group, *parts)
        self.is_condition = output is None and not any(g.actions or g.subscripts is not None for g in groups)
        self.uses = uses(*everything)
        self.aliases: dict[str, Node] = {}
        for subscript in subscripts:
            if subscript.alias and self.aliases.setdefault(subscript.alias, subscript.index) != subscript.index:
                raise SourceError(subscript.span, f"`{public_name(subscript.alias)}` names two different subscripts")
        for subscript in subscripts:
            if isinstance(subscript.index, syntax.Call) and subscript.index.name in self.uses:
                self.aliases.setdefault(subscript.index.name, subscript.index)
        alone = Counter(index.name for s in subscripts if isinstance(index := unwrap(s.index), syntax.Name))
        occurrences = [pair for subscript in subscripts for pair in _coordinate_names(subscript.index)]
        affine = {name for name, is_affine in occurrences if is_affine}
        on_the_right = uses(*parts)
        places = [
            (index, scope.tensors[access.tensor], position)
            for access in find(syntax.Access, *everything)
            if access.tensor in scope.tensors
            for position, subscript in enumerate(access.subscripts)
            if isinstance(index := unwrap(subscript.index), syntax.Name)
        ]
        generations = Counter(index.name for index, tensor, rank in places if rank in tensor.generational)
        labels = {
            index.name
            for index, tensor, rank in places
            if index.name in scope.labels_at(tensor, rank) and index.name.upper() not in scope.rank_names
        }

        def is_label(name: str) -> bool:
            """One letter may well be a rank variable, unless it only says what to initialize."""
            is_target = initializes and name not in on_the_right and self.uses[name] == 1
            return name in labels and (len(name) > 1 or is_target)

        def is_variable(name: str) -> bool:
            if name in self.aliases or name in scope.constants or scope.open_loop(name) or is_label(name):
                return False
            if scope.is_scalar_tensor(name):
                return name in alone and name.islower() and (len(name) == 1 or alone[name] > 1)
            if name in scope.size_names or name in scope.rank_names or name in scope.stopped:
                return name in alone and name.islower()
            if name in scope.scalars and name not in scope.counter_names and generations[name] == alone[name]:
                # After `<> : i == steps`, `X_{steps, v}` is that generation, not a sum over all.
                return False
            if name not in alone:
                return name in affine and not scope.caller.binds_scalar(name)
            return not (initializes and name not in on_the_right and scope.caller.binds_scalar(name))

        self.variables = {name for name, _ in occurrences if is_variable(name)}
        for name in find(syntax.Name, *subscripts):
            if name.name in self.variables & {*scope.scalars, *labels} and self.uses[name.name] == 1:
                other = "a label" if name.name in labels else "a scalar input"
                message = (
                    f"`{name.name}` is a rank variable here, though it is {other} too; "
                    f"for that one coordinate, write `x : x == {name.name}`"
                )
                scope.warnings.append((name.span, message))
