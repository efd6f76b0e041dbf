"""The figures of a result. The terminal, the report and the service all take theirs from here."""

from collections.abc import Sequence

from attrs import frozen

from ....domain import Result
from .crowding import CrowdedTrain
from .differences import PlanView
from .instructions import MOVE_KINDS, Action

FROM_NOW = "trains_cancelled", "train_km_cancelled", "people_standing", "trains_cut_short", "empty_runs"
"""Figures that two plans can be compared by only if both are counted from the same time."""


@frozen(kw_only=True)
class Figures:
    """A plan in a dispatcher's numbers. A train counts once, however many of its trips are concerned."""

    # What the plan leaves, from now on.
    trains_cancelled: int
    """Trains that the plan cancels in whole or in part. What the disruption itself blocks is apart."""
    train_km_cancelled: float
    trains_blocked: int
    train_km_blocked: float
    people_standing: int
    """Summed over the trains that run, each at its fullest."""
    standing_hours: float
    """Passenger-hours without a seat over the whole day, those of cancelled trips included."""
    conflicts: int
    need_a_person: int
    """The conflicts, and the warnings and trains that a person must see to."""
    units_out_of_place: int
    """Units that end the day elsewhere than the day plan has them, or for a day plan, than they began."""

    # What it asks for that the plan in force does not. For a day plan, the moves are all of the day's.
    trains_changed: int
    """Trains that run with another composition."""
    turns_checked: int
    turns_assumed: int
    moves_checked: int
    """Couplings and uncouplings that were fitted on a station's tracks."""
    moves_assumed: int
    """The other ones that are no conflicts, with the transfers and relocations."""
    trains_delayed: int
    """Trains that are asked to run slightly late."""

    # The remedies that it uses from now on, whichever plan first asked for them.
    trains_cut_short: int = 0
    """Of the cancelled trains, those that the plan ends early or starts late."""
    empty_runs: int = 0
    empty_km: float = 0


def count_figures(
    result: Result, plan: PlanView, actions: Sequence[Action], crowded: Sequence[CrowdedTrain]
) -> Figures:
    """Count what the plan leaves, and what is new among the actions."""
    now, trips = plan.now, plan.trips
    cancelled = [trips[name] for name, units in plan.plan.compositions.items() if not units]
    blocked = [trips[name] for name in sorted(plan.plan.blocked) if name in trips]
    cancelled, blocked = (
        [trip for trip in some if trip.arrival > now and not trip.optional] for some in (cancelled, blocked)
    )
    new = [action for action in actions if action.is_new]
    moves = [action.check for action in new if action.kind in MOVE_KINDS]
    turns = [action.check for action in new if action.kind == "short turn"]
    cut = {trips[leg].train for pair in plan.cut_short.items() for leg in pair if trips[leg] in cancelled}
    runs = [run for run in plan.runs.values() if run.trip.arrival > now]
    delayed = {(retiming.station, retiming.train) for retiming in plan.plan.retimings}
    shortage = result.terms.get("shortage_hour")
    return Figures(
        trains_cancelled=len({trip.train for trip in cancelled}),
        train_km_cancelled=round(sum(trip.km for trip in cancelled), 1),
        trains_blocked=len({trip.train for trip in blocked}),
        train_km_blocked=round(sum(trip.km for trip in blocked), 1),
        people_standing=sum(train.standing for train in crowded),
        standing_hours=round(shortage.amount, 1) if shortage else 0,
        conflicts=sum(action.kind == "conflict" for action in actions),
        need_a_person=sum(action.needs_person for action in actions),
        units_out_of_place=_out_of_place(result, plan),
        trains_changed=len({action.train for action in new if action.kind == "change"}),
        turns_checked=turns.count("checked"),
        turns_assumed=turns.count("assumed"),
        moves_checked=moves.count("checked"),
        moves_assumed=moves.count("assumed"),
        trains_delayed=len({a.train for a in new if a.kind == "delay" and (a.station, a.train) in delayed}),
        trains_cut_short=len(cut),
        empty_runs=len(runs),
        empty_km=round(sum(run.km for run in runs), 1),
    )


def _out_of_place(result: Result, plan: PlanView) -> int:
    """The objective counts a unit twice: where it is, and where it is missed. A failed one is only missed."""
    term = result.terms.get("imbalance_unit" if result.mode == "plan" else "off_balance_unit")
    failed = sum(plan.plan.opening_stock.values()) - sum(result.closing_stock.values())
    return max(0, round((term.amount - failed) / 2)) if term else 0
