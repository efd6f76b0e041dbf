"""GTFS-Realtime messages about the feeds of `gtfs_feeds`, and the rules that a message must keep."""

import csv
import datetime as dt
from itertools import pairwise

import pytest

from .gtfs_feeds import clock

realtime = pytest.importorskip("google.transit.gtfs_realtime_pb2")

MIDNIGHT = int(dt.datetime(2025, 11, 3, 23, tzinfo=dt.UTC).timestamp())
SKIPPED = {"schedule_relationship": "SKIPPED"}
CANCELED = {"schedule_relationship": "CANCELED"}


def at(time):
    return MIDNIGHT + clock(time)[0]


def message(*updates, timestamp=None, alerts=()):
    header = {"gtfs_realtime_version": "2.0", "timestamp": timestamp or at("7:00")}
    entities = [{"id": str(number), "trip_update": update} for number, update in enumerate(updates)]
    entities += [{"id": f"a{number}", "alert": alert} for number, alert in enumerate(alerts)]
    return realtime.FeedMessage(header=header, entity=entities).SerializeToString()


def update(trip, *stops, **described):
    return {"trip": {"trip_id": trip, **described}, "stop_time_update": stops}


def broken_rules(data, files):
    """The codes of the rules of MobilityData's validator that a message breaks, for a feed's `tables`."""
    rows = {name: list(csv.DictReader(text.splitlines())) for name, text in files.items()}
    trips = {row["trip_id"]: row for row in rows["trips.txt"]}
    calls = {(row["trip_id"], int(row["stop_sequence"])): row["stop_id"] for row in rows["stop_times.txt"]}
    stops = {row["stop_id"] for row in rows["stops.txt"] if row.get("location_type", "") in ("", "0")}
    by_headway = {row["trip_id"] for row in rows.get("frequencies.txt", ()) if row.get("exact_times") != "1"}
    feed = realtime.FeedMessage.FromString(data)
    kept = [("ids", len({entity.id for entity in feed.entity}) == len(feed.entity))]
    for entity in feed.entity:
        if entity.HasField("alert"):
            selectors = entity.alert.informed_entity
            kept += [("E032", len(selectors)), ("E011", all(s.stop_id in stops | {""} for s in selectors))]
            continue
        trip, listed = entity.trip_update.trip, entity.trip_update.stop_time_update
        times = [found for s in listed if (found := [e.time for e in (s.arrival, s.departure) if e.time])]
        kept += [
            ("E002", all(a.stop_sequence < b.stop_sequence for a, b in pairwise(listed))),
            ("E012", entity.trip_update.timestamp <= feed.header.timestamp),
            ("E022", all(max(before) < min(after) for before, after in pairwise(times))),
            ("E024", str(trip.direction_id) == (trips[trip.trip_id]["direction_id"] or "0")),
            ("E025", all(both == sorted(both) for both in times)),
            ("E035", trip.route_id == trips[trip.trip_id]["route_id"]),
            ("E037", all(a.stop_id != b.stop_id or not a.stop_id for a, b in pairwise(listed))),
            ("E041", len(listed) or trip.schedule_relationship == trip.CANCELED),
        ]
        if trip.trip_id in by_headway:
            is_empty = not trip.HasField("schedule_relationship")
            kept.append(("E013", is_empty or trip.schedule_relationship == trip.UNSCHEDULED))
            kept.append(("E006", trip.start_time and trip.start_date))
        for stop in listed:
            events = [getattr(stop, side) for side in ("arrival", "departure") if stop.HasField(side)]
            kept += [
                ("E011", stop.stop_time_properties.assigned_stop_id in stops | {""}),
                ("E043", events or stop.schedule_relationship == stop.SKIPPED),
                ("E044", all(event.time or event.HasField("delay") for event in events)),
                ("E045", stop.stop_id in ("", calls.get((trip.trip_id, stop.stop_sequence)))),
                ("E051", (trip.trip_id, stop.stop_sequence) in calls),
            ]
    return {code for code, is_kept in kept if not is_kept}
