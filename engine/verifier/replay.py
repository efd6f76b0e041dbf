"""Runs the rules in order, each on what the ones before it have shown to be sound."""

from collections.abc import Iterator

from ...domain import Instance, Plan, Result
from .costs import check_limits, check_objective, check_status, running_amounts, with_physical_amounts
from .stations.drivers import check_drivers
from .stations.headways import check_placed_stations
from .stations.track import check_stations
from .stations.windows import check_timing
from .stations.yard_tracks import check_yard_tracks
from .timetable.chosen_turns import (
    PlanChoices,
    check_alerts,
    check_chosen_connections,
    check_turn_list,
    plan_choices,
)
from .timetable.connections import ExpectedConnections
from .timetable.day import Day
from .timetable.disrupted_day import day_of, with_idle_runs
from .timetable.empty_runs import check_empty_runs, check_run_list
from .timetable.fixed_turns import check_connections, fixed_connections
from .timetable.junctions import changing
from .timetable.loose_ends import loose_events
from .units.areas import check_areas
from .units.compositions import check_compositions, check_junctions, check_timetable
from .units.duties import check_duties, withdrawals
from .units.moves import check_moves, due_moves
from .units.stock import changes_of, check_stock, differences, replay_stock
from .violation import Violation


def verify(instance: Instance, result: Result) -> list[Violation]:
    """Every rule that the result breaks. An empty list means that it keeps them all, at the cost stated."""
    found: list[Violation] = []
    try:
        for violation in _replay(instance, result):
            found.append(violation)
        found += [Violation("files", discrepancy) for discrepancy in result.discrepancies]
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        # A result can be damaged in more ways than rules can name, and none of them may pass.
        cause = f"it names {error}, which is unknown" if isinstance(error, KeyError) else repr(error)
        found.append(
            Violation("damaged", f"the result does not belong to this instance, or is damaged: {cause}")
        )
    return found


def _replay(instance: Instance, result: Result) -> Iterator[Violation]:
    yield from check_status(result)
    plan, previous = result.plan, result.previous
    if plan is None:
        return
    is_reschedule = result.mode in ("basic", "full")
    if (
        result.mode not in ("plan", "basic", "full")
        or is_reschedule != bool(previous)
        or is_reschedule != bool(plan.disruption)
    ):
        yield Violation(
            "damaged", "a reschedule carries its disruption and the plan in force, and a day plan neither"
        )
        return
    if problems := list(check_run_list(instance, previous, plan)):
        yield from problems
        return
    day = day_of(instance, result.settings, result.mode, previous, plan.disruption, plan.empty_runs)
    plan = with_idle_runs(plan, day.runs & day.trips.keys())
    problems = list(check_timetable(day, plan))
    yield from problems
    if any(problem.rule in ("trips", "opening-stock") for problem in problems):
        return
    if previous and not _is_same_day_plan(plan.day_plan, previous.day_plan or previous):
        yield Violation("past", "the result does not carry the day plan that the plan in force goes back to")

    if problems := list(check_empty_runs(instance, day, plan)):
        yield from problems
        return
    if day.previous and day.is_physical:
        yield from _replay_physical(day, day.previous, result, plan)
        return
    circulation = fixed_connections(day)
    yield from check_connections(day, circulation, plan)
    if plan.turns or plan.placements or plan.transfers:
        yield Violation("turn", "only the physical rules choose turns, platforms and transfers")
    yield from _replay_circulation(day, circulation, None, result, plan)


def _replay_physical(day: Day, previous: Plan, result: Result, plan: Plan) -> Iterator[Violation]:
    events = loose_events(day, previous)
    if problems := list(check_chosen_connections(day, events, plan)):
        yield from problems
        return
    choices = plan_choices(day, events, plan)
    yield from check_turn_list(day, previous, choices, plan)
    yield from check_alerts(day, choices, plan)
    yield from _replay_circulation(day, choices.circulation, choices, result, plan)
    yield from check_areas(day, previous, choices.circulation, plan)
    yield from check_yard_tracks(day, previous, plan)


def _replay_circulation(
    day: Day, circulation: ExpectedConnections, choices: PlanChoices | None, result: Result, plan: Plan
) -> Iterator[Violation]:
    yield from check_compositions(day, plan.compositions)
    junctions = changing(circulation.junctions, plan.compositions)
    yield from check_junctions(day, circulation.shunting, junctions, plan.compositions)

    changes = changes_of(junctions, plan.compositions)
    stock = replay_stock(day, plan.opening_stock, changes.values(), withdrawals(day, circulation))
    yield from check_stock(day, stock)
    for (station, name), (given, counted) in differences(result.closing_stock, stock.closing).items():
        yield Violation("closing-stock", f"{station} closes with {counted} {name}, not {given}")
    yield from check_duties(day, circulation, plan)

    amounts = running_amounts(day, plan.compositions, changes, stock)
    if choices:
        amounts = with_physical_amounts(day, circulation, plan, amounts)
    yield from check_limits(day, plan.compositions, amounts)
    yield from check_objective(day, result, amounts)

    due = due_moves(day, circulation, changes, choices)
    yield from check_moves(day, due, plan)
    yield from check_timing(day, due, plan)
    yield from check_placed_stations(day, due, choices, plan) if choices else check_stations(day, due, plan)
    yield from check_drivers(day, due, plan)


def _is_same_day_plan(one: Plan | None, other: Plan) -> bool:
    return (
        one is not None
        and one.compositions == other.compositions
        and not differences(one.opening_stock, other.opening_stock)
    )
