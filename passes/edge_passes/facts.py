"""Simplifies expressions by what the conditions around them have already settled."""

from collections.abc import Mapping

from edge_passes import expr
from edge_passes.expr import FALSE, TRUE, Expr

Facts = Mapping[Expr, Expr]

# Each branch is visited with its own facts, so shared nodes are visited again. This bounds the work.
_BUDGET = 4000


def implied(condition: Expr, holds: bool = True) -> dict[Expr, Expr]:
    """The replacements that are sound wherever the condition has that truth value."""
    if condition.op == "not":
        return implied(condition.args[0], not holds)
    facts = {condition: TRUE if holds else FALSE, expr.not_(condition): FALSE if holds else TRUE}
    if condition.op == ("all" if holds else "any"):
        for part in condition.args:
            facts |= implied(part, holds)
    elif condition.op == "present" and not holds:
        value = condition.args[0]
        if value.op == "read" and condition is expr.presence(value):
            facts[value] = expr.empty_of(value.source)
    return facts


def refine(root: Expr, facts: Facts | None = None) -> Expr:
    """`root` under the facts, and each of its branches under the conditions that lead there."""
    budget = _BUDGET

    def under(known: Facts, start: Expr) -> Expr:
        def replace(node: Expr) -> Expr | None:
            nonlocal budget
            budget -= 1
            if node in known or budget < 0:
                return known.get(node)
            if node.op == "select":
                condition = visit(node.args[0])
                arms = [under({**known, **implied(condition, k == 1)}, node.args[k]) for k in (1, 2)]
                return expr.select(condition, *arms)
            if node.op in ("all", "any"):
                return junction(node, known)
            rebuilt = expr.with_args(node, map(visit, node.args))
            return known.get(rebuilt, rebuilt)

        visit = expr.rewriter(replace)
        return visit(start)

    def junction(node: Expr, known: Facts) -> Expr:
        # A simple test that cannot fail may move to the front, where the others profit from it.
        ordered = sorted(node.args, key=lambda part: part.may_fail or part.op in ("all", "any"))
        parts = []
        for part in ordered:
            parts.append(under(known, part))
            known = {**known, **implied(parts[-1], node.op == "all")}
        return expr.apply(node.op, node.type, parts)

    return under(facts or {}, root)
