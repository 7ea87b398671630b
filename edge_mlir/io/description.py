"""What a tensor has beyond its points, for the formats that have no place of their own for it."""

from __future__ import annotations

import json
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edge_dialect import EdgeError
from edge_mlir import elements
from edge_mlir.assembly import Shape
from edge_mlir.contents import Contents, Labels, checked_shape
from edge_mlir.io.source import Source
from edge_mlir.storage import Array

MARK = "edge-mlir:"

_TYPE_NAMES = {"bool", "float32", "float64"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}


@dataclass(frozen=True)
class Description:
    shape: Shape
    empty: Array
    labels: Labels

    def applied_to(self, contents: Contents) -> Contents:
        return replace(contents, empty=self.empty, labels=self.labels, declared=True)


def comment(contents: Contents) -> str:
    """One line of ASCII, to follow a format's comment mark."""
    facts = {"shape": contents.shape, **element_facts(contents.empty)}
    if any(labels is not None for labels in contents.labels):
        facts["labels"] = [None if labels is None else plain_labels(labels) for labels in contents.labels]
    return f"{MARK} {json.dumps(facts)}\n"


def element_facts(empty: Array) -> dict[str, Any]:
    def type_of(dtype: elements.DType) -> Any:
        return [type_of(dtype[name]) for name in dtype.names] if dtype.names else dtype.name

    return {"type": type_of(empty.dtype), "empty": elements.to_python(empty.reshape(1))[0]}


def plain_labels(labels: Sequence[Hashable]) -> list[Any]:
    def plain(label: Any) -> Any:
        if isinstance(label, tuple):
            return plain_labels(label)
        label = label.item() if isinstance(label, np.generic) else label
        if not isinstance(label, str | int | float):
            raise EdgeError(f"a file can hold labels that are text, numbers or tuples, not {label!r:.60}")
        return label

    return list(map(plain, labels))


def find(source: Source, head: bytes) -> Description | None:
    """The description among the comments in `head`, if there is one."""
    match = re.search(rb"(?mi)^[ \t]*+[#%][ \t]*+" + MARK.encode() + rb"[ \t]*+(\{.*\})", head)
    return parse(source, match[1].decode(errors="replace")) if match else None


def parse(source: Source, text: str) -> Description:
    try:
        facts = json.loads(text)
        shape = checked_shape(facts["shape"])
        labels = tuple(_frozen(rank) for rank in facts.get("labels", [None] * len(shape)))
        for size, rank in zip(shape, labels, strict=True):
            if rank is not None and not (isinstance(rank, tuple) and size == len(rank) == len(set(rank))):
                raise ValueError("a rank needs one label for each coordinate")
        empty = elements.convert(elements.from_python([facts["empty"]]), _dtype(facts["type"]))
    except (ValueError, TypeError, KeyError, RecursionError, EdgeError) as error:
        raise source.fault(f"the description of the tensor in its header is damaged: {error}") from None
    return Description(shape, empty.reshape(()), labels)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _dtype(type: Any) -> elements.DType:
    if isinstance(type, list) and type:
        return np.dtype([(f"f{k}", _dtype(member)) for k, member in enumerate(type)])
    if type not in _TYPE_NAMES:
        raise ValueError(f"there is no type {type!r:.60}")
    dtype: elements.DType = np.dtype(type)
    return dtype
