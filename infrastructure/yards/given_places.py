"""The places that a dispatcher gives, in the plan in force or in a disruption, and their faults."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from attrs import evolve

from ...domain import Disruption, InputError, Instance, Plan, TrackStay, YardPlace
from ...domain.errors import nearest
from ..areas import area_of_tracks, yard_areas
from .periods import begins, ends


def has_history(previous: Plan, station: str) -> bool:
    """Whether the plan in force is an earlier result that has given out this station's tracks."""
    return previous.now is not None and any(s.track for s in previous.track_stays if s.station == station)


def new_entries(previous: Plan, disruption: Disruption, now: int) -> dict[int, YardPlace]:
    """By their index. An entry that an earlier plan has taken in is history: its units may have left.

    What was decided at now is decided again, so an entry that was taken in at this very moment is still new.
    """
    known = previous.disruption.places if previous.disruption else ()
    return {
        at: place
        for at, place in enumerate(disruption.places)
        if place not in known or (place not in disruption.places[:at] and _took_effect(previous, place, now))
    }


def _took_effect(plan: Plan, place: YardPlace, now: int) -> bool:
    """Whether a report at now has made the track as the entry says."""
    reported = {stay.unit for stay in plan.track_stays if stay.reported and stay.start == now}
    own = [stay for stay in plan.track_stays if (stay.station, stay.track) == (place.station, place.track)]
    before = [stay.unit for stay in own if begins(stay) < now <= ends(stay)]
    put = [stay.unit for stay in sorted(own, key=lambda s: s.position) if stay.reported and stay.start == now]
    if put:
        return tuple(put) == place.units
    return not place.units and bool(before) and reported.issuperset(before)


def new_places(previous: Plan, disruption: Disruption, now: int) -> list[YardPlace]:
    """The new entries, and what a day plan says of units that have come to a track since the day began."""
    entries = list(new_entries(previous, disruption, now).values())
    if previous.now is not None:
        return entries
    said = {unit for place in entries for unit in place.units}
    covered = {(place.station, place.track) for place in entries}
    return entries + [
        YardPlace(station=station, track=track, units=[stay.unit for stay in row if stay.unit not in said])
        for (station, track), row in _rows(_standing(previous, now)).items()
        if (station, track) not in covered
    ]


def checked_stays(instance: Instance, plan: Plan, now: int) -> Plan:
    """The plan in force with the area and type of each stay. An InputError lists what cannot be."""
    source = f"{plan.source}, yard_tracks.csv"
    _raise(source, (fault for stay in plan.track_stays for fault in _stay_faults(instance, plan, stay)))
    areas = {station: area_of_tracks(instance, station) for station in {s.station for s in plan.track_stays}}
    stays = tuple(
        evolve(stay, area=areas[stay.station].get(stay.track, stay.area), type=plan.unit_homes[stay.unit][1])
        if not (stay.type and stay.area == areas[stay.station].get(stay.track))
        else stay
        for stay in plan.track_stays
    )
    opening = [stay for stay in stays if stay.start is None]
    _raise(source, _standing_faults(instance, plan, opening, "when the day opens"))
    _raise(source, _standing_faults(instance, plan, _standing(plan, now), "at now"))
    _raise(source, _area_faults(plan, opening))
    return evolve(plan, track_stays=stays)


def check_places(instance: Instance, previous: Plan, disruption: Disruption, now: int) -> None:
    """Raise an InputError for new [[place]] entries with unknown names, or that cannot all be true."""
    problems: list[str] = []
    tracks, units = set(), set()
    for at, place in new_entries(previous, disruption, now).items():
        faults = list(_name_faults(instance, previous, place.station, place.track, place.units))
        if not place.track:
            faults.append("track is empty")
        faults = faults or list(
            _overfull(instance, previous, place.station, place.track, place.units, "at now")
        )
        if (place.station, place.track) in tracks:
            faults.append(f"an earlier entry already says what stands on track {place.track!r}")
        tracks.add((place.station, place.track))
        for unit in place.units:
            if unit in units:
                faults.append(f"unit {unit!r} already has a place")
            units.add(unit)
        problems += [f"{disruption.source}, [[place]] {at + 1}: {fault}" for fault in faults]
    if problems:
        raise InputError(*problems)


def _raise(source: str, faults: Iterable[str]) -> None:
    if problems := [f"{source}: {fault}" for fault in dict.fromkeys(faults)]:
        raise InputError(*problems)


def _standing(plan: Plan, now: int) -> list[TrackStay]:
    """A day plan's opening places say nothing of the rest of the day."""
    return [
        stay
        for stay in plan.track_stays
        if (plan.now is not None if stay.start is None else stay.start < now)
        and (stay.end is None or stay.end >= now)
    ]


def _rows(stays: Iterable[TrackStay]) -> dict[tuple[str, str], list[TrackStay]]:
    rows: dict[tuple[str, str], list[TrackStay]] = {}
    for stay in sorted((stay for stay in stays if stay.track), key=lambda stay: stay.position):
        rows.setdefault((stay.station, stay.track), []).append(stay)
    return rows


def _name_faults(
    instance: Instance, plan: Plan, station: str, track: str, units: Sequence[str]
) -> Iterator[str]:
    if station not in instance.station_by_code:
        yield f"unknown station {station!r}{nearest(station, instance.station_by_code)}"
    elif station not in instance.layouts:
        yield f"station {station!r} has no layout, so its yard tracks are not known"
    elif track and track not in (tracks := area_of_tracks(instance, station)):
        hint = nearest(track, tracks) or f"; its platforms reach {', '.join(sorted(tracks)) or 'none'}"
        yield f"{station} has no yard track {track!r}{hint}"
    for unit in units:
        if unit not in plan.unit_homes:
            hint = nearest(unit, plan.unit_homes) or "; a result names the units in units.csv"
            yield f"unknown unit {unit!r}{hint}"


def _stay_faults(instance: Instance, plan: Plan, stay: TrackStay) -> Iterator[str]:
    if faults := list(_name_faults(instance, plan, stay.station, stay.track, [stay.unit])):
        yield from faults
        return
    home, unit_type = plan.unit_homes[stay.unit]
    if stay.type not in ("", unit_type):
        yield f"unit {stay.unit!r} is of type {unit_type!r}, not {stay.type!r}"
    if stay.start is None and home != stay.station:
        yield f"unit {stay.unit!r} opens the day at {home}, not at {stay.station}"
    if (
        plan.now is not None
        and stay.track
        and stay.area not in ("", area_of_tracks(instance, stay.station)[stay.track])
    ):
        yield (
            f"unit {stay.unit!r} is in area {stay.area!r}, and track {stay.track!r} is not; "
            "a [[place]] in the disruption can say that it is elsewhere"
        )


def _standing_faults(instance: Instance, plan: Plan, stays: Sequence[TrackStay], when: str) -> Iterator[str]:
    for unit, count in Counter(stay.unit for stay in stays).items():
        if count > 1:
            yield f"unit {unit!r} has {count} places {when}"
    for (station, track), row in _rows(stays).items():
        yield from _overfull(instance, plan, station, track, [stay.unit for stay in row], when)


def _overfull(
    instance: Instance, plan: Plan, station: str, track: str, units: Sequence[str], when: str
) -> Iterator[str]:
    length_m = yard_areas(instance, station)[area_of_tracks(instance, station)[track]].tracks[track]
    held_m = sum(instance.type_by_name[plan.unit_homes[unit][1]].length_m or 0 for unit in units)
    if length_m is not None and held_m > length_m + 1e-6:
        held = f"holds {held_m:g} m {when}: {', '.join(units)}"
        yield f"track {track!r} at {station} is {length_m:g} m long, but {held}"


def _area_faults(plan: Plan, opening: Sequence[TrackStay]) -> Iterator[str]:
    """What areas.csv does not share out is free to stand in any area."""
    free = Counter(plan.opening_stock)
    for (station, _, name), count in plan.area_stock.items():
        free[station, name] -= count
    for (station, area, name), count in Counter(
        (s.station, s.area, s.type) for s in opening if s.area
    ).items():
        free[station, name] -= max(0, count - plan.area_stock.get((station, area, name), 0))
        if free[station, name] < 0:
            yield f"{count} of {name} open the day in area {area!r} of {station}, more than areas.csv allows"
