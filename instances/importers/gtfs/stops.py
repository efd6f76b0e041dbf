"""A feed's stops, merged into stations."""

from collections.abc import Collection, Iterable, Mapping

from attrs import frozen

from ....domain import InputError, Station
from ..geometry import Position, crow_km, in_metres
from ..notes import Notes
from .feed import Feed, FeedRow

_SAME_STATION_KM = 0.4


@frozen
class FeedStop:
    """A row of stops.txt."""

    station: Station
    platform: str
    is_boarded: bool
    """Trains can call at it, which they cannot at a parent station or an entrance."""


def position_of(station: Station) -> Position | None:
    """Its latitude and longitude, if it has both."""
    return None if station.lat is None or station.lon is None else (station.lat, station.lon)


def lies_between(before: Station, here: Station, after: Station) -> bool:
    """Whether the stations before and after are known to lie on opposite sides of this one."""
    one, middle, other = map(position_of, (before, here, after))
    if one is None or middle is None or other is None:
        return False
    return (in_metres(one, middle) * in_metres(other, middle).conjugate()).real < 0


def name_of(station: Station) -> str:
    """Its name, or else its code."""
    return station.name or station.code


def read_stops(feed: Feed, used: Collection[str], notes: Notes) -> dict[str, FeedStop]:
    """The used stops that stops.txt lists, and all other stops of their stations, by id."""
    rows: dict[str, FeedRow] = {}
    for row in feed.rows("stops.txt", ("stop_id",)):
        first = rows.setdefault(row["stop_id"], row)
        if first is not row and row["stop_id"] in used and first["stop_name"] != row["stop_name"]:
            raise row.error("stop_id", f"which is already the id of {first['stop_name']!r}")

    def parent_of(stop: str) -> str:
        row = rows[stop]
        return row["parent_station"] if row["parent_station"] in rows else row.name("parent_station")

    members: dict[str, list[str]] = {}
    for stop in sorted(rows):
        # A boarding area has a platform as its parent, and that has a station.
        top = stop
        for _ in range(2):
            top = (parent_of(top) if top in rows else "") or top
        members.setdefault(top, []).append(stop)

    in_use = {
        code: [rows[stop] for stop in (code, *called_at) if stop in rows]
        for code, stops in sorted(members.items())
        if (called_at := [stop for stop in stops if stop in used])
    }
    stations = _merged([_station(code, found, notes) for code, found in in_use.items()], notes)
    stations |= _unused_namesakes(stations, {code: rows[code] for code in members if code in rows})

    found: dict[str, FeedStop] = {}
    for code, station in stations.items():
        for stop in members[code]:
            parent = parent_of(stop)
            platform = rows[parent if parent in rows and parent != code else stop].name("platform_code")
            found[stop] = FeedStop(station, platform, rows[stop].name("location_type") in ("", "0"))
    return found


def _merged(stations: Iterable[Station], notes: Notes) -> dict[str, Station]:
    """Without parent stations, a train would arrive at one stop and turn back from another."""
    merged: dict[str, Station] = {}
    namesakes: dict[str, list[Station]] = {}
    for station in stations:
        same_name = namesakes.setdefault(station.name.casefold(), [])
        twin = next((other for other in same_name if _is_beside(station, other)), None)
        if twin:
            notes.add("Stops with one name, within 400 m of each other, were merged", station.name)
        elif station.name:
            same_name.append(station)
        merged[station.code] = twin or station
    return merged


def _unused_namesakes(stations: Mapping[str, Station], rows: Mapping[str, FeedRow]) -> dict[str, Station]:
    """No train is timetabled there, but a trip update may send one."""
    by_name: dict[str, list[Station]] = {}
    for station in stations.values():
        by_name.setdefault(station.name.casefold(), []).append(station)
    found: dict[str, Station] = {}
    for code, row in rows.items():
        if code not in stations and (namesakes := by_name.get(row["stop_name"].casefold())):
            stop = _station(code, [row], Notes())
            found.update((code, station) for station in namesakes if _is_beside(stop, station))
    return found


def _station(code: str, rows: list[FeedRow], notes: Notes) -> Station:
    lat, lon = next(filter(None, (_position(row, notes) for row in rows)), (None, None))
    name = next(filter(None, (row["stop_name"] for row in rows)), "")
    return Station(code=code, name=name, lat=lat, lon=lon)


def _position(row: FeedRow, notes: Notes) -> Position | None:
    try:
        lat, lon = row.number("stop_lat"), row.number("stop_lon")
    except InputError:
        written = f"{row['stop_name'] or row['stop_id']} ({row['stop_lat']!r}, {row['stop_lon']!r})"
        notes.add("Positions that are no numbers were left out", written)
        return None
    if lat is None or lon is None or lat == lon == 0:
        return None
    if abs(lat) > 90 or abs(lon) > 180:
        notes.add("Positions that are not on the earth were left out", row["stop_name"] or row["stop_id"])
        return None
    return lat, lon


def _is_beside(one: Station, other: Station) -> bool:
    here, there = position_of(one), position_of(other)
    return here is not None and there is not None and crow_km(here, there) <= _SAME_STATION_KM
