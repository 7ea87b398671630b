"""Tries inputs of growing size, and shrinks the first on which the programs differ."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random

from edge_mlir.equivalence.comparison import Verdict
from edge_mlir.equivalence.samples import Sample, Sampler

Judge = Callable[[Sample], Verdict]


@dataclass
class Findings:
    # How many inputs got each kind of verdict.
    counts: Counter[str] = field(default_factory=Counter)
    difference: tuple[Sample, Verdict] | None = None
    first_error: str = ""


def search(sampler: Sampler, judge: Judge, seed: int, trials: int, largest: int) -> Findings:
    random, findings = Random(seed), Findings()
    for trial in range(trials):
        # The first quarter of the trials works up to the largest size.
        sample = sampler.draw(random, min(largest, 2 + 4 * trial * largest // trials))
        verdict = judge(sample)
        findings.counts[verdict.kind] += 1
        if verdict.kind == "failed":
            findings.first_error = findings.first_error or verdict.details[0]
        if verdict.is_difference:
            findings.difference = _shrunk(sampler, judge, sample, verdict)
            break
    return findings


def _shrunk(sampler: Sampler, judge: Judge, sample: Sample, verdict: Verdict) -> tuple[Sample, Verdict]:
    """Takes small steps while the programs differ in the same way."""
    while True:
        judged = ((smaller, judge(smaller)) for smaller in sampler.smaller(sample))
        step = next((pair for pair in judged if pair[1].kind == verdict.kind), None)
        if step is None:
            return sample, verdict
        sample, verdict = step
