"""What a program said before any rewrite: its Einsums, their text, and their merges."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from mlir import ir

from edge_dialect import Merge, ops
from edge_passes.expr import Site
from edge_passes.lifting import site_of
from edge_passes.rewriting import walk

# The rows of a merge's truth table.
_BOTH, _ONLY_LEFT, _ONLY_RIGHT, _NEITHER = 1, 2, 4, 8
_SYMBOLS = {
    Merge.pass_through: "1",
    Merge.intersect: "∩",
    Merge.union_: "∪",
    Merge.take_left: "<-",
    Merge.take_right: "->",
}


@dataclass(frozen=True)
class _Step:
    site: Site
    merge: int
    # For each operand, the rank variables that it has. A reduce has one entry: those that it reduces.
    operands: tuple[frozenset[str], ...]
    is_reduce: bool


class Source:
    def __init__(self, module: ir.Module, text: str) -> None:
        self._lines = text.split("\n")
        self._steps: list[_Step] = []
        sites = []
        for op in walk(module):
            if isinstance(op, ops.MapOp | ops.ReduceOp | ops.PopulateOp):
                sites.append(site := site_of(op.location, op.label.value))
                self._steps += _steps_of(op, site)
        self.einsums = list(dict.fromkeys((site.label, site.line) for site in sites))

    def quotation(self, line: int) -> str:
        text = " ".join(self._lines[line - 1].partition("#")[0].split()) if 0 < line <= len(self._lines) else ""
        return f": {text}" if text else ""

    def sparser_merge(self, sites: Iterable[Site], variable: str) -> str:
        """Advice on a merge in these Einsums that passes without any operand that has the variable."""
        wanted = {(site.label, site.line) for site in sites}
        for step in self._steps:
            has = [variable in operand for operand in step.operands]
            if (step.site.label, step.site.line) not in wanted or not any(has):
                continue
            if step.is_reduce:
                if step.merge & (_NEITHER | _ONLY_LEFT) and step.merge != Merge.union_:
                    return _advice(step, "reduce", Merge.union_)
                continue
            # Without the variable, an operand may be present where the other has nothing.
            idle = _NEITHER | (0 if has[0] else _ONLY_LEFT) | (0 if has[1] else _ONLY_RIGHT)
            # Any other merge may have had a `not` folded into it, and is not what the user wrote.
            if step.merge & idle and Merge(step.merge) in _SYMBOLS:
                return _advice(step, "map", step.merge & ~idle or _BOTH)
        return ""


def _steps_of(op: ir.OpView, site: Site) -> list[_Step]:
    variables = [name.value for name in op.variables]
    if isinstance(op, ops.MapOp) and len(op.inputs) == 2:
        operands = tuple(frozenset(variables[k] for k in subscript) for subscript in op.subscripts)
        return [_Step(site, op.merge.value, operands, is_reduce=False)]
    if isinstance(op, ops.ReduceOp) and op.keep is not None:
        reduced = frozenset(variables) - {variables[k] for k in op.keep}
        return [_Step(site, op.merge.value, (reduced,), is_reduce=True)]
    return []


def _advice(step: _Step, action: str, better: int) -> str:
    def spelling(merge: int) -> str:
        return _SYMBOLS.get(Merge(merge)) or Merge(merge).name.rstrip("_")

    choices = spelling(better) + (" or ∩" if action == "map" and better & _BOTH and better != _BOTH else "")
    place = f"the {action} of {step.site.label}" + (f" on line {step.site.line}" if step.site.line else "")
    return f"The merge {choices} in place of {spelling(step.merge)} in {place} would make it sparse"
