"""Random programs give the same results in compiled code as in the reference interpreter.

`EDGE_FUZZ=COUNT[:SEED]` sets the programs, and `EDGE_FUZZ_BACKENDS=cpu,gpu-sim` the back ends.
"""

import math
import os
from dataclasses import replace
from random import Random

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings
from random_programs import cases, random_case

import edge_mlir
from edge_mlir.program import Definition, Program
from edge_mlir.settings import Settings
from edge_passes.options import OPTIMISATIONS

COUNT, _, SEED = os.environ.get("EDGE_FUZZ", "60").partition(":")
BACKENDS = os.environ.get("EDGE_FUZZ_BACKENDS", "cpu").split(",")

pytestmark = pytest.mark.filterwarnings("ignore::edge_mlir.EdgeWarning")


def results(case, hypersparse=False, **options):
    chosen = Settings.of(case.options | options)
    chosen = replace(chosen, pipeline=replace(chosen.pipeline, hypersparse=hypersparse))
    return Program(Definition(case.text, "random.edge", chosen))(**case.arguments())


def expected_results(case):
    """None after a run-time error, which compiled code may avoid by skipping work that nothing needs."""
    try:
        return results(case, backend="reference")
    except edge_mlir.EdgeError as error:
        if any(cause in str(error) for cause in ("overflow", "is undefined", "by zero", "NaN")):
            return None
        raise


def configurations(case):
    """The defaults on 1 and 2 threads, which share their code, and for every third case another way to compile."""
    others = [
        *({"disable": [name]} for name in OPTIMISATIONS),
        *({"disable": list(OPTIMISATIONS)}, {"hypersparse": True}) * (1 + len(OPTIMISATIONS) // 4),
    ]
    random = Random(case.number)
    # The inputs are small, and would never reach a second thread or wake a heap.
    usual = [{"threads": threads, "disable": ["serial-cutoff", "sleeping-heap"]} for threads in (1, 2)]
    other = {"threads": random.choice([1, 2]), **random.choice(others)}
    return [*usual, other] if case.number % 3 == 0 else usual


def agree(a, b, tolerance):
    if isinstance(a, tuple):
        return all(agree(x, y, tolerance) for x, y in zip(a, b, strict=True))
    return a == b or (a != a and b != b) or (isinstance(a, float) and math.isclose(a, b, rel_tol=tolerance))


def differences(found, expected, tolerance):
    if (found.shape, found.dtype) != (expected.shape, expected.dtype):
        return {"shape and type": ((found.shape, found.dtype), (expected.shape, expected.dtype))}
    left, right = found.to_dict(), expected.to_dict()
    return {
        point: (left.get(point), right.get(point))
        for point in sorted(left.keys() | right.keys())
        if point not in left or point not in right or not agree(left[point], right[point], tolerance)
    }


def check(case, backend):
    expected = expected_results(case)
    tolerance = 1e-4 if "float32" in case.text else 1e-9
    for configuration in configurations(case) if expected else ():
        found = results(case, backend=backend, **configuration)
        for name in expected:
            wrong = differences(found[name], expected[name], tolerance)
            assert not wrong, f"{name} with {configuration}, as (found, expected): {wrong}"


@pytest.mark.parametrize("backend", BACKENDS)
@seed(int(SEED or 0))
@settings(
    max_examples=int(COUNT),
    deadline=None,
    database=None,
    # A case grows from one number, and a smaller number gives no smaller case.
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(case=cases)
def test_compiled_code_agrees_with_the_reference(backend, case):
    check(case, backend)


def test_most_random_programs_give_points_to_compare():
    found = [expected_results(random_case(number)) for number in range(60)]
    assert sum(any(tensor.nnz for tensor in result.values()) for result in found if result) >= 36


def test_a_difference_is_noticed():
    tensor = edge_mlir.Tensor.from_dict({0: 1.0, 1: math.nan, 2: 3.0}, 4)
    other = edge_mlir.Tensor.from_dict({0: 1.1, 1: math.nan, 3: 3.0}, 4)
    assert list(differences(tensor, other, 1e-4)) == [(0,), (2,), (3,)]
