"""Kernels over one rank that can work on many points at once: on a word of bits, or on a vector of floats."""

from functools import reduce

from edge_dialect import BOOL
from edge_passes import expr, support
from edge_passes.emit.builder import Val
from edge_passes.emit.evaluator import Evaluator
from edge_passes.expr import Expr
from edge_passes.formats import Level, format_of
from edge_passes.formats.bitmap import BitmapView
from edge_passes.loops import Nest


def is_bitwise(nest: Nest) -> bool:
    def check(node: Expr) -> bool:
        if not node.variables:
            return not node.may_fail
        if access := support.present_read(node) or support.absent_read(node):
            return nest.analysis.plain[access] == (True,) and format_of(access.source).level(0) == Level.BITS
        return node.op in ("all", "any") and all(map(check, node.args))

    kernel = nest.kernel
    plain = len(nest.loops) == 1 and kernel.has_plain_output and kernel.combine is None
    return plain and kernel.type.element == BOOL and check(kernel.condition) and check(kernel.value)


def is_elementwise(nest: Nest) -> bool:
    """Whether the kernel is float arithmetic on vectors, all at one coordinate, which LLVM can vectorise."""
    kernel = nest.kernel
    if len(nest.loops) != 1 or kernel.type.element.kind != "float" or kernel.count is not None:
        return False
    aligned = all(all(plain) for plain in nest.analysis.plain.values()) and kernel.has_plain_output
    simple = not any(node.may_fail or node.op in ("math", "pow") for node in expr.nodes(*kernel.roots))
    return aligned and simple and kernel.base is None


def bits_of(node: Expr, evaluator: Evaluator, word: Val) -> Val:
    """The truth of a bitwise expression at each coordinate of a word."""
    if not node.variables:
        return evaluator.value(node).resized()
    if node.op in ("all", "any"):
        parts = (bits_of(part, evaluator, word) for part in node.args)
        return reduce(Val.__and__ if node.op == "all" else Val.__or__, parts)
    access = support.present_read(node) or support.absent_read(node)
    view = access and evaluator.views[access]
    assert isinstance(view, BitmapView)
    return view.levels[0][word] if support.present_read(node) else ~view.levels[0][word]
