"""The plan in force, seen from now: what it planned, and what of that has happened."""

from collections.abc import Iterable, Mapping, Sequence, Set
from functools import cached_property, partial

from ...domain import Connection, InputError, Instance, Move, Plan, Trip
from ...domain.compositions import Composition
from ...domain.empty_runs import is_empty_run
from ...domain.instance import remembered, remembered_with
from ...domain.moves import MoveKey, MoveKind
from ..rules.stock import Pool, closing_stock

Links = dict[str, list[Connection]]


def links(connections: Iterable[Connection]) -> tuple[Links, Links]:
    """The connections that leave each trip, and those that feed each trip."""
    onward: dict[str, list[Connection]] = {}
    feeding: dict[str, list[Connection]] = {}
    for connection in connections:
        onward.setdefault(connection.from_trip, []).append(connection)
        feeding.setdefault(connection.to_trip, []).append(connection)
    return onward, feeding


def planned_links(instance: Instance) -> tuple[Links, Links]:
    return remembered(instance, "links", lambda: links(instance.connections))


def relinked_by(instance: Instance, connections: Sequence[Connection]) -> tuple[Links, Links, Set[str]]:
    """The `links` of these connections, and the trips for which they may differ from the timetable's."""
    if connections is instance.connections:
        return *planned_links(instance), set()
    own = remembered(instance, "connections by id", lambda: {id(c): c for c in instance.connections})
    given = dict(zip(map(id, connections), connections, strict=True))
    differing = [own.get(key) or given[key] for key in own.keys() ^ given.keys()]
    trips = {trip for c in differing for trip in (c.from_trip, c.to_trip)}
    onward, feeding = map(dict, planned_links(instance))
    anew = links([c for c in connections if c.from_trip in trips or c.to_trip in trips])
    for whole, part in zip((onward, feeding), anew, strict=True):
        for trip in trips:
            if trip in part:
                whole[trip] = part[trip]
            else:
                whole.pop(trip, None)
    return onward, feeding, trips


def _planned(instance: Instance, plan: Plan) -> Mapping[str, Composition]:
    if plan.blocked and plan.day_plan is None:
        raise InputError(
            f"{plan.source}: it has blocked trips, so it is an earlier reschedule, and an update needs "
            "that result's whole folder, with its connections and its day plan"
        )
    planned = {**(plan.day_plan or plan).compositions, **plan.compositions}
    for trip in instance.trips:
        is_known = trip.id in plan.compositions or (trip.id in plan.blocked and trip.id in planned)
        if not is_known and not is_empty_run(trip):
            raise InputError(f"{plan.source}: trip {trip.id!r} has no composition")
    return planned


class History:
    def __init__(self, instance: Instance, plan: Plan, now: int, lost: Iterable[str] = ()) -> None:
        """`lost` are the units that have failed, or are not where the plan has them."""
        self.plan, self.now = plan, now
        self.day_plan = plan.day_plan or plan
        self.connections = instance.connections if plan.connections is None else plan.connections
        self._remembered = partial(remembered_with, instance, plan)
        self.onward, self.feeding = (
            planned_links(instance)
            if plan.connections is None
            else self._remembered("links", partial(links, plan.connections))
        )
        self.moves: Mapping[MoveKey, Move] = {move.key: move for move in plan.moves}
        self.turns = {(turn.trip, turn.other_trip): turn for turn in plan.turns}
        self.planned: Mapping[str, Composition] = self._remembered(
            "planned", partial(_planned, instance, plan)
        )
        """What changes count against: the plan in force, or the day plan for a trip that it has blocked."""
        self._instance, self._lost = instance, frozenset(lost)
        self._units_moved: dict[MoveKey, int] = self._remembered("units moved", dict)

    @cached_property
    def _day(self) -> "History":
        return History(self._instance, self.day_plan, self.now)

    @cached_property
    def planned_closing(self) -> Mapping[Pool, int]:
        """The day plan's closing stock, which off-balance counts against."""
        return self._remembered("planned closing", partial(closing_stock, self._instance, self.day_plan))

    @cached_property
    def duties(self) -> Mapping[str, list[str]]:
        """By unit, its trips in order."""
        return self._remembered("duties", self._duties)

    def _duties(self) -> Mapping[str, list[str]]:
        plan, trips, found = self.plan, self._instance.trip_by_id, {}
        for trip in sorted(
            plan.units, key=lambda t: plan.late.get(t) or (trips[t].departure, trips[t].arrival)
        ):
            for unit in plan.units[trip]:
                found.setdefault(unit, []).append(trip)
        return found

    @cached_property
    def shunted(self) -> Set[str]:
        """The trips before or after which the plan may move units."""

        def derive() -> Set[str]:
            planned = self.planned
            resized = [
                c
                for c in self._instance.connections
                if len(planned.get(c.from_trip, ())) != len(planned.get(c.to_trip, ()))
            ]
            return {c.from_trip for c in (*resized, *self._changes)}.union(trip for _, trip in self.moves)

        return self._remembered("shunted", derive)

    @cached_property
    def _changes(self) -> list[Connection]:
        """The connections across which the plan's train does not stay as it is."""

        def derive() -> list[Connection]:
            units = self.plan.units
            return [
                c
                for c in self.connections
                if units.get(c.from_trip, ())[:: -1 if c.reverses else 1] != units.get(c.to_trip, ())
            ]

        return self._remembered("changes", derive)

    @cached_property
    def _left_behind(self) -> dict[str, Composition]:
        """By trip, what was uncoupled from a train that still stands, if a unit of it has left again."""
        plan, trips = self.plan, self._instance.trip_by_id

        def times(trip: str) -> tuple[int, int]:
            return plan.late.get(trip) or (trips[trip].departure, trips[trip].arrival)

        found: dict[str, Composition] = {}
        for link in self._changes if plan.units else ():
            arrival = times(link.from_trip)[1]
            if arrival < self.now <= times(link.to_trip)[0] and len(self.onward[link.from_trip]) == 1:
                train = plan.units[link.from_trip][:: -1 if link.reverses else 1]
                taken = [unit for unit in train if unit not in plan.units[link.to_trip]]
                later = (trip for unit in taken for trip in self.duties[unit] if trip != link.from_trip)
                starts = [times(trip)[0] for trip in later]
                starts += [each.start for each in plan.transfers if set(taken).intersection(each.unit_names)]
                if any(arrival <= start < self.now for start in starts):
                    found[link.from_trip] = tuple(plan.unit_homes[unit][1] for unit in taken)
        return found

    def units_begun(self, key: MoveKey) -> Composition:
        return self.moves[key].units if key in self.moves else self._left_behind[key[1]]

    def has_begun(self, key: MoveKey) -> bool:
        if key[0] == "uncouple" and key[1] in self._left_behind:
            return True
        move = self.moves.get(key)
        if move is None or move.status == "conflict" or self._brings_lost_unit(move):
            return False
        start = move.platform_time if move.start is None else move.start
        return start is not None and start < self.now

    def begun(self, kind: MoveKind) -> set[str]:
        """The trips whose move of this kind has begun."""
        trips = {trip for _, trip in self.moves}.union(self._left_behind)
        return {trip for trip in trips if self.has_begun((kind, trip))}

    def _brings_lost_unit(self, move: Move) -> bool:
        if not self._lost or move.kind != "couple" or move.time < self.now:
            return False
        arriving = {
            unit for link in self.feeding.get(move.trip, []) for unit in self.plan.units[link.from_trip]
        }
        return not self._lost.isdisjoint(set(self.plan.units[move.trip]) - arriving)

    def can_still_run_on(self, connection: Connection) -> bool:
        """Whether a train that was cut off by a blockage still waits at its own platform to be parked."""
        arrival = self._instance.trip_by_id[connection.from_trip]
        parking = self.moves.get(("uncouple", arrival.id))
        if parking is None or parking.other_trip or connection.to_trip not in self.plan.blocked:
            return False
        is_waiting = parking.status == "scheduled" and not self.has_begun(parking.key)
        return is_waiting and parking.platform == arrival.to_platform and not connection.position

    def uncoupling_time(self, arrival: Trip) -> int:
        """Nothing is decided in the past: a new uncoupling from a train that has arrived counts from now."""
        key: MoveKey = "uncouple", arrival.id
        if arrival.arrival >= self.now:
            return arrival.arrival
        if key in self.moves:
            return max(arrival.arrival, self.moves[key].time)
        return arrival.arrival if self.units_moved(key) else self.now

    def had_connection(self, kind: MoveKind, trip: str) -> bool:
        """Whether it was planned to be fed, for a coupling, or else to go on."""
        history = self if trip in self.plan.compositions else self._day
        return trip in (history.feeding if kind == "couple" else history.onward)

    def was_left_unconnected(self, kind: MoveKind, trip: str) -> bool:
        """Whether the plan cancels a trip that has lost that connection of the day plan."""
        is_cancelled = self.plan.compositions.get(trip) == () and not self.had_connection(kind, trip)
        return is_cancelled and self._day.had_connection(kind, trip)

    def units_moved(self, key: MoveKey) -> int:
        """How many units the plan couples before, or uncouples after, a trip."""
        if key not in self._units_moved:
            self._units_moved[key] = self._count_moved(key)
        return self._units_moved[key]

    def _count_moved(self, key: MoveKey) -> int:
        kind, trip = key
        compositions = self.plan.compositions
        if trip not in compositions:
            return self._day.units_moved(key) if trip in self.planned else 0
        if kind == "couple":
            others = [connection.from_trip for connection in self.feeding.get(trip, ())]
        else:
            others = [connection.to_trip for connection in self.onward.get(trip, ())]
        return max(0, len(compositions[trip]) - sum(len(compositions.get(other, ())) for other in others))
