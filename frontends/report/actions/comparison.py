"""Works out the actions that lead from one plan to another."""

from collections.abc import Hashable, Iterator

from attrs import evolve

from ....domain import Move, Retiming, Trip, format_time
from ....domain.compositions import format_composition
from ....domain.instance import legs_of, trains_of
from .cancellations import CancellationReasons
from .differences import PlanView, stretches
from .empty_runs import empty_runs, optional_runs
from .instructions import (
    Action,
    ActionKind,
    arriving,
    as_far_as,
    at_move,
    instruction,
    leaving,
    move_time,
    of_move,
)
from .turns import ended_turns, new_turns, platform_changes
from .yard_work import relocations, transfers


def compare_plans(new: PlanView, old: PlanView, reasons: CancellationReasons) -> Iterator[Action]:
    """The actions that take a railway from the `old` plan to the `new` one, in no order."""
    yield from _compositions(new, old, reasons)
    yield from empty_runs(new, old)
    yield from optional_runs(new, old)
    parts = new_turns, ended_turns, platform_changes, _moves, _dropped_moves, transfers, relocations, _delays
    for part in parts:
        yield from part(new, old)


def _compositions(new: PlanView, old: PlanView, reasons: CancellationReasons) -> Iterator[Action]:
    compositions, planned, restored = new.plan.compositions, old.planned, old.plan.blocked

    def change(trip: Trip) -> Hashable:
        units = compositions[trip.id]
        return (units, planned.get(trip.id), trip.id in restored) if units else "cancelled"

    changed = (
        new.trips[trip]
        for trip, composition in compositions.items()
        if (composition != planned.get(trip) or trip in restored) and not new.trips[trip].optional
    )
    for run in stretches(changed, change):
        first, to = run[0], as_far_as(new.instance, run)
        units, before = (format_composition(c.get(first.id, ())) for c in (compositions, planned))
        if not units:
            start = ", where it starts instead" if run[-1].id in new.cut_short else ""
            yield leaving(first, "cancel", f"Cancel it from here {to}{start}. {reasons.of(run)}")
        elif first.id in restored or not before:
            yield leaving(first, "resume", f"Runs {to} after all, as {units}.")
        else:
            yield leaving(first, "change", f"Runs as {units} {to}, instead of {before}.")


def _moves(new: PlanView, old: PlanView) -> Iterator[Action]:
    for key, move in new.moves.items():
        if not move.units or move.settled:
            continue
        before = old.moved.get(key, ())
        # Only a whole train's order is known for a plan that lists no moves.
        same_units = sorted(before) == sorted(move.units) if new.neighbours(key) else before == move.units
        is_newly_cut_off = key in new.cut_off and key not in old.cut_off
        former_way = _former_way(move, new, old) if move_time(move) >= new.now else ""
        if same_units and not is_newly_cut_off and not former_way:
            continue
        text, remark = instruction(new, move), ""
        if before and not same_units:
            text = f"{text[:-1]}, instead of {format_composition(before)}."
        elif before and not is_newly_cut_off:
            remark = f" It was planned {former_way}."
        kind: ActionKind = "couple" if move.kind == "couple" else "uncouple"
        if key in new.cut_off:
            kind = "unfed" if move.kind == "couple" else "stranded"
            if _is_mid_run(new, move):
                text = f"{'Starts' if move.kind == 'couple' else 'Ends'} here. {text}"
        action = of_move(new, move, kind, text)
        yield evolve(action, text=action.text + remark)


def _is_mid_run(view: PlanView, move: Move) -> bool:
    """Whether a train's first or last move is short of where the timetable starts or ends it."""
    legs = trains_of(view.instance)[move.train]
    return move.trip != legs[0 if move.kind == "couple" else -1].id


def _former_way(move: Move, new: PlanView, old: PlanView) -> str:
    """How the old plan made the move, where that differs. A first choice of area or track is no news."""
    earlier, ways = old.moves.get(move.key), list[str]()
    tracks, former_tracks = new.tracks(move.key), old.tracks(move.key)
    if former_tracks and former_tracks.keys() != tracks.keys():
        ways.append(_for_tracks(", ".join(filter(None, former_tracks))))
    elif former_tracks and former_tracks != tracks:
        ways.append(f"with {' then '.join(unit for units in former_tracks.values() for unit in units)}")
    if move.status != "scheduled" and not move.driver:
        if earlier and earlier.area not in ("", move.area) and not ways:
            ways.append(f"for area {earlier.area}")
    elif earlier is None or (earlier.platform_time is None and move.platform_time is not None):
        ways.append("with no fixed time")
    else:
        if earlier.platform_time != move.platform_time:
            ways.append(f"at {format_time(move_time(earlier))}")
        if earlier.platform != move.platform:
            ways.append(f"at platform {earlier.platform}" if earlier.platform else "with no platform")
        if earlier.driver != move.driver:
            ways.append(f"with driver {earlier.driver}" if earlier.driver else "with no driver")
        if not ways and (earlier.yard, earlier.route) != (move.yard, move.route):
            ways.append(_for_tracks(earlier.yard) if earlier.yard != move.yard else "by another route")
    return ", ".join(ways)


def _for_tracks(names: str) -> str:
    return f"for track {names}" if names else "with no track"


def _dropped_moves(new: PlanView, old: PlanView) -> Iterator[Action]:
    for key, units in old.moved.items():
        if key not in new.moved:
            verb = key[0] if old.neighbours(key) else "fetch" if key[0] == "couple" else "park"
            why = "" if new.plan.compositions.get(key[1]) else ": the trip does not run"
            view = new if key[1] in new.trips else old
            yield at_move(view, key, "drop move", f"Do not {verb} {format_composition(units)}{why}.")


def _delays(new: PlanView, old: PlanView) -> Iterator[Action]:
    asked, before = ({(r.station, r.train, r.arrival_trip): r for r in v.plan.retimings} for v in (new, old))
    for key, retiming in asked.items():
        if before.get(key) == retiming:
            continue
        if key in before and (_at_call(new, retiming, "").time or 0) < new.now:
            retiming = evolve(retiming, arrival_delay_s=0)  # It has arrived, as it was asked to.
        if retiming.arrival_delay_s or retiming.departure_delay_s:
            events = ("Arrive", retiming.arrival_delay_s), ("leave", retiming.departure_delay_s)
            text = " and ".join(f"{verb} {delay_s} s late" for verb, delay_s in events if delay_s)
            yield _at_call(new, retiming, f"{text.capitalize()}, to open a gap for a move.")
    for key in before.keys() - asked.keys():
        action = _at_call(new, before[key], "Run on time: the delay is no longer needed.")
        if action.time is None or action.time >= new.now:
            yield action


def _at_call(view: PlanView, retiming: Retiming, text: str) -> Action:
    instance, late = view.instance, view.plan.late
    arrives = retiming.arrival_delay_s > 0
    named = retiming.arrival_trip if arrives else retiming.departure_trip
    known = view.trips.get(named) or legs_of(instance).get(named)
    for leg in [known] if known else trains_of(instance).get(retiming.train, ()):
        calls = (
            leg.train == retiming.train and (leg.destination if arrives else leg.origin) == retiming.station
        )
        if leg.id == named or (calls and not named):
            departure, arrival = late.get(leg.id, (leg.departure, leg.arrival))
            action = (arriving if arrives else leaving)(leg, "delay", text)
            return evolve(action, time=arrival if arrives else departure)
    return Action(kind="delay", text=text, station=retiming.station, train=retiming.train)
