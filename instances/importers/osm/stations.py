"""Sorts an extract's marks into stations, and finds the one that is wanted."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from attrs import Factory, define

from ....domain import InputError, Station
from ....domain.errors import nearest
from ..geometry import Position, crow_km
from ..notes import some
from .extract import Extract, Way
from .marks import Mark, find_marks, middle, serves
from .names import are_alike, name_words, split_label

_SAME_STATION_KM = 0.6
_SIDE_BY_SIDE_KM = 0.25
_SAME_NAME_KM = 2
# A platform with no station's name goes to the nearest station. These count as that much further.
_NOT_JOINED_KM, _OTHER_LEVEL_KM = 0.15, 0.5


@define(eq=False)
class MappedStation:
    name: str
    places: list[Position]
    """Of the nodes that bear its name."""
    marks: list[Mark] = Factory(list)
    aliases: set[str] = Factory(set)
    """Its other names, and its codes."""

    def km_to(self, position: Position) -> float:
        return min(crow_km(position, place) for place in self.places)

    def values(self, attribute: str) -> set[str]:
        """Of its marks, where they have one."""
        return {getattr(mark, attribute) for mark in self.marks} - {""}


def find_stations(extract: Extract, tracks: Sequence[Way]) -> list[MappedStation]:
    """Those that have a platform, the one with most first.

    Stop positions and stations give the names. An outline is mostly named after its own platform, so its
    name counts only where there is no other.
    """
    marks = find_marks(extract, tracks)
    stations = _merged(_by_name(mark for mark in marks if mark.station and not mark.is_outline))
    for name, code, position in _signs(extract, tracks):
        near = [s for s in stations if s.km_to(position) <= _SAME_STATION_KM and are_alike(s.name, name)]
        if not near:
            stations.append(MappedStation(name, [position]))
        min(near or stations[-1:], key=lambda station: station.km_to(position)).aliases |= {name, code} - {""}
    for name, position in dict.fromkeys((mark.station, mark.position) for mark in marks if mark.station):
        if all(station.km_to(position) > _SAME_STATION_KM for station in stations):
            stations.append(MappedStation(name, [position]))

    unsorted = [mark for mark in marks if mark.is_outline or not mark.station]
    homes = _homes(unsorted, stations, _networks(tracks))
    nameless = MappedStation("", [mark.position for mark in homes if not homes[mark]])
    for mark in unsorted:
        (homes[mark] or nameless).marks.append(mark)
    found = [station for station in (*stations, nameless) if station.marks]
    return sorted(found, key=lambda s: (len(s.values("platform")), len(s.marks), s.name), reverse=True)


def _by_name(stops: Iterable[Mark]) -> list[MappedStation]:
    named: dict[frozenset[str], list[MappedStation]] = {}
    for stop in stops:
        namesakes = named.setdefault(name_words(stop.station), [])
        station = next((s for s in namesakes if s.km_to(stop.position) <= _SAME_NAME_KM), None)
        if station is None:
            namesakes.append(station := MappedStation(stop.station, []))
        station.places.append(stop.position)
        station.marks.append(stop)
        station.aliases |= {stop.station, stop.code, stop.uic} - {""}
    return [station for namesakes in named.values() for station in namesakes]


def _merged(stations: Iterable[MappedStation]) -> list[MappedStation]:
    """Mappers do not write a station's name alike on all of its stop positions."""
    kept: list[MappedStation] = []
    for station in sorted(stations, key=lambda station: (-len(station.marks), len(station.name))):
        if whole := next((other for other in kept if _are_one(other, station)), None):
            whole.places += station.places
            whole.marks += station.marks
            whole.aliases |= station.aliases
        else:
            kept.append(station)
    return kept


def _are_one(one: MappedStation, other: MappedStation) -> bool:
    if min(map(one.km_to, other.places)) > _SIDE_BY_SIDE_KM:
        return False
    if one.values("uic") & other.values("uic"):
        return True
    return (
        are_alike(one.name, other.name)
        and one.values("platform").isdisjoint(other.values("platform"))
        and not any(_differ(one.values(key), other.values(key)) for key in ("uic", "level"))
    )


def _differ(one: set[str], other: set[str]) -> bool:
    return bool(one and other) and one.isdisjoint(other)


def _signs(extract: Extract, tracks: Sequence[Way]) -> Iterator[tuple[str, str, Position]]:
    """The name, code and position of each node or area that stands for a station."""
    for way in (*(Way((node,), tags) for node, tags in extract.node_tags.items()), *extract.ways):
        if way.tags.get("railway") in ("station", "halt") and serves(way.tags, tracks):
            name, _ = split_label(way.tags.get("name", ""))
            points = [extract.positions[node] for node in way.nodes if node in extract.positions]
            if name and points:
                yield name, way.tags.get("railway:ref", ""), middle(points)


def _networks(tracks: Sequence[Way]) -> dict[str, int]:
    """A number for each node, the same for all that track joins."""
    import networkx

    graph = networkx.Graph()
    for way in tracks:
        networkx.add_path(graph, way.nodes)
    return {node: at for at, nodes in enumerate(networkx.connected_components(graph)) for node in nodes}


def _homes(
    marks: Sequence[Mark], stations: Sequence[MappedStation], networks: Mapping[str, int]
) -> dict[Mark, MappedStation | None]:
    def network(mark: Mark) -> int:
        return networks[mark.segments[0][0]]

    def remoteness_km(station: MappedStation, mark: Mark) -> float:
        km = station.km_to(mark.position)
        if network(mark) not in map(network, station.marks):
            km += _NOT_JOINED_KM
        if _differ(station.values("level"), {mark.level} - {""}):
            km += _OTHER_LEVEL_KM
        return km

    near = {
        position: [station for station in stations if station.km_to(position) <= _SAME_STATION_KM]
        for position in {mark.position for mark in marks}
    }
    return {
        mark: min(near[mark.position], key=lambda station: remoteness_km(station, mark), default=None)
        for mark in dict.fromkeys(marks)
    }


def station_called(wanted: str, stations: Sequence[MappedStation], place: str) -> MappedStation:
    """By its name or code on the map. Raises InputError if there is none."""
    if found := _called(wanted, stations):
        return found[0]
    names = [station.name for station in stations if station.name]
    hint = nearest(wanted, names) or f"; it has {some(names, 12) or 'no named station'}"
    raise InputError(f"{place} has no platforms of a station {wanted!r}{hint}")


def _called(wanted: str, stations: Sequence[MappedStation]) -> list[MappedStation]:
    """The best matches first."""
    words = name_words(wanted)
    found = [s for s in stations if words and words in map(name_words, {s.name, *s.aliases})]
    return sorted(found, key=lambda station: station.name.casefold() != wanted.casefold())


def match_station(
    mapped: Sequence[MappedStation], stations: Sequence[Station], wanted: str, place: str
) -> tuple[MappedStation, Station]:
    """One station, as the map and as the instance have it: by default the largest that both have.

    `wanted` is its name or code in either. Raises InputError if they have none in common.
    """
    pairs = _pairs(mapped, stations)
    if wanted:
        words = name_words(wanted)
        own = [s for s in stations if s.code == wanted]
        own = own or [s for s in stations if words in (name_words(s.name), name_words(s.code))]
        candidates = mapped if own else [station_called(wanted, mapped, place)]
        pairs = [pair for pair in pairs if pair[0] in candidates and (not own or pair[1] in own)]
        pairs = pairs or _pairs(candidates, own or stations)
        if own and not pairs and len(mapped) == 1 and position_of(own[0]) is None:
            return mapped[0], own[0]
    if not pairs:
        subject = f"station {wanted!r} is not" if wanted else "no station is"
        raise InputError(
            f"{subject} both in the instance and in {place}, by name or by position; the map has "
            f"{some((station.name or 'one with no name' for station in mapped), 12) or 'no platforms'}. "
            "Give the station that name, or its lat and lon, in stations.csv"
        )
    return pairs[0]


def _pairs(
    mapped: Sequence[MappedStation], stations: Sequence[Station]
) -> list[tuple[MappedStation, Station]]:
    """Each station is in one pair at most. They come in the order of `mapped`."""
    fits = []
    for number, station in enumerate(stations):
        position = position_of(station)
        namesakes = _called(station.name, mapped) + _called(station.code, mapped)
        for rank, candidate in enumerate(mapped):
            km = candidate.km_to(position) if position else None
            if candidate in namesakes and (km is None or km <= _SAME_NAME_KM):
                fits.append((0, rank, km or 0, number))
            elif km is not None and km <= _SAME_STATION_KM:
                doubt = 1 if are_alike(candidate.name, station.name) else 2 if km <= _SIDE_BY_SIDE_KM else 3
                fits.append((doubt, rank, km, number))
    paired: dict[int, int] = {}
    for _, rank, _, number in sorted(fits):
        if rank not in paired and number not in paired.values():
            paired[rank] = number
    return [(mapped[rank], stations[number]) for rank, number in sorted(paired.items())]


def position_of(station: Station) -> Position | None:
    """None unless it has both coordinates."""
    return None if station.lat is None or station.lon is None else (station.lat, station.lon)


def positions(stations: Sequence[Station], mapped: Sequence[MappedStation]) -> dict[str, Position]:
    """By code: from the instance, or else from the map."""
    on_map = {station.code: middle(found.places) for found, station in _pairs(mapped, stations)}
    return on_map | {station.code: position for station in stations if (position := position_of(station))}
