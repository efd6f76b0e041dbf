"""The bundled full-size example."""

from collections import Counter
from itertools import pairwise

import pytest

from recouple.domain import Disruption
from recouple.engine import reschedule, verify
from recouple.infrastructure.areas import yard_areas
from recouple.infrastructure.routes import RouteMap
from recouple.instances import load_disruption, load_instance, write_example


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_example("dutch-weekday", tmp_path_factory.mktemp("example") / "dutch")


@pytest.fixture(scope="module")
def instance(folder):
    return load_instance(folder)


def test_it_has_the_size_of_the_thesis(instance, folder):
    carriage_km = sum(
        instance.type_by_name[unit].carriages * trip.km
        for trip in instance.trips
        for unit in instance.plan.compositions[trip.id]
    )
    assert carriage_km == pytest.approx(1_200_000, rel=0.02)
    assert sum(unit.count for unit in instance.unit_types) == sum(instance.plan.opening_stock.values()) == 319
    assert len(instance.traffic) > 5000
    assert len(list(folder.glob("disruptions/*.toml"))) == 5
    for end in "from_trip", "to_trip":
        assert list(Counter(getattr(c, end) for c in instance.connections).values()).count(2) > 10


def test_every_platform_of_utrecht_is_used_and_reaches_a_yard(instance):
    routes = RouteMap(instance.layouts["Ut"])
    used = {leg.from_platform for leg in instance.trips + instance.traffic if leg.origin == "Ut"}
    assert len(used) == 16
    assert used == set(routes.platforms)
    assert all(map(routes.to_yards, used))


def test_the_yards_of_utrecht_hold_the_units_that_sleep_there(instance):
    areas = yard_areas(instance, "Ut")
    assert list(areas) == ["Cartesiusweg", "Landstraat", "Zuid"]
    sleeping_m = sum(
        instance.type_by_name[name].length_m * units
        for (station, name), units in instance.plan.opening_stock.items()
        if station == "Ut"
    )
    room_m = [sum(area.tracks.values()) for area in areas.values()]
    assert min(room_m) < sleeping_m < sum(room_m)


def test_trains_can_turn_wherever_they_start_or_end_but_not_at_halts(instance):
    fed, continued = ({getattr(c, end) for c in instance.connections} for end in ("to_trip", "from_trip"))
    ends = {trip.origin for trip in instance.trips if trip.id not in fed}
    ends |= {trip.destination for trip in instance.trips if trip.id not in continued}
    turning = {station.code for station in instance.stations if station.turning}
    assert ends <= turning
    assert turning.isdisjoint({"Bnk", "Utzl", "Rta", "Dt"})


def test_no_two_trains_share_a_platform(instance):
    legs = instance.trips + instance.traffic
    leaving = {leg.id: leg for leg in legs if leg.origin == "Ut"}
    onward = {c.from_trip: c.to_trip for c in instance.connections}
    holds = []
    for leg in (leg for leg in legs if leg.destination == "Ut"):
        departure = leaving.pop(onward.get(leg.id, f"{leg.train}-Ut"), None)
        assert departure is None or departure.from_platform == leg.to_platform
        holds.append((leg.to_platform, leg.arrival, departure.departure if departure else leg.arrival + 120))
    holds += [(leg.from_platform, leg.departure - 120, leg.departure) for leg in leaving.values()]
    assert min(b[1] - a[2] for a, b in pairwise(sorted(holds)) if a[0] == b[0]) >= 180


def test_the_stored_plan_can_be_run_as_it_is(instance):
    result = reschedule(instance, Disruption(now=0))
    assert result.plan.compositions == instance.plan.compositions
    assert all(result.plan.compositions.values())


def test_utrecht_takes_some_moves_and_refuses_others(instance, folder):
    result = reschedule(instance, load_disruption(folder / "disruptions" / "ht-ehv.toml"))
    assert result.status == "optimal"
    assert any(move.status == "scheduled" and not move.compulsory for move in result.plan.moves)
    assert result.refusals
    assert verify(instance, result) == []
