"""Which trips of a feed are one train or one line, and the faults that an import passes with a note."""

import pytest

from recouple.domain import Delay, Disruption
from recouple.engine import plan_day, reschedule

from support.gtfs_feeds import STOPS, imported, placed, said, sections, tables, turns

FORK = placed(A=(0, 0), B=(0, 1), C=(0, 2), D=(-1, 3), E=(1, 3), F=(0, 4))


def legs(result):
    return {trip.id: trip.origin + trip.destination for trip in result.instance.trips}


def shuttle(out, back):
    trains = {f"o{hour},{out}": f"A {hour}:00, B {hour}:10, C {hour}:20" for hour in (8, 9)}
    return trains | {f"b{hour},{back}": f"C {hour}:30, B {hour}:40, A {hour}:50" for hour in (8, 9)}


def test_routes_that_are_each_others_return_are_one_line(tmp_path):
    result = imported(tmp_path, shuttle("X", "Y") | {"other": "C 8:25, D 8:35"})
    assert {trip.line for trip in result.instance.trips} == {"IC 1", "Local"}
    assert turns(result) == turns(imported(tmp_path, shuttle("X", "X")))
    assert len(turns(result)) == 3
    assert not said(result, "few trains turn")


def test_a_route_with_its_own_return_stays_a_line(tmp_path):
    result = imported(tmp_path, shuttle("R", "R") | {"x,X": "C 12:00, B 12:10, A 12:20"})
    assert result.instance.trip_by_id["x-01"].line == "IC 1"


def test_each_direction_joins_the_return_that_stops_alike(tmp_path):
    routes = "route_id,route_type\n" + "".join(f"{route},2\n" for route in "PQXY")
    trains = shuttle("P", "Q") | {"x,X": "A 12:00, C 12:15", "y,Y": "C 12:30, A 12:45"}
    lines = {trip.train: trip.line for trip in imported(tmp_path, trains, routes=routes).instance.trips}
    assert (lines["b8"], lines["y"]) == ("P", "X")


def test_a_warning_when_few_trains_turn(tmp_path):
    trains = {str(hour): f"A {hour}:00, B {hour}:10" for hour in range(8, 13)}
    assert said(imported(tmp_path, trains), "few trains turn, only 0 of 5")


def test_copies_are_dropped_but_their_transfers_count(tmp_path):
    trains = {f"t{n},,7": "A 8:00, B 8:10, C 8:20" for n in range(97)} | {"on,X": "C 11:00, D 11:10"}
    result = imported(tmp_path, trains, transfers="from_trip_id,to_trip_id,transfer_type\nt50,on,4\n")
    assert legs(result) == {"7-01": "AB", "7-02": "BC", "on-01": "CD"}
    assert turns(result) == {("7-02", "on-01", None)}
    assert said(result, "Copies of a trip")


def test_trains_at_other_platforms_are_neither_copies_nor_portions(tmp_path):
    stops = "stop_id,parent_station,platform_code\na1,A,1\na2,A,2\nB,,\nC,,\n"
    result = imported(tmp_path, {n: f"a{n} 8:00, B 8:10, C 8:20" for n in "12"}, stops=stops)
    assert len(result.instance.trips) == 4
    assert said(result, "kept apart, but may be coupled: 1 and 2")


@pytest.mark.parametrize(
    ("long", "short", "expected", "forks"),
    [
        (
            "A 8:00, B 8:10, C 8:20-8:25, D 8:40",
            "A 8:00, B 8:10, C 8:20-8:23, E 8:35",
            {"p-01": "AB", "p-02": "BC", "p-03": "CD", "q-01": "CE"},
            {("p-02", "q-01", "front"), ("p-02", "p-03", "rear")},
        ),
        (
            "D 7:40, C 7:55-8:00, B 8:10, A 8:20",
            "E 7:45, C 7:57-8:00, B 8:10, A 8:20",
            {"p-01": "DC", "p-02": "CB", "p-03": "BA", "q-01": "EC"},
            {("p-01", "p-02", "front"), ("q-01", "p-02", "rear")},
        ),
        (
            "A 7:30, B 8:00, C 8:10, F 8:30, D 8:50",
            "D 7:35, B 7:58-8:00, C 8:10, F 8:30-8:33, E 8:45",
            {"p-01": "AB", "p-02": "BC", "p-03": "CF", "p-04": "FD", "q-01": "DB", "q.2-01": "FE"},
            {("q-01", "p-02", "front"), ("p-01", "p-02", "rear")}
            | {("p-03", "p-04", "front"), ("p-03", "q.2-01", "rear")},
        ),
        (
            "A 8:00, B 8:10, C 8:20, F 8:40",
            "A 8:00, B 8:10, C 8:20",
            {"p-01": "AB", "p-02": "BC", "p-03": "CF"},
            set(),
        ),
    ],
)
def test_coupled_portions(tmp_path, long, short, expected, forks):
    result = imported(tmp_path, {"p": long, "q": short}, stops=FORK)
    assert (legs(result), turns(result)) == (expected, forks)
    assert plan_day(result.instance).status == "optimal"


@pytest.mark.parametrize(("more", "first"), [("", 500), ("p-01,,450\n", 450)])
def test_the_passengers_of_portions_add_up(tmp_path, more, first):
    (tmp_path / "riders.csv").write_text("trip,train,demand\n,p,200\n,q,300\n" + more)
    trains = {"p": "A 8:00, B 8:10, C 8:20, D 8:40", "q": "A 8:00, B 8:10, C 8:20, E 8:35"}
    trips = imported(tmp_path, trains, {"demand": tmp_path / "riders.csv"}, stops=FORK).instance.trips
    assert {trip.id: trip.demand for trip in trips} == {"p-01": first, "p-02": 500, "p-03": 200, "q-01": 300}


@pytest.mark.parametrize("leaves", ["8:10", "8:12", "8:18"])
def test_one_train_in_two_trips(tmp_path, leaves):
    instance = imported(tmp_path, {"in,,55": "A 8:00, B 8:10", "on,X,55": f"B {leaves}, C 8:30"}).instance
    assert [(c.from_trip, c.to_trip, c.reverses) for c in instance.connections] == [("55-01", "55-02", False)]
    late = reschedule(instance, Disruption(delays=[Delay(train="55", minutes=4)]), plan=plan_day(instance))
    assert late.plan.connections == instance.connections


@pytest.mark.parametrize("leaves", ["8:12", "8:30"])
def test_a_train_of_the_line_that_goes_straight_on_does_not_reverse(tmp_path, leaves):
    instance = imported(tmp_path, {"in": "A 8:00, B 8:10", "on": f"B {leaves}, C 8:40"}).instance
    assert [c.reverses for c in instance.connections] == [False]


@pytest.mark.parametrize(
    ("onward", "trains"),
    [("B 8:13, C 8:30", {"in"}), ("B 8:40, C 8:50", {"in", "on"}), ("B 8:13, E 8:30", {"in", "on"})],
    ids=["straight on", "after a long stop", "back"],
)
def test_a_block_joins_trips_that_have_no_number(tmp_path, onward, trains):
    stops = placed(A=(0, 0), B=(0, 1), C=(0, 2), E=(0.5, 0))
    instance = imported(tmp_path, {"in,,,k": "A 8:00, B 8:10", "on,X,,k": onward}, stops=stops).instance
    assert {trip.train for trip in instance.trips} == trains
    late = reschedule(instance, Disruption(delays=[Delay(train="in", minutes=2)]), plan=plan_day(instance))
    assert (late.plan.connections == instance.connections) == (trains == {"in"} or "8:40" in onward)


@pytest.mark.parametrize(
    ("back", "lines"),
    [("D 8:40, C 8:50, B 9:00", 1), ("E 8:30, D 8:40, B 9:00, A 9:10", 1), ("D 8:40, E 8:50, F 9:00", 2)],
    ids=["part of the way", "from further out", "onward"],
)
def test_a_return_need_not_have_the_same_ends(tmp_path, back, lines):
    result = imported(tmp_path, {"out,X": "A 8:00, B 8:10, C 8:20, D 8:30", "back,Y": back})
    assert len({trip.line for trip in result.instance.trips}) == lines


def test_a_number_that_many_trains_have_joins_none(tmp_path):
    trains = {f"in{n},,S1": f"A 8:{n}0, B 8:{n}8" for n in range(3)}
    trains |= {f"on{n},,S1": f"B 8:{n + 1}0, C 8:{n + 1}8" for n in range(3)}
    assert len({trip.train for trip in imported(tmp_path, trains).instance.trips}) == 6


def test_trains_turn_where_some_start_end_or_reverse(tmp_path):
    trains = {"1": "A 8:00, B 8:10, C 8:20, D 8:30, E 8:40, D 8:50", "2,X": "B 9:00, A 9:10"}
    stations = imported(tmp_path, trains, {"routes": ["R"]}).instance.stations
    assert [station.code for station in stations if not station.turning] == ["C"]


@pytest.mark.parametrize(
    ("stops", "note"),
    [
        (STOPS.replace("52.2,5", "52.2,365"), "not on the earth were left out: Cville."),
        (STOPS.replace("52.2,5", "n/a,5"), "no numbers were left out: Cville ('n/a', '5')."),
        (STOPS.replace("52.2,5", "-52.2,5"), "impossible speed: Cville."),
        (STOPS.replace("52.0,5", "5,52"), "impossible speed: Aville."),
        (STOPS.replace("52.2,5", "52.2,-5").replace("52.3,5", "52.3,-5"), "speed: Cville, Dville."),
    ],
)
def test_an_impossible_position_is_left_out(tmp_path, stops, note):
    trains = {"1": "A 8:00, B 8:11, C 8:22, D 8:33, E 8:44, F 8:55", "2,X": "A 9:00, F 9:40"}
    result = imported(tmp_path, trains, stops=stops)
    assert said(result, note)
    assert sections(result) == "AB BC CD DE EF"
    assert result.instance.trip_by_id["2-01"].km == pytest.approx(55.5, abs=0.5)


def test_an_impossible_time_keeps_the_positions(tmp_path):
    result = imported(tmp_path, {"1": "A 8:00, E 8:01, F 8:10"})
    assert said(result, "1 from Aville to Eville")
    assert all(station.lat for station in result.instance.stations)


def test_a_call_at_a_missing_stop_is_left_out(tmp_path):
    result = imported(tmp_path, {"1": "Y 7:50, A 8:00, Z 8:05, B 8:10"})
    assert legs(result) == {"1-01": "AB"}
    assert said(result, "does not list were left out: 'Y', 'Z'")


def test_a_trip_of_a_missing_route_is_left_out(tmp_path):
    result = imported(
        tmp_path, {"1": "A 8:00, B 8:10", "2,gone": "B 9:00, A 9:10", "3,bus": "B 9:00, C 9:30"}
    )
    assert legs(result) == {"1-01": "AB"}
    assert said(result, "does not list were left out. The routes: 'gone'.")


@pytest.mark.parametrize("column", ["trip_route_type", "route_type"])
def test_a_bus_on_a_rail_route_is_left_out(tmp_path, column):
    trains = {
        name: f"A {hour}:00, B {hour}:10" for hour, name in enumerate(["plain", "fast", "bus"], start=8)
    }
    trips = f"route_id,service_id,trip_id,{column}\nR,week,plain,\nR,week,fast,102\nR,week,bus,714\n"
    result = imported(tmp_path, trains, {"route_types": [2]}, trips=trips)
    assert list(legs(result)) == ["plain-01", "fast-01"]
    assert said(result, "replacement buses, were left out: bus.")


def test_a_rail_route_that_is_named_like_a_bus(tmp_path):
    routes = tables({})["routes.txt"].replace("Local", "SEV 7")
    assert said(imported(tmp_path, {"1": "A 8:00, B 8:10"}, routes=routes), "choose with --route: SEV 7")
    assert said(imported(tmp_path, {"1,,Bus 31": "A 8:00, B 8:10"}), "like buses were taken as trains")
