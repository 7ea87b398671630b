"""The one options object of the pipelines."""

from __future__ import annotations

from dataclasses import dataclass

# Each can be switched off by name, and none changes a result.
OPTIMISATIONS: dict[str, str] = {}


@dataclass(frozen=True)
class PipelineOptions:
    disable: tuple[str, ...] = ()
    # Whether shapes may pass 32 bits or dwarf the occupancy, so that no storage may grow with a shape.
    hypersparse: bool = False

    def enabled(self, optimisation: str) -> bool:
        return optimisation not in self.disable
