"""The dispatcher's to-do list."""

import subprocess
import sys

import pytest
from attrs import evolve

from recouple.domain import Alert, Blockage, Disruption, Feedback, Station, Verdict, format_time, parse_time
from recouple.engine import plan_day, reschedule
from recouple.frontends.report.actions.briefing import Briefing, list_actions
from recouple.frontends.report.actions.differences import PlanView
from recouple.frontends.report.actions.instructions import departure_name
from recouple.frontends.report.names import station_label
from recouple.instances import load_disruption, load_instance, write_example

from support.random_instances import random_instance, random_updates

MOVES = "couple", "uncouple", "stranded", "unfed"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = write_example("demo", tmp_path_factory.mktemp("actions") / "demo")
    instance = load_instance(folder)
    return instance, reschedule(instance, load_disruption(folder / "disruption.toml"))


def until(end):
    return Disruption(blockages=[Blockage(between=["MID", "EG"], start="07:40", end=end)])


def test_the_demo_reads_as_a_dispatcher_would_say_it(demo):
    at_hub = [(a.train, a.kind, a.text) for a in list_actions(*demo) if a.station == "MID"]
    assert at_hub[:-1] == [
        ("106", "short turn", "Turn into 107, the 08:20 to Westhaven."),
        ("206", "short turn", "Turn into 209, the 08:25 to Northmoor."),
        ("107", "couple", "Couple IC4 to the rear of the 08:20 departure. From track 11: IC4-001."),
        ("209", "couple", "Couple R3 to the rear of the 08:25 departure. From track 12: R3-006."),
        ("107", "platform", "Leaves from platform 1, not 2."),
        ("107", "delay", "Leave 24 s late, to open a gap for a move."),
        ("108", "short turn", "Turn into 109, the 08:50 to Westhaven."),
        ("208", "short turn", "Turn into 211, the 08:55 to Northmoor."),
        ("109", "platform", "Leaves from platform 1, not 2."),
        ("109", "change", "Runs as IC4 to Westhaven (09:18), instead of IC4+IC4."),
    ]
    assert at_hub[-1][:2] == ("109", "refused")
    assert "N9" in at_hub[-1][2]


def test_cut_off_trains_and_dropped_moves_are_listed(demo):
    assert [
        (format_time(a.time), a.station, a.train, a.kind)
        for a in list_actions(*demo)
        if a.kind in ("stranded", "unfed", "drop move")
    ] == [
        ("07:58", "EG", "204", "stranded"),
        ("09:03", "EG", "213", "unfed"),
        ("09:18", "WH", "109", "drop move"),
    ]
    assert {a.trip for a in Briefing(*demo).blocked} == demo[1].plan.blocked & demo[0].trip_by_id.keys()


def test_an_update_that_changes_nothing_asks_for_nothing_new(demo):
    instance, first = demo
    update = reschedule(instance, first.plan.disruption, plan=first, now="08:27")
    actions = [action for action in list_actions(instance, update) if action.kind != "refused"]
    still_to_come = [a for a in list_actions(*demo) if a.time >= update.plan.now and a.kind != "refused"]
    assert actions == [evolve(action, is_new=False) for action in still_to_come]
    assert actions


def test_a_blockage_that_ends_early_undoes_its_short_turns(demo):
    instance, first = demo
    update = reschedule(instance, until("08:15"), plan=first, now="08:10")
    resumed = [(a.station, a.text) for a in list_actions(instance, update) if a.train == "108" and a.is_new]
    assert ("MID", "Runs on as 108 after all.") in resumed
    assert ("MID", "Runs to Eastgate (08:50) after all, as IC4.") in resumed


def test_a_move_that_is_made_otherwise_says_how_it_was_planned(demo):
    instance, first = demo
    move = next(move for move in first.plan.moves if move.key == ("couple", "107-MID"))
    earlier = evolve(move, platform_time=parse_time("08:12"), driver="Bo")
    moves = tuple(earlier if other is move else other for other in first.plan.moves)
    (action,) = (
        a
        for a in list_actions(instance, evolve(first, previous=evolve(first.plan, moves=moves)))
        if a.is_new and a.check
    )
    assert action.text.endswith("IC4-001. It was planned at 08:12, with driver Bo.")


def test_a_cancelled_departure_is_named_by_where_it_was_to_go(demo):
    instance = demo[0]
    legs = [trip for trip in instance.trips if trip.train == "104"]
    plan = evolve(instance.plan, compositions={**instance.plan.compositions, **{leg.id: () for leg in legs}})
    assert len(legs) > 1 and departure_name(PlanView(instance, plan), legs[0].id).endswith("to Seaholm")


def test_a_cancelled_train_is_listed_for_as_long_as_it_is_counted(demo):
    instance, first = demo
    legs = [trip for trip in instance.trips if trip.train == "114"]
    plan = evolve(first.plan, compositions={**first.plan.compositions, **{leg.id: () for leg in legs}})
    for now, count in (legs[0].departure, 1), (legs[-1].arrival - 60, 1), (legs[-1].arrival, 0):
        briefing = Briefing(instance, evolve(first, plan=evolve(plan, now=now), previous=plan))
        assert sum(a.kind == "cancel" for a in briefing.actions) == briefing.figures.trains_cancelled == count


def test_a_delay_that_is_called_off_is_not_counted(demo):
    instance, first = demo
    briefing = Briefing(instance, evolve(first, plan=evolve(first.plan, retimings=()), previous=first.plan))
    assert [a.text[:11] for a in briefing.actions if a.kind == "delay"] == ["Run on time"]
    assert (Briefing(*demo).figures.trains_delayed, briefing.figures.trains_delayed) == (1, 0)


def test_a_caught_train_is_listed_until_it_has_arrived(demo):
    instance, first = demo
    leg = instance.trip_by_id["104-MID"]
    alert = Alert(kind="caught", station="MID", train="104", trip=leg.id, time=leg.departure, text="caught")
    plan = evolve(first.plan, alerts=(alert,))
    for now, is_listed in (leg.arrival - 60, True), (leg.arrival + 60, False):
        actions = list_actions(instance, evolve(first, plan=evolve(plan, now=now), previous=plan))
        assert any(action.kind == "caught" for action in actions) == is_listed


def test_what_needs_a_person_comes_first(demo):
    instance, first = demo

    def nothing_at_eastgate(moves):
        late = [move for move in moves if move.key == ("couple", "213-EG")]
        return Verdict(feedback=[Feedback(moves=late, reason="the yard is locked")] if late else [])

    result = reschedule(instance, first.plan.disruption, checks=[nothing_at_eastgate])
    note, warning, *rest = list_actions(instance, evolve(result, notes=("Mind the gap.",)))
    assert (note.text, note.time) == ("Mind the gap.", None)
    assert (warning.kind, warning.text) == (
        "warning",
        "Fetch R3 for the 09:03 departure. The yard is locked.",
    )
    assert not any(action.needs_person for action in rest)


def test_a_station_whose_code_is_a_number_goes_by_its_name(demo):
    stations = [Station(code="56", name="Harlem"), Station(code="57"), Station(code="Ut", name="Utrecht")]
    instance = evolve(demo[0], stations=stations)
    assert [station_label(instance, station.code) for station in stations] == ["Harlem", "57", "Ut"]


def test_a_day_plan_has_moves_but_nothing_to_change(demo):
    day = plan_day(demo[0])
    assert not [action for action in list_actions(demo[0], day) if not action.needs_person]
    assert sorted(a.trip for a in Briefing(demo[0], day).moves) == sorted(
        move.trip for move in day.plan.moves
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_list_is_the_difference_between_the_plans(seed):
    instance = random_instance(seed, layout=True, drivers=seed % 2)
    for result in random_updates(seed, instance, 2):
        if result.plan is None:
            continue
        plan, previous = result.plan, result.previous
        actions = list_actions(instance, result)

        def listed(*kinds, actions=actions):
            return [action for action in actions if action.is_new and action.kind in kinds]

        runs = [a.trip for a in actions if a.kind == "change" or "after all, as" in a.text]
        assert len(runs) == len(set(runs))
        times = [action.time or 0 for action in actions if not action.needs_person]
        assert times == sorted(times)
        differing = [
            trip for trip, units in plan.compositions.items() if units != previous.compositions.get(trip)
        ]
        said = listed("change", "cancel") + [a for a in listed("resume") if not a.text.startswith("Runs on")]
        assert {a.train for a in said} == {instance.trip_by_id[trip].train for trip in differing}
        turns = {c for c in plan.connections if c.short_turn} - set(previous.connections or ())
        assert {a.trip for a in listed("short turn")} == {c.from_trip for c in turns}
        conflicts = [
            move for move in plan.moves + plan.turns if move.status == "conflict" and not move.settled
        ]
        assert sorted(a.trip for a in listed("conflict")) == sorted(move.trip for move in conflicts)

        before, after = ({m.key: m for m in side.moves if m.units} for side in (previous, plan))
        assert sorted(a.trip for a in listed("drop move")) == sorted(
            t for _, t in before.keys() - after.keys()
        )
        told = {(a.trip, a.platform, a.area, a.driver, len(a.units)) for a in listed(*MOVES)}
        for key, move in after.items():
            if key not in before or sorted(before[key].units) != sorted(move.units):
                assert (move.trip, move.platform, move.area, move.driver, len(move.units)) in told
        assert {r.train for r in set(plan.retimings) - set(previous.retimings)} <= {
            a.train for a in listed("delay")
        }

        # A plan read from two tables lists no moves, but implies the same ones.
        bare = list_actions(instance, evolve(result, previous=evolve(previous, moves=())))
        assert [a.trip for a in listed("drop move", actions=bare)] == [a.trip for a in listed("drop move")]


def test_the_list_needs_nothing_heavy():
    code = "import sys, recouple.frontends.report.actions.briefing; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"jinja2", "numpy", "networkx", "pyomo", "recouple.engine"} & set(loaded.split())
