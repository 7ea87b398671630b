"""The command line. Its exit status is 0, 1 for a fault in the program or its data, or 2 for one in usage."""

from __future__ import annotations

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

# Each is a module here, named `NAME_command`, with `configure(parser)` and `execute(arguments)`.
COMMANDS = {
    "run": "run a program, and print or save its results",
    "compile": "print or save a program's IR at one stage, or compile it to a library for C",
    "explain": "say how each Einsum of a program will run",
    "rewrite": "list the algebraic rewrites that apply to a program, or apply some",
    "equiv": "look for a small input on which two programs differ",
}

FAULT, INTERRUPTED = 1, 130


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *details: _say(str(message), "warning")
            _dispatch(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        _drop_output()
    except Exception as error:
        if isinstance(error, OSError):
            _drop_output()
        _say(_explain(error), "error")
        return FAULT
    return 0


def _dispatch(argv: Sequence[str]) -> None:
    parser = argparse.ArgumentParser("python -m edge_mlir", description="Compiles and runs EDGE programs.")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # An abbreviated flag would stop working once another began the same way.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in argv[:1]:
            module = import_module(f"{__name__}.{name}_command")
            module.configure(command)
            command.set_defaults(execute=module.execute)
    arguments = parser.parse_args(argv)
    arguments.execute(arguments)


def _explain(error: Exception) -> str:
    from edge_dialect import EdgeError

    if isinstance(error, EdgeError | Warning | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    return f"internal error ({type(error).__name__}): {error}"


def _say(message: str, severity: str) -> None:
    is_located = f"{severity}: " in message.partition("\n")[0]
    print(message if is_located else f"{severity}: {message}", file=sys.stderr)


def _drop_output() -> None:
    """Python flushes standard output as it exits, and would report the same fault again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
