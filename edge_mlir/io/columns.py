"""What each column of a table may hold. A column parses fields one by one, or checks Arrow's work."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edge_dialect import EdgeError
from edge_mlir import assembly, elements
from edge_mlir.io import fields
from edge_mlir.storage import Array


class FieldError(Exception):
    """A field that its column cannot take. The table adds the file and the line."""


class Column:
    """A column whose fields are of no interest, and the base of the others."""

    def parse(self, text: str, delimiter: str) -> Any:
        return 0

    def gather(self, items: list[Any]) -> Array:
        return np.array(items, np.int64)

    def arrow_types(self, first: str) -> Sequence[str]:
        """The types to try, in order, on a column that starts with this field."""
        return ("string",)

    def from_arrow(self, column: Any) -> Array | None:
        """The column's array, or None to have its fields parsed one by one."""
        return np.zeros(len(column), bool)

    def settle(self, whole: Array) -> Array:
        """The last word on the column's array, once all blocks are in."""
        return whole


@dataclass
class Keyword(Column):
    word: str

    def parse(self, text: str, delimiter: str) -> int:
        if text.lower() != self.word:
            raise FieldError(f"expected a line that starts with {self.word!r}, not {fields.quote(text)}")
        return 0

    def from_arrow(self, column: Any) -> Array | None:
        return super().from_arrow(column) if column.unique().to_pylist() == [self.word] else None


@dataclass
class Index(Column):
    """Coordinates that the file counts from `base`. They come out counted from 0."""

    base: int = 0
    size: int = assembly.MAX_SIZE
    advice: str = ""

    def parse(self, text: str, delimiter: str) -> int:
        index = fields.whole_number(text)
        if index is None:
            raise FieldError(f"expected a whole number as an index, but found {fields.quote(text)}{self.advice}")
        if not 0 <= index - self.base < self.size:
            last = self.size + self.base - 1
            raise FieldError(f"the index {index} is out of the range {self.base} to {last}{self.advice}")
        return index - self.base

    def arrow_types(self, first: str) -> Sequence[str]:
        return ("int32",) if self.size < 1 << 31 else ("int32", "int64", "float64")

    def from_arrow(self, column: Any) -> Array | None:
        indices: Array = column.to_numpy()
        if indices.dtype.kind == "f":
            if not (abs(indices) < 2**53).all() or (indices % 1).any():
                return None
            indices = indices.astype(np.int64)
        if indices.min() < self.base or int(indices.max()) - self.base >= self.size:
            return None
        return indices - self.base if self.base else indices


@dataclass
class Value(Column):
    """Numbers of one type, or without one, of the plainest type that holds them."""

    dtype: elements.DType | None = None

    def parse(self, text: str, delimiter: str) -> Any:
        value = fields.number(text, delimiter)
        if value is None:
            is_complex = text.endswith(("j", "i", "j)")) and any(map(str.isdigit, text))
            reason = "; complex values are not supported" if is_complex else ""
            raise FieldError(f"expected a number, but found {fields.quote(text)}{reason}")
        if self.dtype is None or self.dtype.kind == "f":
            return float(text) if type(value) is int and (self.dtype is not None or abs(value) >> 64) else value
        lowest, highest = (0, 1) if self.dtype.kind == "b" else _limits(self.dtype)
        if math.isinf(value if isinstance(value, float) else 0) and self.dtype.kind == "i":
            return highest if value > 0 else lowest
        if not lowest <= value <= highest or value != int(value):
            name = elements.type_name(self.dtype)
            raise FieldError(f"the header promises values of type {name}, but this one is {fields.quote(text)}")
        return int(value)

    def gather(self, items: list[Any]) -> Array:
        if self.dtype is not None:
            with np.errstate(over="ignore"):
                return np.array(items, self.dtype)
        try:
            return elements.from_python(items)
        except EdgeError:
            return np.array(items, np.float64)

    def arrow_types(self, first: str) -> Sequence[str]:
        if self.dtype is not None:
            return (self.dtype.name,)
        return ("float64",) if "." in first else ("int64", "float64", "bool")

    def from_arrow(self, column: Any) -> Array | None:
        values: Array = column.to_numpy(zero_copy_only=False)
        if self.dtype is None and values.dtype.kind == "f":
            # These may be integers with an infinity among them, which a float might even round.
            rounded = (abs(values) >= 2**53) & (abs(values) <= 2**64)
            whole = np.isinf(values).any() and (values == np.floor(values)).all()
            return None if whole or rounded.any() else values
        return values


def _limits(dtype: elements.DType) -> tuple[int, int]:
    bits = 8 * dtype.itemsize
    return (0, (1 << bits) - 1) if dtype.kind == "u" else (-1 << bits - 1, (1 << bits - 1) - 1)


@dataclass
class Name(Column):
    """Names, which come out as their positions in `codes`. Columns may share one `Name`."""

    codes: dict[str, int] = field(default_factory=dict)
    # Whether `codes` already has every name that may occur.
    closed: bool = False
    # Arrow's names wait here, so that one hash table codes them all. Until then, the k-th stands as ~k.
    _waiting: list[Any] = field(default_factory=list)
    _waiting_count: int = 0
    _settled: Array | None = None

    def parse(self, text: str, delimiter: str) -> int:
        if text in self.codes:
            return self.codes[text]
        if not text or self.closed:
            raise FieldError(f"the header lists no label {fields.quote(text)}" if text else "a name is missing")
        if not text.isascii() and any("\udc80" <= letter <= "\udcff" for letter in text):
            raise FieldError(f"the name {fields.quote(text)} is not UTF-8; save the file as UTF-8")
        return self.codes.setdefault(text, len(self.codes))

    def from_arrow(self, column: Any) -> Array | None:
        from pyarrow import compute

        names = compute.ascii_trim_whitespace(column)
        if self.closed or not compute.min(compute.binary_length(names)).as_py():
            return None
        self._waiting.append(names)
        self._waiting_count += len(names)
        return ~np.arange(self._waiting_count - len(names), self._waiting_count)

    def settle(self, whole: Array) -> Array:
        if self._waiting:
            import pyarrow

            encoded = pyarrow.chunked_array(self._waiting).dictionary_encode().combine_chunks()
            self._waiting.clear()
            codes = self.gather([self.parse(name, "") for name in encoded.dictionary.to_pylist()])
            self._settled = codes[encoded.indices.to_numpy()]
        if self._settled is not None:
            waiting = whole < 0
            whole[waiting] = self._settled[~whole[waiting]]
        return whole
