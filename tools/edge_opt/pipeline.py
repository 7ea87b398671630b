"""From pass flags and textual pipelines to a flat list of steps, one pass each."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator

from mlir.passmanager import PassManager

from edge_dialect import create_context
from edge_opt.options import UsageError, instantiate
from edge_passes.base import Pass, Step
from edge_passes.options import OPTIMISATIONS, PipelineOptions
from edge_passes.pipelines import PASSES, PIPELINES

PIPELINE_PREFIX = "edge-pipeline-"
_MAX_NESTING = 50
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|[(){},]""")
_ELEMENT = re.compile(r"([\w.-]+)\s*(?:\{(.*)\}|\((.*)\))?", re.DOTALL)


def steps_of_flag(name: str, options: str) -> list[Step]:
    """The steps of `--name=options`. As in mlir-opt, a pass for an inner op is nested."""
    ours = _our_steps(name, options)
    if ours is not None:
        return ours
    step = f"{name}{{{options}}}" if options else name
    anchor = re.search(r"restricted to '([\w.]+)'", _upstream_objection(step))
    return [_checked(name, f"{anchor[1]}({step})" if anchor else step)]


def steps_of_pipeline(text: str) -> list[Step]:
    whole = _ELEMENT.fullmatch(text.strip())
    if whole and whole[1] in ("builtin.module", "any") and whole[3] is not None and len(_split(text)) == 1:
        text = whole[3]
    steps: list[Step] = []
    for name, options, anchors, step in _passes(text):
        ours = _our_steps(name, options)
        if ours is not None and anchors:
            raise UsageError(f"{name} runs on the whole module, so it cannot be nested in {anchors[-1]}")
        steps += [_checked(name, step)] if ours is None else ours
    return steps


def name_of(step: Step) -> str:
    return step.name if isinstance(step, Pass) else step


def _our_steps(name: str, options: str) -> list[Step] | None:
    for candidate in PASSES:
        if candidate.name == name:
            return [instantiate(candidate, name, options)]
    stage = name.removeprefix(PIPELINE_PREFIX)
    if stage == name or stage not in PIPELINES:
        return None
    chosen = instantiate(PipelineOptions, name, options)
    for unknown in sorted(set(chosen.disable) - OPTIMISATIONS.keys()):
        raise UsageError(f"{name}: there is no optimisation '{unknown}'; there are {', '.join(OPTIMISATIONS)}")
    steps: list[Step] = []
    for step in PIPELINES[stage](chosen):
        steps += [step] if isinstance(step, Pass) else [single for *_, single in _passes(step)]
    return steps


def _passes(text: str, anchors: tuple[str, ...] = ()) -> Iterator[tuple[str, str, tuple[str, ...], str]]:
    """Each pass's name, its options, the ops that it is nested in, and a pipeline of it alone."""
    for element in _split(text):
        parts = _ELEMENT.fullmatch(element)
        if parts is None:
            raise UsageError(f"expected PASS, PASS{{OPTIONS}} or OP(PASSES) in the pipeline, found '{element}'")
        if parts[3] is None:
            alone = "".join(f"{anchor}(" for anchor in anchors) + element + ")" * len(anchors)
            yield parts[1], parts[2] or "", anchors, alone
        else:
            yield from _passes(parts[3], (*anchors, parts[1]))


def _split(text: str) -> list[str]:
    """Splits at the commas outside brackets and quotes."""
    elements, start, depth = [], 0, 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in "({") - (token[0] in ")}")
        if depth > _MAX_NESTING:
            raise UsageError(f"the pipeline is nested more than {_MAX_NESTING} deep")
        if token[0] == "," and depth == 0:
            elements.append(text[start : token.start()])
            start = token.end()
    if depth:
        raise UsageError(f"unbalanced brackets in the pipeline '{text}'")
    return [element.strip() for element in (*elements, text[start:]) if element.strip()]


def _upstream_objection(step: str) -> str:
    try:
        PassManager.parse(f"builtin.module({step})", create_context())
    except ValueError as error:
        return str(error).strip() or f"cannot parse '{step}'"
    return ""


def _checked(name: str, step: str) -> str:
    objection = _upstream_objection(step)
    if f"'{name}' does not refer to a registered pass" in objection:
        ours = [candidate.name for candidate in PASSES] + [PIPELINE_PREFIX + stage for stage in PIPELINES]
        hint = "".join(f"; did you mean '{near}'?" for near in difflib.get_close_matches(name, ours, 1, 0.75))
        raise UsageError(f"there is no option or pass called '{name}'{hint}")
    if objection:
        raise UsageError(objection)
    return step
