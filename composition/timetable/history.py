"""The plan in force, seen from now: what it planned, and what of that has happened."""

from collections.abc import Iterable, Mapping
from functools import cached_property

from ...domain import Connection, InputError, Instance, Move, Plan
from ...domain.compositions import Composition
from ...domain.instance import remembered
from ...domain.moves import MoveKey
from ..rules.stock import Pool, closing_stock


def links(
    connections: Iterable[Connection],
) -> tuple[dict[str, list[Connection]], dict[str, list[Connection]]]:
    """The connections that leave each trip, and those that feed each trip."""
    onward: dict[str, list[Connection]] = {}
    feeding: dict[str, list[Connection]] = {}
    for connection in connections:
        onward.setdefault(connection.from_trip, []).append(connection)
        feeding.setdefault(connection.to_trip, []).append(connection)
    return onward, feeding


def planned_links(instance: Instance) -> tuple[dict[str, list[Connection]], dict[str, list[Connection]]]:
    return remembered(instance, "links", lambda: links(instance.connections))


class History:
    def __init__(self, instance: Instance, plan: Plan, now: int, failed: Iterable[str] = ()) -> None:
        self.plan, self.now = plan, now
        self.day_plan = plan.day_plan or plan
        self.connections = instance.connections if plan.connections is None else plan.connections
        self.onward, self.feeding = (
            planned_links(instance) if plan.connections is None else links(plan.connections)
        )
        self.moves: Mapping[MoveKey, Move] = {move.key: move for move in plan.moves}
        self.planned: Mapping[str, Composition] = {**self.day_plan.compositions, **plan.compositions}
        """What changes count against: the plan in force, or the day plan for a trip that it has blocked."""
        self._instance, self._failed = instance, frozenset(failed)
        if plan.blocked and plan.day_plan is None:
            raise InputError(
                f"{plan.source}: it has blocked trips, so it is an earlier reschedule, and an update needs "
                "that result's whole folder, with its connections and its day plan"
            )
        for trip in instance.trips:
            if trip.id not in self.planned or (
                trip.id not in plan.compositions and trip.id not in plan.blocked
            ):
                raise InputError(f"{plan.source}: trip {trip.id!r} has no composition")

    @cached_property
    def _day(self) -> "History":
        return History(self._instance, self.day_plan, self.now)

    @cached_property
    def planned_closing(self) -> Mapping[Pool, int]:
        """The day plan's closing stock, which off-balance counts against."""
        return closing_stock(self._instance, self.day_plan)

    @cached_property
    def _left_behind(self) -> dict[str, Composition]:
        """By trip, what was uncoupled from a train that still stands, if a unit of it has left again."""
        plan, trips = self.plan, self._instance.trip_by_id

        def times(trip: str) -> tuple[int, int]:
            return plan.late.get(trip) or (trips[trip].departure, trips[trip].arrival)

        found: dict[str, Composition] = {}
        for link in self.connections if plan.units else ():
            arrival = times(link.from_trip)[1]
            if arrival < self.now <= times(link.to_trip)[0] and len(self.onward[link.from_trip]) == 1:
                train = plan.units[link.from_trip][:: -1 if link.reverses else 1]
                taken = [unit for unit in train if unit not in plan.units[link.to_trip]]
                if taken and any(
                    trip != link.from_trip and arrival <= times(trip)[0] < self.now
                    for trip, units in plan.units.items()
                    if not set(taken).isdisjoint(units)
                ):
                    found[link.from_trip] = tuple(plan.unit_homes[unit][1] for unit in taken)
        return found

    def units_begun(self, key: MoveKey) -> Composition:
        return self.moves[key].units if key in self.moves else self._left_behind[key[1]]

    def has_begun(self, key: MoveKey) -> bool:
        if key[0] == "uncouple" and key[1] in self._left_behind:
            return True
        move = self.moves.get(key)
        if move is None or move.status == "conflict" or self._brings_failed_unit(move):
            return False
        start = move.platform_time if move.start is None else move.start
        return start is not None and start < self.now

    def _brings_failed_unit(self, move: Move) -> bool:
        if not self._failed or move.kind != "couple" or move.time < self.now:
            return False
        arriving = {
            unit for link in self.feeding.get(move.trip, []) for unit in self.plan.units[link.from_trip]
        }
        return not self._failed.isdisjoint(set(self.plan.units[move.trip]) - arriving)

    def units_moved(self, key: MoveKey) -> int:
        """How many units the plan couples before, or uncouples after, a trip."""
        kind, trip = key
        compositions = self.plan.compositions
        if trip not in compositions:
            return self._day.units_moved(key)
        if kind == "couple":
            others = [connection.from_trip for connection in self.feeding.get(trip, ())]
        else:
            others = [connection.to_trip for connection in self.onward.get(trip, ())]
        return max(0, len(compositions[trip]) - sum(len(compositions.get(other, ())) for other in others))
