"""One line of the to-do list, and the wording that its kinds share."""

from typing import Literal

from attrs import evolve, frozen

from ....domain import Instance, Move, Trip, format_time
from ....domain.compositions import format_composition
from ....domain.moves import MoveKey, MoveKind
from ..names import station_label
from .differences import PlanView

ActionKind = Literal[
    "conflict",
    "warning",
    "cancel",
    "short turn",
    "resume",
    "stranded",
    "unfed",
    "uncouple",
    "couple",
    "drop move",
    "delay",
    "change",
    "refused",
    "blocked",
]
MOVE_KINDS = ("couple", "uncouple", "stranded", "unfed")
"""The kinds of action that move units."""
CheckStatus = Literal["checked", "assumed", "conflict", ""]


@frozen(kw_only=True)
class Action:
    """One line of the list. `kind`, `station` and `train` head it, and `text` says the rest."""

    kind: ActionKind
    text: str
    time: int | None = None
    """For a timed move, when it reaches or leaves the platform. A general warning has no time."""
    station: str = ""
    train: str = ""
    trip: str = ""
    platform: str = ""
    yard: str = ""
    driver: str = ""
    units: tuple[str, ...] = ()
    """The names of the units to move."""
    is_new: bool = True
    """False for what an earlier reschedule has already asked for, and still stands."""
    move: MoveKind | Literal[""] = ""
    """The move or turn that it is about. With `trip` and `other_trip`, it names what to forbid or pin."""
    other_trip: str = ""
    """For a turn, the departure; `trip` is the arrival."""
    check: CheckStatus = ""
    """Whether a move or turn that is to be made was fitted on the station's tracks."""

    @property
    def needs_person(self) -> bool:
        return self.kind in ("conflict", "warning")


def leaving(trip: Trip, kind: ActionKind, text: str) -> Action:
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
    at_end = leaving(trip, kind, text)
    return evolve(at_end, time=trip.arrival, station=trip.destination, platform=trip.to_platform)


def at_move(view: PlanView, key: MoveKey, kind: ActionKind, text: str) -> Action:
    at_trip = leaving if key[0] == "couple" else arriving
    return evolve(at_trip(view.trips[key[1]], kind, text), move=key[0])


def check_status(move: Move) -> CheckStatus:
    if move.status == "scheduled":
        return "checked" if move.checked or move.kind == "turn" else "assumed"
    return move.status


def of_move(view: PlanView, move: Move, kind: ActionKind, text: str) -> Action:
    return Action(
        kind=kind,
        text=text,
        time=move_time(move),
        station=move.station,
        train=move.train,
        trip=move.trip,
        platform=move.platform,
        yard=move.yard,
        driver=move.driver,
        units=view.unit_names(move.key),
        move=move.kind,
        other_trip=move.other_trip if move.kind == "turn" else "",
        check=check_status(move),
    )


def as_far_as(instance: Instance, run: list[Trip]) -> str:
    return f"to {station_label(instance, run[-1].destination)} ({format_time(run[-1].arrival)})"


def occasion(move: Move) -> str:
    event = "for the {} departure" if move.kind == "couple" else "after the {} arrival"
    return event.format(format_time(move.time))


def instruction(view: PlanView, move: Move) -> str:
    units = format_composition(move.units)
    if side := view.side(move.key):
        time = format_time(move.time)
        if move.kind == "couple":
            return f"Couple {units} to the {side} of the {time} departure."
        return f"Uncouple {units} from the {side} of the {time} arrival."
    if view.neighbours(move.key):
        return f"{move.kind.capitalize()} {units} {occasion(move)}."
    return f"{'Fetch' if move.kind == 'couple' else 'Park'} {units} {occasion(move)}."


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}{'' if text.endswith(('.', '!', '?')) else '.'}"


def move_time(move: Move) -> int:
    return move.time if move.platform_time is None else move.platform_time
