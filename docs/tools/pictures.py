"""Cuts the manual's pictures from real reports. Run it with `make docs`; it needs Chromium."""

import contextlib
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from recouple.frontends.cli import run

from support.walkthrough import DOCS, follow

DIAGRAM, CLOSE_UP = "#trains figure", ".card:has-text('{}') .columns"
PICTURES = {
    "plan": ("railway/plan", DIAGRAM),
    "blockage": ("assumed", DIAGRAM),
    "checked": ("checked", CLOSE_UP.format("Couple")),
    "refused": ("refused", CLOSE_UP.format("passes")),
    "fitted": ("fitted", CLOSE_UP.format("Couple")),
    "update": ("update", DIAGRAM),
}


def draw(page):
    for name, (result, part) in PICTURES.items():
        page.goto(Path(result, "report.html").resolve().as_uri())
        page.add_style_tag(content=".zoom form { display: none }")
        page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        page.locator(part).first.screenshot(path=DOCS / "pictures" / f"{name}.png")
    page.goto(Path("demo", "report.html").resolve().as_uri())
    page.add_style_tag(content="#to-do, #trains ~ section, #trains figure ~ figure { display: none }")
    page.locator("body").screenshot(path=DOCS / "guide" / "report.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        follow(DOCS / "tutorial.md")
        run(["demo", "--out", "demo"])
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            draw(browser.new_page(viewport={"width": 1128, "height": 700}))
