"""A tensor's points as rows of text."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

from edge_mlir import elements
from edge_mlir.contents import Contents
from edge_mlir.storage import Array

_ESCAPES = {code: repr(chr(code))[1:-1] for code in (*range(32), 0x85, 0x2028, 0x2029)}

Speller = Callable[[Array], Sequence[Iterable[str]]]


def label_text(label: Hashable) -> str:
    """The label on one line, with no tab in it."""
    return str(label).translate(_ESCAPES).encode(errors="backslashreplace").decode()


def spell(values: Array, infinities: bool = True) -> Iterable[str]:
    """Values as Python shows them, with the fewest digits that read back the same."""
    if values.dtype.names:
        members = (spell(member, infinities) for member in elements.members(values))
        return (f"({', '.join(parts)})" for parts in zip(*members, strict=True))
    if values.dtype == "float32":
        return map(str, values)
    return map(repr, elements.to_python(values, infinities))


def rows(
    contents: Contents,
    delimiter: str,
    spell_values: Speller,
    *,
    base: int = 0,
    names: Sequence[Sequence[str] | None] | None = None,
) -> Iterator[str]:
    """Pieces of text with a line for each present point: its coordinates or their names, then its value."""
    contents.require_values()
    for part in elements.chunks(contents.count):
        coordinates, values = contents.points(part.start, part.stop)
        columns: list[Iterable[str]] = [
            map(str, (rank.astype("int64") + base).tolist()) if named is None else map(named.__getitem__, rank.tolist())
            for rank, named in zip(coordinates, names or [None] * len(coordinates), strict=True)
        ]
        yield "\n".join(map(delimiter.join, zip(*columns, *spell_values(values), strict=True))) + "\n"


def plain_numbers(values: Array) -> Sequence[Iterable[str]]:
    """For formats that others read, which know no True and no infinite integer."""
    return [spell(values.astype("uint8") if values.dtype.kind == "b" else values, infinities=False)]
