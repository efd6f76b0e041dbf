"""A day on which the news keeps changing: each result verifies, and none rewrites the past."""

import pytest
from attrs import evolve

from recouple.domain import Blockage, Delay, Disruption, Failure, parse_time
from recouple.engine import reschedule, verify
from recouple.instances import load_plan, load_result, save_result

from support.random_instances import random_instance


def news(instance):
    """The first report, and five updates."""
    first = Blockage(between=("M", "B"), start="07:30", end="08:15")
    state = Disruption(blockages=[first])
    yield state
    yield (state := evolve(state, now="07:50", blockages=[evolve(first, end="09:30")]))
    yield (state := evolve(state, now="08:20", blockages=[evolve(first, end="08:30")]))
    second = Blockage(between=("A", "M"), start="08:45", end="09:20")
    yield (state := evolve(state, now="08:40", blockages=[*state.blockages, second]))
    ahead = sorted(
        (t for t in instance.trips if t.departure > parse_time("09:25")), key=lambda t: t.departure
    )
    yield (
        state := evolve(state, now="09:00", delays=[Delay(train=ahead[0].train, minutes=17, start="09:00")])
    )
    yield evolve(
        state, now="09:25", failures=[Failure(unit=instance.plan.units[ahead[-1].id][0], time="09:25")]
    )


def past_of(instance, plan, now):
    """All that a plan says has happened by now."""
    times = {trip.id: plan.late.get(trip.id, (trip.departure, trip.arrival)) for trip in instance.trips}
    gone = {trip for trip, (departure, _) in times.items() if departure < now}
    return {
        "trips": {
            trip: (plan.compositions.get(trip), plan.units.get(trip), trip in plan.blocked) for trip in gone
        },
        "times": {trip: [time for time in times[trip] if time < now] for trip in gone},
        "connections": {link for link in plan.connections if link.to_trip in gone},
        "moves": {
            move.key: (move.units, move.platform_time, move.route, move.driver)
            for move in plan.moves
            if move.trip in gone and move.start is not None and move.start < now
        },
        "delays": {
            (late.departure_trip, late.departure_delay_s)
            for late in plan.retimings
            if late.departure_trip in gone and late.departure_delay_s
        },
    }


@pytest.mark.parametrize("seed", [0, 3])
def test_five_updates(seed, tmp_path):
    instance = random_instance(seed, shuttles=5, trains=5, forks=1, layout=True, drivers=seed == 3)
    plan, results = instance.plan, []
    for number, disruption in enumerate(news(instance)):
        result = reschedule(instance, disruption, plan=plan, threads=1)
        assert result.status == "optimal"
        assert past_of(instance, result.plan, result.plan.now) == past_of(instance, plan, result.plan.now)
        # As a dispatcher would, each update starts from the folder of the one before.
        save_result(result, tmp_path / str(number))
        assert verify(instance, load_result(tmp_path / str(number))) == []
        plan = load_plan(tmp_path / str(number))
        results.append(result)

    first, longer, shorter, second, late, failed = (result.plan for result in results)
    assert first.blocked < longer.blocked > shorter.blocked < second.blocked
    assert late.late and not second.late
    assert sum(results[-1].closing_stock.values()) == sum(failed.opening_stock.values()) - 1
    assert any(move.settled for move in failed.moves)
