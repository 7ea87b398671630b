"""The fields of one line of text, and the numbers in them."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence

# Stands for any run of white space.
SPACES = " "

# After data, a comment follows a number or starts with a space: `Room #5` is a name.
_TRAILING_COMMENT = re.compile(r"(?<=\d)[ \t]+[#%].*|(?<=[ \t])[#%][ \t].*")
_INTEGER = re.compile(r"[+-]?[0-9]{1,400}")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_WORDS: dict[str, bool | float] = {"true": True, "false": False} | {
    sign + word: float(sign + word) for sign in ("", "+", "-") for word in ("inf", "infinity", "nan")
}


def split(line: str, delimiter: str) -> list[str]:
    """The line's fields without quotes, padding, a comment or empty ones at the end."""
    if '"' in line:
        fields = _split_quoted(line.strip() if delimiter == SPACES else line, delimiter)
    else:
        if "#" in line or "%" in line:
            line = _TRAILING_COMMENT.sub("", line)
        if delimiter == SPACES:
            return line.split()
        fields = [field.strip() for field in line.split(delimiter)]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _split_quoted(line: str, delimiter: str) -> list[str]:
    found = _field_pattern(delimiter).findall(line)
    return [(quoted.replace('""', '"') or bare).strip() for quoted, bare in found]


@functools.cache
def _field_pattern(delimiter: str) -> re.Pattern[str]:
    quoted = r'"((?:[^"]++|"")*+)"'
    if delimiter == SPACES:
        return re.compile(rf"{quoted}(?!\S)|(\S+)")
    mark = re.escape(delimiter)
    return re.compile(rf"(?: *+{quoted} *+|([^{mark}]*+))(?:{mark}|$)")


def number(field: str, delimiter: str = ",") -> bool | int | float | None:
    """The field's value, if it has one. A decimal comma counts where it cannot mean anything else."""
    if _INTEGER.fullmatch(field):
        return int(field)
    if "," in field and (delimiter == ";" or (delimiter != "," and not _THOUSANDS.fullmatch(field))):
        field = field.replace(",", ".")
    if _DECIMAL.fullmatch(field):
        return float(field.lower().replace("d", "e"))
    if "−" in field:
        return number(field.replace("−", "-"), delimiter)
    return _WORDS.get(field.lower())


def whole_number(field: str) -> int | None:
    """An integer, also as `numpy.savetxt` and spreadsheets spell it: `3.0`, `3e+00`."""
    value = number(field)
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value if type(value) is int else None


def is_integer(field: str) -> bool:
    return _INTEGER.fullmatch(field) is not None


def is_word(field: str) -> bool:
    """Whether the field is no numeral. As a vertex, `Nan` is a name."""
    return field.lower() in _WORDS or number(field, ";") is None


def is_prose(fields: Sequence[str]) -> bool:
    """Whether these look like a title or a header row above numbers."""
    words = " ".join(fields).split()
    return 2 * sum(number(word, ";") is None for word in words) > len(words)


def guess_delimiter(lines: Sequence[str]) -> str:
    """The mark that parts most of these lines into fields."""
    for mark in "\t;,|":
        rows = [split(line, mark) for line in lines if mark in line]
        parted = sum(len(row) > 1 and not any(map(_is_several_numbers, row)) for row in rows)
        if not parted or 2 * parted < len(lines):
            continue
        # Among numbers, tabs and spaces mix freely. Only names can hold a space.
        if mark == "\t" and 2 * sum(not any(map(is_word, row)) for row in rows) > len(rows):
            return SPACES
        return mark
    return SPACES


def _is_several_numbers(field: str) -> bool:
    words = field.split()
    return len(words) > 1 and not any(map(is_word, words))


def quote(field: str) -> str:
    """The field, shortened, for a message."""
    return repr(field if len(field) <= 60 else f"{field[:57]}...")
