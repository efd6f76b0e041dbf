"""How one plan differs from another, in terms of trains rather than single trips."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from operator import attrgetter

from attrs import evolve

from ....domain import InputError, Instance, Plan, Result, Trip
from ....domain.compositions import Composition
from ....domain.connections import legs_by_train
from ....domain.instance import with_empty_runs
from ....domain.moves import MoveKey, MoveKind
from ....domain.remedies import cuts_of
from ....domain.yard_tracks import TrackStay


def check_belongs(instance: Instance, result: Result, complaint: str) -> None:
    """Raise an InputError if a result names what the instance does not have."""
    for plan in filter(None, (result.plan, result.previous)):
        named = [
            (
                "trip",
                {*plan.compositions, *(at.trip for at in (*plan.moves, *plan.turns, *plan.placements))},
                with_empty_runs(instance, plan.empty_runs).trip_by_id,
            ),
            ("station", {station for station, _ in plan.opening_stock}, instance.station_by_code),
        ]
        for what, names, known in named:
            if unknown := names.difference(known):
                raise InputError(f"{complaint}: the instance has no {what} {min(unknown)!r}")


class PlanView:
    """A plan with the look-ups that a comparison needs. Its empty runs are among its instance's trips."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = with_empty_runs(instance, plan.empty_runs), plan
        self.runs = {run.id: run for run in plan.empty_runs}
        self.connections = instance.connections if plan.connections is None else plan.connections
        self.moves = {move.key: move for move in plan.moves}
        self.turns = {(turn.trip, turn.other_trip): turn for turn in plan.turns}
        self.now = plan.now or 0
        self._seats: dict[Composition, tuple[int, int]] = {}

    @cached_property
    def trips(self) -> Mapping[str, Trip]:
        """Every trip, blocked or not, at the times that the disruption leaves it and the plan's platforms."""
        trips = dict(self.instance.trip_by_id)
        for name, (departure, arrival) in self.plan.late.items():
            if name in trips:
                trips[name] = evolve(trips[name], departure=departure, arrival=arrival)
        for placed in self.plan.placements:
            if placed.event == "arrival":
                trips[placed.trip] = evolve(trips[placed.trip], to_platform=placed.platform)
            else:
                trips[placed.trip] = evolve(trips[placed.trip], from_platform=placed.platform)
        return trips

    @cached_property
    def trips_with_demand(self) -> Mapping[str, Trip]:
        """Like `trips`, with the passengers that the disruption adds or takes away."""
        disruption = self.plan.disruption
        if not (disruption and disruption.demand_changes):
            return self.trips
        from ....composition.timetable.blocked_and_late import with_demand  # Its package loads numpy.

        in_service = {name: trip for name, trip in self.trips.items() if not trip.optional}
        return {**self.trips, **with_demand(self.instance, in_service, disruption)}

    def seats(self, composition: Composition) -> tuple[int, int]:
        """In second class, and in first."""
        if composition not in self._seats:
            types = [self.instance.type_by_name[name] for name in composition]
            self._seats[composition] = sum(t.seats for t in types), sum(t.seats_first for t in types)
        return self._seats[composition]

    @cached_property
    def planned(self) -> Mapping[str, Composition]:
        """Its compositions, with the day plan's for the trips that it has blocked."""
        day_plan = self.plan.day_plan
        return {**day_plan.compositions, **self.plan.compositions} if day_plan else self.plan.compositions

    @cached_property
    def _links(self) -> Mapping[MoveKind, Mapping[str, tuple[str, ...]]]:
        feeding: dict[str, tuple[str, ...]] = {}
        onward: dict[str, tuple[str, ...]] = {}
        for connection in self.connections:
            before, after = connection.from_trip, connection.to_trip
            feeding[after] = (*feeding[after], before) if after in feeding else (before,)
            onward[before] = (*onward[before], after) if before in onward else (after,)
        return {"couple": feeding, "uncouple": onward}

    def neighbours(self, key: MoveKey) -> tuple[str, ...]:
        """The trips on the other side of a move: those that feed its trip, or that its trip feeds."""
        return self._links[key[0]].get(key[1], ())

    def last_leg(self, trip: Trip) -> Trip:
        """The trip with which a trip's train ends its run, or is cut short, or would have if it ran."""
        units = self.plan.compositions
        runs = bool(units.get(trip.id))
        while True:
            onward = (self.trips[name] for name in self.neighbours(("uncouple", trip.id)))
            legs = [leg for leg in onward if leg.train == trip.train and (units.get(leg.id) or not runs)]
            if not legs:
                return trip
            trip = legs[0]

    @cached_property
    def short_turns(self) -> frozenset[tuple[str, str]]:
        """The (arrival, departure) of each turn that the timetable does not have."""
        return frozenset((c.from_trip, c.to_trip) for c in self.connections if c.short_turn)

    @cached_property
    def cut_short(self) -> Mapping[str, str]:
        """Where the plan itself ends a train early or starts it late: the next leg, by the one before."""
        return {link.from_trip: link.to_trip for link in cuts_of(self.instance, self.plan)}

    @cached_property
    def cut_off(self) -> frozenset[MoveKey]:
        """The last moves of stranded trains and the first moves of unfed ones."""
        if self.plan.connections is None:
            return frozenset()
        connections, running = self.instance.connections, self.plan.compositions
        linked = {"couple": {c.to_trip for c in connections}, "uncouple": {c.from_trip for c in connections}}
        return frozenset(
            (kind, trip)
            for kind, links in self._links.items()
            for trip in linked[kind].difference(links)
            if trip in running
        )

    @cached_property
    def moved(self) -> Mapping[MoveKey, Composition]:
        """The unit types of each move. A plan read from two tables lists no moves, so they are worked out."""
        if self.moves:
            return {key: move.units for key, move in self.moves.items() if move.units}
        compositions, found = self.plan.compositions, {}
        for kind, links in self._links.items():
            for trip, composition in compositions.items():
                others = links.get(trip, ())
                if len(others) == 1 and len(compositions.get(others[0], ())) >= len(composition):
                    continue
                kept = Counter(name for other in others for name in compositions.get(other, ()))
                if units := tuple((Counter(composition) - kept).elements()) if kept else composition:
                    found[kind, trip] = units
        return found

    @cached_property
    def failed_units(self) -> frozenset[str]:
        """Their names."""
        disruption = self.plan.disruption
        return frozenset(failure.unit for failure in disruption.failures) if disruption else frozenset()

    @cached_property
    def _duties(self) -> Mapping[str, list[Trip]]:
        duties: dict[str, list[Trip]] = {}
        for trip in sorted(self.trips.values(), key=attrgetter("departure", "arrival")):
            for name in self.plan.units.get(trip.id, ()):
                duties.setdefault(name, []).append(trip)
        return duties

    def duty(self, unit: str) -> Sequence[Trip]:
        """The trips that a named unit runs, in order."""
        return self._duties.get(unit, ())

    def unit_names(self, key: MoveKey) -> tuple[str, ...]:
        """The units that a move takes, from the front of its own trip's train."""
        units = self.plan.units
        staying = {name for other in self.neighbours(key) for name in units.get(other, ())}
        return tuple(name for name in units.get(key[1], ()) if name not in staying)

    @cached_property
    def stays(self) -> Mapping[MoveKey, list[TrackStay]]:
        """Those that each move begins or ends."""
        stays: dict[MoveKey, list[TrackStay]] = {}
        for stay in self.plan.track_stays:
            stays.setdefault(("uncouple", stay.arrival_trip), []).append(stay)
            stays.setdefault(("couple", stay.departure_trip), []).append(stay)
        return stays

    def track_end(self, stay: TrackStay, *, leaves: bool) -> str:
        """A stay's track, with the end by which it begins or ends if the plan uses both."""
        own = (s for s in self.plan.track_stays if s.track == stay.track and s.station == stay.station)
        ends = {end for s in own for end in (s.entered_by, s.left_by) if end}
        end = stay.left_by if leaves else stay.entered_by
        return f"{stay.track} (end at {end})" if end and len(ends) > 1 else stay.track

    def tracks(self, key: MoveKey) -> dict[str, list[str]]:
        """A move's units by yard track, "" being none: as they go in, or from the departure's front."""
        stays, found = self.stays.get(key, []), dict[str, list[str]]()
        place = {unit: at for at, unit in enumerate(self.plan.units.get(key[1], ()))}
        for stay in sorted(stays, key=lambda s: place.get(s.unit, 0) if key[0] == "couple" else s.position):
            found.setdefault(stay.track, []).append(stay.unit)
        return dict(sorted(found.items()))

    def side(self, key: MoveKey) -> str:
        """At which end of its own trip's train a move is made, if the units are known."""
        train, moved = self.plan.units.get(key[1], ()), self.unit_names(key)
        if not 0 < len(moved) < len(train):
            return ""
        return "front" if train[0] in moved else "rear"


def stretches(trips: Iterable[Trip], alike: Callable[[Trip], Hashable]) -> Iterator[list[Trip]]:
    """Group trips into unbroken stretches of one train that `alike` gives the same value."""
    for legs in legs_by_train(trips).values():
        stretch = legs[:1]
        for leg in legs[1:]:
            if leg.origin != stretch[-1].destination or alike(leg) != alike(stretch[-1]):
                yield stretch
                stretch = []
            stretch.append(leg)
        yield stretch
