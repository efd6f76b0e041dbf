"""The chosen trains as an instance with its plan."""

from collections import Counter
from itertools import pairwise

from attrs import evolve

from ...domain import Connection, InputError, Instance, Plan, Settings, Trip
from ...domain.compositions import Composition
from .answer import Selection
from .netgraph import Netgraph, Train, covers
from .operations import reverses_over, turned
from .terms import coverage


def selection_instance(netgraph: Netgraph, selection: Selection) -> Instance:
    """The legs of the chosen trains, the fleet that they need, and the selection as the plan in force."""
    if not selection.trains:
        raise InputError(
            f"the selection has no trains to make an instance of; its status is {selection.status}"
        )
    day, settings = _DayBuilder(netgraph, selection), selection.settings
    fleet = Counter(name for (_, name), count in selection.opening_stock.items() for _ in range(count))
    instance = Instance(
        unit_types=[evolve(unit, count=fleet[unit.name]) for unit in netgraph.unit_types],
        # The selection is not held to storage limits, so its plan might break them.
        stations=[evolve(station, storage_carriages=None) for station in netgraph.stations],
        trips=day.trips,
        connections=day.connections,
        settings=Settings().updated(
            {"composition.max_carriages": settings.max_carriages, "plan.cyclic": True}
        ),
        plan=Plan(compositions=day.compositions, opening_stock=selection.opening_stock),
        name=netgraph.name,
    )
    return evolve(instance, sections=netgraph.sections) if netgraph.sections else instance


class _DayBuilder:
    def __init__(self, netgraph: Netgraph, selection: Selection) -> None:
        self._netgraph = netgraph
        self.trips: list[Trip] = []
        self.connections: list[Connection] = []
        self.compositions: dict[str, Composition] = {}
        self._first: dict[str, str] = {}
        self._last: dict[str, str] = {}
        seats = {unit.name: unit.seats + unit.seats_first for unit in netgraph.unit_types}
        # A mission's seats are shared among its trains by their size, so the plan has no shortage.
        loads = [(c.mission, c.mission.seats / c.seats) for c in coverage(netgraph, selection) if c.seats]
        second = {unit.name: unit.seats for unit in netgraph.unit_types}
        self._demand: dict[str, tuple[int, int]] = {}
        for name, units in selection.trains.items():
            load = max((load for mission, load in loads if covers(mission, netgraph.trains[name])), default=0)
            all_seats, second_seats = sum(seats[u] for u in units), sum(second[u] for u in units)
            self._demand[name] = round(load * second_seats), round(load * (all_seats - second_seats))

        own = dict(selection.trains)
        pairs = {(p.front.name, p.rear.name, p.station): p for p in netgraph.pairs}
        for coupling in selection.couplings:
            pair = pairs[coupling.front, coupling.rear, coupling.station]
            parts = {train: own.pop(train.name) for train in (pair.front, pair.rear)}
            (self._combine if pair.kind == "combine" else self._split)(parts, pair.station)
        for name, units in own.items():
            self._first[name], self._last[name] = self._legs([netgraph.trains[name]], 0, None, units)
        self.connections += [
            evolve(link, from_trip=self._last[link.from_trip], to_trip=self._first[link.to_trip])
            for link in selection.connections
        ]
        self.trips.sort(key=lambda trip: (trip.departure, trip.id))

    def _combine(self, parts: dict[Train, Composition], station: str) -> None:
        stub_end, trains, whole = self._netgraph.platform_at[station].stub_end, list(parts), ()
        ends = []
        for train, units in parts.items():
            self._first[train.name], end = self._legs([train], 0, train.stations.index(station), units)
            whole += turned(self.compositions[end], stub_end)
            ends.append(end)
        start, self._last[trains[0].name] = self._legs(trains, trains[0].stations.index(station), None, whole)
        for end, position in zip(ends, ("front", "rear"), strict=True):
            self.connections.append(
                Connection(from_trip=end, to_trip=start, reverses=stub_end, position=position)
            )

    def _split(self, parts: dict[Train, Composition], station: str) -> None:
        stub_end, (front, rear) = self._netgraph.platform_at[station].stub_end, parts
        at = front.stations.index(station)
        flips = reverses_over(self._netgraph, front.stations[1:at])
        whole = turned(turned(parts[front], flips) + turned(parts[rear], flips), flips)
        self._first[front.name], end = self._legs([front, rear], 0, at, whole)
        for train, position in zip(parts, ("front", "rear"), strict=True):
            units = turned(parts[train], flips != stub_end)
            start, self._last[train.name] = self._legs([train], train.stations.index(station), None, units)
            self.connections.append(
                Connection(from_trip=end, to_trip=start, reverses=stub_end, position=position)
            )

    def _legs(self, trains: list[Train], first: int, last: int | None, units: Composition) -> tuple[str, str]:
        """Add a stretch of one train, or of two that run as one. Returns its first and last trip."""
        train, patterns, platform_at = trains[0], [t.pattern for t in trains], self._netgraph.platform_at
        lengths = [p.max_length_m for p in patterns] + [
            platform_at[s].platform_m for t in trains for s in t.stations
        ]
        families = [set(pattern.families) for pattern in patterns if pattern.families]
        names: list[str] = []
        for here, there in pairwise(train.calls[first : None if last is None else last + 1]):
            name = f"{train.name}-{here.station}"
            if names:
                stub_end = platform_at[here.station].stub_end
                self.connections.append(Connection(from_trip=names[-1], to_trip=name, reverses=stub_end))
                units = turned(units, stub_end)
            self.compositions[name] = units
            names.append(name)
            self.trips.append(
                Trip(
                    id=name,
                    train=train.name,
                    line=train.pattern.line or "-".join(sorted((train.stations[0], train.stations[-1]))),
                    origin=here.station,
                    departure=here.departure,
                    destination=there.station,
                    arrival=there.arrival,
                    km=round(there.km - here.km, 6),
                    demand=sum(self._demand[t.name][0] for t in trains),
                    demand_first=sum(self._demand[t.name][1] for t in trains),
                    families=tuple(sorted(set.intersection(*families))) if families else (),
                    max_carriages=min((p.max_carriages for p in patterns if p.max_carriages), default=None),
                    max_length_m=min(filter(None, lengths), default=None),
                )
            )
        return names[0], names[-1]
