"""The manual's walkthroughs print what it shows, and all that it points to exists."""

import re
import runpy
from pathlib import Path

from support.walkthrough import DOCS, follow

ROOT = DOCS.parent
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def prose(page):
    return re.sub(r"^ *```.*?^ *```$", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)


def links(page):
    """The file and the anchor of each link within the repository."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            file, _, anchor = target.partition("#")
            yield (page.parent / file).resolve() if file else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_tutorial_and_the_rules_examples_print_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for page in DOCS / "tutorial.md", DOCS / "reference" / "disruptions.md":
        assert follow(page) == page.read_text(encoding="utf-8").count("```text") > 0


def test_the_api_page_is_current():
    made = runpy.run_path(str(DOCS / "tools" / "api_page.py"))["page"]()
    assert "### reschedule" in made
    is_current = made == (DOCS / "reference" / "api.md").read_text(encoding="utf-8")
    assert is_current, "remake it with: PYTHONPATH=tests python docs/tools/api_page.py"


def test_no_link_is_dead():
    dead = [
        f"{page.name}: {file.name}#{anchor}"
        for page in PAGES
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert dead == []


def test_the_readme_links_every_page():
    assert set(PAGES[1:]) - {file for file, _ in links(PAGES[0])} == set()


def test_the_source_that_the_method_pages_name_exists():
    layers = "|".join(folder.parent.name for folder in ROOT.glob("*/__init__.py"))
    named = {
        Path(path)
        for page in (DOCS / "method").glob("*.md")
        for path in re.findall(rf"`((?:{layers}|tests)/[\w/.]*)`", prose(page))
    }
    assert Path("engine/loop.py") in named
    assert [path for path in named if not (ROOT / path).exists()] == []
