"""Names for the coordinates of a size, and tensors brought into their order.

What takes time in the number of labels is kept with the tensor, so that only a first call pays for it.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from edge_dialect import EdgeError
from edge_mlir import assembly
from edge_mlir.suggestions import suggest
from edge_mlir.tensor import Tensor

# Searching more labels than these for a near one would delay the message.
_MOST_SEARCHED = 10_000


class Labelling:
    def __init__(self, names: Sequence[Hashable]) -> None:
        self.names = tuple(names)
        self._unions: WeakKeyDictionary[Labelling, Labelling | None] = WeakKeyDictionary()

    @staticmethod
    def of(tensor: Tensor, rank: int) -> Labelling | None:
        names = tensor.labels[rank]
        if names is None:
            return None
        key = "labelling", id(names)
        labelling: Labelling = tensor._derived.get(key) or tensor._derived.setdefault(key, Labelling(names))
        return labelling

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        return {name: position for position, name in enumerate(self.names)}

    @cached_property
    def has_numbers(self) -> bool:
        """If so, a number is a label, and never a position."""
        return any(isinstance(name, int | np.integer) for name in self.names)

    def find(self, label: object) -> int | None:
        try:
            return self.positions.get(label)
        except TypeError:
            return None

    def union(self, other: Labelling) -> Labelling:
        """These labels, and then the other's new ones."""
        if other.names is self.names:
            return self
        if other not in self._unions:
            new = tuple(name for name in other.names if name not in self.positions)
            self._unions[other] = Labelling(self.names + new) if new else None
        return self._unions[other] or self

    def suggest(self, label: object) -> str:
        return suggest(label, map(str, self.names), "labels") if len(self.names) <= _MOST_SEARCHED else ""


def aligned(tensor: Tensor, targets: Sequence[Labelling | None], name: str) -> Tensor:
    """The tensor with the points of each labelled rank moved to where the target has their labels."""
    wanted = tuple(
        None if own is None or target is None or own is target.names else target
        for own, target in zip(tensor.labels, targets, strict=True)
    )
    if not any(wanted):
        return tensor
    # Only the last alignment is kept, or a tensor that meets many others would hold a copy for each.
    last: tuple[object, Tensor | None] = tensor._derived.get("aligned", (None, None))
    if last[0] != wanted:
        last = tensor._derived["aligned"] = wanted, _moved(tensor, wanted, name)
    return last[1] or tensor


def _moved(tensor: Tensor, targets: Sequence[Labelling | None], name: str) -> Tensor | None:
    labels = tuple(target.names if target else own for own, target in zip(tensor.labels, targets, strict=True))
    if labels == tensor.labels:
        return None
    storage = tensor._contents.sparse
    coordinates, shape = list(assembly.coordinates_of(storage)), list(tensor.shape)
    for rank, (own, target) in enumerate(zip(tensor.labels, targets, strict=True)):
        if own is not None and target is not None:
            for label in own:
                if label not in target.positions:
                    raise EdgeError(f"{name} has the undeclared label {label!r}{target.suggest(label)}")
            moves = np.array([target.positions[label] for label in own], np.int64)
            coordinates[rank], shape[rank] = moves[coordinates[rank]], len(target.names)
    storage = assembly.from_unsorted(tuple(shape), coordinates, storage.values)
    return Tensor(replace(tensor._contents, shape=tuple(shape), storage=storage, labels=labels, reread=None))
