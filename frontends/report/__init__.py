"""The HTML report. Jinja is imported only when a page is drawn."""

import os
from pathlib import Path

from ...domain import Instance, Result

__all__ = ["render_report", "write_report"]


def render_report(instance: Instance, result: Result) -> str:
    """A day plan, a reschedule or the lack of either, as one self-contained HTML page."""
    from .actions.briefing import Briefing
    from .pages.plan import render

    return render(Briefing(instance, result))


def write_report(instance: Instance, result: Result, folder: str | os.PathLike[str]) -> Path:
    """Draw the report as `report.html` in a folder, and return its path."""
    return save_page(render_report(instance, result), folder)


def save_page(html: str, folder: str | os.PathLike[str]) -> Path:
    """Replace the folder's `report.html` in one step, so that a reader never gets half a page."""
    return write_page(html, Path(folder) / "report.html")


def write_page(html: str, path: Path) -> Path:
    from ...instances.results.folders import staged_file

    with staged_file(path) as staged:
        staged.write_text(html, encoding="utf-8")
    return path
