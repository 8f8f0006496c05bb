"""The manual's code runs, and its generated page is current."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.stem
)
def test_code_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for code in BLOCK.findall(page.read_text("utf-8")):
        exec(compile(code, str(page), "exec"), namespace)
    plt.close("all")
    assert "pml" in namespace


def test_the_catalogue_page_follows_the_declarations():
    page = runpy.run_path(str(ROOT / "docs" / "make_catalogue.py"))["page"]()
    assert (ROOT / "docs" / "catalogue.md").read_text("utf-8") == page
