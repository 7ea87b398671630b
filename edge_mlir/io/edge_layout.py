"""Telling from its first lines where an edge list's data starts, and what its columns are."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from edge_mlir.io import fields
from edge_mlir.io.lines import Line, Lines

Row = list[str]

# Further down, `from to` is more likely an edge between two words than a header row.
_TITLE_LINES = 5

_NOUN = "(?:node|vertex|user|id|name|label|index)*"
_TAIL = re.compile(f"{_NOUN}(?:source|src|from|origin|start|tail|parent|row|follower|sender|u){_NOUN}")
_HEAD = re.compile(
    f"{_NOUN}(?:target|tgt|dst|dest|destination|to|end|head|child|col|column|followee|followed|receiver|v){_NOUN}"
)
_VALUE = re.compile("(?:edge)?(?:weight|value|val|cost|distance|dist|length|capacity|score|rating|count|w)s?")


@dataclass(frozen=True)
class Layout:
    start: int
    width: int
    # The columns of the coordinates, and of the values if there are any.
    ends: tuple[int, ...]
    value: int | None
    named: bool


def guess_layout(lines: Lines, sample: list[tuple[Line, Row]], *, as_vector: bool) -> Layout:
    rows = [row for _, row in sample]
    first = _first_data_row(rows)
    if first == len(rows):
        if rows and _ends_in_header(rows[-1], []) is None and not _ends_in_value(rows[-1]):
            raise lines.fault(sample[0][0].start, f"found no edges, only {fields.quote(sample[0][0].text)}")
        return Layout(len(lines.data), 2, (0, 1), None, named=False)
    start, data = sample[first][0].start, rows[first:]
    header = rows[first - 1] if first else []
    width = len(data[0])
    ends: tuple[int, ...] | None = _ends_in_header(header, data)
    if ends is not None and max(ends) < width <= len(header):
        value, width = _value_column(header, data, ends), len(header)
    elif width not in (2, 3):
        message = f"an edge is `SOURCE TARGET [WEIGHT]`, but this line is {fields.quote(sample[first][0].text)}"
        advice = "; name the columns source, target and weight in a header row, or use .tns for more ranks"
        raise lines.fault(start, message + advice * (width > 3))
    elif width == 2 and (as_vector or _ends_in_value(header) or _lists_values(data)):
        ends, value = (0,), 1
    else:
        ends, value = (0, 1), 2 if width == 3 else None
    return Layout(start, width, ends, value, _has_names(data, ends))


def _first_data_row(rows: list[Row]) -> int:
    """How many rows of titles and headers there are."""
    numeric = next((k for k, row in enumerate(rows) if not any(map(fields.is_word, row[:2]))), len(rows))
    for k, row in enumerate(rows[: min(numeric, _TITLE_LINES + 1)]):
        later = rows[k + 1 :]
        if _share_names(rows[:k]) or any(_recurs(title, later) for title in rows[:k] if len(title) == len(row)):
            break
        above_value = not later or fields.number(later[0][-1], ";") is not None
        if _ends_in_header(row, later) is not None or (_ends_in_value(row) and above_value):
            return k + 1
    width = Counter(len(row) for row in reversed(rows)).most_common(1)[0][0] if rows else 0
    if numeric < len(rows) and not _has_names(rows[numeric:], (0, 1)):
        titles = rows[:numeric]
        few = sum(len(row) == width for row in titles) <= len(rows) - numeric
        if few and all(_is_title_of_numbers(row, width) for row in titles) and not _share_names(titles):
            return numeric
    return next((k for k, row in enumerate(rows) if not _is_title(row, rows[k + 1 :], width)), len(rows))


def _is_title_of_numbers(row: Row, width: int) -> bool:
    return fields.is_prose(row) or (len(row) != width and any(map(fields.is_word, row[-width:])))


def _share_names(rows: list[Row]) -> bool:
    """Whether these look like edges between names, rather than titles."""
    names = [name for row in rows if len(row) in (2, 3) for name in set(row[:2])]
    return len(set(names)) < len(names)


def _is_title(row: Row, later: list[Row], width: int) -> bool:
    """Whether a row above edges between names is none of them."""
    if not fields.is_prose(row) or (len(row) in (2, 3) and _recurs(row, later)):
        return False
    if len(row) != width or width < 2:
        return True
    return fields.number(row[-1], ";") is None and any(
        len(other) == width and fields.number(other[-1], ";") is not None for other in later[:1] if width > 2
    )


def _recurs(row: Row, later: list[Row]) -> bool:
    return any(name in other[:2] for other in later for name in row[:2])


def _key(head: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", head.lower())


def _ends_in_header(row: Row, later: list[Row]) -> tuple[int, int] | None:
    """The columns that a header row names as source and target, if this is such a row."""
    keys = list(map(_key, row))
    if len(row) < 2 or not all(map(fields.is_word, row)) or _recurs(row, later):
        return None
    tail = next((k for k, key in enumerate(keys) if _TAIL.fullmatch(key)), None)
    head = next((k for k, key in enumerate(keys) if _HEAD.fullmatch(key)), None)
    # A title such as `Flights from Oslo to Rome` is wider than the data.
    fits = not later or any(map(_VALUE.fullmatch, keys)) or any(len(other) == len(row) for other in later)
    if tail is not None and head is not None and fits:
        # Some call the source the head, so those two words keep their order.
        return (head, tail) if keys[tail] == "tail" and head < tail else (tail, head)
    # As in `node1,node2` and `city_a,city_b`, unless the data is like that too.
    stem = keys[0][:-1]
    paired = len(stem) > 1 and not stem.isdigit() and keys[:2] in ([f"{stem}1", f"{stem}2"], [f"{stem}a", f"{stem}b"])
    if paired and later and not any(_key(name).startswith(stem) for other in later for name in other[:2]):
        return 0, 1
    return None


def _ends_in_value(row: Row) -> bool:
    """Whether this is a vector's header row, such as `vertex,value`."""
    return len(row) == 2 and len(row[1]) > 1 and fields.is_word(row[0]) and bool(_VALUE.fullmatch(_key(row[1])))


def _value_column(header: Row, data: list[Row], ends: tuple[int, ...]) -> int | None:
    others = [k for k in range(len(header)) if k not in ends]
    named = [k for k in others if _key(header[k]) == "weight"] or [
        k for k in others if _VALUE.fullmatch(_key(header[k]))
    ]
    if named:
        return named[0]
    numeric = any(len(row) == 3 and fields.number(row[2], ";") is not None for row in data)
    return 2 if others == [2] and numeric else None


def _lists_values(data: list[Row]) -> bool:
    """Whether most rows end in a fraction or a Boolean, which no vertex is."""

    def is_value(field: str) -> bool:
        return not fields.is_integer(field) and fields.number(field, ";") is not None

    return 2 * sum(is_value(row[-1]) and not is_value(row[0]) for row in data) > len(data)


def _has_names(data: list[Row], ends: tuple[int, ...]) -> bool:
    """Whether vertices have names. One word among numbers is more likely a slip, which should be reported."""
    worded = [[fields.is_word(row[end]) for end in ends if end < len(row)] for row in data]
    count = sum(map(any, worded))
    return 2 * count > len(data) or (any(worded[0]) and (count > 1 or all(worded[0])))
