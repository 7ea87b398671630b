"""The reference interpreter's Einsum ops, on IR written by hand, against loops over dense arrays."""

import itertools
from functools import reduce

import numpy as np
import pytest

import edge_mlir
from edge_dialect import Merge

# Each merge, as a function of the presence of its two sides.
MERGES = {
    "no_pass": lambda a, b: False,
    "intersect": lambda a, b: a and b,
    "take_left_only": lambda a, b: a and not b,
    "take_left": lambda a, b: a,
    "take_right_only": lambda a, b: b and not a,
    "take_right": lambda a, b: b,
    "xor": lambda a, b: a != b,
    "union": lambda a, b: a or b,
    "nor": lambda a, b: not (a or b),
    "xnor": lambda a, b: a == b,
    "not_right": lambda a, b: not b,
    "implies_left": lambda a, b: a or not b,
    "not_left": lambda a, b: not a,
    "implies_right": lambda a, b: b or not a,
    "nand": lambda a, b: not (a and b),
    "pass_through": lambda a, b: True,
}
A = np.array([[3, 0, 1, 2], [0, 0, 0, 0], [5, 4, 5, 1], [0, 2, 0, 2]])


def run(body, result, matrix=A, extra=""):
    """The result %Z of the body, which is given the square matrix %A and its size %N."""
    text = f"""
        !vector = !edge.tensor<?xi64, empty = 0>
        !matrix = !edge.tensor<?x?xi64, empty = 0>
        !cube = !edge.tensor<?x?x?xi64, empty = 0>
        func.func @main(%A: !matrix {{edge.name = "A", edge.shape = ["N", "N"]}},
                        %N: i64 {{edge.name = "N", edge.size}}) -> ({result} {{edge.name = "Z"}}) {{
          %one = edge.constant 1 : i64
          {body}
          return %Z : {result}
        }}
        {extra}
    """
    return edge_mlir.compile(text, backend="reference")(A=matrix)["Z"]


def product_under(merge, left="m, k", right="k, n"):
    return f"""
        %Z = edge.map "Z" {merge} (m < %N, k < %N, n < %N) ins(%A[{left}], %A[{right}])
            : (!matrix, !matrix) -> !cube
        compute {{
        ^bb0(%m: i64, %k: i64, %n: i64, %a: i64, %b: i64):
          %sum = edge.add %a, %b : i64
          %more = edge.add %sum, %one : i64
          edge.yield %more : i64
        }}
    """


def test_every_merge_is_tested():
    assert set(MERGES) == set(map(str, Merge))


@pytest.mark.parametrize("merge", MERGES)
@pytest.mark.parametrize(("left", "right"), [("mk", "kn"), ("kk", "nm"), ("mk", "km")])
def test_map(merge, left, right):
    expected = np.zeros((4, 4, 4))
    for point in np.ndindex(expected.shape):
        a, b = (A[tuple(point["mkn".index(name)] for name in names)] for names in (left, right))
        expected[point] = a + b + 1 if MERGES[merge](a != 0, b != 0) else 0
    found = run(product_under(merge, ", ".join(left), ", ".join(right)), "!cube")
    np.testing.assert_array_equal(found.to_numpy(), expected)


def folded(merge, values):
    if merge in ("union", "take_right"):
        values = [value for value in values if value]
    if merge in ("union", "take_right", "pass_through", "intersect"):
        is_absent = not values or (merge == "intersect" and 0 in values)
        return 0 if is_absent else reduce(lambda state, value: state - value, values)
    return reduce(lambda state, value: state - value if MERGES[merge](state != 0, value != 0) else 0, values, 9)


@pytest.mark.parametrize("merge", MERGES)
def test_reduce(merge):
    body = f"""
        %Z = edge.reduce "Z" {merge} %A[m, k] into [%N] {{identity = 9}} : !matrix -> !vector
        where {{
        ^bb0(%m: i64, %k: i64):
          %takes = edge.cmp ne %k, %one : i64
          edge.yield %takes : i1
        }} at {{
        ^bb0(%m: i64, %k: i64):
          %next = edge.add %m, %one : i64
          edge.yield %next : i64
        }} combine {{
        ^bb0(%m: i64, %k: i64, %state: i64, %value: i64):
          %less = edge.sub %state, %value : i64
          edge.yield %less : i64
        }}
    """
    expected = [0, *(folded(merge, row) for row in A[:3, [0, 2, 3]].tolist())]
    assert run(body, "!vector").to_numpy().tolist() == expected


@pytest.mark.parametrize(
    ("selector", "kept"),
    [
        ("max_val", {(0, 0), (0, 3), (2, 0), (2, 2), (3, 1), (3, 3)}),
        ("min_val", {(0, 2), (0, 3), (2, 1), (2, 3), (3, 1), (3, 3)}),
        ("min_coord", {(0, 0), (0, 2), (2, 0), (2, 1), (3, 1), (3, 3)}),
        ("max_coord", {(0, 2), (0, 3), (2, 2), (2, 3), (3, 1), (3, 3)}),
    ],
)
def test_populate(selector, kept):
    body = f'%Z = edge.populate "Z" {selector} %A[m, k] mutable [k] {{count = 2}} : !matrix -> !matrix'
    assert run(body, "!matrix").to_dict() == {point: A[point] for point in kept}


def test_sampling_keeps_each_point_about_equally_often():
    body = '%Z = edge.populate "Z" sample %A[m, k] mutable [k] seed %one {count = 50} : !matrix -> !matrix'
    kept = run(body, "!matrix", np.ones((100, 100), int)).to_numpy()
    assert (kept.sum(axis=1) == 50).all()
    assert 30 < kept.sum(axis=0).min() < kept.sum(axis=0).max() < 70


def test_loops_and_calls():
    body = """
        %Z = edge.map "Z" take_left (m < %N, k < %N) ins(%A[m, k]) : (!matrix) -> !matrix
        compute {
        ^bb0(%m: i64, %k: i64, %a: i64):
          %power = func.call @next_power(%a) : (i64) -> i64
          edge.yield %power : i64
        }
    """
    extra = """
        func.func private @next_power(%x: i64) -> i64 {
          %one = arith.constant 1 : i64
          %found = scf.while (%power = %one) : (i64) -> i64 {
            %small = edge.cmp le %power, %x : i64
            scf.condition(%small) %power : i64
          } do {
          ^bb0(%power: i64):
            %twice = edge.add %power, %power : i64
            scf.yield %twice : i64
          }
          return %found : i64
        }
    """
    expected = {point: 2 ** int(value).bit_length() for point, value in np.ndenumerate(A) if value}
    assert run(body, "!matrix", extra=extra).to_dict() == expected


def test_an_intersection_skips_a_space_too_large_to_walk():
    size = 2**40
    cycle = edge_mlir.Tensor.from_dict(dict.fromkeys(itertools.permutations((0, size - 1)), 2), (size, size))
    expected = {(0, size - 1, 0): 5, (size - 1, 0, size - 1): 5}
    assert run(product_under("intersect"), "!cube", cycle).to_dict() == expected
    with pytest.raises(edge_mlir.EdgeError, match=r"space of \d+ points is too large in Z"):
        run(product_under("union"), "!cube", cycle)


@pytest.mark.parametrize(
    ("op", "words"),
    [
        ("%sum = arith.addi %N, %N : i64", r"<string>:8:\d+: error: .*cannot run 'arith.addi'"),
        ("%again = func.call @main(%A, %N) : (!matrix, i64) -> !matrix", "main calls itself"),
        ('%no = edge.constant false : i1\n edge.assert %no, "N is {}, 100%" (%N)', "error: N is 4, 100%"),
    ],
)
def test_what_cannot_run_is_explained(op, words):
    with pytest.raises(edge_mlir.EdgeError, match=words):
        run(f"{op}\n%Z = edge.empty [%N, %N] : !matrix", "!matrix")
