"""edge-opt's command line, with passes made for the purpose."""

import os
from dataclasses import dataclass

import pytest
from mlir import ir

from edge_dialect import CompileError
from edge_opt.command import run
from edge_passes.base import Pass
from edge_passes.pipelines import PASSES, PIPELINES

FUNCTION = "func.func private @f()\n"


@dataclass(frozen=True)
class Note(Pass):
    """Writes its options into the module."""

    name = "test-note"
    is_on: bool = False
    count: int = 1
    word: str = ""
    names: tuple[str, ...] = ()

    def run(self, module):
        attributes = module.operation.attributes
        earlier = attributes["test.note"].value if "test.note" in attributes else ""
        note = f"{self.is_on} {self.count} {self.word} {'+'.join(self.names)} {len(module.body.operations)};"
        attributes["test.note"] = ir.StringAttr.get(earlier + note)


@dataclass(frozen=True)
class Fail(Pass):
    """Fails in the way that it is told to."""

    name = "test-fail"
    how: str = "refuse"

    def run(self, module):
        if self.how == "abort":
            os.abort()
        if self.how == "bug":
            raise KeyError("lost")
        raise CompileError(module.body.operations[0].location, "it is refused")


@pytest.fixture
def edge_opt(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(PIPELINES, "test", lambda options: [Note(names=options.disable), "cse,symbol-dce", Note()])
    PASSES.extend([Note, Fail])

    def call(*words, text=FUNCTION):
        (tmp_path / "in.mlir").write_bytes(text if isinstance(text, bytes) else text.encode())
        try:
            status = run(["in.mlir", *words])
        except SystemExit as stop:
            status = stop.code
        return status, *capfd.readouterr()

    yield call
    del PASSES[-2:]


@pytest.mark.parametrize(
    ("words", "note"),
    [
        (["--test-note=is-on count=3 word='a b' names=x,y"], "True 3 a b x+y 1;"),
        (["--test-note", "--symbol-dce", "--test-note=is-on=false"], "False 1   1;False 1   0;"),
        (
            ["--pass-pipeline=any(test-note{names=x,y count=2},func.func(cse),symbol-dce,test-note)"],
            "False 2  x+y 1;False 1   0;",
        ),
        (["--edge-pipeline-test=disable=fuse"], "False 1  fuse 1;False 1   0;"),
    ],
)
def test_passes_run_in_order_with_their_options(edge_opt, words, note):
    status, output, _ = edge_opt(*words)
    assert status == 0
    assert f'test.note = "{note}"' in output


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("--test-not", "no option or pass called 'test-not'; did you mean 'test-note'?"),
        ("--test-note=size=1", "no option 'size'; it takes is-on, count, word, names"),
        ("--test-note=count=many", "takes INTEGER, not 'many'"),
        ("--test-note=word='", "No closing quotation"),
        ("--edge-pipeline-test=disable=fuss", "there is no optimisation 'fuss'"),
        ("--cse=size=1", "no such option size"),
        ("--pass-pipeline=builtin.module(func.func(test-note))", "cannot be nested in func.func"),
        ("--pass-pipeline=builtin.module(cse", "unbalanced brackets"),
        ("--pass-pipeline=" + "any(" * 5000 + ")" * 5000, "nested more than 50 deep"),
        ("--pass-pipeline", "expected one argument"),
    ],
    ids=lambda text: text[:40],
)
def test_usage_errors(edge_opt, word, message):
    status, _, errors = edge_opt(word)
    assert status == 2
    assert message in errors


def test_help_lists_every_pass_and_pipeline(edge_opt):
    status, output, _ = edge_opt("--help")
    assert status == 0
    for name in [owner.name for owner in PASSES] + [f"edge-pipeline-{stage}" for stage in PIPELINES]:
        assert f"  --{name}\n" in output
    assert "Writes its options into the module.\n      option is-on=true|false" in output


@pytest.mark.parametrize(
    ("words", "text", "message"),
    [
        (["--test-fail"], FUNCTION, "in.mlir:1:1: error: it is refused\nfunc.func private @f()\n^"),
        (["--test-fail=how=abort"], FUNCTION, "MLIR gave up while running test-fail (Aborted)"),
        (["--test-fail=how=bug"], FUNCTION, "internal error while running test-fail: KeyError"),
        ([], "module attributes {a = " + "[" * 500_000, "nested too deeply"),
        ([], "module attributes {a.b = array<index: 1>} {}", "MLIR gave up while parsing the input"),
        ([], b'"\xff.\xfe"() : () -> ()', "in.mlir"),
        (["-o", "no/such/folder"], FUNCTION, "no/such/folder: No such file"),
    ],
    ids=[
        "refusal",
        "abort",
        "exception",
        "stack overflow",
        "assertion in the parser",
        "not UTF-8",
        "unwritable",
    ],
)
def test_faults_are_errors(edge_opt, words, text, message):
    status, output, errors = edge_opt(*words, text=text)
    assert (status, output) == (1, "")
    assert message in errors
    assert "Traceback" not in errors


def test_a_failed_run_keeps_the_old_output(edge_opt, tmp_path):
    (tmp_path / "out").write_text("old")
    assert edge_opt("--test-fail", "-o", "out")[0] == 1
    assert (tmp_path / "out").read_text() == "old"


@pytest.mark.parametrize(
    ("text", "complaints"),
    [
        ("func.func private @f() // expected-error {{is refused}}", []),
        ("// expected-error @+2 {{refused}}\n\n" + FUNCTION, []),
        ("// expected-error @below {{it is}}\n// expected-error@below {{refused}}\n" + FUNCTION, []),
        (FUNCTION + "// expected-error @above {{refused}}", []),
        (FUNCTION + "// expected-error-re @-1 {{it {{[a-z]+}} refused}}", []),
        (FUNCTION, ["1:1: error: unexpected error: it is refused"]),
        (FUNCTION + "// expected-error {{refused}}", ["unexpected error", '"refused" was not produced']),
        (
            FUNCTION + "// expected-error @-1 {{accepted}}",
            ["unexpected error", '"accepted" was not produced'],
        ),
        (FUNCTION + "// expected-warning @-1 {{refused}}", ["unexpected error", "expected warning"]),
    ],
)
def test_verify_diagnostics(edge_opt, text, complaints):
    status, _, errors = edge_opt("--test-fail", "--verify-diagnostics", text=text)
    assert status == bool(complaints)
    assert errors.count(": error: ") == len(complaints)
    assert all(complaint in errors for complaint in complaints)


def test_no_comment_can_expect_a_crash(edge_opt):
    text = FUNCTION + "// expected-error @unknown {{gave up}}"
    assert edge_opt("--test-fail=how=abort", "--verify-diagnostics", text=text)[0] == 1
