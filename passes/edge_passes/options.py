"""The one options object of the pipelines."""

from __future__ import annotations

from dataclasses import dataclass

# Each can be switched off by name, and none changes a result.
OPTIMISATIONS: dict[str, str] = {
    "fuse": "compute pointwise Einsums where they are read",
    "one-hot": "store a Boolean matrix with at most one point in a row as an array",
    "flatten-reduces": "make one reduce of two, and take what does not depend on a reduce out of it",
    "push-masks": "test a mask inside the reduce whose result it filters",
    "assume-numbers": "let an absent infinity annihilate a float sum, as long as it meets no NaN",
    "hoist": "run once, before a cascade, what no generation changes",
    "accumulate-history": "reduce over all generations while they are made",
    "uniform-values": "carry a vector whose points all hold one value as a mask and that value",
    "relax-in-place": "fold a min or max reduce straight into the vector that it improves",
    "relax-changed": "relax only from the points that changed in the last generation",
    "update-in-place": "write only the points of a vector that may change",
    "heap": "keep a heap for a vector that is searched for its least values",
    "sleeping-heap": "scan a short queue until keeping its heap would be cheaper",
    "dense-results": "store a result densely if dense operands span its last rank",
    "input-traits": "read a caller's arrays as they are, however narrow",
    "directions": "choose between push and pull in each generation",
    "early-exit": "stop a reduce at its first value where any will do",
    "marks": "probe a marked fiber where an inner loop would merge with it again and again",
    "defer-writes": "list the writes that an inner loop scatters, and make them in batches",
    "pad-rows": "fold short rows in a fixed number of steps",
    "threads": "run the outermost loop on several threads",
    "serial-cutoff": "keep a launch with little work on one thread",
    "sweep": "let each thread clear its part of a vector that it is the last to read",
    "elide-checks": "drop overflow checks that value ranges show to be idle",
}


@dataclass(frozen=True)
class PipelineOptions:
    disable: tuple[str, ...] = ()
    # Whether shapes may pass 32 bits or dwarf the occupancy, so that no storage may grow with a shape.
    hypersparse: bool = False
    # For each argument, the format of the caller's arrays, or "" for the usual one.
    inputs: tuple[str, ...] = ()
    # The rules of a schedule, as `edge-apply-schedule` takes them.
    schedule: tuple[str, ...] = ()
    # Whether the code reports each launch to the call's observer.
    profile: bool = False
    # The architecture that PTX is made for.
    gpu_arch: str = "sm_80"

    def enabled(self, optimisation: str) -> bool:
        return optimisation not in self.disable
