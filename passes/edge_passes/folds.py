"""What a kernel's `combine` is known to be."""

from edge_dialect import Constant, TensorType
from edge_passes import expr
from edge_passes.expr import Expr
from edge_passes.folding import same

_ASSOCIATIVE_AND_COMMUTATIVE = {"add", "mul", "min", "max", "and", "or", "xor", "all", "any"}


def operator_of(combine: Expr | None) -> str | None:
    """The built-in associative and commutative op that this fold is, if it is one."""
    if combine is None or combine.op not in _ASSOCIATIVE_AND_COMMUTATIVE:
        return None
    return combine.op if {arg.op for arg in combine.args} == {"state", "incoming"} and len(combine.args) == 2 else None


def fold_step(combine: Expr, state: Expr, value: Expr) -> Expr:
    return expr.substitute(combine, {expr.state(state.type): state, expr.incoming(state.type): value})


def is_identity(combine: Expr | None, value: Constant) -> bool:
    operator = operator_of(combine)
    if combine is None or operator is None:
        return False
    identity = operator == "all" if operator in ("all", "any") else expr.identity_of(operator, combine.type)
    return identity is not None and same(identity, value)


def is_selective(combine: Expr | None) -> bool:
    """Whether the fold always gives one of its operands, and so never makes an empty value of present ones."""
    if combine is None or combine.op in ("state", "incoming"):
        return True
    if combine.op in ("min", "max", "all", "any"):
        return all(map(is_selective, combine.args))
    return combine.op == "select" and all(map(is_selective, combine.args[1:]))


def folded(combine: Expr | None, type: TensorType) -> Expr:
    """The next state, as an expression of the state, which may be empty, and a present value."""
    state, value = expr.state(type.element), expr.incoming(type.element)
    if combine is not None and is_identity(combine, type.empty):
        return combine
    return expr.select(expr.present(state, type.empty), combine or state, value)
