"""Prints the figures that run.py wrote as Markdown tables, and draws their chart."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks import tables


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figures", type=Path, help="the file that run.py --json wrote")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="an .svg or .png file to draw")
    options = parser.parse_args(arguments)
    try:
        run = json.loads(options.figures.read_text())
        machine, records = run["machine"], run["records"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        parser.error(f"{options.figures} holds no figures: {error}")
    print(tables.markdown(machine, records))
    if options.chart:
        from benchmarks import chart

        chart.draw(records, options.chart)


if __name__ == "__main__":
    main()
