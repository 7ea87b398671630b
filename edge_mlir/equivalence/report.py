"""What `equiv` prints. A difference is a Python script that shows it again."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from edge_mlir.equivalence.comparison import PATIENCE, Contender, Verdict
from edge_mlir.equivalence.samples import Sample
from edge_mlir.equivalence.search import Findings
from edge_mlir.frontend import Source, syntax
from edge_mlir.frontend.tree import find
from edge_mlir.tensor import Tensor

_RUN = """\
for path, inputs in runs:
    try:
        for name, tensor in edge_mlir.load(path, **options)(**inputs).items():
            print(path, name, tensor.to_dict())
    except edge_mlir.EdgeError as error:
        print(path, error)
"""
_SKIPPED = {"endless": "neither program stopped", "failed": "neither program gave a result"}


def no_difference(findings: Findings, outputs: Sequence[str], largest: int, weights: str) -> str:
    counts = findings.counts
    lines = [
        f"No difference in {', '.join(outputs)} on {counts['same'] + counts['rounding']} inputs "
        f"(sizes up to {largest}, {weights} weights). This is no proof that the programs are equivalent."
    ]
    lines += [f"Skipped {counts[kind]} on which {why}." for kind, why in _SKIPPED.items() if counts[kind]]
    if counts["rounding"]:
        lines.append(f"On {counts['rounding']}, floats differed by rounding only, as sums may be reassociated.")
    return "\n".join(lines) + "\n"


def difference(
    contenders: Sequence[Contender],
    outputs: Sequence[str],
    found: tuple[Sample, Verdict],
    limit: int,
    function_files: Sequence[str],
) -> str:
    sample, verdict = found
    notes = [line for note in _freedoms(contenders) for line in textwrap.wrap(note, 100)]
    comments = ["The programs differ on the input below.", *verdict.details, *notes]
    lines = [f"# {part}" for comment in comments for part in comment.splitlines()]
    lines += ["import runpy"] * bool(function_files)
    calls = [_literals(sample, side, each.fixed) for side, each in enumerate(contenders)]
    lines += ["from math import inf, nan"] * any(word in "".join(calls) for word in ("inf", "nan"))
    lines += ["import edge_mlir", ""]
    first, second = (repr(each.name) for each in contenders)
    if calls[0] == calls[1]:
        lines += [f"inputs = {calls[0]}", f"runs = [({first}, inputs), ({second}, inputs)]"]
    else:
        lines += [
            f"first = {calls[0]}",
            f"second = {calls[1]}",
            f"runs = [({first}, first), ({second}, second)]",
        ]
    lines.append(f"options = dict(outputs={list(outputs)}, backend='reference', max_generations={limit * PATIENCE})")
    if function_files:
        files = ", ".join(f"**runpy.run_path({path!r})" for path in function_files)
        lines.append(f"options['functions'] = {{k: v for k, v in {{{files}}}.items() if callable(v)}}")
    return "\n".join(lines) + "\n" + _RUN


def _literals(sample: Sample, side: int, fixed: Mapping[str, Any]) -> str:
    def literal(value: Any) -> str:
        if not isinstance(value, Tensor):
            return repr(value)
        labels = [names and {name: k for k, name in enumerate(names)} for names in value.labels]
        points = {
            tuple(known[at] if known else at for at, known in zip(point, labels, strict=True)): each
            for point, each in value.to_dict().items()
        }
        return f"edge_mlir.Tensor.from_dict({points}, {value.shape})"

    entries = [f"    {name!r}: {literal(value)},\n" for name, value in {**sample.arguments(side), **fixed}.items()]
    return f"{{\n{''.join(entries)}}}"


def _freedoms(contenders: Sequence[Contender]) -> Iterator[str]:
    """The choices that the language leaves open, on which two correct programs may differ."""
    for each in contenders:
        source = each.definition.source
        if not isinstance(source, Source):
            continue
        for action in find(syntax.Action, source.syntax):
            name = action.argument.name if action.kind == "populate" and action.argument else action.operator.name
            if name.lower() == "any" or name.lower().startswith(("select-any", "pick-")):
                line = source.text.position(action.span)[0]
                yield (
                    f"Note: {each.name}:{line} leaves a choice open with `{name}`. If the result depends "
                    "on that choice, a difference may be legitimate freedom and no fault."
                )
