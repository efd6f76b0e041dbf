"""Worked answers for routes, delays, closures, updates and the one-by-one strategy."""

import csv

import pytest
from attrs import evolve

from recouple.domain import (
    Closure,
    Connection,
    Disruption,
    InputError,
    Layout,
    Obstacle,
    Plan,
    Result,
    Retiming,
    Route,
)
from recouple.domain import parse_time as at
from recouple.engine import reschedule
from recouple.engine.checks.all_stations import cut_off_legs
from recouple.infrastructure import check_layouts, occupations
from recouple.infrastructure.routes import RouteMap
from recouple.instances import load_disruption, load_instance

from support.random_instances import hub_layout
from support.shared_data import DATA, needs_data
from support.station_cases import arrival, departure, move_of, station, verdict_of


def listed(*yard_routes):
    """Each platform has its own way to A. Trains from 3 and 4 run to N over nodes that moves use."""
    routes = [Route(platform=platform, nodes=(f"a{platform}",), toward="A") for platform in "12"]
    routes += [Route(platform="3", nodes=("X",), toward="N"), Route(platform="4", nodes=("Y",), toward="N")]
    routes += [
        Route(platform=platform, nodes=tuple(nodes), yard=yard) for platform, nodes, yard in yard_routes
    ]
    return Layout(routes=tuple(routes))


def parking(traffic, *, layout=None, **more):
    """Train 101 arrives at 08:00, so its units pass X from 08:05:06 to 08:10:06."""
    trip = arrival("101", at("08:00"), "1")
    return station([trip, *traffic], [move_of(trip)], layout=layout or listed(("1", "X", "9")), **more)


def passing(train, time, platform="3"):
    """A departure that passes X, or Y from platform 4, at this time."""
    return departure(train, at(time) - 6, platform, "N")


def delays(verdict):
    return {late.train: (late.arrival_delay_s, late.departure_delay_s) for late in verdict.retimings}


def test_routes_follow_the_ports_and_do_not_reverse():
    routes = RouteMap(hub_layout())
    assert [(route.yard, "".join(route.nodes)) for route in routes.to_yards("1")] == [
        ("8", "WU"),
        ("9", "EXY"),
    ]
    assert routes.to_yards("3") == []
    assert list(routes.to_line("2", "C", "out")) == [tuple("EXYZ")]
    assert list(routes.to_line("1", "N", "out")) == []


@pytest.mark.parametrize(
    ("trip", "cause"),
    [
        (arrival("1", 1000, ""), "to_platform is empty"),
        (departure("1", 1000, "11"), "from_platform is '11', which is no platform in layouts/M"),
        (departure("1", 1000, "3"), "no route between platform '3' and the line toward A"),
        (arrival("1", 1000, "1", "Q"), "no line in layouts/M leads to a station on its run from Q"),
    ],
)
def test_a_train_that_the_layout_cannot_carry_is_bad_input(trip, cause):
    with pytest.raises(InputError, match=f"trips.csv, trip '{trip.id}': .*{cause}"):
        check_layouts(station([trip], []).instance)


def test_a_refusal_says_who_is_in_the_way_where_and_when():
    [refusal] = verdict_of(
        parking([passing("901", "08:07:30")], settings={"station.max_delay_min": 0})
    ).feedback
    assert (
        refusal.reason == "no gap for platform 1 at M between 08:05 and 08:10: train 901 passes X at 08:07:30"
    )
    assert refusal.blocked_by == (Obstacle(train="901", point="X", start=at("08:07:30"), end=at("08:07:30")),)


def test_a_delay_spreads_down_a_queue_of_trains_far_from_the_move():
    times = ["08:08", *(f"08:{minute}" for minute in range(11, 45, 3)), "08:47:04", "08:51"]
    queue = [passing(f"9{n:02}", time) for n, time in enumerate(times)]
    verdict = verdict_of(parking(queue, settings={"station.stand_min": 0, "station.shunt_latest_min": 5}))
    assert delays(verdict) == {**{trip.train: (0, 6) for trip in queue[:-2]}, queue[-2].train: (0, 2)}


def test_one_delay_that_serves_two_moves_beats_the_best_for_each():
    ours = [arrival("101", at("08:00"), "1"), arrival("102", at("08:00"), "2")]
    layout = listed(("1", "X", "9"), ("1", "P", "9"), ("2", "Y", "8"), ("2", "Q", "8"))
    others = [Route(platform="5", nodes=("P", "Q"), toward="N")]
    traffic = [passing("901", "08:07:46"), passing("902", "08:07:46", "4"), passing("903", "08:07:36", "5")]

    def solve(trips):
        both = evolve(layout, routes=(*layout.routes, *others))
        moves = [move_of(trip) for trip in trips]
        return delays(
            verdict_of(
                station([*ours, *traffic], moves, layout=both, settings={"station.shunt_latest_min": 5})
            )
        )

    assert (solve(ours[:1]), solve(ours[1:])) == ({"901": (0, 20)}, {"902": (0, 20)})
    assert solve(ours) == {"903": (0, 30)}


@pytest.mark.parametrize(
    ("closed", "start", "end", "time", "yard"),
    [
        ({"switch": "X"}, "08:00", "08:08", "08:07:54", "9"),
        ({"switch": "X"}, "08:00", "09:00", None, None),
        ({"yard": "9"}, "08:00", "09:00", "08:05", "8"),
        ({"platform": "1"}, "08:05:01", "09:00", "08:05", "9"),
        ({"platform": "1"}, "08:05", "08:06", None, None),
    ],
)
def test_moves_keep_off_what_is_closed(closed, start, end, time, yard):
    closure = Closure(station="M", start=start, end=end, **closed)
    verdict = verdict_of(parking([], layout=listed(("1", "X", "9"), ("1", "XZ", "8")), closures=[closure]))
    if time:
        assert [(move.platform_time, move.yard) for move in verdict.moves] == [(at(time), yard)]
    else:
        assert f"is closed from {start} to {end}" in verdict.feedback[0].reason


def test_a_train_is_not_delayed_into_a_closure():
    closure = Closure(station="M", switch="X", start="08:08:06", end="09:00")
    assert verdict_of(parking([passing("901", "08:08")], closures=[closure])).feedback
    assert delays(
        verdict_of(parking([passing("901", "08:08")], closures=[evolve(closure, start="08:08:07")]))
    )


def test_a_closed_switch_diverts_trains_or_blocks_them():
    layout = listed()
    layout = evolve(layout, routes=(*layout.routes, Route(platform="3", nodes=("P", "Q"), toward="N")))
    trips = [
        passing("1", "08:10"),
        passing("2", "08:20", "4"),
        arrival("3", at("08:05"), "4", "N"),
        passing("4", "09:00", "4"),
    ]
    instance = station(trips, [], layout=layout).instance
    disruption = Disruption(
        closures=[Closure(station="M", switch=name, start="08:00", end="09:00") for name in "XY"]
    )
    blocked, notes = cut_off_legs(instance, disruption, trips, at("08:00"))
    assert blocked == {"2-out"}
    assert notes == [
        "Train 3, arriving at M at 08:05, is already on its way, and has no route past closed switch Y.",
        "Train 1, leaving M at 08:09:54, avoids closed switch X by way of P, Q.",
        "Train 2, leaving M at 08:19:54, has no route past closed switch Y, so trip 2-out does not run.",
    ]


def test_by_the_released_rules_a_move_whose_time_has_passed_is_refused():
    def verdict(now):
        return verdict_of(parking([], now=at(now), settings={"reschedule.rules": "zhu_2022"}))

    assert verdict("08:10").moves[0].start == at("08:10")
    assert verdict("08:10:01").feedback[0].reason.startswith("too late at M")


def test_for_a_train_that_has_arrived_the_window_counts_from_now():
    def verdict(open_again):
        closure = Closure(station="M", yard="9", start="08:00", end=open_again)
        return verdict_of(parking([], now=at("08:20"), closures=[closure]))

    assert verdict("08:01").moves[0].start == at("08:20")
    assert verdict("08:30:06").moves[0].start == at("08:30")
    assert verdict("08:30:07").feedback


def in_force(moves=(), retimings=()):
    return Plan(compositions={}, opening_stock={}, moves=tuple(moves), retimings=tuple(retimings))


def test_a_delay_that_has_happened_stays_and_one_that_has_not_is_dropped():
    trips = [arrival("1", at("08:00"), "1"), departure("1", at("08:02"), "1"), passing("2", "08:30")]
    happened = Retiming(
        station="M",
        train="1",
        arrival_delay_s=40,
        departure_delay_s=40,
        arrival_trip="1-in",
        departure_trip="1-out",
    )
    planned = Retiming(station="M", train="2", departure_delay_s=10, departure_trip="2-out")
    timetable = station(trips, [], now=at("08:01"), previous=in_force(retimings=[happened, planned]))
    assert (
        verdict_of(timetable).retimings == verdict_of(evolve(timetable, mode="basic")).retimings == [happened]
    )


def test_a_settled_move_keeps_the_delay_that_it_needs_and_its_track():
    first = parking([passing("901", "08:08")], settings={"station.shunt_latest_min": 5})
    before = verdict_of(first)
    settled = evolve(before.moves[0], settled=True, compulsory=True)
    later = arrival("102", at("08:02"), "2")
    update = station(
        [*first.trips.values(), later],
        [settled, move_of(later)],
        layout=listed(("1", "X", "9"), ("2", "X", "9")),
        now=at("08:05:01"),
        previous=in_force(before.moves, before.retimings),
    )
    after = verdict_of(update)
    assert delays(after) == delays(before) == {"901": (0, 6)}
    assert [move.platform_time for move in after.moves] == [at("08:11")]


def test_occupations_show_trains_as_retimed_and_moves():
    timetable = parking([passing("901", "08:08")], settings={"station.shunt_latest_min": 5})
    verdict = verdict_of(timetable)
    result = Result(
        mode="full",
        status="optimal",
        settings=timetable.settings,
        plan=in_force(verdict.moves, verdict.retimings),
    )
    found = occupations(timetable.instance, result, "M", start=at("08:03"))
    assert [(o.point, o.start, o.end, o.kind, o.delay_s) for o in found] == [
        ("platform 1", at("08:00"), at("08:05"), "uncouple", 0),
        ("X", at("08:05:06"), at("08:05:06"), "uncouple", 0),
        ("platform 3", at("08:06"), at("08:08"), "train", 6),
        ("X", at("08:08:06"), at("08:08:06"), "train", 6),
    ]


@pytest.mark.parametrize(
    ("order", "refused"), [("chronological", "102"), ("necessary_first", "101"), ("least_busy", "101")]
)
@pytest.mark.parametrize("batch_size", [1, 2])
def test_one_by_one_forbids_whichever_move_comes_second(order, refused, batch_size):
    ours = [arrival("101", at("08:00"), "1"), arrival("102", at("08:01"), "2")]
    onward = departure("103", at("08:20"), "2")
    others = [departure(f"9{n}", at("07:40") + 300 * n, "1") for n in range(2)]
    search = {"strategy": "one_by_one", "order": order, "batch_size": batch_size}
    timetable = station(
        [*ours, onward, *others],
        [move_of(trip) for trip in ours],
        layout=listed(("1", "X", "9"), ("2", "X", "9")),
        settings={"search": search, "station.shunt_latest_min": 5, "station.max_delay_min": 0},
    )
    turn = Connection(from_trip="102-in", to_trip=onward.id, short_turn=True)
    [refusal] = verdict_of(evolve(timetable, connections=(turn,))).feedback
    assert [move.train for move in refusal.moves] == [refused]


@pytest.mark.parametrize(
    ("limit", "enough", "too_little"),
    [("max_shifted_trains", 2, 1), ("max_total_delay_min", 0.2, 0.15), ("max_objective", 12, 11)],
)
def test_one_by_one_keeps_its_limits(limit, enough, too_little):
    def verdict(value):
        settings = {"search": {"strategy": "one_by_one", limit: value}, "station.shunt_latest_min": 5}
        return verdict_of(parking([passing("901", "08:08"), passing("902", "08:11")], settings=settings))

    assert delays(verdict(enough)) == {"901": (0, 6), "902": (0, 6)}
    [refusal] = verdict(too_little).feedback
    assert f"search.{limit}" in refusal.reason and refusal.blocked_by[0].train == "901"


def small(case, **settings):
    folder = DATA / "small" / case
    settings = {"reschedule.rules": "zhu_2022", **settings}
    return reschedule(load_instance(folder), load_disruption(folder / "disruption.toml"), settings=settings)


@needs_data
@pytest.mark.parametrize("case", ["fits", "shift", "refused", "either", "one-driver"])
def test_the_small_cases_come_out_exactly(case):
    rows = csv.DictReader((DATA / "small" / "expected.csv").read_text().splitlines())
    expected, result = next(row for row in rows if row["case"] == case), small(case)
    assert result.status == "optimal" and result.objective == pytest.approx(
        float(expected["objective"]), abs=0.005
    )
    coupled = [move.train for move in result.plan.moves if move.status == "scheduled"]
    assert "|".join(coupled) == expected["trains_coupled_at_M"]
    assert sum(map(max, delays(result.plan).values())) == int(expected["total_delay_s"])


@needs_data
def test_one_by_one_can_lose_the_optimum():
    result = small("either", search={"strategy": "one_by_one"})
    assert [move.train for move in result.plan.moves if move.status == "scheduled"] == ["102"]
    assert result.status == "feasible" and result.bound <= small("either").objective < result.objective


@needs_data
def test_with_no_delay_allowed_the_real_day_is_no_worse_than_the_greedy_plan():
    folder, name = DATA / "ns-day", "ut-ht"
    rows = csv.DictReader((folder / "expected.csv").read_text().splitlines())
    expected = next(row for row in rows if row["disruption"] == name)
    disruption = load_disruption(folder / "disruptions" / f"{name}.toml")
    settings = {"reschedule.rules": "zhu_2022", "station.max_delay_min": 0}
    result = reschedule(load_instance(folder), disruption, settings=settings)
    assert result.status == "optimal" and result.refusals and not result.plan.retimings
    assert float(expected["lower_bound"]) < result.objective <= float(expected["no_delay"]) * 1.0001


def test_a_refused_pair_names_both_trains_since_either_may_give_way():
    trips = [arrival("101", at("08:00"), "1"), arrival("102", at("08:01"), "2")]
    settings = {"station.shunt_latest_min": 5, "station.max_delay_min": 0}
    layout = listed(("1", "X", "9"), ("2", "X", "9"))
    verdict = verdict_of(station(trips, list(map(move_of, trips)), layout=layout, settings=settings))
    [refusal] = [item for item in verdict.feedback if not item.foreseen]
    assert refusal.blocked_by == (
        Obstacle(train="101", point="X", start=at("08:05:06"), end=at("08:05:06")),
        Obstacle(train="102", point="platform 2", start=at("08:01"), end=at("08:06")),
    )
