"""Programs compiled ahead of time, called from C and C++."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from aot_support import CallError, Driver, build
from scipy.sparse.csgraph import shortest_path

import edge_mlir
from edge_mlir.cli import main
from edge_mlir.program import Definition
from edge_mlir.settings import Settings

ROOT = Path(__file__).parents[2]
BFS = str(ROOT / "examples" / "bfs.edge")
SCALE = """- Tensors
A^{M = 2, N}, Z^{M = 2, N}, message -> float
Ramp^{K} -> integer
- Constants
factor = 2.5
- Extended Einsum
Z_{m, n} = A_{m, n} * factor
message = A_{m, n} . 1 :: /\\ ->(<-) \\/ +(∪)
Ramp_k = k + new
- Outputs
Z, message, Ramp
"""

BAD_CALLS = {
    "in.G.offsets = NULL": "the offsets of G must start with 0",
    "offsets[0] = 1": "the offsets of G must start with 0",
    "offsets[1] = 9": "the offsets of G decrease at row 1",
    "in.G.columns = NULL": "G has no columns",
    "columns[2] = 3": "row 1 of G has the column 3, outside its shape of 3",
    "columns[0] = -1": "row 0 of G has the column -1, outside its shape of 3",
    "columns[1] = 1": "the columns in row 0 of G must ascend, with no repeats",
    "in.G.shape[1] = 4": "the size V is 3 from G, but 4 from rank 1 of G",
    "in.G.shape[0] = -3": "G has a shape of -3",
    "in.G.rank = 99": "G is declared with 2 ranks, but its input has 99",
    "in.G.layout = 0": "G is missing",
    "in.G.layout = EDGE_DENSE": "G is dense, but has no values",
    "in.G = edge_points(2, in.G.shape, 2, (const int64_t *[]){ids, offsets + 1}, NULL)": "coordinate 3",
    "in.G = edge_points(2, in.G.shape, 2, (const int64_t *[]){ids, ids}, NULL)": "is out of order",
    "ids[1] = 3": "id holds 3, outside its rank, whose shape is 3",
    "in.id.members = NULL": "the set id needs",
    "options.threads = -1": "threads must be from 0 to 1024",
    "options.reserved[3] = 1": "the reserved options must be 0",
}
FAILING_CALLS = {
    "options.max_generations = 1": "within the limit of 1 generations",
    "options.memory_limit = 99": "too large",
}
CALL = """{
  int64_t offsets[] = {0, 2, 3, 3}, ids[] = {0, 0};
  int32_t columns[] = {1, 2, 2};
  bfs_inputs in = {edge_csr(3, 3, offsets, columns, NULL), edge_members(2, ids)};
  edge_options options = {0};
  bfs_results out;
  %s;
  int status = bfs_run(&in, &options, &out);
  printf("%%d %%s\\n", status, out.message);
  bfs_free(&out);
  bfs_free(&out);
}"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("aot")
    (folder / "scale.edge").write_text(SCALE)
    assert main(["compile", BFS, "-o", str(folder / "libbfs.so")]) == 0
    for name in ("scale.o", "twin.o"):
        assert main(["compile", str(folder / "scale.edge"), "-o", str(folder / name), "--cpu", "generic"]) == 0
    return folder


def output_of(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True, env={"PATH": "/usr/bin:/bin"}).stdout


def test_the_manuals_example(folder):
    page = (ROOT / "docs" / "c-interface.md").read_text()
    source, printed = re.search(r"```c\n(.*?)```.*?```text\n(.*?)```", page, re.DOTALL).groups()
    assert output_of(build(folder, source, "-L.", "-lbfs")) == printed


def test_a_library_shows_three_functions_and_needs_only_the_c_library(folder):
    symbols = output_of("nm", "-D", "--defined-only", "-j", folder / "libbfs.so").split()
    assert symbols == ["bfs_default_inputs", "bfs_free", "bfs_run"]
    needed = re.findall(r"NEEDED.*\[(\w+)", output_of("readelf", "-d", folder / "libbfs.so"))
    assert {"libc"} <= set(needed) <= {"libc", "libm", "libpthread", "ld"}


def test_bad_calls_give_a_status_and_a_message(folder):
    calls = "".join(CALL % change for change in ["", *BAD_CALLS, *FAILING_CALLS])
    source = f'#include "bfs.h"\n#include <stdio.h>\nint main(void) {{ {calls} }}\n'
    good, *lines = output_of(build(folder, source, "-L.", "-lbfs")).splitlines()
    assert good == "0 "
    expected = [(1, text) for text in BAD_CALLS.values()] + [(2, text) for text in FAILING_CALLS.values()]
    for line, (status, text) in zip(lines, expected, strict=True):
        assert line.startswith(f"{status} ")
        assert text in line


def test_several_programs_share_a_cpp_program_and_its_threads(folder):
    source = """
        #include "bfs.h"
        #include "scale.h"
        #include "twin.h"
        #include <cstdio>
        #include <thread>

        static const int64_t offsets[] = {0, 2, 3};
        static const int32_t columns[] = {0, 2, 1};
        static const double values[] = {4, 0, 2};

        template <typename T> T at(const edge_tensor &of, int k) { return ((const T *)of.values)[k]; }

        int main() {
          scale_inputs in = scale_default_inputs();
          in.A = edge_csr(2, 3, offsets, columns, values), in.K = 3, in.new_ = 10;
          twin_inputs ones = twin_default_inputs();
          ones.A = edge_csr(2, 3, offsets, columns, nullptr), ones.factor = 7;
          scale_results out;
          twin_results other;
          std::thread thread([&] { twin_run(&ones, nullptr, &other); });
          scale_run(&in, nullptr, &out);
          thread.join();
          std::printf("%g %g %g %d\\n", at<double>(out.Z, 0), at<double>(out.Z, 1),
                      at<double>(out.message_, 0), int(at<int64_t>(out.Ramp, 2)));
          std::printf("%g %g\\n", at<double>(other.Z, 2), at<double>(other.message_, 0));
          scale_free(&out);
          in.A.shape[0] = 1;
          scale_run(&in, nullptr, &out);
          std::puts(out.message);
          return bfs_run(nullptr, nullptr, nullptr) != EDGE_INVALID_INPUT;
        }
    """
    path = build(folder, source, "scale.o", "twin.o", "-L.", "-lbfs", compiler=["c++"], suffix="cpp")
    # The stored 0 is absent, and with no values each point is 1.
    assert output_of(path).splitlines() == [
        "10 5 2 12",
        "7 3",
        "rank 0 of A is declared with the shape 2, but its input has 1",
    ]


def driver(folder, text, inputs, **options):
    return Driver(folder, Definition(text, "program.edge", Settings.of(options)), inputs)


def test_threads_and_layouts_agree_with_scipy(tmp_path):
    graph = scipy.sparse.random_array((900, 900), density=0.004, format="csr", rng=np.random.default_rng(1))
    options = {"outputs": ["Depth", "F"], "history": ["F"], "disable": ["serial-cutoff"]}
    call = driver(tmp_path, Path(BFS).read_text(), {"G": graph, "id": [0, 5]}, **options)
    depths = shortest_path(graph, unweighted=True, indices=[0, 5]).min(axis=0)
    expected = {(v,): depth for v, depth in enumerate(depths) if depth < np.inf}
    assert len(expected) > 500
    for threads, as_points, layouts in (
        (1, 0, ["dense", "csr"]),
        (2, 1, ["points"] * 2),
        (5, 0, ["dense", "csr"]),
    ):
        result = call(threads=threads, as_points=as_points)
        assert call.layouts == layouts
        assert result["Depth"].to_dict() == expected
        assert result["F"].to_dict() == {(depth, v): depth for (v,), depth in expected.items()}


def test_data_that_needs_the_general_code(tmp_path):
    text = "- Tensors\nA^{N}, Z^{K} -> integer\n- Extended Einsum\nZ_{A_n} = A_n\n"
    call = driver(tmp_path, text, {"A": np.array([2**40, 7]), "K": 2**41})
    assert call()["Z"].to_dict() == {(7,): 7, (2**40,): 2**40}
    assert call.layouts == ["points"]
    with pytest.raises(CallError, match="too large"):
        call(memory_limit=5000)


def test_tuples_and_booleans(tmp_path):
    text = """- Tensors
A^{M, N}, Least^{M} -> (float32, int8, Boolean), empty = (inf, 0, False)
Seen^{M, N} -> Boolean
- Extended Einsum
Least_m = A_{m, n} :: \\/ min(∪)
Seen_{m, n} = A_{m, n} . True :: /\\ ->(<-)
- Outputs
Least, Seen
"""
    points = {(0, 1): (2.5, -3, True), (0, 2): (2.5, -4, False), (2, 0): (1.0, 1, True)}
    result = driver(tmp_path, text, {"A": edge_mlir.Tensor.from_dict(points, (3, 3))})()
    assert result["Least"].to_dict() == {(0,): points[0, 2], (2,): points[2, 0]}
    assert result["Seen"].to_dict() == dict.fromkeys(points, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "a.so", "--cpu", "skylak"], "there is no processor 'skylak'"),
        (["-o", "a.mlir", "--cpu", "generic"], "--cpu applies only to machine code"),
        (["-o", "libmine.so"], "cannot write mine.h: it exists, and is no generated header"),
        (["-o", "a.o"], "cannot run no-such-compiler"),
    ],
)
def test_faults_of_the_command(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CC", "no-such-compiler")
    Path("mine.h").write_text("int mine;")
    Path("copy.edge").write_text("- Tensors\nA, Z -> float\n- Extended Einsum\nZ = A\n")
    assert main(["compile", "copy.edge", *words]) == 1
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["copy.edge", "mine.h"]
