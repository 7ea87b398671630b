"""The immutable tensor that programs take and give."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from edge_dialect import EdgeError
from edge_mlir import elements, foreign
from edge_mlir.contents import Contents, Labels, require_room
from edge_mlir.storage import Array, Dense

_POINTS_IN_REPR = 4
_POINTS_IN_TABLE = 10


class Tensor:
    """A sparse or dense tensor. Make one with `edge_mlir.read` or a `from_` method, which copies its data.

    It keeps the layouts that programs derive from it, so only the first call pays for them.
    """

    __slots__ = ("__weakref__", "_contents", "_derived")

    def __init__(self, contents: Contents) -> None:
        if not isinstance(contents, Contents):
            raise EdgeError("make a Tensor with from_dict, from_numpy, from_scipy or from_networkx")
        self._contents = contents
        self._derived: dict[Any, Any] = {}

    @staticmethod
    def from_dict(entries: Mapping[Any, Any], shape: Sequence[int] | int) -> Tensor:
        """The points `{(coordinate, …): value}`. All others are absent."""
        return Tensor(foreign.from_dict(entries, shape))

    @staticmethod
    def from_numpy(array: Any) -> Tensor:
        """A dense array, or nested lists. A structured array gives tuples."""
        return Tensor(foreign.from_numpy(array, copy=True))

    @staticmethod
    def from_scipy(array: Any) -> Tensor:
        """The stored entries of a sparse array in any format, zeros included. Duplicates are summed."""
        return Tensor(foreign.from_scipy(array, copy=True))

    @staticmethod
    def from_networkx(graph: Any) -> Tensor:
        """The adjacency matrix, with the nodes as labels and each edge's `weight`, or 1, as its value."""
        return Tensor(foreign.from_networkx(graph))

    @property
    def shape(self) -> tuple[int, ...]:
        return self._contents.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._contents.dtype

    @property
    def empty(self) -> Any:
        """The value of an absent point."""
        return elements.to_python(self._contents.empty.reshape(1))[0]

    @property
    def nnz(self) -> int:
        """The number of present points."""
        return self._contents.count

    @property
    def labels(self) -> Labels:
        """For each rank, the names of its coordinates, or None."""
        return self._contents.labels

    def to_numpy(self) -> Array:
        """A new dense array. Absent points hold the empty value; an integer `inf` is the type's maximum."""
        contents = self._contents
        if isinstance(contents.storage, Dense):
            return contents.storage.values.copy()
        contents.require_values()
        require_room(self.shape, self.dtype, "a dense array")
        dense = np.full(self.shape, contents.empty)
        for part in elements.chunks(self.nnz):
            coordinates, values = contents.points(part.start, part.stop)
            dense[coordinates] = values
        return dense

    def to_dict(self) -> dict[tuple[Any, ...], Any]:
        """The present points in ascending order, keyed by labels where there are any."""
        return dict(self._contents.items())

    def to_scipy(self) -> Any:
        """The present points as a new `csr_array`, or as a `coo_array` where rows do not suit them."""
        return foreign.to_scipy(self._contents)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a Tensor is immutable, so NumPy must copy it")
        return np.asarray(self.to_numpy(), dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        # Derived layouts stay behind: they may hold native memory.
        return Tensor, (self._contents,)

    def __repr__(self) -> str:
        points = [f"{key!r}: {value!r}" for key, value in self._first_points(_POINTS_IN_REPR)]
        more = ["..."] if len(points) < self.nnz else []
        return f"Tensor({self._summary()}, {{{', '.join(points + more)}}})"

    def _repr_html_(self) -> str:
        rows = [(*key, value) for key, value in self._first_points(_POINTS_IN_TABLE)]
        heads = [*(f"rank {k}" for k in range(len(self.shape))), "value"]
        more = [["…"] * len(heads)] if len(rows) < self.nnz else []
        return (
            f"<p>Tensor({html.escape(self._summary())})</p><table><thead>{_html_row('th', heads)}</thead>"
            f"<tbody>{''.join(_html_row('td', row) for row in [*rows, *more])}</tbody></table>"
        )

    def _summary(self) -> str:
        return f"shape={self.shape}, dtype={elements.type_name(self.dtype)}, empty={self.empty}, nnz={self.nnz}"

    def _first_points(self, count: int) -> list[tuple[tuple[Any, ...], Any]]:
        return [] if self._contents.conflict else list(self._contents.items(count))


def _html_row(tag: str, cells: Sequence[Any]) -> str:
    return f"<tr>{''.join(f'<{tag}>{html.escape(str(cell))}</{tag}>' for cell in cells)}</tr>"
