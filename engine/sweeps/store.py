"""A sweep's folder. Each run is a file of its own, named by the digest of its inputs."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...domain import InputError
from ...domain.result_tables import FORMAT
from ...instances.results.folders import (
    SUMMARY,
    StrPath,
    check_destination,
    is_packed,
    save_files,
    staged_file,
)
from ...instances.tables.documents import document_text, read_document
from ...instances.tables.sources import open_source
from ...instances.tables.table import csv_text, sheet_of_rows
from . import format_1
from .figures import FIGURES, LATER_FIGURES
from .result import Row, SweepResult, columns
from .runs import SweepRun


class SweepFolder:
    def __init__(self, path: StrPath) -> None:
        if is_packed(path):
            raise InputError(f"{path}: a sweep saves its runs one by one, so it needs a folder")
        check_destination(path)
        self._folder = Path(path)
        has_summary = (self._folder / SUMMARY).is_file()
        self._is_sweep = has_summary and read_document(open_source(path), SUMMARY).get("kind") == "sweep"

    def _path(self, key: str) -> Path:
        return self._folder / "runs" / f"{key}.json"

    def figures_of(self, runs: Sequence[SweepRun], inputs: tuple[Any, ...]) -> dict[str, Row]:
        """By key, the runs that are done. `inputs` are the instance, the plan and the solver's options."""
        found = {run.key: row for run in runs if (row := self.load(run.key))}
        return self.format_1_figures_of([run for run in runs if run.key not in found], inputs) | found

    def format_1_figures_of(self, runs: Sequence[SweepRun], inputs: tuple[Any, ...]) -> dict[str, Row]:
        """Likewise, those that are stored in format 1."""
        runs = [run for run in runs if run.settings.reschedule.rules == format_1.RULES]
        if not runs or not self._is_sweep:
            return {}
        shared = format_1.format_1_digest(*inputs, format_1.VERSION)
        keys = {r.key: format_1.format_1_digest(shared, r.name, r.disruption, r.settings) for r in runs}
        return {key: row for key, older in keys.items() if (row := self.load(older))}

    def load(self, key: str) -> dict[str, Any] | None:
        """A finished run's figures. One that failed, or whose file is damaged, has to be done again."""
        try:
            stored = json.loads(self._path(key).read_bytes())
            row = stored["row"]
            row |= {name: row.get(name) for name in LATER_FIGURES}
            is_whole = all(isinstance(row[name], int | float | None) for name in FIGURES)
            return row if 1 <= stored["format"] <= FORMAT and is_whole and row["status"] != "error" else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def save(self, key: str, row: Mapping[str, Any]) -> None:
        _write(self._path(key), json.dumps({"format": FORMAT, "row": row}, indent=2))

    def save_tables(self, result: SweepResult, about: Mapping[str, Any], keys: list[str]) -> None:
        """The summary lists the files of all `keys` as its own, since it may never be written again."""
        tables = {
            "runs.csv": csv_text(sheet_of_rows(columns(result.varied), result.runs)),
            "averages.csv": csv_text(
                sheet_of_rows(["key", "value", "runs", "runs_with_plan", *FIGURES], result.averages)
            ),
        }
        summary = {**result.to_dict(), **about, "runs": len(result.runs)}
        del summary["averages"]
        if not self._is_sweep:
            save_files(self._folder, {SUMMARY: summary, **tables})
            self._is_sweep = True
        stored = {*keys, *(path.stem for path in self._folder.glob(f"runs/{'[0-9a-f]' * 24}.json"))}
        summary["files"] = sorted([SUMMARY, *tables, *(f"runs/{key}.json" for key in stored)])
        (self._folder / "report.html").unlink(missing_ok=True)
        for name, text in {**tables, SUMMARY: document_text(SUMMARY, summary)}.items():
            _write(self._folder / name, text)


def _write(path: Path, text: str) -> None:
    with staged_file(path) as staged:
        staged.write_bytes(text.encode())
