"""Expands rank groups, `M.R` and `m.r`, once the inputs say how many ranks each has."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from edge_mlir.frontend import syntax
from edge_mlir.frontend.caller import Caller
from edge_mlir.frontend.cascades import outputs_of
from edge_mlir.frontend.diagnostics import SourceError, counted
from edge_mlir.frontend.tree import Node, find, map_children


def _count_name(name: str) -> str | None:
    """The `R` of `M.R`."""
    suffix = name.partition(".")[2]
    return suffix if suffix and not suffix.isdigit() else None


def has_rank_groups(program: syntax.Program) -> bool:
    return any(_count_name(rank.name) for rank in find(syntax.Rank, *program.declarations))


def _counts(program: syntax.Program, caller: Caller) -> dict[str, int]:
    written = {output.tensor for output in outputs_of(*program.initialization, *program.body)}
    pending = [
        (declared, [count for rank in declared.ranks if (count := _count_name(rank.name))])
        for declared in find(syntax.Declared, *program.declarations)
    ]
    counts: dict[str, int] = {}
    # Each round settles the inputs in which one count is still unknown.
    for _ in range(len({name for _, groups in pending for name in groups}) + 1):
        for declared, groups in pending:
            open_names = {name for name in groups if name not in counts}
            if not groups or declared.name in written or len(open_names) > 1:
                continue
            given = caller.rank_count(declared.name)
            if given is None:
                continue
            fixed = len(declared.ranks) - len(groups) + sum(counts.get(name, 0) for name in groups)
            shares = sum(name in open_names for name in groups)
            if given < fixed or ((given - fixed) % shares if shares else given != fixed):
                needed = f"{fixed} and those of `{min(open_names)}`" if shares else str(fixed)
                known = "".join(f", as {name} is {counts[name]}" for name in sorted(set(groups) - open_names))
                raise SourceError(
                    declared.span,
                    f"`{declared.name}` has {counted(given, 'rank')}, but needs {needed}{known}",
                )
            counts.update(dict.fromkeys(open_names, (given - fixed) // max(shares, 1)))
    for declared, groups in sorted(pending, key=lambda entry: entry[0].name in written):
        for name in groups:
            if name not in counts:
                missing = declared.name not in written and not caller.binds(declared.name)
                cause = f"the input `{declared.name}` is missing" if missing else "no input settles it"
                raise SourceError(declared.span, f"the number of ranks `{name}` comes from an input, but {cause}")
    return counts


def expand_rank_groups(program: syntax.Program, caller: Caller) -> syntax.Program:
    counts = _counts(program, caller)
    groups = {
        rank.name.partition(".")[0].lower(): counts[name]
        for rank in find(syntax.Rank, *program.declarations)
        if (name := _count_name(rank.name))
    }
    by_index = {name.lower(): count for name, count in counts.items()}
    taken = {d.name for d in find(syntax.Declared, *program.declarations) if not d.ranks}

    def members(name: str, node: Node) -> list[str]:
        group, _, index = name.partition(".")
        count = by_index.get(index.lower(), groups.get(group.lower()))
        if count is None:
            raise SourceError(node.span, f"`{name}` indexes a rank group, but no `{name.upper()}` is declared")
        return [f"{group}.{member}" for member in reversed(range(count))]

    def spread(node: Any) -> list[Any]:
        match node:
            case syntax.Rank(name) if _count_name(name):
                return [replace(node, name=member) for member in members(name, node)]
            case syntax.Subscript(index):
                whole = [n for n in find(syntax.Name, index) if _count_name(n.name)]
                if whole and not any(find(syntax.Access, index)):
                    lists = {name.name: members(name.name, name) for name in whole}
                    count = min(map(len, lists.values()))
                    return [visit(node, {name: names[k] for name, names in lists.items()}) for k in range(count)]
        return [visit(node, {})]

    def visit(node: Any, chosen: dict[str, str]) -> Any:
        match node:
            case syntax.Name(name) if name in chosen:
                return replace(node, name=chosen[name])
            case syntax.Name(name) if name in counts and name not in taken:
                return syntax.Number(counts[name], span=node.span)
            case syntax.Name(name) if _count_name(name):
                raise SourceError(node.span, f"`{name}` stands for a whole rank group; pick a member, as in `m.0`")
            case syntax.Name(name) if "." in name:
                group, _, member = name.partition(".")
                if group.lower() in groups and member not in map(str, range(groups[group.lower()])):
                    size = counted(groups[group.lower()], "rank")
                    raise SourceError(node.span, f"there is no `{name}`: the group has {size}")
        for field in ("ranks", "subscripts"):
            if listed := getattr(node, field, None):
                rest = map_children(replace(node, **{field: ()}), lambda child: visit(child, chosen))
                return replace(rest, **{field: tuple(member for item in listed for member in spread(item))})
        return map_children(node, lambda child: visit(child, chosen))

    expanded: syntax.Program = visit(program, {})
    return expanded
