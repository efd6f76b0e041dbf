"""What `rebalance` and `select` share once they have an answer."""

from collections.abc import Callable, Sequence
from pathlib import Path

from . import console


def finish(out: Path, draw: Callable[[], str], *, as_json: bool) -> None:
    """Add the report to a saved result, unless that is one workbook or zip file."""
    if not as_json:
        console.say(f"Result: {out}")
    try:
        report = place_report(draw(), out) if out.is_dir() else None
    except Exception as error:  # The answer is saved and stands, so the exit status must not deny it.
        console.note(f"warning: the result has no report: {error}")
    else:
        if report and not as_json:
            console.say(f"Report: {report}")


def place_report(html: str, result_path: Path) -> Path:
    from ..report import save_page, write_page

    if result_path.is_dir():
        return save_page(html, result_path)
    return write_page(html, result_path.with_name(f"{result_path.stem}-report.html"))


def refuse_unverified(result_path: Path, violations: Sequence[str]) -> None:
    """A page must not pass off an edited result, or one of another input, as checked."""
    from ...domain import InputError

    if violations:
        raise InputError(
            f"{result_path}: it fails `recouple verify`, so it is not drawn; first, {violations[0]}"
        )
