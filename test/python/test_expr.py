"""The simplifier against brute force: building, substituting and refining keep an expression's meaning."""

import math
import random

import pytest
from expression_support import INT, evaluate, random_expression, same_value, vectors

from edge_dialect import BOOL, F64
from edge_passes import expr
from edge_passes.facts import implied, refine


def drawn_expressions(seed):
    rng = random.Random(seed)
    return [random_expression(rng, type) for type in [BOOL, None] * 20]


@pytest.mark.parametrize("seed", range(4))
def test_building_and_refining_keep_the_meaning(seed):
    for expression, meaning, points in drawn_expressions(seed):
        refined = refine(expression)
        for point in points:
            assert same_value(evaluate(expression, point), meaning(point)), (expression, point)
            assert same_value(evaluate(refined, point), meaning(point)), (expression, refined, point)


@pytest.mark.parametrize("seed", range(8, 10))
def test_constants_fold_to_the_meaning(seed):
    for expression, meaning, points in drawn_expressions(seed):
        for point in points[::5]:
            folded = expr.substitute(expression, {r: expr.constant(r.type, v) for r, v in point.items()})
            assert folded.op == "constant", (expression, point)
            assert same_value(folded.detail, meaning(point)), (expression, point)


@pytest.mark.parametrize("seed", range(12, 14))
def test_facts_keep_the_meaning_where_they_hold(seed):
    for expression, meaning, points in drawn_expressions(seed):
        tests = [node for node in expr.nodes(expression) if node.type == BOOL and node.args]
        for test, holds in zip(tests, [True, False, True], strict=False):
            refined = refine(expression, implied(test, holds))
            for point in points:
                if evaluate(test, point) == holds:
                    assert same_value(evaluate(refined, point), meaning(point)), (expression, test, point)


def test_equal_expressions_are_one_object():
    left, right = vectors(F64, 0.0, 0.0)
    assert expr.apply("add", F64, [left, right]) is expr.apply("add", F64, [left, right])
    assert expr.constant(F64, math.nan) is expr.constant(F64, float("nan"))
    assert expr.constant(F64, 0.0) is not expr.constant(F64, -0.0)


def test_floats_keep_what_a_nan_or_a_signed_zero_could_show():
    left, right = vectors(F64, 0.0, 0.0)
    zero = expr.constant(F64, 0.0)
    assert [expr.apply(op, F64, [left, zero]).op for op in ("add", "mul")] == ["add", "mul"]
    assert expr.compare("eq", left, left).op == "eq"
    assert expr.not_(expr.compare("lt", left, right)).op == "not"


def test_a_fold_that_would_fail_is_left_for_run_time():
    for op, left, right in [("add", INT.highest - 1, 1), ("sub", 1 - INT.highest, 5), ("floordiv", 1, 0)]:
        result = expr.apply(op, INT, [expr.constant(INT, left), expr.constant(INT, right)], expr.Site("Z"))
        assert (result.op, result.may_fail) == (op, True)


def test_a_test_that_can_fail_stays_behind_its_guard():
    dividend, divisor = vectors(INT, 0, 0)
    test = expr.compare("gt", expr.apply("floordiv", INT, [dividend, divisor], expr.Site("Z")), dividend)
    guard = expr.any_of([expr.presence(divisor), expr.compare("gt", dividend, divisor)])
    assert refine(expr.all_of([guard, test])).args[-1] is test
