"""Chooses the corridors that a result affects, and draws their trains."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, groupby, pairwise

from markupsafe import Markup

from ....domain import Instance, Trip, format_time
from ....domain.compositions import format_composition
from ....domain.connections import legs_by_train
from ....domain.instance import section_map
from ....domain.sections import section_key
from ..actions.briefing import Action
from ..actions.differences import PlanView
from ..charts.time_distance import AxisStation, BlockedStretch, Marker, TrainPath, TurnArc, time_distance
from ..names import station_name

_REACH_KM = 40
"""A corridor goes on for about this far beyond each end of a blockage."""
_BEFORE_S, _AFTER_S, _SAMPLE_S = 2700, 4500, 4 * 3600
_MOST_TRAINS_NAMED = 80
"""In a fuller diagram, trains that run as planned are named only when zoomed in."""
_LEGEND = {
    "block": "blockage",
    "blocked": "does not run",
    "turn": "short turn",
    "changed": "changed",
    "cancelled": "cancelled",
    "added": "empty run",
    "plain": "as planned",
    "faint": "other lines",
    "c0": "1 unit",
    "c2": "2 units",
    "c1": "3 or more",
    "couple": "couple",
    "uncouple": "uncouple",
    "conflict": "conflict",
}
_LAYERS = ("faint", "blocked", "plain", "c0", "c2", "c1", "changed", "cancelled", "added")
_MARKERS = {
    "couple": "couple",
    "unfed": "couple",
    "uncouple": "uncouple",
    "stranded": "uncouple",
    "conflict": "conflict",
}


def corridor_diagrams(new: PlanView, old: PlanView | None, actions: Sequence[Action]) -> list[Markup]:
    """One diagram for each blocked stretch and each branch whose trains turn short.

    With no blockage, there is one along the train that matters most. An empty run or a train that is cut
    short gets its own, if it is in none of those.
    """
    instance, disruption = new.instance, new.plan.disruption
    sections, blocked = (
        section_map(instance),
        [new.trips[t] for t in sorted(new.plan.blocked) if t in new.trips],
    )
    trains = {trip.train for trip in blocked}
    ways = [
        _way(instance, legs)
        for legs in legs_by_train(t for t in instance.trips if t.train in trains).values()
    ]
    corridors: list[tuple[list[str], int, int]] = []

    def cover(core: list[str], start: int, end: int) -> None:
        for at, (path, first, last) in enumerate(corridors):
            if set(core) <= set(path) and start <= last and first <= end:
                corridors[at] = path, min(first, start), max(last, end)
                return
        corridors.append((_extended(instance, _extended(instance, core[::-1], ways)[::-1], ways), start, end))

    for blockage in disruption.blockages if disruption else ():
        start, end = blockage.start - _BEFORE_S, blockage.end + _AFTER_S
        for core in _lines(_joined(sections.path(*pair) for pair in pairwise(blockage.between))):
            cover(core, start, end)
        closed = sections.sections(blockage.between)
        lost = {
            (t.train, t.origin): t for t in blocked if closed & sections.sections((t.origin, t.destination))
        }
        for arrival in (new.trips[name] for name, _ in sorted(new.short_turns)):  # Some come from a branch.
            onward = lost.get((arrival.train, arrival.destination))
            if onward and blockage.start <= onward.departure < blockage.end:
                for core in _lines(_way(instance, (arrival, onward))):
                    cover(core, start, end)
    if not corridors:
        corridors += _along_a_train(new, old, blocked)
    remedies = [[name] for name in new.runs] + sorted(map(list, new.cut_short.items()))
    for legs in ([new.trips[name] for name in names] for names in remedies):
        for core in _lines(_way(instance, legs)) if legs[-1].arrival > new.now else ():
            cover(core, legs[0].departure - _BEFORE_S, legs[-1].arrival + _BEFORE_S)
    return [_Diagram(new, old, *corridor).draw(actions) for corridor in corridors]


def _joined(paths: Iterable[Sequence[str]]) -> list[str]:
    return [station for station, _ in groupby(station for path in paths for station in path)]


def _way(instance: Instance, legs: Iterable[Trip]) -> list[str]:
    return _joined(section_map(instance).path(leg.origin, leg.destination) for leg in legs)


def _lines(way: Sequence[str]) -> Iterator[list[str]]:
    """Cut a way wherever it comes back to a station, since a diagram has each station once."""
    line: list[str] = []
    for station in way:
        if station in line:
            yield line
            line = line[-1:]
        line.append(station)
    if len(line) > 1:
        yield line


def _km(instance: Instance, path: Sequence[str]) -> list[float]:
    on_path = set(path)
    lengths = {section_key(s.origin, s.destination): s.km for s in instance.sections if s.origin in on_path}
    # A section of no length would put two stations on one line.
    return list(
        accumulate((max(lengths.get(section_key(*step), 1), 0.01) for step in pairwise(path)), initial=0.0)
    )


def _extended(instance: Instance, path: list[str], ways: Sequence[Sequence[str]]) -> list[str]:
    """Go on from the path's end the way that most of the affected trains do."""
    end = path[-2:]
    onward = [
        list(way[way.index(end[1]) + 1 :])
        for forward in ways
        for way in (forward, forward[::-1])
        if end[1] in way[1:] and way[way.index(end[1]) - 1] == end[0]
    ]
    more: list[str] = []
    while options := Counter(way[0] for way in onward if way and way[0] not in (*path, *more)):
        more.append(options.most_common(1)[0][0])
        onward = [way[1:] for way in onward if way and way[0] == more[-1]]
    calls = {trip.origin for trip in instance.trips}
    for at, km in enumerate(_km(instance, [end[1], *more])[1:]):
        if km >= _REACH_KM and more[at] in calls:
            return [*path, *more[: at + 1]]
    return [*path, *more]


def _along_a_train(
    new: PlanView, old: PlanView | None, blocked: Sequence[Trip]
) -> list[tuple[list[str], int, int]]:
    """The way of the most affected train; failing that, the busiest line around its fullest trip."""
    trips, plan = new.trips, new.plan
    affected = [*blocked, *(trips[name] for name in plan.late if name in trips)]
    if old:
        changed = (name for name, units in plan.compositions.items() if units != old.planned.get(name))
        affected += [trips[name] for name in changed if not trips[name].optional]
    if affected:
        train = Counter(trip.train for trip in affected).most_common(1)[0][0]
        middle = min(trip.departure for trip in affected if trip.train == train) + _SAMPLE_S // 4
    elif trips:
        line = Counter(trip.line for trip in trips.values()).most_common(1)[0][0]
        on_line = [trip for trip in trips.values() if trip.line == line]
        train = Counter(trip.train for trip in on_line).most_common(1)[0][0]
        middle = max(on_line, key=lambda trip: trip.demand).departure if plan.now is None else plan.now
    else:
        return []
    way = _way(new.instance, legs_by_train(t for t in trips.values() if t.train == train)[train])
    lines = sorted(_lines(way), key=len)
    return [(lines[-1], middle - _SAMPLE_S // 2, middle + _SAMPLE_S // 2)] if lines else []


class _Diagram:
    def __init__(self, new: PlanView, old: PlanView | None, path: list[str], start: int, end: int) -> None:
        self._new, self._old, self._path = new, old, path
        self._km = dict(zip(path, _km(new.instance, path), strict=True))
        self._shares: dict[tuple[str, str], list[tuple[float, float]]] = {}
        trips = (t for t in new.trips.values() if not t.optional or new.plan.compositions.get(t.id))
        self._trips = [t for t in trips if t.arrival >= start and t.departure <= end and self._over(t)]
        first = min((trip.departure - 300 for trip in self._trips), default=start)
        last = max((trip.arrival + 300 for trip in self._trips), default=end)
        self._period = max(start, first, 0), min(end, last)
        self._lines = {trip.line for trip in self._trips if self._style(trip) != "plain"}
        if old is None:  # Only the lines that run much of the corridor stand out.
            reach: dict[str, list[float]] = {}
            for trip in self._trips:
                reach.setdefault(trip.line, []).extend(km for _, km in self._over(trip))
            self._lines = {
                line for line, kms in reach.items() if max(kms) - min(kms) > 0.6 * self._km[path[-1]]
            }

    def _over(self, trip: Trip) -> list[tuple[float, float]]:
        """Where a trip enters and leaves the corridor: (share of its running time, km)."""
        ends = trip.origin, trip.destination
        if ends not in self._shares:
            way = section_map(self._new.instance).path(*ends)
            shared = [at for at, station in enumerate(way) if station in self._km]
            self._shares[ends] = []
            reach_km = abs(self._km[way[shared[0]]] - self._km[way[shared[-1]]]) if shared else 0
            # A train that only brushes the corridor on its way out of a station would be a speck.
            if len(shared) > 1 and (len(shared) == len(way) or reach_km > self._km[self._path[-1]] / 20):
                own = _km(self._new.instance, way)
                self._shares[ends] = [
                    (own[at] / own[-1], self._km[way[at]]) for at in (shared[0], shared[-1])
                ]
        return self._shares[ends]

    def _style(self, trip: Trip) -> str:
        units = self._new.plan.compositions.get(trip.id)
        if trip.optional:
            return "added"
        if not units:
            return "blocked" if units is None else "cancelled"
        if self._old is None:
            return ("c0", "c2", "c1")[min(len(units), 3) - 1]
        return "plain" if units == self._old.planned.get(trip.id) else "changed"

    def _points(self, leg: Trip) -> list[tuple[float, float]]:
        """As (time, km). Only an empty run has times of its own at the stations on its way."""
        if run := self._new.runs.get(leg.id):
            calls = (call for call in run.calls if call.station in self._km)
            return [
                (time, self._km[call.station]) for call in calls for time in (call.arrival, call.departure)
            ]
        return [(leg.departure + share * (leg.arrival - leg.departure), km) for share, km in self._over(leg)]

    def _runs(self) -> Iterator[TrainPath]:
        compositions = self._new.plan.compositions
        trains = legs_by_train(self._trips)
        minor = ("blocked", "plain") if len(trains) > _MOST_TRAINS_NAMED else ("blocked",)
        for train, legs in trains.items():
            last: list[tuple[float, float]] = []
            for (style, units), some in groupby(legs, lambda t: (self._style(t), compositions.get(t.id, ()))):
                stretch = list(some)
                points = [point for leg in stretch for point in self._points(leg)]
                origin = station_name(self._new.instance, stretch[0].origin)
                title = f"{train}, {origin} {format_time(stretch[0].departure)}: "
                title += format_composition(units) or _LEGEND[style]
                if style == "changed" and self._old:
                    planned = format_composition(self._old.planned.get(stretch[0].id, ()))
                    title += f", instead of {planned}" if planned else ""
                if self._lines and stretch[0].line not in self._lines:
                    style = "faint"
                dwell = last if units and last and last[0][1] == points[0][1] else []
                yield TrainPath(
                    [*dwell, *points], style, "" if style == "faint" else train, title, style in minor
                )
                last = points[-1:] if units else []

    def _turns(self) -> Iterator[TurnArc]:
        trips = self._new.trips
        for arrival, departure in ((trips[a], trips[b]) for a, b in sorted(self._new.short_turns)):
            km, way = self._km.get(arrival.destination), self._over(arrival) or self._over(departure)[::-1]
            if km is not None and way:
                from_above = way[0][1] < km
                title = f"{arrival.train} turns into {departure.train}"
                yield TurnArc(km, arrival.arrival, departure.departure, from_above, title)

    def _blocks(self) -> Iterator[BlockedStretch]:
        disruption = self._new.plan.disruption
        for blockage in disruption.blockages if disruption else ():
            closed = section_map(self._new.instance).sections(blockage.between)
            title = f"Blocked from {format_time(blockage.start)} to {format_time(blockage.end)}"
            for is_closed, some in groupby(pairwise(self._path), lambda step: section_key(*step) in closed):  # noqa: B023
                if is_closed and (steps := list(some)):
                    yield BlockedStretch(
                        blockage.start, blockage.end, self._km[steps[0][0]], self._km[steps[-1][1]], title
                    )

    def draw(self, actions: Sequence[Action]) -> Markup:
        instance, path = self._new.instance, self._path
        calls = {path[0], path[-1], *(code for t in self._trips for code in (t.origin, t.destination))}
        drawn = {trip.id for trip in self._trips}
        busy = {action.station for action in actions if action.kind not in ("change", "refused")}
        stops = [AxisStation(station_name(instance, c), self._km[c], c in busy) for c in path if c in calls]
        markers = [
            Marker(
                action.time, self._km[action.station], _MARKERS[action.kind], f"{action.train}: {action.text}"
            )
            for action in sorted(actions, key=lambda action: action.needs_person)
            if action.kind in _MARKERS
            and action.trip in drawn
            and action.station in self._km
            and action.time is not None
        ]
        return time_distance(
            stops,
            sorted(self._runs(), key=lambda run: _LAYERS.index(run.style)),
            title=f"{stops[0].name} – {stops[-1].name}",
            blocks=list(self._blocks()),
            turns=list(self._turns()),
            markers=markers,
            legend=_LEGEND,
            period=self._period,
            now=self._new.plan.now,
            height=min(520, 140 + 55 * len(stops)),
        )
