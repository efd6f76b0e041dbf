"""Runs the ```python blocks of the README and the docs. The blocks of one page share a namespace."""

import re
import textwrap
from pathlib import Path

import pytest
import structlog

ROOT = Path(__file__).resolve().parents[1]
_BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def examples(page):
    """Each block is padded with empty lines, so that a traceback names its line on the page."""
    text = page.read_text(encoding="utf-8")
    return ["\n" * text.count("\n", 0, m.start(2)) + textwrap.dedent(m[2]) for m in _BLOCK.finditer(text)]


PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))) if examples(page)]


def test_no_block_is_missed():
    assert ROOT / "docs" / "guide" / "library.md" in PAGES
    for page in ROOT / "README.md", *ROOT.glob("docs/**/*.md"):
        assert len(examples(page)) == page.read_text(encoding="utf-8").count("```python"), page.name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    try:
        for example in examples(page):
            exec(compile(example, str(page), "exec"), namespace)
    finally:
        structlog.reset_defaults()
