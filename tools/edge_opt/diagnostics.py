"""Diagnostics as plain values: how they print, and how `--verify-diagnostics` checks them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

_MAX_QUOTED = 400
# MLIR adds this note to every error on an op, and no comment has to expect it.
_ECHO = "see current operation:"
_EXPECTATION = re.compile(
    r"expected-(error|warning|note|remark)(-re)? *(?:@([+-]\d{1,9}|above|below|unknown))? *\{\{(.*)\}\}"
)


@dataclass(frozen=True)
class Diagnostic:
    severity: str
    message: str
    # With no line, it has no place in a file.
    file: str = ""
    line: int = 0
    column: int = 0

    def render(self, file: str, lines: list[str]) -> str:
        """The message, and a caret under its place if that is among the `lines` of `file`."""
        if not self.line:
            return f"{file}: {self.severity}: {self.message}"
        text = f"{self.file}:{self.line}:{self.column}: {self.severity}: {self.message}"
        if self.file != file or self.line > len(lines) or len(lines[self.line - 1]) > _MAX_QUOTED:
            return text
        quoted = lines[self.line - 1]
        return f"{text}\n{quoted.expandtabs()}\n{' ' * len(quoted[: max(self.column - 1, 0)].expandtabs())}^"


@dataclass(frozen=True)
class _Expectation:
    # The comment's own place, with the expected severity and text.
    comment: Diagnostic
    line: int
    is_pattern: bool

    def matches(self, found: Diagnostic) -> bool:
        line = found.line if found.file == self.comment.file else 0
        if (found.severity, line) != (self.comment.severity, self.line):
            return False
        if not self.is_pattern:
            return self.comment.message in found.message
        pieces = re.split(r"\{\{(.*?)\}\}", self.comment.message)
        pattern = "".join(f"(?:{piece})" if k % 2 else re.escape(piece) for k, piece in enumerate(pieces))
        try:
            return re.search(pattern, found.message) is not None
        except re.error:
            return False


def _expectations(file: str, lines: list[str]) -> Iterator[_Expectation]:
    comments = {number: found for number, line in enumerate(lines, 1) if (found := _EXPECTATION.search(line))}
    for number, comment in comments.items():
        severity, is_pattern, offset, text = comment.groups()
        if offset in ("above", "below"):
            line = number
            while line in comments:
                line += 1 if offset == "below" else -1
        else:
            line = 0 if offset == "unknown" else number + int(offset or 0)
        yield _Expectation(Diagnostic(severity, text, file, number, comment.start() + 1), line, bool(is_pattern))


def mismatches(found: list[Diagnostic], file: str, lines: list[str]) -> list[Diagnostic]:
    """An error for each diagnostic that no `expected-` comment announces, and for each comment left over."""
    expectations = list(_expectations(file, lines))

    def error(at: Diagnostic, message: str) -> Diagnostic:
        return Diagnostic("error", message, at.file, at.line, at.column)

    unexpected = [
        error(diagnostic, f"unexpected {diagnostic.severity}: {diagnostic.message}")
        for diagnostic in found
        if not diagnostic.message.startswith(_ECHO)
        and not any(expectation.matches(diagnostic) for expectation in expectations)
    ]
    unmet = [expectation.comment for expectation in expectations if not any(map(expectation.matches, found))]
    return unexpected + [error(at, f'expected {at.severity} "{at.message}" was not produced') for at in unmet]
