"""Draws our time over each peer's, for every cell that has a peer."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from benchmarks.jobs import Figures
from benchmarks.suites import CONTENDERS
from benchmarks.tables import peers_of, rows_of

_SUITES = ("graphs", "paper", "semirings", "algebra", "generations")
# Shapes as well as colours, for print and for colour-blind readers.
_STYLES = {
    "gap": ("#d55e00", "o"),
    "scipy": ("#0072b2", "s"),
    "graphblas": ("#009e73", "D"),
    "sparsifier": ("#cc79a7", "^"),
}


def draw(records: Sequence[Figures], path: Path) -> None:
    groups = [rows for suite in _SUITES if (rows := rows_of(records, suite))]
    rows = [row for group in groups for row in group]
    figure = Figure(figsize=(8.5, 1.5 + 0.23 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for peer in peers_of(rows):
        colour, marker = _STYLES[peer]
        axes.plot([], [], marker, color=colour, label=CONTENDERS[peer])
        for place, row in enumerate(rows):
            if ratio := row.ratio(peer):
                axes.plot(ratio.value, place, marker, color=colour, fillstyle="none" if ratio.bound else "full")
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    low, high = min(low, 0.25), max(high, 4)
    axes.axvspan(1, high, color="#fbeee6", zorder=0)
    axes.axvline(1, color="black", linewidth=1)
    for end in range(1, len(groups)):
        axes.axhline(sum(map(len, groups[:end])) - 0.5, color="grey", linewidth=0.8)
    axes.set(xlim=(low, high), ylim=(len(rows) - 0.5, -0.5))
    axes.set_yticks(range(len(rows)), [", ".join(row.names) for row in rows])
    ticks = [t for power in range(-4, 4) for t in (10.0**power, 3 * 10.0**power) if low <= t <= high]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(color="#dddddd", linewidth=0.6)
    axes.set_xlabel(
        "edge-mlir's time ÷ the peer's. In the shade, edge-mlir loses.\n"
        "A hollow mark is an upper bound: the peer ran out of time."
    )
    figure.legend(loc="outside upper center", ncols=len(_STYLES), frameon=False)
    # Text stays text, and the same figures give the same file.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "edge"}):
        figure.savefig(path, metadata={"Date": None})
