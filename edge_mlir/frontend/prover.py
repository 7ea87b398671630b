"""Proves that tests on integers cannot all hold at once, by Fourier-Motzkin elimination.

It errs on one side only: what it cannot rule out, within a bounded effort, it calls possible.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from edge_dialect import I64
from edge_mlir.frontend import core
from edge_mlir.frontend.linear import Linear, linear
from edge_mlir.frontend.tree import Node, walk

_MAX_BRANCHES = 200
_MAX_INEQUALITIES = 200
_OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_INTEGER_OPERATORS = {"+", "-", "*", "//", "%", "neg", "abs", "min", "max"}
_ONE = Linear({}, 1)

# A test, and whether it is to hold.
_Claim = tuple[Node, bool]


def possible(tests: Iterable[Node]) -> bool:
    return _Search().run([(test, True) for test in tests], [], [], {})


def _is_integer(node: Node) -> bool:
    for part in walk(node):
        if isinstance(part, core.Apply):
            if part.operator not in _INTEGER_OPERATORS:
                return False
        elif isinstance(part, core.Number | core.Argument):
            if part.type != I64:
                return False
        elif not isinstance(part, core.Variable | core.LoopValue | core.InputShape | core.Dimension):
            return False
    return True


class _Search:
    def __init__(self) -> None:
        self.branches = 0

    def run(
        self,
        claims: list[_Claim],
        choices: list[list[_Claim]],
        bounds: list[tuple[Linear, bool]],
        seen: dict[Node, bool],
    ) -> bool:
        """A bound's form is 0 if its flag is set, and else at least 0. Of each choice, one claim holds."""
        while claims:
            test, holds = claims.pop()
            if test in seen:
                if seen[test] != holds:
                    return False
                continue
            seen[test] = holds
            match test:
                case core.Number(value) if bool(value) != holds:
                    return False
                case core.Apply("not", (operand,)):
                    claims.append((operand, not holds))
                case core.Apply("and" | "or" as operator, operands):
                    parts = [(operand, holds) for operand in operands]
                    if (operator == "and") == holds:
                        claims += parts
                    else:
                        choices.append(parts)
                case core.Apply(operator, (left, right)) if operator in _OPPOSITE:
                    if _is_integer(left) and _is_integer(right):
                        _compare(operator if holds else _OPPOSITE[operator], left, right, choices, bounds)
                    elif holds:
                        # Not the other way round, as neither holds of a NaN.
                        claims.append((core.apply(_OPPOSITE[operator], left, right), False))
        if not _feasible(bounds):
            return False
        self.branches += 1
        if not choices or self.branches > _MAX_BRANCHES:
            return True
        return any(self.run([claim], choices[1:], list(bounds), dict(seen)) for claim in choices[0])


def _compare(
    operator: str, left: Node, right: Node, choices: list[list[_Claim]], bounds: list[tuple[Linear, bool]]
) -> None:
    if operator == "!=":
        choices.append([(core.apply(side, left, right), True) for side in "<>"])
        return
    difference = (linear(left) - linear(right)) * (-1 if "<" in operator else 1)
    bounds.append((difference if "=" in operator else difference - _ONE, operator == "=="))


def _feasible(bounds: Sequence[tuple[Linear, bool]]) -> bool:
    equations = [form for form, is_zero in bounds if is_zero]
    forms = [form for form, is_zero in bounds if not is_zero]
    for term in {term for form, _ in bounds for term in form.terms}:
        if isinstance(term, core.InputShape | core.Dimension) or (isinstance(term, core.Argument) and term.is_size):
            forms.append(Linear({term: 1}))
    while equations:
        equation = equations.pop()
        if equation.constant % math.gcd(*equation.terms.values()) if equation.terms else equation.constant:
            return False
        if equation.terms:
            term = min(equation.terms, key=lambda term: abs(equation.terms[term]))
            pivot = equation * (1 if equation.terms[term] > 0 else -1)
            equations, forms = ([_eliminate(term, pivot, form) for form in group] for group in (equations, forms))
    while len(forms) <= _MAX_INEQUALITIES:
        if any(form.constant < 0 for form in forms if not form.terms):
            return False
        forms = [_tightened(form) for form in forms if form.terms]
        if not forms:
            break
        term = next(iter(forms[0].terms))
        lower = [form for form in forms if form.terms.get(term, 0) > 0]
        upper = [form for form in forms if form.terms.get(term, 0) < 0]
        forms = [form for form in forms if term not in form.terms]
        forms += [_eliminate(term, low, high) for low in lower for high in upper]
    return True


def _eliminate(term: Node, pivot: Linear, form: Linear) -> Linear:
    """A positive multiple of the form, less a multiple of the pivot, that lacks the term."""
    return form * pivot.terms[term] - pivot * form.terms[term] if term in form.terms else form


def _tightened(form: Linear) -> Linear:
    divisor = math.gcd(*form.terms.values())
    return Linear({term: factor // divisor for term, factor in form.terms.items()}, form.constant // divisor)
