"""Places in the source, the errors and warnings that point at them, and the front end's limits."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from edge_dialect import EdgeError

MAX_SOURCE_CHARACTERS = 1_000_000
MAX_STATEMENT_CHARACTERS = 100_000
MAX_OPERATORS = 2_000
MAX_NESTING = 128
MAX_RANKS = 16
MAX_RANK_VARIABLES = 32
MAX_CASCADE_DEPTH = 16
MAX_CALL_DEPTH = 32
MAX_EINSUMS = 2_000
MAX_WRITES = 200
MAX_TERMS = 50_000

_QUOTED_WIDTH = 160


class EdgeWarning(UserWarning):
    """A program that is legal, but may not mean what its author thinks."""


@dataclass(frozen=True)
class Span:
    """A range of characters in the source."""

    start: int = 0
    end: int = 0


class SourceError(EdgeError):
    """A fault at a place in the source. `SourceText.render` gives the message that users see."""

    def __init__(self, span: Span, message: str) -> None:
        super().__init__(message)
        self.span = span
        self.message = message


@dataclass(frozen=True)
class SourceText:
    text: str
    filename: str

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def position(self, span: Span) -> tuple[int, int]:
        """The line and column, both counted from 1."""
        line = bisect_right(self._line_starts, span.start)
        return line, span.start - self._line_starts[line - 1] + 1

    def excerpt(self, span: Span) -> str:
        return " ".join(self.text[span.start : span.end].split())

    def render(self, span: Span, severity: str, message: str) -> str:
        line, column = self.position(span)
        left = max(0, column - _QUOTED_WIDTH * 3 // 4)
        start = span.start - column + 1 + left
        quoted = self.text[start : start + _QUOTED_WIDTH].partition("\n")[0].rstrip()
        quoted = "".join(character if character.isprintable() else " " for character in quoted)
        indent = column - 1 - left
        caret = "^".ljust(min(span.end - span.start, len(quoted) - indent), "~")
        return (
            f"{self.filename}:{line}:{column}: {severity}: {message}\n"
            f"{line} | {quoted}\n{' ' * len(str(line))} | {' ' * indent}{caret}"
        )


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that is most like this one, if any is close."""
    import difflib

    by_lower_case = {other.lower(): other for other in known if other != name}
    wanted = name.lower()[:100]
    swapped = [other for other in by_lower_case if sorted(other) == sorted(wanted)]
    matches = swapped or difflib.get_close_matches(wanted, by_lower_case, n=1, cutoff=0.5)
    return by_lower_case[wanted if wanted in matches else matches[0]] if matches else None


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for an unknown name."""
    match = nearest(name, known)
    return f"unknown {kind} `{name}`" + (f"; did you mean `{match}`?" if match else "")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def public_name(name: str) -> str:
    """A name without the suffix that makes it private to one call of a macro."""
    return name.partition("$")[0]
