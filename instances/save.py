"""Writes an instance."""

import re
from pathlib import Path
from typing import Any

from ..domain import Instance, Settings
from ..domain.instance import day_span
from ..domain.result_tables import FORMAT
from ..domain.service_day import DAY_S, SMALL_HOURS_S
from .results.folders import StrPath, save_files
from .results.plan_files import plan_files, within
from .schema import INSTANCE, LAYOUT, LITERAL_TIMES, rows_of
from .tables.table import sheet_of
from .validation.instance import check_instance

_UNFIT_FOR_A_FOLDER = re.compile(r'[\x00-\x1f/\\:*?"<>|%\[\]]|^[.~_]|\.$')


def save_instance(instance: Instance, path: StrPath) -> Path:
    """Write a new folder, or by the path's ending a zip file or a workbook. Nothing is overwritten."""
    check_instance(instance)
    return save_files(path, instance_files(instance), replace=False)


def instance_files(instance: Instance) -> dict[str, Any]:
    """For `save_files`, to which a caller may add files of its own."""
    files: dict[str, Any] = {
        schema.file: sheet_of(rows_of(instance, part), schema.columns)
        for part, schema in INSTANCE.items()
        # Without the file, connections would be derived.
        if getattr(instance, part) or part == "connections"
    }
    literal = {LITERAL_TIMES: True} if _has_times_at_both_ends(instance) else {}
    files["settings.toml"] = {"format": FORMAT, **literal, **_changed(instance.settings)}
    for code, layout in instance.layouts.items():
        for part, schema in LAYOUT.items():
            if getattr(layout, part):
                files[f"{layout_folder(code)}/{schema.file}"] = sheet_of(
                    getattr(layout, part), schema.columns
                )
    if instance.plan:
        files |= within("plan", plan_files(instance.plan))
    return files


def layout_folder(station: str) -> str:
    """Where in an instance a station's layout is kept."""
    return "layouts/" + _UNFIT_FOR_A_FOLDER.sub(lambda sign: f"%{ord(sign[0]):02X}", station)


def _has_times_at_both_ends(instance: Instance) -> bool:
    """Whether a reader could take an early shift, or early traffic, for one after midnight."""
    starts = [driver.start for driver in instance.drivers]
    if all(leg.arrival <= DAY_S for leg in instance.traffic):  # A table with later hours is clear.
        starts += [leg.departure for leg in instance.traffic]
    last = day_span(instance).last
    return last > DAY_S and any(start < SMALL_HOURS_S or start + DAY_S <= last for start in starts)


def _changed(settings: Settings) -> dict[str, dict[str, Any]]:
    defaults = Settings().to_dict()
    sections = {
        section: {
            key: "none" if value is None else value
            for key, value in values.items()
            if value != defaults[section][key]
        }
        for section, values in settings.to_dict().items()
    }
    return {section: values for section, values in sections.items() if values}
