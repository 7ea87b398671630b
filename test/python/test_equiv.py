"""`equiv`: what it finds, how small it makes it, and what it does not blame."""

import runpy
from pathlib import Path

import pytest
from scipy.sparse.csgraph import dijkstra

import edge_mlir
from edge_mlir.cli import main

ROOT = Path(__file__).parents[2]
BELLMAN_FORD = ROOT / "examples" / "bellman_ford.edge"
EARLY_SPFA = ROOT / "test" / "rewrite" / "Inputs" / "early_spfa.edge"
VECTORS = "- Tensors\nA^{N}, B^{N}, Z^{N} -> integer, empty = inf\n- Extended Einsum\n"
MATRIX = "- Tensors\nG^{S = N, D = N} -> integer\nZ^{N} -> integer\n- Extended Einsum\n"


@pytest.fixture
def equiv(tmp_path, capsys):
    def run(first, second, *flags):
        paths = []
        for name, program in (("a.edge", first), ("b.edge", second)):
            paths.append(program if isinstance(program, Path) else tmp_path / name)
            if not isinstance(program, Path):
                paths[-1].write_text(program)
        status = main(["equiv", *map(str, paths), *flags])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def replay(tmp_path, capsys):
    def run(script):
        (tmp_path / "case.py").write_text(script)
        return runpy.run_path(str(tmp_path / "case.py")), capsys.readouterr().out.splitlines()

    return run


@pytest.mark.parametrize("seed", ["0", "1", "2"])
def test_catches_spfa_that_stops_early(equiv, replay, seed):
    status, script, _ = equiv(EARLY_SPFA, BELLMAN_FORD, "--output", "D", "--seed", seed)
    assert status == 1
    names, printed = replay(script)
    assert len({line.partition(" D ")[2] for line in printed}) == 2
    inputs = names["inputs"]
    assert inputs["G"].shape[0] <= 4
    assert inputs["G"].nnz <= 4
    distances = dijkstra(inputs["G"].to_scipy(), indices=inputs["id"], min_only=True)
    early = edge_mlir.load(EARLY_SPFA, backend="reference", outputs=["D"])(**inputs)["D"]
    assert early.to_numpy().tolist() != distances.tolist()


def test_mended_spfa_agrees_whatever_its_set_is_called(equiv):
    mended = EARLY_SPFA.read_text().replace("D_{i+1} == D_i", "||Queue_{i+1}|| == 0").replace(" id}", " roots}")
    status, out, err = equiv(mended, BELLMAN_FORD, "--output", "D", "--trials", "60")
    assert status == 0
    assert "on 60 inputs" in out
    assert "no proof" in out
    assert "taking the inputs roots and id for one" in err


def test_inputs_on_which_neither_stops_are_skipped(equiv):
    status, out, _ = equiv(BELLMAN_FORD, BELLMAN_FORD, "--weights", "any", "--trials", "30")
    assert status == 0
    assert "on which neither program stopped" in out


def test_the_seed_decides_the_input(equiv):
    pair = VECTORS + "Z_n = A_n", VECTORS + "Z_n = A_n + B_n > 11 ? B_n : A_n"
    assert equiv(*pair, "--seed", "4") == equiv(*pair, "--seed", "4")
    assert len({equiv(*pair, "--seed", str(seed))[1] for seed in range(6)}) > 1


@pytest.mark.parametrize(("other", "weights", "value"), [("max(A_n, 1)", "nonnegative", 0), ("abs(A_n)", "any", -1)])
def test_weights_are_positive_unless_told_otherwise(equiv, replay, other, weights, value):
    pair = VECTORS + "Z_n = A_n", VECTORS + f"Z_n = {other}"
    assert equiv(*pair)[0] == 0
    status, script, _ = equiv(*pair, "--weights", weights)
    assert status == 1
    assert replay(script)[0]["inputs"]["A"].to_dict() == {(0,): value}


def test_undirected_draws_symmetric_matrices(equiv):
    pair = MATRIX + "Z_s = G_{s, d}", MATRIX + "Z_d = G_{s, d}"
    assert equiv(*pair)[0] == 1
    assert equiv(*pair, "--undirected")[0] == 0


def test_scalars_and_sizes_are_drawn_or_fixed(equiv, replay):
    head = "- Tensors\nZ^{N} -> integer\n- Extended Einsum\n"
    pair = head + "Z_n = gain * N", head + "Z_n = min(gain, 3) * min(N, 2)"
    assert replay(equiv(*pair, "--input", "gain=2")[1])[0]["inputs"] == {"N": 3, "gain": 2}
    assert replay(equiv(*pair, "--input", "N=2")[1])[0]["inputs"] == {"N": 2, "gain": 4}
    assert equiv(*pair, "--input", "N=2", "--input", "gain=3")[0] == 0


def test_a_fixed_tensor_settles_the_sizes(equiv):
    graph = f"G={ROOT / 'examples' / 'data' / 'karate.mtx'}"
    programs = (ROOT / "examples" / f"bfs_{way}.edge" for way in ("push", "pull"))
    status, out, _ = equiv(*programs, "--input", graph, "--trials", "2")
    assert (status, "on 2 inputs" in out) == (0, True)


def test_an_open_choice_is_named(equiv):
    largest = MATRIX + r"Z_d = G_{s, d} :: \/ max(∪)"
    assert "a.edge:5 leaves a choice open with `ANY`" in equiv(largest.replace("max", "ANY"), largest)[1].replace(
        "\n# ", " "
    )
    status, script, _ = equiv(largest.replace("max", "min"), largest)
    assert (status, "Note" in script) == (1, False)


def test_rounding_is_no_difference(equiv):
    head = "- Tensors\nA^{N}, Z -> float\n- Extended Einsum\n"
    status, out, _ = equiv(head + "Z = A_n / 7", head + "Z = (A_n)_{} / 7")
    assert status == 0
    assert "differed by rounding only" in out


def test_one_program_fails_or_never_stops(equiv, replay):
    status, script, _ = equiv(MATRIX + "Z_s = G_{s, s}", MATRIX + "Z_s = G_{s, s} * G_{s, s} // G_{s, s}")
    assert status == 1
    assert "by zero" in "".join(replay(script)[1])
    counting = "- Tensors\nX^{I}, Z -> integer\n- Extended Einsum\nX_{i+1} = X_i + 1\n<> : %s\nZ = goal"
    assert "runs past 500 generations" in equiv(counting % "i >= 1", counting % "i < 0")[1]
    assert equiv(counting % "i >= 1", counting % "i >= 90", "--output", "Z", "--trials", "3")[0] == 0
    status, _, err = equiv(counting % "i < 0", counting % "i < 0", "--trials", "3")
    assert (status, "nothing was compared" in err) == (1, True)


@pytest.mark.parametrize(
    ("second", "flags", "message"),
    [
        (MATRIX.replace("G^", "A^") + "Z_s = A_{s, d}", [], "A is a tensor of 1 rank in one program"),
        (VECTORS + "Z_n = A_n", ["--output", "Y"], "Y"),
        (VECTORS + "Z_n = A_n", ["--input", "a=1"], "neither program has an input a; did you mean A?"),
        (VECTORS.replace("Z", "Y") + "Y_n = A_n", [], "no result in common"),
    ],
)
def test_programs_that_cannot_be_compared(equiv, second, flags, message):
    status, out, err = equiv(VECTORS + "Z_n = A_n", second, *flags)
    assert (status, out) == (1, "")
    assert message in err
    assert "internal" not in err
