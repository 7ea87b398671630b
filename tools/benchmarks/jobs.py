"""One contender's turn at one problem and graph, the answer that it must give, and what is measured."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from benchmarks.graphs import Array, Graph
from benchmarks.problems import PROBLEMS, Problem

Figures = dict[str, Any]
Arguments = dict[str, int]

# A call that takes this many seconds is timed once: noise and warmth matter little to it.
SLOW = 1.0
# From wide to narrow, since a contender that is slow to start a generation runs out of time on narrow ones.
_DELTAS = {"grid": (2048, 512, 128, 32)}
_LOW_DIAMETER_DELTAS = (16, 4, 2, 1)


class WrongAnswerError(Exception):
    pass


@dataclass(frozen=True)
class Job:
    algorithm: str
    graph: Graph
    contender: str
    sources: int
    repeats: int
    threads: int
    # The most seconds that one call may take.
    limit: float

    @property
    def problem(self) -> Problem:
        return PROBLEMS[self.algorithm]

    def calls(self) -> list[Arguments]:
        """The arguments of each call, apart from its delta."""
        if self.problem.has_source:
            return [{"id": source} for source in self.graph.sources(self.sources)]
        return [{}]

    def tunings(self) -> list[Arguments]:
        if self.problem.has_delta and self.contender != "scipy":
            return [{"delta": delta} for delta in _DELTAS.get(self.graph.kind, _LOW_DIAMETER_DELTAS)]
        return [{}]

    def best_tuning(self, seconds: Callable[[Arguments], float]) -> Arguments:
        """The fastest tuning of those that can be tried in a third of the time limit."""
        tunings, times = self.tunings(), []
        if len(tunings) == 1:
            return tunings[0]
        deadline = time.perf_counter() + self.limit / 3
        for tuning in tunings:
            times.append(seconds(tuning))
            if time.perf_counter() > deadline:
                break
        return tunings[times.index(min(times))]

    def expected(self, call: Arguments) -> Array:
        """SciPy's answer, which is kept beside the graph."""
        problem = self.problem

        def solve() -> Array:
            from benchmarks.with_scipy import SciPy

            oracle = SciPy(problem)
            return problem.digest(oracle.answer(oracle.prepare(problem.operands(self.graph.matrix()))(**call)))

        return self.graph.array("-".join([problem.method, *map(str, call.values())]), solve)
