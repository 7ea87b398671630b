"""Parses one statement with the lark grammar, and builds its syntax tree."""

from __future__ import annotations

import functools
import math
import re
import threading
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edge_mlir.frontend import syntax
from edge_mlir.frontend.diagnostics import (
    MAX_NESTING,
    MAX_OPERATORS,
    MAX_STATEMENT_CHARACTERS,
    SourceError,
    Span,
    unknown,
)
from edge_mlir.frontend.tree import Node, depth

if TYPE_CHECKING:
    import lark

MACRO_HYPHEN = "‐"

_STARTS = ["declaration", "constant", "function", "macro", "results", "statement", "arm", "begin"]
_ASCII = {"×": "*", "−": "-", "←": "<-", "→": "->", "≤": "<=", "≥": ">=", "≠": "!=", "≡": "==", "=": "=="}
_ASCII |= {"¬": "not", "∈": "in", "∉": "not in", "𝟙": "1", "∞": "inf"}
_WORDS: dict[str, bool | float] = {"true": True, "false": False, "inf": math.inf, "nan": math.nan}
_ACTIONS: dict[str, Any] = {
    **dict.fromkeys(("/\\", "⋀", "∧"), "map"),
    **dict.fromkeys(("\\/", "⋁", "∨"), "reduce"),
    **dict.fromkeys(("<<<", "⋘"), "populate"),
}
_TRAITS = ("identity", "associative", "commutative")
# What to say that the parser wanted: the first of these that it could take.
_EXPECTED = {
    "NUMBER": "an operand",
    "SYMBOL": "an operator",
    "NAME": "a name",
    "WORD": "a name",
    "RBRACE": "`,` or `}`",
    "RPAR": "`)`",
    "RSQB": "`]`",
    "_USER_SPECIFIED": "`<user-specified>`",
    "ACTION": "an action (`/\\`, `\\/` or `<<<`)",
    "_IF": "`if` or `otherwise`",
    "COLON": "`:`",
    "$END": "an operator or the end of the line",
    "UPDATE": "`=`",
    "_ARROW": "`->`",
    "EQUALS": "`=`",
    "LPAR": "`(`",
    "_BARS": "`||`",
}
_lock = threading.Lock()


@functools.cache
def _parser() -> lark.Lark:
    import lark

    grammar = Path(__file__).with_name("edge.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, parser="lalr", start=_STARTS, propagate_positions=True)


def parse_statement(text: str, span: Span, start: str) -> Any:
    """The tree of `text[span]`, which the grammar's rule `start` must match."""
    import lark

    source = text[span.start : span.end]
    if len(source) > MAX_STATEMENT_CHARACTERS:
        raise SourceError(span, f"a statement may have at most {MAX_STATEMENT_CHARACTERS} characters")
    if len(re.findall(r"[-+*/.·]", source)) > MAX_OPERATORS:
        raise SourceError(span, f"a statement may have at most {MAX_OPERATORS} operators")
    try:
        with _lock:
            tree = _parser().parse(source, start)
    except lark.UnexpectedInput as error:
        raise _syntax_error(source, span, start, error) from None
    built: dict[int, Any] = {}
    builder = _Builder(span.start)
    for subtree in tree.iter_subtrees():
        parts = [built[id(part)] if isinstance(part, lark.Tree) else part for part in subtree.children]
        if not subtree.meta.empty:
            builder.span = Span(span.start + subtree.meta.start_pos, span.start + subtree.meta.end_pos)
        rule: Callable[..., Any] = getattr(builder, subtree.data)
        node = rule(*parts)
        built[id(subtree)] = replace(node, span=builder.span) if isinstance(node, Node) else node
    result = built[id(tree)]
    if isinstance(result, Node) and depth(result) > MAX_NESTING:
        raise too_deep(span)
    return result


def too_deep(span: Span) -> SourceError:
    return SourceError(span, f"this is nested too deeply: the limit is {MAX_NESTING} brackets or chained operators")


def _syntax_error(source: str, span: Span, start: str, error: Any) -> SourceError:
    at_end = getattr(getattr(error, "token", None), "type", "") == "$END"
    position = len(source) if at_end else error.pos_in_stream
    found = re.match(r"\w{1,40}|::|<<<|/\\|\\/|->|.|$", source[position:], re.DOTALL)
    word = found.group() if found else ""
    prefix: Any = _parser().parse_interactive(source[:position], start)
    prefix.exhaust_lexer()
    accepted = prefix.accepts()
    wanted = next((f"; expected {words}" for name, words in _EXPECTED.items() if name in accepted), "")
    if word in _ACTIONS and "ACTION" not in accepted:
        wanted = "; actions stand after `::`"
    what = "end of line" if at_end else f"`{word}`" if word.isprintable() else f"character U+{ord(word[0]):04X}"
    place = span.start + position
    return SourceError(Span(place, place + len(word)), f"syntax error: unexpected {what}{wanted}")


def _spelling(token: str) -> str:
    return _ASCII.get(token, token).replace(MACRO_HYPHEN, "-")


def _label(token: str | None) -> int | None:
    return None if token is None else int(unicodedata.normalize("NFKC", token).strip("^{}")[:18])


def word(text: str, span: Span) -> Node:
    """The number, keyword or name that one run of letters and digits stands for."""
    if text.isascii() and text.isdigit():
        if len(text.lstrip("0")) > 20 or int(text[-20:]) >= 1 << 64:
            raise SourceError(span, "this integer does not fit in 64 bits")
        return syntax.Number(int(text[-20:]), span=span)
    if text[0].isdigit():
        raise SourceError(span, f"`{text}` is neither a number nor a name")
    if text.lower() in _WORDS:
        return syntax.Number(_WORDS[text.lower()], span=span)
    return syntax.Empty(span=span) if text.lower() == "empty" else syntax.Name(text, span=span)


def _predicate(node: Node) -> Node:
    """In a predicate, a leading `not` covers the whole comparison."""
    spine = []
    first = node
    while isinstance(first, syntax.Infix) and first.operator not in ("and", "or"):
        spine.append(first)
        first = first.left
    negations = 0
    while isinstance(first, syntax.Unary) and first.operator == "not":
        first, negations = first.operand, negations + 1
    if not negations:
        return node
    for infix in reversed(spine):
        first = replace(infix, left=first)
    for _ in range(negations):
        first = syntax.Unary("not", first, span=node.span)
    return first


class _Builder:
    """Has a method for each rule of the grammar, which gets what the rule's parts were built into."""

    def __init__(self, offset: int) -> None:
        self.offset = offset
        self.span = Span(offset, offset)

    def _at(self, token: Any) -> Span:
        return Span(self.offset + token.start_pos, self.offset + token.end_pos)

    def _all(self, *parts: Any) -> Any:
        return (*(part for part in parts if part is not None),)

    ranks = parameters = targets = results = actions = subscripts = members = defines = _all

    def declaration(self, *parts: Any) -> Node:
        *tensors, type, keyword, _, empty = parts
        if keyword is not None and keyword.lower() != "empty":
            raise SourceError(self._at(keyword), f"expected `empty`, found `{keyword}`")
        return syntax.Declaration((*tensors,), type, empty)

    def declared(self, name: str, ranks: Any) -> Node:
        if "_" in name:
            raise SourceError(self._at(name), "a tensor's name has no underscore, which starts a subscript")
        return syntax.Declared(str(name), ranks or ())

    def rank(self, name: str, _: Any = None, shape: Node | None = None) -> Node:
        return syntax.Rank(name.strip("|").strip(), shape)

    def constant(self, name: str, _: str, value: Node) -> Node:
        return syntax.Constant(str(name), value)

    def function(self, name: str, parameters: Any, _: Any, body: Node, *traits: Any) -> Node:
        return syntax.Function(_spelling(name), (*map(str, parameters),), _predicate(body), **dict(traits))

    def trait(self, name: str, _: Any, value: Node | None) -> Any:
        if name.lower() not in _TRAITS:
            raise SourceError(self._at(name), unknown("property", name, _TRAITS))
        if (name.lower() == "identity") != (value is not None):
            raise SourceError(self.span, "the properties are `identity = value`, `associative` and `commutative`")
        return name.lower(), value or True

    def macro(self, name: str, inputs: Any, outputs: Any) -> Node:
        return syntax.Macro(_spelling(name), inputs or (), outputs)

    def einsum(self, outputs: Any, sign: str, body: Node, actions: Any) -> Node:
        if sign not in ("=", "<<"):
            raise SourceError(self._at(sign), f"syntax error: unexpected `{sign}`; expected `=`")
        return syntax.Einsum(outputs, body, actions or (), update=sign == "<<")

    def cases(self, outputs: Any, _: str) -> Node:
        return syntax.Cases(outputs, ())

    def user_specified(self, tensors: Any, _: str | None = None) -> Node:
        return syntax.UserSpecified(tensors)

    def stop(self, counter: Any, step: Node | None, condition: Node) -> Node:
        match counter:
            case None:
                return syntax.Stop("i", _predicate(condition), step)
            case (syntax.Subscript(syntax.Name(name), None, None, False),):
                return syntax.Stop(name, _predicate(condition), step)
        raise SourceError(self.span, "a stop line names one counter, as in `<>_k`")

    def stop_innermost(self, step: Node | None, condition: Node) -> Node:
        return syntax.Stop(None, _predicate(condition), step)

    def arm(self, body: Node, before: Any, test: Any, after: Any) -> Node:
        return syntax.Arm(body, (before or ()) + (after or ()), _predicate(test) if isinstance(test, Node) else None)

    def begin(self, counter: str, _: Any, start: Node | None) -> Node:
        return syntax.Begin(str(counter), start)

    def action(self, kind: str, *parts: Any) -> Node:
        *marks, operator, argument = parts
        label = next((_label(mark) for mark in marks if isinstance(mark, str)), None)
        ranks = next((mark for mark in marks if not isinstance(mark, str)), None)
        return syntax.Action(_ACTIONS[kind], operator, argument, label, ranks)

    def operator(self, token: str) -> Node:
        return syntax.Name(str(_spelling(token)))

    def short_subscript(self, token: str) -> Any:
        span = replace(self.span, start=self.span.start + 1)
        return (syntax.Subscript(word(token[1:], span), span=span),)

    def subscript(self, index: Node, mutable: str | None, predicate: Node | None) -> Node:
        alias, tests = None, [_predicate(predicate)] if predicate else []
        first = index
        while isinstance(first, syntax.Unary) or (isinstance(first, syntax.Infix) and first.operator in ("and", "or")):
            first = first.operand if isinstance(first, syntax.Unary) else first.left
        match first:
            case syntax.Infix("==", syntax.Name(name), value) if first is index:
                alias, index = name, value
            case syntax.Infix(operator, syntax.Name() as name) if operator in (*syntax.COMPARISONS, "in"):
                index, tests = name, [index, *tests]
        test = functools.reduce(lambda a, b: syntax.Infix("and", a, b, span=self.span), tests) if tests else None
        return syntax.Subscript(index, test, alias, mutable is not None)

    def conditional(self, condition: Node, if_true: Node, if_false: Node) -> Node:
        return syntax.Conditional(_predicate(condition), if_true, if_false)

    def infix(self, left: Node, token: str, right: Node) -> Node:
        operator = " ".join(_spelling(token).lower().split())
        if operator in ("and", "or"):
            return syntax.Infix(operator, _predicate(left), _predicate(right))
        if operator == "not in":
            return syntax.Unary("not", syntax.Infix("in", left, right, span=self.span))
        last = left.right if isinstance(left, syntax.Infix) and left.operator == "and" else left
        if operator in syntax.COMPARISONS and isinstance(last, syntax.Infix) and last.operator in syntax.COMPARISONS:
            # `a < b < c` is `a < b and b < c`.
            return syntax.Infix("and", left, syntax.Infix(operator, last.right, right, span=self.span))
        return syntax.Infix(operator, left, right)

    def dot(self, left: Node, label: str | None, right: Node) -> Node:
        return syntax.Dot(left, right, _label(label))

    def prefix(self, token: str, operand: Node) -> Node:
        operator = _spelling(token).lower()
        return operand if operator == "+" else syntax.Unary("-" if operator == "-" else "not", operand)

    def number(self, token: str) -> Node:
        text = str(_spelling(token))
        return word(text, self.span) if text.isdigit() else syntax.Number(float(text))

    def size(self, token: str) -> Node:
        return syntax.Size(token.strip("|").strip())

    def name(self, token: str) -> Node:
        return syntax.Name(str(token))

    def target(self, name: str, subscripts: Any) -> Node:
        return syntax.Access(str(name), subscripts or ())

    def reference(self, target: syntax.Access) -> Node:
        return target if target.subscripts else word(target.tensor, self.span)

    def call(self, name: str, arguments: Any, subscripts: Any) -> Node:
        return syntax.Call(str(_spelling(name)), arguments or (), subscripts)

    def group(self, body: Node, actions: Any, subscripts: Any) -> Node:
        return syntax.Group(body, actions or (), subscripts)

    def tuple(self, first: Node, rest: Any) -> Node:
        return syntax.Tuple((first, *rest))

    def braces(self, members: Any) -> Node:
        return syntax.Braces(members)

    def occupancy(self, target: Node) -> Node:
        return syntax.Occupancy(target)

    def item(self, operand: Node, position: str) -> Node:
        if not (position.isascii() and position.isdigit()):
            raise SourceError(self._at(position), "a tuple's member is picked by a whole number")
        return syntax.Item(operand, int(position[:18]))
