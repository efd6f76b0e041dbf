"""The empty runs that a reschedule is offered: idle units, by a free slot, to where they may be lacking."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice, pairwise

from ..composition.timetable.disruption_entries import place
from ..composition.timetable.empty_runs import Stay, units_idle, units_wanted, with_offered_runs
from ..domain import Call, EmptyRun, InputError, Plan
from ..domain.clock import seconds
from ..domain.instance import remembered, section_map, without_empty_runs
from ..domain.remedies import RunName, names_a_run, run_name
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
    if previous and timetable.is_physical and (is_on or previous.empty_runs):
        timetable = _with_offers(timetable, previous)
    _check_pins(timetable)
    return timetable


def _with_offers(timetable: Timetable, previous: Plan) -> Timetable:
    railway, types = FreeSlots(timetable), timetable.instance.type_by_name
    offered = {
        run: types[previous.compositions[run.id][0]].family
        for run in previous.empty_runs
        if run.id not in timetable.trips and railway.allows(run)
    }
    if timetable.settings.reschedule.empty_runs:
        offered |= {
            run: family for run, family in _new_runs(timetable, railway) if run.id not in timetable.empty_runs
        }
    offered = {run: family for run, family in offered.items() if not _is_forbidden(timetable, run, family)}
    # A pinned run cannot be refused, so whatever is in its way is never offered.
    pinned = {pin.trip for pin in timetable.disruption.pinned_moves}
    for first in [run for run in offered if run.id in pinned]:
        if first in offered:
            left = railway.slots.beside(railway.path(first))
            offered = {run: f for run, f in offered.items() if run == first or left.allows(railway.path(run))}
    timetable = with_offered_runs(timetable, offered)
    if timetable.offered_runs:
        remembered(timetable.instance, "free slots", lambda: railway)
    return timetable


def _is_forbidden(timetable: Timetable, run: EmptyRun, family: str) -> bool:
    """A new run is ruled out with one that is much the same, or the ban would only shift it by a minute."""
    trip, is_new = run.trip, run.id not in timetable.empty_runs
    for entry in timetable.disruption.forbidden_moves:
        named = run_name(timetable.instance, entry.trip) if is_new else None
        if entry.trip == run.id or (
            named
            and (named.origin, named.destination, named.family) == (trip.origin, trip.destination, family)
            and abs(named.departure - trip.departure) < _APART_S
        ):
            return True
    return False


def _check_pins(timetable: Timetable) -> None:
    for at, pin in enumerate(timetable.disruption.pinned_moves):
        if names_a_run(timetable.instance, pin.trip) and pin.trip not in timetable.trips:
            if pin.trip in timetable.empty_runs:
                cause = "is forbidden, or has lost its slot"
            elif timetable.settings.reschedule.empty_runs:
                cause = "is neither in the plan in force nor on offer"
            else:
                cause = "is not in the plan in force, and reschedule.empty_runs is off"
            where = place(timetable.disruption, "pin", at)
            raise InputError(f"{where}: the empty run {pin.trip!r} {cause}")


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

    def run_for(self, idle: Stay, wanted: Stay, slots: Slots) -> EmptyRun | None:
        """The quickest that comes shortly before it is wanted, or else the quickest that comes earlier."""
        route = section_map(self._instance).path(idle.station, wanted.station)
        rules = self._timetable.settings.station
        is_timed = idle.station in self._instance.layouts or idle.station in self._timetable.driver_stations
        lead_min = rules.shunt_latest_min if is_timed else rules.shunt_earliest_min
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
                return EmptyRun(
                    id=str(RunName(route[0], route[-1], calls[0].departure, wanted.family)),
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
            spares = (_spare(idle[family][code], wanted, time_s) for time_s, code in origins)
            for run in islice(_runs_for(railway, filter(None, spares), wanted), _ORIGINS):
                if run.id not in named:
                    named.add(run.id)
                    yield run, family


def _spare(stays: Sequence[Stay], wanted: Stay, running_s: int) -> Stay | None:
    """The first of the units that stand idle at least until they are wanted elsewhere."""
    return min((stay for stay in stays if stay.start + running_s <= wanted.start <= stay.end), default=None)


def _runs_for(railway: FreeSlots, spares: Iterable[Stay], wanted: Stay) -> Iterator[EmptyRun]:
    """Each keeps clear of the ones before it if it can, so that a plan may make several."""
    left = railway.slots
    for spare in spares:
        if run := railway.run_for(spare, wanted, left):
            left = left.beside(railway.path(run))
        if run := run or railway.run_for(spare, wanted, railway.slots):
            yield run


def _needs(timetable: Timetable) -> dict[tuple[str, str], list[Stay]]:
    found: dict[tuple[str, str], list[Stay]] = {}
    for wanted in sorted(set(units_wanted(timetable))):
        own = found.setdefault((wanted.station, wanted.family), [])
        is_new = not own or wanted.start - own[-1].start >= _APART_S
        if wanted.start > (timetable.now or 0) and is_new and len(own) < _TIMES:
            own.append(wanted)
    return found
