"""`recouple report`."""

import datetime
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from . import console
from .options import InstancePath, ResultPath


def register(app: typer.Typer) -> None:
    @app.command("report")
    def report(
        instance: InstancePath,
        result: ResultPath,
        plan_number: Annotated[
            str | None, typer.Option(help="For the page and the station sheets; by default a checksum.")
        ] = None,
        date: Annotated[
            datetime.datetime | None,
            typer.Option(
                formats=["%Y-%m-%d"], help="Likewise; by default the day that the result was saved."
            ),
        ] = None,
    ) -> None:
        """Draw a result's report.html again."""
        console.say(f"Wrote {_draw(instance, result, plan_number, date)}")


def _draw(
    instance_path: Path, result_path: Path, plan_number: str | None, date: datetime.date | None
) -> Path:
    from ...domain import InputError
    from ...instances.results.folders import SUMMARY
    from ...instances.tables.documents import read_document
    from ...instances.tables.sources import open_source

    source = open_source(result_path)
    kind = read_document(source, SUMMARY).get("kind") if source.has(SUMMARY) else None
    if kind in ("rebalance", "select", "fleet"):
        if plan_number or date:
            raise InputError(f"{result_path}: only a day plan or a reschedule takes --plan-number and --date")
        return import_module(f".{kind}", __package__).report_folder(instance_path, result_path)
    if kind == "sweep":
        raise InputError(f"{result_path}: it is a sweep; run `recouple sweep` again to draw it")
    if date is None and source.has(SUMMARY):
        # A sheet that is printed again next week must not look like that day's plan.
        saved = result_path / SUMMARY if result_path.is_dir() else result_path
        date = datetime.date.fromtimestamp((saved if saved.exists() else result_path).stat().st_mtime)
    return _draw_plan(instance_path, result_path, plan_number, date)


def _draw_plan(
    instance_path: Path, result_path: Path, plan_number: str | None, date: datetime.date | None
) -> Path:
    from attrs import evolve

    from ...engine import verify
    from ...instances import load_instance, load_result
    from ..report import render_report, save_page, write_page
    from ..report.actions.differences import check_belongs

    result, instance = load_result(result_path), load_instance(instance_path)
    check_belongs(instance, result, f"{result_path} is no result of {instance_path}")
    # Either may have been edited since the solve, and the page must not pass that off as a checked plan.
    if result.plan and (violations := verify(instance, result)):
        warning = (
            f"This result fails `recouple verify`, so do not act on it. First violation: {violations[0]}"
        )
        console.note(f"warning: {warning}")
        result = evolve(result, notes=(warning, *result.notes))
    html = render_report(instance, result, plan_number=plan_number, date=date)
    if result_path.is_dir():
        return save_page(html, result_path)
    return write_page(html, result_path.with_name(f"{result_path.stem}-report.html"))
