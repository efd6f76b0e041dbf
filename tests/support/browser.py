"""A real browser for the tests. They skip where there is none."""

import shutil

import pytest

_NAMES = "chromium", "chromium-browser", "google-chrome", "google-chrome-stable"


@pytest.fixture(scope="module")
def browser():
    """Module-scoped, because Playwright holds this thread's event loop for as long as it runs."""
    api = pytest.importorskip("playwright.sync_api")
    executable = next(filter(None, map(shutil.which, _NAMES)), None)
    if executable is None:
        pytest.skip("no Chromium is installed")
    with api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A fresh page. The test fails if a script on it throws or opens a dialog."""
    context = browser.new_context(viewport={"width": 1200, "height": 900})
    opened, troubles = context.new_page(), []
    opened.on("pageerror", lambda error: troubles.append(f"script error: {error}"))
    opened.on("dialog", lambda dialog: (troubles.append(f"dialog: {dialog.message}"), dialog.dismiss()))
    yield opened
    context.close()
    assert not troubles
