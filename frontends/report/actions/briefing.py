"""The dispatcher's to-do list, as plain values. The command line prints it too, so nothing here is heavy."""

from collections.abc import Iterator
from functools import cached_property
from typing import get_args

from attrs import evolve

from ....domain import Instance, Plan, Result
from ....domain.instance import trains_of
from ....domain.remedies import untried_remedies
from .cancellations import CancellationReasons
from .comparison import compare_plans
from .crowding import CrowdedTrain, crowded_trains
from .differences import PlanView, stretches
from .figures import FROM_NOW, Figures, count_figures
from .instructions import MOVE_KINDS, Action, ActionKind, as_far_as, instruction, leaving, of_move
from .troubles import alerts, conflicts, refusals, warnings

__all__ = ["Action", "ActionKind", "Briefing", "Figures", "figures_of", "list_actions"]


def list_actions(instance: Instance, result: Result) -> list[Action]:
    """What to do differently from the plan in force: first what needs a person, then the rest by time.

    A day plan has nothing to differ from, so it has only its notes, conflicts and refusals.
    """
    return Briefing(instance, result).actions


def figures_of(instance: Instance, result: Result) -> Figures | None:
    """The figures that head a result's report, such as its cancelled trains; None if it has no plan."""
    return Briefing(instance, result).figures


class Briefing:
    """A result with its two plans, its actions and its figures, each worked out once and when asked for."""

    def __init__(self, instance: Instance, result: Result) -> None:
        self.instance, self.result = instance, result
        self.new, self.old = (plan and PlanView(instance, plan) for plan in (result.plan, result.previous))
        self.untried = untried_remedies(result)

    @cached_property
    def actions(self) -> list[Action]:
        """See `list_actions`."""
        result, new, old = self.result, self.new, self.old
        timetable = new or PlanView(self.instance, Plan(compositions={}, opening_stock={}))
        found = [*warnings(result, timetable), *refusals(result, new, timetable)]
        if new:
            found += [*(_from_now(conflict, new.now) for conflict in conflicts(new)), *alerts(new, old)]
        if new and old:
            found += _changes(result, new, old)
        return sorted(found, key=_urgency)

    @cached_property
    def moves(self) -> list[Action]:
        """Every coupling and uncoupling of the day by time, whether it is new or not."""
        if (view := self.new) is None:
            return []
        found = (
            of_move(view, move, "couple" if move.kind == "couple" else "uncouple", instruction(view, move))
            for move in view.plan.moves
            if move.units
        )
        return sorted(found, key=_urgency)

    @cached_property
    def blocked(self) -> list[Action]:
        """The stretches of our trains that the disruption itself takes out, by time."""
        if (view := self.new) is None:
            return []
        trips = (view.trips[name] for name in view.plan.blocked if name in view.trips)
        runs = stretches((trip for trip in trips if not trip.optional), lambda _: None)
        found = (
            leaving(run[0], "blocked", f"Blocked from here {as_far_as(self.instance, run)}.") for run in runs
        )
        return sorted(found, key=_urgency)

    @cached_property
    def crowded(self) -> list[CrowdedTrain]:
        """Every train on which someone stands from now on, the fullest first."""
        return crowded_trains(self.new, self.old) if self.new else []

    @cached_property
    def figures(self) -> Figures | None:
        """None if the result has no plan."""
        if self.new is None:
            return None
        actions = self.actions if self.old else [*self.actions, *self.moves]
        return count_figures(self.result, self.new, actions, self.crowded)

    @cached_property
    def in_force(self) -> dict[str, float] | None:
        """Those figures of the plan in force that fall as the day goes on, counted from the same time."""
        if self.new is None or self.old is None:
            return None
        view = PlanView(self.instance, evolve(self.old.plan, now=self.new.now))
        figures = count_figures(self.result, view, (), crowded_trains(view, None))
        return {name: getattr(figures, name) for name in FROM_NOW}


def _changes(result: Result, new: PlanView, old: PlanView) -> Iterator[Action]:
    """What is new, and then what earlier reschedules asked for that is still to come."""
    reasons = CancellationReasons(result, new, old)
    fresh = list(compare_plans(new, old, reasons))
    yield from (_from_now(action, new.now) for action in fresh)
    if old.plan.day_plan:
        covered = set(map(_subject, fresh))
        covered |= {_subject(evolve(action, kind="change")) for action in fresh if action.kind == "resume"}
        for action in compare_plans(new, PlanView(new.instance, old.plan.day_plan), reasons):
            if _subject(action) not in covered and _last_moment(new, action) >= new.now:
                yield evolve(action, is_new=False)


def _from_now(action: Action, now: int) -> Action:
    """New work on a train that has already arrived, or was due to leave, is to be done now."""
    is_work = action.kind in (*MOVE_KINDS, "conflict", "short turn", "drop move", "drop turn")
    return evolve(action, time=now) if is_work and action.time is not None and action.time < now else action


def _subject(action: Action) -> tuple[str, str, str]:
    return action.kind, action.station, action.trip or f"{action.time} {action.text}"


def _last_moment(view: PlanView, action: Action) -> int:
    """A turn is to be done until its train has left again. A cancellation stands until it was due in."""
    if action.kind == "cancel":
        legs = trains_of(view.instance)[action.train]
        return max(view.trips[leg.id].arrival for leg in legs if view.plan.compositions.get(leg.id) == ()) - 1
    return view.trips[action.other_trip].departure if action.other_trip else action.time or 0


_KINDS: tuple[str, ...] = get_args(ActionKind)


def _urgency(action: Action) -> tuple[bool, bool, int, str, str, int, str]:
    """Relocations of one moment tie, and so keep the plan's order, which is the one that works."""
    return (
        not action.needs_person,
        action.is_note and bool(action.station),
        action.time or 0,
        action.station,
        action.train,
        _KINDS.index(action.kind),
        "" if action.kind == "relocate" else action.text,
    )
