"""The walk that finds each move a yard area. 102 wants the spare unit at its front, which faces yard 8."""

import pytest
from attrs import evolve

from recouple.composition import CompositionModel, checked_walk
from recouple.domain import Failure
from recouple.engine.api import prepared
from recouple.engine.checks.all_stations import BuiltInChecks
from recouple.solvers import Solver

from support.hub_cases import EAST_IS_BLOCKED, cut_off
from support.small_railway import with_station

PARK, FETCH = ("uncouple", "101-A"), ("couple", "102-M")


def with_spare_unit(area, transfer_min, spare=1):
    """From now until 102 leaves is 37 minutes."""
    settings = {"reschedule.transferred_unit": 50, "station.transfer_min": transfer_min}
    return cut_off(demand=200, spare=spare, area=area, busy="2", settings=settings)


def walked(instance, disruption=EAST_IS_BLOCKED):
    """The units of 102 and the moves' areas, after a plan that knows no areas and gives it two."""
    model = CompositionModel(prepared(instance, disruption, None, False, {}))
    guide = model.solve(Solver())
    assert len(guide.compositions["102-M"]) == 2
    walk, areas = checked_walk(model, [], guide, BuiltInChecks(model.timetable, Solver()).has_room_for)
    return len(walk.compositions["102-M"]), areas


@pytest.mark.parametrize(
    ("area", "transfer_min", "units", "areas"),
    [("8", 38, 2, {FETCH: "8"}), ("9", 37, 2, {FETCH: "8"}), ("9", 38, 1, {})],
)
def test_a_walk_couples_only_units_that_can_be_in_the_right_area(area, transfer_min, units, areas):
    assert walked(with_spare_unit(area, transfer_min)) == (units, areas)


def test_a_walk_does_not_count_on_a_failed_unit():
    """101 leaves it in yard 8. One of the two sound units stands there too, and the other in yard 9."""
    instance = with_station(with_spare_unit("", 38, spare=2), "M", reallocation_min=10)
    instance = evolve(
        instance, plan=evolve(instance.plan, area_stock={("M", "8", "U"): 1, ("M", "9", "U"): 1})
    )
    disruption = evolve(EAST_IS_BLOCKED, failures=[Failure(trip="101-A", time="08:10")])
    assert walked(instance, disruption) == (1, {PARK: "8", FETCH: "8"})
