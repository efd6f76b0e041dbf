"""The arrivals and departures at a station, each with its platform and route."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from attrs import frozen

from ...domain import Closure, Disruption, InputError, Instance, Settings, Trip, format_time
from ...domain.clock import seconds
from ...domain.connections import legs_by_train
from ...domain.empty_runs import is_empty_run
from ...domain.errors import nearest
from ...domain.instance import remembered
from ..routes import route_map, toward_of


class Event(NamedTuple):
    trip: str
    arrives: bool
    train: str
    time: int
    platform: str
    toward: str
    nodes: tuple[str, ...]

    def passings(self, point_time_s: int) -> Iterator[tuple[str, int]]:
        step_s = -point_time_s if self.arrives else point_time_s
        return ((node, self.time + k * step_s) for k, node in enumerate(self.nodes, 1))


@frozen
class PlannedEvents:
    events: list[Event]
    next_legs: dict[str, str]
    """For a train that calls here: the leg on which it leaves, by the leg on which it arrives."""
    traffic: frozenset[str]


def planned_events(instance: Instance, station: str) -> PlannedEvents:
    """Raises InputError for trains that the layout cannot carry."""
    return remembered(instance, ("events", station), lambda: _Planner(instance, station).plan())


def check_layouts(instance: Instance) -> None:
    """Raise InputError if a train has no platform or no route at a station with a layout."""
    problems: list[str] = []
    for station in instance.layouts:
        try:
            planned_events(instance, station)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)


class _Planner:
    def __init__(self, instance: Instance, station: str) -> None:
        self._instance, self._station = instance, station
        self._routes = route_map(instance, station)
        self._nodes: dict[tuple[str, str, bool], tuple[str, ...] | None] = {}
        self._problems: dict[tuple[str, str], list[str]] = {}

    def plan(self) -> PlannedEvents:
        station, events, next_legs, traffic = self._station, [], {}, set()
        for file, legs in ("trips.csv", self._instance.trips), ("traffic.csv", self._instance.traffic):
            trains = {leg.train for leg in legs if leg.origin == station or leg.destination == station}
            for run in legs_by_train(leg for leg in legs if leg.train in trains).values():
                for at, leg in enumerate(run):
                    if leg.origin == station:
                        events.append(self._event(file, run[at:], arrives=False))
                        if at and run[at - 1].destination == station and run[at - 1].arrival <= leg.departure:
                            next_legs[run[at - 1].id] = leg.id
                    if leg.destination == station:
                        events.append(self._event(file, run[at::-1], arrives=True))
                        if file == "traffic.csv":
                            traffic.add(leg.id)
        if self._problems:
            raise InputError(*(_summary(*cause, trips) for cause, trips in self._problems.items()))
        return PlannedEvents(sorted(events), next_legs, frozenset(traffic))

    def _event(self, file: str, run: Sequence[Trip], *, arrives: bool) -> Event:
        """`run` leads away from the station: backward in time for an arrival."""
        leg = run[0]
        platform, time = (leg.to_platform, leg.arrival) if arrives else (leg.from_platform, leg.departure)
        toward = toward_of(self._instance, self._station, run, arrives)
        key = platform, toward, arrives
        if key not in self._nodes:
            routes = self._routes.to_line(platform, toward, "in" if arrives else "out")
            self._nodes[key] = next(routes, None) if platform and toward else None
        nodes = self._nodes[key]
        if nodes is None and not is_empty_run(leg):
            self._problems.setdefault((file, self._cause(leg, *key)), []).append(leg.id)
        return Event(leg.id, arrives, leg.train, time, platform, toward, nodes or ())

    def _cause(self, leg: Trip, platform: str, toward: str, arrives: bool) -> str:
        layout, platforms = f"layouts/{self._station}", self._routes.platforms
        column, side = ("to_platform", "from") if arrives else ("from_platform", "toward")
        if not platform:
            return (
                f"{column} is empty, but {self._station} has a layout, so every train there needs a "
                "platform; `recouple platforms` assigns them"
            )
        if platform not in platforms:
            hint = nearest(platform, platforms)
            return (
                f"{column} is {platform!r}, which is no platform in {layout}{hint}{' Or' if hint else ';'} "
                "`recouple platforms --replace-unfit` assigns another"
            )
        if not toward:
            return (
                f"no line in {layout} leads to a station on its run {side} "
                f"{leg.origin if arrives else leg.destination}; "
                f"`toward` names only {', '.join(sorted(self._routes.towards)) or 'nothing'}"
            )
        return f"{layout} has no route between platform {platform!r} and the line {side} {toward}"


def _summary(file: str, cause: str, trips: Sequence[str]) -> str:
    others = f" and {len(trips) - 1:,} more" if len(trips) > 1 else ""
    return f"{file}, trip {trips[0]!r}{others}: {cause}"


def closed_switch(event: Event, closures: Sequence[Closure], point_time_s: int) -> str:
    """The first switch that is closed when the train would pass it, if any."""
    for node, time in event.passings(point_time_s):
        if any(closure.switch == node and closure.start <= time < closure.end for closure in closures):
            return node
    return ""


def rerouted(
    instance: Instance, station: str, event: Event, closures: Sequence[Closure], point_time_s: int
) -> Event | None:
    """The event on its first open route."""
    if not closed_switch(event, closures, point_time_s):
        return event
    routes = route_map(instance, station).to_line(
        event.platform, event.toward, "in" if event.arrives else "out"
    )
    options = (event._replace(nodes=nodes) for nodes in routes)
    return next((option for option in options if not closed_switch(option, closures, point_time_s)), None)


def cut_off_legs(
    instance: Instance, disruption: Disruption, legs: Iterable[Trip], now: int, settings: Settings
) -> tuple[set[str], list[str]]:
    """Of the legs that still run: those that closed switches leave with no route, and notes."""
    running, point_time_s = {leg.id: leg for leg in legs}, seconds(settings.station.point_time_min)
    blocked: set[str] = set()
    notes: list[tuple[int, str, str, bool]] = []
    for station in sorted({closure.station for closure in disruption.closures if closure.switch}):
        closures = [closure for closure in disruption.closures if closure.station == station]
        for event in planned_events(instance, station).events:
            if not (leg := running.get(event.trip)):
                continue
            event = event._replace(time=leg.arrival if event.arrives else leg.departure)
            if event.time < now or not (switch := closed_switch(event, closures, point_time_s)):
                continue
            train = (
                f"Train {event.train}, {'arriving at' if event.arrives else 'leaving'} {station} "
                f"at {format_time(event.time)},"
            )
            detour = rerouted(instance, station, event, closures, point_time_s)
            if detour:
                text = f"{train} avoids closed switch {switch} by way of {', '.join(detour.nodes)}."
            elif leg.departure >= now:
                blocked.add(leg.id)
                text = f"{train} has no route past closed switch {switch}, so trip {leg.id} does not run."
            else:
                text = f"{train} is already on its way, and has no route past closed switch {switch}."
            notes.append((event.time, leg.id, text, detour is not None))
    return blocked, [text for _, leg, text, is_detour in sorted(notes) if not (is_detour and leg in blocked)]
