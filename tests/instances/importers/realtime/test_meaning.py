"""What trip updates and alerts mean, by the reference of GTFS-Realtime, down to the reschedule."""

import shutil

import pytest
from attrs import evolve

from recouple.domain import Blockage, Cancellation, Disruption
from recouple.engine import plan_day, reschedule, verify
from recouple.instances import load_disruption
from recouple.instances.importers import import_updates

from support.gtfs_feeds import STOPS, clock, imported, said
from support.realtime_messages import CANCELED, SKIPPED, at, message, update

TRAINS = {
    "up,,,,0": "A 12:00, B 12:10-12:12, C 12:22, D 12:32, E 12:42",
    "down,,,,1": "E 13:00, D 13:10, C 13:20, B 13:30, A 13:40",
    "early,,,,1": "F 12:00, E 12:10, D 12:20",
    "in,X,55": "A 15:00, B 15:10",
    "on,X,55": "B 15:16, (C) 15:22, D 15:30",
    "again,X,55": "B 15:16, (C) 15:22, D 15:30",
    "long,Y": "A 17:00, B 17:10, C 17:20, F 17:50",
    "short,Y": "A 17:00, B 17:10, C 17:20-17:24, D 17:34",
}
PLATFORMS = STOPS.replace("stop_lon", "stop_lon,parent_station") + "B2,,,,B\nE2,Eville,52.4001,5\n"


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("meaning")
    instance = imported(folder, TRAINS, {"out": folder / "day"}, stops=PLATFORMS).instance
    return folder / "day", instance, plan_day(instance)


def read(day, now, *updates, alerts=(), **options):
    return import_updates(day[0], message(*updates, timestamp=at(now), alerts=alerts), **options)


def solved(day, disruption, plan=None):
    result = reschedule(day[1], disruption, plan=plan or day[2])
    assert verify(day[1], result) == []
    return result.plan


def delays(result):
    return [(delay.train, delay.minutes, delay.start) for delay in result.disruption.delays]


def late(stop, minutes, side="arrival"):
    return {"stop_id": stop, side: {"delay": minutes * 60}}


def cancelled(result):
    return [name for entry in result.disruption.cancellations for name in entry.trains + entry.trips]


@pytest.mark.parametrize("now", ["12:41", "12:43", "13:15"])
def test_an_overdue_train_has_not_arrived(day, tmp_path, now):
    read(day, now, update("up", late("E", 45)), out=tmp_path / "live.toml", plan=day[2])
    plan = solved(day, load_disruption(tmp_path / "live.toml"))
    assert any(c.from_trip == "up-04" for c in day[1].connections)
    assert plan.late["up-04"] == clock("12:32", "13:27")
    assert not any(c.from_trip == "up-04" for c in plan.connections)


def test_an_overdue_train_that_an_earlier_result_cuts_short(day):
    cut = [Cancellation(trips=["up-03", "up-04"])]
    earlier = solved(day, Disruption(cancellations=cut, now="12:00"))
    disruption = read(day, "12:25", update("up", late("C", 10)), plan=earlier).disruption
    assert solved(day, evolve(disruption, cancellations=cut), earlier).late["up-02"][1] == clock("12:32")[0]


def test_an_overdue_train_whose_turn_has_left_needs_a_person(day):
    result = read(day, "13:05", update("up", late("E", 45)), update("down", late("D", 0)))
    assert said(result, "a person must check where the units are: up.")
    assert not solved(day, result.disruption).late


def test_a_train_that_is_cancelled_after_its_start_never_left(day):
    disruption = read(day, "12:15", update("up", **CANCELED)).disruption
    assert solved(day, disruption).blocked == {"up-01", "up-02", "up-03", "up-04"}
    running = solved(day, Disruption(now="12:05"))
    assert solved(day, disruption, running).blocked == {"up-03", "up-04"}
    assert said(read(day, "12:15", update("up", **CANCELED), plan=running), "taken to have run")


def test_a_cancelled_train_has_run_if_its_units_have_gone_on(day):
    result = read(day, "13:05", update("up", **CANCELED))
    assert said(result, "taken to have run")
    assert not solved(day, result.disruption).blocked
    both = read(day, "13:05", update("up", **CANCELED), update("down", **CANCELED))
    assert len(solved(day, both.disruption).blocked) == 8


def test_a_late_train_is_cut_short_from_where_it_is(day):
    stops = late("B", 20, "departure"), *({"stop_id": stop, **SKIPPED} for stop in "DE")
    assert {"up-03", "up-04"} <= solved(day, read(day, "12:25", update("up", *stops)).disruption).blocked


def test_no_data_keeps_the_last_delay(day):
    result = read(
        day, "12:30", update("up", late("B", 40), {"stop_id": "C", "schedule_relationship": "NO_DATA"})
    )
    assert delays(result) == [("up", 40, *clock("12:10"))]
    assert said(result, "NO_DATA")


def test_no_data_alone_keeps_the_delay_of_the_plan_in_force(day):
    earlier = solved(day, read(day, "12:05", update("up", late("B", 40))).disruption)
    silent = update("up", {"stop_id": "C", "schedule_relationship": "NO_DATA"})
    assert delays(read(day, "12:30", silent, plan=earlier)) == [("up", 40, *clock("12:10"))]
    first = read(day, "12:30", silent)
    assert not delays(first) and said(first, "keep the times of the plan in force: up")


@pytest.mark.parametrize(("minutes", "goes_on"), [(3, True), (9, False)])
def test_a_train_that_changes_its_number_runs_on_if_it_is_reported_to(tmp_path, minutes, goes_on):
    trains = {"in,,5,k": "A 12:00, B 12:10", "on,,6,k": "B 12:16, C 12:30"}
    instance = imported(tmp_path, trains, {"out": tmp_path / "day"}).instance
    own = tmp_path / "day", instance, plan_day(instance)
    result = read(own, "12:05", update("in", late("B", minutes)), update("on", late("B", 0)))
    assert bool(solved(own, result.disruption).connections) == goes_on
    assert said(result, "a little later than reported") == goes_on


@pytest.mark.parametrize(
    ("now", "stops", "expected"),
    [
        ("12:40", [late("D", 15)], [(15, "12:32")]),
        ("12:30", [], [(15, "12:22")]),
        ("12:05", [late("D", 5)], [(15, "12:00"), (5, "12:32")]),
    ],
)
def test_a_trips_own_delay_counts_from_where_it_is(day, now, stops, expected):
    result = read(day, now, update("up", *stops) | {"delay": 900})
    assert delays(result) == [("up", minutes, *clock(start)) for minutes, start in expected]


@pytest.mark.parametrize(
    ("direction", "trains"), [({"direction_id": 0}, ["up"]), ({"direction_id": 1}, ["early"]), ({}, [])]
)
def test_the_direction_tells_trips_apart(day, direction, trains):
    trip = {"route_id": "R", "start_time": "12:00:00", **direction, **CANCELED}
    assert cancelled(read(day, "11:00", {"trip": trip})) == trains


@pytest.mark.parametrize(("stop", "start"), [("B2", "12:10"), ("E2", "12:42")])
def test_stops_match_by_station(day, stop, start):
    assert delays(read(day, "12:00", update("up", late(stop, 7)))) == [("up", 7, *clock(start))]


@pytest.mark.parametrize("sequence", [{}, {"stop_sequence": 50}])
@pytest.mark.parametrize("order", [1, -1])
def test_a_change_of_platform_cancels_nothing(day, sequence, order):
    stops = [late("E2", 3) | sequence, {"stop_id": "E", **SKIPPED} | sequence][::order]
    result = read(day, "12:00", update("up", *stops))
    assert (cancelled(result), delays(result)) == ([], [("up", 3, *clock("12:42"))])


@pytest.mark.parametrize(
    ("updates", "expected"),
    [
        ([update("in", **CANCELED)], ["55-01"]),
        ([update("in", **CANCELED), update("again", **CANCELED)], ["55"]),
        ([update("on", **CANCELED), update("again", late("D", 0))], []),
        ([update("on", {"stop_id": "D", **SKIPPED})], ["55-02"]),
        ([update("long", **CANCELED)], ["long-03"]),
        ([update("short", **CANCELED)], ["short"]),
        ([update("long", **CANCELED), update("short", **CANCELED)], ["long", "short"]),
    ],
)
def test_cancellations_of_trips_that_share_a_train(day, updates, expected):
    assert cancelled(read(day, "14:00", *updates)) == expected


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (update("in", late("B", 8)), [("55", 8, "15:10")]),
        (update("on", late("C", 8)), [("55", 8, "15:30")]),
        (update("long", late("B", 8)), [("long", 8, "17:10"), ("short", 8, "17:24")]),
        (update("short", late("B", 8)), [("long", 8, "17:10"), ("short", 8, "17:24")]),
    ],
)
def test_delays_of_trips_that_share_a_train(day, given, expected):
    assert sorted(delays(read(day, "14:00", given))) == [
        (*entry, *clock(start)) for *entry, start in expected
    ]


def alert(*selectors, effect="NO_SERVICE", start="11:00", end="14:00"):
    period = {"start": at(start), "end": at(end)}
    return {"effect": effect, "informed_entity": selectors, "active_period": [period]}


@pytest.mark.parametrize(
    ("given", "expected", "note"),
    [
        (alert({"trip": {"trip_id": "up"}}), ["up"], "(NO_SERVICE; trip up; 11:00 to 14:00): cancelled up"),
        (alert({"trip": {"trip_id": "up"}, "stop_id": "E2"}), ["up-04"], "stops are skipped by up"),
        (alert({"trip": {"trip_id": "long"}}), [], "no train of this day and period matches long"),
        (alert({"trip": {"trip_id": "up", "start_date": "20251105"}}), [], "no train of this day"),
        (alert({"trip": {"trip_id": "up"}}, effect="DETOUR"), [], "DETOUR"),
        (alert({"stop_id": "B"}, start="48:00", end="50:00"), [], "not for this day"),
        (alert({"stop_id": "B"}, start="9:00", end="10:00"), [], "it is over"),
        (alert({"agency_id": "1"}), [], "names no stop or route"),
        (alert(), [], "names no stop or route"),
    ],
)
def test_each_alert_is_acted_on_or_named(day, given, expected, note):
    result = read(day, "11:30", alerts=[given])
    assert (cancelled(result), result.proposed_blockages) == (expected, ())
    assert said(result, note)


@pytest.mark.parametrize(
    ("selectors", "between"),
    [
        ([{"stop_id": "D"}, {"stop_id": "B2"}], "BCD"),
        ([{"stop_id": "C", "route_id": "R"}], "BCD"),
        ([{"route_id": "X"}], "ABCD"),
    ],
)
def test_an_alert_for_stops_or_routes_proposes_a_blockage(day, tmp_path, selectors, between):
    out = tmp_path / "live.toml"
    result = read(day, "11:30", alerts=[alert(*selectors)], out=out)
    assert result.proposed_blockages == (Blockage(between=list(between), start="11:30", end="14:00"),)
    assert load_disruption(out) == result.disruption == Disruption(now="11:30")
    head, mark, proposal = out.read_text().partition("# [[blockage]]")
    out.write_text(head + (mark + proposal).replace("# ", ""))
    assert load_disruption(out) == evolve(result.disruption, blockages=result.proposed_blockages)


def test_a_gtfs_folder_of_format_1(day, tmp_path):
    folder = shutil.copytree(day[0], tmp_path / "day") / "gtfs"
    (folder / "stops.csv").unlink()
    (folder / "calls.csv").write_text(
        "train,trip_id,route_id,start_time,stop_sequence,stop_id,arrival,departure,trip\n"
        "early,early,R,,10,f,12:00,12:00,early-01\nearly,early,R,,20,e,12:10,12:10,early-02\n"
        "early,early,R,,30,d,12:20,12:20,\n"
    )
    result = read([folder.parent], "11:00", update("early", late("E", 2)))
    assert delays(result) == [("early", 2, *clock("12:10"))]


def test_the_small_hours_of_a_day_that_runs_past_midnight(tmp_path):
    trains = {"first": "A 0:20, B 0:30", "last": "B 24:10, A 24:40"}
    instance = imported(tmp_path, trains, {"out": tmp_path / "day"}).instance
    disruption = read([tmp_path / "day"], "0:15", update("first", late("B", 5))).disruption
    assert reschedule(instance, disruption, plan=plan_day(instance)).plan.late == {
        "first-01": clock("0:20", "0:35")
    }
