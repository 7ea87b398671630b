"""The commands in the pages on rewriting print what the pages show. A line `...` stands for any lines."""

import re
import shlex
from pathlib import Path

import pytest

from edge_mlir.cli import main

ROOT = Path(__file__).parents[2]


def pattern(shown):
    return "".join("(.*\n)*?" if line == "..." else re.escape(line) + "\n" for line in shown.splitlines())


@pytest.mark.parametrize("page", ["deriving.md", "rewriting.md"])
def test_commands(page, tmp_path, monkeypatch, capsys):
    text = (ROOT / "docs" / page).read_text()
    blocks = "".join(re.findall(r"^```console\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    steps = re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", blocks, re.MULTILINE)
    assert steps
    for folder in ("examples", "test"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    for command, shown in steps:
        words = shlex.split(command.replace("\\\n", ""))
        if words[0] == "cat":
            printed = Path(words[1]).read_text()
        else:
            assert words[:3] == ["python", "-m", "edge_mlir"]
            status = main(words[3:])
            printed = "".join(capsys.readouterr())
            assert status == ("error: " in printed)
        assert re.fullmatch(pattern(shown), printed), f"{command}\n{printed}"
