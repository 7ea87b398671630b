"""Resolves a populate action."""

from __future__ import annotations

from collections.abc import Sequence

from edge_dialect import Selector
from edge_mlir.frontend import arithmetic, core, operators, syntax
from edge_mlir.frontend.cascades import names_in
from edge_mlir.frontend.diagnostics import SourceError, counted, public_name, unknown
from edge_mlir.frontend.expressions import Expressions

_UNARY = [name for name, counts in arithmetic.BUILTINS.items() if counts == (1, 1)]


def resolve_populate(
    expressions: Expressions, output: syntax.Access, actions: Sequence[syntax.Action]
) -> core.Populate | None:
    populates = [action for action in actions if action.kind == "populate"]
    if not populates:
        return None
    action, *others = populates
    if others:
        raise SourceError(others[0].span, "an Einsum has at most one populate action")
    mutable = _mutable_ranks(output, action)
    compute = _compute(expressions, action.operator)
    name = action.argument
    if name is None or name.name == "1":
        return core.Populate(mutable, None, compute=compute, span=action.span)
    function = expressions.function(name.name, name.span)
    if function is not None and function.arity == 1:
        return core.Populate(mutable, None, function=function, compute=compute, span=action.span)
    if function is not None and not (function.python and function.python.is_coordinate_operator):
        raise SourceError(
            name.span,
            f"`{name.name}` takes {counted(function.arity, 'argument')}, but a coordinate operator is a "
            "filter on one value, or a Python function of (fiber, coord, value)",
        )
    selector, count = (Selector.custom, None) if function else operators.selector_named(name.name) or (None, None)
    if selector is None:
        known = (*operators.SELECTOR_NAMES, *expressions.function_names)
        raise SourceError(name.span, unknown("coordinate operator", name.name, known))
    if not mutable:
        raise SourceError(action.span, f"`{name.name}` needs a mutable rank: mark one with `*`, as in `Z_{{m, n*}}`")
    seed = None
    if selector == Selector.sample:
        is_named = "seed" in expressions.scope.constants or "seed" in expressions.scope.tensors
        seed = expressions.name("seed", name.span) if is_named else expressions.scope.scalar("seed", name.span, 0)
    return core.Populate(mutable, selector, count, seed, function, compute, span=action.span)


def _mutable_ranks(output: syntax.Access, action: syntax.Action) -> tuple[int, ...]:
    marked = {position for position, subscript in enumerate(output.subscripts) if subscript.mutable}
    listed: set[int] = set()
    for rank in action.ranks or ():
        names = set(names_in(rank.index))
        positions = {k for k, s in enumerate(output.subscripts) if names & {s.alias, *names_in(s.index)}}
        if not positions:
            listing = ", ".join(sorted(map(public_name, names)))
            raise SourceError(rank.span, f"a populate lists ranks of its output, and `{listing}` is none")
        if rank.mutable or not any(other.mutable for other in action.ranks or ()):
            listed |= positions & marked or positions
    if marked and listed and marked != listed:
        raise SourceError(action.span, "the populate's ranks differ from those that the output marks with `*`")
    return tuple(sorted(marked or listed))


def _compute(expressions: Expressions, operator: syntax.Name) -> core.Function | None:
    name, span = operator.name, operator.span
    if name == "1":
        return None
    function = expressions.function(name, span)
    if function is None and name.lower() in _UNARY:
        body = core.apply("neg" if name == "-" else name.lower(), core.Parameter(0, span=span))
        function = core.Function(name.lower(), 1, body, is_builtin=True, span=span)
    if function is None:
        raise SourceError(span, unknown("unary function", name, (*_UNARY, *expressions.function_names)))
    if function.arity != 1:
        raise SourceError(span, f"`{name}` takes {counted(function.arity, 'argument')}, but a populate passes 1")
    return function
