"""Networks that a disruption does not touch, against a solve and a replay of the whole instance."""

from contextlib import suppress
from random import Random
from threading import Event

import pytest
from attrs import evolve, fields

from recouple.domain import Blockage, Cancellation, Disruption, InputError, Plan, VerificationError
from recouple.domain.networks import joined, networks_of
from recouple.engine import reschedule, untouched, verify
from recouple.instances import load_result, save_result

from support.networks import copies
from support.random_instances import KINDS, random_disruption, random_instance


@pytest.fixture
def solved(monkeypatch):
    """How many trips each solve of a divided instance has had."""
    sizes, solve = [], untouched.solve

    def counting(timetable, *arguments):
        sizes.append(len(timetable.instance.trips))
        return solve(timetable, *arguments)

    monkeypatch.setattr(untouched, "solve", counting)
    return sizes


def as_a_whole(instance, disruption, **options):
    """A plan in force that is not the instance's own is never divided."""
    return reschedule(instance, disruption, plan=evolve(instance.plan), threads=1, **options)


def test_it_is_as_good_as_a_solve_of_the_whole(solved):
    compared = 0
    for seed in range(12):
        random = Random(seed)
        day = random_instance(seed, layout=seed % 3 > 0, drivers=seed == 5)
        instance = copies(day, 3)
        settings = {
            "reschedule.rules": random.choice(["physical", "zhu_2022"]),
            "reschedule.changed_trip": random.choice([0, 100_000, 100_000]),
            "reschedule.cut_short": random.random() < 0.3,
        }
        for draw in range(3):
            disruption = random_disruption(f"{seed}/{draw}", day, kinds=KINDS, entries=2)
            options = {"settings": settings, "basic": draw == 2}
            with suppress(InputError):
                whole = as_a_whole(instance, disruption, **options)
                result = reschedule(instance, disruption, threads=1, **options)
                assert (result.status, result.objective) == (whole.status, pytest.approx(whole.objective))
                assert result.previous == whole.previous
                for name, term in whole.previous_terms.items():
                    assert result.previous_terms[name].cost == pytest.approx(term.cost)
                assert verify(instance, result) == []
                compared += 1
    assert compared > 25 and 10 < len(solved) < compared


@pytest.fixture(scope="module")
def case():
    day = random_instance(3, layout=True)
    instance = copies(evolve(day, settings=day.settings.updated({"reschedule.rules": "physical"})), 3)
    return instance, random_disruption(3, day)


def test_only_the_touched_networks_are_solved(case, solved):
    instance, disruption = case
    [blockage], one = disruption.blockages, len(instance.trips) // 3
    elsewhere = Blockage(
        between=[f"2_{at}" for at in blockage.between], start=blockage.start, end=blockage.end
    )
    for blockages in [blockage], [elsewhere], [blockage, elsewhere]:
        drawn = evolve(disruption, blockages=blockages)
        assert reschedule(instance, drawn).objective == pytest.approx(as_a_whole(instance, drawn).objective)
    assert solved == [one, one, 2 * one]


def test_callbacks_hear_of_the_whole_day(case, solved):
    (instance, disruption), plans, figures = case, [], []
    result = reschedule(instance, disruption, on_plan=plans.append, on_progress=figures.append)
    assert solved and plans and all(verify(instance, each) == [] for each in plans)
    assert figures[-1].round == result.rounds[-1]
    assert result.rounds[-1].objective == pytest.approx(result.objective)


def test_its_result_can_be_stored_and_updated(case, tmp_path):
    instance, disruption = case
    save_result(result := reschedule(instance, disruption), tmp_path / "out")
    assert verify(instance, loaded := load_result(tmp_path / "out")) == []
    cancelled = max((trip for trip in instance.trips if trip.id.startswith("1_")), key=lambda t: t.departure)
    update = evolve(disruption, cancellations=[Cancellation(trips=cancelled.id)], now=result.plan.now + 60)
    assert cancelled.id in reschedule(instance, update, plan=loaded).plan.blocked


def test_with_no_time_for_proofs_the_whole_is_solved(case, solved):
    instance, disruption = evolve(case[0]), case[1]
    cancel = Event()
    cancel.set()
    assert reschedule(instance, disruption, cancel=cancel).plan
    assert reschedule(instance, disruption, time_limit_s=0).plan and not solved
    assert reschedule(instance, disruption).status == "optimal" and solved


def last_of(plan):
    return next(trip for trip in reversed(plan.compositions) if trip.startswith("2_"))


FAULTS = {
    "composition": lambda plan: evolve(plan, compositions={**plan.compositions, last_of(plan): ()}),
    "duty": lambda plan: evolve(plan, units={**plan.units, last_of(plan): ("nobody",)}),
    "unknown trip": lambda plan: evolve(plan, compositions={**plan.compositions, "nowhere": ()}),
    "connection": lambda plan: evolve(plan, connections=plan.connections[:-1]),
    "move": lambda plan: evolve(plan, moves=plan.moves[:-1]),
    "touched move": lambda plan: evolve(plan, moves=plan.moves[1:]),
    "blocked": lambda plan: evolve(plan, blocked=plan.blocked | {last_of(plan)}),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_anywhere_is_caught(case, monkeypatch, fault):
    reschedule(*case)
    monkeypatch.setattr(untouched, "joined", lambda plans: FAULTS[fault](joined(plans)))
    with pytest.raises(VerificationError):
        reschedule(*case)


def test_an_entry_in_a_network_that_was_left_out_is_caught(case, monkeypatch):
    instance, disruption = case
    blockage = Blockage(between=["1_A", "1_M"], start=disruption.now, end=disruption.now + 7200)
    monkeypatch.setattr(untouched, "_touched", lambda *_: [0])
    monkeypatch.setattr("recouple.composition.timetable.build.check_entries", lambda *_: None)
    with pytest.raises(VerificationError, match="must be blocked"):
        reschedule(instance, Disruption(blockages=[blockage]))


def test_a_line_ties_networks_together(case):
    instance = case[0]
    assert networks_of(instance).count == 3
    trips = [evolve(trip, line=trip.line.removeprefix("1_")) for trip in instance.trips]
    assert networks_of(evolve(instance, trips=trips)).count == 2


def test_every_field_of_a_plan_is_divided_or_shared(case):
    instance, disruption = case
    plan = reschedule(instance, disruption).plan
    shared = {"units_in_order", "disruption", "now", "empty_runs", "day_plan", "source", "source_rows"}
    shares = networks_of(instance).divide(plan)
    for name in {field.name for field in fields(Plan)} - shared:
        assert sum(len(getattr(share, name)) for share in shares) == len(getattr(plan, name)), name
        assert set(getattr(joined(shares), name)) == set(getattr(plan, name)), name
