"""What can be done with units, and what it costs: run a train or a coupled pair, connect, use a depot.

An *operation* says which trains meet, and each of its *options* with which compositions. Together
they are a hyperarc. Many operations share their options, so those are listed only once.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import combinations, product
from typing import NamedTuple

from ...domain import Connection, Station
from ...domain.clock import seconds
from ...domain.compositions import Composition, enumerate_compositions
from .netgraph import Netgraph, Pair, Train

Amounts = tuple[tuple[str, float], ...]
"""How much there is of each term of the objective, by the name of its weight."""

_COUPLING, _UNCOUPLING, _DEPOT_MOVE = ((("coupling", 1),), (("uncoupling", 1),), (("depot_move", 1),))


class Option(NamedTuple):
    compositions: tuple[Composition, ...]
    """One for each of the operation's ends: first those that it takes, then those that it gives."""
    amounts: Amounts
    own_units: tuple[Composition, ...] = ()
    """Of each train that it runs."""


class TrainOperation(NamedTuple):
    takes: tuple[Train, ...]
    gives: tuple[Train, ...]
    """Running takes departures and gives arrivals. All else takes arrivals and gives departures."""
    options: Hashable
    runs: tuple[Train, ...] = ()
    pair: Pair | None = None
    connections: tuple[Connection, ...] = ()
    depot: tuple[str, int, int] | None = None
    """The station, the time, and -1 if units leave its stock then or 1 if they join it."""


def turned(composition: Composition, reverses: bool) -> Composition:
    return composition[::-1] if reverses else composition


def reverses_over(netgraph: Netgraph, stations: Sequence[str]) -> bool:
    """Whether a train that calls at these stations ends up the other way round."""
    return len([station for station in stations if netgraph.platform_at[station].stub_end]) % 2 == 1


class Operations:
    def __init__(self, netgraph: Netgraph) -> None:
        self._netgraph, self._settings = netgraph, netgraph.settings
        self._types = {unit.name: unit for unit in netgraph.unit_types}
        self._stations = {station.code: station for station in netgraph.stations}
        self._depots = {depot.station for depot in netgraph.depots}
        self.compositions = enumerate_compositions(
            netgraph.unit_types,
            max_carriages=self._settings.max_carriages,
            max_units=self._settings.max_units,
        )
        self._limits: dict[tuple[Composition, ...], int] = {}
        by_pattern = {train.pattern: train for train in netgraph.trains.values()}
        self._limit_of = {
            p.name: self._limits.setdefault(self._suiting(t), len(self._limits))
            for p, t in by_pattern.items()
        }
        self._allowed = [dict.fromkeys(compositions) for compositions in self._limits]
        self.options: dict[Hashable, list[Option]] = {}

    def allowed(self, train: Train) -> dict[Composition, None]:
        return self._allowed[self._limit_of[train.pattern.name]]

    def __iter__(self) -> Iterator[TrainOperation]:
        trains = list(self._netgraph.trains.values())
        for train in trains:
            key = self._listed(("run", train.pattern.name), partial(self._alone, train))
            yield TrainOperation((train,), (train,), key, runs=(train,))
        for pair in self._netgraph.pairs:
            both, whole = (pair.front, pair.rear), (pair.front,)
            key = pair.kind, pair.front.pattern.name, pair.rear.pattern.name, pair.station
            takes, gives = (both, whole) if pair.kind == "combine" else (whole, both)
            yield TrainOperation(
                takes, gives, self._listed(key, partial(self._together, pair)), runs=both, pair=pair
            )
        for code, station in self._stations.items():
            arrivals = sorted(
                (t for t in trains if t.calls[-1].station == code),
                key=lambda t: (t.calls[-1].arrival, t.name),
            )
            departures = sorted(
                (t for t in trains if t.calls[0].station == code),
                key=lambda t: (t.calls[0].departure, t.name),
            )
            yield from self._at(station, arrivals, departures)

    def _listed(self, key: Hashable, options: Callable[[], Iterator[Option]]) -> Hashable:
        if key not in self.options:
            self.options[key] = list(dict.fromkeys(options()))
        return key

    def _suiting(self, train: Train) -> tuple[Composition, ...]:
        pattern = train.pattern
        lengths = [pattern.max_length_m, *(self._netgraph.platform_at[s].platform_m for s in train.stations)]
        longest_m = min((m for m in lengths if m is not None), default=float("inf"))
        return tuple(
            composition
            for composition in self.compositions
            if (not pattern.families or self._types[composition[0]].family in pattern.families)
            and self._carriages(composition) <= (pattern.max_carriages or self._settings.max_carriages)
            and sum(self._types[name].length_m or 0 for name in composition) <= longest_m + 1e-6
        )

    def _carriages(self, composition: Composition) -> int:
        return sum(self._types[name].carriages for name in composition)

    def _running(self, whole: Composition, km: float, *parts: tuple[Composition, float]) -> Amounts:
        """A whole train over some km, and its parts over their own."""
        stretches = [(whole, km), *parts]
        return (
            ("train_km", sum(km for _, km in stretches)),
            ("carriage_km", sum(km * self._carriages(units) for units, km in stretches)),
            ("long_train", 1 if len(whole) >= self._settings.long_units else 0),
        )

    def _alone(self, train: Train) -> Iterator[Option]:
        flips = reverses_over(self._netgraph, train.stations[1:-1])
        for units in self.allowed(train):
            yield Option((units, turned(units, flips)), self._running(units, train.calls[-1].km), (units,))

    def _together(self, pair: Pair) -> Iterator[Option]:
        netgraph, trains, combines = self._netgraph, (pair.front, pair.rear), pair.kind == "combine"
        places = [train.stations.index(pair.station) for train in trains]
        # Front and rear are those of the whole train: as it leaves a combine, or comes into a split.
        cuts = [at + 1 if combines else at for at in places]
        before = [reverses_over(netgraph, t.stations[1:at]) for t, at in zip(trains, cuts, strict=True)]
        after = [reverses_over(netgraph, t.stations[at:-1]) for t, at in zip(trains, cuts, strict=True)]
        km_before = [t.calls[at].km for t, at in zip(trains, places, strict=True)]
        km_after = [t.calls[-1].km - km for t, km in zip(trains, km_before, strict=True)]
        km_apart, km_together = (km_before, km_after[0]) if combines else (km_after, km_before[0])
        for parts in product(*map(self.allowed, trains)):
            whole = parts[0] + parts[1]
            if all(whole in self.allowed(train) for train in trains):
                own = tuple(map(turned, parts, before))
                running = self._running(whole, km_together, *zip(parts, km_apart, strict=True))
                if combines:
                    yield Option((*own, turned(whole, after[0])), running + _COUPLING, own)
                else:
                    ends = turned(whole, before[0]), *map(turned, parts, after)
                    yield Option(ends, running + _UNCOUPLING, own)

    def _at(
        self, station: Station, arrivals: Sequence[Train], departures: Sequence[Train]
    ) -> Iterator[TrainOperation]:
        settings, platform = self._settings, self._netgraph.platform_at[station.code]
        turn_min = settings.turn_min if platform.turn_min is None else platform.turn_min
        stay_min = (
            settings.platform_stay_min if platform.platform_stay_min is None else platform.platform_stay_min
        )
        has_depot = station.code in self._depots

        def fetch(train: Train) -> tuple[str, int, int]:
            return station.code, train.calls[0].departure, -1

        def park(train: Train) -> tuple[str, int, int]:
            return station.code, train.calls[-1].arrival + seconds(station.reallocation_min), 1

        if has_depot:
            yield from (
                self._operation(self._via_depot, (), (train,), (), fetch(train)) for train in departures
            )
            yield from (self._operation(self._via_depot, (train,), (), (), park(train)) for train in arrivals)
        feeders: dict[Train, list[tuple[Train, bool]]] = {train: [] for train in departures}
        for arrival in arrivals:
            fed: list[tuple[Train, bool]] = []
            for departure in departures:
                gap_s = departure.calls[0].departure - arrival.calls[-1].arrival
                if not seconds(turn_min) <= gap_s <= seconds(stay_min):
                    continue
                goes_back = (
                    departure.stations[1] in arrival.stations or arrival.stations[-2] in departure.stations
                )
                reverses = platform.stub_end or goes_back
                ends = (
                    (arrival,),
                    (departure,),
                    (Connection(from_trip=arrival.name, to_trip=departure.name, reverses=reverses),),
                )
                yield self._operation(self._unchanged, *ends)
                if station.shunting != "never" and gap_s >= seconds(turn_min + settings.coupling_min):
                    fed.append((departure, reverses))
                    feeders[departure].append((arrival, reverses))
                    if has_depot:
                        yield self._operation(self._coupling, *ends, fetch(departure), station.couple_side)
                        yield self._operation(self._uncoupling, *ends, park(arrival), station.uncouple_side)
            for parts in map(_front_first, combinations(fed, 2)):
                links = (
                    Connection(from_trip=arrival.name, to_trip=t.name, reverses=r, position=p)
                    for t, r, p in parts
                )
                yield self._operation(self._splitting, (arrival,), (parts[0][0], parts[1][0]), tuple(links))
        for departure, feeding in feeders.items():
            for parts in map(_front_first, combinations(feeding, 2)):
                links = (
                    Connection(from_trip=t.name, to_trip=departure.name, reverses=r, position=p)
                    for t, r, p in parts
                )
                yield self._operation(self._combining, (parts[0][0], parts[1][0]), (departure,), tuple(links))

    def _operation(
        self,
        rule: Callable[..., Iterator[Option]],
        takes: tuple[Train, ...],
        gives: tuple[Train, ...],
        connections: tuple[Connection, ...],
        depot: tuple[str, int, int] | None = None,
        *side: str,
    ) -> TrainOperation:
        limits = [self._limit_of[train.pattern.name] for train in (*takes, *gives)]
        flips = [connection.reverses for connection in connections]
        options = partial(rule, *(self._allowed[limit] for limit in limits), *flips, *side)
        key = self._listed((rule.__name__, len(takes), *limits, *flips, *side), options)
        return TrainOperation(takes, gives, key, connections=connections, depot=depot)

    def _via_depot(self, allowed: dict) -> Iterator[Option]:
        return (Option((units,), _DEPOT_MOVE) for units in allowed)

    def _unchanged(self, arriving: dict, leaving: dict, reverses: bool) -> Iterator[Option]:
        return (Option((units, turned(units, reverses)), ()) for units in arriving if units in leaving)

    def _coupling(self, arriving: dict, leaving: dict, reverses: bool, side: str) -> Iterator[Option]:
        amounts = _COUPLING + _DEPOT_MOVE
        for units in leaving:
            yield from (
                Option((turned(kept, reverses), units), amounts)
                for kept in _rests(units, side)
                if kept in arriving
            )

    def _uncoupling(self, arriving: dict, leaving: dict, reverses: bool, side: str) -> Iterator[Option]:
        amounts = _UNCOUPLING + _DEPOT_MOVE
        for units in arriving:
            yield from (
                Option((units, kept), amounts)
                for kept in _rests(turned(units, reverses), side)
                if kept in leaving
            )

    def _combining(self, front: dict, rear: dict, leaving: dict, *flips: bool) -> Iterator[Option]:
        for whole, *parts in _halved(leaving, front, rear):
            yield Option((*map(turned, parts, flips), whole), _COUPLING)

    def _splitting(self, arriving: dict, front: dict, rear: dict, *flips: bool) -> Iterator[Option]:
        for whole, *parts in _halved(arriving, front, rear):
            yield Option((whole, *map(turned, parts, flips)), _UNCOUPLING)


def stock_change(option: Option, takes: int) -> Counter[str]:
    """What comes in and does not go out is left in the depot."""
    change = Counter(name for units in option.compositions[:takes] for name in units)
    change.subtract(name for units in option.compositions[takes:] for name in units)
    return change


def _rests(units: Composition, side: str) -> Iterator[Composition]:
    """What remains without some units on that side."""
    for cut in range(1, len(units)):
        yield from {"front": [units[cut:]], "rear": [units[:cut]], "both": [units[cut:], units[:cut]]}[side]


def _halved(wholes: dict, front: dict, rear: dict) -> Iterator[tuple[Composition, Composition, Composition]]:
    for whole in wholes:
        for cut in range(1, len(whole)):
            if whole[:cut] in front and whole[cut:] in rear:
                yield whole, whole[:cut], whole[cut:]


def _front_first(parts: tuple[tuple[Train, bool], tuple[Train, bool]]) -> list:
    """Parts cannot pass each other on a platform: the earlier one is in front, unless it reverses."""
    front, rear = parts[::-1] if parts[0][1] else parts
    return [(*front, "front"), (*rear, "rear")]
