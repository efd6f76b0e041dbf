"""The empty runs that a reschedule is offered: idle units, by a free slot, to where they may be lacking."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

from ..composition.timetable.empty_runs import Stay, units_idle, units_wanted, with_offered_runs
from ..domain import Call, EmptyRun, Plan, format_time
from ..domain.clock import seconds
from ..domain.instance import remembered, section_map, without_empty_runs
from ..domain.sections import section_key
from ..domain.timetable import Timetable
from ..planning.rebalancing.in_force import TimetableInForce
from ..planning.rebalancing.paths import Errand, quickest_along
from ..planning.rebalancing.slots import Path, Slots, TimedStop, duration

_ORIGINS = 5
"""For each station and family, only so many of the nearest stations with idle units are drawn on."""
_APART_S = 25 * 60
"""Departures that follow each other more closely are served by the same runs."""
_TIMES = 4
"""Units that come early can wait, so only so many arrival times are tried, the first ones."""


def with_empty_runs_on_offer(timetable: Timetable) -> Timetable:
    """Those of the plan in force that still fit, and new ones if the settings allow them."""
    previous, is_on = timetable.previous, timetable.settings.reschedule.empty_runs
    if previous is None or not timetable.is_physical or not (is_on or previous.empty_runs):
        return timetable
    railway, types = FreeSlots(timetable), timetable.instance.type_by_name
    offered = {
        run: types[previous.compositions[run.id][0]].family
        for run in previous.empty_runs
        if run.id not in timetable.trips and railway.allows(run)
    }
    if is_on:
        offered |= {
            run: family for run, family in _new_runs(timetable, railway) if run.id not in timetable.empty_runs
        }
    forbidden = {entry.trip for entry in timetable.disruption.forbidden_moves}
    timetable = with_offered_runs(
        timetable, {run: f for run, f in offered.items() if run.id not in forbidden}
    )
    if timetable.offered_runs:
        remembered(timetable.instance, "free slots", lambda: railway)
    return timetable


def free_slots(timetable: Timetable) -> "FreeSlots":
    """Of a timetable that has runs on offer, whose instance is therefore its own."""
    return remembered(timetable.instance, "free slots", lambda: FreeSlots(timetable))


class FreeSlots:
    """What the trains leave free from now on, by the rules of rebalancing."""

    def __init__(self, timetable: Timetable) -> None:
        self._timetable, self._instance = timetable, without_empty_runs(timetable.instance)
        self._longest_s = seconds(timetable.settings.reschedule.longest_empty_run_min)
        self._now = timetable.now or 0

    @cached_property
    def _in_force(self) -> TimetableInForce:
        timetable = self._timetable
        begun = timetable.trips.keys() - timetable.offered_runs
        plan = Plan(
            compositions={},
            opening_stock={},
            disruption=timetable.disruption,
            blocked=timetable.blocked,
            late=timetable.late,
            empty_runs=tuple(run for run in timetable.empty_runs.values() if run.id in begun),
        )
        return TimetableInForce(self._instance, plan, timetable.settings)

    @cached_property
    def slots(self) -> Slots:
        timetable = self._timetable
        times = [*(stay.start for stay in units_wanted(timetable)), self._now]
        times += [run.calls[-1].arrival for run in timetable.empty_runs.values()]
        return Slots(self._instance, self._in_force, timetable.settings, self._now, max(times))

    def path(self, run: EmptyRun) -> Path:
        step = self.slots.step_before
        return tuple(TimedStop(call.station, step(call.arrival), step(call.departure)) for call in run.calls)

    def allows(self, run: EmptyRun) -> bool:
        path = self.path(run)
        return (
            run.calls[0].departure >= self._now
            and duration(path) * self.slots.step_s <= self._longest_s
            and self.slots.allows(path)
        )

    def running_s(self, origin: str, destination: str) -> int | None:
        """On an empty railway; None if that takes too long."""
        route = section_map(self._instance).path(origin, destination)
        time_s = sum(self._in_force.running_s[section_key(*step)] for step in pairwise(route))
        return time_s if len(route) > 1 and time_s <= self._longest_s else None

    def within_reach(self, destination: str) -> set[str]:
        steps = self.slots.steps_to(destination)
        return {station for station, count in steps.items() if count * self.slots.step_s <= self._longest_s}

    def latest_run(self, idle: Stay, wanted: Stay) -> EmptyRun | None:
        """The quickest that comes just in time, or else the quickest that comes earlier."""
        slots, route = self.slots, section_map(self._instance).path(idle.station, wanted.station)
        rules = self._timetable.settings.station
        lead_min = (
            rules.shunt_latest_min if idle.station in self._instance.layouts else rules.shunt_earliest_min
        )
        first, last = (
            slots.step_after(max(idle.start, self._now + seconds(lead_min))),
            slots.step_before(wanted.start),
        )
        for earliest in last - _APART_S // slots.step_s, first:
            path = quickest_along(slots, Errand(route[0], route[-1], (first, last), (earliest, last)), route)
            if path and duration(path) * slots.step_s <= self._longest_s:
                calls = tuple(
                    Call(
                        station=stop.station,
                        arrival=slots.time(stop.arrival),
                        departure=slots.time(stop.departure),
                    )
                    for stop in path
                )
                time = format_time(calls[0].departure).replace(":", "")
                return EmptyRun(
                    id=f"empty-{route[0]}-{route[-1]}-{time}-{wanted.family}",
                    calls=calls,
                    km=sum(self._in_force.sections[section_key(*step)].km for step in pairwise(route)),
                )
        return None


def _new_runs(timetable: Timetable, railway: FreeSlots) -> Iterator[tuple[EmptyRun, str]]:
    stations, idle, named = timetable.instance.station_by_code, {}, set()
    for stay in units_idle(timetable):
        if stay.end > (timetable.now or 0) and stations[stay.station].turning:
            idle.setdefault(stay.family, {}).setdefault(stay.station, []).append(stay)
    for (station, family), needs in _needs(timetable).items():
        near = (
            railway.within_reach(station).intersection(idle.get(family, ()))
            if stations[station].turning
            else ()
        )
        origins = sorted((time_s, code) for code in near if (time_s := railway.running_s(code, station)))
        for wanted in needs:
            found = (_run_from(railway, idle[family][code], wanted, time_s) for time_s, code in origins)
            for run, _ in zip(filter(None, found), range(_ORIGINS), strict=False):
                if run.id not in named:
                    named.add(run.id)
                    yield run, family


def _run_from(railway: FreeSlots, stays: Sequence[Stay], wanted: Stay, running_s: int) -> EmptyRun | None:
    """For units that stand idle at least until they are wanted elsewhere."""
    spare = [stay for stay in stays if stay.start + running_s <= wanted.start <= stay.end]
    return railway.latest_run(min(spare), wanted) if spare else None


def _needs(timetable: Timetable) -> dict[tuple[str, str], list[Stay]]:
    found: dict[tuple[str, str], list[Stay]] = {}
    for wanted in sorted(set(units_wanted(timetable))):
        own = found.setdefault((wanted.station, wanted.family), [])
        is_new = not own or wanted.start - own[-1].start >= _APART_S
        if wanted.start > (timetable.now or 0) and is_new and len(own) < _TIMES:
            own.append(wanted)
    return found
