"""Service alerts. One that names a trip is acted on; one for stops or routes is put to a person."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any

from attrs import Factory, define

from ....domain import Blockage, Instance, format_time
from ....domain.instance import section_map
from ....domain.sections import SectionKey, section_key
from ..gtfs.reference import Reference, ReferencedTrain, station_name
from ..notes import Notes, some
from .matching import TripIndex, goes_its_way

_LONGEST_TEXT = 120

_Period = tuple[int, int]
"""From and until, in seconds into the day."""


@define
class AlertOutcome:
    """`closed` has the places of the calls that a train does not make: all of them, if it is cancelled."""

    closed: dict[ReferencedTrain, set[int]] = Factory(dict)
    proposed: list[Blockage] = Factory(list)


def read_alerts(
    entities: Iterable[Any],
    instance: Instance,
    reference: Reference,
    index: TripIndex,
    now: int,
    notes: Notes,
) -> AlertOutcome:
    """Every alert gets a note, which says what became of it."""
    outcome = AlertOutcome()
    for entity in entities:
        alert = entity.alert
        periods = _periods(alert, reference)
        if not periods:
            done = ["it is not for this day"]
        elif alert.effect != alert.NO_SERVICE:
            done = ["it was left out, as only NO_SERVICE is acted on"]
        else:
            of_trips = [selector for selector in alert.informed_entity if _names_a_trip(selector)]
            of_places = [selector for selector in alert.informed_entity if not _names_a_trip(selector)]
            done = []
            if of_trips:
                done.append(_close_calls(of_trips, periods, reference, index, outcome))
            if of_places or not of_trips:
                done.append(_propose(of_places, periods, instance, reference, now, outcome))
        notes.add(f"{_describe(entity, periods, instance, reference)}: {'; '.join(done)}")
    return outcome


def _periods(alert: Any, reference: Reference) -> list[_Period]:
    """Those parts of its periods in which trains run. With none, it holds for as long as it is published."""
    day_end = max((train.calls[-1].arrival for train in reference.trains), default=0) + 60
    # Where the bindings know it, the impact_period leaves out the time of advance notice.
    given = getattr(alert, "impact_period", None) or alert.active_period
    spans = [
        (span.start - reference.zero, span.end - reference.zero if span.end else day_end) for span in given
    ]
    within = [(max(0, start), min(end, day_end)) for start, end in spans or [(0, day_end)]]
    return [(start, end) for start, end in within if start < end]


def _names_a_trip(selector: Any) -> bool:
    return bool(selector.trip.trip_id or selector.trip.start_time)


def _close_calls(
    selectors: Sequence[Any],
    periods: Sequence[_Period],
    reference: Reference,
    index: TripIndex,
    outcome: AlertOutcome,
) -> str:
    done: dict[str, list[str]] = {}
    for selector in selectors:
        found = [] if index.is_of_another_day(selector.trip) else index.find(selector.trip)
        if not selector.trip.trip_id and len({train.legs for train in found}) > 1:
            found = []
        station = reference.station_of(selector.stop_id)
        closed = {
            train: [
                at
                for at, call in enumerate(train.calls)
                if not selector.stop_id or (station and reference.station_of(call.stop_id) == station)
            ]
            for train in found
            if any(
                start <= train.calls[-1].arrival and train.calls[0].departure < end for start, end in periods
            )
        }
        for train, places in closed.items():
            if places:
                outcome.closed.setdefault(train, set()).update(places)
                done.setdefault("stops are skipped by" if selector.stop_id else "cancelled", []).append(
                    train.name
                )
        if not any(closed.values()):
            name = selector.trip.trip_id or selector.trip.start_time
            done.setdefault("no train of this day and period matches", []).append(str(name))
    return "; ".join(f"{what} {some(names)}" for what, names in done.items())


def _propose(
    selectors: Sequence[Any],
    periods: Sequence[_Period],
    instance: Instance,
    reference: Reference,
    now: int,
    outcome: AlertOutcome,
) -> str:
    ahead = [(max(start, now), end) for start, end in periods if end > now]
    if not ahead:
        return "it is over"
    stretches = _stretches(_sections(selectors, instance, reference))
    if not stretches:
        return "it names no stop or route of the instance; if it closes track, write a [[blockage]]"
    for stretch in stretches:
        for start, end in ahead:
            if (blockage := Blockage(between=stretch, start=start, end=end)) not in outcome.proposed:
                outcome.proposed.append(blockage)
    names = (" - ".join(station_name(instance, code) for code in (s[0], s[-1])) for s in stretches)
    return f"a [[blockage]] of {some(names)} is proposed, for a person to confirm"


def _sections(selectors: Sequence[Any], instance: Instance, reference: Reference) -> set[SectionKey]:
    """A route's sections; or those between the named stops, and on either side of one that stands alone."""
    named: dict[str, set[str]] = {}
    for selector in selectors:
        named.setdefault(selector.route_id or selector.trip.route_id, set()).add(selector.stop_id)
    # Feeds often name the route in one selector and its stops in others.
    everywhere = named.pop("", set()) - {""}
    named = {route: stops - {""} or everywhere for route, stops in named.items()}
    if everywhere:
        named[""] = everywhere
    network = section_map(instance)
    sections: set[SectionKey] = set()
    for route, stops in named.items():
        patterns = {
            tuple(filter(None, (reference.station_of(call.stop_id) for call in train.calls)))
            for train in reference.trains
            if route in ("", train.route_id) and any(goes_its_way(train, selector) for selector in selectors)
        }
        paths = [
            [code for code, _ in groupby(code for ends in pairwise(pattern) for code in network.path(*ends))]
            for pattern in patterns
        ]
        steps = {section_key(*step) for path in paths for step in pairwise(path)}
        if stops:
            stations = {reference.station_of(stop) for stop in stops}
            between = {step for path in paths for step in _between(path, stations)}
            alone = stations.difference(*between)
            steps = between | {step for step in steps if not alone.isdisjoint(step)}
        sections |= steps
    return sections


def _between(path: Sequence[str], stations: set[str]) -> Iterator[SectionKey]:
    places = [at for at, code in enumerate(path) if code in stations]
    if places:
        yield from (section_key(*step) for step in pairwise(path[places[0] : places[-1] + 1]))


def _stretches(sections: set[SectionKey]) -> list[list[str]]:
    """The sections, strung together into few lists of stations."""
    left: dict[str, set[str]] = {}
    for one, other in sections:
        left.setdefault(one, set()).add(other)
        left.setdefault(other, set()).add(one)
    stretches: list[list[str]] = []
    while open_ends := [code for code, others in left.items() if others]:
        stretch = [min(open_ends, key=lambda code: (len(left[code]) % 2 == 0, code))]
        while left[here := stretch[-1]]:
            stretch.append(there := min(left[here]))
            left[here].remove(there)
            left[there].remove(here)
        stretches.append(stretch)
    return stretches


def _describe(entity: Any, periods: Sequence[_Period], instance: Instance, reference: Reference) -> str:
    alert = entity.alert
    named: dict[str, list[str]] = {"trip": [], "route": [], "stop": [], "agency": []}
    for selector in alert.informed_entity:
        named["trip"].append(selector.trip.trip_id)
        named["route"].append(selector.route_id or selector.trip.route_id)
        named["stop"].append(
            station_name(instance, reference.station_of(selector.stop_id)) or selector.stop_id
        )
        named["agency"].append(selector.agency_id)
    parts = [type(alert).Effect.Name(alert.effect)]
    parts += [f"{kind} {some(map(str, filter(None, names)))}" for kind, names in named.items() if any(names)]
    if periods:
        parts.append(some(f"{format_time(start)} to {format_time(end)}" for start, end in periods))
    title = next((" ".join(str(text.text).split()) for text in alert.header_text.translation), "")
    quoted = f" {title[:_LONGEST_TEXT]!r}" if title else ""
    return f"Alert {entity.id}{quoted} ({'; '.join(parts)})"
