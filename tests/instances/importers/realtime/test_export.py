"""Exports: the validator's rules, and turns and platforms."""

import random
import time

import pytest
from attrs import evolve

from recouple.domain import Call, EmptyRun, Move, Placement, Plan, Transfer
from recouple.instances.importers import export_updates, import_updates

from support.gtfs_feeds import STOPS, clock, imported, tables
from support.realtime_messages import at, broken_rules, realtime

TRAINS = {
    "up,,,,0": "A 8:00, b1 8:10-8:12, C 8:22, D 8:32",
    "down,,,,1": "D 8:00, C 8:10, b1 8:20, A 8:30",
    "odd,X": "A 9:00, b1 9:00, C 9:10, C 9:15, (D) 9:20, E 9:30",
    "copy,X": "A 9:00, b2 9:00, C 9:10, C 9:15, E 9:30",
    "often,Y": "E 0:00, F 0:10",
    "exact,Y": "F 0:00, E 0:10",
}
OTHERS = {
    "stops": STOPS.replace("stop_lon", "stop_lon,parent_station,platform_code") + "b1,,,,B,01\nb2,,,,B,02\n",
    "frequencies": "trip_id,start_time,end_time,headway_secs,exact_times\n"
    "often,11:00:00,12:00:00,1800,0\nexact,11:00:00,12:00:00,1800,1\n",
}
FILES = tables(TRAINS, **OTHERS)
PLAIN = Plan(compositions={}, opening_stock={}, now=clock("7:00")[0])


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    return folder / "day", imported(folder, TRAINS, {"out": folder / "day"}, **OTHERS).instance


def exported(day, plan, **options):
    data = export_updates(day[0], plan, **options)
    assert broken_rules(data, FILES) == set()
    return realtime.FeedMessage.FromString(data)


@pytest.mark.parametrize("seed", range(12))
def test_any_plan_keeps_the_rules_and_reads_back(day, seed):
    pick, trips = random.Random(seed), day[1].trips
    blocked = frozenset(trip.id for trip in trips if pick.random() < 0.3)
    late, ahead = {}, {}
    for trip in trips:
        if trip.id in blocked:
            ahead.pop(trip.train, None)
            continue
        departure = max(trip.departure + pick.choice([0, 600, 3000]), ahead.get(trip.train, 0))
        ahead[trip.train] = max(trip.arrival + pick.choice([0, 600]), departure)
        late[trip.id] = departure, ahead[trip.train]
    message = exported(day, evolve(PLAIN, blocked=blocked, late=late))
    entries = import_updates(day[0], message.SerializeToString()).disruption.cancellations
    assert {t.id for t in trips if any(t.id in c.trips or t.train in c.trains for c in entries)} == blocked


def test_the_rules_can_be_broken(day):
    message = exported(day, evolve(PLAIN, late={"often@1100-01": clock("11:10", "11:10")}))
    update = message.entity[0].trip_update
    update.trip.schedule_relationship = update.trip.SCHEDULED
    update.stop_time_update[1].arrival.time -= 1
    assert broken_rules(message.SerializeToString(), FILES) == {"E013", "E022"}


def test_other_content_has_a_later_time(day, tmp_path):
    one, other = (evolve(PLAIN, blocked=frozenset({leg})) for leg in ("up-01", "up-03"))
    stamps = [
        exported(day, plan, out=tmp_path / "out.pb").header.timestamp for plan in (one, one, other, one)
    ]
    assert [stamp - at("7:00") for stamp in stamps] == [0, 0, 1, 2]


def test_on_the_day_itself_a_message_has_the_clocks_time(day, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: at("6:55:07"))
    assert exported(day, PLAIN).header.timestamp == at("6:55:07")


@pytest.mark.parametrize(
    ("platform", "stop_id", "status", "words"),
    [("2", "b2", "scheduled", "has been checked"), ("9", "", "assumed", "only assumed")],
)
def test_a_turn_at_another_platform(day, platform, stop_id, status, words):
    plan = evolve(
        PLAIN,
        compositions={"up-01": ("unit",), "down-03": ("unit",)},
        units={"up-01": ("unit-7",), "down-03": ("unit-7",)},
        blocked=frozenset({"up-02", "up-03", "down-01", "down-02"}),
        turns=(
            Move(
                station="B",
                kind="turn",
                trip="up-01",
                other_trip="down-03",
                train="up",
                time=0,
                status=status,
            ),
        ),
        placements=(
            Placement(station="B", trip="up-01", event="arrival", platform=platform),
            Placement(station="B", trip="down-03", event="departure", platform=platform),
        ),
        transfers=(Transfer(station="B", from_area="N", to_area="S", type="unit", units=1, start=0),),
    )
    entities = {entity.id: entity for entity in exported(day, plan).entity}
    up, down = entities["up"].trip_update, entities["down"].trip_update
    assert up.vehicle.id == down.vehicle.id == "unit-7"
    assert up.stop_time_update[0].stop_time_properties.stop_headsign == "Bville"
    assert up.stop_time_update[1].stop_time_properties.assigned_stop_id == stop_id
    assert down.stop_time_update[2].stop_time_properties.assigned_stop_id == stop_id
    alerts = [entity.alert for entity in entities.values() if entity.HasField("alert")]
    assert [alert.header_text.translation[0].text for alert in alerts] == [
        "Train up turns into train down at Bville",
        f"Train up arrives at platform {platform} at Bville",
        f"Train down leaves from platform {platform} at Bville",
        "Units move between yard areas at Bville",
    ]
    assert words in alerts[0].description_text.translation[0].text
    assert [selector.trip.trip_id for selector in alerts[0].informed_entity] == ["up", "down"]


def test_the_planned_platform_is_no_change(day):
    placed = Placement(station="B", trip="up-01", event="arrival", platform="1")
    assert not exported(day, evolve(PLAIN, placements=(placed,))).entity


def test_a_train_that_is_cut_short_skips_its_stops_and_an_empty_run_is_no_trip(day):
    times = zip("CD", clock("8:40", "8:50"), strict=True)
    run = EmptyRun(id="run", calls=tuple(Call(station=s, arrival=t, departure=t) for s, t in times), km=11)
    plan = evolve(
        PLAIN,
        compositions={"up-02": ("unit",), "up-03": (), "run": ("unit",)},
        empty_runs=(run,),
        late={"run": clock("8:40", "8:55")},
    )
    cut, empty = exported(day, plan).entity
    stops = cut.trip_update.stop_time_update
    assert [stop.stop_id for stop in stops if stop.schedule_relationship == stop.SKIPPED] == ["D"]
    assert empty.alert.effect == empty.alert.NO_EFFECT
    assert empty.alert.header_text.translation[0].text == "An empty train runs from Cville to Dville"
    assert "arrives at 08:55" in empty.alert.description_text.translation[0].text
