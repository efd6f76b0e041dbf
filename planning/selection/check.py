"""The independent check of a selection. It replays the day stop by stop, and knows nothing of the hypergraph.

It does not prove that an answer is the best.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ...domain import Connection, format_time
from ...domain.compositions import Composition
from .answer import Selection
from .netgraph import Netgraph, Train


def verify_selection(netgraph: Netgraph, selection: Selection) -> list[str]:
    """Every rule that the selection breaks, each as "rule: what is wrong"."""
    if selection.objective is None:
        return [f"plan: there is none to verify, as the status is {selection.status}"]
    if unknown := list(_unknown_names(netgraph, selection)):
        return unknown
    replay = _Replay(netgraph, selection)
    found = [*replay.choice(), *replay.running()]
    return found or [*replay.connecting(), *replay.stock(), *replay.missions(), *replay.costs()]


def _unknown_names(netgraph: Netgraph, selection: Selection) -> Iterator[str]:
    types = {unit.name for unit in netgraph.unit_types}
    for name, units in selection.trains.items():
        if name not in netgraph.trains:
            yield f"train: {name} is not offered by any pattern"
        if not units or not types.issuperset(units):
            yield f"units: {name} has {'+'.join(units)!r}, which are not known units"
    named = [name for c in selection.couplings for name in (c.front, c.rear)]
    yield from (f"coupling: {name} is coupled twice" for name, count in Counter(named).items() if count > 1)
    named += [name for c in selection.connections for name in (c.from_trip, c.to_trip)]
    yield from (
        f"train: {name} is connected but not chosen" for name in named if name not in selection.trains
    )
    for station, name in selection.opening_stock:
        if name not in types or all(depot.station != station for depot in netgraph.depots):
            yield f"depot: there is no depot at {station}, or no type {name}"


class _Replay:
    def __init__(self, netgraph: Netgraph, selection: Selection) -> None:
        self.netgraph, self.selection, self.settings = netgraph, selection, selection.settings
        self.types = {unit.name: unit for unit in netgraph.unit_types}
        self.stations = {station.code: station for station in netgraph.stations}
        self.amounts: dict[str, float] = defaultdict(float)
        self.penalties: dict[str, float] = defaultdict(float)
        self.leaves: dict[str, Composition] = {}
        self.arrives: dict[str, Composition] = {}
        self.depot_events: list[tuple[int, int, str, str]] = []

    def choice(self) -> Iterator[str]:
        netgraph, chosen = self.netgraph, self.selection.trains
        yield from (f"mandatory: {name} does not run" for name in netgraph.mandatory if name not in chosen)
        coupled = [{c.front, c.rear} for c in self.selection.couplings]
        exclusive = [{e.train, e.other} for e in netgraph.exclusions]
        for names in exclusive + [{p.front.name, p.rear.name} for p in netgraph.pairs if p.exclusive]:
            if names <= chosen.keys() and names not in coupled:
                yield f"exclusion: {' and '.join(sorted(names))} both run"

    def running(self) -> Iterator[str]:
        own, trains = self.selection.trains, self.netgraph.trains
        kinds = {(p.front.name, p.rear.name, p.station): p.kind for p in self.netgraph.pairs}
        alone = set(own)
        for coupling in self.selection.couplings:
            alone -= {coupling.front, coupling.rear}
            front, rear = trains[coupling.front], trains[coupling.rear]
            if (kind := kinds.get((front.name, rear.name, coupling.station))) is None:
                yield f"coupling: {front.name} and {rear.name} may not run as one at {coupling.station}"
                continue
            meets = {train: train.stations.index(coupling.station) for train in (front, rear)}
            turns = self.netgraph.platform_at[coupling.station].stub_end
            if kind == "combine":
                whole: Composition = ()
                for train in front, rear:
                    self.leaves[train.name] = own[train.name]
                    part = self._run(train, 0, meets[train], own[train.name])
                    whole += part[::-1] if turns else part
                self.arrives[front.name] = self._run(front, meets[front], None, whole)
            else:
                flips = sum(self.netgraph.platform_at[s].stub_end for s in front.stations[1 : meets[front]])
                whole = own[rear.name] + own[front.name] if flips % 2 else own[front.name] + own[rear.name]
                self.leaves[front.name] = whole
                whole, cut = self._run(front, 0, meets[front], whole), len(own[front.name])
                for train, part in (front, whole[:cut]), (rear, whole[cut:]):
                    self.arrives[train.name] = self._run(
                        train, meets[train], None, part[::-1] if turns else part
                    )
            self.amounts["coupling" if kind == "combine" else "uncoupling"] += 1
            if len(whole) >= self.settings.long_units:
                self.amounts["long_train"] += 1
            yield from (fault for train in (front, rear) for fault in self._limits(train, whole))
        for name in sorted(alone):
            self.leaves[name], self.arrives[name] = own[name], self._run(trains[name], 0, None, own[name])
            if len(own[name]) >= self.settings.long_units:
                self.amounts["long_train"] += 1
            yield from self._limits(trains[name], own[name])

    def _run(self, train: Train, first: int, last: int | None, units: Composition) -> Composition:
        """The order in which the units arrive."""
        calls = train.calls[first : None if last is None else last + 1]
        for here, there in pairwise(calls):
            self.amounts["train_km"] += there.km - here.km
            self.amounts["carriage_km"] += (there.km - here.km) * sum(self.types[u].carriages for u in units)
            if there is not calls[-1] and self.netgraph.platform_at[there.station].stub_end:
                units = units[::-1]
        return units

    def _limits(self, train: Train, composition: Composition) -> Iterator[str]:
        units, pattern = [self.types[name] for name in composition], train.pattern
        families = {unit.family for unit in units}
        if len(families) > 1 or not families <= set(pattern.families or families):
            yield f"family: {train.name} cannot run with {'+'.join(composition)}"
        carriages, length_m = sum(u.carriages for u in units), sum(u.length_m or 0 for u in units)
        limits = [(len(units), self.settings.max_units), (carriages, self.settings.max_carriages)]
        limits += [(carriages, pattern.max_carriages), (length_m, pattern.max_length_m)]
        limits += [(length_m, self.netgraph.platform_at[station].platform_m) for station in train.stations]
        if any(limit is not None and size > limit + 1e-5 for size, limit in limits):
            yield f"length: {'+'.join(composition)} is too long for {train.name}"

    def connecting(self) -> Iterator[str]:
        onward, feeding = defaultdict(list), defaultdict(list)
        for link in self.selection.connections:
            if link.from_trip not in self.arrives or link.to_trip not in self.leaves:
                yield f"connection: {link.from_trip} to {link.to_trip} names a coupled train by its rear part"
                return
            onward[link.from_trip].append(link)
            feeding[link.to_trip].append(link)
        for name, units in self.arrives.items():
            if not onward[name]:
                self._depot(name, units, 1)
        for name, units in self.leaves.items():
            if not feeding[name]:
                self._depot(name, units, -1)
        groups = {
            frozenset(onward[link.from_trip] + feeding[link.to_trip]) for link in self.selection.connections
        }
        if len(set(self.selection.connections)) < len(self.selection.connections):
            yield "connection: one is listed twice"
        for links in sorted(
            (sorted(group, key=lambda link: str(link.position)) for group in groups), key=str
        ):
            yield from self._junction(links)

    def _junction(self, links: Sequence[Connection]) -> Iterator[str]:
        trains, first = self.netgraph.trains, links[0]
        name = f"{first.from_trip} to {first.to_trip}"
        if [link.position for link in links] not in ([None], ["front", "rear"]):
            yield f"connection: {name} is neither plain, nor a front and a rear part"
            return
        station = self.stations[trains[first.from_trip].stations[-1]]
        coming, going = self.arrives[first.from_trip], self.leaves[first.to_trip]
        changes = len(links) == 2 or len(coming) != len(going)
        if changes and station.shunting == "never":
            yield f"shunting: {name} changes its units at {station.code}"
        yield from (fault for link in links for fault in self._turn(link, changes))
        if len(links) == 2:
            yield from self._two_parts(links, name)
            return
        coming = coming[::-1] if first.reverses else coming
        couples = len(going) > len(coming)
        short, long = sorted((coming, going), key=len)
        side = (station.couple_side if couples else station.uncouple_side) if changes else "both"
        extra = len(long) - len(short)
        if side != "rear" and long[extra:] == short:
            moved = long[:extra]
        elif side != "front" and long[: len(short)] == short:
            moved = long[len(short) :]
        else:
            yield f"order: {name} cannot turn {'+'.join(coming)} into {'+'.join(going)}"
            return
        if moved:
            self.amounts["coupling" if couples else "uncoupling"] += 1
            self._depot(first.to_trip if couples else first.from_trip, moved, -1 if couples else 1)

    def _two_parts(self, links: Sequence[Connection], name: str) -> Iterator[str]:
        trains, splits = self.netgraph.trains, links[0].from_trip == links[1].from_trip
        self.amounts["uncoupling" if splits else "coupling"] += 1
        whole = self.arrives[links[0].from_trip] if splits else self.leaves[links[0].to_trip]
        parts = [self.leaves[link.to_trip] if splits else self.arrives[link.from_trip] for link in links]
        if whole != sum((p[::-1] if link.reverses else p for p, link in zip(parts, links, strict=True)), ()):
            yield f"order: at {name}, the parts do not make {'+'.join(whole)}"
        earlier = min(
            links,
            key=lambda link: (
                (trains[link.to_trip].calls[0].departure, link.to_trip)
                if splits
                else (trains[link.from_trip].calls[-1].arrival, link.from_trip)
            ),
        )
        if earlier.reverses == (earlier.position == "front"):
            yield f"order: at {name}, the parts would have to pass each other"

    def _turn(self, link: Connection, changes: bool) -> Iterator[str]:
        coming, going = self.netgraph.trains[link.from_trip], self.netgraph.trains[link.to_trip]
        name, platform = f"{coming.name} to {going.name}", self.netgraph.platform_at[going.stations[0]]
        if coming.stations[-1] != going.stations[0]:
            yield f"connection: {name} is not at one station"
        least = self.settings.turn_min if platform.turn_min is None else platform.turn_min
        most = (
            self.settings.platform_stay_min
            if platform.platform_stay_min is None
            else platform.platform_stay_min
        )
        if changes:
            least += self.settings.coupling_min
        stay_s = going.calls[0].departure - coming.calls[-1].arrival
        if not round(least * 60) <= stay_s <= round(most * 60):
            yield f"platform stay: {name} takes {stay_s / 60:g} min, where {least:g} to {most:g} is allowed"
        reverses = (
            platform.stub_end or coming.stations[-2] in going.stations or going.stations[1] in coming.stations
        )
        if link.reverses != reverses:
            yield f"reversal: {name} {'must' if reverses else 'does not'} reverse"

    def _depot(self, name: str, units: Composition, change: int) -> None:
        call = self.netgraph.trains[name].calls[-1 if change > 0 else 0]
        ready = call.arrival + round(self.stations[call.station].reallocation_min * 60)
        self.amounts["depot_move"] += 1
        self.depot_events += [
            (ready if change > 0 else call.departure, change, call.station, unit) for unit in units
        ]

    def stock(self) -> Iterator[str]:
        opening = Counter(self.selection.opening_stock)
        stock, depots = opening.copy(), {depot.station for depot in self.netgraph.depots}
        for time, change, station, name in sorted(self.depot_events, key=lambda event: (event[0], -event[1])):
            stock[station, name] += change
            if station not in depots:
                yield f"depot: {station} has none, but a {name} uses it at {format_time(time)}"
            elif change < 0 and stock[station, name] == -1:
                yield f"stock: {station} has no {name} left at {format_time(time)}"
        for name, unit in self.types.items():
            for station in sorted(depots):
                units = opening[station, name]
                if stock[station, name] != units:
                    yield (
                        f"cyclic day: {station} opens with {units} {name}, "
                        f"and closes with {stock[station, name]}"
                    )
                rows = [d for d in self.netgraph.depots if d.station == station and d.type in (name, "")]
                row = max(rows, key=lambda depot: depot.type, default=None)
                least, most = (
                    (row.minimum, math.inf if row.maximum is None else row.maximum) if row else (0, 0)
                )
                if not least <= units <= most:
                    yield f"depot: {station} opens with {units} {name}, where {least} to {most} is allowed"
                self.amounts["unit_cost"] += units * unit.cost
            if (fleet := sum(opening[station, name] for station in depots)) > unit.count:
                yield f"fleet: {fleet} units of {name} run, and there are {unit.count}"

    def missions(self) -> Iterator[str]:
        for mission in self.netgraph.missions:
            serving = [
                units
                for name, units in self.selection.trains.items()
                if (train := self.netgraph.trains[name]).pattern.name == mission.pattern
                and mission.earliest_arrival <= train.calls[-1].arrival <= mission.latest_arrival
            ]
            seats = sum(self.types[u].seats + self.types[u].seats_first for units in serving for u in units)
            if seats < mission.seats:
                yield f"seats: mission {mission.name} gets {seats}, and needs {mission.seats}"
            steps = [
                "critical_under" if n < mission.minimum else "under"
                for n in range(len(serving), mission.ideal)
            ]
            most = math.inf if mission.maximum is None else mission.maximum
            steps += ["critical_over" if n >= most else "over" for n in range(mission.ideal, len(serving))]
            for step in steps:
                own = getattr(mission, step)
                self.penalties[step] += getattr(self.settings, step) if own is None else own

    def costs(self) -> Iterator[str]:
        selection = self.selection
        costs = {
            name: amount * getattr(self.settings, name) for name, amount in self.amounts.items()
        } | self.penalties
        stated = {name: term.cost for name, term in selection.terms.items()} | {
            "objective": selection.objective or 0
        }
        costs["objective"] = sum(costs.values())
        for name in sorted({*costs, *stated}):
            if not math.isclose(costs.get(name, 0), stated.get(name, 0), rel_tol=1e-7, abs_tol=1e-3):
                yield (
                    f"cost: {name} comes to {costs.get(name, 0):.2f}, but {stated.get(name, 0):.2f} is stated"
                )
        is_open = selection.gap is None or selection.gap > 1.01e-4
        if (selection.bound or 0) > stated["objective"] + 1e-3 or (selection.status == "optimal" and is_open):
            yield f"bound: {selection.bound} does not fit the objective and status {selection.status}"
