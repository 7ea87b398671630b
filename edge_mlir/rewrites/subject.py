"""A program that is being rewritten, with what the front end knows about its tensors and Einsums."""

from __future__ import annotations

import itertools
import re
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from edge_dialect import create_context
from edge_mlir.frontend import EdgeWarning, Source, core, operators, syntax
from edge_mlir.frontend.caller import Caller
from edge_mlir.frontend.diagnostics import SourceText
from edge_mlir.frontend.tree import Node, find, walk
from edge_mlir.rewrites import terms
from edge_mlir.rewrites.terms import Equation, Reduced
from edge_passes.signature import Parameter, Signature, read_signature


class _Source(Source):
    """Keeps the core form that checking the program gave."""

    resolved: core.Program | None = None

    def resolve_program(self, caller: Caller) -> core.Program:
        # The user has seen the warnings about the program as they wrote it.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EdgeWarning)
            program = super().resolve_program(caller)
        self.resolved = self.resolved or program
        return program


class Subject:
    def __init__(self, text: str, filename: str, functions: Mapping[str, Callable[..., Any]]) -> None:
        self.text = text
        self.functions = functions
        self.source = _Source(SourceText(text, filename), functions)
        self.syntax = self.source.syntax
        # The types of anonymous tensors, which take a compilation each to find.
        self.probed: dict[tuple[Line, Node], core.Values] = {}

    def with_text(self, text: str) -> Subject:
        return Subject(text, self.source.text.filename, self.functions)

    @property
    def tensors(self) -> Mapping[str, core.Tensor]:
        """There are none while a rank group waits for an input to give it ranks."""
        return self.source.resolved.tensors if self.source.resolved else {}

    def signature_for(self, outputs: Sequence[str] | None) -> Signature:
        module = self.source.to_module(create_context(), (), outputs, ())
        with module.context:
            return read_signature(module)

    @cached_property
    def signature(self) -> Signature:
        return self.signature_for(None)

    @cached_property
    def results(self) -> list[str]:
        return [result.name for result in self.signature.results]

    @cached_property
    def _inferred(self) -> dict[str, Parameter]:
        names = [name for name, each in self.tensors.items() if not each.is_declared and "$" not in name]
        return {result.name: result for result in self.signature_for(names).results}

    def values(self, name: str) -> core.Values:
        tensor = self.tensors[name]
        if tensor.is_declared and tensor.values:
            return tensor.values
        type = self._inferred[name].tensor_type
        return core.Values(type.element, type.empty)

    def shape(self, name: str) -> list[Node | None]:
        """Each rank's shape as it would be declared, or None if that cannot be written."""
        tensor = self.tensors[name]
        if tensor.is_declared:
            return [_written(shape) for shape in tensor.shape]
        sizes = dict(zip(tensor.ordinary, self._inferred[name].shape, strict=False))
        return [
            syntax.Number(size) if isinstance(size, int) else syntax.Size(size) if size else None
            for size in (sizes.get(rank, "") for rank in range(len(tensor.ranks)))
        ]

    def fresh(self, *wishes: str) -> str:
        """The first of these that the program does not use in either case, or else one with a number."""
        code = re.sub("#.*", "", self.text).lower()
        taken = set(re.findall(r"[^\W_]+", code))
        numbered = (f"{wishes[0]}{number}" for number in itertools.count(2))
        return next(name for name in itertools.chain(wishes, numbered) if name.lower() not in taken)

    @cached_property
    def lines(self) -> list[Line]:
        """The Einsums that rules can work on: not cases, and nothing to do with macros."""
        einsums = [write for tensor in self.tensors.values() for write in tensor.writes]
        by_span = {einsum.span: einsum for einsum in einsums}
        macros = {macro.name for macro in self.syntax.macros}
        lines = [
            self._line(statement, by_span[statement.span])
            for statement in (*self.syntax.initialization, *self.syntax.body)
            if isinstance(statement, syntax.Einsum)
            and statement.span in by_span
            and not any(call.name in macros for call in find(syntax.Call, statement))
        ]
        return [line for line in lines if line]

    def _line(self, statement: syntax.Einsum, einsum: core.Einsum) -> Line | None:
        roots = [einsum.body, *einsum.indices, *einsum.predicates, einsum.fold, einsum.populate]
        own = {each.name.lower() for each in find(core.Function, *roots) if not each.is_builtin}
        if own & {*operators.BINARY, *operators.FUNCTIONS}:
            # The rules know the built-in operators by their names.
            return None
        names = {variable.name for variable in find(core.Variable, *roots)}
        scalars = {read.tensor.name for read in find(core.Read, *roots) if not read.tensor.ranks}
        equation: Equation | None = terms.bind(statement, names, scalars)
        if equation and statement.update:
            equation = _without_update(equation, einsum)
        hides_variables = any(find(core.Variable, *find(core.Function, *roots))) or any(
            subscript.alias for subscript in find(syntax.Subscript, statement)
        )
        hides_variables |= any(find(terms.Variable, *find(syntax.Occupancy, equation)))
        if equation is None or (hides_variables and any(find(Reduced, equation))):
            return None
        return Line(self, statement, einsum, equation, hides_variables)

    @cached_property
    def mentions(self) -> Counter[str]:
        """How often each tensor is named outside the declarations."""
        return mentions(replace(self.syntax, declarations=()))


def mentions(*nodes: Node) -> Counter[str]:
    named = (node for node in walk(*nodes) if isinstance(node, syntax.Access | syntax.Name))
    return Counter(node.tensor if isinstance(node, syntax.Access) else node.name for node in named)


@dataclass(frozen=True, eq=False)
class Line:
    """One Einsum: as written, as the front end resolved it, and as the rules see it."""

    subject: Subject
    statement: syntax.Einsum
    einsum: core.Einsum
    equation: Equation
    # Whether a function, a named subscript or an occupancy stands between it and some rank variable.
    hides_variables: bool

    @property
    def name(self) -> str:
        return self.equation.output.tensor

    @property
    def number(self) -> int:
        return self.subject.source.text.position(self.statement.span)[0]

    @property
    def values(self) -> core.Values:
        return self.subject.values(self.name)

    @property
    def host(self) -> core.Values | None:
        """What its anonymous tensors take their empty value from."""
        tensor = self.einsum.tensor
        return self.values if tensor.is_declared or tensor.writes[0] is not self.einsum else None


def _written(shape: Node | None) -> Node | None:
    match shape:
        case core.Number(value):
            return syntax.Number(value)
        case core.Argument(name, is_size) if "." not in name:
            return syntax.Size(name) if is_size else syntax.Name(name)
        case core.Apply("+" | "-" | "*" | "//" | "%" as operator, (first, second)):
            left, right = _written(first), _written(second)
            return syntax.Infix(operator, left, right) if left and right else None
    return None


def _without_update(equation: Equation, einsum: core.Einsum) -> Equation | None:
    """`X_{i+1} << Y` as `X_{i+1} = X_i << Y`."""
    counter = syntax.Name(einsum.loop.name if einsum.loop else "")
    following = syntax.Subscript(syntax.Infix("+", counter, syntax.Number(1)))
    output = equation.output
    if output.subscripts.count(following) != 1 or einsum.predicates or equation.populate:
        return None
    previous = terms.substituted(output, {following: syntax.Subscript(counter)})
    kept = terms.subscripts(*terms.variables(output))
    new = Reduced(equation.body, equation.reduce, kept) if equation.removed else equation.body
    return Equation(output, syntax.Infix("<<", previous, new))
