"""The dispatcher's to-do list, as plain values. The command line prints it too, so nothing here is heavy."""

from collections.abc import Container, Iterator
from typing import Literal, get_args

from attrs import evolve, frozen

from ...domain import Feedback, Instance, Move, Result, Retiming, Trip, format_time
from ...domain.compositions import format_composition
from ...domain.moves import MoveKey
from .differences import PlanView, stretches

Kind = Literal[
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


@frozen(kw_only=True)
class Action:
    """One line of the list. `kind`, `station` and `train` head it, and `text` says the rest."""

    kind: Kind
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

    @property
    def needs_person(self) -> bool:
        return self.kind in ("conflict", "warning")


def list_actions(instance: Instance, result: Result) -> list[Action]:
    """What to do differently from the plan in force: first what needs a person, then the rest by time.

    A day plan has nothing to differ from, so it has only its notes, conflicts and refusals.
    """
    new, old = (plan and PlanView(instance, plan) for plan in (result.plan, result.previous))
    return actions_between(instance, result, new, old)


def actions_between(
    instance: Instance, result: Result, new: PlanView | None, old: PlanView | None
) -> list[Action]:
    """`list_actions`, for a caller that has views of the two plans already."""
    found = [Action(kind="warning", text=note) for note in result.notes]
    found += dict.fromkeys(_refusal(refusal, new.moves if new else ()) for refusal in result.refusals)
    if new:
        found += _troubles(new)
    if new and old:
        found += _Comparison(new, old)
        if old.plan.day_plan:
            covered = {(action.kind, action.trip) for action in found}
            found += [
                evolve(action, is_new=False)
                for action in _Comparison(new, PlanView(instance, old.plan.day_plan))
                if (action.kind, action.trip) not in covered and (action.time or 0) >= (new.plan.now or 0)
            ]
    return sorted(found, key=_urgency)


def list_moves(instance: Instance, result: Result) -> list[Action]:
    """Every move of the day by time, whether it is new or not."""
    if result.plan is None:
        return []
    view = PlanView(instance, result.plan)
    moves = (move for move in result.plan.moves if move.units)
    return sorted((_of_move(view, move, move.kind, _instruction(view, move)) for move in moves), key=_urgency)


def list_blocked(instance: Instance, result: Result) -> list[Action]:
    """The stretches of our trains that the disruption itself takes out, by time."""
    if result.plan is None:
        return []
    trips = PlanView(instance, result.plan).trips
    blocked = (trips[name] for name in result.plan.blocked if name in trips)
    runs = stretches(blocked, lambda _: None)
    return sorted((_leaving(run[0], "blocked", f"Does not run {_to(run)}.") for run in runs), key=_urgency)


_KINDS: tuple[str, ...] = get_args(Kind)


def _urgency(action: Action) -> tuple[bool, int, str, str, int, str]:
    return (
        not action.needs_person,
        action.time or 0,
        action.station,
        action.train,
        _KINDS.index(action.kind),
        action.text,
    )


def _leaving(trip: Trip, kind: Kind, text: str) -> Action:
    return Action(
        kind=kind,
        text=text,
        time=trip.departure,
        station=trip.origin,
        train=trip.train,
        trip=trip.id,
        platform=trip.from_platform,
    )


def _arriving(trip: Trip, kind: Kind, text: str) -> Action:
    at_end = _leaving(trip, kind, text)
    return evolve(at_end, time=trip.arrival, station=trip.destination, platform=trip.to_platform)


def _at_move(view: PlanView, key: MoveKey, kind: Kind, text: str) -> Action:
    return (_leaving if key[0] == "couple" else _arriving)(view.trips[key[1]], kind, text)


def _of_move(view: PlanView, move: Move, kind: Kind, text: str) -> Action:
    return Action(
        kind=kind,
        text=text,
        time=_time(move),
        station=move.station,
        train=move.train,
        trip=move.trip,
        platform=move.platform,
        yard=move.yard,
        driver=move.driver,
        units=view.unit_names(move.key),
    )


def _to(run: list[Trip]) -> str:
    return f"to {run[-1].destination} ({format_time(run[-1].arrival)})"


def _event(move: Move) -> str:
    event = "for the {} departure" if move.kind == "couple" else "after the {} arrival"
    return event.format(format_time(move.time))


def _instruction(view: PlanView, move: Move) -> str:
    units = format_composition(move.units)
    if side := view.side(move.key):
        time = format_time(move.time)
        if move.kind == "couple":
            return f"Couple {units} to the {side} of the {time} departure."
        return f"Uncouple {units} from the {side} of the {time} arrival."
    if view.neighbours(move.key):
        return f"{move.kind.capitalize()} {units} {_event(move)}."
    return f"{'Fetch' if move.kind == 'couple' else 'Park'} {units} {_event(move)}."


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}{'' if text.endswith(('.', '!', '?')) else '.'}"


def _troubles(view: PlanView) -> Iterator[Action]:
    for move in view.plan.moves:
        if (move.status == "conflict" or move.reason) and not move.settled:
            reason = move.reason or "It does not fit"
            if unnamed := sorted({o.train for o in move.blocked_by if o.train not in reason}):
                reason = f"{sentence(reason)} In the way: {', '.join(unnamed)}"
            task = _instruction(view, move) if move.units else f"Its move {_event(move)} has no units."
            kind = "conflict" if move.status == "conflict" else "warning"
            yield _of_move(view, move, kind, f"{task} {sentence(reason)}")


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
        text=f"No {move.kind[:-1]}ing {_event(move)}. {why_refused(refusal, move)}",
        time=move.time,
        station=move.station,
        train=move.train,
        trip=move.trip,
        platform=move.platform,
    )


class _Comparison:
    """The actions that take a railway from the `old` plan to the `new` one."""

    def __init__(self, new: PlanView, old: PlanView) -> None:
        self._new, self._old, self._now = new, old, new.plan.now or 0

    def __iter__(self) -> Iterator[Action]:
        for part in self._turns, self._compositions, self._moves, self._dropped_moves, self._delays:
            yield from part()

    def _turns(self) -> Iterator[Action]:
        new, old = self._new, self._old
        for arrival, departure in new.short_turns - old.short_turns:
            trip = new.trips[departure]
            is_elsewhere = trip.from_platform not in ("", new.trips[arrival].to_platform)
            leaves = (
                f"{f'platform {trip.from_platform} ' if is_elsewhere else ''}at {format_time(trip.departure)}"
            )
            text = f"Turn into {trip.train}, which leaves {leaves} toward {trip.destination}."
            if not new.plan.compositions.get(departure):
                text = (
                    f"Would turn into {trip.train} at {format_time(trip.departure)}, but that is cancelled."
                )
            elif not new.plan.compositions.get(arrival):
                text = (
                    f"Is cancelled, so {trip.train} at {format_time(trip.departure)} needs units from stock."
                )
            yield _arriving(new.trips[arrival], "short turn", text)
        ended = {arrival for arrival, _ in old.short_turns} | {
            t for kind, t in old.cut_off if kind != "couple"
        }
        for arrival in ended - {arrival for arrival, _ in new.short_turns}:
            if onward := new.neighbours(("uncouple", arrival)):
                trains = " and ".join(new.trips[trip].train for trip in onward)
                yield _arriving(new.trips[arrival], "resume", f"Runs on as {trains} after all.")

    def _compositions(self) -> Iterator[Action]:
        compositions, planned = self._new.plan.compositions, self._old.planned
        restored = self._old.plan.blocked
        changed = (
            self._new.trips[trip]
            for trip, composition in compositions.items()
            if composition != planned.get(trip) or trip in restored
        )
        for run in stretches(changed, lambda t: (compositions[t.id], planned.get(t.id), t.id in restored)):
            first = run[0]
            units, before = (format_composition(c.get(first.id, ())) for c in (compositions, planned))
            if not units:
                yield _leaving(first, "cancel", f"Cancel {_to(run)}: no units can run it.")
            elif first.id in restored or not before:
                yield _leaving(first, "resume", f"Runs {_to(run)} after all, as {units}.")
            else:
                yield _leaving(first, "change", f"Runs as {units} {_to(run)}, instead of {before}.")

    def _moves(self) -> Iterator[Action]:
        new, old = self._new, self._old
        for key, move in new.moves.items():
            before, earlier = old.moved.get(key, ()), old.moves.get(key)
            if not move.units or move.settled:
                continue
            # Only a whole train's order is known for a plan that lists no moves.
            same_units = sorted(before) == sorted(move.units) if new.neighbours(key) else before == move.units
            is_newly_cut_off = key in new.cut_off and key not in old.cut_off
            is_timed = move.status == "scheduled" or move.driver
            is_retimed = is_timed and (earlier is None or _timing(earlier) != _timing(move))
            if same_units and not is_newly_cut_off and not (is_retimed and _time(move) >= self._now):
                continue
            text = _instruction(new, move)
            if before and not same_units:
                text = f"{text[:-1]}, instead of {format_composition(before)}."
            elif before and not is_newly_cut_off:
                text += " Planned before; its time, yard or driver is new."
            kind: Kind = move.kind
            if key in new.cut_off:
                kind = "unfed" if move.kind == "couple" else "stranded"
            yield _of_move(new, move, kind, text)

    def _dropped_moves(self) -> Iterator[Action]:
        for key, units in self._old.moved.items():
            if key not in self._new.moved:
                verb = key[0] if self._old.neighbours(key) else "fetch" if key[0] == "couple" else "park"
                why = "" if self._new.plan.compositions.get(key[1]) else ": the trip does not run"
                text = f"Do not {verb} {format_composition(units)}{why}."
                yield _at_move(self._new, key, "drop move", text)

    def _delays(self) -> Iterator[Action]:
        new, old = (
            {(r.station, r.train, r.arrival_trip): r for r in v.plan.retimings}
            for v in (self._new, self._old)
        )
        for key, retiming in new.items():
            if old.get(key) != retiming:
                events = ("Arrive", retiming.arrival_delay_s), ("leave", retiming.departure_delay_s)
                text = " and ".join(f"{verb} {delay_s} s late" for verb, delay_s in events if delay_s)
                yield self._at_call(retiming, f"{text.capitalize()}, to open a gap for a move.")
        for key in old.keys() - new.keys():
            action = self._at_call(old[key], "Run on time: the delay is no longer needed.")
            if action.time is None or action.time >= self._now:
                yield action

    def _at_call(self, retiming: Retiming, text: str) -> Action:
        instance, late = self._new.instance, self._new.plan.late
        arrives = retiming.arrival_delay_s > 0
        named = retiming.arrival_trip if arrives else retiming.departure_trip
        for leg in (*instance.trips, *instance.traffic):
            calls = (
                leg.train == retiming.train
                and (leg.destination if arrives else leg.origin) == retiming.station
            )
            if leg.id == named or (calls and not named):
                action = (_arriving if arrives else _leaving)(leg, "delay", text)
                return evolve(action, time=late[leg.id][arrives]) if leg.id in late else action
        return Action(kind="delay", text=text, station=retiming.station, train=retiming.train)


def _time(move: Move) -> int:
    return move.time if move.platform_time is None else move.platform_time


def _timing(move: Move) -> tuple[object, ...]:
    return move.platform_time, move.yard, move.route, move.driver
