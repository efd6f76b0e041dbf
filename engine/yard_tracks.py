"""Gives every parked unit of a finished plan its yard track, and names the units to match."""

from collections.abc import Iterator, Mapping

from attrs import evolve

from ..domain import Alert, Plan, TrackStay
from ..domain.timetable import Timetable
from ..domain.yard_tracks import SEARCH_NOTE
from ..infrastructure.yards.given_areas import with_given_areas
from ..infrastructure.yards.given_places import check_places, checked_stays
from ..infrastructure.yards.renaming import real_names, renamed
from ..infrastructure.yards.spreading import spread_over_areas
from ..infrastructure.yards.station import park_station
from ..infrastructure.yards.stays import AreaPlaces, alerts_of, relocations_of
from ..infrastructure.yards.visits import find_visits


def with_given_places(timetable: Timetable, previous: Plan) -> Plan:
    """The plan in force, with its units in the areas where they are said to stand. Raises on bad places."""
    if not timetable.is_physical or not (previous.track_stays or timetable.disruption.places):
        return previous
    previous = checked_stays(timetable.instance, previous, timetable.now or 0)
    check_places(timetable.instance, previous, timetable.disruption, timetable.now or 0)
    return with_given_areas(timetable, previous)


def with_yard_tracks(
    timetable: Timetable, plan: Plan, *, keeps_areas: bool = False
) -> tuple[Plan, tuple[str, ...]]:
    """The plan with its stays, relocations and their alerts, and notes for the result.

    Checked moves may get another track of their area, and trips from now on other units of the same types.
    Assumed moves may get another area, unless it `keeps_areas` because a host's check has accepted them.
    """
    if not timetable.areas or timetable.previous is None:
        return plan, ()
    visits, areas = [], {}
    for station in sorted(timetable.areas):
        own = find_visits(timetable, plan, station)
        if own and len(timetable.areas[station]) > 1 and not keeps_areas:
            plan = spread_over_areas(timetable, timetable.previous, plan, station, own)
            own = find_visits(timetable, plan, station)
        if own:
            visits += own
            for area, places in park_station(timetable, timetable.previous, plan, station, own).items():
                areas[station, area] = places
    stand_ins = {visit: other for places in areas.values() for visit, other in places.stand_ins.items()}
    names = real_names(visits, stand_ins)
    by_visit = [
        [evolve(stay, unit=names[visit]) for stay in stays]
        for places in areas.values()
        for visit, stays in places.stays.items()
    ]
    routed = {each.move.key: each.move for places in areas.values() for each in places.moves}
    relocations = [relocation for stays in by_visit for relocation in relocations_of(stays)]
    alerts = [alert for stays in by_visit for alert in alerts_of(stays, plan.moves)]
    plan = evolve(
        renamed(plan, timetable.trips, names, stand_ins),
        moves=tuple(routed.get(move.key, move) for move in plan.moves),
        track_stays=tuple(sorted((stay for stays in by_visit for stay in stays), key=_in_order)),
        relocations=tuple(sorted(relocations, key=lambda relocation: (relocation.time, relocation.station))),
        alerts=(*plan.alerts, *sorted(alerts, key=lambda alert: (alert.time, alert.station, alert.unit))),
    )
    return plan, tuple(_notes(timetable, areas))


def without_yard_tracks(timetable: Timetable, plan: Plan) -> Plan:
    """The plan with an alert, for no one unit, at each station that has a yard."""
    text = "The yard tracks at {} could not be given out; find its parked units their places."
    now = timetable.now or 0
    alerts = (
        Alert(kind="no_track", station=code, train="", trip="", time=now, text=text.format(code))
        for code in sorted(timetable.areas)
    )
    return evolve(plan, alerts=(*plan.alerts, *alerts))


def _in_order(stay: TrackStay) -> tuple[str, float, str, int, str]:
    return (
        stay.station,
        -float("inf") if stay.start is None else stay.start,
        stay.track,
        stay.position,
        stay.unit,
    )


def _notes(timetable: Timetable, areas: Mapping[tuple[str, str], AreaPlaces]) -> Iterator[str]:
    if unmeasured := [code for code, area in areas if timetable.areas[code][area].length_m is None]:
        yield (
            f"Yard tracks at {', '.join(dict.fromkeys(unmeasured))} have no length, "
            "so only the order of the units on them is kept."
        )
    for (code, area), places in areas.items():
        if places.least is None:
            continue
        if places.effort[:2] != places.least[:2]:
            doubt = "It may be that fewer units need a person."
        else:
            found, least = places.effort.relocations, places.least.relocations
            doubt = f"The fewest relocations are between {least} and the {found} that it found."
        yield f"{SEARCH_NOTE} in area {area} at {code} reached its limit. {doubt}"
