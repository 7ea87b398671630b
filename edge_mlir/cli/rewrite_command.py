"""`rewrite`: lists the algebraic rewrites that apply to a program, or applies some."""

from __future__ import annotations

import argparse
import sys

from edge_mlir.cli.compile_command import deliver, edge_source
from edge_mlir.cli.functions_file import load_functions
from edge_mlir.program import Definition
from edge_mlir.rewrites.catalogue import RULES, choose, rewrites
from edge_mlir.rewrites.subject import Subject
from edge_mlir.settings import Settings
from edge_mlir.suggestions import suggest


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("program", metavar="PROG", help="an .edge file")
    parser.add_argument(
        "--apply",
        action="append",
        default=[],
        type=_step,
        metavar="RULE[@PLACE]",
        help="print the program after this rule; repeat it for several steps. A place is one from the list, "
        f"an Einsum's output or a line number (default: the first). The rules are {', '.join(RULES)}",
    )
    parser.add_argument(
        "--functions", action="append", default=[], metavar="FILE.py", help="the program's Python functions"
    )
    parser.add_argument("-o", dest="destination", metavar="FILE", help="write here, not to standard output")


def _step(text: str) -> tuple[str, str]:
    rule, _, place = text.partition("@")
    if rule not in RULES:
        raise argparse.ArgumentTypeError(f"there is no rule {rule!r}{suggest(rule, RULES, 'rules')}")
    return rule, place


def execute(arguments: argparse.Namespace) -> None:
    functions = {name: each for path in arguments.functions for name, each in load_functions(path).items()}
    definition = Definition.read(arguments.program, Settings.of({"functions": functions}))
    text = edge_source(definition, "rewrite").text
    subject = Subject(text.text, text.filename, functions)
    if not subject.source.needs_call:
        # A fault in the program must not pass for a rule's refusal.
        subject.signature_for(None)
    for rule, place in arguments.apply:
        first, *others = choose(subject, rule, place)
        if others:
            places = ", ".join(each.place for each in others)
            print(f"note: applied {rule}@{first.place}; it also applies at {places}", file=sys.stderr)
        subject = first.result
    deliver(subject.text if arguments.apply else _listing(subject), arguments.destination)


def _listing(subject: Subject) -> str:
    found = [each for rule in RULES for each in rewrites(subject, rule)[0]]
    if not found:
        print("no rewrite applies; --apply RULE says why one does not", file=sys.stderr)
    rows = [(f"{each.rule}@{each.place}", f"line {each.line.number}", each.summary) for each in found]
    first, second = (max((len(row[k]) for row in rows), default=0) for k in (0, 1))
    return "".join(f"{name:{first}}  {line:{second}}  {summary}\n" for name, line, summary in rows)
