"""The Python examples in the manual run, and their assertions hold."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["api.md", "python-functions.md"])
def test_examples(page, tmp_path, monkeypatch):
    examples = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.DOTALL | re.MULTILINE)
    assert examples
    # Functions are compiled from their source, so it must be in a file.
    (tmp_path / "examples.py").write_text("\n".join(examples))
    monkeypatch.chdir(ROOT)
    runpy.run_path(str(tmp_path / "examples.py"))
