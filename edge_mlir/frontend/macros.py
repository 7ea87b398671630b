"""The substitution that one call of a macro makes in the macro's body."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from edge_mlir.frontend import syntax
from edge_mlir.frontend.cascades import Cascade, names_in, outputs_of
from edge_mlir.frontend.diagnostics import SourceError, counted, public_name
from edge_mlir.frontend.tree import Node, find, map_children


@dataclass(frozen=True)
class Globals:
    """The names that keep their meaning inside a macro."""

    tensors: Mapping[str, syntax.Declared]
    # Constants, sizes, ranks and scalar tensors.
    values: Collection[str]


@dataclass(frozen=True)
class _Binding:
    """A parameter and its argument, whose subscripts beyond the parameter's own are `fixed` by position."""

    formal: syntax.Access
    argument: Node
    matched: tuple[syntax.Subscript, ...] = ()
    fixed: tuple[tuple[int, syntax.Subscript], ...] = ()

    @property
    def variables(self) -> dict[str, Node]:
        pairs = zip(self.formal.subscripts, self.matched, strict=False)
        return {own.index.name: given.index for own, given in pairs if isinstance(own.index, syntax.Name)}


class Substitution:
    def __init__(
        self,
        macro: syntax.Macro,
        arguments: Sequence[Node],
        outputs: Sequence[syntax.Access],
        suffix: str,
        world: Globals,
        counters: Collection[str],
    ) -> None:
        self.macro = macro
        self.world = world
        self.counters = counters
        pairs = [*zip(macro.outputs, outputs, strict=False), *zip(macro.inputs, arguments, strict=True)]
        self._bound = [self._bind(formal, argument) for formal, argument in pairs]
        self.bindings = {binding.formal.tensor: binding for binding in self._bound}
        self._check_written_inputs()
        written = {output.tensor for output in outputs_of(*macro.body)}
        self.private = {name: name + suffix for name in written - set(self.bindings) - set(world.tensors)}
        self.names = self._shared_variables()
        for name in self._own_names():
            self.names.setdefault(name, syntax.Name(name + suffix, span=macro.span))

    def _binding_of(self, access: syntax.Access) -> _Binding:
        """Where a name is both an input and an output, as `X_i` and `X_{i+1}` are, the subscripts decide."""

        def likeness(binding: _Binding) -> list[bool]:
            pairs = zip(access.subscripts, binding.formal.subscripts, strict=False)
            return [own.index == formal.index for own, formal in pairs]

        return max((b for b in reversed(self._bound) if b.formal.tensor == access.tensor), key=likeness)

    def _check_written_inputs(self) -> None:
        """A macro may fill in the current generation of an input, but change nothing else of it."""
        for output in outputs_of(*self.macro.body):
            if output.tensor in self.bindings and (bound := self._binding_of(output)).formal in self.macro.inputs:
                given = bound.argument.subscripts if isinstance(bound.argument, syntax.Access) else ()
                if set(self.counters).isdisjoint(names_in(*given)):
                    raise SourceError(output.span, f"the macro `{self.macro.name}` writes its input `{output.tensor}`")

    def _bind(self, formal: syntax.Access, argument: Node) -> _Binding:
        if isinstance(argument, syntax.Name) and formal.subscripts:
            argument = syntax.Access(argument.name, span=argument.span)
        given = getattr(argument, "subscripts", None) or ()
        if not isinstance(argument, syntax.Access):
            return _Binding(formal, argument, given)
        declared = self.world.tensors.get(argument.tensor)
        ranks = declared.ranks if declared else ()
        extra = len(given) - len(formal.subscripts)
        is_partial = len(given) < len(ranks) and not all(map(self._is_variable, given[-1:]))
        if extra < 0 or is_partial:
            return _Binding(formal, argument, (), tuple(enumerate(given)))
        # The subscripts that the parameter lacks are the generations.
        by_likelihood = sorted(range(len(given)), key=lambda position: self._is_variable(given[position]))
        fixed = sorted(by_likelihood[:extra])
        matched = tuple(subscript for position, subscript in enumerate(given) if position not in fixed)
        return _Binding(formal, argument, matched, tuple((position, given[position]) for position in fixed))

    def _is_variable(self, subscript: syntax.Subscript) -> bool:
        return any(name not in self.counters and name not in self.world.values for name in names_in(subscript.index))

    def _shared_variables(self) -> dict[str, Node]:
        """What each parameter's variables are outside its own accesses, kept apart where they can be."""
        candidates = [pair for binding in self._bound for pair in binding.variables.items()]
        shared: dict[str, Node] = {}
        for name, value in candidates:
            if isinstance(value, syntax.Name) and value not in shared.values():
                shared.setdefault(name, value)
        for name, value in candidates:
            shared.setdefault(name, value)
        return shared

    def _own_names(self) -> list[str]:
        subscripts = list(find(syntax.Subscript, *self.macro.body))
        names = names_in(*(subscript.index for subscript in subscripts))
        names += [subscript.alias for subscript in subscripts if subscript.alias]
        counters = [cascade.counter for cascade in find(Cascade, *self.macro.body)]
        outer = {name for name in self.counters if not self._indexes_ordinary_rank(name)}
        kept = {*self.world.values, *self.bindings, *self.private, *outer}
        return [name for name in names if name not in kept] + counters + [name.upper() for name in counters]

    def _indexes_ordinary_rank(self, name: str) -> bool:
        for access in find(syntax.Access, *self.macro.body):
            declared = self.world.tensors.get(access.tensor)
            for position, subscript in enumerate(access.subscripts):
                if subscript.index != syntax.Name(name):
                    continue
                if access.tensor in self.bindings:
                    if len(access.subscripts) == len(self.bindings[access.tensor].formal.subscripts):
                        return True
                elif declared and [rank.name.lower() for rank in declared.ranks[position : position + 1]] != [name]:
                    return True
        return False

    def apply(self, node: Any, names: Mapping[str, Node] | None = None) -> Any:
        names = self.names if names is None else names
        match node:
            case syntax.Name(name) if name in names:
                return replace(names[name], span=node.span)
            case syntax.Name(name) if name in self.bindings:
                return self.bindings[name].argument
            case syntax.Name(name) if name in self.private:
                return replace(node, name=self.private[name])
            case syntax.Access(tensor) if tensor in self.bindings:
                return self._access(node, self._binding_of(node))
            case syntax.Access(tensor) if tensor in self.private:
                node = replace(node, tensor=self.private[tensor])
            case syntax.Subscript(alias=str(alias)):
                node = replace(node, alias=self._renamed(alias, node))
            case Cascade(counter):
                node = replace(node, counter=self._renamed(counter, node))
            case syntax.Action(ranks=ranks):
                return replace(node, ranks=ranks and tuple(self.apply(rank, names) for rank in ranks))
        return map_children(node, lambda child: self.apply(child, names))

    def _renamed(self, name: str, node: Node) -> str:
        renamed = self.names.get(name, syntax.Name(name))
        if not isinstance(renamed, syntax.Name):
            raise SourceError(node.span, f"the call of `{self.macro.name}` gives an expression for the name `{name}`")
        return renamed.name

    def _access(self, access: syntax.Access, binding: _Binding) -> Node:
        formal, argument = binding.formal, binding.argument
        if isinstance(argument, syntax.Name) and access.subscripts:
            argument = syntax.Access(argument.name, span=argument.span)
        if not isinstance(argument, syntax.Access):
            if access.subscripts != formal.subscripts:
                raise SourceError(
                    argument.span,
                    f"`{self.macro.name}` reads `{formal.tensor}` at other subscripts than its own, "
                    "so this argument must be a tensor",
                )
            return argument
        if len(access.subscripts) > len(formal.subscripts) > 0:
            expected, found = counted(len(formal.subscripts), "subscript"), len(access.subscripts)
            raise SourceError(access.span, f"the parameter `{formal.tensor}` has {expected}, not {found}")
        names = {**self.names, **binding.variables}
        subscripts = [self.apply(subscript, names) for subscript in access.subscripts]
        for position, (own, given) in enumerate(zip(access.subscripts, binding.matched, strict=False)):
            if own.index == formal.subscripts[position].index:
                tests = [test for test in (subscripts[position].predicate, given.predicate) if test]
                test = (
                    syntax.Infix("and", tests[0], tests[1], span=own.span)
                    if len(tests) > 1
                    else next(iter(tests), None)
                )
                subscripts[position] = replace(given, predicate=test, mutable=own.mutable or given.mutable)
        for position, subscript in binding.fixed:
            subscripts.insert(position, subscript)
        return syntax.Access(argument.tensor, tuple(subscripts), span=access.span)


def check_macro(macro: syntax.Macro) -> None:
    written = {output.tensor for output in outputs_of(*macro.body)}
    for side, other in ((macro.inputs, macro.outputs), (macro.outputs, macro.inputs)):
        for access in side:
            if [each.tensor for each in side].count(access.tensor) > 1 or access in other:
                raise SourceError(access.span, f"the macro `{macro.name}` has two parameters named `{access.tensor}`")
    for access in macro.outputs:
        if access.tensor not in written:
            raise SourceError(
                access.span,
                f"the macro `{macro.name}` never writes its output `{public_name(access.tensor)}`",
            )
