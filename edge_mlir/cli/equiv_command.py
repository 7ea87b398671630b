"""`equiv`: looks for a small input on which two programs differ."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from functools import partial

from edge_dialect import EdgeError
from edge_mlir.cli.functions_file import load_functions
from edge_mlir.cli.inputs import parse_inputs
from edge_mlir.cli.program_arguments import _Assignment, count_up_to
from edge_mlir.equivalence import report
from edge_mlir.equivalence.comparison import Contender, compare
from edge_mlir.equivalence.samples import WEIGHTS, Sampler
from edge_mlir.equivalence.search import search
from edge_mlir.equivalence.space import space_of
from edge_mlir.io.progress import progress
from edge_mlir.program import Definition
from edge_mlir.settings import Settings
from edge_mlir.suggestions import suggest


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", metavar="A", help="an .edge or .mlir file")
    parser.add_argument("second", metavar="B", help="another")

    def repeated(flag: str, metavar: str, help: str) -> None:
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=help)

    def count(flag: str, default: int, most: int, help: str) -> None:
        help = f"{help} (default: {default})"
        parser.add_argument(flag, type=count_up_to(most), default=default, metavar="N", help=help)

    repeated("--output", "NAME", "compare this tensor (default: the results that both have)")
    parser.add_argument(
        "--input", action=_Assignment, default={}, metavar="NAME=VALUE", help="fix this input, as for run"
    )
    parser.add_argument(
        "--weights", choices=WEIGHTS, default="positive", help="the numbers to draw (default: positive)"
    )
    parser.add_argument("--undirected", action="store_true", help="draw square matrices symmetric")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="draw other inputs (default: 0)")
    count("--trials", 200, 10**9, "how many inputs to try")
    count("--max-size", 6, 1000, "the largest size to draw")
    count("--max-generations", 50, 10**9, "take a cascade that runs longer for one that never stops")
    repeated("--functions", "FILE.py", "the programs' Python functions")
    parser.set_defaults(relabel=False, duplicates=None)


def execute(arguments: argparse.Namespace) -> None:
    functions = {name: each for path in arguments.functions for name, each in load_functions(path).items()}
    settings = Settings.of({"outputs": arguments.output, "functions": functions})
    paths = (arguments.first, arguments.second)
    contenders = [_contender(arguments, Definition.read(path, settings)) for path in paths]
    outputs = list(dict.fromkeys(arguments.output)) or _shared_results(contenders)
    fixed = {**contenders[0].fixed, **contenders[1].fixed}
    for name in arguments.input.keys() - fixed.keys():
        known = [name for each in contenders for name in each.binder.by_name]
        raise EdgeError(f"neither program has an input {name}{suggest(name, known, 'inputs')}")
    space = space_of([each.binder for each in contenders], fixed)
    for slot in space.slots:
        if slot.kind != "size" and len(set(slot.names)) > 1 and all(slot.names):
            print("note: taking the inputs {} and {} for one".format(*slot.names), file=sys.stderr)
    sampler = Sampler(space, arguments.weights, arguments.undirected)
    judge = partial(compare, contenders, outputs, limit=arguments.max_generations)
    with progress("Comparing"):
        findings = search(sampler, judge, arguments.seed, arguments.trials, arguments.max_size)
    if findings.difference:
        script = report.difference(
            contenders, outputs, findings.difference, arguments.max_generations, arguments.functions
        )
        print(script, end="", flush=True)
        raise EdgeError(f"{arguments.first} and {arguments.second} differ")
    if not findings.counts["same"] + findings.counts["rounding"]:
        cause = findings.first_error or f"neither stops within {arguments.max_generations} generations"
        raise EdgeError(f"nothing was compared, since no input gave a result\n{cause}")
    print(report.no_difference(findings, outputs, arguments.max_size, arguments.weights), end="")


def _contender(arguments: argparse.Namespace, definition: Definition) -> Contender:
    loose = Contender(definition, parse_inputs(arguments, None))
    # Only the signature tells that `id=0` is a set.
    own = {name: arguments.input[name] for name in loose.fixed}
    return Contender(definition, parse_inputs(argparse.Namespace(**vars(arguments) | {"input": own}), loose.binder))


def _shared_results(contenders: Sequence[Contender]) -> list[str]:
    first, second = contenders
    shared = [name for name in first.results if name in second.results]
    if not shared:
        raise EdgeError("the programs have no result in common; name a tensor of both with --output")
    return shared
