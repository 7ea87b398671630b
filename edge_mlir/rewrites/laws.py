"""The laws of reduces that several rules rest on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from edge_dialect import BOOL, Merge
from edge_mlir.frontend import core, operators, syntax
from edge_mlir.frontend.declarations import fit_exactly
from edge_mlir.frontend.tree import Node, find, rewrite
from edge_mlir.rewrites.anonymous import held
from edge_mlir.rewrites.change import plain_number
from edge_mlir.rewrites.pointwise import Folded, Stored, Unknown, require_equal
from edge_mlir.rewrites.refusal import Refusal, require
from edge_mlir.rewrites.subject import Line
from edge_mlir.rewrites.terms import Equation, Mapped, Reduced, Variable, action, reads, show, variables

DEFAULT_REDUCE = action("reduce", "+", "1")
# Each gives one of its operands, so a value that is counted twice does no harm.
SELECTING = ("min", "max", "or", "and")
_UNORDERED = (*SELECTING, "+", "*", "xor")
_FOLDING_MERGES = (Merge.union_, Merge.take_right, Merge.intersect, Merge.pass_through)
_ON_BOOLEANS = {"+": "or", "max": "or", "*": "and", "min": "and"}


def fold_operator(reduce: syntax.Action | None, values: core.Values) -> str:
    name = (reduce or DEFAULT_REDUCE).operator.name.lower()
    return _ON_BOOLEANS.get(name, name) if values.element == BOOL else name


def empty_is_identity(line: Line, name: str, values: core.Values) -> bool:
    """Whether folding in an absent point changes nothing."""
    functions = [fold.compute for fold in find(core.Fold, line.einsum.fold, line.einsum.body)]
    own = next((each for each in functions if each.name.lower() == name and not each.is_builtin), None)
    if own is not None:
        return own.identity is not None and fit_exactly(own.identity, values.element) == values.empty
    if name in operators.LOGICAL and values.element != BOOL:
        return False
    builtin = operators.binary_operator(name, line.einsum.span)
    return name in ("any", "<<") or (
        builtin is not None and operators.identity_of(builtin, values.element) == values.empty
    )


def require_drops_first(reduce: syntax.Action | None) -> None:
    name = (reduce or DEFAULT_REDUCE).operator.name.lower()
    require(name not in operators.ARG_REDUCES, f"`{name}` sees values that a tensor would drop")


def sparse_fold(line: Line, reduce: syntax.Action | None, values: core.Values) -> str:
    """The reduce's operator, if it folds just the present values."""
    name, merge = fold_operator(reduce, values), operators.merge_named((reduce or DEFAULT_REDUCE).argument)
    require_drops_first(reduce)
    require(
        merge in (Merge.union_, Merge.take_right)
        or (merge == Merge.pass_through and empty_is_identity(line, name, values)),
        "absent points take part in the reduce, since its merge is not `∪`",
    )
    return name


def regroupable_fold(line: Line, reduce: syntax.Action | None, values: core.Values) -> str:
    """The reduce's operator, if it may fold in stages and drop the empty values between them."""
    name = sparse_fold(line, reduce, values)
    require(name in _UNORDERED, f"`{name}` is not known to be associative and commutative")
    require(
        name in ("min", "max") or empty_is_identity(line, name, values),
        f"a partial `{name}` could equal the empty value {plain_number(values.empty, values.element)}, and be dropped",
    )
    return name


def require_distributes(step: Callable[[Node], Stored], name: str, values: core.Values, what: str) -> None:
    """A pointwise step gives the same after the fold `name` of a tensor as before it."""
    first, second = (Unknown(f"{which} point of {what}", values) for which in ("one", "another"))
    nothing = Stored(Mapped(first, first, action("map", "<-", "no_pass")), values)
    absent = replace(step(nothing), body=nothing.body)
    require_equal(absent, step(nothing))
    require_equal(step(Folded(first, second, name)), Folded(step(first), step(second), name))


def unknown(line: Line, term: Node) -> Node:
    """What stands for an operand whose inside does not matter."""
    if isinstance(term, syntax.Number):
        return term
    require(reads(term), f"{show(term)} is no tensor")
    return Unknown(show(term), held(line, term, line.host))


def with_unknowns(line: Line, term: Node) -> Node:
    return rewrite(term, lambda node: unknown(line, node) if isinstance(node, syntax.Access | Reduced) else None)


def require_same_order(old: Equation, new: Equation) -> None:
    """A reduce meets points in the order in which their variables first appear."""
    for name, order in _orders(old) - _orders(new):
        raise Refusal(f"`{name}` would no longer meet its points in the order of {', '.join(order)}")


def _orders(equation: Equation) -> set[tuple[str, tuple[str, ...]]]:
    """The operator and the variables of each reduce for which their order matters."""
    orders = set()
    for reduced in find(Reduced, equation.folded):
        reduce = reduced.action or DEFAULT_REDUCE
        name, alone = reduce.operator.name, {subscript.index for subscript in reduced.kept}
        if name.lower() not in _UNORDERED or operators.merge_named(reduce.argument) not in _FOLDING_MERGES:
            orders.add((name, tuple(each for each in variables(reduced.body) if Variable(each) not in alone)))
    return orders
