"""Loading programs, binding their inputs by name, and reading their results."""

import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

import edge_mlir
from edge_mlir import EdgeError, Tensor

BY_HAND = Path(__file__).parents[2] / "examples" / "bfs_by_hand.mlir"
GRAPH = sparse.random_array((40, 40), density=0.05, rng=np.random.default_rng(3), format="csr")
PRODUCT = """
    - Tensors
    A^{M, K}, X^{K}, Y^{M} -> float
    Total -> float
    - Constants
    scale = 2.0
    - Extended Einsum
    Y_m = A_{m, k} * X_k * scale
    Total = Y_m
"""


def depths(sources):
    found = csgraph.dijkstra(GRAPH, indices=sources, unweighted=True, min_only=True)
    return {(vertex,): depth for vertex, depth in enumerate(found) if depth < math.inf}


@pytest.fixture(scope="module", params=["reference", "cpu"])
def backend(request):
    return request.param


@pytest.fixture(scope="module")
def bfs(backend):
    return edge_mlir.load(BY_HAND, backend=backend)


@pytest.fixture(scope="module")
def product(backend):
    return edge_mlir.compile(PRODUCT, backend=backend, outputs=["Y", "Total"])


@pytest.mark.parametrize(
    "sources",
    [
        [5, 2, 5],
        {2, 5},
        range(2, 6, 3),
        np.array([5, 2], np.uint8),
        np.isin(np.arange(40), [2, 5]),
        Tensor.from_dict({2: True, 5: True}, 6),
    ],
    ids=lambda sources: type(sources).__name__,
)
def test_a_set_comes_in_any_collection(bfs, sources):
    assert bfs(G=GRAPH, id=sources)["Depth"].to_dict() == depths([2, 5])


def test_a_lone_coordinate_is_a_set_and_so_is_none(bfs):
    assert bfs(G=GRAPH, id=np.int32(2))["Depth"].to_dict() == depths([2])
    assert bfs(G=GRAPH, id=[])["Depth"].nnz == 0


def test_a_set_with_no_named_shape_ends_after_its_greatest_member(backend):
    text = """
        !set = !edge.tensor<?xi1, empty = false>
        func.func @main(%id: !set {edge.name = "id", edge.set}) -> (!set {edge.name = "Same"}) {
          return %id : !set
        }
    """
    assert edge_mlir.compile(text, backend=backend)(id=[6, 1])["Same"].shape == (7,)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"G": GRAPH, "id": [1, 40]}, "id holds 40, outside its rank, whose shape is 40"),
        ({"G": GRAPH, "id": [-1]}, "id holds -1"),
        ({"G": GRAPH, "id": [2**70]}, f"id holds {2**70}"),
        ({"G": GRAPH, "id": [1.5]}, "1.5, which is no coordinate"),
        ({"G": GRAPH, "id": GRAPH}, "id is a set"),
        ({"G": GRAPH, "ids": [0]}, "no input ids; did you mean id"),
        ({}, r"missing inputs: G \(a tensor\), id \(a set\)"),
        ({"G": GRAPH[:, :30], "id": [0]}, "size V is 40 from rank 0 of G .* but 30 from rank 1"),
        ({"G": GRAPH, "id": [0], "V": 41}, "size V is 41 from the caller, but 40"),
        ({"G": GRAPH, "id": [0], "V": -1}, "size V must be a whole number"),
        ({"G": np.ones(3), "id": [0]}, "G is declared with 2 ranks"),
        ({"G": "graph.mtx", "id": [0]}, "G: expected a Tensor"),
    ],
)
def test_a_wrong_input_is_explained_and_leaves_the_program_usable(bfs, inputs, words):
    with pytest.raises(EdgeError, match=words):
        bfs(**inputs)
    assert bfs(G=GRAPH, id=[0], V=40)["Depth"].to_dict() == depths([0])


def test_inputs_go_by_name(bfs):
    with pytest.raises(EdgeError, match="by name"):
        bfs(GRAPH, [0])


def test_scalars_have_defaults(product):
    vector = np.arange(40.0)
    assert product(A=GRAPH, X=vector)["Y"].to_numpy() == pytest.approx(2 * GRAPH @ vector)
    assert product(A=GRAPH, X=vector, scale=np.float32(0.5))["Total"].to_numpy() == pytest.approx(
        (GRAPH @ vector).sum() / 2
    )
    with pytest.raises(EdgeError, match="scale is a scalar"):
        product(A=GRAPH, X=vector, scale=[1, 2])


def test_sizes_and_tensors_of_no_ranks_come_as_numbers(backend):
    text = """
        - Tensors
        Step, Z^{N} -> integer
        - Extended Einsum
        Z_n = Step * n
    """
    program = edge_mlir.compile(text, backend=backend)
    assert program(Step=3, N=4)["Z"].to_numpy().tolist() == [0, 3, 6, 9]
    with pytest.raises(EdgeError, match="no input gives the size N"):
        program(Step=3)
    with pytest.raises(EdgeError, match=r"2\.5"):
        program(Step=2.5, N=4)


def test_a_size_may_share_its_name_with_a_tensor(backend):
    program = edge_mlir.compile("- Tensors\nN, Z^{N} -> integer\n- Extended Einsum\nZ_k = N_{}", backend=backend)
    assert program(N=7, **{"|N|": 2})["Z"].to_numpy().tolist() == [7, 7]


def test_a_fixed_shape_is_checked():
    program = edge_mlir.compile("- Tensors\nA^{K = 3}, Z -> integer\n- Extended Einsum\nZ = A_k", backend="reference")
    with pytest.raises(EdgeError, match=r"shape 3, but its input has the shape \(2,\)"):
        program(A=[1, 2])


def test_a_result_is_a_mapping_in_the_order_asked_for(product):
    result = product(A=[[1, 2]], X=[3, 4])
    assert list(result) == ["Y", "Total"]
    assert "A" not in result
    with pytest.raises(EdgeError, match="did you mean Total"):
        result["total"]


def test_labels_reach_sets_and_results(bfs):
    families = nx.florentine_families_graph()
    expected = {(name,): depth for name, depth in nx.shortest_path_length(families, "Pazzi").items()}
    assert bfs(G=families, id="Pazzi")["Depth"].to_dict() == expected
    with pytest.raises(EdgeError, match="did you mean Pazzi"):
        bfs(G=families, id=["Pazi"])


def test_numbers_and_tuples_can_be_labels(bfs):
    assert bfs(G=nx.DiGraph([(70, 1), (1, 9)]), id=1)["Depth"].to_dict() == {(1,): 0, (9,): 1}
    with pytest.raises(EdgeError, match="0, which is no label"):
        bfs(G=nx.DiGraph([(70, 1), (1, 9)]), id=0)
    assert bfs(G=nx.grid_2d_graph(2, 3), id=(0, 0))["Depth"].to_dict()[(1, 2),] == 3


@pytest.mark.parametrize("einsum", ["Z_d = G_{root, d}", "Z_d = G_{s : s == root, d}"])
@pytest.mark.parametrize("nodes", [(3, 1, 2), ("x", "y", "z")])
def test_a_scalar_that_is_a_coordinate_takes_a_label(einsum, nodes):
    text = f"""
        - Tensors
        G^{{S = V, V}}, Z^{{V}}, Start^{{V}} -> Boolean
        - Initialization
        Start_{{start}} = True
        - Extended Einsum
        {einsum}
        - Constants
        root = 0
    """
    program = edge_mlir.compile(text, backend="reference")
    result = program(G=nx.path_graph(nodes, nx.DiGraph), root=nodes[1], start=nodes[0])
    assert (result["Z"].to_dict(), result["Start"].to_dict()) == ({nodes[2:]: True}, {nodes[:1]: True})


def test_a_set_may_serve_two_sizes_with_the_same_labels():
    text = "- Tensors\nG^{S, D}, Z^{S, D} -> Boolean\n- Extended Einsum\nZ_{s in id, d in id} = G_{s, d}"
    result = edge_mlir.compile(text, backend="reference")(G=nx.path_graph("xyz", nx.DiGraph), id=["y", "z"])
    assert result["Z"].to_dict() == {("y", "z"): True}


def test_inputs_are_aligned_by_label(backend):
    text = """
        - Tensors
        A^{S = V, V}, B^{S = V, V}, Z^{S = V, V} -> integer
        - Extended Einsum
        Z_{s, d} = A_{s, d} + B_{s, d}
    """
    first = Tensor.from_networkx(nx.DiGraph([("a", "b"), ("b", "c")]))
    second = Tensor.from_networkx(nx.DiGraph([("d", "c"), ("b", "c")]))
    program = edge_mlir.compile(text, backend=backend)
    expected = {("a", "b"): 1, ("b", "c"): 2, ("d", "c"): 1}
    assert program(A=first, B=second)["Z"].to_dict() == expected
    assert program(A=second, B=first)["Z"].to_dict() == expected


def test_declared_labels_decide_the_order(backend):
    text = """
        - Tensors
        G^{S = {a, b, c}, D = {a, b, c}}, Z^{S = {a, b, c}} -> integer
        - Extended Einsum
        Z_s = G_{s, d}
    """
    program = edge_mlir.compile(text, backend=backend)
    degrees = program(G=nx.DiGraph([("c", "a"), ("c", "c")]))["Z"]
    assert (degrees.to_dict(), degrees.to_numpy().tolist()) == ({("c",): 2}, [0, 0, 2])
    with pytest.raises(EdgeError, match="undeclared label 'x'"):
        program(G=nx.DiGraph([("c", "x")]))


def test_threads_may_share_a_program(backend):
    program, graph = edge_mlir.load(BY_HAND, backend=backend), Tensor.from_scipy(GRAPH)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda source: program(G=graph, id=source)["Depth"].to_dict(), range(40)))
    assert found == [depths([source]) for source in range(40)]


def test_max_generations_is_the_most_that_may_run(backend):
    program = edge_mlir.load(BY_HAND, backend=backend, max_generations=4)
    assert program(G=nx.path_graph(4), id=0)["Depth"].nnz == 4
    with pytest.raises(EdgeError, match=r"bfs_by_hand\.mlir:\d+:\d+: error: (?=.*generation).*\b4\b"):
        program(G=nx.path_graph(5), id=0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"backend": "referense"}, "did you mean reference"),
        ({"output": ["Depth"]}, "did you mean outputs"),
        ({"outputs": ["depth"]}, "did you mean Depth"),
        ({"outputs": [1]}, "list of names"),
        ({"history": "Depth"}, "no history"),
        ({"threads": 0}, "threads must be a whole number"),
        ({"max_generations": 2.5}, "max_generations must be a whole number"),
        ({"disable": ["gravity"]}, "no optimisation 'gravity'"),
        ({"functions": [abs]}, "must map names"),
    ],
)
def test_options_are_checked(options, words):
    with pytest.raises(EdgeError, match=words):
        edge_mlir.load(BY_HAND, **{"backend": "reference"} | options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("func.func @main() {\n  edge.nothing\n}", r"bad\.mlir:2:3: error: .*edge\.nothing"),
        ("func.func @main() -> i64 {\n  return\n}", r"bad\.mlir:2:3: error: .*0 operands"),
        ("// Nothing.", "one public func.func, but there are 0"),
        ("module {" * 10_000, "limit of 200"),
        ("func.func @main() { é }", r"bad\.mlir"),
    ],
    ids=["syntax", "verifier", "no function", "nesting", "not ASCII"],
)
def test_faulty_mlir_is_explained(tmp_path, text, words):
    (tmp_path / "bad.mlir").write_text(text)
    with pytest.raises(EdgeError, match=words):
        edge_mlir.load(tmp_path / "bad.mlir", backend="reference")


def test_a_file_may_be_utf_16(tmp_path):
    (tmp_path / "bfs.mlir").write_text(BY_HAND.read_text(), "utf-16", newline="\r\n")
    program = edge_mlir.load(tmp_path / "bfs.mlir", backend="reference")
    assert program(G=GRAPH, id=0)["Depth"].to_dict() == depths([0])


def test_paths_and_text_are_not_confused(tmp_path):
    with pytest.raises(EdgeError, match="compile takes"):
        edge_mlir.load(PRODUCT)
    with pytest.raises(EdgeError, match="load takes a path"):
        edge_mlir.compile(BY_HAND)
    with pytest.raises(EdgeError, match="cannot read"):
        edge_mlir.load(tmp_path / "absent.edge")


def test_faults_and_warnings_come_at_load_time():
    with pytest.raises(EdgeError, match="mni"):
        edge_mlir.compile(PRODUCT.replace("= Y_m", "= Y_m :: \\/ mni"), backend="reference")
    with pytest.warns(edge_mlir.EdgeWarning):
        edge_mlir.compile(PRODUCT.replace("* scale", "+ X_m"), backend="reference")


def test_text_that_crashes_the_mlir_parser_is_an_error():
    with pytest.raises(edge_mlir.EdgeError, match="not valid MLIR"):
        edge_mlir.compile("func.func @main() attributes {a = array<index: 1>} { return }")
