"""Finds where each cascade starts, which turns a list of statements into a tree."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from edge_mlir.frontend import syntax
from edge_mlir.frontend.diagnostics import MAX_CASCADE_DEPTH, SourceError
from edge_mlir.frontend.tree import Node, find


@dataclass(frozen=True)
class Cascade(Node):
    counter: str
    start: Node | None
    step: Node | None
    body: tuple[Node, ...]
    condition: Node


def names_in(*nodes: Node | None) -> list[str]:
    return [name.name for name in find(syntax.Name, *nodes)]


def outputs_of(*statements: Node) -> Iterator[syntax.Access]:
    for statement in statements:
        if isinstance(statement, Cascade):
            yield from outputs_of(*statement.body)
        elif isinstance(statement, syntax.Einsum | syntax.Cases):
            yield from statement.outputs


def nest(statements: Sequence[Node], declared: Mapping[str, syntax.Declared]) -> tuple[Node, ...]:
    """Replaces each stop line, and the statements that it repeats, by a `Cascade`."""
    stops = [statement for statement in statements if isinstance(statement, syntax.Stop)]
    named = {stop.counter for stop in stops if stop.counter}
    items: list[Node] = []
    in_use = named | set(names_in(*statements))
    for statement in statements:
        if isinstance(statement, syntax.Begin) and statement.start is None and statement.counter not in in_use:
            # The word after `cascade` only describes it.
            statement = syntax.Begin(None, span=statement.span)
        if not isinstance(statement, syntax.Stop):
            items.append(_as_begin(statement, named - set(declared)))
            continue
        counter = statement.counter or _innermost(items, stops, named, declared)
        first = _first(items, counter, statement, len(stops))
        stops.pop(0)
        body, items = items[first:], items[:first]
        begin = body.pop(0) if isinstance(body[0], syntax.Begin) else None
        start = begin.start if isinstance(begin, syntax.Begin) else None
        _check_closed(body)
        items.append(Cascade(counter, start, statement.step, tuple(body), statement.condition, span=statement.span))
        if _depth(items[-1]) > MAX_CASCADE_DEPTH:
            raise SourceError(statement.span, f"cascades may nest at most {MAX_CASCADE_DEPTH} deep")
    _check_closed(items)
    return tuple(items)


def _depth(item: Node) -> int:
    return 1 + max(map(_depth, item.body), default=0) if isinstance(item, Cascade) else 0


def _as_begin(statement: Node, counters: set[str]) -> Node:
    """The paper opens a cascade with the line `i = 0`."""
    match statement:
        case syntax.Einsum((syntax.Access(name, ()),), start) if name in counters:
            if name in names_in(start):
                raise SourceError(statement.span, f"a counter steps at its stop line, as in `<>_{name} += 2 : …`")
            return syntax.Begin(name, start, span=statement.span)
    return statement


def _check_closed(items: Sequence[Node]) -> None:
    for item in items:
        if isinstance(item, syntax.Begin):
            raise SourceError(item.span, "this cascade has no stop line (`<> : condition`) of its own")


def _writes_with(item: Node, counter: str) -> bool:
    indices = [subscript.index for output in outputs_of(item) for subscript in output.subscripts]
    return counter in names_in(*indices)


def _implicit_start(items: Sequence[Node], counter: str) -> int | None:
    closed = [k for k, item in enumerate(items) if any(c.counter == counter for c in find(Cascade, item))]
    candidates = range(closed[-1] + 1 if closed else 0, len(items))
    return next((k for k in candidates if _writes_with(items[k], counter)), None)


def _first(items: list[Node], counter: str, stop: syntax.Stop, stops_left: int) -> int:
    """The position of the cascade's `Begin`, or else of its first Einsum."""
    begins = [(k, item) for k, item in enumerate(items) if isinstance(item, syntax.Begin)]
    for position, begin in reversed(begins):
        if begin.counter == counter:
            if position and items[position - 1] == syntax.Begin(None):
                del items[position - 1]
                return position - 1
            return position
    implicit = _implicit_start(items, counter)
    if begins and begins[-1][1].counter is None:
        # A heading that names no counter may belong to a cascade further out.
        position = begins[-1][0]
        if implicit is None or implicit <= position + 1 or len(begins) >= stops_left:
            return position
    if implicit is None:
        raise SourceError(
            stop.span,
            f"no cascade over `{counter}` is open: no Einsum before this line has `{counter}` in its "
            f"output's subscripts, and there is no `- Begin cascade {counter}`",
        )
    return implicit


def _innermost(
    items: Sequence[Node],
    stops: Sequence[syntax.Stop],
    named: set[str],
    declared: Mapping[str, syntax.Declared],
) -> str:
    """The counter of the open cascade that began last, for the first of the remaining stop lines."""
    stop, closed_later = stops[0], {later.counter for later in stops[1:]}
    tested = set(names_in(stop.condition))
    opened = {item.counter: (k, 0) for k, item in enumerate(items) if isinstance(item, syntax.Begin) and item.counter}
    # A counter shows itself by an offset on a rank of its name, or by standing bare in the condition.
    bare = tested - set(names_in(*find(syntax.Subscript, stop.condition)))
    written = {output.tensor for output in outputs_of(*items)}
    for access in find(syntax.Access, *items, stop.condition):
        if access.tensor not in written:
            continue
        ranks = [rank.name.lower() for rank in declared[access.tensor].ranks] if access.tensor in declared else None
        for position, subscript in enumerate(access.subscripts):
            for name in names_in(subscript.index):
                on_own_rank = ranks is None or ranks[position : position + 1] == [name]
                shifted = not isinstance(subscript.index, syntax.Name) and (ranks is not None or name in tested)
                start = _implicit_start(items, name) if name not in opened else None
                if start is not None and (name in named or (on_own_rank and (shifted or name in {"i", *bare}))):
                    opened[name] = (start, position)
    if not opened:
        raise SourceError(stop.span, "`<><>` closes the innermost open cascade, but none is open")
    return max(opened, key=lambda name: (name not in closed_later, opened[name]))
