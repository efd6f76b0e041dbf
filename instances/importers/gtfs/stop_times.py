"""The trains that a feed runs on one date, each with its calls in order and fully timed."""

import datetime as dt
import re
from collections.abc import Collection, Iterator, Mapping
from itertools import accumulate, pairwise

from attrs import evolve, frozen

from ....domain import InputError, format_time
from ..notes import Notes, some
from .calendar import Calendar
from .distances import Distance, measure
from .feed import Feed, FeedRow
from .routes import NAMED_AS_A_BUS, RAIL_TYPES, FeedRoute
from .speeds import note_impossible_speeds, without_impossible_positions
from .stops import FeedStop, position_of, read_stops
from .trains import FeedCall, FeedTrain

MAX_LEGS = 500_000

_TIME = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?")
_DAY_S = 24 * 3600
# Not in the standard, but this is where some railways put the platform.
_PLATFORM_COLUMNS = ("track", "platform", "platform_code")
# Nor is this: where some give the type of a single trip, such as a bus that replaces a train.
_TYPE_COLUMNS = ("trip_route_type", "route_type")
_NOT_AVAILABLE = "1"

_Times = list[tuple[int, int] | None]
"""Each call's arrival and departure, if it has them."""


@frozen
class _AllBut:
    ids: set[str]

    def __contains__(self, name: object) -> bool:
        return name not in self.ids


def read_trains(
    feed: Feed, date: dt.date, routes: Mapping[str, FeedRoute], route_types: Collection[int], notes: Notes
) -> tuple[list[FeedTrain], dict[str, FeedStop]]:
    """The day's trains by departure, and every stop of their stations by its id."""
    trains, day_before = _trains_on(feed, date, routes, route_types or RAIL_TYPES, notes)
    rows = _rows_by_trip(feed, date, trains, day_before, notes)
    stops = read_stops(feed, {row["stop_id"] for found in rows.values() for row in found}, notes)

    timed: dict[FeedTrain, tuple[list[FeedRow], _Times]] = {}
    for trip, train in trains.items():
        calls, times = _timed(trip, _in_order(rows[trip], stops, notes), notes)
        if len({stops[row["stop_id"]].station.code for row in calls}) > 1:
            timed[train] = calls, times
        else:
            notes.add(
                f"Of the day's {len(trains):,} trains, those timed at fewer than two stations were left out",
                trip,
            )
    runs = (
        [(stops[row["stop_id"]].station, time) for row, time in zip(calls, times, strict=True) if time]
        for calls, times in timed.values()
    )
    stops = without_impossible_positions(stops, runs, notes)
    _fill_in_calls(timed, stops, notes)
    note_impossible_speeds(timed, notes)

    running = _repeated(feed, {train.trip_id: train for train in timed}, notes)
    if not any(train.route.is_ours for train in running):
        raise InputError(
            f"{feed.path}: in stop_times.txt, no trip_id that runs on {date} has times at two stations "
            f"of stops.txt; trips.txt lists {some(map(repr, trains)) or 'none of the wanted type'}"
        )
    return sorted(running, key=lambda train: (train.calls[0].departure, train.trip_id)), stops


def _trains_on(
    feed: Feed, date: dt.date, routes: Mapping[str, FeedRoute], route_types: Collection[int], notes: Notes
) -> tuple[dict[str, FeedTrain], set[str]]:
    """The day's trains by trip_id, and the trip_ids of the day before."""
    others = {row["route_id"] for row in feed.rows("routes.txt", ("route_id",))}.difference(routes)
    rows = list(feed.rows("trips.txt", ("route_id", "service_id", "trip_id"), _AllBut(others)))
    if unlisted := [repr(row["route_id"]) for row in rows if row["route_id"] not in routes]:
        notes.add("Trips of routes that routes.txt does not list were left out. The routes", *unlisted)
        rows = [row for row in rows if row["route_id"] in routes]
    calendar = Calendar(feed, {row["service_id"] for row in rows})
    services = calendar.services_on(date)
    ours = {row["service_id"] for row in rows if routes[row["route_id"]].is_ours}
    if services.isdisjoint(ours):
        raise calendar.no_service(feed, date, ours)
    listed: dict[str, list[str]] = {}
    trains: dict[str, FeedTrain] = {}
    for row in rows:
        if row["service_id"] not in services:
            continue
        trip, route, number = row["trip_id"], row["route_id"], row.name("trip_short_name")
        described = [route, number, row["block_id"]]
        if not trip or listed.setdefault(trip, described) != described:
            raise row.error("trip_id", "but each trip needs an id of its own")
        if _is_of_another_type(row, route_types):
            notes.add(
                "Trips of another type than their route, such as replacement buses, were left out", trip
            )
            continue
        if NAMED_AS_A_BUS.search(number) and not RAIL_TYPES.isdisjoint(route_types):
            notes.add("Trips that are numbered like buses were taken as trains; check trips.csv", number)
        trains[trip] = FeedTrain(
            number=number,
            trip_id=trip,
            route_id=route,
            route=routes[route],
            block=row["block_id"],
            direction=row.name("direction_id"),
            shape_id=row["shape_id"],
            name=number or trip,
            line=routes[route].line,
        )
    earlier = calendar.services_on(date - dt.timedelta(1)) if date > dt.date.min else set()
    return trains, {row["trip_id"] for row in rows if row["service_id"] in earlier}


def _is_of_another_type(row: FeedRow, wanted: Collection[int]) -> bool:
    text = next(filter(None, map(row.name, _TYPE_COLUMNS)), "")
    if not text.isdecimal() or int(text) in wanted:
        return False
    return int(text) not in RAIL_TYPES or RAIL_TYPES.isdisjoint(wanted)


def _rows_by_trip(
    feed: Feed, date: dt.date, trips: Collection[str], day_before: set[str], notes: Notes
) -> dict[str, list[FeedRow]]:
    rows: dict[str, list[FeedRow]] = {trip: [] for trip in trips}
    overnight: dict[str, int] = {}
    for row in feed.rows("stop_times.txt", ("trip_id", "stop_id", "stop_sequence"), day_before | set(trips)):
        if (trip := row["trip_id"]) in rows:
            rows[trip].append(row)
        if trip in day_before and (late_s := _past_midnight_s(row)):
            overnight[trip] = max(late_s, overnight.get(trip, 0))
    if overnight:
        notes.add(
            f"Trains of the day before run until {format_time(max(overnight.values()))} and were left out. "
            f"To reschedule them, import {date - dt.timedelta(1)} and write 00:30 as 24:30. Their trips",
            *overnight,
        )
    return rows


def _fill_in_calls(
    timed: Mapping[FeedTrain, tuple[list[FeedRow], _Times]], stops: Mapping[str, FeedStop], notes: Notes
) -> None:
    by_route: dict[str, list[FeedTrain]] = {}
    for train in timed:
        by_route.setdefault(train.route_id, []).append(train)
    for group in by_route.values():
        runs = [
            [
                (position_of(stops[row["stop_id"]].station), row.number("shape_dist_traveled"), time)
                for row, time in zip(*timed[train], strict=True)
            ]
            for train in group
        ]
        for train, distances in zip(group, measure(runs, notes), strict=True):
            rows, times = timed[train]
            train.distances = distances
            for row, time in zip(rows, _interpolated(times, distances), strict=True):
                train.calls.append(_call(row, stops[row["stop_id"]], *time))
            train.calls[0].is_passing = train.calls[-1].is_passing = False


def _call(row: FeedRow, stop: FeedStop, arrival: int, departure: int) -> FeedCall:
    return FeedCall(
        sequence=row.whole("stop_sequence"),
        stop_id=row["stop_id"],
        station=stop.station,
        platform=next(filter(None, map(row.name, _PLATFORM_COLUMNS)), stop.platform),
        arrival=arrival,
        departure=departure,
        is_passing=row.name("pickup_type") == _NOT_AVAILABLE == row.name("drop_off_type"),
    )


def _past_midnight_s(row: FeedRow) -> int:
    """A fault in another day's times is no reason to refuse this one."""
    match = _TIME.fullmatch(row["arrival_time"] or row["departure_time"])
    return max(0, _seconds(match) - _DAY_S) if match else 0


def _in_order(rows: list[FeedRow], stops: Mapping[str, FeedStop], notes: Notes) -> list[FeedRow]:
    by_sequence: dict[int, FeedRow] = {}
    for row in rows:
        if row["stop_id"] not in stops:
            notes.add("Calls at stops that stops.txt does not list were left out", repr(row["stop_id"][:80]))
            continue
        first = by_sequence.setdefault(row.whole("stop_sequence"), row)
        if first is not row and any(
            first[c] != row[c] for c in ("stop_id", "arrival_time", "departure_time")
        ):
            raise row.error("stop_sequence", f"which trip {row['trip_id']!r} already has for another call")
    return [row for _, row in sorted(by_sequence.items())]


def _time(row: FeedRow, column: str) -> int | None:
    if not (text := row[column]):
        return None
    if not (match := _TIME.fullmatch(text)):
        raise row.error(column, "which is not a time such as 07:05:00 or 25:10:00")
    return _seconds(match)


def _seconds(match: re.Match[str]) -> int:
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def _timed(trip: str, rows: list[FeedRow], notes: Notes) -> tuple[list[FeedRow], _Times]:
    """The calls from the first with a time to the last, and their times, which never run backward."""
    times: _Times = []
    latest = 0
    for row in rows:
        given = [t for t in (_time(row, "arrival_time"), _time(row, "departure_time")) if t is not None]
        for at, time in enumerate(given):
            while time < latest - _DAY_S // 2:
                notes.add("Times that start again from 00:00 were read as the next day's, in trips", trip)
                time += _DAY_S
            if time < latest:
                notes.add("Times before the one ahead of them were set equal to it, in trips", trip)
            given[at] = latest = max(latest, time)
        times.append((given[0], given[-1]) if given else None)
    timed = [at for at, time in enumerate(times) if time]
    kept = slice(timed[0], timed[-1] + 1) if timed else slice(0)
    if timed and len(rows[kept]) < len(rows):
        notes.add("First or last stops with no time were left out, in trips", trip)
    if None in times[kept]:
        notes.add("Blank times were filled in by distance, in trips", trip)
    return rows[kept], times[kept]


def _interpolated(times: _Times, distances: list[Distance]) -> Iterator[tuple[int, int]]:
    km = [0, *accumulate(distance.km for distance in distances)]
    timed = [(at, time) for at, time in enumerate(times) if time]
    yield timed[0][1]
    for (first, (_, departure)), (last, time) in pairwise(timed):
        for at in range(first + 1, last):
            share = (km[at] - km[first]) / (km[last] - km[first])
            passing = departure + round(share * (time[0] - departure))
            yield passing, passing
        yield time


def _repeated(feed: Feed, trains: dict[str, FeedTrain], notes: Notes) -> list[FeedTrain]:
    """The trains, with each template of frequencies.txt replaced by its runs."""
    starts: dict[str, dict[int, bool]] = {}
    legs = sum(len(train.distances) for train in trains.values())
    for row in feed.rows("frequencies.txt", ("trip_id", "start_time", "end_time", "headway_secs"), trains):
        start, end = _time(row, "start_time"), _time(row, "end_time")
        if start is None or end is None:
            raise row.error("start_time" if start is None else "end_time", "but a time is needed")
        if not (headway_s := row.whole("headway_secs")):
            raise row.error("headway_secs", "but it must be 1 or more")
        departures = range(start, end + _DAY_S if end < start else end, headway_s) or [start]
        legs += len(departures) * len(trains[row["trip_id"]].distances)
        if legs > MAX_LEGS:
            break
        is_exact = row.name("exact_times") == "1"
        starts.setdefault(row["trip_id"], {}).update(dict.fromkeys(departures, is_exact))
        if not is_exact:
            notes.add("Trips that have only a headway were run at exactly that headway", row["trip_id"])
    if legs > MAX_LEGS:
        raise InputError(f"{feed.path}: the day has more than {MAX_LEGS:,} legs, which is the limit")

    running = [train for trip, train in trains.items() if trip not in starts]
    for trip, departures in starts.items():
        template = trains[trip]
        for start, is_exact in departures.items():
            shift = start - template.calls[0].departure
            # A run that leaves at 00:00 would stand at its first stop before the day begins.
            calls = [
                evolve(c, arrival=max(0, c.arrival + shift), departure=c.departure + shift)
                for c in template.calls
            ]
            name = f"{template.name}@{format_time(start).replace(':', '')}"
            # Runs of one template overlap, so its block cannot be one vehicle.
            running.append(
                evolve(
                    template, name=name, calls=calls, block="", start_time=start, is_exact=is_exact, copies=[]
                )
            )
    return running
