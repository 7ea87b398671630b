"""The program's tensors, sizes and scalars, as its statements see them one after another."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from edge_dialect import F64, I64, ScalarType
from edge_mlir.frontend import arithmetic, core, syntax
from edge_mlir.frontend.actions import unwrap
from edge_mlir.frontend.caller import Caller
from edge_mlir.frontend.cascades import names_in
from edge_mlir.frontend.declarations import declared_values, is_finite_float, literal, names_among_floats
from edge_mlir.frontend.desugar import Plain, Repeated
from edge_mlir.frontend.diagnostics import MAX_RANKS, SourceError, Span, counted, public_name, unknown
from edge_mlir.frontend.python_functions import PythonFunction
from edge_mlir.frontend.tree import Node, find, unique


@dataclass(frozen=True)
class Write:
    output: syntax.Access
    counters: tuple[str, ...]


def writes_in(statements: Sequence[Node], counters: tuple[str, ...] = ()) -> Iterator[Write]:
    for statement in statements:
        if isinstance(statement, Repeated):
            yield from writes_in(statement.cascade.body, (*counters, statement.cascade.counter))
        elif isinstance(statement, Plain):
            yield Write(statement.output, counters)


def _by_name(kind: str, nodes: Sequence[syntax.Declared | syntax.Constant | syntax.Function]) -> None:
    seen: set[str] = set()
    for node in nodes:
        if node.name in seen:
            raise SourceError(node.span, f"the {kind} `{node.name}` is declared twice")
        seen.add(node.name)


class Scope:
    def __init__(
        self,
        program: syntax.Program,
        statements: Sequence[Node],
        caller: Caller,
        python_function: Mapping[str, PythonFunction],
    ) -> None:
        declared = list(find(syntax.Declared, *program.declarations))
        _by_name("tensor", declared)
        _by_name("constant", program.constants)
        _by_name("function", program.functions)
        self.caller = caller
        self.python_functions = python_function
        self.constants = {constant.name: constant for constant in program.constants}
        self.functions = {function.name: function for function in program.functions}
        self.macros = [macro.name for macro in program.macros]
        self.warnings: list[tuple[Span, str]] = []
        self.loop: core.Loop | None = None
        # The cascades that have stopped, by the names of their ranks.
        self.stopped: dict[str, core.Loop] = {}
        self.counter_names = {public_name(item.cascade.counter) for item in find(Repeated, *statements)}
        self.sets: set[str] = set()
        self.scalars: set[str] = set()
        self.terms = 0

        self.tensors: dict[str, core.Tensor] = {}
        self.ranks: dict[core.Tensor, tuple[syntax.Rank, ...]] = {}
        # The rank that an input is declared with, but accessed without.
        self.dropped: dict[str, tuple[int, ...]] = {}
        self._writes: dict[str, list[Write]] = {}
        for write in writes_in(statements):
            self._writes.setdefault(write.output.tensor, []).append(write)
        self._accesses = list(find(syntax.Access, *statements, *program.functions, *program.constants))
        used = {access.tensor for access in self._accesses} | set(names_in(program))
        for declaration in program.declarations:
            values = declared_values(declaration)
            for tensor in declaration.tensors:
                if tensor.name in used or not caller.omits(tensor.name):
                    self._declare(tensor, values)
        for name, writes in self._writes.items():
            if name not in self.tensors:
                self._infer(writes)

        all_ranks = [rank for ranks in self.ranks.values() for rank in ranks]
        self.rank_names = {rank.name for rank in all_ranks}
        shapes = [rank.shape for rank in all_ranks if not isinstance(rank.shape, syntax.Braces)]
        self.size_names = {*names_in(*shapes), *(size.name for size in find(syntax.Size, program))}
        floats = {name for name, t in self.tensors.items() if t.values and t.values.element.kind == "float"}
        floats |= {name for name, c in self.constants.items() if is_finite_float(literal(c.value))}
        if floats:
            floats |= {name for name, tensor in self.tensors.items() if not tensor.is_declared}
            floats |= {name for function in program.functions for name in function.parameters}
        roots = [*find(Plain, *statements), *(item.cascade.condition for item in find(Repeated, *statements))]
        self._float_names = names_among_floats([*roots, *program.functions], floats)

    def _declare(self, declared: syntax.Declared, values: core.Values) -> None:
        ranks = declared.ranks
        _check_rank_count(declared.name, len(ranks), declared.span)
        writes = self._writes.get(declared.name, [])
        named = [k for k, rank in enumerate(ranks) if rank.name.lower() in self.counter_names]
        if not writes:
            idle = tuple(k for k, rank in enumerate(ranks) if rank.shape is None and (k in named or rank.name == "I"))
            counts = {len(access.subscripts) for access in self._accesses if access.tensor == declared.name}
            if idle and len(ranks) - len(idle) in counts:
                listed = ", ".join(f"`{ranks[k].name}`" for k in idle)
                message = f"nothing writes `{declared.name}`, so its generational rank {listed} is ignored"
                self.warnings.append((declared.span, message))
                self.dropped[declared.name] = idle
                ranks = tuple(rank for k, rank in enumerate(ranks) if k not in idle)
        generational = tuple(k for k in named if writes and self._is_generational(writes, k, ranks[k].shape is None))
        names = tuple(rank.name for rank in ranks)
        tensor = core.Tensor(declared.name, names, generational, declared.span, [None] * len(ranks), values, not writes)
        self.tensors[tensor.name] = tensor
        self.ranks[tensor] = ranks

    def _is_generational(self, writes: Sequence[Write], position: int, constants_count: bool) -> bool:
        """Whether some Einsum writes one coordinate of this rank at a time, and not a range of them."""
        for write in writes:
            for subscript in write.output.subscripts[position : position + 1]:
                names = set(names_in(subscript.index))
                variables = {name for name in names - {*write.counters, *self.constants} if not name[0].isupper()}
                if not variables and (constants_count or names & set(write.counters)):
                    return True
        return False

    def _infer(self, writes: Sequence[Write]) -> None:
        first = writes[0].output
        count = len(first.subscripts)
        _check_rank_count(first.tensor, count, first.span)
        if first.tensor in self.constants:
            raise SourceError(first.span, f"`{first.tensor}` is a constant, which no Einsum can write")
        generational = tuple(k for k in range(count) if self._is_generational(writes, k, False))
        names = tuple(public_name(next(iter(names_in(s.index)), "")).upper() for s in first.subscripts)
        self.tensors[first.tensor] = core.Tensor(
            first.tensor, names, generational, first.span, [None] * count, None, is_declared=False
        )

    def tensor(self, name: str, span: Span) -> core.Tensor:
        if name not in self.tensors:
            raise SourceError(span, unknown("tensor", name, (name for name in self.tensors if "$" not in name)))
        return self.tensors[name]

    def check_subscripts(self, tensor: core.Tensor, count: int, span: Span) -> None:
        if count != len(tensor.ranks):
            ranks = f" ({', '.join(tensor.ranks)})" if tensor.ranks and tensor.is_declared else ""
            has, given = counted(len(tensor.ranks), "rank"), counted(count, "subscript")
            raise SourceError(span, f"`{tensor.label}` has {has}{ranks}, but {given} here")

    def is_scalar_tensor(self, name: str) -> bool:
        return name in self.tensors and not self.tensors[name].ranks

    def open_loop(self, counter: str) -> core.Loop | None:
        return next((loop for loop in core.enclosing(self.loop) if loop.name == counter), None)

    def final(self, name: str) -> core.LoopValue | None:
        """The final counter that the name of a generational rank with no shape stands for."""
        ranks = [rank for ranks in self.ranks.values() for rank in ranks if rank.name == name]
        loop = self.stopped.get(name.upper() if ranks else name)
        if loop is not None and (not ranks or any(rank.shape is None for rank in ranks)):
            is_current = loop.parent is None or loop.parent in core.enclosing(self.loop)
            return loop.final if is_current else core.LoopValue(loop, "outlived")
        return None

    def labels(self) -> Iterator[tuple[str, tuple[str, ...]]]:
        """Each distinct list of labels, with the name of the size that counts them."""
        taken: dict[tuple[str, ...], str] = {}
        for tensor, ranks in self.ranks.items():
            for rank in ranks:
                if isinstance(rank.shape, syntax.Braces) and (labels := labels_of(rank.shape)) not in taken:
                    is_free = rank.name not in taken.values()
                    taken[labels] = rank.name if is_free else f"{tensor.name}.{rank.name}"
                    yield taken[labels], labels

    def labels_at(self, tensor: core.Tensor, position: int) -> tuple[str, ...]:
        """The labels of a declared rank: its own, or those of the rank that its shape names."""
        if tensor not in self.ranks or position >= len(self.ranks[tensor]):
            return ()
        rank = self.ranks[tensor][position]
        if isinstance(rank.shape, syntax.Braces):
            return labels_of(rank.shape)
        return self.labels_named(shape_name(rank))

    def labels_named(self, name: str | None) -> tuple[str, ...]:
        """The labels of the first rank of this name that lists any."""
        shapes = (rank.shape for ranks in self.ranks.values() for rank in ranks if rank.name == name)
        return next((labels_of(shape) for shape in shapes if isinstance(shape, syntax.Braces)), ())

    def scalar(self, name: str, span: Span, default: object = None) -> core.Argument:
        """A scalar input, or a constant that the caller may override."""
        if name in self.sets:
            raise SourceError(span, f"`{name}` is a set of coordinates, which can only follow `in`")
        self.scalars.add(name)
        usual: ScalarType = F64 if name in self._float_names else I64
        # Integers have infinities too, and would lose digits beside a float.
        if default not in (None, math.inf, -math.inf):
            usual = arithmetic.natural_type(default)
        type = self.caller.scalar_type(name, usual)
        value = None if default is None else arithmetic.fit(default, type)
        return core.Argument(name, type=type, default=value, span=span)


def shape_name(rank: syntax.Rank) -> str | None:
    """The size that is the rank's whole shape, if one is."""
    shape = rank.shape and unwrap(rank.shape)
    return rank.name if shape is None else shape.name if isinstance(shape, syntax.Name | syntax.Size) else None


def labels_of(braces: syntax.Braces) -> tuple[str, ...]:
    for member in braces.members:
        if not isinstance(member, syntax.Name) and not isinstance(literal(member), int):
            raise SourceError(member.span, "a label is a name or a whole number")
    labels = tuple(m.name if isinstance(m, syntax.Name) else str(literal(m)) for m in braces.members)
    if len(unique(labels)) < len(labels):
        raise SourceError(braces.span, "a rank's labels must differ from each other")
    return labels


def _check_rank_count(name: str, count: int, span: Span) -> None:
    if count > MAX_RANKS:
        raise SourceError(span, f"`{public_name(name)}` has {count} ranks, but the limit is {MAX_RANKS}")
