"""Programs at the edge of a rewrite's precondition give the reference's results."""

import math

import numpy as np
import pytest
from language_support import program
from optimiser_support import assert_matches_reference, random_graph
from scipy import sparse

import edge_mlir

inf, nan = math.inf, math.nan
OFFER = r"N_{i, d} = G_{s, d} . D_{i, s} :: /\ +(∩) \/ min(∪)"
TAKE = r"D_{i+1, d} = D_{i, d} . N_{i, d} :: /\ min(∪)"
FOUR = "<> : i >= 4"
DRAIN = (r"X_{i+1, d} = X_{i, d} . F_{i, d} :: /\ <-(take_left_only)", "<> : i >= 6")


def vector(*values):
    return edge_mlir.Tensor.from_dict({(k,): v for k, v in enumerate(values) if v is not None}, len(values))


def cascade(*lines, type="float", empty="inf", start="D_{0, d} = A_d", more=""):
    vectors = ", ".join(f"{name}^{{I, D = |V|}}" for name in "DNFX" if f"{name}_{{i" in "".join(lines))
    tensors = f"G^{{S = |V|, D = |V|}}, A^{{D = |V|}}, {vectors} -> {type}, empty = {empty}; {more}"
    return program(tensors, "\n".join(lines), f"- Initialization\n{start}")


GRAPHS = [random_graph(seed) for seed in range(3)]
PLAIN = [{"G": graph, "A": vector(1, None, None, 9, *[None] * 4, 2)} for graph in GRAPHS]
SIGNED = [
    {"G": random_graph(seed, weights=(-2, -1, 1, 2)), "A": vector(1, None, -1, 2, *[None] * 4, -2)} for seed in range(3)
]
# The last vertex has no edges, so its NaN is never offered to another.
LONE_NAN = [{"G": GRAPHS[0], "A": vector(1.0, *[None] * 7, nan)}]
ODD = [
    {
        "G": random_graph(seed, weights=(1.0, -0.0, 2.0, odd)),
        "A": vector(1.0, -0.0, odd, 0.0, *[None] * 4, 3.0),
    }
    for seed, odd in enumerate([nan, -inf, 4.0])
]
HEAP_START = "X_{0, d} = A_d"
KEYS = [{"A": vector(3.0, -0.0, nan, None, 0.0, -inf, 3.0, nan, 7.0)}, {"A": vector(*range(9, 0, -1))}]

CASCADES = {
    "a NaN that the older vector brings": (
        cascade(OFFER, "D_{i+1, d} = cases:\n  D_{i, d} if D_{i, d} < N_{i, d}\n  N_{i, d} otherwise", FOUR),
        LONE_NAN,
        "D",
    ),
    "a NaN differs from itself": (
        cascade(OFFER, TAKE, "F_{i, d : D_{i+1, d} != D_{i, d}} = D_{i+1, d}", FOUR),
        LONE_NAN,
        "D F",
    ),
    "odd offers": (cascade(OFFER, TAKE, FOUR), ODD + LONE_NAN, "D"),
    "an empty value among the values": (
        cascade(OFFER, "D_{i+1, d} << N_{i, d}", FOUR, type="integer", empty="0"),
        SIGNED,
        "D",
    ),
    "an absent point loses, with empty 0": (
        cascade(
            OFFER,
            "F_{i, d : N_{i, d} < D_{i, d} or not D_{i, d}} = N_{i, d}",
            "D_{i+1, d} << F_{i, d}",
            FOUR,
            type="int32",
            empty="0",
        ),
        SIGNED,
        "D F",
    ),
    "max of a min": (cascade(OFFER, TAKE.replace("min", "max"), FOUR, empty="-inf"), SIGNED, "D"),
    "offers read after the update": (
        cascade(OFFER, TAKE, r"F_{i, d} = N_{i, d} . D_{i, d} :: /\ -(∩)", FOUR),
        PLAIN,
        "D F N",
    ),
    "offers that depend on the counter": (
        cascade(r"N_{i, d} = G_{s, d} . (D_{i, s} - i) :: /\ +(∩) \/ min(∪)", TAKE, FOUR, type="integer"),
        PLAIN,
        "D",
    ),
    "offers from an older generation": (
        cascade(OFFER.replace("D_{i, s}", "D_{i-1, s}"), TAKE, FOUR, r"Z_d = D_{i, d} :: \/ +(∪)"),
        PLAIN,
        "D Z",
    ),
    "two relaxations in a generation": (
        cascade(
            OFFER,
            r"F_{i, d} = D_{i, d} . N_{i, d} :: /\ min(∪)",
            r"X_{i, d} = G_{d, s} . F_{i, s} :: /\ +(∩) \/ min(∪)",
            r"D_{i+1, d} = F_{i, d} . X_{i, d} :: /\ min(∪)",
            "<> : D_{i+1} == D_i",
        ),
        PLAIN,
        "D",
    ),
    "a nested cascade": (
        cascade(
            "Y_{i, 0, d} = D_{i, d}",
            "- Begin cascade k",
            r"W_{i, k, d} = G_{s, d} . Y_{i, k, s} :: /\ +(∩) \/ min(∪)",
            "Y_{i, k+1, d} = min(Y_{i, k, d}, W_{i, k, d})",
            "<>_k : k >= i",
            r"D_{i+1, d} = Y_{i, K, d} . D_{i, d} :: /\ +(take_left)",
            FOUR,
            type="integer",
            more="Y^{I, K, D = |V|}, W^{I, K, D = |V|} -> integer, empty = inf",
        ),
        PLAIN,
        "D",
    ),
    "sums over generations that cancel": (
        cascade(
            r"D_{i+1, d} = G_{s, d} . D_{i, s}",
            FOUR,
            "Z_d = D_{i, d}",
            "Y_d = D_{i, d} * i",
            type="integer",
            empty="0",
        ),
        SIGNED,
        "Z Y",
    ),
    "the greatest of odd keys": (
        cascade(r"F_{i, d*} = X_{i, d} :: <<< 1(max-val-1)", *DRAIN, start=HEAP_START),
        KEYS,
        "X F",
    ),
    "ties with the greatest": (
        cascade(
            r"M_i = X_{i, d} :: \/ max(∪)",
            "F_{i, d : X_{i, d} == M_i} = X_{i, d}",
            *DRAIN,
            start=HEAP_START,
            more="M^{I} -> float, empty = inf",
        ),
        [*KEYS, {"A": vector(*[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0] * 2)}],
        "X F M",
    ),
    "a threshold that would fail once no candidate is left": (
        cascade(
            r"M_i = X_{i, d} :: \/ min(∪)",
            "F_{i, d : X_{i, d} and X_{i, d} <= 2 * M_i - M_i} = X_{i, d}",
            *DRAIN,
            start=HEAP_START,
            type="integer",
            more="M^{I} -> integer, empty = inf",
        ),
        [{"A": vector(3, None, 8, 3)}, {"A": vector(*range(9))}],
        "A X F",
    ),
    "a threshold that falls": (
        cascade(
            "F_{i, d : X_{i, d} < 9 - 2 * i} = X_{i, d} + 1",
            "X_{i+1, d} << F_{i, d}",
            FOUR,
            start=HEAP_START,
            type="integer",
        ),
        [{"A": vector(3, -inf, None, 8, 9, -4, 0)}],
        "X F",
    ),
}

BOOLEAN = "G^{S = |V|, D = |V|} -> integer; P^{S = |V|, D = |V|}, Z^{S = |V|, D = |V|} -> Boolean"
LAST = r"P_{s, d*} = G_{s, d} :: <<< 1(max-coord-1)"
UNEQUAL = "A^{M, K}, B^{N}, C^{R}, T^{N}, U^{M}, Z^{R} -> integer, empty = EMPTY"
RAGGED = [
    {"A": np.arange(-7, 8).reshape(3, 5) % 4, "B": np.array(b), "C": np.array(c)}
    for b, c in (([1, 0, 2, 3, 0, 1, 2], [0, 1]), ([2, 3], [1, 1, 0, 2, 3, 3]))
]
GRAPH_CALLS = [{"G": graph} for graph in GRAPHS]

EINSUMS = {
    "a one-hot matrix, complemented and transposed": (
        program(BOOLEAN, f"{LAST}\n" r"Z_{s, d} = not P_{s, d} . P_{d, s} :: /\ AND(∩)" "\nY_d = P_{s, d} * s"),
        GRAPH_CALLS,
        "Z Y P",
    ),
    "one-hot products that meet": (
        program(BOOLEAN, f"{LAST}\nZ_{{s, d}} = P_{{k, s}} . P_{{k, d}}\nY_{{s, d}} = P_{{s, k}} . P_{{k, d + 1}}"),
        GRAPH_CALLS,
        "Z Y",
    ),
    "fusion across unequal shapes": (
        program(UNEQUAL.replace("EMPTY", "2"), "T_n = B_n + 1\nU_m = T_{m + 1} - C_m\nZ_r = U_r * T_r + A_{r, 0}"),
        RAGGED,
        "Z",
    ),
    "a mask of another shape": (
        program(UNEQUAL.replace("EMPTY", "0"), "U_m = A_{m, k} . B_k\n" r"Z_r = U_r . not C_r :: /\ <-(∩)"),
        RAGGED,
        "Z",
    ),
    "an invariant under a reduce over nothing": (
        program(
            "A^{M, K}, B^{M}, Z^{M} -> integer, empty = inf",
            r"Z_m = A_{m, k} . B_m :: /\ min(∪) \/ min(∪)" "\nY_m = B_m",
        ),
        [{"A": np.ones((2, k), int), "B": np.array([0, 5])} for k in (0, 2)],
        "Z Y",
    ),
}
PROGRAMS = CASCADES | EINSUMS


@pytest.mark.parametrize("name", PROGRAMS)
def test_result(name):
    text, calls, outputs = PROGRAMS[name]
    assert_matches_reference(text, calls, outputs.split())


def test_the_history_of_a_vector_that_is_updated_in_place():
    assert_matches_reference(cascade(OFFER, TAKE, "<> : D_{i+1} == D_i"), PLAIN, history=["D"])


def test_a_heap_keeps_a_winner_that_does_not_leave():
    """Only every third generation changes the least point."""
    text = r"""
        - Tensors
        X^{I, N}, A^{N}, F^{I, N}, Raised^{I, N}, Seen^{N} -> integer, empty = inf
        - Initialization
        X_{0, n} = A_n
        - Extended Einsum
        F_{i, n*} = X_{i, n} :: <<< 1(min-val-1)
        Raised_{i : i % 3 == 2, n} = F_{i, n} + 4
        X_{i+1, n} = X_{i, n} << Raised_{i, n}
        <> : i >= 200
        Seen_n = F_{i, n} . i :: /\ ->(∩) \/ max(∪)
    """
    calls = [{"A": np.random.default_rng(seed).integers(1, 9, 90)} for seed in range(3)]
    assert_matches_reference(text, calls, ["Seen", "X"])


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("type", ["integer", "int32", "float"])
def test_a_scattered_sum_under_a_mask(type, threads):
    """There are many batches of writes, and some sums cancel."""
    tensors = f"G^{{S = |V|, D = |V|}}, X^{{S = |V|}}, Y^{{D = |V|}} -> {type}; M^{{D = |V|}} -> Boolean"
    text = program(tensors, "Y_{d : M_d} = G_{s, d} . X_s")
    random = np.random.default_rng(0)
    graph = random.integers(-1, 2, (3000, 3000)) * (random.random((3000, 3000)) < 0.05)
    x, mask = random.integers(1, 3, 3000) * (random.random(3000) < 0.05), random.random(3000) < 0.7
    compiled = edge_mlir.compile(text, threads=threads, disable=["serial-cutoff"])
    found = compiled(G=sparse.csr_array(graph), X=x, M=mask)["Y"]
    assert found.to_dict() == {(d,): value for d, value in enumerate(x @ graph * mask) if value}
