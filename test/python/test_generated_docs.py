import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
GENERATOR = runpy.run_path(str(ROOT / "tools/generate_docs.py"))


@pytest.mark.parametrize("name", GENERATOR["PAGES"])
def test_page_is_current(name):
    written = (ROOT / "docs" / name).read_text(encoding="utf-8")
    assert written == GENERATOR["render"](name), "run tools/generate_docs.py"
