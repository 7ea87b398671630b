"""Reasons about when generations are written: which coordinates two moments of a cascade can share."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from edge_mlir.frontend import core, prover
from edge_mlir.frontend.linear import Linear, is_simple, linear, substitute
from edge_mlir.frontend.tree import Node, find, rewrite, unique

# For each generational rank a coordinate, or None for all of them.
View = tuple[Node | None, ...]

# A generation further back than this is read from the history.
_MAX_SHIFT = 8


def view_of(tensor: core.Tensor, indices: Sequence[Node]) -> View:
    return tuple(linear(indices[k]).to_node() if is_simple(indices[k]) else None for k in tensor.generational)


def key_of(einsum: core.Einsum) -> View:
    return view_of(einsum.tensor, einsum.indices)


def moved(view: View, old: Node, new: Node) -> View:
    return tuple(part and linear(substitute(part, old, new)).to_node() for part in view)


def start_of(loop: core.Loop) -> Node:
    return loop.start if is_simple(loop.start) else core.LoopValue(loop, "start")


def stepped(loop: core.Loop, value: Node, steps: int = 1) -> Node:
    return (linear(value) + linear(loop.step) * steps).to_node()


def writes_in(loop: core.Loop, tensor: core.Tensor) -> list[core.Einsum]:
    return [write for write in tensor.writes if loop in core.enclosing(write.loop)]


def is_known_before(node: Node | None, loop: core.Loop) -> bool:
    """Whether the value is settled when the cascade starts."""
    around = list(core.enclosing(loop.parent))
    return all(
        (value.loop in around and value.role != "final")
        or (value.loop is loop and value.role == "start")
        or (value.loop not in around and value.loop.order < loop.order)
        for value in find(core.LoopValue, node)
    )


def facts(nodes: Iterable[Node | None]) -> list[Node]:
    """That each counter among the nodes is a whole number of steps from its start."""
    found: list[Node] = []
    for value in unique(find(core.LoopValue, *nodes)):
        if value.role in ("counter", "final"):
            loop, start = value.loop, start_of(value.loop)
            steps = core.LoopValue(loop, "counter steps" if value.role == "counter" else "final steps")
            stride = linear(loop.step)
            distance = linear(steps) * (1 if stride.terms else stride.constant)
            found += [core.apply("==", value, (linear(start) + distance).to_node()), _at_least(steps, 0)]
            found += facts([start])
            if stride.terms:
                found.append(_at_least(loop.step, 1))
    return found


def _at_least(node: Node, bound: int) -> Node:
    return core.apply(">=", node, core.number(bound))


def in_another_generation(node: Node, loop: core.Loop) -> Node:
    """The expression as it was at another moment of this cascade."""

    def rename(part: Node) -> Node | None:
        if not isinstance(part, core.LoopValue) or loop not in core.enclosing(part.loop):
            return None
        return replace(part, other=part.loop is not loop or part.role.startswith("counter"))

    return rewrite(node, rename)


def is_earlier(loop: core.Loop) -> Node:
    """That the other moment is in an earlier generation."""
    other = replace(loop.counter, other=True)
    counts_down = not linear(loop.step).terms and linear(loop.step).constant < 0
    return core.apply(">=" if counts_down else "<=", stepped(loop, other), loop.counter)


def equalities(a: View, b: View) -> list[Node]:
    return [core.apply("==", x, y) for x, y in zip(a, b, strict=True) if x and y and x != y]


def may_coincide(a: View, b: View) -> bool:
    tests = equalities(a, b)
    return not tests or prover.possible([*tests, *facts(tests)])


def may_have_written(loop: core.Loop, key: View, view: View) -> bool:
    """Whether a write at `key`, in an earlier generation of the cascade, can have reached the view."""
    then = tuple(part and in_another_generation(part, loop) for part in key)
    known = [in_another_generation(fact, loop) for fact in facts([*key, loop.counter])]
    return prover.possible([*equalities(then, view), is_earlier(loop), *known, *facts([*view, loop.counter])])


def carried_view(loop: core.Loop, tensor: core.Tensor, view: View) -> View | None:
    """What the cascade must carry to serve the view: itself or a wider one. None if it does not affect it."""
    keys = unique(map(key_of, writes_in(loop, tensor)))
    if not any(may_have_written(loop, key, view) for key in keys):
        return None
    return tuple(
        part if part and _can_carry(loop, part, [key[rank] for key in keys]) else None for rank, part in enumerate(view)
    )


def _can_carry(loop: core.Loop, part: Node, written: Sequence[Node | None]) -> bool:
    """Whether a chain of a few carried values reaches this coordinate from those that are written."""
    factor = linear(part).terms.get(loop.counter, 0)
    if not is_known_before((linear(part) - linear(loop.counter) * factor).to_node(), loop):
        return False
    shifts = [linear(loop.step) * factor * count for count in range(1, _MAX_SHIFT + 1)]
    return not factor or all(
        key is not None and linear(key) - linear(part) in shifts
        for key in written
        if may_have_written(loop, (key,), (part,))
    )


def reads_own_generation(loop: core.Loop) -> bool:
    """Whether the stop condition reads something that its own generation writes."""
    for tensor, view in _views_read(loop.condition):
        for write in writes_in(loop, tensor):
            inner = next((other for other in core.enclosing(write.loop) if other.parent is loop), None)
            if inner is None and may_coincide(key_of(write), view):
                return True
            if inner and may_have_written(inner, key_of(write), moved(view, inner.final, inner.counter)):
                return True
    return any(loop in core.enclosing(value.loop.parent) for value in find(core.LoopValue, loop.condition))


def _views_read(node: Node) -> Iterator[tuple[core.Tensor, View]]:
    for read in find(core.Read, node):
        yield read.tensor, view_of(read.tensor, read.indices)
    for generation in find(core.Generation, node):
        yield generation.tensor, tuple(linear(index).to_node() for index in generation.indices)


def while_running(loop: core.Loop | None) -> list[Node]:
    """What holds of the counters inside this cascade's body."""
    loops = list(core.enclosing(loop))
    untested = [core.apply("not", each.condition) for each in loops if not each.tests_after]
    return [*untested, *facts(each.counter for each in loops)]


def known_final(loop: core.Loop) -> Linear | None:
    """The counter's final value, where the stop condition gives it away."""
    match loop.condition:
        case core.Apply("==" | ">=" as operator, (counter, bound)) if counter == loop.counter:
            if loop.guards or not is_simple(bound) or not is_known_before(bound, loop):
                return None
            overshoots = core.apply(">", start_of(loop), bound)
            if operator == "==" or (linear(loop.step) == Linear({}, 1) and not prover.possible([overshoots])):
                return linear(bound)
    return None


def meetings(writes: Sequence[core.Einsum]) -> Iterator[tuple[core.Einsum, core.Einsum, core.Loop | None]]:
    """The pairs of writes that may reach one generation, at one moment (None) or at two of a cascade."""

    @functools.cache
    def placed(key: View, loop: core.Loop | None) -> tuple[Node, ...]:
        ranks = tuple(core.Variable(f"${position}") for position in range(len(key)))
        return (*equalities(ranks, key), *facts([*key, *(each.counter for each in core.enclosing(loop))]))

    may_share = functools.cache(may_meet)
    places = {write: placed(key_of(write), write.loop) for write in writes}
    for position, second in enumerate(writes):
        for first in writes[: position + 1]:
            loops = [loop for loop in core.enclosing(first.loop) if loop in core.enclosing(second.loop)]
            for loop in [*([None] if first is not second else []), *loops]:
                if loop not in first.tensor.fresh_in and may_share(places[first], places[second], loop):
                    yield first, second, loop


def may_meet(first: Sequence[Node], second: Sequence[Node], loop: core.Loop | None) -> bool:
    """Whether both lists of tests can hold, in different generations of `loop` or else in the same one."""
    if loop is None:
        return prover.possible([*first, *second])
    apart = core.apply("!=", replace(loop.counter, other=True), loop.counter)
    return prover.possible([*(in_another_generation(test, loop) for test in first), *second, apart])


def is_written_in_one_piece(tensor: core.Tensor) -> bool:
    """Whether each generation is complete before it has to join the history."""
    for first, second, loop in meetings(tensor.writes):
        between = [write for write in tensor.writes if first.order <= write.order <= second.order]
        if loop or key_of(first) != key_of(second) or any(write.loop is not first.loop for write in between):
            return False
    return all(None not in key_of(write) for write in tensor.writes)
