"""The command line. A flag that is not the tool's own names a pass."""

from __future__ import annotations

import argparse
import inspect
import re
import textwrap
from collections.abc import Sequence

from edge_opt.options import options_of
from edge_opt.pipeline import PIPELINE_PREFIX
from edge_passes.options import PipelineOptions
from edge_passes.pipelines import PASSES, PIPELINES

PIPELINE_FLAG = "pass-pipeline"
SWITCHES = {
    "split-input-file": "treat the pieces between '// -----' lines as separate inputs",
    "verify-diagnostics": "check diagnostics against the input's expected-error comments",
    "allow-unregistered-dialect": "accept ops of unknown dialects",
    "mlir-print-ir-after-all": "print the IR to standard error after each pass",
    "mlir-print-debuginfo": "print source locations",
    "mlir-print-op-generic": "print ops in their generic form",
}
_FLAG = re.compile(r"--?(\w[\w.-]+)(?:=(.*))?", re.DOTALL)


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    """The tool's own options, and as `passes` the name and text of each other flag, in order."""
    own, passes = [], []
    remaining = iter(words)
    for word in remaining:
        flag = _FLAG.fullmatch(word)
        if flag is None:
            own.append(word)
        elif flag[1] == "help" or flag[1] in SWITCHES:
            own.append("--" + word.lstrip("-"))
        elif flag[1] == PIPELINE_FLAG and flag[2] is None:
            pipeline = next(remaining, None)
            if pipeline is None:
                own.append(f"--{PIPELINE_FLAG}")
            else:
                passes.append((PIPELINE_FLAG, pipeline))
        else:
            passes.append((flag[1], flag[2] or ""))
    return _parser().parse_args(own, argparse.Namespace(passes=passes))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="edge-opt",
        usage="%(prog)s [FILE] [--PASS[=OPTIONS] ...] [--pass-pipeline=PIPELINE] [options]",
        description="Runs passes on MLIR in the order given. Every upstream pass is available by its name.\n"
        'A pass takes its options as in --PASS="a=1 b=x,y".',
        epilog=_catalogue(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("input", metavar="FILE", nargs="?", default="-", help="default: standard input")
    parser.add_argument("-o", dest="output", metavar="FILE", default="-", help="default: standard output")
    parser.add_argument(
        f"--{PIPELINE_FLAG}", metavar="PIPELINE", help="passes as text: builtin.module(a{b=1},func.func(cse))"
    )
    for name, text in SWITCHES.items():
        parser.add_argument(f"--{name}", action="store_true", help=text)
    return parser


def _catalogue() -> str:
    lines = ["edge passes:"]
    for owner in PASSES:
        summary = (inspect.getdoc(owner) or "").split("\n\n")[0]
        lines += [
            f"  --{owner.name}",
            *textwrap.wrap(summary, 100, initial_indent=" " * 6, subsequent_indent=" " * 6),
        ]
        lines += _option_lines(owner)
    lines += ["", "pipelines, from the edge stage to a later one:"]
    lines += [f"  --{PIPELINE_PREFIX}{stage}" for stage in PIPELINES]
    return "\n".join(lines + _option_lines(PipelineOptions))


def _option_lines(owner: type) -> list[str]:
    return [f"      option {option.name}={option.placeholder}" for option in options_of(owner).values()]
