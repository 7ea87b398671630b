"""`read`: choosing a file's reader, and what all formats share."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePath

from edge_dialect import EdgeError
from edge_mlir import assembly, foreign
from edge_mlir.contents import Contents
from edge_mlir.io import dimacs, edge_list, frostt, large_files, matrix_market, metis, numpy_files
from edge_mlir.io.description import Description
from edge_mlir.io.entries import Entries
from edge_mlir.io.progress import Progress, progress
from edge_mlir.io.source import Source, load
from edge_mlir.repeats import COMBINERS
from edge_mlir.storage import Dense
from edge_mlir.tensor import Tensor

Reader = Callable[[Source], Entries | Contents]

_READERS: dict[str, Reader] = {
    ".mtx": matrix_market.read,
    ".mm": matrix_market.read,
    ".gr": dimacs.read,
    ".graph": metis.read,
    ".metis": metis.read,
    ".tns": frostt.read,
    ".npy": numpy_files.read_npy,
    ".npz": numpy_files.read_npz,
}
# Formats that would pass for an edge list of odd names, or fail with a puzzling message.
_FOREIGN_SUFFIXES = {
    ".bz2",
    ".edge",
    ".gexf",
    ".gml",
    ".graphml",
    ".json",
    ".mat",
    ".tar",
    ".xlsx",
    ".xz",
    ".zip",
}
_NOT_ASCII = bytes([0, *range(128, 256)])
# A file that may be read again as a vector stays in memory up to this size.
_KEPT_BYTES = 16 << 20


def read(
    path: str | os.PathLike[str],
    *,
    undirected: bool = False,
    relabel: bool = False,
    duplicates: str | None = None,
) -> Tensor:
    """The tensor in a file, whose format follows from its name. Any other name is an edge list's.

    `undirected` adds each edge's reverse. `relabel` takes an edge list's ids as labels. `duplicates` is
    "min", "max", "sum" or "first", and combines the values of repeated entries.
    """
    if not isinstance(path, str | os.PathLike):
        raise EdgeError(f"read takes the path of a file, not a {type(path).__name__}")
    if duplicates not in (None, *COMBINERS):
        raise EdgeError(f"duplicates must be one of {', '.join(COMBINERS)}, not {duplicates!r}")
    name = os.fspath(path)
    try:
        with progress(f"Reading {os.path.basename(name)}") as shown:
            found, kept = _parse(name, relabel, shown)
            if undirected:
                found = _undirected(name, found)
            contents = found if isinstance(found, Contents) else found.assembled(name, duplicates)
    except MemoryError:
        raise EdgeError(f"{name}: error: the tensor does not fit in memory") from None
    if isinstance(found, Entries) and found.may_be_vector:
        reread = partial(_read_as_vector, name, os.path.abspath(name), kept, relabel, duplicates)
        return Tensor(replace(contents, reread=reread))
    if len(contents.shape) == 2 and 1 in contents.shape:
        return Tensor(replace(contents, reread=partial(_squeezed, contents)))
    return Tensor(contents)


def _parse(name: str, relabel: bool, shown: Progress) -> tuple[Entries | Contents, bytes | None]:
    """What the file holds, and its bytes if they are few: sorting needs the room."""

    def is_edge_list(head: bytes) -> bool:
        return not relabel and _reader_for(Source(name, head, shown)) is edge_list.read

    if entries := large_files.read(name, is_edge_list=is_edge_list):
        return entries, None
    source = Source(name, load(name), shown, relabel)
    return _reader_for(source)(source), source.data if len(source.data) <= _KEPT_BYTES else None


def _reader_for(source: Source) -> Reader:
    if source.data.startswith(numpy_files.NPY_MAGIC):
        return numpy_files.read_npy
    suffix = PurePath(source.name.lower().removesuffix(".gz").removesuffix(".txt")).suffix
    if suffix in _FOREIGN_SUFFIXES:
        raise source.fault(f"cannot read {suffix} files; use an edge list or one of {', '.join(_READERS)}")
    # A banner settles it, as for a pipe. Without zero bytes, UTF-16 shows it too.
    if suffix not in _READERS and matrix_market.BANNER.search(source.data[:4096].translate(None, _NOT_ASCII)):
        return matrix_market.read
    return _READERS.get(suffix, edge_list.read)


def _undirected(name: str, found: Entries | Contents) -> Entries | Contents:
    # One flag serves all of a run's inputs, and some of those are no graphs.
    if len(found.shape) != 2 or (1 in found.shape and found.shape != (1, 1)):
        return found
    if isinstance(found, Contents):
        known = Description(found.shape, found.empty, found.labels) if found.declared else None
        found = Entries(found.shape, *found.points(), description=known)
    labels = found.description.labels if found.description else (None, None)
    if found.shape[0] != found.shape[1] or labels[0] != labels[1]:
        need = "--undirected needs the same vertices on both ranks"
        raise EdgeError(f"{name}: error: {need}, but they differ in this matrix of shape {found.shape}")
    if found.symmetric:
        return found
    # An edge and its reverse are no conflict if they agree.
    return replace(found.mirrored(), rule="agree" if found.rule == "refuse" else found.rule)


def _read_as_vector(
    name: str, path: str, data: bytes | None, relabel: bool, duplicates: str | None, rank: int
) -> Contents | None:
    if rank != 1:
        return None
    source = Source(name, load(path) if data is None else data, Progress(), relabel)
    return edge_list.read(source, as_vector=True).assembled(name, duplicates)


def _squeezed(matrix: Contents, rank: int) -> Contents | None:
    """One column or one row as a vector, or one cell as a scalar."""
    if rank > 1 or (rank == 0 and matrix.shape != (1, 1)):
        return None
    kept = 0 if matrix.shape[1] == 1 else 1
    shape, labels = matrix.shape[kept:][:rank], matrix.labels[kept:][:rank]
    storage = matrix.storage
    if isinstance(storage, Dense):
        return replace(matrix, shape=shape, storage=Dense(storage.values.reshape(shape)), labels=labels)
    if rank == 0:
        return foreign.scalar(matrix.points()[1])
    points = assembly.from_sorted(shape, [assembly.coordinates_of(storage)[kept]], storage.values)
    return replace(matrix, shape=shape, storage=points, labels=labels)
