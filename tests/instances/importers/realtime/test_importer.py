"""GTFS-Realtime, both ways."""

import datetime as dt
import json

import pytest
from attrs import evolve

from recouple.domain import Blockage, Cancellation, Delay, Disruption, InputError, Retiming
from recouple.engine import plan_day, reschedule
from recouple.frontends.cli import run
from recouple.instances import load_disruption, load_instance, save_result
from recouple.instances.importers import export_updates, import_gtfs, import_updates

from support.gtfs_feeds import CALENDAR, clock, imported, said
from support.realtime_messages import SKIPPED, at, message, realtime, update
from support.shared_data import DATA, needs_data

TRAINS = {
    "up,,101": "A 8:00, B 8:10-8:12, C 8:22, D 8:32, E 8:42",
    "down,,102": "E 9:00, D 9:10, C 9:20, B 9:30, A 9:40",
    "loop,X": "A 10:00, B 10:10, A 10:20, B 10:30",
    "often,Y": "E 0:00, F 0:10",
}
OFTEN = "trip_id,start_time,end_time,headway_secs,exact_times\noften,11:00:00,12:00:00,1800,1\n"


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("realtime")
    imported(folder, TRAINS, {"out": folder / "day"}, frequencies=OFTEN)
    return folder / "day"


def test_cancelled_trains(day):
    cancelled = {"schedule_relationship": "CANCELED"}
    updates = message(update("up", **cancelled), update("often", start_time="11:30:00", **cancelled))
    assert import_updates(day, updates).disruption == Disruption(
        cancellations=[Cancellation(trains=["101", "often@1130"])], now="7:00"
    )


@pytest.mark.parametrize(
    ("skipped", "cut"),
    [("DE", ["101-03", "101-04"]), ("A", ["101-01"]), ("AE", ["101-01", "101-04"]), ("C", [])],
)
def test_a_train_cut_short(day, skipped, cut):
    result = import_updates(day, message(update("up", *({"stop_id": stop, **SKIPPED} for stop in skipped))))
    assert [trip for entry in result.disruption.cancellations for trip in entry.trips] == cut
    assert said(result, "run through") == (not cut)


def test_skipped_legs_that_were_due_before_now_are_overdue(day):
    updates = message(update("up", *({"stop_id": stop, **SKIPPED} for stop in "CDE")), timestamp=at("8:15"))
    entries = import_updates(day, updates).disruption.cancellations
    assert [(c.trips, c.overdue) for c in entries] == [(("101-03", "101-04"), False), (("101-02",), True)]
    assert len(import_updates(day, updates, now="8:00").disruption.cancellations[0].trips) == 3


@pytest.mark.parametrize(
    ("given", "delays"),
    [
        (update("up", {"stop_sequence": 20, "departure": {"delay": 300}}), [("101", 5, "8:12")]),
        (update("up", {"stop_id": "B", "arrival": {"time": at("8:13:30")}}), [("101", 3.5, "8:10")]),
        (update("up") | {"delay": 120}, [("101", 2, "8:00")]),
        (update("up", {"stop_id": "B", "arrival": {"delay": -60}}), []),
        (
            update(
                "up",
                {"stop_id": "A", "departure": {"delay": 60}},
                {"stop_id": "D", "schedule_relationship": "NO_DATA"},
            ),
            [("101", 1, "8:00")],
        ),
        (
            update("loop", *({"stop_id": "B", "arrival": {"delay": late}} for late in (60, 180))),
            [("loop", 1, "10:10"), ("loop", 3, "10:30")],
        ),
        ({"trip": {"route_id": "R", "start_time": "09:00:00"}, "delay": 60}, [("102", 1, "9:00")]),
    ],
)
def test_delays(day, given, delays):
    expected = [Delay(train=train, minutes=minutes, start=start) for train, minutes, start in delays]
    assert list(import_updates(day, message(given)).disruption.delays) == expected


@pytest.mark.parametrize(
    ("given", "note"),
    [
        (update("unknown"), "no single train"),
        (update("often"), "no single train"),
        (update("up", start_date="20251105"), "another service day"),
        (update("up", schedule_relationship="ADDED"), "Added"),
        (update("up", {"stop_id": "B", "arrival": {"time": at("32:10")}}), "too far"),
    ],
)
def test_what_is_left_out_is_named(day, given, note):
    result = import_updates(day, message(given | {"delay": 600}))
    assert result.disruption == Disruption(now="7:00")
    assert said(result, note)


def test_json(day):
    entity = {"id": "1", "tripUpdate": {"trip": {"tripId": "up"}, "delay": 60}}
    text = json.dumps({"header": {"gtfsRealtimeVersion": "2.0"}, "entity": [entity]})
    assert import_updates(day, text.encode()).disruption.delays == (
        Delay(train="101", minutes=1, start="8:00"),
    )


def test_the_day_that_clocks_change_counts_from_noon(tmp_path):
    sunday = CALENDAR.replace("0,0,20251103", "1,1,20251001")
    imported(tmp_path, TRAINS, {"out": tmp_path / "day", "date": "2025-10-26"}, calendar=sunday)
    eight = int(dt.datetime(2025, 10, 26, 7, tzinfo=dt.UTC).timestamp())
    assert import_updates(tmp_path / "day", message(timestamp=eight)).disruption.now == 8 * 3600


def test_bad_input(day, tmp_path):
    for data in b"", b"<html>busy</html>", b"{oops":
        with pytest.raises(InputError, match="not a GTFS-Realtime message"):
            import_updates(day, data)
    with pytest.raises(InputError, match="days after the start of 2025-11-04"):
        import_updates(day, message(timestamp=at("100:00")))
    with pytest.raises(InputError, match="no gtfs folder"):
        import_updates(tmp_path, message())
    planned = plan_day(load_instance(day))
    with pytest.raises(InputError, match="not replaced"):
        import_updates(day, message(), out=day / "disruption.toml")
    with pytest.raises(InputError, match="not replaced"):
        export_updates(day, planned, out=day / "trips.csv")
    with pytest.raises(InputError, match="not from the feed"):
        export_updates(day, evolve(planned.plan, blocked=frozenset({"stranger"})))


def test_export(day):
    instance = load_instance(day)
    plan = evolve(
        plan_day(instance).plan,
        now=clock("7:00")[0],
        blocked=frozenset({"101-03", "101-04", "often@1100-01"}),
        late={"101-02": clock("8:15", "8:25")},
        retimings=(Retiming(station="A", train="101", departure_trip="101-01", departure_delay_s=30),),
    )
    exported = realtime.FeedMessage.FromString(export_updates(day, plan))
    assert exported.header.timestamp == at("7:00")
    shortened, cancelled = (entity.trip_update for entity in exported.entity)
    assert (cancelled.trip.trip_id, cancelled.trip.start_time) == ("often", "11:00:00")
    assert cancelled.trip.schedule_relationship == cancelled.trip.CANCELED
    assert (shortened.trip.trip_id, shortened.trip.start_date) == ("up", "20251104")
    assert [
        (stop.stop_id, stop.schedule_relationship == stop.SKIPPED, stop.arrival.time, stop.departure.time)
        for stop in shortened.stop_time_update
    ] == [
        ("A", False, 0, at("8:00:30")),
        ("B", False, at("8:10"), at("8:15")),
        ("C", False, at("8:25"), 0),
        ("D", True, 0, 0),
        ("E", True, 0, 0),
    ]


@pytest.mark.parametrize("between", ["AB", "BC", "BD", "DE", "AE"])
def test_a_result_comes_back_as_the_same_timetable(day, tmp_path, between):
    instance = load_instance(day)
    planned = plan_day(instance)
    disruption = Disruption(
        blockages=[Blockage(between=list(between), start="8:00", end="9:45")],
        delays=[Delay(train="loop", minutes=4, start="10:10")],
    )
    result = reschedule(instance, disruption, plan=planned)
    save_result(result, tmp_path / "result")
    assert run(["export", "updates", day, tmp_path / "result", "--out", tmp_path / "out.pb"]) == 0
    assert run(["import", "updates", day, tmp_path / "out.pb", "--out", tmp_path / "back.toml"]) == 0
    back = reschedule(instance, load_disruption(tmp_path / "back.toml"), plan=planned).plan
    cancelled = {trip for trip, units in result.plan.compositions.items() if not units}
    assert back.blocked == result.plan.blocked | cancelled
    assert {leg: times for leg, times in result.plan.late.items() if leg not in back.blocked} == {
        leg: times for leg, times in back.late.items() if leg not in back.blocked
    }


@needs_data
def test_real_updates(tmp_path):
    instance = import_gtfs(DATA / "gtfs" / "caltrain.zip", date="2023-11-07", out=tmp_path / "day").instance
    result = import_updates(tmp_path / "day", DATA / "gtfs" / "caltrain-updates.pb")
    assert (result.disruption.now, result.notes) == (clock("17:05:34")[0], ())
    plan = reschedule(instance, result.disruption, plan=plan_day(instance)).plan
    # The message has train 124 at its 22nd stop at 1699406176, which is 17:16:16 in California.
    assert plan.late["124-21"][1] == clock("17:16:16")[0]


def as_json(*entities, **header):
    header = {"gtfsRealtimeVersion": "2.0", "timestamp": at("7:00"), **header}
    return json.dumps({"header": header, "entity": entities}).encode()


@pytest.mark.parametrize("word", ["CANCELED", "canceled", "Cancelled", " CANCELED ", 3, "3"])
def test_a_cancellation_in_json_however_it_is_spelled(day, word):
    entity = {"Id": 1, "TripUpdate": {"Trip": {"TripId": " up ", "ScheduleRelationship": word}}}
    result = import_updates(day, as_json(entity).replace(b'"entity"', b'"Entities"'))
    assert result.disruption == Disruption(cancellations=[Cancellation(trains=["101"])], now="7:00")
    assert not result.notes


def test_nothing_in_json_is_passed_over_in_silence(day):
    assert said(import_updates(day, as_json({"id": "1", "tripUpdate": update("up", status="off")})), "status")
    with pytest.raises(InputError, match=r"schedule_relationship is 'ANNULE'; it must be one of .*CANCELED"):
        import_updates(day, as_json({"id": "1", "tripUpdate": update("up", scheduleRelationship="ANNULE")}))
    with pytest.raises(InputError, match="looks like milliseconds"):
        import_updates(day, as_json(timestamp=at("7:00") * 1000))


def test_a_run_that_leaves_at_midnight_after_a_dwell(tmp_path):
    often = "trip_id,start_time,end_time,headway_secs\nt,0:00:00,0:20:00,1800\n"
    imported(tmp_path, {"t": "A 8:00-8:05, B 8:15"}, {"out": tmp_path / "day"}, frequencies=often)
    result = import_updates(tmp_path / "day", message(update("t", schedule_relationship="CANCELED")))
    assert result.disruption.cancellations == (Cancellation(trains=["t@0000"]),)
