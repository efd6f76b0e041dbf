"""The HTML report. Jinja is imported only when a page is drawn."""

import datetime
import os
from pathlib import Path

from ...domain import Instance, Result
from .actions.briefing import figures_of

__all__ = ["figures_of", "render_report", "write_report"]


def render_report(
    instance: Instance,
    result: Result,
    *,
    plan_number: int | str | None = None,
    date: datetime.date | None = None,
) -> str:
    """A day plan, a reschedule or the lack of either, as one self-contained HTML page.

    `plan_number` and `date` head the page and each station's sheet. By default the number is a short code
    that follows from the plan's content, and the date is today's.
    """
    from .actions.briefing import Briefing
    from .pages.plan import render

    return render(Briefing(instance, result), plan_number=plan_number, date=date)


def write_report(
    instance: Instance,
    result: Result,
    folder: str | os.PathLike[str],
    *,
    plan_number: int | str | None = None,
    date: datetime.date | None = None,
) -> Path:
    """Draw the report as `report.html` in a folder, and return its path. See `render_report`."""
    return save_page(render_report(instance, result, plan_number=plan_number, date=date), folder)


def save_page(html: str, folder: str | os.PathLike[str]) -> Path:
    """Replace the folder's `report.html` in one step, so that a reader never gets half a page."""
    return write_page(html, Path(folder) / "report.html")


def write_page(html: str, path: Path) -> Path:
    from ...instances.results.folders import staged_file

    with staged_file(path) as staged:
        staged.write_text(html, encoding="utf-8")
    return path
