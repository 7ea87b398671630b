"""What we write reads back equal, here and in other programs."""

import csv
import io
import math
import os
import pty
import select
import sys

import networkx as nx
import numpy as np
import pytest
import scipy.io

from edge_dialect import BOOL, F64, I64, ScalarType, TensorType
from edge_mlir import EdgeError, Tensor, read
from edge_mlir.io import progress, write, write_points
from edge_mlir.operands import from_operand, to_operand


def result(entries, shape, element, empty, labels=None):
    type = TensorType(len(shape), element, empty)
    return from_operand(to_operand(Tensor.from_dict(entries, shape), type, "A"), type, labels)


ODD_NAMES = ["=1+1", "@a", "-b", "'c", "#d", 'e,"f"', "g\th\ni", " j ", "", "12", -3, (1, "k"), "é; % x"]
PAIR = ScalarType.tuple_of(I64, ScalarType.tuple_of(F64, BOOL))
TENSORS = {
    "depths": result({(0,): 0, (2,): 3, (3,): -math.inf}, (6,), I64, I64.highest),
    "floats": result({(0, 1): 0.1, (1, 0): math.nan, (1, 2): 1e-300, (2, 2): 3.0}, (4, 3), F64, math.inf),
    "nan empty": result({(1,): 0.0}, (3,), F64, math.nan),
    "float32": result({(1,): 0.1, (2,): -math.inf}, (3,), ScalarType("float", 32), 0.0),
    "int8": result({(1,): math.inf, (2,): -5}, (3,), ScalarType("int", 8), 0),
    "uint64": result({(1,): 2**64 - 1}, (3,), ScalarType("uint", 64), 0),
    "booleans": result({(0, 1): True}, (3, 3), BOOL, False),
    "false": result({(1,): False}, (3,), BOOL, True),
    "no points": result({}, (3, 4), F64, 0.0),
    "no room": result({}, (0,), I64, 0),
    "scalar": result({(): 0}, (), I64, 7),
    "true": result({(): True}, (), BOOL, False),
    "absent scalar": result({}, (), F64, math.inf),
    "false scalar": result({}, (), BOOL, False),
    "dense": Tensor.from_numpy([[0, 1.5], [2, 0]]),
    "stored zero": Tensor.from_dict({(0, 1): 0, (1, 1): 2}, (2, 2)),
    "huge": Tensor.from_dict({(2**40, 1): 2}, (2**41, 2**41)),
    "three ranks": result({(0, 1, 2): 4}, (2, 3, 4), I64, 0),
    "tuples": result({(1,): (math.inf, (0.5, True))}, (3,), PAIR, (-1, (math.inf, False))),
    "names": result({(0,): 1, (1,): 2}, (2,), I64, 0, [("=al", "bo")]),
    "unused names": result({(1,): 2}, (3,), I64, 0, [("cy", "bo", "al")]),
    "odd names": Tensor.from_networkx(nx.cycle_graph(ODD_NAMES)),
}
REFUSED = {
    ("stored zero", "npy"): "stored 0",
    ("huge", "npy"): "limit",
    ("three ranks", "mtx"): "3 ranks",
    ("tuples", "mtx"): "tuples",
    ("tuples", "tns"): "tuples",
}


def facts(tensor):
    return repr((tensor.shape, tensor.dtype, tensor.empty, tensor.labels, tensor.to_dict()))


@pytest.mark.parametrize("suffix", ["mtx", "tns", "csv", "tsv", "npy", "csv.gz"])
@pytest.mark.parametrize("name", TENSORS)
def test_round_trip_or_refusal_that_keeps_the_old_file(tmp_path, name, suffix):
    path = tmp_path / f"out.{suffix}"
    path.write_text("old")
    if (name, suffix) in REFUSED:
        with pytest.raises(EdgeError, match=REFUSED[name, suffix]):
            write(TENSORS[name], path)
        assert path.read_text() == "old"
    else:
        write(TENSORS[name], path)
        assert facts(read(path)) == facts(TENSORS[name])
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", ["mtx", "tns", "csv"])
def test_round_trip_of_many_points(tmp_path, suffix):
    dense = np.random.default_rng(0).integers(0, 4, (400, 300)) / 7
    write(Tensor.from_numpy(dense), tmp_path / f"out.{suffix}")
    assert np.array_equal(read(tmp_path / f"out.{suffix}").to_numpy(), dense)


def test_extremes_of_a_plain_int8_array_stay_finite(tmp_path):
    write(Tensor.from_numpy(np.array([127, -128], np.int8)), tmp_path / "out.tns")
    assert read(tmp_path / "out.tns").to_dict() == {(0,): 127, (1,): -128}


def test_other_programs_read_our_files(tmp_path):
    for name in "depths", "floats", "booleans", "uint64":
        tensor = TENSORS[name]
        write(tensor, tmp_path / "out.npy")
        np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), tensor.to_numpy())
        write(tensor, tmp_path / "out.mtx")
        np.testing.assert_array_equal(scipy.io.mmread(tmp_path / "out.mtx").data, tensor.to_scipy().data)


def test_labels_are_no_formulas(tmp_path):
    write(TENSORS["odd names"], tmp_path / "out.csv")
    with open(tmp_path / "out.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))
    assert {len(row) for row in rows} == {3}
    assert {cell for row in rows for cell in row if cell[0] in "=+-@"} == {"-3"}
    assert ["'=1+1", "'@a", "1"] in rows


def test_links_and_permissions_survive(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.touch(0o600)
    link.symlink_to(real)
    write(TENSORS["depths"], link)
    assert link.is_symlink()
    assert real.stat().st_mode & 0o777 == 0o600
    assert real.read_text() == "i0[6],value[int64 empty=inf]\n0,0\n2,3\n3,-inf\n"


@pytest.mark.parametrize(("name", "words"), [("out.xls", r"\.mtx, \.tns"), ("none/out.csv", "No such file")])
def test_bad_paths(tmp_path, name, words):
    with pytest.raises(EdgeError, match=words):
        write(TENSORS["depths"], tmp_path / name)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("depths", "0\t0\n2\t3\n3\t-inf\n"),
        ("float32", "1\t0.1\n2\t-inf\n"),
        ("booleans", "0\t1\tTrue\n"),
        ("scalar", "0\n"),
        ("absent scalar", ""),
        ("tuples", "1\t(inf, (0.5, True))\n"),
        ("names", "=al\t1\nbo\t2\n"),
    ],
)
def test_printed_points(name, expected):
    stream = io.StringIO()
    write_points(TENSORS[name], stream)
    assert stream.getvalue() == expected


def test_progress_shows_on_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    with progress.progress("Reading"):
        pass
    assert capsys.readouterr().err == ""
    screen, device = pty.openpty()
    with open(device, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        with progress.progress("Reading"):
            assert select.select([screen], [], [], 30)[0]
            assert b"Reading" in os.read(screen, 1000)
    os.close(screen)
