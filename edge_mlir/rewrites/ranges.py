"""Preconditions on where an Einsum runs: its iteration space, its cascades, and what it may be moved past."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from edge_mlir.frontend import core, syntax
from edge_mlir.frontend.linear import linear
from edge_mlir.frontend.tree import Node, find
from edge_mlir.rewrites.change import declaration
from edge_mlir.rewrites.refusal import Refusal, require
from edge_mlir.rewrites.subject import Line
from edge_mlir.rewrites.terms import Variable, subscripts, variables


def require_whole_space(line: Line) -> None:
    require(not line.einsum.predicates, f"a predicate or an indirect subscript removes points of {line.name}")
    require(
        not line.hides_variables,
        f"{line.name} uses a rank variable through a function, an occupancy or a named subscript",
    )


def require_plain(line: Line) -> None:
    """The Einsum fills one generation, and its output has a rank for each variable that it keeps."""
    require_whole_space(line)
    tensor, output = line.einsum.tensor, line.equation.output
    ordinary = [output.subscripts[rank].index for rank in tensor.ordinary]
    require(
        ordinary == [Variable(name) for name in variables(output)],
        f"the subscripts of {line.name} are not just distinct rank variables and counters",
    )
    for name in variables(line.equation.body, output):
        extent(line, name, line.equation.body)


def extent(line: Line, name: str, part: Node) -> Node:
    """How far the variable runs, which must be the same if `part` of the Einsum stands alone."""

    def shapes(root: Node) -> set[Node | None]:
        return {
            shape
            for access in find(syntax.Access, root)
            if len(ranks := line.subject.shape(access.tensor)) == len(access.subscripts)
            for subscript, shape in zip(access.subscripts, ranks, strict=True)
            if subscript.index == Variable(name)
        }

    everywhere = shapes(line.equation)
    require(len(everywhere) <= 1, f"`{name}` indexes ranks of different shapes, so its range would change")
    shape = next(iter(shapes(part)), None)
    if shape is None:
        raise Refusal(f"no operand's declared shape tells how far `{name}` runs")
    return shape


def is_never_empty(line: Line, name: str) -> bool:
    """Whether the variable has a value wherever the output has a point."""
    body = line.equation.body
    shape = extent(line, name, body)
    if isinstance(shape, syntax.Number):
        return shape.value > 0
    return any(extent(line, other, body) == shape for other in variables(line.equation.output))


def counters(line: Line) -> list[str]:
    """The counters around the Einsum, outermost first, if a new tensor can have a rank for each."""
    loops = list(core.enclosing(line.einsum.loop))[::-1]
    ranks = list(find(syntax.Rank, *line.subject.syntax.declarations))
    for loop in loops:
        require(
            all(isinstance(each, core.Number) and each.value >= 0 for each in (loop.start, loop.step)),
            f"the counter `{loop.name}` may be negative, where a new tensor has no generation",
        )
        shapes = [rank.shape for rank in ranks if rank.name == loop.name.upper()]
        require(not shapes or None in shapes, f"`{loop.name.upper()}` names a shape, not a rank without one")
    return [loop.name for loop in loops]


def new_tensor(
    line: Line, wish: str, names: Sequence[str], values: core.Values, inner: Sequence[str] = ()
) -> tuple[syntax.Access, syntax.Declaration]:
    """A tensor with a rank for each counter around the line, each `inner` counter, and each variable."""
    name, steps = line.subject.fresh(wish), [*counters(line), *inner]
    ranks = [syntax.Rank(counter.upper()) for counter in steps]
    ranks += [syntax.Rank(each.upper(), extent(line, each, line.equation)) for each in names]
    return syntax.Access(name, subscripts(*map(syntax.Name, steps), *names)), declaration(name, ranks, values)


def definition(use: Line, access: syntax.Access) -> Line:
    """The one Einsum that gives `access` its values, if its right-hand side means the same at `use`."""
    subject, name = use.subject, access.tensor
    tensor = subject.tensors[name]
    lines = [line for line in subject.lines if line.name == name]
    require(len(tensor.writes) == len(lines) == 1, f"{name} is not written by one plain Einsum alone")
    (line,) = lines
    require(not line.equation.populate, f"{name} has a populate")
    require_plain(line)
    shares_loop = line.einsum.loop is use.einsum.loop
    require(
        line.einsum.order < use.einsum.order
        and (shares_loop or not (tensor.generational or any(find(core.LoopValue, line.einsum.body))))
        and all(access.subscripts[k] == line.equation.output.subscripts[k] for k in tensor.generational),
        f"{use.name} reads {name} from another generation",
    )
    if tensor.generational:
        counters(line)
        steps = [syntax.Name(loop.name) for loop in core.enclosing(line.einsum.loop)]
        written = [line.equation.output.subscripts[k].index for k in tensor.generational]
        require(
            all(index in steps or _is_later(index, steps) for index in written)
            and not any(tensor.shape[k] for k in tensor.generational),
            f"some generations of {name} may lie outside its rank",
        )
    _require_settled(line, use if shares_loop else None)
    return line


def _is_later(index: Node, steps: Iterable[Node]) -> bool:
    return any(index == syntax.Infix("+", step, syntax.Number(1)) for step in steps)


def _require_settled(line: Line, use: Line | None) -> None:
    """Nothing adds to what the line reads before `use`, or at all if there is none."""
    for node in find(Node, line.einsum.body):
        if not isinstance(node, core.Read | core.Generation):
            continue
        ranks = node.tensor.generational
        read = [node.indices[k] for k in ranks] if isinstance(node, core.Read) else node.indices
        for write in node.tensor.writes:
            if write.order > line.einsum.order and (use is None or write.order < use.einsum.order):
                gaps = [linear(write.indices[k]) - linear(at) for k, at in zip(ranks, read, strict=False)]
                require(
                    any(gap.constant and not gap.terms for gap in gaps),
                    f"{node.tensor.label} is written again after {line.name} reads it",
                )
