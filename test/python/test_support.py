"""The support algebra against brute force. No kernel or loop is built: operands are only named."""

import itertools
import math
import random

import pytest
from expression_support import INT, evaluate, random_expression, same_value, vectors

from edge_dialect import BOOL, F64, I64, Merge
from edge_passes import expr, support
from edge_passes.form_kernels import passes

HERE = [expr.variable(0)]


def formula_of(value, empty):
    return support.support(expr.present(value, empty))


def truth_table(formula, operands):
    """Where the formula may hold, for each pattern of presence in ascending order."""
    patterns = itertools.product([False, True], repeat=len(operands))
    return [
        support.may_hold_without(formula, [o for o, there in zip(operands, pattern, strict=True) if not there])
        for pattern in patterns
    ]


@pytest.mark.parametrize("merge", Merge)
def test_a_merge_has_its_own_truth_table(merge):
    left, right = vectors(I64, 0, 0)
    formula = support.support(passes(merge.value, expr.presence(left), expr.presence(right)))
    table = [evaluate(formula, {left: a, right: b}) for a, b in itertools.product([0, 7], repeat=2)]
    assert table == [bit == "1" for bit in f"{merge.value:04b}"]
    assert support.is_dense(formula) == table[0]


@pytest.mark.parametrize(
    ("op", "type", "empty", "table"),
    [
        ("mul", I64, 0, "0001"),
        ("add", I64, 0, "0111"),
        ("add", I64, I64.highest, "0001"),
        ("min", I64, I64.highest, "0111"),
        ("max", I64, I64.highest, "0001"),
        ("add", I64, 1, "1111"),
        # 0 times a NaN, and inf plus -inf, are present.
        ("mul", F64, 0.0, "0111"),
        ("add", F64, math.inf, "0111"),
    ],
)
def test_annihilators_and_identities(op, type, empty, table):
    operands = vectors(type, empty, empty)
    formula = formula_of(expr.apply(op, type, operands), empty)
    assert truth_table(formula, operands) == [bit == "1" for bit in table]


def test_a_complement_is_a_probe_and_requires_nothing():
    frontier, seen = vectors(BOOL, False, False)
    formula = support.support(expr.all_of([frontier, expr.not_(seen)]))
    assert support.required_reads(formula) == [frontier]
    assert support.absent_read(formula.args[1]) is seen
    assert support.is_dense(support.support(expr.not_(seen)))


@pytest.mark.parametrize("count", [3, 12])
def test_many_operands_stay_sparse(count):
    mask, *terms = vectors(INT, *[0] * count)
    total = terms[0]
    for term in terms[1:]:
        total = expr.apply("add", INT, [total, term])
    assert not support.is_dense(formula_of(total, 0))
    assert support.required_reads(formula_of(total, 0)) == []
    masked = expr.compare("gt", expr.apply("mul", INT, [mask, total]), expr.constant(INT, 0))
    assert support.required_reads(support.support(masked)) == [mask]


def test_a_subscript_that_can_fail_is_not_computed_early():
    (vector,) = vectors(I64, 0)
    quotient = expr.apply("floordiv", I64, [expr.constant(I64, 8), *HERE], expr.Site("Z"))
    assert support.support(expr.presence(expr.read(vector.tensor, [quotient]))) is expr.TRUE


@pytest.mark.parametrize("seed", range(4))
def test_the_formula_holds_wherever_the_condition_does(seed):
    rng, narrowed = random.Random(seed), 0
    for _ in range(40):
        drawn = random_expression(rng, BOOL)
        formula = support.support(drawn.expression)
        required = support.required_reads(formula)
        narrowed += not support.is_dense(formula)
        for point in drawn.points:
            if drawn.meaning(point):
                absent = [read for read, value in point.items() if same_value(value, read.source.empty)]
                assert evaluate(formula, point), (drawn.expression, point)
                assert support.may_hold_without(formula, absent)
                assert not set(required) & set(absent)
    assert narrowed
