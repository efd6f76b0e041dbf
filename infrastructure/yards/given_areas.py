"""Makes the plan in force agree with the areas in which units are said to stand at now.

A reschedule takes the areas of the past from the plan in force, so that is where a dispatcher's word goes.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from attrs import evolve

from ...domain import InputError, Plan, TrackStay, format_time
from ...domain.timetable import Timetable, shunting_window_s
from ..areas import area_of_tracks
from .given_places import has_history, new_places
from .periods import in_turn


class _Sighting(NamedTuple):
    unit: str
    station: str
    area: str
    trip: str
    """After which it was uncoupled; empty if it has stood there since the day began."""


def with_given_areas(timetable: Timetable, previous: Plan) -> Plan:
    """An InputError names the units that cannot be where they are said to be."""
    now, sightings, problems = timetable.now or 0, [], []
    for place in new_places(previous, timetable.disruption, now):
        area = area_of_tracks(timetable.instance, place.station)[place.track]
        for unit in place.units:
            trip, fault = _last_trip(timetable, previous, unit, place.station)
            sightings.append(_Sighting(unit, place.station, area, trip))
            if fault:
                problems.append(
                    f"unit {unit!r} cannot stand on track {place.track!r} at {format_time(now)}: {fault}"
                )
    problems = problems or list(_contradictions(timetable, previous, sightings))
    if problems:
        source = timetable.disruption.source if timetable.disruption.places else previous.source
        raise InputError(*(f"{source}: {problem}" for problem in problems))
    for sighting in sightings:
        if _known_area(previous, sighting, now) != sighting.area:
            previous = _moved(previous, sighting)
    return _with_conflicts_over(timetable, previous, {sighting.trip for sighting in sightings})


def _with_conflicts_over(timetable: Timetable, previous: Plan, trips: Collection[str]) -> Plan:
    """An uncoupling that did not fit would be tried again, but its units have been seen in the yard."""
    since = (timetable.now or 0) - shunting_window_s(timetable.settings, "uncouple")[1]
    moves = tuple(
        evolve(move, status="assumed", checked=False, reason="", blocked_by=())
        if (move.kind, move.status) == ("uncouple", "conflict") and move.trip in trips and move.time >= since
        else move
        for move in previous.moves
    )
    return evolve(previous, moves=moves)


def _past_trips(timetable: Timetable, previous: Plan) -> dict[str, list[str]]:
    """By unit, those that have left, in order."""
    left = [
        trip
        for trip in previous.units
        if trip in timetable.trips and timetable.trips[trip].departure < (timetable.now or 0)
    ]
    runs: dict[str, list[str]] = {}
    for trip in sorted(
        left, key=lambda trip: (timetable.trips[trip].departure, timetable.trips[trip].arrival)
    ):
        for unit in previous.units[trip]:
            runs.setdefault(unit, []).append(trip)
    return runs


def _last_trip(timetable: Timetable, previous: Plan, unit: str, station: str) -> tuple[str, str]:
    """The trip that brought a unit, and why it is not parked at the station, if it is not."""
    now, trips = timetable.now or 0, timetable.trips
    ridden = [
        trips[t]
        for t, units in previous.units.items()
        if unit in units and t in trips and trips[t].departure < now
    ]
    if not ridden:
        home = previous.unit_homes[unit][0]
        return "", "" if home == station else f"the plan in force has it at {home}"
    last = max(ridden, key=lambda trip: (trip.departure, trip.arrival))
    move = next((move for move in previous.moves if move.key == ("uncouple", last.id)), None)
    connections = timetable.instance.connections if previous.connections is None else previous.connections
    onward = [c.to_trip for c in connections if c.from_trip == last.id]
    if last.arrival >= now or any(unit in previous.units.get(trip, ()) for trip in onward):
        return last.id, f"the plan in force has it in train {last.train}"
    if last.destination != station:
        return last.id, f"the plan in force has it at {last.destination}"
    has_gone_on = all(trip in trips and trips[trip].departure < now for trip in onward)
    has_begun = move.start < now if move and move.start is not None else has_gone_on
    if not has_begun or (move and move.time >= now):
        return last.id, f"it does not yet count as uncoupled from train {last.train}"
    return last.id, ""


def _known_area(previous: Plan, sighting: _Sighting, now: int) -> str:
    own = in_turn(stay for stay in previous.track_stays if (stay.unit, stay.station) == sighting[:2])
    if has_history(previous, sighting.station):
        return next((s.area for s in reversed(own) if s.start is None or s.start < now), "")
    return next((stay.area for stay in own if _began_with(stay, sighting)), "")


def _began_with(stay: TrackStay, sighting: _Sighting) -> bool:
    return stay.arrival_trip == sighting.trip if sighting.trip else stay.start is None


def _contradictions(timetable: Timetable, previous: Plan, sightings: list[_Sighting]) -> Iterator[str]:
    """Units of one move share an area, and only a transfer takes one to another."""
    now, said = timetable.now or 0, {sighting.unit: sighting.area for sighting in sightings}
    groups = _linked(timetable, previous) if sightings else {}
    first: dict[object, tuple[str, str]] = {}
    for stay in previous.track_stays:
        if stay.start is None and stay.area and not has_history(previous, stay.station):
            first[groups.get(("opens", stay.unit), ("opens", stay.unit))] = stay.unit, stay.area
    for sighting in sightings:
        unit, station, area, trip = sighting
        if not has_history(previous, station):
            node = ("uncouple", trip) if trip else ("opens", unit)
            other, its_area = first.setdefault(groups.get(node, node), (unit, area))
            if its_area != area and (other != unit or trip):
                cause = f"its moves tie it to {other!r}, in area {its_area!r}"
                yield f"unit {unit!r} cannot be in area {area!r}: {cause}"
        elif (known := _known_area(previous, sighting, now)) != area:
            since = timetable.trips[trip].arrival if trip else 0
            partners = [s.unit for s in previous.track_stays if trip and s.arrival_trip == trip]
            if any(unit in t.unit_names and since <= t.start < now for t in previous.transfers):
                yield f"unit {unit!r} cannot be in area {area!r}: it has been transferred to area {known!r}"
            elif apart := [other for other in partners if said.get(other) != area]:
                yield (
                    f"unit {unit!r} came to area {known!r} with {apart[0]!r}, "
                    f"so it can be in area {area!r} only if that unit is given a place there too"
                )


def _linked(timetable: Timetable, previous: Plan) -> Mapping[tuple[str, str], tuple[str, str]]:
    """For each past move and opening unit, one that stands for all that must share its area."""
    connections = timetable.instance.connections if previous.connections is None else previous.connections
    joined = {(connection.from_trip, connection.to_trip) for connection in connections}
    parent: dict[tuple[str, str], tuple[str, str]] = {}

    def root(node: tuple[str, str]) -> tuple[str, str]:
        while parent.setdefault(node, node) != node:
            node = parent[node]
        return node

    for unit, run in _past_trips(timetable, previous).items():
        for before, after in pairwise(["", *run]):
            if (before, after) not in joined:
                parent[root(("uncouple", before) if before else ("opens", unit))] = root(("couple", after))
    return {node: root(node) for node in list(parent)}


def _moved(previous: Plan, sighting: _Sighting) -> Plan:
    """The unit came to this area, on a track that is not known, in place of wherever the plan had it."""
    unit, station, area, trip = sighting
    unit_type = previous.unit_homes[unit][1]
    old = next(
        (
            s
            for s in previous.track_stays
            if (s.unit, s.station) == (unit, station) and _began_with(s, sighting)
        ),
        None,
    )
    move = next((move for move in previous.moves if move.key == ("uncouple", trip)), None)
    start = (old.start if old else move.time if move else 0) if trip else None
    stay = TrackStay(
        station=station, area=area, track="", unit=unit, type=unit_type, start=start, arrival_trip=trip
    )

    def is_outdated(other: TrackStay) -> bool:
        is_later = not trip or (other.start is not None and other.start >= (start or 0))
        return (other.unit, other.station) == (unit, station) and is_later

    stays = [other for other in previous.track_stays if not (old and is_outdated(other))]
    stock = Counter(previous.area_stock)
    if old and not trip and stock[station, old.area, unit_type]:
        stock.update({(station, old.area, unit_type): -1, (station, area, unit_type): 1})
    return evolve(
        previous,
        track_stays=(*stays, stay),
        area_stock=dict(+stock),
        moves=tuple(evolve(m, area=area) if m is move and m.area else m for m in previous.moves),
    )
