"""Expands macro calls and cases, which leaves plain Einsums and cascades of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from edge_mlir.frontend import syntax
from edge_mlir.frontend.cascades import Cascade, names_in, nest
from edge_mlir.frontend.diagnostics import (
    MAX_CALL_DEPTH,
    MAX_EINSUMS,
    MAX_NESTING,
    MAX_TERMS,
    MAX_WRITES,
    SourceError,
    counted,
)
from edge_mlir.frontend.macros import Globals, Substitution, check_macro
from edge_mlir.frontend.parser import too_deep
from edge_mlir.frontend.tree import Node, depth, find, map_children, rewrite, unique, walk


@dataclass(frozen=True)
class Guard(Node):
    """The test of a cases arm. It binds the Einsums that have these rank variables."""

    test: Node
    variables: frozenset[str]


@dataclass(frozen=True)
class Plain(Node):
    """An Einsum with one output and no macro calls."""

    output: syntax.Access
    body: Node
    actions: tuple[syntax.Action, ...]
    update: bool
    guards: tuple[Guard, ...]
    # What the variables of the macro that this comes from became, for the functions that use them.
    renamed: Mapping[str, Node] = field(compare=False)


@dataclass(frozen=True)
class Repeated(Node):
    """A cascade of `Plain` Einsums, which runs only under its guards."""

    cascade: Cascade
    guards: tuple[Guard, ...]


@dataclass(frozen=True)
class _Site:
    """Where a statement stands."""

    guards: tuple[Guard, ...] = ()
    counters: tuple[str, ...] = ()
    macros: tuple[str, ...] = ()
    renamed: Mapping[str, Node] = field(default_factory=dict)


class Desugarer:
    def __init__(self, program: syntax.Program) -> None:
        declared = {tensor.name: tensor for tensor in find(syntax.Declared, *program.declarations)}
        ranks = list(find(syntax.Rank, *program.declarations))
        values = {constant.name for constant in program.constants}
        values |= {name for name, tensor in declared.items() if not tensor.ranks}
        values |= {name for name in (*(rank.name for rank in ranks), *names_in(*ranks)) if not name.islower()}
        self.world = Globals(declared, values)
        self.macros: dict[str, syntax.Macro] = {}
        for macro in program.macros:
            if macro.name in self.macros:
                raise SourceError(macro.span, f"the macro `{macro.name}` is defined twice")
            check_macro(macro)
            self.macros[macro.name] = replace(macro, body=nest(macro.body, declared))
        # For each tensor made here, the output whose empty value it takes, and whether its type too.
        self.hosts: dict[str, tuple[str, bool]] = {}
        self.calls = self.einsums = self.terms = 0

    def run(self, statements: Sequence[Node]) -> list[Node]:
        return self._statements(nest(statements, self.world.tensors), _Site())

    def _statements(self, statements: Sequence[Node], site: _Site) -> list[Node]:
        result: list[Node] = []
        for statement in statements:
            match statement:
                case Cascade():
                    inner = replace(site, counters=(*site.counters, statement.counter))
                    body = self._statements(statement.body, inner)
                    condition = self._hoist_calls(statement.condition, body, inner, None)
                    cascade = replace(statement, body=tuple(body), condition=condition)
                    result.append(Repeated(cascade, site.guards, span=statement.span))
                case syntax.Cases():
                    result += self._cases(statement, site)
                case syntax.Einsum():
                    result += self._einsum(statement, site)
        return result

    def _suffix(self) -> str:
        self.calls += 1
        return f"${self.calls}"

    def _einsum(self, einsum: syntax.Einsum, site: _Site) -> list[Node]:
        self._charge(einsum)
        result: list[Node] = []
        body, output = einsum.body, einsum.outputs[0]
        if isinstance(body, syntax.Call) and body.name in self.macros and self._is_assignment(einsum, body):
            return self._call(body, einsum.outputs, site, output.tensor)[0]
        if len(einsum.outputs) > 1:
            raise SourceError(einsum.outputs[1].span, "only a call of a macro can have several outputs")
        output, body = (self._hoist_calls(part, result, site, output.tensor) for part in (output, body))
        plain = Plain(output, body, einsum.actions, einsum.update, site.guards, site.renamed, span=einsum.span)
        return [*result, plain]

    def _is_assignment(self, einsum: syntax.Einsum, call: syntax.Call) -> bool:
        formals = self.macros[call.name].outputs
        if call.subscripts is not None or einsum.actions or einsum.update:
            return False
        if len(formals) != len(einsum.outputs):
            expected = counted(len(formals), "output")
            raise SourceError(call.span, f"the macro `{call.name}` has {expected}, not {len(einsum.outputs)}")
        return len(formals) > 1 or len(einsum.outputs[0].subscripts) >= len(formals[0].subscripts)

    def _charge(self, einsum: Node) -> None:
        self.einsums += 1
        if self.einsums > MAX_EINSUMS:
            raise SourceError(
                einsum.span, f"with its macros expanded, a program may have at most {MAX_EINSUMS} Einsums"
            )
        for _ in walk(einsum):
            self.terms += 1
            if self.terms > MAX_TERMS:
                raise SourceError(
                    einsum.span, f"with its macros expanded, a program may have at most {MAX_TERMS} terms"
                )
        if depth(einsum) > MAX_NESTING:
            raise too_deep(einsum.span)

    def _hoist_calls(self, node: Any, before: list[Node], site: _Site, host: str | None) -> Any:
        """Runs each inline call first, into a tensor of its own."""
        if not (isinstance(node, syntax.Call) and node.name in self.macros):
            return map_children(node, lambda child: self._hoist_calls(child, before, site, host))
        formals = self.macros[node.name].outputs
        if len(formals) != 1:
            raise SourceError(node.span, f"`{node.name}` has {len(formals)} outputs, so it cannot be called inline")
        name = node.name + self._suffix()
        if host:
            self.hosts[name] = (host, False)
        output = syntax.Access(name, node.subscripts or (), span=node.span)
        statements, substitution = self._call(node, [output], site, host)
        before += statements
        if node.subscripts is None:
            return replace(substitution.apply(formals[0]), span=node.span)
        return output

    def _call(
        self, call: syntax.Call, outputs: Sequence[syntax.Access], site: _Site, host: str | None
    ) -> tuple[list[Node], Substitution]:
        macro = self.macros[call.name]
        if macro.name in site.macros:
            chain = " -> ".join((*site.macros[site.macros.index(macro.name) :], macro.name))
            raise SourceError(
                call.span, f"the macro `{macro.name}` is recursive ({chain}), so its expansion has no end"
            )
        if len(site.macros) >= MAX_CALL_DEPTH:
            raise SourceError(call.span, f"macros may call each other at most {MAX_CALL_DEPTH} deep")
        if len(call.arguments) != len(macro.inputs):
            expected = counted(len(macro.inputs), "argument")
            raise SourceError(call.span, f"the macro `{macro.name}` takes {expected}, not {len(call.arguments)}")
        result: list[Node] = []
        arguments = [self._hoist_calls(argument, result, site, host) for argument in call.arguments]
        substitution = Substitution(macro, arguments, outputs, self._suffix(), self.world, site.counters)
        inner = replace(site, macros=(*site.macros, macro.name), renamed=substitution.names)
        result += self._statements([substitution.apply(statement) for statement in macro.body], inner)
        return result, substitution

    def _cases(self, cases: syntax.Cases, site: _Site) -> list[Node]:
        if not cases.arms:
            raise SourceError(cases.span, "`cases:` needs arms: `expression if predicate` or `expression otherwise`")
        if len(cases.arms) > MAX_WRITES:
            raise SourceError(cases.span, f"`cases:` may have at most {MAX_WRITES} arms")
        if split := self._split_reduce(cases, site):
            return self._statements(split, site)
        result: list[Node] = []
        written = set(self._variables(site, *cases.outputs))
        passed: list[Guard] = []
        for arm in cases.arms:
            guards = list(passed)
            if arm.predicate is not None:
                test = self._hoist_calls(arm.predicate, result, site, None)
                variables = frozenset(names_in(test)) & written
                guards.append(Guard(test, variables))
                passed.append(Guard(syntax.Unary("not", test, span=test.span), variables))
            einsum = syntax.Einsum(cases.outputs, arm.body, arm.actions, span=arm.span)
            result += self._einsum(einsum, replace(site, guards=(*site.guards, *guards)))
        return result

    def _variables(self, site: _Site, *nodes: Node) -> tuple[str, ...]:
        indices = [subscript.index for subscript in find(syntax.Subscript, *nodes)]
        return unique(name for name in names_in(*indices) if name not in (*self.world.values, *site.counters))

    def _split_reduce(self, cases: syntax.Cases, site: _Site) -> list[Node] | None:
        """Where the arms share an output coordinate, they fill a tensor that one reduce then folds."""
        output = cases.outputs[0]
        kept = set(names_in(*(s.index for s in output.subscripts if _is_one_to_one(s.index, site))))
        kept |= {subscript.alias for subscript in output.subscripts if subscript.alias}
        bodies = [arm.body for arm in cases.arms]
        own = {name for name in self._variables(site, output, *bodies) if name.islower()}
        tested = [name for name in _open_names(*(arm.predicate for arm in cases.arms)) if name in own - kept]
        if not tested or len(cases.outputs) > 1:
            return None
        variables = unique((*(name for name in self._variables(site, output) if name in own), *tested))
        name = output.tensor + self._suffix()
        self.hosts[name] = (output.tensor, True)
        points = tuple(syntax.Subscript(syntax.Name(variable, span=cases.span)) for variable in variables)
        spread = syntax.Access(name, points, span=output.span)
        last = {action.kind: action for arm in reversed(cases.arms) for action in arm.actions if action.kind != "map"}
        arms = tuple(
            replace(arm, actions=tuple(replace(a, ranks=None) for a in arm.actions if a.kind != "populate"))
            for arm in cases.arms
        )
        actions = tuple(replace(action, label=None, ranks=action.ranks and None) for action in last.values())
        return [
            replace(cases, outputs=(spread,), arms=arms),
            syntax.Einsum((output,), spread, actions, span=cases.span),
        ]


def _open_names(*tests: Node | None) -> list[str]:
    """The names in the tests, but for those that an occupancy or an anonymous tensor closes over."""

    def emptied(node: Node) -> Node | None:
        if isinstance(node, syntax.Group) and (node.actions or node.subscripts is not None):
            return syntax.Tuple(node.subscripts or ())
        return syntax.Empty() if isinstance(node, syntax.Occupancy) else None

    return names_in(*(rewrite(test, emptied) for test in tests if test))


def _is_one_to_one(index: Node, site: _Site) -> bool:
    """Whether the subscript is one variable, shifted or scaled."""
    variables = [name for name in names_in(index) if name.islower() and name not in site.counters]
    operators = {
        getattr(node, "operator", "call")
        for node in walk(index)
        if isinstance(node, syntax.Infix | syntax.Call | syntax.Access | syntax.Conditional)
    }
    return len(variables) == 1 and operators <= {"+", "-", "*"}
