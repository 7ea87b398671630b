"""Finds the places where the rules apply, and checks what they make of the program."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from edge_dialect import EdgeError
from edge_mlir.frontend import core
from edge_mlir.rewrites import (
    collapse_min,
    commute,
    extract,
    move_mask,
    populate_to_reduce,
    promote_rank,
    reassociate,
    reduce_to_cascade,
    substitute,
)
from edge_mlir.rewrites.anonymous import describe
from edge_mlir.rewrites.change import Change, changed_text
from edge_mlir.rewrites.refusal import Refusal, require
from edge_mlir.rewrites.subject import Line, Subject

# Each has `attempts(line)`, and `NEEDS`, which says what it looks for.
RULES = {
    "commute": commute,
    "reassociate": reassociate,
    "substitute": substitute,
    "extract": extract,
    "move-mask": move_mask,
    "promote-rank": promote_rank,
    "collapse-min": collapse_min,
    "reduce-to-cascade": reduce_to_cascade,
    "populate-to-reduce": populate_to_reduce,
}


@dataclass(frozen=True)
class Rewrite:
    rule: str
    line: Line
    summary: str
    result: Subject
    # The Einsum's output, with a number if the rule applies to it in several ways.
    place: str = ""

    def is_at(self, place: str) -> bool:
        return place in ("", self.place, self.line.name, str(self.line.number))


def rewrites(subject: Subject, rule: str, output: str = "") -> tuple[list[Rewrite], list[tuple[Line, str]]]:
    """Where the rule applies, and why it does not at the other places that it looked at."""
    found: list[Rewrite] = []
    refused: list[tuple[Line, str]] = []
    for line in subject.lines:
        for attempt in RULES[rule].attempts(line) if output in ("", line.name) else ():
            try:
                change = attempt()
                found.append(Rewrite(rule, line, change.summary, _result(subject, change)))
            except Refusal as refusal:
                refused.append((line, str(refusal)))
    return list(_placed(found)), refused


def _placed(found: list[Rewrite]) -> Iterator[Rewrite]:
    totals, seen = Counter(each.line.name for each in found), Counter[str]()
    for each in found:
        name = each.line.name
        seen[name] += 1
        yield replace(each, place=f"{name}.{seen[name]}" if totals[name] > 1 else name)


def choose(subject: Subject, rule: str, place: str) -> list[Rewrite]:
    """The rewrites at the place, or anywhere if it is "". If there are none, the error says why."""
    output = place.partition(".")[0]
    found, refused = rewrites(subject, rule, output if output in subject.tensors else "")
    if chosen := [each for each in found if each.is_at(place)]:
        return chosen
    if output in subject.tensors:
        found = rewrites(subject, rule)[0]
    lines = [f"{rule} does not apply{f' at {place}' if place else ''}"]
    lines += dict.fromkeys(
        f"  line {line.number}, {line.name}: {reason}"
        for line, reason in refused
        if output in ("", line.name, str(line.number))
    )
    if subject.source.needs_call:
        lines[0] += ": no rule works on a program with rank groups"
    elif len(lines) == 1 and not found:
        lines[0] += f": it needs {RULES[rule].NEEDS}, outside macros and cases"
    if found:
        lines.append(f"  it applies at {', '.join(each.place for each in found)}")
    raise EdgeError("\n".join(lines))


def _result(subject: Subject, change: Change) -> Subject:
    """The new program, which must compile and mean the same by all that the rule did not touch."""
    try:
        new = subject.with_text(changed_text(subject, change))
        if not subject.syntax.outputs and new.results != subject.results:
            new = subject.with_text(f"{new.text}\n- Outputs\n{', '.join(subject.results)}\n")
        require(set(new.signature.inputs) == set(subject.signature.inputs), "the inputs would change")
        require(new.signature.results == subject.signature.results, "the type of a result would change")
        declared = {each.tensors[0].name for each in change.declared}
        for name, tensor in subject.tensors.items():
            if name in new.tensors and name not in declared and "$" not in name:
                before, after = subject.values(name), new.values(name)
                require(before == after, f"{name} would hold {describe(after)}, not {describe(before)}")
                require(subject.shape(name) == new.shape(name), f"the shape of {name} would change")
                require(_nesting(tensor) == _nesting(new.tensors[name]), f"{name} would change cascades")
    except EdgeError as error:
        cause = str(error).partition("\n")[0].rpartition("error: ")[2]
        raise Refusal(f"the new program would not compile: {cause}") from None
    return new


def _nesting(tensor: core.Tensor) -> list[list[tuple[str, bool]]]:
    return [[(loop.name, loop.tests_after) for loop in core.enclosing(each.loop)] for each in tensor.writes]
