"""The trains and accepted moves around a station's shunting: their routes, and when they pass."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from attrs import frozen

from ...domain import Move, Plan
from ...domain.clock import seconds
from ...domain.moves import MoveKey
from ...domain.timetable import EventKey, Timetable
from ..routes import route_map
from ..traffic.claims import Traffic
from ..traffic.events import Event
from ..traffic.station_day import delays_of


class Passing(NamedTuple):
    time: int
    move: MoveKey | None = None
    """None for a train."""


@frozen(kw_only=True)
class Surroundings:
    passings: Mapping[str, Sequence[Passing]]
    """By node; complete only around the checked moves. What loose events keep reserved counts too."""
    line_ends: Mapping[MoveKey, str]
    """The platform end by which each move's trip comes or leaves; empty if it is not known."""


def surroundings(timetable: Timetable, plan: Plan, station: str) -> Surroundings:
    traffic = Traffic(
        timetable.instance,
        station,
        timetable.settings,
        blocked=timetable.blocked,
        late=timetable.late,
        connections=(),
        closures=timetable.disruption.closures,
        placements=timetable.placements,
    )
    events: dict[EventKey, Event] = {(event.trip, event.arrives): event for event in traffic.events}
    running = [event for key, event in events.items() if key not in timetable.unreserved]
    for placed in plan.placements:
        if placed.station == station:
            key = placed.trip, placed.event == "arrival"
            events[key] = events[key]._replace(platform=placed.platform, nodes=placed.route)
            running.append(events[key])

    moves = [move for move in plan.moves if move.station == station]
    times = sorted(
        move.platform_time or 0 for move in moves if move.status == "scheduled" and not move.settled
    )
    delays = delays_of(traffic, plan.retimings, station)
    layout = timetable.instance.layouts[station]
    most_nodes = max([len(layout.nodes), *(len(route.nodes) for route in layout.routes)])
    reach_s = traffic.headway_s + 2 * most_nodes * traffic.point_time_s
    passings: dict[str, list[Passing]] = {}
    for event in running if times else ():
        time = event.time + delays.get(traffic.variable[event.trip, event.arrives], 0)
        if bisect_left(times, time - reach_s) < bisect_left(times, time + reach_s + 1):
            for node, passes in event._replace(time=time).passings(traffic.point_time_s):
                passings.setdefault(node, []).append(Passing(passes))
    for move in moves:
        for node, passes in move_passings(timetable, move, move.route):
            passings.setdefault(node, []).append(Passing(passes, move.key))

    def line_end(move: Move) -> str:
        event = events[move.trip, move.kind == "uncouple"]
        if not layout.routes:
            return "".join(event.nodes[:1])
        routes = route_map(timetable.instance, station).line_routes(
            event.platform, event.toward, "in" if event.arrives else "out"
        )
        return next((route.end for route in routes if route.nodes == event.nodes), "")

    return Surroundings(
        passings=passings,
        line_ends={move.key: line_end(move) for move in moves if move.trip in timetable.trips},
    )


def move_passings(timetable: Timetable, move: Move, nodes: Sequence[str]) -> Iterator[tuple[str, int]]:
    """When a timed move would pass each of these nodes."""
    step_s = seconds(timetable.settings.station.point_time_min) * (-1 if move.kind == "couple" else 1)
    return ((node, (move.platform_time or 0) + place * step_s) for place, node in enumerate(nodes, 1))
