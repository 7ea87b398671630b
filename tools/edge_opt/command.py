"""The entry point: reads the input, hands each piece to a guarded child, and reports."""

from __future__ import annotations

import argparse
import re
import signal
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from edge_opt.arguments import PIPELINE_FLAG, parse_arguments
from edge_opt.diagnostics import Diagnostic, mismatches
from edge_opt.driver import Outcome, Settings, Source, optimise
from edge_opt.guard import Announce, Crash, guarded
from edge_opt.options import UsageError
from edge_opt.pipeline import steps_of_flag, steps_of_pipeline
from edge_passes.base import Step

_MARKER = re.compile(rb"^[ \t]*// -----[ \t\r]*$", re.MULTILINE)


def main() -> int:
    # Ctrl-C and a closed pipe end the tool quietly, as they end mlir-opt.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    return run(sys.argv[1:])


def run(words: Sequence[str]) -> int:
    """The exit status: 0, 1 for a fault in the input, or 2 for one in the command line."""
    arguments = parse_arguments(words)
    try:
        return _run(arguments)
    except (UsageError, Crash) as error:
        print(f"edge-opt: error: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"edge-opt: error: {error.filename or 'input or output'}: {error.strerror}", file=sys.stderr)
        return 1


def _run(arguments: argparse.Namespace) -> int:
    settings = Settings(
        guarded(partial(_steps, arguments.passes)),
        print_after_all=arguments.mlir_print_ir_after_all,
        debug_info=arguments.mlir_print_debuginfo,
        generic=arguments.mlir_print_op_generic,
        allow_unregistered=arguments.allow_unregistered_dialect,
    )
    outputs, failed = [], False
    for source in _sources(arguments.input, arguments.split_input_file):
        output, succeeded = _process(source, settings, arguments.verify_diagnostics)
        outputs.append(output)
        failed |= not succeeded
    text = b"// -----\n".join(outputs)
    if arguments.output == "-":
        sys.stdout.buffer.write(text)
        sys.stdout.buffer.flush()
    elif not failed:
        Path(arguments.output).write_bytes(text)
    return int(failed)


def _steps(flags: list[tuple[str, str]], announce: Announce) -> list[Step]:
    steps: list[Step] = []
    for name, text in flags:
        announce(f"reading --{name}")
        steps += steps_of_pipeline(text) if name == PIPELINE_FLAG else steps_of_flag(name, text)
    return steps


def _sources(path: str, split: bool) -> Iterator[Source]:
    name, text = ("<stdin>", sys.stdin.buffer.read()) if path == "-" else (path, Path(path).read_bytes())
    if not split:
        yield Source(name, text, is_whole_file=path != "-" and Path(path).is_file())
        return
    lines_before = 0
    for piece in _MARKER.split(text):
        # The blank lines keep the line numbers those of the file.
        yield Source(name, b"\n" * lines_before + piece)
        lines_before += piece.count(b"\n")


def _process(source: Source, settings: Settings, verify: bool) -> tuple[bytes, bool]:
    """Prints the diagnostics of one input, and gives its output and whether all went as it should."""
    lines = source.text.decode(errors="replace").split("\n")
    try:
        outcome = guarded(partial(optimise, source, settings))
    except Crash as crash:
        # No comment may expect a crash.
        outcome, verify = Outcome(None, [Diagnostic("error", str(crash))]), False
    shown = mismatches(outcome.diagnostics, source.name, lines) if verify else outcome.diagnostics
    for diagnostic in shown:
        print(diagnostic.render(source.name, lines), file=sys.stderr)
    return outcome.output or b"", not shown if verify else outcome.output is not None
