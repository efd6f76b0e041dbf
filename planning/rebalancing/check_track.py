"""The independent check's rules for each empty train: on its own, and against every other train."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ...domain import Disruption, Instance, Plan, Settings, Trip, format_time
from ...domain.connections import along_trains
from ...domain.empty_runs import as_running
from ...domain.instance import section_map
from .values import DAY_S, EmptyTrain


class Railway:
    def __init__(self, instance: Instance, plan: Plan | None, settings: Settings) -> None:
        self.instance, self.settings = instance, settings
        self.plan = plan or Plan(compositions={}, opening_stock={})
        self.disruption = self.plan.disruption or Disruption()
        self.running_s: dict[frozenset[str], int] = {}
        self.tracks: dict[frozenset[str], int] = {}
        for section in sorted(instance.sections, key=lambda section: section.km, reverse=True):
            ends = frozenset((section.origin, section.destination))
            minutes = (
                section.km * 60 / settings.rebalance.speed_kmh if section.run_min is None else section.run_min
            )
            self.running_s[ends], self.tracks[ends] = round(minutes * 60) or 1, section.tracks
        self._leaves_later = {r.departure_trip: r.departure_delay_s for r in self.plan.retimings}
        self._arrives_later = {r.arrival_trip: r.arrival_delay_s for r in self.plan.retimings}

    def times(self, leg: Trip, tomorrow: bool) -> tuple[int, int] | None:
        if tomorrow:
            return leg.departure + DAY_S, leg.arrival + DAY_S
        if leg.id in self.plan.blocked:
            return None
        departure, arrival = self.plan.late.get(leg.id) or (leg.departure, leg.arrival)
        return departure + self._leaves_later.get(leg.id, 0), arrival + self._arrives_later.get(leg.id, 0)


def train_violations(railway: Railway, train: EmptyTrain) -> list[str]:
    """The rules that a train must keep on its own."""
    return [*_route(railway, train), *_units(railway, train)]


def _route(railway: Railway, train: EmptyTrain) -> Iterator[str]:
    rules = railway.settings.rebalance
    stations = [call.station for call in train.calls]
    if len(stations) < 2 or len(set(stations)) < len(stations):
        yield f"route: {train.name} must visit two stations or more, and none twice"
    for at, call in enumerate(train.calls):
        longest_s = round(rules.max_dwell_min * 60) if 0 < at < len(stations) - 1 else 0
        if not 0 <= (dwell_s := call.departure - call.arrival) <= longest_s:
            yield (
                f"dwell: {train.name} stands {dwell_s} s at {call.station}, "
                f"where 0 to {longest_s} s is allowed"
            )
    for here, there in pairwise(train.calls):
        name = f"{here.station}-{there.station}"
        if (least_s := railway.running_s.get(frozenset((here.station, there.station)))) is None:
            yield f"route: {train.name} runs {name}, which is not a section"
        elif not least_s <= (taken_s := there.arrival - here.departure) < least_s + rules.step_s:
            yield f"running time: {train.name} takes {taken_s} s over {name}, which takes {least_s} s"


def _units(railway: Railway, train: EmptyTrain) -> Iterator[str]:
    instance = railway.instance
    if not train.units or set(train.units) - set(instance.type_by_name):
        yield f"units: {train.name} has {'+'.join(train.units)!r}, which are not units of the instance"
        return
    settings, units = railway.settings, [instance.type_by_name[name] for name in train.units]
    if len({unit.family for unit in units}) > 1:
        yield f"family: {train.name} mixes families in {'+'.join(train.units)}"
    if (allowed := instance.allowed_compositions) and not {train.units, train.units[::-1]}.intersection(
        allowed
    ):
        yield f"units: {train.name} runs as {'+'.join(train.units)}, which is not an allowed composition"
    if (most := settings.composition.max_units) is not None and len(units) > most:
        yield f"length: {train.name} has {len(units)} units, and {most} are allowed"
    limit, limit_m = (
        settings.rebalance.max_carriages or settings.composition.max_carriages,
        settings.rebalance.max_length_m,
    )
    if (carriages := sum(unit.carriages for unit in units)) > limit:
        yield f"length: {train.name} has {carriages} carriages, and {limit} are allowed"
    if limit_m is not None and (length_m := sum(unit.length_m or 0 for unit in units)) > limit_m + 1e-5:
        yield f"length: {train.name} is {length_m:g} m long, and {limit_m:g} m is allowed"


def track_violations(railway: Railway, trains: Sequence[EmptyTrain]) -> Iterator[str]:
    """The plan's own empty runs are taken as given, like its trips."""
    instance, rules = railway.instance, railway.settings.rebalance
    visited = {call.station for train in trains for call in train.calls}
    legs: dict[tuple[str, str], list[Trip]] = defaultdict(list)
    for leg in (*instance.trips, *instance.traffic) if trains else ():
        legs[leg.origin, leg.destination].append(leg)
    on_section: dict[tuple[str, str], list[tuple[object, int, int]]] = defaultdict(list)
    at_station: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for ends, alike in legs.items():
        way = section_map(instance).path(*ends)
        if visited.isdisjoint(way):
            continue
        reached = [0]
        for pair in pairwise(way):
            reached.append(reached[-1] + railway.running_s[frozenset(pair)])
        for leg in alike:
            for times in filter(None, (railway.times(leg, False), railway.times(leg, True))):
                passed = [times[0] + (times[1] - times[0]) * run_s // (reached[-1] or 1) for run_s in reached]
                for at in range(1, len(way)):
                    on_section[way[at - 1], way[at]].append((leg, passed[at - 1], passed[at]))
                    if at > 1:
                        at_station[way[at - 1]].append((passed[at - 1], passed[at - 1]))
    for run in (as_running(run, railway.plan.late) for run in railway.plan.empty_runs):
        for here, there in pairwise(run.calls):
            on_section[here.station, there.station].append((run.trip, here.departure, there.arrival))
        for call in run.calls:
            at_station[call.station].append((call.arrival, call.departure))
    for train in trains:
        for here, there in pairwise(train.calls):
            yield from _section(
                railway, on_section, train, (here.station, there.station), here.departure, there.arrival
            )
            on_section[here.station, there.station].append((train, here.departure, there.arrival))
    own = {code: instance.station_by_code[code].tracks for code in visited}
    limits = {code: rules.station_tracks if tracks is None else tracks for code, tracks in own.items()}
    if limited := {code: tracks for code, tracks in limits.items() if tracks is not None}:
        yield from _stations(railway, at_station, trains, limited)


def _section(
    railway: Railway, on_section: dict, train: EmptyTrain, arc: tuple[str, str], enters: int, leaves: int
) -> Iterator[str]:
    headway_s = round(railway.settings.rebalance.headway_min * 60)
    place = f"on {arc[0]}-{arc[1]} at {format_time(enters)}"

    def name(other: Trip | EmptyTrain) -> str:
        return other.train if isinstance(other, Trip) else other.name

    for other, since, until in on_section[arc]:
        behind = enters - since, leaves - until
        if behind[0] * behind[1] < 0:
            yield f"overtaking: {train.name} and {name(other)} change order {place}"
        elif (gap_s := min(map(abs, behind))) < headway_s:
            yield (
                f"headway: {train.name} is {gap_s} s from {name(other)} {place}, and {headway_s} s is needed"
            )
    if railway.tracks[frozenset(arc)] == 1:
        for other, since, until in on_section[arc[::-1]]:
            if enters < until + headway_s and since < leaves + headway_s:
                yield f"single track: {train.name} meets {name(other)} {place}"
    for blockage in railway.disruption.blockages:
        during = enters < blockage.end and leaves > blockage.start
        if during and tuple(sorted(arc)) in section_map(railway.instance).sections(blockage.between):
            yield f"blockage: {train.name} is {place}, which is blocked"


def _stations(
    railway: Railway,
    held: dict[str, list[tuple[int, int]]],
    trains: Sequence[EmptyTrain],
    limits: dict[str, int],
) -> Iterator[str]:
    instance, stand_s = railway.instance, round(railway.settings.station.stand_min * 60)
    legs = {leg.id: leg for leg in (*instance.trips, *instance.traffic)}
    through = [(leg.id, following.id) for leg, following in along_trains(instance.traffic)]
    for tomorrow in False, True:
        times = {name: known for name, leg in legs.items() if (known := railway.times(leg, tomorrow))}
        changed = None if tomorrow else railway.plan.connections
        links = through + [
            (c.from_trip, c.to_trip) for c in (instance.connections if changed is None else changed)
        ]
        goes_on = defaultdict(list)
        for before, after in links:
            if after in times:
                goes_on[before].append(times[after][0])
        fed = {after for before, after in links if before in times}
        for name, (departure, arrival) in times.items():
            held[legs[name].destination].append(
                (arrival, max(arrival, *goes_on[name] or [arrival + stand_s]))
            )
            if name not in fed:
                held[legs[name].origin].append((departure - stand_s, departure))
    for closure in railway.disruption.closures:
        if closure.platform:
            held[closure.station].append((closure.start, closure.end))
    calls = [(train, call) for train in trains for call in train.calls if call.station in limits]
    for _, call in calls:
        held[call.station].append((call.arrival, call.departure))
    for train, call in calls:
        near = [
            (since, until)
            for since, until in held[call.station]
            if since <= call.departure and until >= call.arrival
        ]
        for moment in sorted({max(since, call.arrival) for since, _ in near}):
            if (count := sum(since <= moment <= until for since, until in near)) > limits[call.station]:
                yield (
                    f"capacity: {train.name} makes {count} trains at "
                    f"{call.station} at {format_time(moment)}, "
                    f"which has room for {limits[call.station]}"
                )
                break
