"""Finding the lines of a text file that hold data, and their numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from edge_dialect import EdgeError
from edge_mlir.io import fields, text
from edge_mlir.io.source import Source

# How many lines show what a file's layout is.
SAMPLE_LINES = 200
# Sampling looks no further into a line than this.
_SAMPLE_WIDTH = 2000


@dataclass(frozen=True)
class Line:
    start: int
    end: int
    text: str


class Lines:
    """A text file in which blank lines, comments and rows of empty cells count for nothing."""

    def __init__(self, source: Source, comment_marks: bytes = b"#%") -> None:
        self.source = source
        self.data = text.normalise(source.data, source.name)
        # The start of a comment line. A spreadsheet's error in the first cell is none.
        self.comment = rb"[ \t]*+[%b](?!(?:DIV/0!|N/A|NAME\?|NUM!|REF!|VALUE!)[ \t,;])" % comment_marks

    @cached_property
    def _content(self) -> re.Pattern[bytes]:
        return re.compile(rb"(?m)^(?!%b)[ \t,;]*+[^\s,;].*" % self.comment)

    def after(self, start: int, end: int | None = None) -> Iterator[Line]:
        for match in self._content.finditer(self.data, start, len(self.data) if end is None else end):
            # Bytes that are not UTF-8 matter only if they turn out to be part of a name.
            line = match[0].decode(errors="surrogateescape")
            if not line.isspace():
                yield Line(match.start(), match.end(), line)

    def sample(self, start: int) -> tuple[str, list[tuple[Line, list[str]]]]:
        """The delimiter, and the first lines with their fields."""
        lines = list(islice(self.after(start), SAMPLE_LINES))
        delimiter = fields.guess_delimiter([line.text[:_SAMPLE_WIDTH] for line in lines])
        rows = [(line, fields.split(line.text[:_SAMPLE_WIDTH], delimiter)) for line in lines]
        return delimiter, [(line, row) for line, row in rows if row]

    def sizes(self, line: Line, words: list[str], form: str) -> list[int]:
        """The numbers of a header line, which has the form that `form` shows."""
        sizes = [size for size in map(fields.whole_number, words) if size is not None and 0 <= size < 1 << 63]
        if not len(sizes) == len(words) == len(form.split()):
            message = f"expected the sizes `{form}`, each below 2^63, but found {fields.quote(line.text)}"
            raise self.fault(line.start, message)
        return sizes

    def fault(self, offset: int, message: str) -> EdgeError:
        return text.fault(self.source.name, self.data.count(b"\n", 0, offset) + 1, message)


def header_words(line: Line) -> list[str]:
    """The fields of a line of keywords and integers, whatever parts them."""
    return fields.split(re.sub('[,;|"]', " ", line.text[:_SAMPLE_WIDTH]), fields.SPACES)
