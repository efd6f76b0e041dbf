"""Unit duties follow the places."""

import pytest

from recouple.domain import Plan
from recouple.infrastructure.yards.renaming import renamed
from recouple.infrastructure.yards.visits import Transit, Visit

from support.station_cases import departure, move_of


@pytest.mark.parametrize("after_departure_s", [-60, 12])
def test_a_stand_in_takes_the_trip_even_if_the_train_is_retimed_to_wait_for_it(after_departure_s):
    trip = departure("102", 30_000, "1")
    coupling = Transit(trip.departure + after_departure_s, True, "8", ("U-1",), move_of(trip))
    meant, in_front = Visit("U-1", "U", 50, "8", exit=coupling), Visit("U-2", "U", 50, "8")
    plan = Plan(compositions={trip.id: ("U",)}, opening_stock={("M", "U"): 2}, units={trip.id: ("U-1",)})
    plan = renamed(plan, {trip.id: trip}, {meant: "U-1", in_front: "U-2"}, {meant: in_front})
    assert plan.units == {trip.id: ("U-2",)}
