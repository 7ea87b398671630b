"""The excerpts of IR in the architecture are the compiler's own, and the code for extending it runs."""

import re
import runpy
from pathlib import Path

import pytest

from edge_mlir.program import Definition
from edge_mlir.settings import Settings
from edge_passes.base import run_steps
from edge_passes.formats import FORMATS
from edge_passes.options import PipelineOptions
from edge_passes.pipelines import PIPELINES

ROOT = Path(__file__).parents[2]
ARCHITECTURE, EXTENDING = ((ROOT / f"docs/{page}.md").read_text() for page in ("architecture", "extending"))


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def pattern_of(excerpt):
    """Its lines in order, with any names for the values and anything for an ellipsis."""
    lines = [re.sub(r"%\w+", r"%\\w+", re.escape(line.strip())) for line in excerpt.splitlines()]
    return [re.sub(r"(\\ )?…(\\ )?", ".*", line) for line in lines]


@pytest.mark.parametrize("stage", ["edge", "planned", "sparse", "scf", "llvm"])
def test_excerpt(stage):
    definition = Definition(blocks(ARCHITECTURE, "edge")[0], "spmv.edge", Settings.of({}))
    module = definition.lower(definition.variant({}))
    run_steps([] if stage == "edge" else PIPELINES[stage](PipelineOptions()), module)
    printed = iter(str(module).splitlines())
    for pattern in pattern_of(blocks(ARCHITECTURE.split(f"### `{stage}`")[1], "mlir")[0]):
        assert any(re.search(pattern, line) for line in printed), pattern


def test_every_format_is_described():
    table = ARCHITECTURE.split("## Formats")[1].split("\n## ")[0]
    assert set(re.findall(r"^\| `(\w+)`", table, re.MULTILINE)) == set(FORMATS)


def test_named_files_exist():
    paths = re.findall(r"`(\w+/[\w/.]*)`", ARCHITECTURE + EXTENDING)
    links = re.findall(r"\]\(([\w.-]+)\)", ARCHITECTURE + EXTENDING)
    assert paths
    assert [path for path in (*paths, *(f"docs/{link}" for link in links)) if not (ROOT / path).exists()] == []


def test_the_extensions_run(tmp_path):
    (tmp_path / "extensions.py").write_text("\n".join(blocks(EXTENDING, "python")))
    try:
        runpy.run_path(str(tmp_path / "extensions.py"))
    finally:
        added = FORMATS.pop("short-fibers", None)
    assert added
