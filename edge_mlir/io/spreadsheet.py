"""The CSV and TSV files that we write, whose header row gives the shape, the labels and the type.

    i0[34],i1[34],value[float64 empty=inf]

A labelled rank is `i0[3 names]` if its labels are those of its column, sorted, and else `i0[3 names [...]]`.
"""

from __future__ import annotations

import json
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from edge_dialect import EdgeError
from edge_mlir import elements
from edge_mlir.contents import Contents
from edge_mlir.io import description, fields, rows
from edge_mlir.io.columns import Column, Index, Name, Value
from edge_mlir.io.entries import Entries
from edge_mlir.io.lines import Line, Lines
from edge_mlir.io.table import Table
from edge_mlir.storage import Array

_OUR_HEAD = re.compile(r'(?i)(?:^|[\t,;]) *+"?(?:i\d\d?\[\d+[ \]]|value\[\S{1,99} empty=)')
_RANK_HEAD = re.compile(r"(?i)i(\d\d?)\[(?P<size>\d{1,19})(?P<named> names)?(?: (?P<labels>\[.*\]))?\]")
_VALUE_HEAD = re.compile(r"(?i)value\[(\(*\w+\)*) empty=(\S+)\]")
# Spreadsheets run a cell that starts with one of these, unless an apostrophe comes first.
_FORMULA_STARTS = ("=", "+", "-", "@")


def is_header(line: Line) -> bool:
    return "empty=" in line.text.lower() and _OUR_HEAD.search(line.text) is not None


def read(lines: Lines, header: Line) -> Entries:
    # The mark after the first cell, which a spreadsheet may have changed.
    mark = re.match(r'\s*(?:"(?:[^"]++|"")*+"|[^\t;,]*+) *([\t;,])', header.text)
    delimiter = mark[1] if mark else "\t"
    heads = fields.split(header.text, delimiter)
    # Someone may have moved our columns, or added others.
    ranks_at = {int(match[1]): (k, match) for k, head in enumerate(heads) if (match := _RANK_HEAD.fullmatch(head))}
    members_at = [(k, match) for k, head in enumerate(heads) if (match := _VALUE_HEAD.fullmatch(head))]
    ours = sum(_OUR_HEAD.match(head) is not None for head in heads)
    if not members_at or sorted(ranks_at) != list(range(ours - len(members_at))):
        raise lines.fault(header.start, "expected a header such as `i0[34],value[int64 empty=0]`")
    placed = [ranks_at[k] for k in sorted(ranks_at)] + members_at
    ranks, members = [match for _, match in placed[: len(ranks_at)]], [match for _, match in members_at]
    known = _described(lines, ranks, members)

    columns: list[Column] = []
    for rank, size, labels in zip(ranks, known.shape, known.labels, strict=True):
        codes = {_cell(label): k for k, label in enumerate(labels or ())}
        columns.append(Name(codes, closed=labels is not None) if rank["named"] else Index(0, size))
    columns += [Value(leaf.dtype) for leaf in _leaves(known.empty)]
    at = {k: column for (k, _), column in zip(placed, columns, strict=True)}
    parsed = Table(lines, delimiter, [at.get(k, Column()) for k in range(len(heads))]).parse(header.end)
    arrays = [parsed[k] for k in at]

    shape, labels_found = list(known.shape), list(known.labels)
    for k, column in enumerate(columns):
        if isinstance(column, Name) and not column.closed:
            names, positions = np.unique(np.array(list(map(_unguarded, column.codes)), object), return_inverse=True)
            shape[k], labels_found[k], arrays[k] = len(names), tuple(names), positions[arrays[k]]
    values = np.empty(len(arrays[-1]), known.empty.dtype)
    for leaf, array in zip(_leaves(values), arrays[len(ranks) :], strict=True):
        leaf[:] = array
    known = replace(known, shape=tuple(shape), labels=tuple(labels_found))
    return Entries(known.shape, arrays[: len(ranks)], values, "agree", labels=known.labels, description=known)


def _described(lines: Lines, ranks: list[re.Match[str]], members: list[re.Match[str]]) -> description.Description:
    # A tuple's parentheses stand on the types of its first and last members.
    types = ",".join(re.sub(r"\w+", r'"\g<0>"', member[1].lower()) for member in members)
    empties = ",".join(re.sub(r"\w+", json.dumps(fields.number(member[2])), member[1]) for member in members)
    brackets = str.maketrans("()", "[]")
    facts = {
        "shape": f"[{','.join(rank['size'] for rank in ranks)}]",
        "labels": f"[{','.join(rank['labels'] or 'null' for rank in ranks)}]",
        "type": types.translate(brackets),
        "empty": empties.translate(brackets),
    }
    return description.parse(lines.source, "{" + ",".join(f'"{key}":{text}' for key, text in facts.items()) + "}")


def write(contents: Contents, delimiter: str) -> Iterator[str]:
    heads, names = [], []
    for k, (size, labels) in enumerate(zip(contents.shape, contents.labels, strict=True)):
        cells = None if labels is None else list(map(_cell, labels))
        note = "" if labels is None or cells is None else _labels_note(labels, cells, contents.points()[0][k])
        heads.append(f"i{k}[{size}{note}]")
        names.append(None if cells is None else [_quoted(cell) for cell in cells])
    facts = description.element_facts(contents.empty)
    types = json.dumps(facts["type"]).translate(str.maketrans("[]", "()", '" ')).split(",")
    empties = [elements.to_python(leaf)[0] for leaf in _leaves(contents.empty.reshape(1))]
    heads += [f"value[{type} empty={empty}]" for type, empty in zip(types, empties, strict=True)]
    yield delimiter.join(map(_quoted, heads)) + "\n"

    def spell(values: Array) -> Sequence[Iterable[str]]:
        return [rows.spell(leaf, contents.has_infinities) for leaf in _leaves(values)]

    yield from rows.rows(contents, delimiter, spell, names=names)


def _labels_note(labels: Sequence[Hashable], cells: list[str], coordinates: Array) -> str:
    if len(set(cells)) < len(cells):
        raise EdgeError("two labels look the same as text, so a table cannot tell them apart; use .tns")
    if list(labels) == sorted(_unguarded(cells[k]) for k in np.unique(coordinates).tolist()):
        return " names"
    return f" names {json.dumps(description.plain_labels(labels), separators=(',', ':'))}"


def _leaves(values: Array) -> list[Array]:
    return [leaf for member in elements.members(values) for leaf in _leaves(member)] or [values]


def _cell(label: Hashable) -> str:
    text = rows.label_text(label).strip()
    return f"'{text}" if not text or (isinstance(label, str) and text.startswith((*_FORMULA_STARTS, "'"))) else text


def _unguarded(cell: str) -> str:
    return cell.removeprefix("'")


def _quoted(cell: str) -> str:
    return '"{}"'.format(cell.replace('"', '""')) if re.search('[",;#%]', cell) else cell
