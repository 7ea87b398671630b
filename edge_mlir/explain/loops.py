"""The loops of one nest: what drives each, what it probes, and whether it is dense."""

from __future__ import annotations

from collections.abc import Iterator

from mlir import ir

from edge_mlir.explain.source import Source
from edge_mlir.explain.wording import expression_text, listed
from edge_passes import drivers, expr, support
from edge_passes.drivers import Bits, Driver, Gate, Join, Meet, Point, Walk
from edge_passes.expr import Expr
from edge_passes.formats import format_of
from edge_passes.loops import Loop, Nest
from edge_passes.origins import Names, absorbed_sites

_SYMBOLS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}


class LoopDescriber:
    def __init__(self, nest: Nest, names: Names) -> None:
        self._nest, self._kernel, self._names = nest, nest.kernel, names

    def _text(self, node: Expr) -> str:
        return expression_text(node, self._kernel.variables, self._name)

    def _name(self, value: ir.Value) -> str:
        """Where two generations of a tensor meet, the newer has a prime."""
        name = self._names.of(value)
        tensors = dict.fromkeys(access.tensor for access in self._nest.analysis.reads)
        alike = [tensor for tensor in tensors if self._names.of(tensor) == name]
        alike.sort(key=lambda tensor: not isinstance(tensor.owner, ir.Block))
        return (name or "a run-time value") + "'" * (alike.index(value) if value in alike else 0)

    def _reads_with(self, loop: Loop) -> list[Expr]:
        return [access for access in self._nest.analysis.reads if loop.variable.detail in access.variables]

    def loops(self) -> Iterator[str]:
        for depth, loop in enumerate(self._nest.loops):
            driving = [leaf.access for leaf in drivers.leaves(loop.driver) if isinstance(leaf, Walk | Bits)]
            marked = [walk.access for walk in loop.marked]
            probes = [
                self._probe(access) + " through marks" * (access in marked)
                for access in self._nest.analysis.reads
                if self._nest.depth_of(access) == depth and access not in driving
            ]
            variable = self._text(loop.variable)
            lists = not all(isinstance(leaf, Gate) for leaf in drivers.leaves(loop.driver))
            parts = [f"driven by {self._driver(loop.driver)}" if loop.driver and lists else self._undriven(loop)]
            parts += [f"only {variable} {_SYMBOLS[bound.op]} {self._text(bound.limit)}" for bound in loop.bounds]
            parts += [f"probes {listed(probes)}"] if probes else []
            yield f"for {variable}: {'; '.join(parts)}"

    def _probe(self, access: Expr) -> str:
        is_mask = expr.not_(expr.presence(access)) in expr.conjuncts(self._nest.analysis.formula)
        return "not " * is_mask + self._text(access)

    def _driver(self, driver: Driver, nested: bool = False) -> str:
        if isinstance(driver, Meet | Join):
            symbol = " ∩ " if isinstance(driver, Meet) else " ∪ "
            text = symbol.join(self._driver(part, nested=True) for part in driver.parts)
            return f"({text})" if nested else text
        if isinstance(driver, Point | Gate):
            return self._text(driver.test) if isinstance(driver, Point) else f"(all if {self._text(driver.test)})"
        return "not " * (isinstance(driver, Bits) and driver.negated) + self._text(driver.access)

    def _undriven(self, loop: Loop) -> str:
        if self._is_dense(loop):
            return "every coordinate"
        accesses = self._reads_with(loop)
        rows = [access for access in accesses if format_of(access.source).name == "rows"]
        return f"every {'row' if rows else 'coordinate'} of {listed(map(self._text, rows or accesses))}"

    def _has_value_without_operands(self, loop: Loop) -> bool:
        return support.may_hold_without(self._nest.analysis.formula, self._reads_with(loop))

    def _is_dense(self, loop: Loop) -> bool:
        """Whether the loop may visit far more than any operand stores. The rows of a matrix are stored."""
        if drivers.is_sparse(loop.driver):
            return False
        depth = self._nest.loops.index(loop)
        spanned = any(
            (format_of(access.source).name == "dense" or self._nest.subscript(access, 0) is loop.variable)
            and (format_of(access.source).name in ("dense", "heap") or access.source.rank > 1)
            and self._nest.levels_known(access, depth) > 0
            for access in self._reads_with(loop)
        )
        return self._has_value_without_operands(loop) or not spanned

    def warnings(self, source: Source) -> Iterator[str]:
        for loop in filter(self._is_dense, self._nest.loops):
            variable, accesses = self._text(loop.variable), self._reads_with(loop)
            start = f"the loop over {variable} is dense"
            if not accesses:
                yield f"{start}: no operand has that rank variable, so every coordinate gets a value."
                continue
            operands = listed(map(self._text, accesses))
            if not self._has_value_without_operands(loop):
                yield f"{start}: in this order, the subscripts of {operands} cannot drive it."
                continue
            sites = [self._kernel.site, *absorbed_sites(self._kernel.location)]
            advice = source.sparser_merge(sites, variable) or (
                f"Merging it by ∩ with {listed(map(self._text, accesses), 'or')}, or with a sparse mask, "
                "would make it sparse"
            )
            verb = "is" if len(accesses) == 1 else "are"
            cause = f"there may be values where {operands} {verb} absent"
            yield f"{start}: {cause}. {advice}, if you can do without them."
