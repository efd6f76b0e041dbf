"""The trains that a feed runs on one date, each with its calls in order and fully timed."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise

from attrs import Factory, define, evolve

from ....domain import InputError, Station, format_time
from ..notes import Notes, some
from .calendar import Calendar
from .distances import Distance, measure
from .feed import Feed, FeedRow
from .routes import FeedRoute
from .stops import FeedStop, position_of, read_stops

MAX_LEGS = 500_000

_TIME = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?")
_DAY_S = 24 * 3600
# Not in the standard, but this is where some railways put the platform.
_PLATFORM_COLUMNS = ("track", "platform", "platform_code")


@define
class FeedCall:
    sequence: int
    stop_id: str
    station: Station
    platform: str
    arrival: int
    departure: int


@define
class FeedTrain:
    name: str
    trip_id: str
    route_id: str
    route: FeedRoute
    block: str
    calls: list[FeedCall] = Factory(list)
    distances: list[Distance] = Factory(list)
    """From each call to the next."""
    start_time: int | None = None
    """Set where frequencies.txt runs the trip many times."""

    def legs(self) -> Iterator[tuple[str, int]]:
        """Each leg's id, and the call that it leaves from. Two calls at one station make no leg."""
        moves = (at for at, (a, b) in enumerate(pairwise(self.calls)) if a.station.code != b.station.code)
        return ((f"{self.name}-{number:02}", at) for number, at in enumerate(moves, start=1))


def read_trains(feed: Feed, date: dt.date, routes: Mapping[str, FeedRoute], notes: Notes) -> list[FeedTrain]:
    trains, day_before = _trains_on(feed, date, routes)
    rows: dict[str, list[FeedRow]] = {trip: [] for trip in trains}
    overnight: dict[str, int] = {}
    for row in feed.rows("stop_times.txt", ("trip_id", "stop_id", "stop_sequence"), day_before | set(trains)):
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
    stops = read_stops(feed, {row["stop_id"] for found in rows.values() for row in found}, notes)

    by_route: dict[str, list[tuple[FeedTrain, list[FeedRow], list[tuple[int, int] | None]]]] = {}
    for trip, train in trains.items():
        calls, times = _timed(trip, _in_order(rows[trip], stops), notes)
        if len({stops[row["stop_id"]].station.code for row in calls}) > 1:
            by_route.setdefault(train.route_id, []).append((train, calls, times))
        else:
            notes.add(
                f"Of the day's {len(trains):,} trains, those timed at fewer than two stations were left out",
                trip,
            )
    for group in by_route.values():
        runs = [
            [
                (position_of(stops[row["stop_id"]].station), row.number("shape_dist_traveled"), time)
                for row, time in zip(calls, times, strict=True)
            ]
            for _, calls, times in group
        ]
        for (train, calls, times), distances in zip(group, measure(runs, notes), strict=True):
            train.distances = distances
            for row, time in zip(calls, _interpolated(times, distances), strict=True):
                stop = stops[row["stop_id"]]
                platform = next(filter(None, map(row.name, _PLATFORM_COLUMNS)), stop.platform)
                train.calls.append(
                    FeedCall(row.whole("stop_sequence"), row["stop_id"], stop.station, platform, *time)
                )

    running = _repeated(feed, {trip: train for trip, train in trains.items() if train.calls}, notes)
    if not any(train.route.is_ours for train in running):
        raise InputError(
            f"{feed.path}: in stop_times.txt, no trip_id that runs on {date} has times at two stations; "
            f"trips.txt lists {some(map(repr, trains))}"
        )
    running.sort(key=lambda train: (train.calls[0].departure, train.trip_id))
    _name_apart(running, notes)
    return running


def _trains_on(
    feed: Feed, date: dt.date, routes: Mapping[str, FeedRoute]
) -> tuple[dict[str, FeedTrain], set[str]]:
    """The day's trains by trip_id, and the trip_ids of the day before."""
    rows = list(feed.rows("trips.txt", ("route_id", "service_id", "trip_id"), routes))
    calendar = Calendar(feed, {row["service_id"] for row in rows})
    services = calendar.services_on(date)
    ours = {row["service_id"] for row in rows if routes[row["route_id"]].is_ours}
    if services.isdisjoint(ours):
        raise calendar.no_service(feed, date, ours)
    trains: dict[str, FeedTrain] = {}
    for row in rows:
        if row["service_id"] in services:
            trip, route = row["trip_id"], row["route_id"]
            train = FeedTrain(
                row.name("trip_short_name") or trip, trip, route, routes[route], row["block_id"]
            )
            if not trip or trains.setdefault(trip, train) != train:
                raise row.error("trip_id", "but each trip needs an id of its own")
    earlier = calendar.services_on(date - dt.timedelta(1)) if date > dt.date.min else set()
    return trains, {row["trip_id"] for row in rows if row["service_id"] in earlier}


def _past_midnight_s(row: FeedRow) -> int:
    """A fault in another day's times is no reason to refuse this one."""
    match = _TIME.fullmatch(row["arrival_time"] or row["departure_time"])
    return max(0, _seconds(match) - _DAY_S) if match else 0


def _in_order(rows: list[FeedRow], stops: Mapping[str, FeedStop]) -> list[FeedRow]:
    by_sequence: dict[int, FeedRow] = {}
    for row in rows:
        if row["stop_id"] not in stops:
            raise row.error("stop_id", "which stops.txt does not list")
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


def _timed(
    trip: str, rows: list[FeedRow], notes: Notes
) -> tuple[list[FeedRow], list[tuple[int, int] | None]]:
    """The calls from the first with a time to the last, and their times, which never run backward."""
    times: list[tuple[int, int] | None] = []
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


def _interpolated(
    times: list[tuple[int, int] | None], distances: list[Distance]
) -> Iterator[tuple[int, int]]:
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
    starts: dict[str, set[int]] = {}
    legs = sum(len(train.distances) for train in trains.values())
    for row in feed.rows("frequencies.txt", ("trip_id", "start_time", "end_time", "headway_secs"), trains):
        start, end = _time(row, "start_time"), _time(row, "end_time")
        if start is None or end is None:
            raise row.error("start_time" if start is None else "end_time", "but a time is needed")
        if not (headway_s := row.whole("headway_secs")):
            raise row.error("headway_secs", "but it must be 1 or more")
        departures = range(start, end + _DAY_S * (end < start), headway_s) or [start]
        legs += len(departures) * len(trains[row["trip_id"]].distances)
        if legs > MAX_LEGS:
            break
        starts.setdefault(row["trip_id"], set()).update(departures)
        if row["exact_times"] != "1":
            notes.add("Trips that have only a headway were run at exactly that headway", row["trip_id"])
    if legs > MAX_LEGS:
        raise InputError(f"{feed.path}: the day has more than {MAX_LEGS:,} legs, which is the limit")

    running = [train for trip, train in trains.items() if trip not in starts]
    for trip, departures in starts.items():
        template = trains[trip]
        for start in departures:
            shift = start - template.calls[0].departure
            # A run that leaves at 00:00 would stand at its first stop before the day begins.
            calls = [
                evolve(c, arrival=max(0, c.arrival + shift), departure=c.departure + shift)
                for c in template.calls
            ]
            name = f"{template.name}@{format_time(start).replace(':', '')}"
            # Runs of one template overlap, so its block cannot be one vehicle.
            running.append(evolve(template, name=name, calls=calls, block="", start_time=start))
    return running


def _name_apart(trains: list[FeedTrain], notes: Notes) -> None:
    taken = {train.name for train in trains}
    seen: Counter[str] = Counter()
    for train in trains:
        number = train.name
        if seen[number]:
            notes.add("Trains that share a number were told apart as 12, 12.2, 12.3 and so on", number)
            while train.name in taken:
                seen[number] += 1
                train.name = f"{number}.{seen[number]}"
            taken.add(train.name)
        else:
            seen[number] = 1
