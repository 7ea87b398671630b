"""The `.gr` files of the DIMACS shortest-path challenge."""

from __future__ import annotations

from edge_mlir.io.columns import Index, Keyword, Value
from edge_mlir.io.entries import Entries
from edge_mlir.io.lines import Lines, header_words
from edge_mlir.io.source import Source
from edge_mlir.io.table import Claim, Table


def read(source: Source) -> Entries:
    lines = Lines(source, comment_marks=b"#%cC")
    for line in lines.after(0):
        words = [word.lower() for word in header_words(line)]
        if words[:1] == ["p"]:
            break
        if words[:1] == ["a"] and words[1:2] and words[1].isdigit():
            raise lines.fault(line.start, "the line `p sp VERTICES ARCS` must come before the first arc")
    else:
        raise lines.fault(0, "a DIMACS file needs the line `p sp VERTICES ARCS`")
    size, count = lines.sizes(line, words[2:], "vertices arcs")
    delimiter, sample = lines.sample(line.end)
    weighted = not sample or any(len(row) != 3 for _, row in sample)
    columns = [Keyword("a"), Index(1, size), Index(1, size), *[Value()] * weighted]
    _, tails, heads, *weights = Table(lines, delimiter, columns).parse(line.end, Claim(line, count))
    return Entries((size, size), (tails, heads), weights[0] if weighted else None, rule="min", base=1)
