"""Parses one piece of input, runs the passes on it, and prints it."""

from __future__ import annotations

import io
import sys
from dataclasses import dataclass, field

from mlir import ir

from edge_dialect import CompileError, EdgeError, create_context, describe_location
from edge_opt.diagnostics import Diagnostic
from edge_opt.guard import Announce
from edge_opt.pipeline import name_of
from edge_passes.base import Step, run_steps

# What MLIR calls a source that it is given as a string.
_UNNAMED = "-"


@dataclass(frozen=True)
class Settings:
    steps: list[Step]
    print_after_all: bool = False
    debug_info: bool = False
    generic: bool = False
    allow_unregistered: bool = False


@dataclass(frozen=True)
class Source:
    name: str
    text: bytes
    # Parsing by name puts the name in the locations.
    is_whole_file: bool = False


@dataclass
class Outcome:
    # None after an error.
    output: bytes | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)


def optimise(source: Source, settings: Settings, announce: Announce) -> Outcome:
    outcome = Outcome()

    def report(severity: str, location: ir.Location, message: str) -> None:
        file, line, column = (describe_location(location) or ":0:0").rsplit(":", 2)
        file = source.name if file == _UNNAMED else file
        outcome.diagnostics.append(Diagnostic(severity, message, file, int(line), int(column)))

    def collect(diagnostic: ir.Diagnostic) -> bool:
        for part in (diagnostic, *diagnostic.notes):
            try:
                report(part.severity.name.lower(), part.location, part.message)
            except (TypeError, UnicodeError):
                report(part.severity.name.lower(), ir.Location.unknown(context), "the input is not valid UTF-8")
        return True

    context = create_context()
    context.allow_unregistered_dialects = settings.allow_unregistered
    context.emit_error_diagnostics = True
    with context, context.attach_diagnostic_handler(collect):
        try:
            outcome.output = _transform(source, settings, announce)
        except CompileError as error:
            report("error", error.location, error.message)
        except (EdgeError, ir.MLIRError) as error:
            if not any(diagnostic.severity == "error" for diagnostic in outcome.diagnostics):
                report("error", ir.Location.unknown(), str(error))
    return outcome


def _transform(source: Source, settings: Settings, announce: Announce) -> bytes:
    announce("parsing the input")
    module = ir.Module.parseFile(source.name) if source.is_whole_file else ir.Module.parse(source.text)
    for step in settings.steps:
        announce(f"running {name_of(step)}")
        run_steps([step], module)
        if settings.print_after_all:
            dump = _printed(module, settings).decode(errors="replace")
            print(
                f"// -----// IR Dump After {name_of(step)} //----- //\n{dump}",
                end="",
                file=sys.stderr,
                flush=True,
            )
    announce("printing the result")
    return _printed(module, settings)


def _printed(module: ir.Module, settings: Settings) -> bytes:
    text = io.BytesIO()
    module.operation.print(
        file=text, binary=True, enable_debug_info=settings.debug_info, print_generic_op_form=settings.generic
    )
    return text.getvalue().rstrip(b"\n") + b"\n\n"
