"""The manual's commands print what it shows, its Python runs, and its links lead somewhere."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from edge_mlir.cli import main

ROOT = Path(__file__).parents[2]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text() for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
COMMANDS = {"python -m edge_mlir ": [], "tools/run ": ["run"]}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.DOTALL | re.MULTILINE)


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


def pattern(shown):
    """A line `...` stands for any lines."""
    return "".join("(.*\n)*?" if line == "..." else re.escape(line) + "\n" for line in shown.splitlines())


@pytest.fixture
def folder(page, tmp_path, monkeypatch):
    """Stands for the repository's root, with the files that the page tells the reader to save."""
    for name in ("examples", "test"):
        (tmp_path / name).symlink_to(ROOT / name)
    for block in blocks(page, "(?:edge|csv)"):
        if named := re.match(r"# (\w+\.\w+)\n", block):
            (tmp_path / named[1]).write_text(block)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", pages_with("console"))
def test_commands(page, folder, capsys):
    steps = re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.MULTILINE)
    assert steps
    for command, shown in steps:
        if command.startswith("cat "):
            printed = Path(command.removeprefix("cat ")).read_text()
        else:
            start = next(start for start in COMMANDS if command.startswith(start))
            status = main(COMMANDS[start] + shlex.split(command.removeprefix(start).replace("\\\n", "")))
            printed = "".join(capsys.readouterr())
            assert status == ("error: " in printed)
        assert re.fullmatch(pattern(shown), printed), f"{command}\n{printed}"


# The code in extending.md changes the compiler, so test_architecture_docs.py runs it and undoes that.
@pytest.mark.parametrize("page", [page for page in pages_with("python") if page != "docs/extending.md"])
def test_python(page, folder):
    # Functions are compiled from their source, so it must be in a file.
    (folder / "page.py").write_text("\n".join(blocks(page, "python")))
    runpy.run_path("page.py")


def test_the_readme_shows_the_example_that_it_runs():
    example = (ROOT / "examples/bfs.edge").read_text()
    assert blocks("README.md", "edge") == [example[example.index("- Tensors") :]]


def test_the_readme_lists_every_page():
    assert [page for page in PAGES if page != "README.md" and f"]({page})" not in PAGES["README.md"]] == []


def anchors(text):
    return [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall(r"^#+ (.*)", text, re.M)]


def test_links():
    links = [(page, *link) for page in PAGES for link in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", PAGES[page])]
    assert links
    for page, path, anchor in links:
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists() and (not anchor or anchor in anchors(target.read_text())), (page, path, anchor)
