"""The reason that is given for a cancellation."""

import pytest
from attrs import evolve

from recouple.domain import (
    Cancellation,
    Disruption,
    Failure,
    Feedback,
    ForbiddenMove,
    Move,
    Plan,
    Result,
    UnitType,
)
from recouple.domain.connections import derive_connections
from recouple.engine import reschedule
from recouple.frontends.report.actions.briefing import list_actions

from support.small_railway import small_railway, train, with_trip

NO_101 = Cancellation(trains=["101"])
"""It leaves 102, at B at 09:00, without its unit."""


def railway(spare_at_b, *, later=False):
    """With `later`, 301 is fetched at B at 10:00, before the unit of 202 is in stock there.

    Its line is not affected, so no train may turn into it.
    """
    instance = small_railway()
    more = [evolve(leg, line="3") for leg in train("301", "BMA", "10", "2")] if later else []
    trips = [*instance.trips, *more]
    stock = {("A", "U"): 1, ("B", "U"): 1 + spare_at_b}
    stations = [
        evolve(s, name=f"{s.code}-town", reallocation_min=30, shunting="never") for s in instance.stations
    ]
    plan = Plan(compositions={trip.id: ("U",) for trip in trips}, opening_stock=stock)
    links = [*instance.connections, *derive_connections(more, instance.settings.turning)]
    return evolve(instance, trips=trips, connections=links, stations=stations, plan=plan)


def reasons(instance, result):
    cancelled = (action for action in list_actions(instance, result) if action.kind == "cancel")
    return {action.train: action.text.partition("). ")[2] for action in cancelled}


def solved(instance, settings=None, **entries):
    return reschedule(instance, Disruption(cancellations=[NO_101], now="07:00", **entries), settings=settings)


def test_an_empty_stock_is_named_with_when_it_fills():
    instance = railway(0)
    assert reasons(instance, solved(instance)) == {
        "102": "Its units were to come from 101, which does not arrive. "
        "No unit that may run it is in stock at B-town until 10:12."
    }


def test_units_at_hand_that_a_later_train_needs_are_not_called_wanting():
    instance = with_trip(railway(1, later=True), "301-B", demand=150)
    assert reasons(instance, solved(instance))["102"].endswith(
        "B-town has 1 unit in stock that could run it, but later trains need that stock, "
        "and changing them costs more than this cancellation."
    )


def test_idle_units_are_put_down_to_cost_only_if_the_plan_is_optimal():
    instance = railway(2)
    free = {"reschedule.cancelled_trip": 0, "reschedule.shortage_hour": 0, "reschedule.off_balance_unit": 0}
    result = solved(instance, free)
    assert reasons(instance, result)["102"].endswith(
        "has 3 units in stock that could run it, but running it costs more than this cancellation."
    )
    hurried = reasons(instance, evolve(result, status="feasible"))["102"]
    assert "the search stopped" in hurried and "costs" not in hurried


def test_units_that_may_not_run_it_or_have_failed_are_not_at_hand():
    instance = railway(0)
    other = UnitType(name="V", carriages=2, seats=100, count=3)
    plan = evolve(instance.plan, opening_stock={**instance.plan.opening_stock, ("B", "V"): 3})
    trips = [evolve(trip, families=("U",)) for trip in instance.trips]
    instance = evolve(instance, unit_types=[*instance.unit_types, other], trips=trips, plan=plan)
    assert "No unit that may run it" in reasons(instance, solved(instance))["102"]

    instance = railway(1)
    result = solved(instance)
    (spare,) = result.plan.units["102-B"]
    result = solved(instance, failures=[Failure(unit=spare, time="07:00")])
    assert all(
        "No unit that may run it" in text or "too" in text for text in reasons(instance, result).values()
    )
    assert reasons(instance, result)


def test_a_forbidden_or_refused_fetch_is_the_reason():
    instance = railway(2)
    result = solved(instance, forbidden_moves=[ForbiddenMove(kind="couple", trip="102-B")])
    assert reasons(instance, result)["102"].endswith("Fetching units for it is forbidden.")
    fetch = Move(station="B", kind="couple", trip="102-B", train="102", time=9 * 3600)
    refusal = Feedback(moves=[fetch], reason="train 7 holds platform 1")
    result = evolve(result, plan=evolve(result.plan, disruption=Disruption()), refusals=(refusal,))
    assert reasons(instance, result)["102"].endswith("was refused. Train 7 holds platform 1.")


@pytest.mark.parametrize(
    ("cancelled", "expected"),
    [
        ("101-A 101-M 102-B 102-M", {"102": "Its units were to come from 101, which is cancelled too."}),
        (
            "102-B 102-M",
            {"102": "Its units are parked here, as running on costs more than this cancellation."},
        ),
    ],
)
def test_a_train_that_is_fed_is_explained_by_its_feeder(cancelled, expected):
    instance = railway(0)
    compositions = {**instance.plan.compositions, **dict.fromkeys(cancelled.split(), ())}
    plan = evolve(instance.plan, compositions=compositions, now=0)
    result = Result(
        mode="full", status="optimal", settings=instance.settings, plan=plan, previous=instance.plan
    )
    assert reasons(instance, result).items() >= expected.items()
