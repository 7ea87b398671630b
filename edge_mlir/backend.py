"""What the API hands to a back end, and gets back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from edge_dialect import Constant
from edge_mlir.storage import Storage


@dataclass(frozen=True, eq=False)
class Operand:
    """A tensor that meets its parameter's type: no sparse point holds the declared empty value.

    `Dense` values have the declared type. Sparse values may be `None`, or have a narrower type whose finite
    values convert exactly (int32 for int64 or float64, uint8 for int16, float32 for float64), so that no input is
    widened in memory. Sparse Boolean values are `None` whenever the empty value is False.
    """

    shape: tuple[int, ...]
    storage: Storage
    # Back ends keep their derived layouts here, for as long as the caller keeps the tensor.
    layouts: dict[Any, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class RunOptions:
    # None is one for each core.
    threads: int | None = None
    # The most generations that one run of a cascade may take.
    max_generations: int | None = None
    # The address of what code that was compiled for profiling reports to.
    observer: int | None = None


class Executable(Protocol):
    """A module of the edge stage, made runnable. Several threads may call it at once."""

    def __call__(self, arguments: Sequence[Operand | Constant], options: RunOptions) -> list[Operand]:
        """Takes the signature's inputs in order, and gives its results. Faults are `EdgeError`s."""
