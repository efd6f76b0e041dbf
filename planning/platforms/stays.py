"""The stays at a station: arrivals and departures that share a platform, and which ones would do."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache

from attrs import field, frozen

from ...domain import Instance, Trip
from ...domain.connections import along_trains
from ...domain.instance import trains_of
from ...infrastructure.routes import route_map, toward_of


@frozen(kw_only=True, eq=False)
class LegEnd:
    """A leg's arrival at the station, or its departure from it."""

    leg: Trip
    arrives: bool
    toward: str
    routes: Mapping[str, tuple[str, ...]] = field(repr=False)
    """The nodes that it would pass, for each platform that has a route."""

    @property
    def time(self) -> int:
        return self.leg.arrival if self.arrives else self.leg.departure

    @property
    def station(self) -> str:
        return self.leg.destination if self.arrives else self.leg.origin

    @property
    def given(self) -> str:
        return self.leg.to_platform if self.arrives else self.leg.from_platform


Link = tuple[LegEnd, LegEnd]
"""An arrival, and a departure that its train or its units go on to."""


@frozen(kw_only=True, eq=False)
class PlatformStay:
    ends: tuple[LegEnd, ...]
    """In order of time."""
    platforms: tuple[str, ...]
    """Those that it may have."""
    start: int
    end: int


def leg_ends(instance: Instance, station: str) -> list[LegEnd]:
    """Of every train, other operators' too, in order of time."""
    layout = route_map(instance, station)

    @cache
    def routes(toward: str, arrives: bool) -> dict[str, tuple[str, ...]]:
        direction = "in" if arrives else "out"
        usual = {p: next(layout.to_line(p, toward, direction), None) for p in layout.platforms if toward}
        return {platform: nodes for platform, nodes in usual.items() if nodes is not None}

    def leg_end(away: Sequence[Trip], arrives: bool) -> LegEnd:
        toward = toward_of(instance, station, away, arrives)
        return LegEnd(leg=away[0], arrives=arrives, toward=toward, routes=routes(toward, arrives))

    found = []
    for run in trains_of(instance).values():
        for at, leg in enumerate(run):
            if leg.origin == station:
                found.append(leg_end(run[at:], arrives=False))
            if leg.destination == station:
                found.append(leg_end(run[at::-1], arrives=True))
    return sorted(found, key=_in_order)


def _in_order(end: LegEnd) -> tuple[int, bool, str]:
    return end.time, not end.arrives, end.leg.id


def links_between(instance: Instance, ends: Iterable[LegEnd]) -> list[Link]:
    """Our trips are linked by their connections, and traffic along its trains."""
    by_key = {(end.leg.id, end.arrives): end for end in ends}
    pairs = [(connection.from_trip, connection.to_trip) for connection in instance.connections]
    pairs += [(leg.id, following.id) for leg, following in along_trains(instance.traffic)]
    return [
        (by_key[a, True], by_key[d, False]) for a, d in pairs if (a, True) in by_key and (d, False) in by_key
    ]


def find_stays(
    choices: Mapping[LegEnd, Sequence[str]], links: Iterable[Link], stand_s: int
) -> list[PlatformStay]:
    """Linked ends are one stay wherever a platform suits them all. Ends with no choice are in none."""
    groups: dict[LegEnd, tuple[LegEnd, ...]] = {end: (end,) for end in choices if choices[end]}

    def shared(ends: Sequence[LegEnd]) -> tuple[str, ...]:
        return tuple(p for p in choices[ends[0]] if all(p in choices[end] for end in ends))

    for arrival, departure in links:
        if arrival in groups and departure in groups:
            joined = tuple(sorted({*groups[arrival], *groups[departure]}, key=_in_order))
            if shared(joined):
                groups.update(dict.fromkeys(joined, joined))

    def stays() -> Iterator[PlatformStay]:
        for ends in dict.fromkeys(groups.values()):
            first, last = ends[0], ends[-1]
            start = first.time if first.arrives else first.time - stand_s
            end = last.time + stand_s if last.arrives else last.time
            yield PlatformStay(ends=ends, platforms=shared(ends), start=start, end=end)

    return sorted(stays(), key=lambda stay: stay.start)
