"""Schedules steer the plan, refuse what cannot be done, and never change a result."""

import re
import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path
from random import Random

import numpy as np
import pytest
import scipy.sparse
from random_programs import random_case
from test_differential import differences, expected_results, results

import edge_mlir
from edge_mlir.cli import main
from edge_mlir.program import Definition
from edge_mlir.schedule import schedule_of, toml_text
from edge_mlir.settings import Settings
from edge_passes.base import run_steps
from edge_passes.pipelines import to_planned
from edge_passes.schedule_rules import ScheduleError

EXAMPLES = Path(__file__).parents[2] / "examples"
BFS = EXAMPLES / "bfs.edge"
ORDERED = """- Tensors
A^{M, N}, Z -> integer
- Extended Einsum
Z = A_{m, n} :: \\/ -(∪)
"""

pytestmark = pytest.mark.filterwarnings("ignore::edge_mlir.EdgeWarning")


def planned(text, inputs=None, **options):
    definition = Definition(text, "program", Settings.of(options))
    # The check would plan it a second time.
    definition.settings = replace(definition.settings, schedule=None)
    module = definition.lower(definition.variant(inputs or {}))
    run_steps(to_planned(definition.settings.pipeline), module)
    return module


@cache
def automatic_plan(name):
    return planned((EXAMPLES / name).read_text())


def choices(name, schedule):
    if schedule is None:
        return schedule_of(automatic_plan(name))
    return schedule_of(planned((EXAMPLES / name).read_text(), schedule=schedule))


@pytest.mark.parametrize("path", sorted([*EXAMPLES.glob("*.edge"), *EXAMPLES.glob("*.mlir")]), ids=lambda p: p.name)
def test_the_emitted_schedule_gives_the_same_plan(path):
    automatic = automatic_plan(path.name)
    again = planned(path.read_text(), schedule=tomllib.loads(toml_text(schedule_of(automatic))))
    assert re.sub(r", serial|, stored", "", str(again)) == str(automatic)


@pytest.mark.parametrize(
    ("program", "section", "name", "key", "value"),
    [
        ("bfs.edge", "einsum", "T", "direction", "push"),
        ("bfs.edge", "einsum", "T", "direction", "pull"),
        ("bfs.edge", "einsum", "T", "parallel", False),
        ("bfs.edge", "einsum", "Depth#2", "parallel", False),
        ("bfs.edge", "tensor", "G", "format", "fibers"),
        ("bellman_ford.edge", "einsum", "C", "fuse", False),
        ("pagerank.edge", "einsum", "Share", "fuse", True),
        ("pagerank.edge", "tensor", "Rank", "format", "dense"),
        ("spmv.edge", "tensor", "A", "format", "dense"),
        ("triangles.edge", "einsum", "Count", "order", ["w", "u", "v"]),
        ("triangles.edge", "einsum", "L", "fuse", True),
    ],
)
def test_a_rule_changes_the_plan(program, section, name, key, value):
    assert choices(program, None)[section][name][key] != value
    assert choices(program, {section: {name: {key: value}}})[section][name][key] == value


def test_an_einsum_that_is_not_fused_keeps_its_loops():
    assert "F#2" not in choices("bfs.edge", None)["einsum"]
    assert choices("bfs.edge", {"einsum": {"F": {"fuse": False}}})["einsum"]["F#2"]["order"] == ["d"]


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("[einsum.T\n", 1, "this is not TOML"),
        ("\n[einsums.T]\n", 2, "no section 'einsums'; did you mean einsum?"),
        ("einsum = 3", 1, "einsum must hold a table for each name"),
        ("[einsum.T]\nparalel = true", 2, "unknown key 'paralel'; did you mean parallel?"),
        ("[einsum.T]\nparallel = 'true'", 2, "must be true or false, not 'true'"),
        ("[einsum.T]\ndirection = 1979-05-27", 2, 'must be "push" or "pull" or "both"'),
        ("[einsum.T]\norder = 's, d'", 2, "must be a list of rank variables"),
        ("[einsum.T]\norder = ['s', 'x']", 2, "must list each of s, d once"),
        ("[einsum.T]\ndirection = 'push'\norder = ['d', 's']", 3, "already has another order or direction"),
        ("[einsum.T]\nfuse = true", 2, "T cannot be fused into its readers: it is needed whole"),
        ("[einsum.P]\ndirection = 'pull'", 2, "P has no direction"),
        (
            "# Depht\n[einsum.Depht]\nparallel = false",
            3,
            "no Einsum Depht with loops of its own; did you mean",
        ),
        ("[einsum.X]\nfuse = false", 2, "there is no Einsum X"),
        ("[tensor.g]\nformat = 'rows'", 2, "no stored tensor g; did you mean G?"),
        ("[tensor.G]\nformat = 'csr'", 2, "the format of G must be"),
        ("[tensor.G]\nformat = 'bitmap'", 2, "G has 2 ranks, which the format bitmap cannot hold"),
        ("[tensor.P]\nformat = 'dense'", 2, "P is updated in place, which only a bitmap allows"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_place(tmp_path, text, line, message):
    (path := tmp_path / "s.toml").write_text(text)
    with pytest.raises(edge_mlir.EdgeError) as raised:
        edge_mlir.load(BFS, schedule=path, backend="reference")
    assert str(raised.value).startswith(f"{path}:{line}: error: ")
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("text", "schedule", "message"),
    [
        (ORDERED, {"einsum": {"Z": {"order": ["n", "m"]}}}, "must keep the reduced ranks in their order"),
        (ORDERED, {"einsum": {"Z": {"parallel": True}}}, "its fold depends on the order of the values"),
        ("top_k.edge", {"einsum": {"W": {"order": ["d", "s"]}}}, "must end in the mutable ranks"),
        ("top_k.edge", {"tensor": {"W": {"format": "dense"}}}, "needs a compressed format"),
        ("bellman_ford.edge", {"einsum": {"C": {"order": ["d"]}}}, "C is fused with N, so it has no loops"),
        ("bfs.edge", 3, "schedule must be the path of a TOML file or a dict"),
        ("bfs.edge", "missing.toml", "cannot read missing.toml"),
    ],
)
def test_an_impossible_schedule_gives_the_reason(text, schedule, message):
    with pytest.raises(edge_mlir.EdgeError, match=message):
        edge_mlir.compile(text if "\n" in text else (EXAMPLES / text).read_text(), schedule=schedule)


def test_the_commands_take_the_file_that_explain_writes(tmp_path, capsys):
    assert main(["explain", str(BFS), "--emit-schedule"]) == 0
    (path := tmp_path / "s.toml").write_text(capsys.readouterr().out.replace('"both"', '"pull"'))

    def output(*words):
        assert main([*words, str(BFS), "--schedule", str(path)]) == 0
        return capsys.readouterr()

    assert "direction  pull\n" in output("explain").out
    assert 'orders = [["d", "s"]]' in output("compile", "--emit", "planned").out
    run = output("run", "--input", f"G={EXAMPLES / 'data/karate.mtx'}", "--input", "id=0", "--profile")
    assert len(run.out.splitlines()) == 34
    assert "pull" in run.err
    assert "push" not in run.err


def test_a_schedule_also_serves_dense_and_hypersparse_inputs():
    schedule = choices("bfs.edge", {"einsum": {"T": {"direction": "pull"}}})
    program, far = edge_mlir.load(BFS, schedule=schedule), 2**40
    path = np.eye(3, k=1)
    for graph in (path, scipy.sparse.csr_array(path)):
        assert program(G=graph, id=[0])["Depth"].to_dict() == {(0,): 0, (1,): 1, (2,): 2}
    huge = edge_mlir.Tensor.from_dict({(0, far): True}, (far + 1, far + 1))
    assert program(G=huge, id=[0])["Depth"].to_dict() == {(0,): 0, (far,): 1}


def random_schedule(case, random):
    """Random changes to the automatic schedule, less those that the program cannot follow."""

    def plan_with(schedule):
        return schedule_of(planned(case.text, case.arguments(), **case.options, schedule=schedule))

    schedule = {"einsum": {}, "tensor": {}}
    automatic = plan_with(None)
    rules = [
        (section, name, *item)
        for section in automatic
        for name, keys in automatic[section].items()
        for item in keys.items()
    ]
    for section, name, key, value in random.sample(rules, min(len(rules), 4)):
        if key == "order":
            value = random.sample(value, len(value))
        elif key in ("direction", "format"):
            value = random.choice(["push", "pull", "both"] if key == "direction" else ["dense", "fibers"])
        else:
            value = key == "fuse" and not value
        keys = schedule[section].get(name, {}) | {key: value}
        larger = schedule | {section: schedule[section] | {name: keys}}
        try:
            plan_with(larger)
            schedule = larger
        except ScheduleError:
            pass
    return schedule


def check_random_schedule(number):
    """How many rules it has tried."""
    case = random_case(number)
    expected = expected_results(case)
    if not expected:
        return 0
    schedule = random_schedule(case, Random(number))
    found = results(case, schedule=schedule, threads=2, disable=["serial-cutoff"])
    for name in expected:
        assert not differences(found[name], expected[name], 1e-4), (number, name, schedule)
    return sum(len(keys) for tables in schedule.values() for keys in tables.values())


def test_random_schedules_change_no_result():
    assert sum(map(check_random_schedule, range(12))) >= 24
