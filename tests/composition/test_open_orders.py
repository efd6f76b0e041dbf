"""Leaving the order of a train's units open changes no optimum: against the direct model, which lists all."""

from contextlib import suppress

import pytest
from attrs import evolve

from recouple.composition import CompositionModel, day_timetable, proposal
from recouple.composition.rules import catalogue
from recouple.domain import Connection, InputError, Instance, Station, Trip, UnitType
from recouple.engine import plan_day, reschedule
from recouple.solvers import Solver

from support.random_instances import KINDS, random_day, random_disruption, random_instance

LONG_TRAINS = {"max_carriages": 12, "continuity": False}


@pytest.fixture
def orders(monkeypatch):
    """What was found for each plan, with order left open for any fleet."""
    found, find = [], proposal.find_orders
    monkeypatch.setattr(catalogue, "_MOST_ORDERS", 0)
    monkeypatch.setattr(proposal, "find_orders", lambda *given: found.append(find(*given)) or found[-1])
    return found


def both_ways(solve, *given, **options):
    exact = {"settings": {"search.gap": 0}, "threads": 1, **options}
    result, best = (solve(*given, method=method, **exact) for method in ("priced", "direct"))
    assert result.status == best.status
    assert result.objective == pytest.approx(best.objective, abs=0.02)
    return result


def test_day_plans(orders):
    for seed in range(8):
        both_ways(plan_day, random_day(seed, trains=4, plan_rules=seed % 2, **LONG_TRAINS))
    assert any(found.by_segment for found in orders)
    assert any(found.cuts for found in orders)


def test_reschedules_and_their_updates(orders):
    for seed in range(8):
        instance = random_instance(seed, layout=seed % 2, **LONG_TRAINS)
        plan, disruption, now = instance.plan, None, None
        for step in range(3):
            drawn = random_disruption(
                f"{seed}/{step}", instance, kinds=KINDS, entries=2, now=now, plan=plan, earlier=disruption
            )
            with suppress(InputError):
                plan = both_ways(reschedule, instance, drawn, plan=plan).plan
                disruption, now = drawn, drawn.now + 900
    assert any(found.by_segment for found in orders)


def test_a_fleet_with_too_many_orders_to_list_is_planned():
    """Four types of one car make 87,380 trains of up to eight. This one sheds cars at each stop."""
    kinds = [UnitType(name=name, family="F", carriages=1, seats=100, count=3) for name in "WXYZ"]
    stations = [Station(code=code, shunting="stops", uncouple_side="rear") for code in "ABCD"]
    trips = [
        Trip(
            id=origin,
            train="1",
            line="1",
            origin=origin,
            destination=destination,
            departure=hour * 3600,
            arrival=hour * 3600 + 1800,
            km=10,
            demand=demand,
            types=types,
        )
        for origin, destination, hour, demand, types in [
            ("A", "B", 7, 800, ()),
            ("B", "C", 8, 500, ("X", "Z")),
            ("C", "D", 9, 200, ("Z",)),
        ]
    ]
    connections = [Connection(from_trip=one, to_trip=other) for one, other in ("AB", "BC")]
    day = Instance(unit_types=kinds, stations=stations, trips=trips, connections=connections)
    changes = {"plan.seats_required": True, "composition.max_carriages": 8}
    trains = plan_day(day, settings=changes).plan.compositions
    assert [len(trains[trip]) for trip in "ABC"] == [8, 5, 2]
    assert trains["A"][:5] == trains["B"] and trains["B"][:2] == trains["C"] == ("Z", "Z")


def test_an_unserved_coupling_has_its_trains_length_in_an_order_that_is_not_listed(orders):
    unlisted = 0
    for seed in range(8):
        day = random_day(seed, trains=4, **LONG_TRAINS)
        day = evolve(day, unit_types=[evolve(unit, length_m=25 * unit.carriages) for unit in day.unit_types])
        if best := CompositionModel(day_timetable(day, day.settings)).solve(Solver()):
            graph = evolve(best.graph, by_length=frozenset(station.code for station in day.stations))
            for move in evolve(best, graph=graph).unserved:
                train = best.compositions[move.trip]
                assert move.length_m == sum(day.type_by_name[name].length_m for name in train)
                unlisted += train not in graph.catalogue.number
    assert unlisted
