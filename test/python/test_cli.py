"""The command line: what it prints, what it saves, and its exit status."""

import os
import signal
import subprocess
import sys
import termios
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from edge_mlir.cli import main

BFS = str(Path(__file__).parents[2] / "examples" / "bfs_by_hand.mlir")
FILES = {
    "path.el": "0 1\n1 2\n3 2\n",
    "names.el": "alice bob\nbob 007\n",
    "sparse.el": "10 500\n500 7\n",
    "twice.wel": "0 1 4\n0 1 3\n1 0 5\n",
    "sources.txt": "# Where to start.\n1\n3\n",
    "rows.edge": "- Tensors\nG^{S, D}, Row^{S}, Total -> float\n- Extended Einsum\n"
    "Row_s = G_{s, d} * scale\nTotal = Row_s\n",
    "count.edge": "- Tensors\nX^{I, N} -> integer\n- Initialization\nX_{0, n} = n + 1\n"
    "- Extended Einsum\nX_{i+1, n} = step(X_{i, n})\n<> : i == last\n",
    "steps.py": "print('loading')\n\ndef step(x):\n    return 2 * x\n\ndef unused():\n    open('x')\n",
    "broken.py": "import math\nmath.sqrt(-1)\n",
    "forever.edge": "- Tensors\nX^{I} -> uint8\n- Initialization\nX_0 = 1\n"
    "- Extended Einsum\nX_{i+1} = X_i + 1\n<> : i < 0\n",
    "long.edge": "- Tensors\nZ^{N} -> integer\n- Extended Einsum\nZ_n = n\n",
}
COUNT = "run count.edge --functions steps.py --input N=2 --input last=2"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.fixture
def command(capsys):
    def run(line, backend="reference"):
        words = [BFS if word == "BFS" else word for word in line.split()]
        try:
            status = main([*words, "--backend", backend] if words[:1] == ["run"] else words)
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return run


def start(line, **streams):
    return subprocess.Popen([sys.executable, "-m", "edge_mlir", *line.split()], text=True, **streams)


@pytest.mark.parametrize("backend", ["reference", "cpu"])
def test_a_result_prints_one_point_a_line(command, backend):
    line = "run BFS --input G=path.el --input id=0,3 --output Depth --threads 2"
    assert command(line, backend) == (0, "0\t0\n1\t1\n2\t1\n3\t0\n", "")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("G=path.el --input id=3 --undirected", "0 3 1 2 2 1 3 0"),
        ("G=path.el --input id=sources.txt", "1 0 2 1 3 0"),
        ("G=path.el --input id=[1] --input V=4", "1 0 2 1"),
        ("G=path.el --input id=", ""),
        ("G=names.el --input id=bob", "bob 0 007 1"),
        ("G=names.el --input id=007", "007 0"),
        ("G=sparse.el --input id=7 --relabel", "7 0"),
    ],
)
def test_graphs_and_sets(command, arguments, expected):
    status, out, _ = command(f"run BFS --input {arguments}")
    words = expected.split()
    assert status == 0
    assert sorted(out.splitlines()) == sorted(map("\t".join, zip(words[::2], words[1::2], strict=True)))


def test_several_outputs_have_headings(command):
    line = "run rows.edge --input G=twice.wel --duplicates min --input scale=0.5 --output Total --output Row"
    status, out, _ = command(line)
    assert (status, out.split("\n")) == (0, ["# Total", "4.0", "# Row", "0\t1.5", "1\t2.5", ""])


def test_outputs_go_to_files(command):
    line = "run rows.edge --input G=path.el --input scale=2 --output Row=row.npy --output Row=row.mtx"
    assert command(line) == (0, "", "")
    assert np.load("row.npy").tolist() == scipy.io.mmread("row.mtx").toarray().ravel().tolist() == [2, 2, 0, 2]


def test_functions_sizes_scalars_and_history(command):
    assert command(COUNT) == (0, "0\t4\n1\t8\n", "loading\n")
    assert command(f"{COUNT} --history X")[1].split("\n")[2:4] == ["1\t0\t2", "1\t1\t4"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run absent.edge", "cannot read absent.edge"),
        ("run BFS --input id=0", "missing input: G"),
        ("run BFS --input G=absent --input id=0", "cannot read absent"),
        ("run BFS --input g=path.el --input id=0", "did you mean G"),
        ("run BFS --input G=path.el --input id=9", "id holds 9"),
        ("run BFS --input G=path.el --input id=0 --output Dept", "did you mean Depth"),
        ("run BFS --input G=path.el --input id=0 --output Depth=d.doc", "must end in"),
        ("run BFS --input G=path.el --input id=0 --output Depth=no/d.csv", "no folder"),
        ("run rows.edge --input G=twice.wel --input scale=1", "--duplicates"),
        ("run rows.edge --input G=path.el --input scale=big", "scale is a scalar"),
        ("run forever.edge --max-generations 30", "30 generations"),
        ("run count.edge --functions broken.py", "broken.py:2: error: ValueError"),
        ("run count.edge --functions rows.edge", "rows.edge:2:"),
        ("compile path.el", "path.el:1:"),
        ("compile BFS -o no/bfs.mlir", "cannot write"),
    ],
)
def test_a_fault_gives_a_message_and_status_1(command, line, words):
    status, out, err = command(line)
    assert (status, out) == (1, "")
    assert words in err


def test_a_failed_run_leaves_the_old_file(command):
    Path("x.tns").write_text("old")
    assert command("run forever.edge --max-generations 3 --output X=x.tns")[0] == 1
    assert Path("x.tns").read_text() == "old"


@pytest.mark.parametrize(
    "line",
    [
        "",
        "walk",
        "run",
        "run BFS --input G",
        "run BFS --input id=0 --input id=1",
        "run BFS --output Depth=",
        "run BFS --threads 0",
        "run BFS --disable gravity",
        "compile BFS --emit paper",
    ],
)
def test_wrong_usage_gives_status_2(command, line):
    status, _, err = command(line)
    assert (status, err[:6]) == (2, "usage:")


def test_a_warning_does_not_stop_a_run(command):
    Path("sum.edge").write_text(FILES["rows.edge"].replace("* scale", "* G_{d, s} + s"))
    status, _, err = command("run sum.edge --input G=path.el")
    assert (status, err.count("warning:")) == (0, 1)
    assert err.startswith("sum.edge:4:")


def test_what_compile_saves_runs(command):
    assert command("compile rows.edge --input scale=0.5 --output Row -o rows.mlir") == (0, "", "")
    assert command("run rows.mlir --input G=path.el --input scale=0.5")[1] == "0\t0.5\n1\t0.5\n3\t0.5\n"


@pytest.mark.parametrize(
    ("stage", "op"),
    [
        ("edge", "edge.map"),
        ("planned", "edge.kernel"),
        ("sparse", "scf."),
        ("scf", "memref."),
        ("llvm", "llvm."),
    ],
)
def test_compile_stops_at_each_stage(command, stage, op):
    status, out, _ = command(f"compile BFS --emit {stage}")
    assert status == 0
    assert op in out


def test_a_closed_pipe_is_quiet():
    line = "run long.edge --input N=100000 --backend reference"
    with start(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == "1\t1\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)


@pytest.mark.parametrize("backend", ["reference", "cpu"])
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_run(backend):
    terminal, child_side = os.openpty()
    termios.tcsetwinsize(child_side, (24, 80))
    # A shell's background job ignores the signal, and its children would too.
    reset = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with start(f"run forever.edge --backend {backend}", stderr=child_side, preexec_fn=reset) as process:
        os.close(child_side)
        try:
            shown = b""
            while b"Running forever.edge" not in shown:
                shown += os.read(terminal, 4096)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
    shown = os.read(terminal, 4096)
    os.close(terminal)
    assert b"interrupted" in shown
    assert b"Traceback" not in shown
