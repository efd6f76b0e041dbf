"""What a worker process can be asked to do. Every path comes from the server, and none from a request."""

import json
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from statistics import median_low
from threading import Event
from typing import Any

from attrs import asdict

from ...domain import (
    Blockage,
    InputError,
    Instance,
    Plan,
    Progress,
    Result,
    SolverError,
    VerificationError,
    format_time,
)
from ...engine.api import plan_in_force, solve_settings
from ...engine.comparing import reschedule_and_compare
from ...engine.incidents.checking import ChangeCheck, opened_log
from ...engine.incidents.documents import log_document, log_from
from ...engine.incidents.proposals import as_proposed
from ...engine.rival_plans import with_best_of
from ...engine.validating import check_ready, check_reschedule
from ...instances import load_disruption, load_plan, load_result, save_result, write_example
from ...instances.load import read_instance
from ...instances.tables.archives import open_archive, unpack
from ...instances.tables.limits import TooLargeError
from ...instances.tables.sources import open_source
from ...instances.validation.problems import Problems
from ..report import write_report
from ..report.actions.briefing import Briefing
from .incident_tasks import changed, fed, read_entries, read_time, unit_places
from .outcomes import actions_of, outcome_of
from .refusal import Refusal

_MOST_WARM = 4
_INSTANCE = "instance"
"""In an instance's folder: the upload as it came, or the demo's files."""


class Tasks:
    def __init__(self, send_event: Callable[[str, Any], None]) -> None:
        self.cancel = Event()
        self.warm: dict[str, Instance] = {}
        """By folder, the least recently used first."""
        self._send_event = lambda kind, body: send_event(kind, _plain(body))
        self._public_names: dict[str, str] = {}

    def do(self, task: str, arguments: dict[str, Any]) -> Any:
        self._public_names = {}
        try:
            return _plain(getattr(self, task)(**arguments))
        except InputError as error:
            status, problems = 413 if isinstance(error, TooLargeError) else 422, error.problems
        except (SolverError, VerificationError) as error:
            status, problems = 500, [str(error)]
        for path, name in self._public_names.items():
            problems = [problem.replace(path, name) for problem in problems]
        raise Refusal(status, *problems)

    def take_upload(self, folder: str, name: str, upload: str, max_unpacked_bytes: int) -> dict[str, Any]:
        _check_size(Path(upload).read_bytes(), name, max_unpacked_bytes)
        Path(upload).rename(Path(folder, _INSTANCE))
        return self._describe(folder, name, None)

    def take_demo(self, folder: str, name: str) -> dict[str, Any]:
        demo = write_example("demo", Path(folder, _INSTANCE))
        return self._describe(folder, name, load_disruption(demo / "disruption.toml").blockages[0])

    def check(self, stored: dict[str, str], request: dict[str, Any], previous: str | None) -> None:
        options = {"now": _now(request), "basic": request["basic"], "settings": request["settings"]}
        check_reschedule(
            self._instance(**stored),
            read_entries(request["disruption"]),
            plan=self._plan(previous),
            **options,
        )

    def solve(
        self,
        stored: dict[str, str],
        request: dict[str, Any],
        previous: str | None,
        out: str,
        limit_s: float,
        rivals: list[str] | None,
    ) -> dict[str, Any]:
        """A proposal of an incident has `rivals`: the folders of the jobs for its other aims."""
        started = time.monotonic()
        self._send_event("started", {"worker": os.getpid(), "warm": stored["folder"] in self.warm})
        instance, plan = self._instance(**stored), self._plan(previous)
        disruption = read_entries(request["disruption"])

        def shown(result: Result) -> Result:
            return result if rivals is None else as_proposed(instance, disruption, result)

        def on_plan(better: Result) -> None:
            briefing = Briefing(instance, shown(better))
            self._send_event("plan", {**outcome_of(briefing), "actions": actions_of(briefing)})

        def on_progress(progress: Progress) -> None:
            self._send_event("progress", asdict(progress))

        result = reschedule_and_compare(
            instance,
            disruption,
            plan=plan,
            time_limit_s=max(0, limit_s - (time.monotonic() - started)),
            now=_now(request),
            cancel=self.cancel,
            on_plan=on_plan,
            on_progress=on_progress,
            **{key: request[key] for key in ("basic", "compare", "aim", "settings", "solver", "method")},
        )
        result = shown(with_best_of(instance, result, _saved_results(rivals or ())))
        shutil.rmtree(out, ignore_errors=True)  # What a run that was cut short has left.
        self._public_names[out] = "the job's folder"
        save_result(result, Path(out, "result"))
        briefing = Briefing(instance, result)
        outcome = outcome_of(briefing)
        whole = {**result.to_dict(), **outcome, "actions": actions_of(briefing)}
        Path(out, "result.json").write_text(json.dumps(whole), encoding="ascii")
        return outcome

    def draw(self, stored: dict[str, str], out: str, plan_number: int | str | None = None) -> None:
        folder = Path(out, "result")
        write_report(self._instance(**stored), load_result(folder), folder, plan_number=plan_number)

    def map_network(self, stored: dict[str, str]) -> dict[str, Any]:
        from .network_map import network_map  # networkx takes long to load, and only the page asks.

        return network_map(self._instance(**stored))

    def open_incident(self, incident: dict[str, Any], now: str) -> dict[str, Any]:
        check = self._change_check(incident)
        plan_in_force(check.instance, None, check.settings)
        return log_document(opened_log(check.instance, read_time("now", now)))

    def change_incident(self, incident: dict[str, Any], change: dict[str, Any]) -> dict[str, Any]:
        return changed(self._change_check(incident), log_from(incident["log"]), change)

    def take_message(self, incident: dict[str, Any], message: str, by: str) -> dict[str, Any]:
        check, instance = self._change_check(incident), Path(incident["stored"]["folder"], _INSTANCE)
        return fed(check, log_from(incident["log"]), instance, Path(message).read_bytes(), by)

    def list_units(self, incident: dict[str, Any], now: str | None) -> list[dict[str, str]]:
        log = log_from(incident["log"]).at(None if now is None else read_time("now", now))
        return list(unit_places(self._change_check(incident), log.now))

    def _change_check(self, incident: dict[str, Any]) -> ChangeCheck:
        instance = self._instance(**incident["stored"])
        settings = solve_settings(instance, {"settings": incident["settings"]})
        return ChangeCheck(instance, self._plan(incident["previous"]), settings)

    def _read(self, folder: str, name: str, problems: Problems, *, was_accepted: bool = False) -> Instance:
        source = open_source(Path(folder, _INSTANCE))
        return read_instance(source, problems, name=name, was_accepted=was_accepted)

    def _instance(self, folder: str, name: str) -> Instance:
        self._public_names[str(Path(folder, _INSTANCE))] = name
        instance = self.warm.pop(folder, None)
        if instance is None or instance.name != name:
            instance = self._read(folder, name, Problems(), was_accepted=True)
        self.warm = {**dict(list(self.warm.items())[1 - _MOST_WARM :]), folder: instance}
        return instance

    def _plan(self, job_folder: str | None) -> Plan | None:
        if job_folder is None:
            return None
        folder = Path(job_folder, "result")
        self._public_names[str(folder)] = f"job {folder.parent.name}"
        return _stored_plan(folder)

    def _describe(self, folder: str, name: str, blockage: Blockage | None) -> dict[str, Any]:
        self._public_names[str(Path(folder, _INSTANCE))] = name
        problems = Problems()
        instance = self._read(folder, name, problems)
        has_plan = check_ready(instance, problems)
        problems.raise_any()
        blockage = blockage or _some_blockage(instance)
        return {
            "trips": len(instance.trips),
            "has_plan": has_plan,
            "stations": [{"code": station.code, "name": station.name} for station in instance.stations],
            "layouts": sorted(instance.layouts),
            "notes": [note.replace(str(Path(folder, _INSTANCE)), name) for note in problems.notes],
            "example_blockage": {
                "between": blockage.between,
                "start": format_time(blockage.start),
                "end": format_time(blockage.end),
            },
        }


def _plain(value: Any) -> Any:
    """Without NumPy's numbers, which the models hand over and the server cannot store."""
    return json.loads(json.dumps(value, default=lambda number: number.item()))


@lru_cache(maxsize=1)
def _stored_plan(folder: Path) -> Plan:
    """An ended job's result never changes, and all the changes and aims of an incident start from one."""
    return load_plan(folder)


def _now(request: dict[str, Any]) -> str | None:
    return None if request["now"] is None else format_time(read_time("now", request["now"]))


def _saved_results(job_folders: Iterable[str]) -> Iterator[Result]:
    for folder in job_folders:
        with suppress(InputError, OSError):  # It has not ended yet, or was deleted.
            yield load_result(Path(folder, "result"))


def _check_size(upload: bytes, name: str, limit: int) -> None:
    """A table in a zip file may be a workbook, which unpacks once more."""
    archive = open_archive(upload, name, limit)
    size = sum(member.file_size for member in archive.infolist())
    for member in archive.infolist():
        if member.filename.lower().endswith(".xlsx") and (book := unpack(archive, member, name)).startswith(
            b"PK"
        ):
            inner = open_archive(book, f"{name}/{member.filename}", limit)
            size += sum(part.file_size for part in inner.infolist())
    if size > limit:
        raise TooLargeError(f"{name}: its workbooks unpack to more than {limit >> 20} MB, which is the limit")


def _some_blockage(instance: Instance) -> Blockage:
    """An hour in the middle of the day, at a station with a layout if there is one."""
    trips = [trip for trip in instance.trips if trip.origin in instance.layouts] or instance.trips
    middle = median_low(trip.departure for trip in trips)
    trip = next(trip for trip in trips if trip.departure == middle)
    start = middle - middle % 1800
    return Blockage(between=(trip.origin, trip.destination), start=start, end=start + 3600)
