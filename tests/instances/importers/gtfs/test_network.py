"""What is derived from a feed: sections, turns, the fleet and the demand."""

import random

import pytest

from recouple.domain import Blockage, Disruption, InputError, format_time
from recouple.engine import plan_day, reschedule, verify
from recouple.frontends.cli import run
from recouple.instances.importers import import_gtfs

from support.gtfs_feeds import STEP_KM, STOPS, imported, placed, said, sections, turns
from support.shared_data import DATA, needs_data

TRANSFERS = "from_trip_id,to_trip_id,transfer_type\n"


def test_a_blockage_catches_the_express(tmp_path):
    result = imported(tmp_path, {"1": "A 8:00, B 8:10, C 8:20, D 8:30", "2,X": "D 8:00, A 8:20"})
    assert sections(result) == "AB BC CD"
    assert result.instance.trip_by_id["2-01"].km == pytest.approx(3 * STEP_KM, abs=0.01)
    blockage = Disruption(blockages=[Blockage(between=["B", "C"], start="8:00", end="9:00")])
    blocked = reschedule(result.instance, blockage, plan=plan_day(result.instance)).plan.blocked
    assert blocked >= {"1-02", "2-01"}


BEND = placed(A=(0, 0), B=(1, 1.2), C=(2, 0))


@pytest.mark.parametrize(
    ("trains", "stops", "expected"),
    [
        # No train calls everywhere.
        (["A 8:00, B 8:10, C 8:20", "C 8:00, D 8:10", "A 9:00, D 9:20"], STOPS, "AB BC CD"),
        (["A 8:00, B 8:10, D 8:30", "A 9:00, C 9:20, D 9:30", "B 7:00, C 7:10"], STOPS, "AB BC CD"),
        # The express's own distance is a little less than the sum.
        (["A 8:00 0, B 8:10 12, C 8:20 24", "A 9:00 0, C 9:15 23.7"], STOPS, "AB BC"),
        (["A 8:00, B 8:15, C 8:30", "A 9:00, C 9:22"], BEND, "AB BC"),
        # A cut-off: much quicker, or measured to be much shorter.
        (["A 8:00, B 8:15, C 8:30", "A 9:00, C 9:09"], BEND, "AB AC BC"),
        (["A 8:00 0, B 8:15 18, C 8:30 36", "A 9:00 0, C 9:22 23"], BEND, "AB AC BC"),
        # A horseshoe, whose ends are nearer to each other than to the stop in between.
        (
            ["A 8:00 0, B 8:15 25, C 8:30 50", "A 9:00 0, C 9:25 50"],
            placed(A=(0, 0), B=(0.5, 2), C=(1, 0)),
            "AB BC",
        ),
        (["A 8:00, B 8:10, C 8:20, A 8:35"], placed(A=(0, 0), B=(1, 0.4), C=(2, 0)), "AB AC BC"),
        (["A 8:00, B 8:10, C 8:20", "A 9:00, C 9:15"], "stop_id\nA\nB\nC\n", "AB BC"),
    ],
)
def test_sections(tmp_path, trains, stops, expected):
    assert (
        sections(imported(tmp_path, {str(n): calls for n, calls in enumerate(trains)}, stops=stops))
        == expected
    )


def test_traffic_shows_where_our_trains_run(tmp_path):
    trains = {"1": "A 8:00, B 8:10, C 8:20", "2,X": "A 9:00, C 9:15"}
    assert sections(imported(tmp_path, trains, {"routes": ["X"]})) == "AB BC"


def test_transfers_come_before_blocks_and_blocks_before_first_in_first_out(tmp_path):
    trains = {f"in{n},,,{block}": f"A 8:0{n}, B 8:1{n}" for n, block in enumerate(["p", "q", ""])}
    trains |= {f"out{n},,,{block}": f"B 8:3{n}, A 8:4{n}" for n, block in enumerate(["", "p", "q"])}

    def pairs(**others):
        return {before[2] + after[3] for before, after, _ in turns(imported(tmp_path, trains, **others))}

    assert pairs() == {"01", "12", "20"}
    assert pairs(transfers=TRANSFERS + "in0,out0,5\nin2,out2,1\n") == {"00", "12", "21"}
    trains = {described.split(",")[0]: calls for described, calls in trains.items()}
    assert pairs() == {"00", "11", "22"}


def test_a_train_reverses_where_it_goes_back(tmp_path):
    trains = {"1,,,b": "A 8:00, C 8:20, B 8:30", "2,X,,b": "B 8:30, A 8:40", "3,Y,,b": "A 11:00, B 11:10"}
    assert [c.reverses for c in imported(tmp_path, trains).instance.connections] == [True, False, True]


def test_a_ring_line_goes_on_round(tmp_path):
    trains = {"1": "A 8:00, B 8:10, C 8:20, A 8:30", "2": "A 8:40, B 8:50, C 9:00, A 9:10"}
    connections = imported(tmp_path, trains, stops=placed(A=(0, 0), B=(1, 2), C=(2, 0))).instance.connections
    assert [c.reverses for c in connections] == [False] * 5


@pytest.mark.parametrize(
    ("trains", "links", "expected"),
    [
        (
            {"w": "A 8:00, B 8:10", "p": "B 8:15, C 8:25", "q": "B 8:13, D 8:40"},
            "w,p,4\nw,q,4\n",
            {("w-01", "q-01", "front"), ("w-01", "p-01", "rear")},
        ),
        (
            {"p": "C 8:00, B 8:10", "q": "D 7:50, B 8:12", "w": "B 8:15, A 8:25"},
            "p,w,4\nq,w,5\n",
            {("p-01", "w-01", "front"), ("q-01", "w-01", "rear")},
        ),
        (
            {"w": "A 8:00, B 8:10-8:12, C 8:22", "p": "B 8:15, D 8:40"},
            "w,p,4\n",
            {("w-01", "w-02", "front"), ("w-01", "p-01", "rear")},
        ),
        (
            {"w": "C 8:00, B 8:10-8:15, A 8:25", "p": "D 7:40, B 8:05"},
            "p,w,4\n",
            {("p-01", "w-02", "front"), ("w-01", "w-02", "rear")},
        ),
    ],
)
def test_splits_and_combines(tmp_path, trains, links, expected):
    result = imported(tmp_path, trains, transfers=TRANSFERS + links)
    assert turns(result) == expected
    assert plan_day(result.instance).status == "optimal"


def test_links_that_cannot_be_kept_are_named(tmp_path):
    trains = {"w": "A 8:00, B 8:10", "far,,,b": "E 9:00, F 9:10", "next,,,b": "A 9:30, B 9:40"}
    trains |= {f"p{n}": f"B 8:1{n}, C 8:2{n}" for n in (1, 2, 3)}
    result = imported(tmp_path, trains, transfers=TRANSFERS + "w,p3,4\nw,p2,4\nw,p1,4\nw,far,4\nw,absent,4\n")
    assert {after for _, after, _ in turns(result)} == {"p1-01", "p2-01"}
    assert said(result, "combine: w to p3")
    assert said(result, "left out: w to far")
    assert said(result, "Blocks were cut")


@pytest.mark.parametrize("seed", range(25))
def test_any_feed_can_be_planned_and_rescheduled(tmp_path, seed):
    pick, trains = random.Random(seed), {}
    for number in range(18):
        stops, minute, calls = pick.sample("ABCD", pick.randint(2, 3)), pick.randrange(480, 600), []
        for stop in stops:
            calls.append(f"{stop} {format_time(minute * 60)}")
            minute += pick.choice([0, 5, 10])
        trains[f"t{number},{pick.choice('RX')},{pick.randrange(12)},{pick.choice(['', 'a', 'b'])}"] = (
            ", ".join(calls)
        )
    links = "".join(f"t{pick.randrange(18)},t{pick.randrange(18)},4\n" for _ in range(60))
    result = imported(tmp_path, trains, transfers=TRANSFERS + links)
    planned = plan_day(result.instance)
    assert planned.status == "optimal"
    assert reschedule(result.instance, result.disruption, plan=planned).plan.blocked


def test_a_train_of_many_parts_may_be_longer(tmp_path):
    trains = {"w": "A 8:00, B 8:10, C 8:20, D 8:30, E 8:40, F 8:50"}
    trains |= {f"p{n}": f"{stop} 8:{n}5, A 9:30" for n, stop in enumerate("BCDE", start=1)}
    result = imported(tmp_path, trains, transfers=TRANSFERS + "".join(f"w,p{n},4\n" for n in range(1, 5)))
    assert len(plan_day(result.instance).plan.compositions["w-01"]) == 5


def test_the_users_fleet_and_demand(tmp_path):
    (tmp_path / "units.csv").write_text("Type;Carriages;Seats;Count\nlong;14;900;1\nshort;2;100;1\n")
    (tmp_path / "riders.csv").write_text(
        "train,line,from,to,start,end,demand,demand_first\n"
        "101,,bville,C,,,50,5\n,Local,,,,,10,\n,Local,,,8:30,9:00,20,\n999,,,,,,1,\n"
    )
    trains = {"a,,101": "A 8:00, B 8:10, C 8:20, D 8:30", "b": "D 8:40, C 8:50", "c,X": "A 8:00, B 8:10"}
    trains["d,Y"] = "F 12:00, E 12:10"
    result = imported(tmp_path, trains, {"fleet": tmp_path / "units.csv", "demand": tmp_path / "riders.csv"})
    assert {trip.id: trip.demand for trip in result.instance.trips} == {
        "101-01": 10, "101-02": 50, "101-03": 10, "b-01": 20, "c-01": 160, "d-01": 70,
    }  # fmt: skip
    assert result.instance.trip_by_id["101-02"].demand_first == 5
    assert result.instance.settings.composition.max_carriages == 14
    assert said(result, "has 2 units, but one for each train would take 3")
    assert said(result, "2 of the trips, which riders.csv leaves open")
    assert said(result, "match no trip on this date: row 5")


@pytest.mark.parametrize(
    ("hours", "covered"),
    [
        ("23:00,01:00", "late night"),
        ("00:00,01:00", "night"),
        ("24:00,30:00", "night"),
        ("00:00,06:00", "dawn night"),
        ("22:00,06:00", "dawn late night"),
        ("05:00,06:00", "dawn"),
        ("00:15,", "night"),
        ("00:00,", "dawn noon late night"),
        (",00:15", "dawn noon late"),
        (",06:00", "dawn"),
    ],
)
def test_demand_in_clock_times_around_midnight(tmp_path, hours, covered):
    (tmp_path / "riders.csv").write_text(f"start,end,demand\n{hours},7\n")
    trains = {"dawn": "A 5:30, B 5:40", "noon": "A 12:00, B 12:10", "late": "A 23:30, B 23:40"}
    result = imported(tmp_path, trains | {"night": "A 24:30, B 24:40"}, {"demand": tmp_path / "riders.csv"})
    assert {trip.train for trip in result.instance.trips if trip.demand == 7} == set(covered.split())
    assert bool(said(result, "both the start and the end")) == (hours in ("00:00,06:00", "22:00,06:00"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("line,demand\nLocal,many\n", "row 2: demand is 'many'"),
        ("line,demand\nLocal,1\nLocal,2\n", "row 3: .* row 2"),
        ("start,end,demand\n9:00,8:00,5\n", "row 2: end is not after start"),
        ("route,demand\nLocal,5\nIC 1,6\n", "row 3: by trip, .* the column .route. is ignored"),
    ],
)
def test_bad_demand(tmp_path, text, message):
    (tmp_path / "riders.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        imported(tmp_path, {"1": "A 8:00, B 8:10"}, {"demand": tmp_path / "riders.csv"})


@needs_data
@pytest.mark.parametrize(
    ("feed", "date", "trains", "legs"),
    [("de-long-distance", "2025-11-04", 1073 - 2, 8699), ("metro-north", "2026-09-15", 701, 8072)],
)
def test_real_feeds(feed, date, trains, legs):
    """Two of the German trains have a single stop. No leg ends at a passing point, or is there twice."""
    result = import_gtfs(DATA / "gtfs" / f"{feed}.zip", date=date)
    instance = result.instance
    assert (len({trip.train for trip in instance.trips}), len(instance.trips)) == (trains, legs)
    planned = plan_day(instance)
    assert planned.terms["shortage_hour"].amount < 0.01 * sum(t.demand * t.hours for t in instance.trips)
    rescheduled = reschedule(instance, result.disruption, plan=planned)
    assert any(connection.short_turn for connection in rescheduled.plan.connections)
    assert verify(instance, rescheduled) == []


@needs_data
def test_real_templates():
    trips = import_gtfs(DATA / "gtfs" / "sao-paulo.zip", date="2019-03-12").instance.trips
    legs = {(trip.train.partition("@")[0], trip.id[-2:]) for trip in trips}
    assert (len({template for template, _ in legs}), len(legs)) == (14, 190)


@needs_data
def test_the_three_commands_as_printed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert (
        run(["import", "gtfs", DATA / "gtfs" / "caltrain.zip", "--date", "2023-11-07", "--out", "day"]) == 0
    )
    printed = capsys.readouterr().out
    assert "104 trains, 1,684 trips, 0 traffic legs, 29 stations, 28 sections" in printed
    commands = [line.split()[1:] for line in printed.splitlines() if line.startswith("  recouple ")]
    assert [command[0] for command in commands] == ["plan", "reschedule"]
    assert [run(command) for command in commands] == [0, 0]
    assert run(["verify", "day", "day/rescheduled"]) == 0


def test_demand_by_the_feeds_ids_and_in_any_case(tmp_path):
    (tmp_path / "riders.csv").write_text("trip_id,route_id,line,demand\n,R,,10\nb,,,20\n,,ic 1,30\n")
    trains = {"a": "A 8:00, B 8:10", "b,,7": "B 9:00, A 9:10", "c,X": "A 12:00, C 12:20"}
    result = imported(tmp_path, trains, {"demand": tmp_path / "riders.csv"})
    assert {trip.train: trip.demand for trip in result.instance.trips} == {"a": 10, "7": 20, "c": 30}


def test_demand_names_the_ignored_column_that_made_rows_alike(tmp_path):
    (tmp_path / "riders.csv").write_text("line,hour,demand\nLocal,8,10\nLocal,9,20\n")
    with pytest.raises(InputError, match="same trips as row 2; the column 'hour' is ignored"):
        imported(tmp_path, {"1": "A 8:00, B 8:10"}, {"demand": tmp_path / "riders.csv"})


def test_trains_of_the_day_before_are_named_and_left_out(tmp_path):
    trains = {"late": "A 23:50, B 24:10, C 24:40", "early": "A 8:00, B 8:10"}
    tuesday = imported(tmp_path, trains)
    assert len(tuesday.instance.trips) == 3
    assert said(tuesday, "run until 00:40 and were left out. To reschedule them, import 2025-11-03")
    assert said(tuesday, "Their trips: late.")
    assert not said(imported(tmp_path, trains, {"date": "2025-11-03"}), "day before")


def test_a_feed_that_went_through_pandas(tmp_path):
    stops = "stop_id,stop_name,parent_station,platform_code\n1,One,,\n2,Two,,\n11,x,1.0,5.0\n21,y,2.0,\n"
    result = imported(tmp_path, {"t,,101.0": "11 8:00, 21 8:10"}, stops=stops)
    (trip,) = result.instance.trips
    assert (trip.train, trip.origin, trip.destination, trip.from_platform) == ("101", "1", "2", "5")
    assert [station.name for station in result.instance.stations] == ["One", "Two"]


def test_metres_that_fall_a_little_short_of_the_coordinates(tmp_path):
    assert imported(tmp_path, {"t": "A 8:00 0, B 8:10 9800"}).instance.trips[0].km == 9.8


def test_stubs_of_unused_tables_and_a_second_byte_order_mark(tmp_path):
    others = {
        "calendar": "service_id\n",
        "calendar_dates": "\ufeff\ufeffservice_id,date,exception_type\nweek,20251104,1\n",
        "frequencies": "trip_id\n\n",
    }
    assert len(imported(tmp_path, {"t": "A 8:00, B 8:10"}, **others).instance.trips) == 1
    with pytest.raises(InputError, match="has no column start_time"):
        imported(tmp_path, {"t": "A 8:00, B 8:10"}, frequencies="trip_id\nt\n")
