"""The order of the passes, stage by stage."""

from collections.abc import Callable

from edge_passes.base import Pass, Step
from edge_passes.options import PipelineOptions

# Every pass that `edge-opt` offers.
PASSES: list[type[Pass]] = []

# From the edge stage to each later one. `edge-opt` offers them as `--edge-pipeline-STAGE`.
PIPELINES: dict[str, Callable[[PipelineOptions], list[Step]]] = {}
