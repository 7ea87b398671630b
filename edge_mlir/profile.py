"""`run --profile`: the counts that runtime/lib/Profile.cpp keeps during a call, as tables."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import c_char, c_int64
from dataclasses import replace
from typing import Any, TextIO

from edge_dialect import EdgeError
from edge_mlir.runtime import handles
from edge_mlir.settings import Settings

_SPANS = 20
_COUNTS = ("launches", "nanoseconds", "points", "pushes", "pulls", "threaded")


class _Counts(ctypes.Structure):
    _fields_ = tuple((name, c_int64) for name in _COUNTS)


class _Record(ctypes.Structure):
    _fields_ = (
        ("name", c_char * 192),
        ("cascade", c_char * 64),
        ("width", c_int64),
        ("spans", _Counts * _SPANS),
    )


class Profile(ctypes.Structure):
    """It serves one call at a time."""

    _fields_ = (
        ("count", c_int64),
        ("records", ctypes.POINTER(_Record)),
        ("started", c_int64),
        ("launch", _Counts),
    )

    def attached_to(self, settings: Settings) -> Settings:
        if settings.backend != "cpu":
            raise EdgeError(f"--profile needs the cpu back end, not {settings.backend}")
        return replace(
            settings,
            pipeline=replace(settings.pipeline, profile=True),
            run=replace(settings.run, observer=ctypes.addressof(self)),
        )

    @contextmanager
    def reported_to(self, stream: TextIO) -> Iterator[None]:
        """Reports on a call that fails or is interrupted, too."""
        try:
            yield
        finally:
            if self.records:
                records = [record for record in self.records[: self.count] if record.width]
                print("\n".join(_report(records)), file=stream)
            handles.library().edge_profile_clear(ctypes.byref(self))


def _report(records: Sequence[_Record]) -> Iterator[str]:
    totals = [_Counts(*(sum(getattr(s, name) for s in record.spans) for name in _COUNTS)) for record in records]
    overall = sum(total.nanoseconds for total in totals)
    yield f"Profile: {_duration(overall)} in Einsums. Points are the mean occupancy of a launch's result."
    yield ""
    rows = [
        [_text(record.name), f"{total.nanoseconds / (overall or 1):.0%}", *_cells(total)]
        for record, total in zip(records, totals, strict=True)
    ]
    yield from _table(["Einsum", "share"], rows)
    for record, total in zip(records, totals, strict=True):
        if record.cascade:
            yield from ("", f"{_text(record.name)}, by generation of {_text(record.cascade)}")
            yield from _table(["generation"], list(_generations(record, total)))


def _generations(record: _Record, total: _Counts) -> Iterator[list[str]]:
    for number, span in enumerate(record.spans):
        if span.launches:
            first, last = number * record.width, (number + 1) * record.width - 1
            # No run of the cascade has had more generations than there were launches.
            last = min(last, total.launches - 1)
            yield [f"{first}-{last}" if last > first else str(first), *_cells(span)]


def _cells(counts: Any) -> list[str]:
    taken = {name: count for name, count in (("push", counts.pushes), ("pull", counts.pulls)) if count}
    direction = ", ".join(f"{name} {count}" if len(taken) > 1 else name for name, count in taken.items())
    points = round(counts.points / counts.launches)
    return [
        _duration(counts.nanoseconds),
        str(counts.launches),
        str(counts.threaded),
        str(points),
        direction or "-",
    ]


def _table(leading: list[str], rows: list[list[str]]) -> Iterator[str]:
    lines = [[*leading, "time", "launches", "threaded", "points", "direction"], *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *numbers, last in lines:
        yield "  ".join([first.ljust(widths[0]), *map(str.rjust, numbers, widths[1:]), last])


def _duration(nanoseconds: int) -> str:
    unit, scale = ("s", 1e9) if nanoseconds >= 1e9 else ("ms", 1e6) if nanoseconds >= 1e6 else ("us", 1e3)
    return f"{nanoseconds / scale:.1f} {unit}"


def _text(name: bytes) -> str:
    return name.decode(errors="replace")
