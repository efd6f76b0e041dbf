"""A feed's stops, merged into stations."""

from collections.abc import Collection

from attrs import frozen

from ....domain import Station
from ..geometry import Position, crow_km
from ..notes import Notes
from .feed import Feed, FeedRow

_SAME_STATION_KM = 0.4


@frozen
class FeedStop:
    station: Station
    platform: str


def position_of(station: Station) -> Position | None:
    return None if station.lat is None or station.lon is None else (station.lat, station.lon)


def read_stops(feed: Feed, used: Collection[str], notes: Notes) -> dict[str, FeedStop]:
    """The station and platform of each used stop that stops.txt lists."""
    rows: dict[str, FeedRow] = {}
    for row in feed.rows("stops.txt", ("stop_id",)):
        first = rows.setdefault(row["stop_id"], row)
        if first is not row and row["stop_id"] in used and first["stop_name"] != row["stop_name"]:
            raise row.error("stop_id", f"which is already the id of {first['stop_name']!r}")

    def parent_of(stop: str) -> str:
        row = rows[stop]
        return row["parent_station"] if row["parent_station"] in rows else row.name("parent_station")

    members: dict[str, list[str]] = {}
    for stop in sorted(stop for stop in used if stop in rows):
        # A boarding area has a platform as its parent, and that has a station.
        top = stop
        for _ in range(2):
            top = (parent_of(top) if top in rows else "") or top
        members.setdefault(top, []).append(stop)

    stations: dict[str, Station] = {}
    namesakes: dict[str, list[Station]] = {}
    for code, stops in sorted(members.items()):
        station = _station(code, [rows[stop] for stop in (code, *stops) if stop in rows])
        # Without parent stations, a train would arrive at one stop and turn back from another.
        same_name = namesakes.setdefault(station.name.casefold(), [])
        twin = next((other for other in same_name if _is_beside(station, other)), None)
        if twin:
            notes.add("Stops with one name, within 400 m of each other, were merged", station.name)
        elif station.name:
            same_name.append(station)
        stations[code] = twin or station

    found: dict[str, FeedStop] = {}
    for code, stops in members.items():
        station = stations[code]
        for stop in stops:
            parent = parent_of(stop)
            platform = rows[parent if parent in rows and parent != code else stop]
            found[stop] = FeedStop(station, platform.name("platform_code"))
    return found


def _station(code: str, rows: list[FeedRow]) -> Station:
    lat, lon = next(filter(None, map(_position, rows)), (None, None))
    name = next(filter(None, (row["stop_name"] for row in rows)), "")
    return Station(code=code, name=name, lat=lat, lon=lon)


def _position(row: FeedRow) -> Position | None:
    lat, lon = row.number("stop_lat"), row.number("stop_lon")
    if lat is None or lon is None or lat == lon == 0:
        return None
    for column, degrees, most in ("stop_lat", lat, 90), ("stop_lon", lon, 180):
        if abs(degrees) > most:
            raise row.error(column, f"but it must be from -{most} to {most} degrees")
    return lat, lon


def _is_beside(one: Station, other: Station) -> bool:
    here, there = position_of(one), position_of(other)
    return here is not None and there is not None and crow_km(here, there) <= _SAME_STATION_KM
