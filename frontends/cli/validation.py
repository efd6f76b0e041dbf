"""Reads input for `recouple validate`, going on after each problem to find the next."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...domain import Instance
from ...instances import load_disruption, load_plan
from ...instances.load import read_instance
from ...instances.results.folders import is_packed
from ...instances.tables.sources import open_source
from ...instances.validation.problems import Problems
from ..operations import check_ready, check_reschedule
from . import console


class Findings(NamedTuple):
    problems: list[str]
    notes: list[str]
    counts: dict[str, int]
    has_plan: bool
    blocked_trips: dict[str, int]
    """By disruption file, for those that are valid."""


def read_with_notes(path: Path, problems: Problems, *, with_plan: bool) -> Instance:
    name = path.stem if is_packed(path) else path.resolve().name
    return read_instance(open_source(path), problems, name=name, plan=with_plan)


def print_notes(notes: Sequence[str]) -> None:
    for note in notes:
        console.note(f"note: {console.clean(note)}")


def examine(
    path: Path, disruption_paths: Sequence[Path], plan_path: Path | None, now: str | None
) -> Findings:
    problems, plan, has_plan = Problems(), None, False
    instance = _instance(path, problems, with_plan=plan_path is None)
    with problems.collecting():
        plan = load_plan(plan_path) if plan_path else None
    if instance:
        has_plan = check_ready(instance, problems, plan=plan)
    blocked_trips = {}
    for file in disruption_paths:
        with problems.collecting():
            disruption = load_disruption(file)
            if instance and (has_plan or not problems.found):
                blocked = check_reschedule(instance, disruption, plan=plan, now=now)
                blocked_trips[str(file)] = len(blocked.intersection(instance.trip_by_id))
    counts = _counts(instance) if instance else {}
    return Findings(list(dict.fromkeys(problems.found)), problems.notes, counts, has_plan, blocked_trips)


def _instance(path: Path, problems: Problems, *, with_plan: bool) -> Instance | None:
    """If only its plan cannot be read, the rest is still returned, to be checked further."""
    for plan in dict.fromkeys([with_plan, False]):
        reading = Problems()
        with problems.collecting():
            try:
                return read_with_notes(path, reading, with_plan=plan)
            finally:
                problems.notes = reading.notes
    return None


def _counts(instance: Instance) -> dict[str, int]:
    return {
        "trip": len(instance.trips),
        "train": len({trip.train for trip in instance.trips}),
        "station": len(instance.stations),
        "unit": sum(unit_type.count for unit_type in instance.unit_types),
        "traffic_leg": len(instance.traffic),
        "layout": len(instance.layouts),
        "driver": len(instance.drivers),
    }


def print_findings(path: Path, findings: Findings) -> None:
    print_notes(findings.notes)
    if findings.problems:
        return
    sizes = [console.count(n, noun.replace("_", " ")) for noun, n in findings.counts.items() if n]
    console.say(f"{path} is valid: {', '.join(sizes)}.")
    console.say(
        "The plan in force can be run."
        if findings.has_plan
        else "It has no plan yet; `recouple plan` makes one."
    )
    for file, number in findings.blocked_trips.items():
        console.say(f"{file} is valid, and blocks {console.count(number, 'trip')}.")
