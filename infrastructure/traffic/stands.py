"""Where a train can stand for a move or a turn: a platform, and the routes by which it comes and goes."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from ...domain import Move, Route
from ...domain.timetable import trips_of
from .events import Event
from .station_day import StationDay


class Approach(NamedTuple):
    """The routes at one end of a platform, of which an arrival or a departure takes any."""

    event: Event
    end: str
    routes: tuple[Route, ...] = ()
    """None, if the timetable already has room for the event or it has happened."""
    stays: bool = True
    """It keeps its planned platform and its usual route."""


class Stand(NamedTuple):
    platform: str
    arrival: Approach | None = None
    departure: Approach | None = None
    platform_changes: int = 0

    @property
    def approaches(self) -> list[Approach]:
        return [approach for approach in (self.arrival, self.departure) if approach]


def stands_for(day: StationDay, move: Move) -> list[Stand]:
    """Those with the fewest changes first. A train that the plan does not place anew has only its own."""
    arrival, departure = day.events_of(move)
    if not day.is_new_call(move):
        own = departure if move.kind == "couple" else arrival
        assert own is not None
        both = [
            _as_planned(day, event) if event and event.platform == own.platform else None
            for event in (arrival, departure)
        ]
        return [Stand(own.platform, both[0], both[1])]
    events = [event for event in (arrival, departure) if event]
    stands = [
        Stand(platform, *both, sum(platform != day.planned_platform(event) for event in events))
        for platform in day.routes.platforms
        if move.length_m <= room_m(day, platform, events)
        for both in product(_approaches(day, arrival, platform), _approaches(day, departure, platform))
        if not (both[0] and both[1]) or _ends_suit(both[0].end, both[1].end, day.reverses(trips_of(move)))
    ]
    return sorted(stands, key=lambda stand: (stand.platform_changes, -sum(a.stays for a in stand.approaches)))


def room_m(day: StationDay, platform: str, events: list[Event]) -> float:
    """The longest train that a platform takes. One that was planned for it is not measured."""
    length_m = day.routes.length_m("platform", platform)
    is_planned = any(
        platform in (e.platform, day.planned_platform(e)) for e in events if day.is_timetabled(e)
    )
    return float("inf") if length_m is None or is_planned else length_m + 1e-6


def _ends_suit(entry: str, way_out: str, reverses: bool) -> bool:
    return not (entry and way_out) or (entry == way_out) == reverses


def _line_routes(day: StationDay, event: Event, platform: str) -> list[Route]:
    return day.routes.line_routes(platform, event.toward, "in" if event.arrives else "out")


def _as_planned(day: StationDay, event: Event) -> Approach:
    usual = (route.end for route in _line_routes(day, event, event.platform) if route.nodes == event.nodes)
    return Approach(event, next(usual, ""))


def _approaches(day: StationDay, event: Event | None, platform: str) -> Iterator[Approach | None]:
    if event is None:
        yield None
    elif event.time < day.now:
        if platform == event.platform:
            yield _as_planned(day, event)
    else:
        groups: dict[tuple[str, bool], list[Route]] = {}
        for route in _line_routes(day, event, platform):
            stays = (platform, route.nodes) == (event.platform, event.nodes) and day.is_timetabled(event)
            groups.setdefault((route.end, stays), []).append(route)
        for (end, stays), routes in groups.items():
            yield Approach(event, end, tuple(routes), stays)
