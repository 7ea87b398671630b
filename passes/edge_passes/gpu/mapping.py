"""Which threads run which iterations of a loop nest. Nothing here builds IR.

Each coordinate of the outermost loop, with the fiber under it, goes to one thread or to a warp,
whose lanes share out one inner loop.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from edge_passes import drivers
from edge_passes.drivers import Point
from edge_passes.formats import format_of
from edge_passes.gpu.placement import writes_once
from edge_passes.loops import Nest


@dataclass(frozen=True)
class Mapping:
    nest: Nest

    @property
    def is_serial(self) -> bool:
        """Whether there is just one point, or one fiber to populate, so that one thread does it all."""
        return not self.nest.loops or (self.nest.kernel.count is not None and self.nest.fiber_depth < 0)

    @property
    def is_one_fiber(self) -> bool:
        return self.is_serial or isinstance(self.nest.loops[0].driver, Point)

    @property
    def compacts(self) -> bool:
        """Whether vectors pick the fibers, so that a list of them keeps every lane busy."""
        loops = self.nest.loops
        picked = len(loops) > 1 and loops[0].driver is not None and drivers.is_wordwise(loops[0].driver)
        return picked and not self.is_serial

    @property
    def writes_once(self) -> bool:
        return writes_once(self.nest)

    @property
    def emits_in_order(self) -> bool:
        """Whether one thread makes each row of a sparse matrix, in ascending order."""
        return format_of(self.nest.kernel.type).name == "rows" and self.nest.emits_rows and self.writes_once

    @cached_property
    def _spans_dense_rank(self) -> bool:
        """Whether the innermost loop runs over all of a rank of a dense result, which its lanes can own."""
        kernel, loops = self.nest.kernel, self.nest.loops
        if len(loops) < 2 or format_of(kernel.type).name != "dense":
            return False
        return loops[-1].driver is None and not loops[-1].bounds and loops[-1].variable in kernel.coordinates

    @cached_property
    def shared_depth(self) -> int | None:
        """The depth of the loop that a warp may share out, or None if a fiber needs a thread of its own."""
        loops = self.nest.loops
        if self.nest.kernel.count is not None or self.emits_in_order:
            return None
        if self._spans_dense_rank:
            return len(loops) - 1
        return next((k for k in range(1, len(loops)) if not isinstance(loops[k].driver, Point)), None)

    @property
    def is_contended(self) -> bool:
        """Whether several threads may write one point."""
        owned = self._spans_dense_rank and self.nest.loops[0].variable in self.nest.kernel.coordinates
        return not (self.writes_once or owned)
