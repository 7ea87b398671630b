"""Turns the records of a run into Markdown tables."""

from __future__ import annotations

import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from benchmarks.jobs import Figures
from benchmarks.suites import CONTENDERS

_MISSING = "–"


@dataclass(frozen=True)
class Ratio:
    """Our time over a peer's. It is only an upper bound if the peer ran out of time."""

    value: float
    bound: bool

    def __str__(self) -> str:
        return f"{'< ' if self.bound else ''}{_number(self.value)}"


@dataclass(frozen=True)
class Row:
    algorithm: str
    graph: str
    scale: int
    figures: dict[str, Figures]

    @property
    def ours(self) -> Figures:
        return self.figures.get("edge", {})

    @property
    def names(self) -> list[str]:
        return [self.algorithm, f"{self.graph} {self.scale}"]

    def ratio(self, peer: str) -> Ratio | None:
        theirs = self.figures.get(peer, {})
        seconds = theirs.get("seconds") or theirs.get("over")
        return Ratio(self.ours["seconds"] / seconds, "over" in theirs) if seconds and "seconds" in self.ours else None


def rows_of(records: Iterable[Figures], suite: str) -> list[Row]:
    cells: dict[tuple[str, str, int], dict[str, Figures]] = {}
    for record in records:
        if record["suite"] == suite:
            key = record["algorithm"], record["graph"], record["scale"]
            cells.setdefault(key, {})[record["contender"]] = record
    return [Row(*key, figures) for key, figures in cells.items()]


def peers_of(rows: Sequence[Row]) -> list[str]:
    return [name for name in CONTENDERS if name != "edge" and any(name in row.figures for row in rows)]


def mean_ratio(rows: Sequence[Row], peer: str) -> Ratio | None:
    """There is none if a cell of ours failed, since leaving that out would flatter us."""
    ratios = [row.ratio(peer) for row in rows if peer in row.figures]
    known = [ratio for ratio in ratios if ratio]
    if not known or len(known) < len(ratios):
        return None
    return Ratio(statistics.geometric_mean(r.value for r in known), any(r.bound for r in known))


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 1 else f"{value:.2g}"


def _shown(figures: Figures, key: str, unit: float = 1) -> str:
    return _MISSING if figures.get(key) is None else _number(figures[key] / unit)


def _milliseconds(figures: Figures) -> str:
    if "over" in figures:
        return f"over {figures['over']:g} s"
    if "error" in figures:
        return "failed"
    return _shown(figures, "seconds", 1e-3) + (f" (Δ {figures['delta']})" if "delta" in figures else "")


def _memory(figures: Figures) -> str:
    return _shown(figures, "peak_bytes", figures.get("input_bytes", 1))


def line(record: Figures) -> str:
    """One record, as progress."""
    name = "{suite:12}{algorithm:18}{graph:10}{scale:<3}{contender:11}".format(**record)
    if "error" in record or "over" in record:
        return name + str(record.get("error") or _milliseconds(record))
    return (
        f"{name}{_milliseconds(record):>15} ms   first {_shown(record, 'first', 1e-3):>6} ms   "
        f"compile {_shown(record, 'compile'):>6} s   peak {_memory(record):>5} × input"
    ) + (f"   cached {_shown(record, 'cached')} s" if "cached" in record else "")


def _table(heads: Sequence[str], body: Iterable[Sequence[object]], names: int = 2) -> str:
    rule = ["---"] * names + ["---:"] * (len(heads) - names)
    lines = [heads, rule, *body]
    return "\n".join(f"| {' | '.join(_MISSING if cell is None else str(cell) for cell in cells)} |" for cells in lines)


def _times(rows: Sequence[Row]) -> str:
    peers = peers_of(rows)
    everyone = ["edge", *peers]
    heads = [f"{CONTENDERS[name]}, ms" for name in everyone] + [f"÷ {CONTENDERS[name]}" for name in peers]
    body = [
        [*row.names, *(_milliseconds(row.figures.get(name, {})) for name in everyone), *map(row.ratio, peers)]
        for row in rows
    ]
    if len(rows) > 1 and peers:
        body.append(["geometric mean", "", *[""] * len(everyone), *(mean_ratio(rows, peer) for peer in peers)])
    return _table(["Algorithm", "Graph", *heads], body)


def _first_calls(rows: Sequence[Row]) -> str:
    keys = {"compile": "Compile", "convert": "Make the Tensor", "first": "First call", "seconds": "Warm call"}
    heads = ["Algorithm", "Graph", *(f"{title}, ms" for title in keys.values()), "Peak memory ÷ CSR"]
    return _table(
        heads,
        ([*row.names, *(_shown(row.ours, key, 1e-3) for key in keys), _memory(row.ours)] for row in rows),
    )


def _growth(rows: Sequence[Row]) -> str:
    everyone = ["edge", *peers_of(rows)]
    small, large = min(row.scale for row in rows), max(row.scale for row in rows)
    cells = {(row.algorithm, row.scale): row for row in rows}

    def an_edge(algorithm: str, scale: int, name: str) -> float | None:
        row = cells.get((algorithm, scale))
        if not row or "edges" not in row.ours or "seconds" not in row.figures.get(name, {}):
            return None
        return float(row.figures[name]["seconds"] / row.ours["edges"] * 1e9)

    def columns(algorithm: str, name: str) -> list[str | None]:
        before, after = an_edge(algorithm, small, name), an_edge(algorithm, large, name)
        return [_number(v) if v else None for v in (before, after, after / before if before and after else None)]

    titles = [f"ns an edge at {small}", f"at {large}", "growth"]
    heads = [text for name in everyone for text in (f"{CONTENDERS[name]}, {titles[0]}", *titles[1:])]
    body = [
        [algorithm, *(text for name in everyone for text in columns(algorithm, name))]
        for algorithm in dict.fromkeys(row.algorithm for row in rows)
    ]
    return _table(["Algorithm", *heads], body, names=1)


def _compiles(rows: Sequence[Row]) -> str:
    body = ([row.algorithm, _shown(row.ours, "compile"), _shown(row.ours, "cached")] for row in rows)
    return _table(["Algorithm", "Cold compile, s", "Cached load, s"], body, names=1)


def _footprints(rows: Sequence[Row]) -> str:
    body = (
        [
            *row.names,
            _milliseconds(row.ours),
            *(_shown(row.ours, key, 1e6) for key in ("input_bytes", "peak_bytes")),
        ]
        for row in rows
    )
    return _table(["Algorithm", "Graph", "Warm call, ms", "Input, MB", "Peak memory, MB"], body)


_SECTIONS: list[tuple[str, str, Callable[[Sequence[Row]], str]]] = [
    ("Graph algorithms", "graphs", _times),
    ("First calls and memory", "graphs", _first_calls),
    ("The paper's shortest paths", "paper", _times),
    ("Other semirings", "semirings", _times),
    ("Sparse linear algebra", "algebra", _times),
    ("Growth with the graph", "growth", _growth),
    ("Compile time", "compile", _compiles),
    ("A generation for each vertex", "generations", _times),
    ("Sparse stays sparse", "sparse", _footprints),
]


def markdown(machine: str, records: Sequence[Figures]) -> str:
    parts = [f"Measured on {machine}. A ratio is our time over the peer's, so above 1 is a loss."]
    for title, suite, table in _SECTIONS:
        if rows := rows_of(records, suite):
            parts += [f"## {title}", table(rows)]
    return "\n\n".join(parts)
