"""Macros in their three call forms, and the graph algorithms that are built from them."""

import networkx as nx
import numpy as np
import pytest
from language_support import dense, points, program, run

GEMM = """
- Macro GEMM(TA_{a, c}, TB_{c, b}) -> T_{a, b}
T_{a, b} = TA_{a, c} * TB_{c, b}

- Macro
3-GEMM(TA_{a, b}, TB_{b, c}, TC_{c, d}, TD_{d, e}) -> (TZ_{a, c}, TY_{c, e}, TX_{a, e})
TZ_{a, c} = GEMM(TA_{a, b}, TB_{b, c})
TY_{c, e} = GEMM(TC_{c, d}, TD_{d, e})
TX_{a, e} = GEMM(TZ_{a, c}, TY_{c, e})

- Macro SCALED(TA_{a, b}, factor) -> T_{a, b}
Twice_{a, b} = 2 * TA_{a, b}
T_{a, b} = Twice_{a, b} * factor

- Macro POWER(TA_{a, b}, n) -> T_{a, b}
P_{0, a, a} = 1
P_{i+1, a, b} = P_{i, a, k} * TA_{k, b}
<> : i >= n
T_{a, b} = P_{I, a, b}
"""
A, B = np.random.default_rng(0).integers(-3, 4, (2, 3, 3))


@pytest.mark.parametrize(
    ("einsums", "expected"),
    [
        ("Z_{m, n} = GEMM(A_{k, m}, B_{k, n})", A.T @ B),
        ("Z_{n, m} = GEMM(A_{m, k}, B_{k, n})", (A @ B).T),
        ("Z_{m, n} = GEMM(A, B)", A @ B),
        ("Z_{m, n} = 1 - GEMM(A_{m, k}, B_{k, n})", 1 - A @ B),
        ("Z_{m, n} = GEMM(GEMM(A_{m, j}, B_{j, k})_{m, k}, A_{k, n})", A @ B @ A),
        ("Z_{m, n} = GEMM(A_{m, k} + 1, B_{k, n})", (A + 1) @ B),
        ("Z_{m, n} = GEMM(A_{m, k : k < n}, B_{k, n})", A @ np.triu(B, 1)),
        ("X_{m, n}, Y_{n, q}, Z_{m, q} = 3-GEMM(A_{m, k}, B_{k, n}, B_{n, p}, A_{p, q})", A @ B @ B @ A),
        ("(X_{m, n}, Z_{n, q}, Y_{m, q}) = 3-GEMM(A_{m, k}, B_{k, n}, B_{n, p}, A_{p, q})", B @ A),
        ("Z_{m, n} = SCALED(A_{m, n}, 3)_{m, n} + SCALED(B_{n, m}, 1)_{n, m}", 6 * A + 2 * B.T),
        ("Z_{m, n} = POWER(A_{m, n}, 3)", A @ A @ A),
        ("X_{0, m, n} = A_{m, n}\n- Begin cascade i\nX_{i+1, m, n} = POWER(X_{i, m, n}, 2)\n<> : i >= 2\n"
         "Z_{m, n} = X_{I, m, n}", A @ A @ A @ A),
        ("Z_{m, n} = cases:\n GEMM(A_{m, k}, B_{k, n}) if m < n\n SCALED(A_{m, n}, 1) otherwise",
         np.triu(A @ B, 1) + np.tril(2 * A)),
    ],
)  # fmt: skip
def test_calls(einsums, expected):
    text = program("A^{M = N, N}, B^{M = N, N}, Z^{M = N, N} -> integer", einsums, GEMM)
    assert dense(text, A=A, B=B) == expected.tolist()


GRAPHS = [nx.gnm_random_graph(9, edges, seed=edges) for edges in (0, 6, 14)]

COMPONENTS = """
- Tensors
G^{S = |V|, D = |V|} -> Boolean
F^{I, S = |V|, D = |V|}, Hook^{I, S = |V|, D = |V|} -> Boolean
S^{I, S = |V|} -> Boolean

- Initialization
F_{0, v, v} = True

- Extended Einsum
S_{i, v} = STARCHECK(F_{i, v, p})
Hook_{i, a, b*} = (G_{v, w} . F_{i, v, a} . S_{i, v}) . F_{i, w, b : b < a}
    :: /\\ AND(∩) \\/ OR(∪) <<<_{b*} 1(min-coord-1)
F_{i+1, v, p} = REPLACE(F_{i, v, p}, Hook_{i, v, p})
S_{i+1, v} = STARCHECK(F_{i+1, v, p})
Hook_{i+1, a, b*} = G_{v, w} . F_{i+1, v, a} . S_{i+1, v} . F_{i+1, w, b : b != a} . not S_{i+1, w}
    :: /\\ AND(∩) \\/ OR(∪) <<<_{b*} 1(min-coord-1)
F_{i+2, v, p} = REPLACE(F_{i+1, v, p}, Hook_{i+1, v, p})
F_{i+3, v, g} = F_{i+2, v, p} . F_{i+2, p, g} :: /\\ AND(∩) \\/ ANY(∪)
<>_i += 3 : F_{i+3} == F_i

- Macro REPLACE(Old_{v, p}, New_{v, p}) -> Out_{v, p}
Out_{v, p} = (Old_{v, p} . not (New_{v, q})_v :: /\\ <-(∩)) << New_{v, p}

- Macro STARCHECK(TF_{v, p}) -> TS_v
GF_{v, gv} = TF_{v, av} . TF_{av, gv} :: /\\ AND(∩)
Deep_{v, gv} = TF_{v, av} . GF_{v, gv : gv != av} :: /\\ AND(∩) \\/ OR(∪)
T0_v = True
T1_v = T0_v . not (Deep_{v, u})_v . not (Deep_{u, v})_v :: /\\ AND(∩)
TS_v = (TF_{v, av} . T1_av)_v . T1_v :: /\\ AND(∩) \\/ OR(∪) /\\ AND(∩)
"""


@pytest.mark.parametrize("graph", GRAPHS)
def test_awerbuch_shiloach(graph):
    components = {}
    for vertex, root in points(COMPONENTS, "F", G=nx.to_numpy_array(graph, dtype=bool)):
        components.setdefault(root, set()).add(vertex)
    assert sorted(components.values(), key=min) == sorted(nx.connected_components(graph), key=min)


DIRECTIONS = """
- Tensors
G^{S = |V|, D = |V|} -> Boolean
F^{I, D = |V|}, P^{I, D = |V|} -> Boolean
Tree^{I, S = |V|, D = |V|}, Found^{I, S = |V|, D = |V|} -> Boolean
Pulls^{I} -> integer

- Macro TOP-DOWN(TF_{s}) -> (Next_d, Count)
Found_{i, s*, d} = (G_{s, d} . TF_s) . not P_{i, d} :: /\\ AND(∩) <<<_{s*} 1(pick-parent)
Next_d = Found_{i, s, d}
Count = Pulls_i

- Macro BOTTOM-UP(TF_{s}) -> (Next_d, Count)
Open_{s, d} = G_{s, d} . not P_{i, d} :: /\\ AND(∩)
Found_{i, s*, d} = Open_{s, d} . TF_s :: /\\ AND(∩) <<<_{s*} 1(pick-parent)
Next_d = Found_{i, s, d}
Count = Pulls_i + 1

- Initialization
F_{0, root} = True
P_{0, root} = True

- Extended Einsum
F_{i+1, d}, Pulls_{i+1} = cases:
  TOP-DOWN(F_{i, s}) if ||F_i|| * 5 < |V|
  BOTTOM-UP(F_{i, s}) otherwise
P_{i+1, d} << F_{i+1, d}
Tree_{i+1, s, d} << Found_{i, s, d}
<> : ||F_{i+1}|| == 0
"""


@pytest.mark.parametrize("graph", GRAPHS)
def test_direction_switching_search(graph):
    result = run(DIRECTIONS, "Tree", "Pulls", G=nx.to_numpy_array(graph, dtype=bool), root=0)
    depths = nx.single_source_shortest_path_length(graph, 0)
    tree = result["Tree"].to_dict()
    assert sorted(child for _, child in tree) == sorted(set(depths) - {0})
    assert all(graph.has_edge(parent, child) and depths[child] == depths[parent] + 1 for parent, child in tree)
    assert result["Pulls"].to_numpy() == sum(len(layer) > 1 for layer in nx.bfs_layers(graph, 0))
