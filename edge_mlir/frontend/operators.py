"""The names of the built-in merges, compute operators and coordinate operators."""

from __future__ import annotations

import re
from collections.abc import Iterable

from edge_dialect import Constant, Merge, ScalarType, Selector
from edge_mlir.frontend import arithmetic, core, syntax
from edge_mlir.frontend.diagnostics import SourceError, Span, unknown
from edge_mlir.frontend.tree import Node

_MERGES = {merge.name.rstrip("_"): merge for merge in Merge}
_MERGE_SYMBOLS = {"1": "pass_through", "0": "no_pass", "𝔽": "no_pass", "∩": "intersect", "∪": "union"}
_MERGE_SYMBOLS |= {"<-": "take_left", "->": "take_right", "↚": "not_left", "↛": "not_right", "⊕": "xor"}
_MERGE_SYMBOLS |= {"⇒": "implies_right", "⇐": "implies_left", "==": "xnor", "↔": "xnor"}

_POINTWISE = ("+", "-", "*", "/", "//", "%", "min", "max", "pow", "and", "or", "xor", *syntax.COMPARISONS)
# The copying operators, each with the merge that says where it has something to copy.
COPIES = {"<-": Merge.take_left, "->": Merge.take_right, "<<": Merge.union_, "any": Merge.union_}
LOGICAL = ("and", "or", "xor")
ARG_REDUCES = ("argmin", "argmax")
BINARY = (*_POINTWISE, *COPIES, "return-if-equal", "random")
FUNCTIONS = (*(name for name in arithmetic.BUILTINS if name != "-"), *LOGICAL)
_ALIASES = {"exp": "pow", "1": "any", "⊕": "xor"}

_SELECTORS = [
    (r"(?P<kind>(min|max)-(val|coord)|sample)-(?P<count>[0-9]{1,18})", ""),
    (r"select-min-\w+", "min-val"),
    (r"select-max-\w+", "max-val"),
    (r"select-any(-\w+)?|pick-[\w-]+", "min-coord"),
]
SELECTOR_NAMES = ("min-val-1", "max-val-1", "min-coord-1", "max-coord-1", "select-any", "sample-1")


def merge_named(name: syntax.Name | None) -> Merge:
    if name is None:
        return Merge.pass_through
    spelling = _MERGE_SYMBOLS.get(name.name, name.name.lower().replace("-", "_"))
    if spelling not in _MERGES:
        raise SourceError(name.span, unknown("merge operator", name.name, _MERGES))
    return _MERGES[spelling]


def passes(merge: Merge, left: bool, right: bool) -> bool:
    return bool(merge >> 3 - (2 * left + right) & 1)


def selector_named(name: str) -> tuple[Selector, int] | None:
    for pattern, kind in _SELECTORS:
        if match := re.fullmatch(pattern, name.lower()):
            if "coord" in name.lower().split("-")[2:] and kind.endswith("val"):
                kind = kind.replace("val", "coord")
            return Selector[(kind or match["kind"]).replace("-", "_")], 1 if kind else int(match["count"])
    return None


def binary_operator(spelling: str, span: Span, also: Iterable[str] = ()) -> core.Function | None:
    name = _ALIASES.get(spelling.lower(), spelling.lower())
    if name not in (*BINARY, *also):
        return None
    left, right = core.Parameter(0, span=span), core.Parameter(1, span=span)
    bodies: dict[str, Node] = {
        "<-": left,
        "->": right,
        "<<": core.apply("if", core.apply("present", right), right, left),
        "any": core.apply("if", core.apply("present", left), left, right),
        "return-if-equal": core.apply("if", core.apply("==", left, right), left, core.Nothing(span=span)),
    }
    body = bodies.get(name, core.apply(name, left, right))
    return core.Function(name, 2, body, is_builtin=True, span=span)


def on_left_operand(name: str, function: core.Function | None, span: Span) -> core.Function | None:
    """A unary function as a map operator, as in `B . 1 :: /\\ not(<-)`. `function` is what has that name."""
    left = core.Parameter(0, span=span)
    if function is None and arithmetic.BUILTINS.get(name.lower()) == (1, 1):
        return core.Function(name, 2, core.apply(name.lower(), left), is_builtin=True, span=span)
    if function is not None and function.arity == 1:
        return core.Function(name, 2, core.Invoke(function, (left,), span=span), span=span)
    return None


def builtin(name: str, span: Span) -> core.Function:
    function = binary_operator(name, span)
    assert function is not None
    return function


def identity_of(function: core.Function, type: ScalarType) -> Constant:
    """The identity of a reduce operator, or None if it has none."""
    if not function.is_builtin:
        return None if function.identity is None else arithmetic.fit(function.identity, type)
    if function.name in ("*", "and") and not type.members:
        return arithmetic.fit(1, type)
    return {"+": type.zero, "or": type.zero, "xor": type.zero, "min": type.highest, "max": type.lowest}.get(
        function.name
    )
