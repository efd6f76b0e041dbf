"""One line of the to-do list, and the wording that its kinds share."""

from collections.abc import Sequence
from typing import Literal

from attrs import evolve, frozen

from ....domain import Instance, Move, Obstacle, Trip, format_time
from ....domain.compositions import format_composition
from ....domain.moves import MoveKey, MoveKind
from ..names import station_name, with_names
from .differences import PlanView

ActionKind = Literal[
    "conflict",
    "warning",
    "held",
    "left",
    "take back",
    "no track",
    "stuck",
    "caught",
    "cancel",
    "short turn",
    "drop turn",
    "empty run",
    "drop run",
    "platform",
    "resume",
    "stranded",
    "unfed",
    "uncouple",
    "couple",
    "transfer",
    "relocate",
    "drop move",
    "delay",
    "change",
    "refused",
    "blocked",
]
MOVE_KINDS = ("couple", "uncouple", "stranded", "unfed", "transfer", "relocate")
"""The kinds of action that move units."""
CheckStatus = Literal["checked", "assumed", "conflict", ""]


@frozen(kw_only=True)
class Action:
    """One line of the list. `kind`, `station` and `train` head it, and `text` says the rest."""

    kind: ActionKind
    text: str
    time: int | None = None
    """In seconds. For a timed move, when it reaches or leaves the platform. A general warning has none."""
    station: str = ""
    """Its code."""
    train: str = ""
    trip: str = ""
    platform: str = ""
    yard: str = ""
    """The yard track that the units come from or go to; several, if a long train is parted."""
    area: str = ""
    """The yard area of that track."""
    driver: str = ""
    units: tuple[str, ...] = ()
    """The names of the units to move, from the front of their train."""
    is_new: bool = True
    """False for what an earlier reschedule has already asked for, and still stands."""
    move: MoveKind | Literal[""] = ""
    """The move or turn that it is about. With `trip` and `other_trip`, it names what to forbid or pin."""
    other_trip: str = ""
    """For a turn, the departure; `trip` is the arrival."""
    check: CheckStatus = ""
    """Whether a move or turn that is to be made was fitted on the station's tracks."""

    @property
    def is_note(self) -> bool:
        """Whether it is a note of the solve, which belongs in no train's row."""
        return self.kind == "warning" and self.time is None

    @property
    def needs_person(self) -> bool:
        """Whether the plan leaves it for a person to settle."""
        return self.kind in ("conflict", "warning", "held", "left", "take back", "no track", "stuck")


def leaving(trip: Trip, kind: ActionKind, text: str) -> Action:
    """An action at a trip's departure."""
    return Action(
        kind=kind,
        text=text,
        time=trip.departure,
        station=trip.origin,
        train=trip.train,
        trip=trip.id,
        platform=trip.from_platform,
    )


def arriving(trip: Trip, kind: ActionKind, text: str) -> Action:
    """An action at a trip's arrival."""
    at_start = leaving(trip, kind, text)
    return evolve(at_start, time=trip.arrival, station=trip.destination, platform=trip.to_platform)


def at_move(view: PlanView, key: MoveKey, kind: ActionKind, text: str) -> Action:
    """An action about a move that the plan does not make."""
    at_trip = leaving if key[0] == "couple" else arriving
    return evolve(at_trip(view.trips[key[1]], kind, text), move=key[0])


def of_move(view: PlanView, move: Move, kind: ActionKind, text: str) -> Action:
    """An action about a move or turn that the plan makes."""
    is_turn, tracks = move.kind == "turn", view.tracks(move.key)
    places = (_on_track(view, move, track, units) for track, units in tracks.items())
    return Action(
        kind=kind,
        text=" ".join((text, *places)),
        time=move_time(move),
        station=move.station,
        train=move.train,
        trip=move.trip,
        platform=move.platform,
        yard=", ".join(filter(None, tracks)) or move.yard,
        area=move.area,
        driver=move.driver,
        units=() if is_turn else view.unit_names(move.key),
        move=move.kind,
        other_trip=move.other_trip if is_turn else "",
        check=_check_status(move),
    )


def _on_track(view: PlanView, move: Move, track: str, units: Sequence[str]) -> str:
    names, leaves = " then ".join(units), move.kind == "couple"
    if not track:
        return f"{'From wherever a place was found:' if leaves else 'No track for'} {', '.join(units)}."
    stay = next(stay for stay in view.stays[move.key] if stay.unit == units[0])
    way = view.track_end(stay, leaves=leaves)
    if leaves:
        return f"From track {way}: {names}{', front first' if units[1:] else ''}."
    return f"Onto track {way}: {names}{', furthest in first' if units[1:] else ''}."


def _check_status(move: Move) -> CheckStatus:
    if move.status == "scheduled":
        return "checked" if move.checked or move.kind == "turn" else "assumed"
    return move.status


def as_far_as(instance: Instance, run: Sequence[Trip]) -> str:
    """Where and when a stretch of trips ends."""
    return f"to {station_name(instance, run[-1].destination)} ({format_time(run[-1].arrival)})"


def departure_name(view: PlanView, trip: str) -> str:
    """A departure as it is announced: "107, the 08:20 to Westhaven"."""
    first = view.trips[trip]
    end = station_name(view.instance, view.last_leg(first).destination)
    return f"{first.train}, the {format_time(first.departure)} to {end}"


def _event(view: PlanView, move: Move) -> str:
    """The trip's own time: a move that is decided after an arrival is timed at now."""
    trip = view.trips[move.trip]
    if move.kind == "couple":
        return f"the {format_time(trip.departure)} departure"
    return f"the {format_time(trip.arrival)} arrival"


def occasion(view: PlanView, move: Move) -> str:
    """The departure that a coupling is for, or the arrival that an uncoupling follows."""
    return f"{'for' if move.kind == 'couple' else 'after'} {_event(view, move)}"


def instruction(view: PlanView, move: Move) -> str:
    """A move or turn as an order."""
    if move.kind == "turn":
        return f"Turn into {departure_name(view, move.other_trip)}."
    units, couples = format_composition(move.units), move.kind == "couple"
    if side := view.side(move.key):
        order = f"Couple {units} to" if couples else f"Uncouple {units} from"
        return f"{order} the {side} of {_event(view, move)}."
    if len(move.units) < len(view.plan.compositions.get(move.trip, ())):
        return f"{move.kind.capitalize()} {units} {occasion(view, move)}."
    return f"{'Fetch' if couples else 'Park'} {units} {occasion(view, move)}."


def explained(view: PlanView, move: Move, reason: str, obstacles: Sequence[Obstacle]) -> str:
    """A check's reason as sentences, with its station's name and any other trains that are in the way."""
    reason = with_names(view.instance, reason or "it does not fit", [move.station])
    if unnamed := sorted({obstacle.train for obstacle in obstacles if obstacle.train not in reason}):
        return f"{sentence(reason)} In the way: {', '.join(unnamed)}."
    return sentence(reason)


def sentence(text: str) -> str:
    """With a capital and a full stop."""
    return f"{text[:1].upper()}{text[1:]}{'' if text.endswith(('.', '!', '?')) else '.'}"


def move_time(move: Move) -> int:
    """When a timed move reaches or leaves the platform; for another, its departure or arrival."""
    return move.time if move.platform_time is None else move.platform_time
