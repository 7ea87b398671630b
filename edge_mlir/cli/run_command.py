"""`run`: calls a program on files and values, and prints or saves its results."""

from __future__ import annotations

import argparse
import os
import sys
from contextlib import AbstractContextManager, nullcontext

from edge_dialect import I64, EdgeError
from edge_mlir import io
from edge_mlir.backend_table import BACKENDS
from edge_mlir.cli.inputs import parse_inputs
from edge_mlir.cli.program_arguments import add_program_arguments, count_up_to, read_definition
from edge_mlir.io.progress import progress
from edge_mlir.program import Program
from edge_mlir.settings import MAX_THREADS, Options


def configure(parser: argparse.ArgumentParser) -> None:
    add_program_arguments(parser)
    parser.add_argument(
        "--output",
        action="append",
        default=[],
        type=_output,
        metavar="NAME[=FILE]",
        help="print this tensor, or save it as .mtx, .tns, .csv, .tsv or .npy (default: print all results)",
    )
    parser.add_argument("--backend", choices=BACKENDS, help="what runs the program (default: cpu)")
    parser.add_argument("--threads", type=count_up_to(MAX_THREADS), metavar="N", help="default: one a core")
    parser.add_argument(
        "--max-generations",
        type=count_up_to(I64.highest),
        metavar="N",
        help="make it an error for a cascade to take more generations",
    )
    parser.add_argument(
        "--profile",
        action="store_true",
        help="report each Einsum's time, occupancy and direction by generation",
    )


def _output(text: str) -> tuple[str, str | None]:
    name, equals, path = text.partition("=")
    if not name.strip() or (equals and not path):
        raise argparse.ArgumentTypeError(f"expected NAME or NAME=FILE, not {text!r}")
    return name.strip(), os.path.expanduser(path) or None


def execute(arguments: argparse.Namespace) -> None:
    files = [(name, path) for name, path in arguments.output if path]
    for _, path in files:
        _check_writable(path)
    options: Options = {
        "backend": arguments.backend,
        "threads": arguments.threads,
        "max_generations": arguments.max_generations,
    }
    definition = read_definition(arguments, [name for name, _ in arguments.output], options)
    profiling: AbstractContextManager[None] = nullcontext()
    if arguments.profile:
        from edge_mlir.profile import Profile

        profile = Profile()
        definition.settings, profiling = (
            profile.attached_to(definition.settings),
            profile.reported_to(sys.stderr),
        )
    program = Program(definition)
    inputs = parse_inputs(arguments, program._known_inputs())
    with profiling, progress(f"Running {os.path.basename(arguments.program)}"):
        result = program(**inputs)
    # Files come first, since a reader that closes the pipe ends the command.
    for name, path in files:
        io.write(result[name], path)
    only_saved = {name for name, _ in files} - {name for name, path in arguments.output if not path}
    for name, tensor in result.items():
        if name not in only_saved:
            if len(result) > 1:
                print(f"# {name}")
            io.write_points(tensor, sys.stdout)


def _check_writable(path: str) -> None:
    """Finds before a long run what would lose its result."""
    io.writer_for(path)
    folder = os.path.dirname(path) or "."
    if not os.path.isdir(folder):
        raise EdgeError(f"cannot write {path}: there is no folder {folder}")
