"""Works out the actions that lead from one plan to another."""

from collections.abc import Iterator

from attrs import evolve

from ....domain import Move, Retiming, format_time
from ....domain.compositions import format_composition
from ....domain.instance import legs_of, trains_of
from ..names import station_label
from .differences import PlanView, stretches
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


class Comparison:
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
            toward = station_label(new.instance, trip.destination)
            text = f"Turn into {trip.train}, which leaves {leaves} toward {toward}."
            if not new.plan.compositions.get(departure):
                text = (
                    f"Would turn into {trip.train} at {format_time(trip.departure)}, but that is cancelled."
                )
            elif not new.plan.compositions.get(arrival):
                text = (
                    f"Is cancelled, so {trip.train} at {format_time(trip.departure)} needs units from stock."
                )
            action = arriving(new.trips[arrival], "short turn", text)
            yield evolve(action, move="turn", other_trip=departure, check="assumed")
        ended = {arrival for arrival, _ in old.short_turns} | {
            t for kind, t in old.cut_off if kind != "couple"
        }
        for arrival in ended - {arrival for arrival, _ in new.short_turns}:
            if onward := new.neighbours(("uncouple", arrival)):
                trains = " and ".join(new.trips[trip].train for trip in onward)
                yield arriving(new.trips[arrival], "resume", f"Runs on as {trains} after all.")

    def _compositions(self) -> Iterator[Action]:
        compositions, planned = self._new.plan.compositions, self._old.planned
        restored = self._old.plan.blocked
        changed = (
            self._new.trips[trip]
            for trip, composition in compositions.items()
            if composition != planned.get(trip) or trip in restored
        )
        for run in stretches(changed, lambda t: (compositions[t.id], planned.get(t.id), t.id in restored)):
            first, to = run[0], as_far_as(self._new.instance, run)
            units, before = (format_composition(c.get(first.id, ())) for c in (compositions, planned))
            if not units:
                yield leaving(first, "cancel", f"Cancel it from here {to}, for want of units.")
            elif first.id in restored or not before:
                yield leaving(first, "resume", f"Runs {to} after all, as {units}.")
            else:
                yield leaving(first, "change", f"Runs as {units} {to}, instead of {before}.")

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
            if same_units and not is_newly_cut_off and not (is_retimed and move_time(move) >= self._now):
                continue
            text = instruction(new, move)
            if before and not same_units:
                text = f"{text[:-1]}, instead of {format_composition(before)}."
            elif before and not is_newly_cut_off:
                text += " Planned before; its time, yard or driver is new."
            kind: ActionKind = move.kind
            if key in new.cut_off:
                kind = "unfed" if move.kind == "couple" else "stranded"
            yield of_move(new, move, kind, text)

    def _dropped_moves(self) -> Iterator[Action]:
        for key, units in self._old.moved.items():
            if key not in self._new.moved:
                verb = key[0] if self._old.neighbours(key) else "fetch" if key[0] == "couple" else "park"
                why = "" if self._new.plan.compositions.get(key[1]) else ": the trip does not run"
                text = f"Do not {verb} {format_composition(units)}{why}."
                yield at_move(self._new, key, "drop move", text)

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
        known = legs_of(instance).get(named)
        for leg in [known] if known else trains_of(instance).get(retiming.train, ()):
            calls = (
                leg.train == retiming.train
                and (leg.destination if arrives else leg.origin) == retiming.station
            )
            if leg.id == named or (calls and not named):
                action = (arriving if arrives else leaving)(leg, "delay", text)
                return evolve(action, time=late[leg.id][arrives]) if leg.id in late else action
        return Action(kind="delay", text=text, station=retiming.station, train=retiming.train)


def _timing(move: Move) -> tuple[object, ...]:
    return move.platform_time, move.yard, move.route, move.driver
