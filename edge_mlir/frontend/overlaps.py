"""Checks that each point is written once: by proof where it can, and else by counting at run time."""

from __future__ import annotations

import functools
from dataclasses import replace

from edge_dialect import Merge, ops
from edge_mlir.frontend import arithmetic, core, moments
from edge_mlir.frontend.builder import FLAGS, rank_variables, whole
from edge_mlir.frontend.diagnostics import SourceError, SourceText, public_name
from edge_mlir.frontend.einsums import EinsumBuilder
from edge_mlir.frontend.tree import Node, find, rewrite
from edge_mlir.frontend.variables import variables_in


def _region(write: core.Einsum, tag: str) -> list[Node]:
    """Tests that hold of the coordinates `$0`, `$1`, … of each point that the Einsum writes."""
    coordinates = [core.Variable(f"${rank}") for rank in range(len(write.indices))]
    renamed = {index: coordinates[rank] for rank, index in reversed(list(enumerate(write.indices)))}

    def rename(node: Node) -> Node | None:
        return renamed.get(node, core.Variable(node.name + tag)) if isinstance(node, core.Variable) else None

    tests = [core.apply(">=", core.Variable(name), core.number(0)) for name in variables_in(write.indices)]
    region = [rewrite(test, rename) for test in (*tests, *write.predicates)]
    for coordinate, index, shape in zip(coordinates, write.indices, write.tensor.shape, strict=True):
        region.append(core.apply("==", coordinate, rewrite(index, rename)))
        if shape is not None:
            region.append(core.apply("<", coordinate, shape))
    return [*region, *moments.while_running(write.loop), *moments.facts(region)]


def _varies_with(test: Node, loop: core.Loop) -> bool:
    """Whether the test reads a tensor that may change from one generation to the next."""
    return any(moments.writes_in(loop, tensor) for tensor in core.tensors_read(test))


def _pattern(write: core.Einsum) -> list[Node | None] | None:
    """Each subscript, with None for a whole rank, unless the region is less plain than that."""
    variables = [index for index in write.indices if isinstance(index, core.Variable)]
    rest = [index for index in write.indices if index not in variables]
    if write.predicates or len(set(variables)) < len(variables) or variables_in(rest):
        return None
    return [None if index in variables else index for index in write.indices]


class Overlaps:
    def __init__(self, source: SourceText) -> None:
        self.source = source
        # For each write not proved apart from the others, one that marks its region in a Boolean tensor.
        self._markers: dict[core.Einsum, core.Einsum] = {}

    def prove(self, tensor: core.Tensor) -> None:
        writes = [write for write in tensor.writes if not isinstance(write.body, core.Nothing)]
        if len(writes) == 1 and writes[0].loop is None:
            return
        region = functools.cache(_region)
        suspects: set[core.Einsum] = set()
        for first, second, loop in moments.meetings(writes):
            pairs = zip(first.indices, second.indices, strict=True)
            if any(isinstance(a, core.Number) and isinstance(b, core.Number) and a != b for a, b in pairs):
                continue
            tests = region(first, "$first")
            earlier = [test for test in tests if loop is None or not _varies_with(test, loop)]
            if moments.may_meet(earlier, region(second, "$second"), loop):
                self._refuse_if_certain(first, second, loop)
                suspects |= {first, second}
        if suspects:
            self._add_markers(tensor, [write for write in writes if write in suspects])

    def _refuse_if_certain(self, first: core.Einsum, second: core.Einsum, loop: core.Loop | None) -> None:
        name = first.tensor.label
        if loop is not None and first is second:
            tests = [*first.indices, *first.predicates]
            moves = any(loop in core.enclosing(value.loop) for value in find(core.LoopValue, *tests))
            if not moves and not any(_varies_with(test, loop) for test in tests):
                counter = public_name(loop.name)
                advice = f"give it the generational rank `{counter.upper()}` and the subscript `{counter}`"
                if counter.upper() in first.tensor.ranks:
                    advice = f"move it out of the cascade, or use a subscript like `{counter} : {counter} == 0`"
                cause = f"each generation of `{counter}` writes the same points of `{name}`"
                raise SourceError(first.span, f"{cause}, so it is written twice; {advice}")
        a, b = _pattern(first), _pattern(second)
        if loop is None and a is not None and a == b and first.loop is second.loop:
            line = self.source.position(first.span)[0]
            raise SourceError(second.span, f"`{name}` is written twice: this overlaps what line {line} writes")

    def _add_markers(self, tensor: core.Tensor, writes: list[core.Einsum]) -> None:
        def is_whole(write: core.Einsum, rank: int) -> bool:
            index = write.indices[rank]
            others = variables_in([*write.indices[:rank], *write.indices[rank + 1 :], *write.predicates])
            return isinstance(index, core.Variable) and index.name not in others

        # A rank that every write fills makes no difference, and would make the regions large.
        ranks = [
            k for k in range(len(tensor.ranks)) if k in tensor.generational or not all(is_whole(w, k) for w in writes)
        ]
        regions = replace(
            tensor,
            ranks=tuple(tensor.ranks[rank] for rank in ranks),
            generational=tuple(map(ranks.index, tensor.generational)),
            shape=[tensor.shape[rank] for rank in ranks],
            values=FLAGS,
            writes=[],
        )
        for write in writes:
            indices = tuple(write.indices[rank] for rank in ranks)
            marker = replace(write, tensor=regions, indices=indices, body=core.number(True), fold=None, populate=None)
            regions.writes.append(marker)
            self._markers[write] = marker

    def check(self, write: core.Einsum, einsums: EinsumBuilder) -> None:
        if (marker := self._markers.get(write)) is None:
            return
        builder, generations = einsums.builder, einsums.lowering.generations
        written = einsums.written(marker, FLAGS)
        region = written.piece.tensor
        for rank, extent in zip(marker.tensor.ordinary[::-1], region.shape[::-1], strict=False):
            marker.tensor.shape[rank] = marker.tensor.shape[rank] or extent
        if earlier := generations.read(marker.tensor, written.piece.key):
            both = builder.map(
                einsums.label,
                Merge.intersect,
                rank_variables(region.shape),
                [whole(region), whole(earlier)],
                lambda _, values: (values[0], FLAGS),
            )
            is_apart = arithmetic.compare("==", ops.occupancy(both.value), arithmetic.constant(0))
            builder.check(is_apart, f"`{einsums.label}` is written twice: this Einsum's region overlaps an earlier one")
        generations.write(marker.tensor, written)
