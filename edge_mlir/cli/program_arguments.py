"""The arguments that say which program a command works on, and with what."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from typing import Any

from edge_mlir.cli.functions_file import load_functions
from edge_mlir.program import Definition
from edge_mlir.repeats import COMBINERS
from edge_mlir.settings import Options, Settings
from edge_passes.options import OPTIMISATIONS


class _Assignment(argparse.Action):
    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        text: Any,
        flag: str | None = None,
    ) -> None:
        name, equals, value = text.partition("=")
        if not (name := name.strip()) or not equals:
            raise argparse.ArgumentError(self, f"expected NAME=VALUE, not {text!r}")
        if name in (given := getattr(namespace, self.dest)):
            raise argparse.ArgumentError(self, f"{name} is given twice")
        setattr(namespace, self.dest, given | {name: value})


def add_program_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("program", metavar="PROG", help="an .edge or .mlir file")

    def repeated(flag: str, metavar: str, help: str, **more: Any) -> None:
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=help, **more)

    parser.add_argument(
        "--input",
        action=_Assignment,
        default={},
        metavar="NAME=VALUE",
        help="a tensor (G=graph.mtx), a set (id=0,5 or id=alice), a scalar (delta=2.5) or a size (V=10)",
    )
    repeated("--history", "NAME", "keep every generation of this result")
    repeated("--functions", "FILE.py", "run this Python file, and compile the functions that the program uses")
    names = ", ".join(OPTIMISATIONS)
    repeated("--disable", "NAME", f"switch off an optimisation: {names}", choices=OPTIMISATIONS)
    parser.add_argument(
        "--schedule", metavar="FILE.toml", help="fix loop orders, directions, formats, fusion and threading"
    )
    files = parser.add_argument_group("reading files")
    files.add_argument("--undirected", action="store_true", help="add the reverse of each edge")
    files.add_argument("--relabel", action="store_true", help="take the ids in an edge list as labels")
    files.add_argument("--duplicates", choices=COMBINERS, help="combine the values of repeated entries")


def count_up_to(most: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not text.isdecimal() or not 1 <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"expected a whole number from 1 to {most}, not {text!r}")
        return int(text)

    return count


def read_definition(arguments: argparse.Namespace, outputs: Sequence[str], more: Options) -> Definition:
    options: Options = {
        "outputs": [*outputs, *arguments.history] if outputs else None,
        "history": arguments.history,
        "functions": {name: each for path in arguments.functions for name, each in load_functions(path).items()},
        "disable": arguments.disable,
        "schedule": arguments.schedule,
    }
    return Definition.read(arguments.program, Settings.of(options | more))
