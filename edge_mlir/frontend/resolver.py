"""Checks a program and brings it into the core form."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence

from edge_dialect import Merge
from edge_mlir.frontend import core, operators, syntax
from edge_mlir.frontend.actions import unwrap
from edge_mlir.frontend.caller import Caller
from edge_mlir.frontend.declarations import fit_exactly, literal
from edge_mlir.frontend.desugar import Desugarer, Guard, Plain, Repeated
from edge_mlir.frontend.diagnostics import MAX_WRITES, SourceError, SourceText, Span, public_name
from edge_mlir.frontend.expressions import Expressions
from edge_mlir.frontend.linear import is_simple, linear, shifted
from edge_mlir.frontend.moments import reads_own_generation
from edge_mlir.frontend.names import StatementNames
from edge_mlir.frontend.pitfalls import pitfalls
from edge_mlir.frontend.populates import resolve_populate
from edge_mlir.frontend.python_functions import PythonFunction
from edge_mlir.frontend.rank_groups import expand_rank_groups
from edge_mlir.frontend.scope import Scope
from edge_mlir.frontend.shapes import Shapes
from edge_mlir.frontend.tree import Node, find, unique
from edge_mlir.frontend.variables import variables_of


def resolve(
    program: syntax.Program, source: SourceText, caller: Caller, functions: Mapping[str, PythonFunction]
) -> core.Program:
    return _Resolver(expand_rank_groups(program, caller), source, caller, functions).run()


def _call_number(name: str) -> int:
    return int(name.rpartition("$")[2]) if "$" in name else 0


class _Resolver:
    def __init__(
        self,
        program: syntax.Program,
        source: SourceText,
        caller: Caller,
        functions: Mapping[str, PythonFunction],
    ) -> None:
        self.program = program
        self.source = source
        self.desugarer = Desugarer(program)
        counters = {stop.counter for stop in find(syntax.Stop, *program.body)}
        zeroed = [syntax.Einsum((syntax.Access(name),), syntax.Number(0)) for name in counters if name]
        self.initialization = self.desugarer.run([line for line in program.initialization if line not in zeroed])
        self.body = self.desugarer.run(program.body)
        self.scope = Scope(program, [*self.initialization, *self.body], caller, functions)
        self.shapes = Shapes(self.scope, lambda name, span: self._expressions(None, []).constant(name, span))
        self.order = itertools.count()
        self.range_hints: dict[str, list[tuple[int, Node]]] = {}

    def run(self) -> core.Program:
        scope, program = self.scope, self.program
        inputs = [tensor for tensor in scope.tensors.values() if tensor.is_input]
        for name, (host, takes_type) in self.desugarer.hosts.items():
            scope.tensors[name].host = scope.tensors[host], takes_type
        body: list[core.Einsum | core.Loop] = []
        for line in find(syntax.UserSpecified, *program.initialization, *program.body):
            for access in line.tensors:
                body += self._user_specified(access, inputs)
        for tensor in inputs:
            self.shapes.resolve(tensor)
        body += self._statements(self.initialization, initializes=True)
        body += self._statements(self.body)
        if not self.initialization and not self.body:
            raise SourceError(Span(), "the program has no Einsum")
        defaults = [(constant, literal(constant.value)) for constant in program.constants]
        constants = [scope.scalar(c.name, c.span, value) for c, value in defaults if value is not None]
        outputs = [scope.tensor(name.name, name.span) for name in program.outputs]
        return core.Program(scope.tensors, inputs, constants, body, outputs, self.range_hints, scope.warnings)

    def _user_specified(self, access: syntax.Access, inputs: list[core.Tensor]) -> list[core.Einsum]:
        """An input that Einsums write too is the tensor's first generation."""
        if access.tensor not in self.scope.tensors and not access.subscripts and access.tensor[0].islower():
            return []
        if access.tensor in self.desugarer.world.tensors.keys() - self.scope.tensors.keys():
            return []
        tensor = self.scope.tensor(access.tensor, access.span)
        if any(given.name == tensor.name for given in inputs):
            return []
        if not tensor.generational or not tensor.is_declared:
            raise SourceError(access.span, f"`{tensor.name}` is user-specified, but an Einsum writes it")
        ranks = tuple(self.scope.ranks[tensor][position] for position in tensor.ordinary)
        names = tuple(rank.name for rank in ranks)
        given = core.Tensor(tensor.name, names, (), tensor.span, [None] * len(ranks), tensor.values, is_input=True)
        self.scope.ranks[given] = ranks
        self.shapes.add_input(given)
        self.shapes.resolve(tensor)
        inputs.append(given)
        first = dict(zip(tensor.generational, (literal(s.index) for s in access.subscripts), strict=False))
        indices = tuple(
            core.Variable(f"r{k}")
            if k in tensor.ordinary
            else core.number(first[k] if isinstance(first.get(k), int) else 0)
            for k in range(len(tensor.ranks))
        )
        read = core.Read(given, tuple(indices[position] for position in tensor.ordinary), span=access.span)
        tensor.writes.append(core.Einsum(tensor, indices, read, None, None, (), None, next(self.order), access.span))
        return tensor.writes[-1:]

    def _statements(self, statements: Sequence[Node], initializes: bool = False) -> list[core.Einsum | core.Loop]:
        return [
            self._einsum(statement, initializes) if isinstance(statement, Plain) else self._loop(statement)
            for statement in statements
            if isinstance(statement, Plain | Repeated)
        ]

    def _expressions(self, plain: Plain | None, parts: Sequence[Node], initializes: bool = False) -> Expressions:
        names = StatementNames(self.scope, plain.output if plain else None, parts, initializes)
        return Expressions(self.scope, self.shapes, names, plain.renamed if plain else None)

    def _scalar(self, node: Node, what: str) -> Node:
        expressions = self._expressions(None, [node])
        value = expressions.standalone(node)
        if variables := variables_of(value):
            raise SourceError(
                node.span,
                f"{what} is one value, but this ranges over `{public_name(variables[0])}`; "
                "reduce it into a scalar first, or count points with `||X||`",
            )
        # A predicate can only bind the variables that an anonymous tensor reduces.
        return (
            core.Restricted(value, tuple(expressions.predicates), span=node.span) if expressions.predicates else value
        )

    def _loop(self, repeated: Repeated) -> core.Loop:
        scope, cascade = self.scope, repeated.cascade
        if scope.open_loop(cascade.counter):
            raise SourceError(cascade.span, f"this cascade over `{cascade.counter}` is inside another over it")
        loop = core.Loop(cascade.counter, next(self.order), scope.loop, cascade.span)
        if cascade.start is not None:
            loop.start = self._scalar(cascade.start, "a cascade's start")
        if cascade.step is not None:
            loop.step = self._scalar(cascade.step, "a cascade's step")
            if not is_simple(loop.step) or linear(loop.step) == linear(core.number(0)):
                raise SourceError(cascade.step.span, "a step is a whole number other than 0, a constant or a size")
        loop.guards = tuple(self._scalar(guard.test, "a predicate") for guard in repeated.guards if not guard.variables)
        scope.loop = loop
        loop.body = self._statements(cascade.body)
        loop.condition = self._scalar(cascade.condition, "a stop condition")
        loop.tests_after = reads_own_generation(loop)
        scope.loop = loop.parent
        scope.stopped[cascade.counter.upper()] = loop
        return loop

    def _einsum(self, plain: Plain, initializes: bool) -> core.Einsum:
        expressions = self._expressions(plain, [plain.body], initializes)
        own = expressions.names
        guards: list[Guard] = [g for g in plain.guards if g.variables <= own.uses.keys() | own.aliases.keys()]
        if guards:
            expressions = self._expressions(plain, [plain.body, *guards], initializes)
        for guard in guards:
            expressions.predicates += core.conjuncts(expressions.standalone(guard.test))
        expressions.bind(plain.output)
        tensor, indices = expressions.access(plain.output)
        expressions.bind(plain.body, plain.actions)
        root = unwrap(plain.body)
        reduce = expressions.reduces.pop(id(root), None)
        expressions.check_listed(reduce, indices)
        body, fold = expressions.resolve(root), expressions.fold(reduce)
        if plain.update:
            body, fold = self._updated(plain, tensor, indices, body, fold), None
        populate = resolve_populate(expressions, plain.output, plain.actions)
        predicates = unique(
            [*expressions.predicates, *self._fixed_generations(tensor, indices, expressions.predicates)]
        )
        if isinstance(body, core.Number) and tensor.values and _is_empty(body, tensor.values):
            body = core.Nothing(span=body.span)
        einsum = core.Einsum(
            tensor, indices, body, fold, populate, predicates, self.scope.loop, next(self.order), plain.span
        )
        self._record(einsum)
        self.scope.warnings += pitfalls(einsum, root.span, self.source)
        return einsum

    def _fixed_generations(
        self, tensor: core.Tensor, indices: Sequence[Node], predicates: Sequence[Node]
    ) -> Iterator[Node]:
        """Inside a cascade over `i`, a line that writes `Z_{0, …}` runs where `i` is 0."""
        counted = {value.loop for value in find(core.LoopValue, *indices, *predicates)}
        for loop in core.enclosing(self.scope.loop):
            if loop in counted or (loop.start, loop.step) != (core.number(0), core.number(1)):
                continue
            for rank in tensor.generational:
                if tensor.ranks[rank].lower() == loop.name and isinstance(indices[rank], core.Number):
                    yield core.apply("==", loop.counter, indices[rank], span=indices[rank].span)

    def _record(self, einsum: core.Einsum) -> None:
        tensor = einsum.tensor
        if not tensor.writes and "$" in tensor.name:
            counted = {value.loop for value in find(core.LoopValue, *(einsum.indices[k] for k in tensor.generational))}
            outside = [
                loop for loop in core.enclosing(einsum.loop) if _call_number(loop.name) < _call_number(tensor.name)
            ]
            tensor.fresh_in = tuple(itertools.takewhile(lambda loop: loop not in counted, outside))
        tensor.writes.append(einsum)
        if len(tensor.writes) > MAX_WRITES:
            raise SourceError(einsum.span, f"at most {MAX_WRITES} Einsums may write one tensor")
        for read in (core.Read(tensor, einsum.indices), *find(core.Read, einsum.body, *einsum.predicates)):
            for index, shape in zip(read.indices, read.tensor.shape, strict=True):
                if isinstance(index, core.Variable) and shape is not None:
                    self.range_hints.setdefault(index.name, []).append((einsum.order, shape))

    def _updated(
        self, plain: Plain, tensor: core.Tensor, indices: tuple[Node, ...], body: Node, fold: core.Fold | None
    ) -> Node:
        """`X_{i+1} << Y` is `X_{i+1} = X_i << Y`."""
        stepped = [
            position
            for loop in core.enclosing(self.scope.loop)
            for position in tensor.generational
            if loop.counter in linear(indices[position]).terms
        ]
        if not stepped:
            raise SourceError(
                plain.output.span, "`<<` updates a generation, as in `X_{i+1, d} << Y_d`, inside a cascade"
            )
        previous = tuple(shifted(index, -1) if k == stepped[0] else index for k, index in enumerate(indices))
        old = core.Read(tensor, previous, span=plain.output.span)
        if removed := tuple(name for name in variables_of(body) if name not in variables_of(old)):
            body = core.Anonymous(body, fold, removed, span=body.span)
        return core.Merged(old, body, operators.builtin("<<", plain.span), Merge.union_, span=plain.span)


def _is_empty(number: core.Number, values: core.Values) -> bool:
    return core.Values(values.element, fit_exactly(number.value, values.element)) == values
