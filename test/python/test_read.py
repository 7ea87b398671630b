"""Each format's meaning, the forms that people save it in, and its errors."""

import gzip
import io
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.io
from scipy import sparse

from edge_dialect import BOOL, I64, TensorType
from edge_mlir import EdgeError, read
from edge_mlir.io import large_files, source, table
from edge_mlir.io.text import read_text
from edge_mlir.operands import from_operand, to_operand

BANNER = "%%MatrixMarket matrix coordinate"
EDGES = {(0, 1): 5, (0, 2): 0, (1, 2): 7}
NAMED = {("al", "bo"): 5, ("al", "cy"): 0, ("bo", "cy"): 7}
SAMPLES = {
    "g.mtx": (f"{BANNER} integer general\n3 3 3\n2 3 7\n1 2 5\n1 3 0\n", EDGES),
    "g.wel": ("1 2 7\n0 1 5\n0 2 0\n", EDGES),
    "g.csv": ("source,target,weight\n1,2,7\n0,1,5\n0,2,0\n", EDGES),
    "g.gr": ("c roads\np sp 3 3\na 2 3 7\na 1 2 5\na 1 3 0\n", EDGES),
    "g.tns": ("2 3 7\n1 2 5\n1 3 0\n", EDGES),
    "g.graph": ("3 2 1\n2 5\n1 5 3 7\n2 7\n", {(0, 1): 5, (1, 0): 5, (1, 2): 7, (2, 1): 7}),
    "names.txt": ("bo cy 7\nal bo 5\nal cy 0\n", NAMED),
    "names.tsv": ("bo\tcy\nal\tbo\nal\tcy\n", dict.fromkeys(NAMED, 1)),
}
FORMS = {
    "clean": str.encode,
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "comments": lambda text: text.replace("\n", "\n# caf\xe9 1\n% 2 3\n").encode("latin-1"),
    "trailing comments": lambda text: text.replace("7\n", "7 # heavy\n").encode(),
    "padding": lambda text: ("  " + text.replace(" ", " \t ").replace("\n", " \n  ")).encode(),
    "title": lambda text: ("My graph of the town's roads\n" + text).encode(),
    "semicolons": lambda text: text.translate(str.maketrans(" ,\t", ";;;")).encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.fixture(params=["line by line", "by Arrow", "by SciPy"])
def load(request, tmp_path, monkeypatch):
    """Reads a file as a small one is read, and in each way that a large one may be."""
    if request.param != "line by line":
        monkeypatch.setattr(table, "SMALL_BYTES", 0)
        monkeypatch.setattr(table, "BLOCK_BYTES", 40)
    if request.param == "by SciPy":
        monkeypatch.setattr(large_files, "LARGE_BYTES", 0)

    def load(name, data, **options):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return read(tmp_path / name, **options)

    return load


def bound(tensor, type):
    return from_operand(to_operand(tensor, type, "G"), type).to_dict()


@pytest.mark.parametrize("name", SAMPLES)
def test_untidy_files_read_as_clean_ones(load, name):
    text, expected = SAMPLES[name]
    found = {form: load(name, save(text)).to_dict() for form, save in FORMS.items()}
    assert found == dict.fromkeys(FORMS, expected)
    if expected is EDGES:
        assert load(f"{name.upper()}.GZ", gzip.compress(text.upper().encode())).to_dict() == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Roads\nFrom\tTo\n0\t1\n", {(0, 1): 1}),
        ("left right\n0 1\n1 2\n", {(0, 1): 1, (1, 2): 1}),
        ("Friends\nsource,target\nal,bo\n", {("al", "bo"): 1}),
        ("who,whom,how much\nal,bo,2\n", {("al", "bo"): 2}),
        ("node1 node2\nal bo\n", {("al", "bo"): 1}),
        ("node1 node2\nnode3 node4\n", {("node1", "node2"): 1, ("node3", "node4"): 1}),
        ("u v\nv w\n", {("u", "v"): 1, ("v", "w"): 1}),
        (",Target,Source,Type,Weight\n0,1,2,Directed,0.5\n", {(2, 1): 0.5}),
        ('"Oslo, Norway","the ""Bronx"""\n', {("Oslo, Norway", 'the "Bronx"'): 1}),
        ("New York\tSan José\t2\n", {("New York", "San José"): 2}),
        ("al 42\nbo al\n", {("al", "42"): 1, ("bo", "al"): 1}),
        ("sep=;\n0;1;2,5\n;;\n1;2;1,250\n", {(0, 1): 2.5, (1, 2): 1.25}),
        ("0.000e+00 1.000e+00 +1.5D1\n", {(0, 1): 15}),
        ("0 1 {'weight': 3, 'c': 'x'}\n1 2 {}\n", {(0, 1): 3, (1, 2): 1}),
        ("0 1 inf\n1 2 1152921504606846977\n", {(0, 1): math.inf, (1, 2): 2**60 + 1}),
        ("0 5000000000\n", {(0, 5_000_000_000): 1}),
        ("0 0.5\n2 1.0\n", {(0,): 0.5, (2,): 1}),
        ("vertex,value\n0,-3\n", {(0,): -3}),
        ("a b\nb c\nfrom to\nc a\n", dict.fromkeys([("a", "b"), ("b", "c"), ("from", "to"), ("c", "a")], 1)),
        ("start end 5\n", {("start", "end"): 5}),
        ("note;value[int8 empty=1];i0[5]\nhm;0;3\n", {(3,): 0}),
        ("# nothing\n", {}),
        ("source,target\n", {}),
    ],
)
def test_edge_lists(load, text, expected):
    assert load("g.txt", text).to_dict() == expected


def test_types_widen_between_blocks(load):
    expected = {(k, k): k for k in range(50)} | {(50, 2**40): 0.5}
    assert load("g.el", "".join(f"{u} {v} {w}\n" for (u, v), w in expected.items())).to_dict() == expected


def test_shapes_and_labels(load):
    assert load("g.el", "0 1\n1 7\n").shape == (8, 8)
    relabelled = load("g.el", "1000 -5\n20 1000\n", relabel=True)
    assert relabelled.labels == ((-5, 20, 1000),) * 2
    assert relabelled.to_dict() == {(1000, -5): 1, (20, 1000): 1}
    assert load("t.tns", "3 1\n4 5 6\n1 2 3 0.5\n").shape == (4, 5, 6)


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("dtype", [int, float])
@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_matrix_market_as_scipy_writes_it(load, symmetry, dtype, form):
    dense = (np.random.default_rng(0).integers(-3, 3, (5, 5)) * 1.5e-3 ** (dtype is float)).astype(dtype)
    dense = {"general": dense[:4], "symmetric": dense + dense.T, "skew-symmetric": dense - dense.T}[symmetry]
    stream = io.BytesIO()
    scipy.io.mmwrite(stream, form(dense), symmetry=symmetry)
    tensor = load("m.mtx", stream.getvalue())
    assert tensor.dtype == dtype
    assert np.array_equal(tensor.to_numpy(), dense)


@pytest.mark.parametrize(
    "text",
    [
        "4 1\n3\n\n1\n\n",
        "4 1\n3\n% two\n\n1\n",
        "4 1 010 2\n9 9 3\n9 9\n9 9 1\n9 9\n",
        "4 2 100\n3\n\n1\n\n\n",
    ],
)
def test_metis_vertices_without_neighbours(load, text):
    tensor = load("g.graph", text)
    assert (tensor.shape, tensor.to_dict()) == ((4, 4), {(0, 2): 1, (2, 0): 1})


def test_numpy_files(load):
    dense = np.arange(6).reshape(2, 3)
    for name, save, array in (
        ("a.npy", np.save, dense.T),
        ("a.npz", sparse.save_npz, sparse.csc_array(dense.T)),
    ):
        stream = io.BytesIO()
        save(stream, array)
        assert np.array_equal(load(f"{name}.gz", gzip.compress(stream.getvalue())).to_numpy(), dense.T)
        with pytest.raises(EdgeError, match=name):
            load(name, stream.getvalue()[:-30])
    stream = io.BytesIO()
    np.save(stream, np.array([{}]))
    with pytest.raises(EdgeError, match="pickled"):
        load("a.npy", stream.getvalue())


def test_karate_agrees_with_networkx():
    tensor = read(Path(__file__).parents[2] / "examples/data/karate.mtx")
    assert np.array_equal(tensor.to_numpy(), nx.to_numpy_array(nx.karate_club_graph(), weight=None))


def test_repeats_that_collapse(load):
    assert load("g.mtx", f"{BANNER} pattern general\n2 2 2\n1 2\n1 2\n").to_dict() == {(0, 1): 1}
    assert load("g.wel", "0 1 4\n0 1 4\n").to_dict() == {(0, 1): 4}
    assert load("g.gr", "p sp 2 2\na 1 2 4\na 1 2 3\n").to_dict() == {(0, 1): 3}


@pytest.mark.parametrize(
    ("name", "text", "entry"),
    [("g.wel", "0 1 4\n0 1 0\n", "0, 1"), ("g.mtx", f"{BANNER} real general\n2 2 2\n1 2 4\n1 2 4\n", "1, 2")],
)
def test_conflicting_repeats_serve_only_as_booleans(load, name, text, entry):
    tensor = load(name, text)
    assert bound(tensor, TensorType(2, BOOL, False)) == {(0, 1): True}
    for use in tensor.to_dict, tensor.to_numpy, tensor.to_scipy, lambda: bound(tensor, TensorType(2, I64, 0)):
        with pytest.raises(EdgeError, match=rf"{name}.*\({entry}\).*--duplicates min\|max\|sum\|first"):
            use()


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("count", [60, 110_000])
def test_duplicates_against_a_loop(tmp_path, count, undirected):
    rows = np.random.default_rng(count).integers(0, 9, (count, 3)).tolist()
    (tmp_path / "g.wel").write_text("".join(f"{u} {v} {w}\n" for u, v, w in rows))
    weights = {}
    for u, v, w in rows:
        for edge in {(u, v), (v, u)} if undirected else [(u, v)]:
            weights.setdefault(edge, []).append(w)
    for rule, combine in {"min": min, "max": max, "sum": sum, "first": lambda found: found[0]}.items():
        tensor = read(tmp_path / "g.wel", duplicates=rule, undirected=undirected)
        assert tensor.to_dict() == {edge: combine(found) for edge, found in weights.items()}


def test_undirected_accepts_reverses_that_agree(load):
    text = f"{BANNER} integer general\n3 3 3\n1 2 4\n2 1 4\n3 1 5\n"
    assert load("g.mtx", text, undirected=True).to_dict() == {(0, 1): 4, (1, 0): 4, (2, 0): 5, (0, 2): 5}
    with pytest.raises(EdgeError, match=r"\(2, 3\)"):
        load("g.mtx", f"{BANNER} real general\n2 3 0\n", undirected=True)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("v.tsv", "0\t4\n2\t9\n"),
        ("v.mtx", f"{BANNER} integer general\n3 1 2\n1 1 4\n3 1 9\n"),
        ("v.mtx", "%%MatrixMarket matrix array integer general\n1 3\n4\n0\n9\n"),
    ],
)
def test_two_columns_and_single_columns_bind_as_vectors(load, name, text):
    assert bound(load(name, text, undirected=True), TensorType(1, I64, 0)) == {(0,): 4, (2,): 9}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.mtx", f"{BANNER} real general\n2 2 2\n1 1 1\n", ":2: .*says 2 entries.* only 1"),
        ("g.mtx", f"{BANNER} real general\n2 2 1\n1 1 1\n\n2 2 1\n", ":5: .*more entries"),
        ("g.mtx", f"{BANNER} real general\n2 2 {10**15}\n1 1 1\n", f":2: .*{10**15}"),
        ("g.mtx", f"%%MatrixMarket matrix array real general\n{10**8} {10**7}\n1\n", f":2: .*{10**15}"),
        ("g.mtx", f"{BANNER} real general\n2 2 1\n1 3 1\n", ":3: .*3 is out of the range 1 to 2"),
        ("g.mtx", f"{BANNER} real general\n2 2 1\n0 1 1\n", ":3: .*0 is out"),
        ("g.mtx", f"{BANNER} real general\n2 2 1\n1 1 2kg\n", ":3: .*'2kg'"),
        ("g.mtx", f"{BANNER} real general\n2 2 1\n1 1 2-1\n", ":3: .*'2-1'"),
        ("g.mtx", f"{BANNER} real general\n2 2 2\n1 1 1.2.3\n2 2 1\n", ":3: .*'1.2.3'"),
        ("g.mtx", f"{BANNER} real general\n2 2 1\n1 1.5 2\n", ":3: .*'1.5'"),
        ("g.mtx", f"{BANNER} real general\n2 2 1\n1 1 2 3\n", ":3: .*3 fields"),
        ("g.mtx", f"{BANNER} integer general\n2 2 1\n1 1 2.5\n", ":3: .*'2.5'"),
        ("g.mtx", f"{BANNER} complex general\n1 1 1\n1 1 2 3\n", ":1: .*complex"),
        ("g.mtx", f"{BANNER} real symmetric\n2 3 0\n", ":2: .*square"),
        ("g.mtx", "1 1 1\n", ":1: .*MatrixMarket"),
        ("g.el", "0 1\n" * 300 + "1 x\n", ":301: .*'x'.*--relabel"),
        ("g.el", "0 1\n1 0x1\n1 2\n", ":2: .*'0x1'"),
        ("g.el", "0 1\n-1 2\n", ":2: .*-1 is out"),
        ("g.el", "0 1\n1 2.5\n", ":2: .*'2.5'"),
        ("g.el", "0 1 2\n1 2\n", ":2: .*3 fields"),
        ("g.el", "0 1 heavy\n1 2 3\n", ":1: .*'heavy'"),
        ("g.el", "0 1 1+2j\n", ":1: .*complex"),
        ("g.tsv", "0\t1\n#N/A\t2\n1\t2\n", ":2: .*#N/A"),
        ("g.el", "about 0 1\n1 2\n2 3\n", ":1: .*'about'"),
        ("g.csv", "source,target,weight\n0,1,\n", ":2: .*3 fields"),
        ("g.el", "0 1 2 3\n", ":1: .*header row"),
        ("g.el", b"al bo\nbo Jos\xe9\n", ":2: .*UTF-8"),
        ("g.el", b"0 1\n\x00\x01", ":2: .*no text file"),
        ("g.gr", "p sp 2 2\na 1 2 3\n", ":1: .*only 1"),
        ("g.gr", "a 1 2 3\n", ":1: .*p sp"),
        ("g.graph", "2 1\n2\n3\n", ":3: .*3 is out"),
        ("g.graph", "2 5\n2\n1\n", ":1: .*5 edges"),
        ("g.graph", "2 1\n2\n1\n1\n", ":4: .*more lines"),
        ("g.graph", f"{10**15} 1\n2\n1\n", ":1: .*fewer lines"),
        ("t.tns", "1 1 1 2\n1 0 1 2\n", ":2: .*0 is out"),
        ("g.el.gz", gzip.compress(b"0 1\n")[:-5], ": .*damaged"),
        ("g.xlsx", "PK", ": .*cannot read"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "bytes",
)
def test_errors_give_file_and_line(load, name, text, message):
    with pytest.raises(EdgeError, match=name + message):
        load(name, text)


def test_bombs_are_refused(tmp_path):
    megabyte = gzip.compress(b"\n" * (1 << 20))
    (tmp_path / "g.el.gz").write_bytes(megabyte * 1000)
    with pytest.raises(EdgeError, match=f"limit of {source.EXPANSION_FLOOR:,}"):
        read(tmp_path / "g.el.gz")


def test_missing_files_and_wrong_options(tmp_path):
    for reader in read, read_text:
        with pytest.raises(EdgeError, match=r"nothing\.el: No such file"):
            reader(tmp_path / "nothing.el")
    with pytest.raises(EdgeError, match="min, max, sum, first"):
        read(tmp_path, duplicates="last")


def test_program_text_in_any_encoding(tmp_path):
    path, text = tmp_path / "p.edge", "- Tensors\nZ = A · B\n"
    for form in "clean", "mark", "utf-16", "utf-16 unmarked", "crlf", "cr":
        path.write_bytes(FORMS[form](text))
        assert read_text(path) == text
    path.write_bytes(b"Z = A # caf\xe9\n")
    assert read_text(path).startswith("Z = A #")
    path.write_bytes(text.encode("latin-1"))
    with pytest.raises(EdgeError, match=r"p\.edge:2: .*UTF-8"):
        read_text(path)


@pytest.mark.parametrize("separator", [" ", "\t"])
@pytest.mark.parametrize("weights", [[], [0, 7, -20], [0, 0.5, -1e-30]])
def test_a_large_edge_list_goes_straight_to_the_fast_parser(tmp_path, monkeypatch, separator, weights):
    monkeypatch.setattr(large_files, "LARGE_BYTES", 0)
    monkeypatch.setattr(large_files, "_PIECE", 200)
    monkeypatch.delattr(table.Table, "parse")
    random = np.random.default_rng(0)
    pairs = map(tuple, random.choice([0, 0, 0, *range(25), 100], (500, 2)).tolist())
    edges = {pair: [weights[k % 3]] if weights else [] for k, pair in enumerate(pairs)}
    lines = (separator.join(map(str, [*pair, *weight])) + "\n" for pair, weight in edges.items())
    (tmp_path / "g.txt").write_text("# A graph\n" + "".join(lines))
    tensor = read(tmp_path / "g.txt")
    assert tensor.shape == (101, 101)
    assert tensor.to_dict() == {pair: weight[0] if weight else True for pair, weight in edges.items()}
