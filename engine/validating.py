"""Finds what is wrong with some input without solving, going on after each problem to find the next."""

import os
from collections.abc import Mapping
from typing import Any

from attrs import evolve, frozen

from ..composition.rules.catalogue import catalogue_of
from ..domain import Disruption, Instance, Plan, Result, Settings
from ..domain.clock import as_time
from ..instances import load_disruption, load_plan
from ..instances.load import instance_name, read_instance
from ..instances.results.folders import StrPath
from ..instances.tables.sources import open_source
from ..instances.validation.problems import Problems
from .api import plan_in_force, prepared, solve_settings


@frozen(kw_only=True)
class Findings:
    """What `validate` found. Each of `problems` names a place and a cause."""

    problems: tuple[str, ...]
    notes: tuple[str, ...]
    """What was assumed or left unread, though it is no error."""
    counts: Mapping[str, int]
    """The instance's size, such as `{"trip": 120}`; empty if its tables have problems."""
    has_plan: bool
    """There is a plan in force, and it can be run."""
    blocked_trips: Mapping[str, int]
    """How many each valid disruption blocks, by its path, or for a value as `disruption 1` and so on."""

    @property
    def valid(self) -> bool:
        """Whether there are no problems."""
        return not self.problems


def validate(
    instance: Instance | StrPath,
    *disruptions: Disruption | StrPath,
    plan: Plan | Result | StrPath | None = None,
    now: int | str | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
) -> Findings:
    """List every problem in an instance, its layouts, the plan in force and any disruptions, without solving.

    Each may be a value or a path. `plan`, `now` and `settings` are those of `reschedule`, and by default the
    instance's own plan and settings are checked. Bad input raises nothing: look at `valid` and `problems`.
    While the tables or the plan have problems, the checks that rest on them wait.
    """
    problems, has_plan, blocked_trips = Problems(), False, {}
    day = instance if isinstance(instance, Instance) else _read(instance, problems, with_plan=plan is None)
    in_force = None
    with problems.collecting():
        in_force = load_plan(plan, instance=day) if isinstance(plan, str | os.PathLike) else plan
    if day:
        has_plan = check_ready(day, problems, plan=in_force, settings=settings)
    for number, given in enumerate(disruptions, 1):
        with problems.collecting():
            if isinstance(given, Disruption):
                name, disruption = f"disruption {number}", given
            else:
                name, disruption = os.fspath(given), load_disruption(given)
            if day and (has_plan or not problems.found):
                blocked = check_reschedule(day, disruption, plan=in_force, now=now, settings=settings)
                blocked_trips[name] = len(blocked.intersection(day.trip_by_id))
    return Findings(
        problems=tuple(dict.fromkeys(problems.found)),
        notes=tuple(problems.notes),
        counts=_counts(day) if day else {},
        has_plan=has_plan,
        blocked_trips=blocked_trips,
    )


def check_ready(
    instance: Instance,
    problems: Problems,
    *,
    plan: Plan | Result | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
) -> bool:
    """Collect what only the models can find wrong: in the fleet, the layouts and the plan in force.

    Returns whether there is a plan to reschedule from.
    """
    from ..infrastructure import check_layouts
    from ..planning.platforms.needs import no_yard_warning, used_without_yard

    chosen = None
    with problems.collecting():
        chosen = solve_settings(instance, {"settings": settings})
    if chosen is None:
        return False
    with problems.collecting():
        catalogue_of(instance, chosen)
    with problems.collecting():
        check_layouts(instance)
    for station in instance.layouts:
        for platform in used_without_yard(instance, station):
            problems.note(f"layouts/{station}", no_yard_warning(platform))
    if plan or instance.plan:
        with problems.collecting():
            plan_in_force(instance, plan, chosen)
            return True
    return False


def check_reschedule(
    instance: Instance,
    disruption: Disruption,
    *,
    plan: Plan | Result | None = None,
    now: int | str | None = None,
    basic: bool = False,
    settings: Settings | Mapping[str, Any] | None = None,
) -> frozenset[str]:
    """Raise the InputError that `reschedule` would, without solving. Returns the blocked legs."""
    if now is not None:
        disruption = evolve(disruption, now=as_time(now))
    return prepared(instance, disruption, plan, basic, {"settings": settings}).blocked


def read_with_notes(path: StrPath, problems: Problems, *, with_plan: bool) -> Instance:
    """`load_instance`, with what was assumed or left unread in `problems.notes`."""
    return read_instance(open_source(path), problems, name=instance_name(path), plan=with_plan)


def _read(path: StrPath, problems: Problems, *, with_plan: bool) -> Instance | None:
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
