"""Who occupies which point and when, in a finished plan."""

import math
from typing import Literal

from attrs import frozen

from ...domain import InputError, Instance, Plan, Result
from ...domain.errors import nearest
from ...domain.timetable import EventKey, has_physical_rules
from .claims import Traffic, point_name
from .station_day import delays_of, timed_claims


@frozen(kw_only=True)
class Occupation:
    point: str
    """Named as in an `Obstacle`: a node's name, "platform 5" or "yard 201"."""
    is_platform: bool
    start: int
    end: int
    train: str
    trip: str
    kind: Literal["train", "couple", "uncouple", "closure"]
    delay_s: int = 0


def _not_at_a_platform(instance: Instance, result: Result, plan: Plan) -> set[EventKey]:
    """The events that have lost their connection and have no placement, being conflicts or cancelled."""
    if not has_physical_rules(result.settings, result.mode):
        return set()
    conflicts = {(turn.trip, turn.other_trip) for turn in plan.turns if turn.status == "conflict"}
    timetabled, made = (
        {
            event
            for c in connections
            if (c.from_trip, c.to_trip) not in conflicts
            for event in ((c.from_trip, True), (c.to_trip, False))
        }
        for connections in (instance.connections, plan.connections or ())
    )
    timetabled.update(
        event for arrival, departure in conflicts for event in ((arrival, True), (departure, False))
    )
    placed = {(p.trip, p.event == "arrival") for p in plan.placements}
    moved = {(move.trip, move.kind == "uncouple") for move in plan.moves if move.status != "conflict"}
    return timetabled - made - placed - moved


def occupations(
    instance: Instance, result: Result, station: str, *, start: float = -math.inf, end: float = math.inf
) -> list[Occupation]:
    """The trains, scheduled moves and closures that touch a period, by time. Retimings are applied."""
    if station not in instance.layouts:
        raise InputError(f"station {station!r} has no layout{nearest(station, instance.layouts)}")
    if (plan := result.plan) is None:
        return []
    connections = instance.connections if plan.connections is None else plan.connections
    traffic = Traffic(
        instance,
        station,
        result.settings,
        blocked=plan.blocked,
        late=plan.late,
        connections=connections,
        placements=plan.placements,
        unreserved=_not_at_a_platform(instance, result, plan),
        closures=plan.disruption.closures if plan.disruption else (),
    )
    delays = delays_of(traffic, plan.retimings, station)
    since = start - max(delays.values(), default=0)
    claims = [
        (point, claim) for point in traffic.points for claim in traffic.claims_between(point, since, end)
    ]
    claims += [(point, claim) for point, closed in traffic.closures.items() for claim in closed]
    claims += [
        found for move in plan.moves if move.station == station for found in timed_claims(traffic, move)
    ]
    found = []
    for point, claim in claims:
        closes_s = 1 if claim.kind == "closure" else 0
        first_s, last_s = delays.get(claim.first.variable, 0), delays.get(claim.last.variable, 0)
        occupation = Occupation(
            point=point_name(point),
            is_platform=point[0] == "platform",
            start=claim.first.offset + first_s,
            end=claim.last.offset + last_s + closes_s,
            train=claim.train,
            trip=claim.trip,
            kind=claim.kind,
            delay_s=max(first_s, last_s) if claim.kind == "train" else 0,
        )
        if occupation.start <= end and occupation.end >= start:
            found.append(occupation)
    return sorted(found, key=lambda occupation: (occupation.start, occupation.point, occupation.trip))
