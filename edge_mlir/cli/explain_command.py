"""`explain`: says how each Einsum of a program will run, or writes those choices as a schedule."""

from __future__ import annotations

import argparse
import sys

from edge_mlir.cli.inputs import parse_inputs
from edge_mlir.cli.program_arguments import add_program_arguments, read_definition
from edge_mlir.explain import explain
from edge_mlir.schedule import schedule_of, toml_text
from edge_passes.base import run_steps
from edge_passes.pipelines import to_planned


def configure(parser: argparse.ArgumentParser) -> None:
    add_program_arguments(parser)
    parser.add_argument(
        "--output", action="append", default=[], metavar="NAME", help="make this tensor a result"
    )
    parser.add_argument(
        "--backend", choices=("cpu", "cuda", "gpu-sim"), default="cpu", help="what to plan for (default: cpu)"
    )
    parser.add_argument(
        "--emit-schedule", action="store_true", help="print the choices as a file that --schedule takes"
    )


def execute(arguments: argparse.Namespace) -> None:
    definition = read_definition(arguments, arguments.output, {})
    module = definition.lower(definition.variant(parse_inputs(arguments, None)))
    options = definition.settings.pipeline
    if arguments.emit_schedule:
        run_steps(to_planned(options), module)
        sys.stdout.write(toml_text(schedule_of(module)))
    else:
        sys.stdout.write(explain(module, options, arguments.backend, definition.text))
