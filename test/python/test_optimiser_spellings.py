"""However a traversal is spelt, a generation costs only what it touches, and the result is right."""

import pytest
from language_support import program
from optimiser_support import assert_matches_reference, random_graph, sweeps

SEARCH = "G^{S = |V|, D = |V|} -> Boolean; P^{I, D = |V|} -> Boolean; "
SEARCH += "F^{I, S = |V|}, T^{I, D = |V|}, D^{D = |V|} -> TYPE, empty = inf"
SEARCH_START = "F_{0, s in id} = 0\nP_{0, s in id} = True"
LEVELS = "G^{S = |V|, D = |V|}, F^{I, D = |V|}, T^{I, D = |V|} -> Boolean; D^{I, D = |V|} -> TYPE, empty = inf"
PATHS = "G^{S = |V|, D = |V|}, R^{I, S = |V|, D = |V|}, Least^{I}, Limit^{I} -> TYPE, empty = EMPTY; "
PATHS += "D^{I, V}, N^{I, V}, New^{I, V}, W^{I, V}, F^{I, V} -> TYPE, empty = EMPTY; "
PATHS += "C^{I, D = |V|}, Q^{I, D = |V|}, T^{I, D = |V|}, P^{I, D = |V|} -> Boolean"

STEP = r"T_{i, d} = G_{s, d} . F_{i, s} :: /\ +(∩) \/ ANY(∪)"
MASK = r"F_{i+1, d} = T_{i, d} . not P_{i, d} :: /\ <-(∩)"
VISIT = r"P_{i+1, d} = P_{i, d} . F_{i+1, d} :: /\ OR(∪)"
DEPTHS = "<> : ||F_{i+1}|| == 0\n" r"D_d = F_{i, d} :: \/ min(∪)"
OFFER = r"N_{i, d} = G_{s, d} . D_{i, s} :: /\ +(∩) \/ min(∪)"
FROM_F = r"N_{i, d} = G_{s, d} . F_{i, s} :: /\ +(∩) \/ min(∪)"
BETTER = r"C_{i, d} = N_{i, d} . D_{i, d} :: /\ <(∪)"
TAKE = r"D_{i+1, d} = D_{i, d} . N_{i, d} :: /\ min(∪)"
STABLE = "<> : D_{i+1} == D_i"
WAITING = r"W_{i, s} = Q_{i, s} . D_{i, s} :: /\ ->(∩)"
NEAREST = r"F_{i, s*} = W_{i, s} :: <<< 1(min-val-1)"
LEAST = r"Least_i = W_{i, s} :: \/ min(∪)"
REQUEUE = r"Q_{i+1, d} = (Q_{i, d} .^1 not F_{i, d}) .^2 C_{i, d} :: /\^1 AND(∩) /\^2 OR(∪)"
DRAINED = "<> : ||Q_{i+1}|| == 0"
RELAX = (FROM_F, BETTER, TAKE, REQUEUE, DRAINED)


def case(tensors, start, lines, type, empty="inf"):
    tensors = tensors.replace("TYPE", type).replace("EMPTY", empty)
    return program(tensors, "\n".join(lines), f"- Initialization\n{start}")


def search(*lines, type="integer"):
    return case(SEARCH, SEARCH_START, (*lines, DEPTHS), type)


def levels(*lines):
    start = "F_{0, s in id} = True\nD_{0, s in id} = 0"
    return case(LEVELS, start, (*lines, "<> : ||F_{i+1}|| == 0"), "integer")


def paths(*lines, type="float", empty="inf", source="0", start=""):
    queue = "Q_{0, s in id} = True" if any("Q_" in line for line in lines) else ""
    return case(PATHS, f"D_{{0, s in id}} = {source}\n{queue}\n{start}", lines, type, empty)


SPELLINGS = {
    "bfs, frontier first": search(r"T_{i, d} = F_{i, s} . G_{s, d} :: /\ +(∩) \/ min(∪)", MASK, VISIT),
    "bfs, transposed, int32": search(STEP.replace("G_{s, d}", "G_{d, s}"), MASK, VISIT, type="int32"),
    "bfs, mask first, float": search(STEP, r"F_{i+1, d} = not P_{i, d} . T_{i, d} :: /\ ->(∩)", VISIT, type="float"),
    "bfs, predicate": search(STEP, "F_{i+1, d : not P_{i, d}} = T_{i, d}", VISIT),
    "bfs, one Einsum": search(
        r"F_{i+1, d : not P_{i, d}} = G_{s, d} . F_{i, s} :: /\ +(∩) \/ ANY(∪)", "P_{i+1, d} << F_{i+1, d}"
    ),
    "bfs, visits all neighbours": search(STEP, MASK, r"P_{i+1, d} = T_{i, d} . P_{i, d} :: /\ OR(∪)"),
    "bfs, depths as the visited set": levels(
        "T_{i, d} = G_{s, d} . F_{i, s}",
        r"F_{i+1, d} = T_{i, d} . D_{i, d} :: /\ <-(take_left_only)",
        r"D_{i+1, d} = D_{i, d} << (F_{i+1, d} . (i + 1) :: /\ ->(∩))",
    ),
    "bfs, cases": levels(
        r"F_{i+1, d} = (G_{s, d} .^1 F_{i, s})_d .^2 not D_{i, d} :: /\^1 AND(∩) /\^2 AND(∩)",
        "D_{i+1, d} = cases:\n  i + 1 if F_{i+1, d}\n  D_{i, d} otherwise",
    ),
    "bellman-ford, min": paths(OFFER, TAKE, STABLE),
    "bellman-ford, call, int32": paths(OFFER, "D_{i+1, d} = min(N_{i, d}, D_{i, d})", STABLE, type="int32"),
    "bellman-ford, infix, integer": paths(
        r"N_{i, d} = D_{i, s} + G_{d, s} :: \/ min(1)", TAKE, "<> : D_i == D_{i+1}", type="integer"
    ),
    "bellman-ford, greater": paths(
        OFFER,
        r"C_{i, d} = D_{i, d} . N_{i, d} :: /\ >(∪)",
        r"New_{i, d} = N_{i, d} . C_{i, d} :: /\ <-(∩)",
        "D_{i+1, d} << New_{i, d}",
        "<> : ||C_i|| == 0",
    ),
    "bellman-ford, predicate": paths(
        OFFER,
        "New_{i, d : N_{i, d} < D_{i, d}} = N_{i, d}",
        "D_{i+1, d} << New_{i, d}",
        "<> : ||New_i|| == 0",
    ),
    "bellman-ford, or equal": paths(
        OFFER, "New_{i, d : N_{i, d} <= D_{i, d}} = N_{i, d}", "D_{i+1, d} << New_{i, d}", STABLE
    ),
    "bellman-ford, cases": paths(
        OFFER, "D_{i+1, d} = cases:\n  D_{i, d} if D_{i, d} < N_{i, d}\n  N_{i, d} otherwise", STABLE
    ),
    "bellman-ford, fixed count": paths(OFFER, TAKE, "<> : i >= |V| - 1", type="float32"),
    "bellman-ford, one Einsum": paths(
        r"D_{i+1, d} = min(D_{i, d}, D_{i, s} + G_{s, d}) :: \/ min(∪)", STABLE, type="integer"
    ),
    "bellman-ford, anonymous": paths(
        r"D_{i+1, d} = (G_{s, d} .^1 D_{i, s})_d .^2 D_{i, d} :: /\^1 +(∩) \/^1 min(∪) /\^2 min(∪)", STABLE
    ),
    "bellman-ford, offers by edge": paths(
        r"R_{i, s, d} = G_{s, d} . D_{i, s} :: /\ +(∩)",
        r"N_{i, d : R_{i, s, d} < D_{i, d}} = R_{i, s, d} :: \/ min(∪)",
        "D_{i+1, d} << N_{i, d}",
        STABLE,
    ),
    "bellman-ford, min by edge": paths(
        r"R_{i, s, d} = G_{s, d} . D_{i, s} :: /\ +(∩)",
        r"D_{i+1, d} = R_{i, s, d} . D_{i, d} :: /\ min(∪) \/ min(∪)",
        STABLE,
    ),
    "bellman-ford, frontier": paths(
        FROM_F,
        "F_{i+1, d : N_{i, d} < D_{i, d}} = N_{i, d}",
        "D_{i+1, d} << F_{i+1, d}",
        "<> : ||F_{i+1}|| == 0",
        start="F_{0, s in id} = 0",
    ),
    "bellman-ford, active set": paths(
        r"F_{i, s} = Q_{i, s} . D_{i, s} :: /\ ->(∩)",
        FROM_F,
        TAKE,
        "Q_{i+1, d} = N_{i, d} < D_{i, d}",
        DRAINED,
    ),
    "bellman-ford, active by difference": paths(
        r"F_{i, s} = Q_{i, s} . D_{i, s} :: /\ ->(∩)",
        FROM_F,
        TAKE,
        "Q_{i+1, d} = D_{i+1, d} != D_{i, d}",
        DRAINED,
    ),
    "widest path, empty 0": paths(
        r"N_{i, d} = G_{s, d} . D_{i, s} :: /\ min(∩) \/ max(∪)",
        "D_{i+1, d} = max(D_{i, d}, N_{i, d})",
        STABLE,
        type="uint32",
        empty="0",
        source="99",
    ),
    "widest path, best first": paths(
        WAITING,
        NEAREST.replace("min", "max"),
        r"N_{i, d} = F_{i, s} . G_{s, d} :: /\ min(∩) \/ max(∪)",
        BETTER.replace("<", ">"),
        TAKE.replace("min", "max"),
        REQUEUE,
        DRAINED,
        empty="-inf",
        source="inf",
    ),
    "dijkstra, min, int32": paths(WAITING, NEAREST, *RELAX, type="int32"),
    "dijkstra, one populate": paths(
        r"F_{i, s*} = D_{i, s} . Q_{i, s} :: /\ <-(∩) <<< 1(min-val-1)", *RELAX, type="integer"
    ),
    "dijkstra, settled set": paths(
        r"F_{i, s*} = D_{i, s} . not P_{i, s} :: /\ <-(∩) <<< 1(min-val-1)",
        r"P_{i+1, s} = P_{i, s} . F_{i, s} :: /\ OR(∪)",
        FROM_F,
        TAKE,
        "<> : ||F_i|| == 0",
    ),
    "dijkstra, queue of distances": paths(
        NEAREST,
        FROM_F,
        "New_{i, d : N_{i, d} < D_{i, d}} = N_{i, d}",
        "D_{i+1, d} << New_{i, d}",
        r"W_{i+1, d} = (W_{i, d} . F_{i, d} :: /\ <-(take_left_only)) << New_{i, d}",
        "<> : ||W_{i+1}|| == 0",
        start="W_{0, s in id} = 0",
    ),
    "dijkstra, all ties at once": paths(WAITING, LEAST, "F_{i, s : W_{i, s} == Least_i} = W_{i, s}", *RELAX),
    "delta-stepping, greater, float": paths(
        WAITING, LEAST, "Limit_i = Least_i + 3", "F_{i, s : Limit_i > W_{i, s}} = W_{i, s}", *RELAX
    ),
    "delta-stepping, limit in the predicate": paths(
        WAITING, LEAST, "F_{i, s : W_{i, s} < (Least_i // 3 + 1) * 3} = W_{i, s}", *RELAX, type="integer"
    ),
    "delta-stepping, limit from the counter": paths(
        WAITING, "F_{i, s : W_{i, s} <= i * 3} = W_{i, s}", *RELAX, type="integer"
    ),
    "delta-stepping, mask": paths(
        WAITING,
        LEAST,
        "Limit_i = Least_i + 3",
        r"T_{i, s} = W_{i, s} . Limit_i :: /\ <(∩)",
        r"F_{i, s} = T_{i, s} . D_{i, s} :: /\ ->(∩)",
        *RELAX,
        type="int32",
    ),
}
CALLS = [{"G": random_graph(seed), "id": sources} for seed, sources in enumerate([[0], [1, 4], [8]])]


@pytest.mark.parametrize("name", SPELLINGS)
def test_work_follows_the_frontier(name):
    assert sweeps(SPELLINGS[name], ["D"], CALLS[0]) == []


# Most spellings come to the same kernels as an example does. These do not.
@pytest.mark.parametrize(
    "name",
    [
        "bfs, cases",
        "bellman-ford, greater",
        "bellman-ford, predicate",
        "bellman-ford, active by difference",
        "dijkstra, all ties at once",
        "delta-stepping, limit from the counter",
    ],
)
def test_result(name):
    assert_matches_reference(SPELLINGS[name], CALLS, ["D"])


def test_a_sum_over_all_edges_counts_as_a_sweep():
    text = paths(r"N_{i, d} = G_{s, d} . D_{i, s} :: /\ +(∩) \/ +(∪)", TAKE, STABLE)
    assert "N" in sweeps(text, ["D"], CALLS[0])
