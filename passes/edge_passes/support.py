"""Where a condition can hold, as a formula over the operands' presence and simple tests.

This is what makes a product sparse and a complement a probe. A formula is itself an expression, made
of `all`, `any` and tests that are harmless to compute early. It holds wherever the condition does.
"""

from collections.abc import Callable, Sequence

from edge_passes import expr
from edge_passes.expr import FALSE, TRUE, Expr

# Cases are split on this many operands at most; past it, operands are tried one at a time.
_MAX_SPLIT = 7

Terms = set[frozenset[Expr]]


def is_harmless(node: Expr) -> bool:
    """Whether a subscript may be computed before the tests that guard it. Only an overflow could tell."""
    return not node.may_fail or all(
        part.op in ("add", "sub", "mul") or not (part.op == "call" or isinstance(part.detail, expr.Site))
        for part in expr.nodes(node)
    )


def present_read(leaf: Expr) -> Expr | None:
    """The read whose presence this is."""
    access = leaf if leaf.op == "read" else leaf.args[0] if leaf.op in ("present", "not") else None
    return access if access is not None and access.op == "read" and expr.presence(access) is leaf else None


def absent_read(leaf: Expr) -> Expr | None:
    return None if leaf.op in ("all", "any") else present_read(expr.not_(leaf))


def support(condition: Expr) -> Expr:
    if condition.op in ("all", "any"):
        return expr.apply(condition.op, condition.type, map(support, condition.args))
    itself = condition if is_harmless(condition) else TRUE
    if present_read(condition) or absent_read(condition):
        return itself
    needed = cover(condition, expr.reads(condition), lambda rest: rest is FALSE)
    return expr.all_of([needed, itself])


def cover(root: Expr, operands: Sequence[Expr], is_idle: Callable[[Expr], bool]) -> Expr:
    """A formula over the operands' presence that is false only where `root` simplifies to something idle."""
    operands = [operand for operand in operands if is_harmless(operand)]

    def without(start: Expr, absent: Sequence[Expr]) -> Expr:
        return expr.substitute(start, {operand: expr.empty_of(operand.source) for operand in absent})

    def split(rest: Expr, position: int) -> Terms:
        if is_idle(rest):
            return set()
        if position == len(operands):
            return {frozenset()}
        operand = operands[position]
        if_absent = split(without(rest, [operand]), position + 1)
        if_present = split(rest, position + 1) if frozenset() not in if_absent else set()
        return if_absent | {term | {operand} for term in if_present if not any(t <= term for t in if_absent)}

    if len(operands) > _MAX_SPLIT:
        vital = [operand for operand in operands if is_idle(without(root, [operand]))]
        if vital or not is_idle(without(root, operands)):
            return expr.all_of(map(expr.presence, vital))
        return expr.any_of(map(expr.presence, operands))
    terms = sorted(sorted(map(operands.index, term)) for term in split(root, 0))
    common = [k for k in range(len(operands)) if terms and all(k in term for term in terms)]

    def together(positions: Sequence[int]) -> Expr:
        return expr.all_of(expr.presence(operands[k]) for k in positions)

    rest = expr.any_of(together([k for k in term if k not in common]) for term in terms)
    return expr.all_of([together(common), rest])


def required_reads(formula: Expr) -> list[Expr]:
    """The reads that are present wherever the formula holds."""
    if formula.op == "any":
        first, *others = map(required_reads, formula.args)
        return [access for access in first if all(access in other for other in others)]
    if formula.op == "all":
        return list(dict.fromkeys(access for part in formula.args for access in required_reads(part)))
    access = present_read(formula)
    return [access] if access else []


def may_hold_without(formula: Expr, absent: Sequence[Expr]) -> bool:
    """Whether the formula may hold where these reads find nothing."""
    if formula.op in ("all", "any"):
        return (all if formula.op == "all" else any)(may_hold_without(part, absent) for part in formula.args)
    return formula is not FALSE and present_read(formula) not in absent


def is_dense(formula: Expr) -> bool:
    """Whether the formula may hold where every operand with a rank variable is absent."""
    return may_hold_without(formula, [access for access in expr.reads(formula) if access.variables])
