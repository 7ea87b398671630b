"""Bounds on integer expressions, which show where an overflow check is idle."""

from edge_dialect import BOOL, ops
from edge_passes.expr import Expr

Range = tuple[int, int]

# The host refuses larger shapes.
MAX_EXTENT = 1 << 61
# The runtime gives up on larger ones, unless they are stored as fibers.
MAX_SMALL_EXTENT = (1 << 31) - 2
# No loop runs long enough for a 64-bit sum of values within this bound to overflow.
MAX_SUMMAND = 1 << 14


class Ranges:
    def __init__(self) -> None:
        self._known: dict[Expr, Range | None] = {}

    def limit(self, variable: Expr) -> None:
        """Notes that a rank variable runs over a shape that has 32-bit coordinates."""
        self._known[variable] = 0, MAX_SMALL_EXTENT - 1

    def of(self, node: Expr) -> Range | None:
        """The least and greatest values, if the node and its operands are sure to be finite."""
        if node not in self._known:
            found = self._compute(node) if node.type.kind in ("bool", "int") else None
            fits = found and (node.type == BOOL or node.type.lowest < found[0] <= found[1] < node.type.highest)
            self._known[node] = found if fits else None
        return self._known[node]

    def is_idle(self, node: Expr) -> bool:
        """Whether this op needs no checks."""
        return self.of(node.args[0] if node.op == "cast" and node.type.kind == "float" else node) is not None

    def is_natural(self, node: Expr) -> bool:
        """Whether this op needs no checks, and has no negative operand."""
        return self.is_idle(node) and all((found := self.of(arg)) and found[0] >= 0 for arg in node.args)

    def _compute(self, node: Expr) -> Range | None:
        if node.op == "constant":
            return int(node.detail), int(node.detail)
        if node.type == BOOL:
            return 0, 1
        if node.op == "variable" or (node.op == "outer" and isinstance(node.detail.owner, ops.OccupancyOp | ops.DimOp)):
            return 0, MAX_EXTENT
        if node.op == "cast":
            source = node.args[0]
            return (0, source.type.highest) if source.type.kind == "uint" else self.of(source)
        if node.op not in ("select", "min", "max", "add", "sub", "mul", "floordiv", "mod"):
            return None
        left, right = map(self.of, node.args[-2:])
        if left is None or right is None or (node.op in ("floordiv", "mod") and right[0] < 1):
            return None
        match node.op:
            case "add":
                return left[0] + right[0], left[1] + right[1]
            case "sub":
                return left[0] - right[1], left[1] - right[0]
            case "mul":
                corners = [a * b for a in left for b in right]
            case "floordiv":
                corners = [a // b for a in left for b in right]
            case "mod":
                corners = [0, right[1] - 1]
            case _:
                corners = [*left, *right]
        return min(corners), max(corners)
