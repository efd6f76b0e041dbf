"""Speeds that no train reaches, and the misplaced stations that cause them."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from statistics import median

from attrs import evolve

from ....domain import Station
from ....domain.sections import SectionKey, section_key
from ..geometry import crow_km
from ..notes import Notes
from .stops import FeedStop, name_of, position_of
from .trains import FeedTrain

_MOST_KMH = 450
# Times are mostly whole minutes, each rounded on its own.
_ROUNDING_S = 120
# A wrong time can make a lone run too fast as well, but it does not make it this long.
_FAR_KM = 100


def is_too_fast(km: float, run_s: int) -> bool:
    """Whether no train could go that far in that time."""
    return km > _MOST_KMH * (run_s + _ROUNDING_S) / 3600


def without_impossible_positions(
    stops: Mapping[str, FeedStop], runs: Iterable[Sequence[tuple[Station, tuple[int, int]]]], notes: Notes
) -> dict[str, FeedStop]:
    """The stops, less the positions that no train reaches in time. `runs` have each train's timed calls."""
    positions = {stop.station.code: place for stop in stops.values() if (place := position_of(stop.station))}
    slowest_s: dict[SectionKey, int] = {}
    for run in runs:
        for (here, (_, departure)), (there, (arrival, _)) in pairwise(run):
            if here.code != there.code and here.code in positions and there.code in positions:
                key = section_key(here.code, there.code)
                slowest_s[key] = max(arrival - departure, slowest_s.get(key, 0))
    neighbours: dict[str, set[str]] = {code: set() for code in positions}
    out_of_reach: dict[str, dict[str, float]] = {}
    for (one, other), run_s in slowest_s.items():
        km = crow_km(positions[one], positions[other])
        for here, there in (one, other), (other, one):
            neighbours[here].add(there)
            if is_too_fast(km, run_s):
                out_of_reach.setdefault(here, {})[there] = km
    if not out_of_reach:
        return dict(stops)

    centre = median(lat for lat, _ in positions.values()), median(lon for _, lon in positions.values())

    def suspicion(code: str) -> tuple[float, float]:
        return len(out_of_reach[code]) / len(neighbours[code]), crow_km(centre, positions[code])

    misplaced: set[str] = set()
    for code in sorted(out_of_reach, key=suspicion, reverse=True):
        unexplained_km = [km for other, km in out_of_reach[code].items() if other not in misplaced]
        if len(unexplained_km) == len(neighbours[code]) > 1 or max(unexplained_km, default=0) > _FAR_KM:
            misplaced.add(code)

    mended = dict(stops)
    for stop_id, stop in stops.items():
        if stop.station.code in misplaced:
            notes.add(
                "Positions were left out that trains could reach only at an impossible speed",
                name_of(stop.station),
            )
            mended[stop_id] = evolve(stop, station=evolve(stop.station, lat=None, lon=None))
    return mended


def note_impossible_speeds(trains: Iterable[FeedTrain], notes: Notes) -> None:
    """Name the runs that are still too fast, for a wrong time or a wrong distance."""
    for train in trains:
        for (here, there), distance in zip(pairwise(train.calls), train.distances, strict=True):
            if is_too_fast(distance.km, there.arrival - here.departure):
                notes.add(
                    f"Legs with an impossible speed, over {_MOST_KMH} km/h, were kept; check times and km",
                    f"{train.trip_id} from {name_of(here.station)} to {name_of(there.station)}",
                )
