"""Taking rank variables out of a kernel."""

from dataclasses import replace

from edge_dialect import I64
from edge_passes import expr, support
from edge_passes.expr import Expr
from edge_passes.kernel import Kernel


def without_variable(kernel: Kernel, variable: Expr, value: Expr) -> Kernel:
    """The kernel with this value in the place of one rank variable. Any loop order that it had is dropped."""
    kept = [other.detail for other in kernel.rank_variables if other is not variable]
    renamed = {expr.variable(old): expr.variable(new) for new, old in enumerate(kept)}
    renamed[variable] = expr.substitute(value, renamed)
    smaller = replace(
        kernel,
        variables=tuple(kernel.variables[k] for k in kept),
        extents=tuple(kernel.extents[k] for k in kept),
        plan={name: attribute for name, attribute in kernel.plan.items() if name != "orders"},
    )
    return smaller.rewritten(expr.rewriter(renamed.get))


def without_settled_variables(kernel: Kernel) -> Kernel:
    """Replaces each rank variable that the condition makes equal to a read. The order of a fold would not survive."""
    if kernel.count is not None or kernel.ordered or "orders" in kernel.plan:
        return kernel
    for test in expr.conjuncts(kernel.condition):
        for variable, value in (test.args, test.args[::-1]) if test.op == "eq" and test.args[0].type == I64 else ():
            settles = value.op == "read" and support.is_harmless(value) and not variable.variables & value.variables
            if variable.op == "variable" and settles:
                checks = kernel.range_checks(value, kernel.extents[variable.detail])
                bounded = replace(kernel, condition=expr.all_of([*checks, kernel.condition]))
                return without_settled_variables(without_variable(bounded, variable, value))
    return kernel
