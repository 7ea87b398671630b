"""Splits source text into headings and statements, and puts their trees together as a program."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from edge_mlir.frontend import syntax
from edge_mlir.frontend.diagnostics import MAX_NESTING, MAX_TERMS, SourceError, Span, nearest, unknown
from edge_mlir.frontend.parser import MACRO_HYPHEN, parse_statement, too_deep, word
from edge_mlir.frontend.tree import Node, find, map_children

_HEADINGS = {
    "Tensors": r"tensors?(\s+declarations?)?\s*:?$",
    "Constants": r"constants?\s*:?$",
    "Functions": r"functions?\s*:?$",
    "Initialization": r"initiali[sz]ations?\s*:?$",
    "Extended Einsum": r"(extended\s+)?einsums?\s*:?$",
    "Outputs": r"outputs?\s*(:|$)",
    "Macro": r"macros?(\s*:|\s|$)",
    "Cascade": r"cascades?(\s*:|\s|$)",
    "Begin cascade": r"begin\b.*?\bcascades?\b(\s*:|\s+(over|on|for)\b)?",
}
_RULES = {"Tensors": "declaration", "Constants": "constant", "Functions": "function"}
_CLOSERS = {"(": ")", "{": "}", "[": "]"}


def parse_program(text: str) -> syntax.Program:
    code = re.sub(r"#.*|[\ufeff\u200b]", lambda match: " " * len(match.group()), text)
    if excess := next(itertools.islice(re.finditer(r"\w+", code), MAX_TERMS, None), None):
        raise SourceError(Span(*excess.span()), f"a program may have at most {MAX_TERMS} terms")
    reader = _Reader(_mark_macro_names(code))
    for span in _statements(code):
        reader.read(span)
    return _split_subscripts(reader.finish())


def _mark_macro_names(code: str) -> str:
    declared = set(re.findall(r"[-▷][ \t]*macros?[\s:]{1,500}(\w+(?:-\w+)+)\s*\(", code, re.IGNORECASE))

    def respell(match: re.Match[str]) -> str:
        # In `a-3-GEMM(…)` only the end is the macro's name.
        text = match.group()
        name = max((name for name in declared if f"-{text}".endswith(f"-{name}")), key=len, default="")
        return text.removesuffix(name) + name.replace("-", MACRO_HYPHEN)

    return re.sub(r"\b\w+(?:-\w+)+", respell, code) if declared else code


def _statements(code: str) -> Iterator[Span]:
    """A statement continues inside open brackets, and on a line that starts with `::`."""
    current: Span | None = None
    opened: list[int] = []
    for line in re.finditer(r"\S(?:.*\S)?", code):
        if current and not opened and not line.group().startswith("::"):
            yield current
            current = None
        current = Span(current.start if current else line.start(), line.end())
        for bracket in re.finditer(r"[][(){}]", line.group()):
            place = line.start() + bracket.start()
            if bracket.group() in _CLOSERS:
                opened.append(place)
                if len(opened) > MAX_NESTING:
                    raise too_deep(Span(place, place + 1))
            elif opened and _CLOSERS[code[opened[-1]]] == bracket.group():
                opened.pop()
            elif opened:
                break
        else:
            continue
        break
    if opened:
        place = opened[-1]
        raise SourceError(Span(place, place + 1), f"syntax error: this `{code[place]}` is never closed")
    if current:
        yield current


class _Reader:
    def __init__(self, code: str) -> None:
        self.code = code
        self.title: str | None = None
        self.section = "Extended Einsum"
        self.parts: dict[str, list[Any]] = {name: [] for name in _HEADINGS}
        self.macro_bodies: list[list[Node]] = []
        self.awaits_macro = False

    @property
    def statements(self) -> list[Any]:
        in_macro = self.section == "Macro" and not self.awaits_macro
        return self.macro_bodies[-1] if in_macro else self.parts[self.section]

    def parse(self, span: Span, rule: str) -> Any:
        return parse_statement(self.code, span, rule)

    def read(self, span: Span) -> None:
        text = self.code[span.start : span.end]
        last = self.statements[-1] if self.statements else None
        if self.read_heading(text, span):
            return
        if isinstance(last, syntax.Cases) and self.is_arm(last, text, span):
            self.statements[-1] = replace(last, arms=(*last.arms, self.parse(span, "arm")))
        elif text[0] in "-▷":
            raise SourceError(span, unknown("heading", text[1:].partition("\n")[0].strip()[:40], _HEADINGS))
        elif self.awaits_macro:
            self.parts["Macro"].append(self.parse(span, "macro"))
            self.macro_bodies.append([])
            self.awaits_macro = False
        elif self.section == "Outputs":
            self.statements.extend(self.parse(span, "results")[0])
        elif self.section == "Tensors" and re.search(r"user.specified", text, re.IGNORECASE):
            self.parts["Initialization"].append(self.parse(span, "statement"))
        else:
            self.statements.append(self.parse(span, _RULES.get(self.section, "statement")))

    def is_arm(self, cases: syntax.Cases, text: str, span: Span) -> bool:
        # The `if` in an operator's name, such as `return-if-equal`, starts no test.
        has_test = re.search(r"(?<!\w-)\b(if|otherwise)\b", text, re.IGNORECASE) is not None
        if cases.arms and cases.arms[-1].predicate is None:
            if has_test:
                raise SourceError(span, "no arm can follow `otherwise`")
            return False
        return has_test or self.column(span) > self.column(cases.span)

    def column(self, span: Span) -> int:
        return span.start - self.code.rfind("\n", 0, span.start)

    def read_heading(self, text: str, span: Span) -> bool:
        if text[0] not in "-▷":
            return False
        for name, pattern in _HEADINGS.items():
            if match := re.match(rf".\s*{pattern}\s*", text, re.IGNORECASE):
                self.open(name, text[match.end() :], Span(span.start + match.end(), span.end), span)
                return True
        return False

    def open(self, heading: str, rest: str, rest_span: Span, span: Span) -> None:
        if heading == "Cascade":
            self.title = rest
            if self.section == "Macro":
                self.section, self.awaits_macro = "Extended Einsum", False
        elif heading == "Begin cascade":
            if not self.macro_is_unfinished():
                self.section, self.awaits_macro = "Extended Einsum", False
            named = re.match(r"\((\w+\s*([=≡].*)?)\)$" if rest[:1] == "(" else r"(\w+\s*([=≡].*)?)$", rest)
            place = Span(rest_span.start + named.start(1), rest_span.start + named.end(1)) if named else None
            self.statements.append(replace(self.parse(place, "begin") if place else syntax.Begin(None), span=span))
        else:
            self.section, self.awaits_macro = heading, heading == "Macro"
            if rest:
                self.read(rest_span)

    def macro_is_unfinished(self) -> bool:
        """A macro may begin cascades of its own, until it has written its outputs."""
        if self.section != "Macro" or self.awaits_macro:
            return False
        written = {_head(access) for access in _written(self.macro_bodies[-1])}
        return any(_head(output) not in written for output in self.parts["Macro"][-1].outputs)

    def finish(self) -> syntax.Program:
        parts = {name: tuple(nodes) for name, nodes in self.parts.items()}
        macros = zip(parts["Macro"], self.macro_bodies, strict=True)
        return syntax.Program(
            self.title,
            parts["Tensors"],
            parts["Constants"],
            parts["Functions"],
            tuple(replace(macro, body=tuple(body)) for macro, body in macros),
            parts["Initialization"],
            parts["Extended Einsum"],
            tuple(syntax.Name(_head(access), span=access.span) for access in parts["Outputs"]),
        )


def _head(access: syntax.Access) -> str:
    return access.tensor.partition("_")[0]


def _written(statements: list[Node]) -> list[syntax.Access]:
    return [out for node in statements if isinstance(node, syntax.Einsum | syntax.Cases) for out in node.outputs]


def _split_subscripts(program: syntax.Program) -> syntax.Program:
    """Reads `A_m` as an access where `A` is a tensor. Other names keep their underscores."""
    tensors = {declared.name for declared in find(syntax.Declared, *program.declarations)}
    tensors |= {_head(access) for access in _written([*program.initialization, *program.body])}
    whole = {constant.name for constant in program.constants}

    def split(name: str, span: Span) -> syntax.Access:
        head, _, tail = name.partition("_")
        place = Span(span.start + len(head) + 1, span.end)
        if "_" in tail:
            raise SourceError(span, f"a subscript of several tokens needs braces: `{head}_{{{tail}}}`")
        return syntax.Access(head, (syntax.Subscript(word(tail, place), span=place),), span=span)

    def visit(node: Any, tensors: set[str], whole: set[str]) -> Any:
        match node:
            case syntax.Macro():
                own = [*node.inputs, *node.outputs, *_written(list(node.body))]
                tensors = tensors | {_head(access) for access in own}
            case syntax.Function():
                whole = whole | set(node.parameters)
            case syntax.Action():
                return node
            case syntax.UserSpecified():
                kept = [visit(t, tensors, whole) if _head(t) in tensors else t for t in node.tensors]
                return replace(node, tensors=tuple(kept))
            case syntax.Access(name, ()) if "_" in name:
                return split(name, node.span)
            case syntax.Name(name) if "_" in name and name not in whole:
                head, _, tail = name.partition("_")
                if head in tensors or _looks_like_access(head, tail, tensors):
                    return split(name, node.span)
            case syntax.Infix("in", _, syntax.Name(name)) if name.partition("_")[0] not in tensors:
                return replace(node, left=visit(node.left, tensors, whole))
        return map_children(node, lambda child: visit(child, tensors, whole))

    result: syntax.Program = visit(program, tensors, whole)
    return result


def _looks_like_access(head: str, tail: str, tensors: set[str]) -> bool:
    """`Wieghts_k` is a misspelt tensor, where `top_k` and `N_max` are scalars."""
    if len(tail) > 2 or not tail.isalnum():
        return False
    return head[0].isupper() or (nearest(head, tensors) or "").lower() == head.lower()
