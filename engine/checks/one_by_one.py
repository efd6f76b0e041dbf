"""The thesis's strategy: moves are fitted a few at a time, and one that fails is forbidden for good."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from ...domain import Feedback, Move, Retiming
from ...domain.clock import seconds
from ...domain.timetable import MoveWay, Timetable, trips_of, way_of
from ...infrastructure.explain import explain
from ...infrastructure.station_check import StationCheck, refusal
from .exact import ExactCheck
from .look_ahead import LookAhead

_COST_PER_MINUTE = 60
"""The thesis's weight for a train's deviation."""
_BUSY_WITHIN_S = 1800


class _AreasOnly(LookAhead):
    """Moves are met one by one, so only their yard areas are screened."""

    def screen_platforms(self) -> Iterator[Feedback]:
        return iter(())

    def foresee(self, moves: Sequence[Move], promising: Sequence[Move] | None) -> Iterator[Feedback]:
        return iter(())


class OneByOne(ExactCheck):
    def __init__(self, timetable: Timetable, station: StationCheck) -> None:
        super().__init__(timetable, station)
        self.look_ahead = _AreasOnly(station, self._moves)
        self._search = timetable.settings.search
        self._accepted: set[MoveWay] = set()

    def refusals(self, moves: Sequence[Move]) -> list[Feedback]:
        optional = sorted(self._moves.optional(self._moves.mine(moves)), key=self._time)
        made = [move for move in optional if way_of(move) in self._accepted]
        waiting = sorted((move for move in optional if way_of(move) not in self._accepted), key=self._rank)
        found = self._unpaid_conflicts(moves)
        while waiting and not found:
            batch, waiting = waiting[: self._search.batch_size], waiting[self._search.batch_size :]
            if len(batch) > 1 and self._fault(batch, made) is None:
                made += batch
                continue
            for move in batch:
                if fault := self._fault([move], made):
                    found.append(fault)
                else:
                    made.append(move)
        self._accepted = {way_of(move) for move in made}
        return found

    def _fault(self, batch: Sequence[Move], made: Sequence[Move]) -> Feedback | None:
        station, search, given = self._station, self._search, [*self._moves.kept, *made]
        if station.clash([*given, *batch]):
            if len(batch) > 1:
                return Feedback(moves=batch, reason="")
            others = self._in_the_way(batch, given)
            return refusal(
                self._easiest(batch, list(dict.fromkeys([*self._moves.kept, *others]))),
                *station.explain(batch[0], others),
            )
        before, after = (
            _delays_s(station.timed(given).retimings),
            _delays_s(station.timed([*given, *batch]).retimings),
        )
        shifted = [train for train, delay_s in after.items() if delay_s > before.get(train, 0)]
        added_s = sum(after.values()) - sum(before.values())
        passed = {
            "max_shifted_trains": len(shifted) > search.max_shifted_trains,
            "max_total_delay_min": added_s > seconds(search.max_total_delay_min),
            "max_objective": added_s * _COST_PER_MINUTE > search.max_objective * 60,
        }
        if not any(passed.values()):
            return None
        trains = "trains" if len(shifted) > 1 else "train"
        reason = (
            f"it would delay {trains} {', '.join(shifted)} at {station.station} by "
            f"{added_s} s in all, which search.{next(name for name in passed if passed[name])} does not allow"
        )
        move = batch[0]
        return refusal(batch, reason, explain(station.model, move, ())[1] if move.checked else ())

    def _time(self, move: Move) -> int:
        """A new turn counts as one move, at its arrival."""
        return (self._station.turn_of(move) or move).time

    def _rank(self, move: Move) -> int:
        """Lower goes first; ties stay in the order of time."""
        if self._search.order == "necessary_first":
            is_new = trips_of(move) in self._timetable.new_calls
            return 0 if is_new or move.trip in self._affected_trips else 1
        if self._search.order == "least_busy":
            period = move.time - _BUSY_WITHIN_S, move.time + _BUSY_WITHIN_S
            return len(self._station.model.day.traffic.claims_between(("platform", move.platform), *period))
        return 0

    @cached_property
    def _affected_trips(self) -> set[str]:
        timetable = self._timetable
        trips = timetable.instance.trips
        trains = {trip.train for trip in trips if trip.id in timetable.blocked or trip.id in timetable.late}
        turned = {trip for c in timetable.connections if c.short_turn for trip in (c.from_trip, c.to_trip)}
        return turned | {trip.id for trip in trips if trip.train in trains}


def _delays_s(retimings: Sequence[Retiming]) -> dict[str, int]:
    delays: dict[str, int] = {}
    for retiming in retimings:
        delays[retiming.train] = (
            delays.get(retiming.train, 0) + retiming.arrival_delay_s + retiming.departure_delay_s
        )
    return delays
