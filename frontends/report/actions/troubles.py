"""What a plan leaves to a person, and what the checks refused."""

from collections.abc import Iterator, Sequence

from ....domain import Feedback, Move, Result
from ....domain.remedies import untried_remedies
from ....domain.yard_tracks import search_notes
from ..names import named_note, with_names
from .differences import PlanView
from .instructions import Action, departure_name, explained, instruction, occasion, of_move, sentence


def warnings(result: Result, view: PlanView) -> Iterator[Action]:
    """The notes of the solve. One that is about a single station has that station, but no time."""
    said = {*untried_remedies(result), *(alert.text for alert in view.plan.alerts)}  # These show elsewhere.
    said.update(search_notes(result.notes))
    for text, places in (named_note(view.instance, note) for note in result.notes if note not in said):
        yield Action(kind="warning", text=text, station=places.pop() if len(places) == 1 else "")


def conflicts(view: PlanView) -> Iterator[Action]:
    """The moves and turns still to come that do not fit, or that a check objects to."""
    for move in (*view.plan.moves, *view.plan.turns):
        if (move.status == "conflict" or move.reason) and not move.settled:
            if move.units or move.kind == "turn":
                task = instruction(view, move)
            else:
                task = (
                    f"No units to move {occasion(view, move)}, which does not run, but the move still counts."
                )
            reason = explained(view, move, move.reason, move.blocked_by)
            kind = "conflict" if move.status == "conflict" else "warning"
            yield of_move(view, move, kind, f"{task} {reason}")


def alerts(new: PlanView, old: PlanView | None) -> Iterator[Action]:
    """The trains that the blockage has caught, holds or leaves at a halt, and the units that lack a track."""
    gone = {(s.unit, s.start or 0) for s in new.plan.track_stays if s.end is not None and s.end < new.now}
    for alert in new.plan.alerts:
        trip, kind = new.trips.get(alert.trip), alert.kind
        is_new = old is None or alert not in old.plan.alerts
        if kind == "stuck" and not is_new and alert.time < new.now:
            continue  # Its train has left, one way or another.
        if kind == "no_track" and (alert.unit, alert.time) in gone:
            continue
        if kind == "caught" and not is_new and trip and trip.arrival < new.now:
            continue  # It has got through.
        stations = (trip.origin, trip.destination) if trip else (alert.station,)
        yield Action(
            kind="no track" if kind == "no_track" else "take back" if kind == "take_back" else kind,
            text=sentence(with_names(new.instance, alert.text, stations)),
            time=alert.time,
            station=alert.station,
            train=alert.train,
            trip=alert.trip,
            units=(alert.unit,) if alert.unit else (),
            is_new=is_new,
        )


def refused_moves(refusals: Sequence[Feedback], view: PlanView | None) -> list[tuple[Move, Feedback]]:
    """Each move or turn that was refused and that the plan does without, with its simplest refusal.

    A refusal of one side or area says nothing of a move that is then made in another way.
    """
    made = {_identity(move) for move in (*view.plan.moves, *view.plan.turns)} if view else set()
    found: dict[tuple[str, str, str], tuple[Move, Feedback]] = {}
    for refusal in sorted(refusals, key=plainness):
        left_out = [move for move in refusal.moves if _identity(move) not in made]
        if move := min(left_out, key=lambda move: (move.time, move.trip), default=None):
            found.setdefault(_identity(move), (move, refusal))
    return list(found.values())


def plainness(refusal: Feedback) -> tuple[int, bool]:
    """Sorts those of fewest moves first, and of those the ones that name what is in the way."""
    return len(refusal.moves), not refusal.blocked_by


def _identity(move: Move) -> tuple[str, str, str]:
    return move.kind, move.trip, move.other_trip if move.kind == "turn" else ""


def why_refused(view: PlanView, refusal: Feedback, move: Move) -> str:
    """The reason may speak of any move in the set, so the set is named first."""
    rivals = [
        f"the {'turn of' if other.kind == 'turn' else 'move for'} train {other.train}"
        for other in refusal.moves
        if _identity(other) != _identity(move)
    ]
    own = {other.train for other in refusal.moves}
    reason = explained(view, move, refusal.reason, [o for o in refusal.blocked_by if o.train not in own])
    return f"It clashes with {' and '.join(dict.fromkeys(rivals))}. {reason}" if rivals else reason


def refusals(result: Result, new: PlanView | None, timetable: PlanView) -> Iterator[Action]:
    """`timetable` gives the trips' times, also where there is no `new` plan."""
    for reason in dict.fromkeys(refusal.reason for refusal in result.refusals if not refusal.moves):
        yield Action(kind="refused", text=sentence(reason))
    for move, refusal in refused_moves(result.refusals, new):
        if (trip := timetable.trips.get(move.trip)) is None:
            yield _refused_run(timetable, move, refusal)
            continue
        if move.kind == "turn":
            what = f"No turn into {departure_name(timetable, move.other_trip)}."
        else:
            what = f"No {'coupling' if move.kind == 'couple' else 'uncoupling'} {occasion(timetable, move)}."
        yield Action(
            kind="refused",
            text=f"{what} {why_refused(timetable, refusal, move)}",
            time=move.time,
            station=move.station,
            train=move.train,
            trip=move.trip,
            platform=trip.from_platform if move.kind == "couple" else trip.to_platform,
            move=move.kind,
            other_trip=_identity(move)[2],
        )


def _refused_run(view: PlanView, move: Move, refusal: Feedback) -> Action:
    """An empty run that the plan does not make is known only by its move."""
    what = f"No empty run that {'leaves' if move.kind == 'couple' else 'arrives'} then."
    return Action(
        kind="refused",
        text=f"{what} {why_refused(view, refusal, move)}",
        time=move.time,
        station=move.station,
        train=move.train,
    )
