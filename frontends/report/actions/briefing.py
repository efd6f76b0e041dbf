"""The dispatcher's to-do list, as plain values. The command line prints it too, so nothing here is heavy."""

from collections.abc import Container, Iterator
from functools import cached_property
from typing import get_args

from attrs import evolve

from ....domain import Feedback, Instance, Move, Result
from ....domain.moves import MoveKey
from .comparison import Comparison
from .crowding import CrowdedTrain, crowded_trains
from .differences import PlanView, stretches
from .figures import Figures, count_figures
from .instructions import Action, ActionKind, as_far_as, instruction, leaving, occasion, of_move, sentence

__all__ = [
    "Action",
    "ActionKind",
    "Briefing",
    "Figures",
    "figures_of",
    "list_actions",
    "list_blocked",
    "list_moves",
]


def list_actions(instance: Instance, result: Result) -> list[Action]:
    """What to do differently from the plan in force: first what needs a person, then the rest by time.

    A day plan has nothing to differ from, so it has only its notes, conflicts and refusals.
    """
    return Briefing(instance, result).actions


def figures_of(instance: Instance, result: Result) -> Figures | None:
    """A result's figures, or None if it has no plan. A `Briefing` gives them with the actions, for less."""
    return Briefing(instance, result).figures


class Briefing:
    """A result with its two plans and its actions, worked out once for both the terminal and the page."""

    def __init__(self, instance: Instance, result: Result) -> None:
        self.instance, self.result = instance, result
        self.new, self.old = (plan and PlanView(instance, plan) for plan in (result.plan, result.previous))

    @cached_property
    def actions(self) -> list[Action]:
        return _actions_between(self.instance, self.result, self.new, self.old)

    @cached_property
    def crowded(self) -> list[CrowdedTrain]:
        return crowded_trains(self.new, self.old) if self.new else []

    @cached_property
    def figures(self) -> Figures | None:
        if self.new is None:
            return None
        actions = self.actions if self.old else [*self.actions, *list_moves(self.instance, self.result)]
        return count_figures(self.result, self.new, actions, self.crowded)


def _actions_between(
    instance: Instance, result: Result, new: PlanView | None, old: PlanView | None
) -> list[Action]:
    found = [Action(kind="warning", text=note) for note in result.notes]
    found += dict.fromkeys(_refusal(refusal, new.moves if new else ()) for refusal in result.refusals)
    if new:
        found += _troubles(new)
    if new and old:
        found += Comparison(new, old)
        if old.plan.day_plan:
            covered = {(action.kind, action.trip) for action in found}
            covered |= {("change", trip) for kind, trip in covered if kind == "resume"}
            found += [
                evolve(action, is_new=False)
                for action in Comparison(new, PlanView(instance, old.plan.day_plan))
                if (action.kind, action.trip) not in covered and (action.time or 0) >= (new.plan.now or 0)
            ]
    return sorted(found, key=_urgency)


def list_moves(instance: Instance, result: Result) -> list[Action]:
    """Every move of the day by time, whether it is new or not."""
    if result.plan is None:
        return []
    view = PlanView(instance, result.plan)
    moves = (move for move in result.plan.moves if move.units)
    return sorted((of_move(view, move, move.kind, instruction(view, move)) for move in moves), key=_urgency)


def list_blocked(instance: Instance, result: Result) -> list[Action]:
    """The stretches of our trains that the disruption itself takes out, by time."""
    if result.plan is None:
        return []
    trips = PlanView(instance, result.plan).trips
    blocked = (trips[name] for name in result.plan.blocked if name in trips)
    runs = stretches(blocked, lambda _: None)
    return sorted(
        (leaving(run[0], "blocked", f"Does not run {as_far_as(instance, run)}.") for run in runs),
        key=_urgency,
    )


_KINDS: tuple[str, ...] = get_args(ActionKind)


def _urgency(action: Action) -> tuple[bool, int, str, str, int, str]:
    return (
        not action.needs_person,
        action.time or 0,
        action.station,
        action.train,
        _KINDS.index(action.kind),
        action.text,
    )


def _troubles(view: PlanView) -> Iterator[Action]:
    for move in view.plan.moves:
        if (move.status == "conflict" or move.reason) and not move.settled:
            reason = move.reason or "It does not fit"
            if unnamed := sorted({o.train for o in move.blocked_by if o.train not in reason}):
                reason = f"{sentence(reason)} In the way: {', '.join(unnamed)}"
            idle = f"No units to move {occasion(move)}, which is cancelled, but the move still counts."
            task = instruction(view, move) if move.units else idle
            kind = "conflict" if move.status == "conflict" else "warning"
            yield of_move(view, move, kind, f"{task} {sentence(reason)}")


def refused_move(refusal: Feedback, made: Container[MoveKey]) -> Move | None:
    """Of moves that cannot all happen, the first that the plan does without."""
    return min(refusal.moves, key=lambda move: (move.key in made, move.time, move.trip), default=None)


def why_refused(refusal: Feedback, move: Move) -> str:
    """The reason may speak of any move in the set, so the set is named first."""
    trains = [other.train for other in refusal.moves if other.key != move.key]
    rivals = f"move for train {trains[0]}" if len(trains) == 1 else f"moves for trains {', '.join(trains)}"
    return f"It clashes with the {rivals}. " * bool(trains) + sentence(refusal.reason)


def _refusal(refusal: Feedback, made: Container[MoveKey]) -> Action:
    if (move := refused_move(refusal, made)) is None:
        return Action(kind="refused", text=sentence(refusal.reason))
    return Action(
        kind="refused",
        text=f"No {move.kind[:-1]}ing {occasion(move)}. {why_refused(refusal, move)}",
        time=move.time,
        station=move.station,
        train=move.train,
        trip=move.trip,
        platform=move.platform,
        move=move.kind,
        other_trip=move.other_trip if move.kind == "turn" else "",
    )
