"""Runs the rules in order, each on what the ones before it have shown to be sound."""

from collections.abc import Iterator

from ...domain import Instance, Plan, Result
from .costs import Costs, check_limits, check_objective, check_status
from .stations.drivers import check_drivers
from .stations.track import check_stations, check_timing
from .timetable.connections import ExpectedConnections
from .timetable.day import Day
from .timetable.junctions import changing
from .units.compositions import check_compositions, check_connections, check_junctions, check_timetable
from .units.duties import check_duties, withdrawals
from .units.moves import DueMoves, check_moves
from .units.stock import StockReplay, changes_of, check_stock, differences
from .violation import Violation


def verify(instance: Instance, result: Result) -> list[Violation]:
    """Every rule that the result breaks. An empty list means that its plan can be run, at the cost stated."""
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
    day = Day(instance, result.settings, result.mode, previous, plan.disruption)
    problems = list(check_timetable(day, plan))
    yield from problems
    if any(problem.rule in ("trips", "opening-stock") for problem in problems):
        return
    if previous and not _is_same_day_plan(plan.day_plan, previous.day_plan or previous):
        yield Violation("past", "the result does not carry the day plan that the plan in force goes back to")

    circulation = ExpectedConnections(day)
    yield from check_connections(day, circulation, plan)
    yield from check_compositions(day, plan.compositions)
    junctions = changing(circulation.junctions, plan.compositions)
    yield from check_junctions(day, circulation.shunting, junctions, plan.compositions)

    changes = changes_of(junctions, plan.compositions)
    stock = StockReplay(day, plan.opening_stock, changes.values(), withdrawals(day, circulation))
    yield from check_stock(day, stock)
    for (station, name), (given, counted) in differences(result.closing_stock, stock.closing).items():
        yield Violation("closing-stock", f"{station} closes with {counted} {name}, not {given}")
    yield from check_duties(day, circulation, plan)

    costs = Costs(day, circulation.shunting)
    amounts = costs.amounts(plan.compositions, changes, stock)
    yield from check_limits(day, plan.compositions, amounts)
    yield from check_objective(result, costs, amounts)

    due = DueMoves(day, circulation, changes)
    yield from check_moves(day, due, plan)
    yield from check_timing(day, due, plan)
    yield from check_stations(day, circulation, due, plan)
    yield from check_drivers(day, due, plan)


def _is_same_day_plan(one: Plan | None, other: Plan) -> bool:
    return (
        one is not None
        and one.compositions == other.compositions
        and not differences(one.opening_stock, other.opening_stock)
    )
