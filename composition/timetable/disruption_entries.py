"""Checks a disruption's entries against the instance, and finds the time that they span."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from ...domain import Closure, Disruption, ForbiddenMove, InputError, Instance, Layout, format_time
from ...domain.clock import seconds
from ...domain.errors import nearest
from ...domain.instance import legs_of, section_map, station_names, trains_of
from ...domain.remedies import names_a_run
from ...domain.settings import Settings

_TO_CALL_OFF = '; to call it off, name it in a [[forbid]] with kind = "couple"'


def place(disruption: Disruption, table: str, index: int) -> str:
    """An entry as messages name it. `index` counts from 0."""
    return f"{disruption.source}, [[{table}]] {index + 1}"


def check_entries(instance: Instance, disruption: Disruption) -> None:
    """Raise an InputError that lists every entry that does not fit the instance."""
    problems = [
        f"{place(disruption, table, index)}: {problem}"
        for table, index, found in _problems(instance, disruption)
        for problem in found
    ]
    if problems:
        raise InputError(*problems)


def _problems(instance: Instance, disruption: Disruption) -> Iterator[tuple[str, int, Iterable[str]]]:
    for table, stretches in ("blockage", disruption.blockages), ("demand", disruption.demand_changes):
        for at, stretch in enumerate(stretches):
            yield table, at, [*_stretch(instance, stretch.between), *_period(stretch.start, stretch.end)]
    for at, change in enumerate(disruption.demand_changes):
        if not change.factor >= 0:
            yield "demand", at, [f"factor is {change.factor}; it must be 0 or more"]
    for at, cancellation in enumerate(disruption.cancellations):
        if problems := _no_empty_runs(instance, [*cancellation.trips, *cancellation.trains], _TO_CALL_OFF):
            yield "cancel", at, problems
            continue
        yield "cancel", at, _unknown_runs(instance, "trip", cancellation.trips)
        yield "cancel", at, _unknown_runs(instance, "train", cancellation.trains)
        if not cancellation.trips and not cancellation.trains:
            yield "cancel", at, ["it names no trips and no trains"]
    for at, turn in enumerate(disruption.turns):
        yield "turn", at, _turned(instance, [turn.arrival, turn.departure])
        if any(turn.arrival == t.arrival or turn.departure == t.departure for t in disruption.turns[:at]):
            yield "turn", at, [f"an earlier turn already uses {turn.arrival!r} or {turn.departure!r}"]
    for at, delay in enumerate(disruption.delays):
        yield "delay", at, _unknown_runs(instance, "train", [delay.train])
        if not 0 <= delay.minutes <= 24 * 60:
            yield "delay", at, [f"minutes is {delay.minutes}; it must be from 0 to 1440"]
    for at, failure in enumerate(disruption.failures):
        if not failure.unit and not failure.trip:
            yield "failure", at, ["give either the unit, or a trip and the unit's position on it"]
        elif failure.trip:
            yield "failure", at, _trip_or_run(instance, failure.trip)
    for at, closure in enumerate(disruption.closures):
        yield "closure", at, [*_closure(instance, closure), *_period(closure.start, closure.end)]
    for at, move in enumerate(disruption.forbidden_moves):
        yield "forbid", at, _forbidden(instance, disruption, move)
    for at, pin in enumerate(disruption.pinned_moves):
        if pin.kind not in ("couple", "uncouple"):
            yield (
                "pin",
                at,
                [f"kind is {pin.kind!r}; it must be couple or uncouple, and a [[turn]] pins a turn"],
            )
        elif ForbiddenMove(kind=pin.kind, trip=pin.trip) in disruption.forbidden_moves:
            yield "pin", at, [f"a [[forbid]] rules out this {pin.kind} move of trip {pin.trip!r}; keep one"]
        yield "pin", at, _trip_or_run(instance, pin.trip)


def _no_empty_runs(instance: Instance, names: Iterable[str], advice: str) -> list[str]:
    return [f"{name!r} is an empty run{advice}" for name in names if names_a_run(instance, name)]


def _trip_or_run(instance: Instance, name: str) -> list[str]:
    """A run may be one that was only proposed, or that an earlier update has dropped."""
    return [] if names_a_run(instance, name) else _unknown("trip", [name], instance.trip_by_id)


def _turned(instance: Instance, names: list[str]) -> list[str]:
    runs = _no_empty_runs(instance, names, ", which is always fetched and parked, and never turns")
    return runs or _unknown("trip", names, instance.trip_by_id)


def _forbidden(instance: Instance, disruption: Disruption, move: ForbiddenMove) -> list[str]:
    trips = instance.trip_by_id
    if move.kind != "turn":
        problems = _unknown("kind", [move.kind], {"couple", "uncouple", "turn"})
        if move.departure:
            problems.append('only kind = "turn" has a departure; leave it out')
        return problems + _trip_or_run(instance, move.trip)
    if not move.departure:
        return ["departure is missing; a turn is from the arrival `trip` into the trip `departure`"]
    if problems := _turned(instance, [move.trip, move.departure]):
        return problems
    arrival, departure = trips[move.trip], trips[move.departure]
    if arrival.destination != departure.origin:
        return [
            f"{arrival.id!r} arrives at {arrival.destination}, but {departure.id!r} leaves from "
            f"{departure.origin}, so that is no turn"
        ]
    if any((turn.arrival, turn.departure) == (arrival.id, departure.id) for turn in disruption.turns):
        return [f"a [[turn]] prescribes the turn from {arrival.id!r} into {departure.id!r}; keep one"]
    return []


def _unknown_stations(instance: Instance, codes: Iterable[str]) -> list[str]:
    return [
        f"unknown station {code!r}{station_names(instance).hint(code)}"
        for code in codes
        if code not in instance.station_by_code
    ]


def _unknown(what: str, names: Iterable[str], known: Mapping[str, object] | set[str]) -> list[str]:
    return [f"unknown {what} {name!r}{nearest(name, known)}" for name in names if name not in known]


def _unknown_runs(instance: Instance, what: str, names: Sequence[str]) -> list[str]:
    """A train is easily given for a trip, and a trip for its train."""
    legs, trains = legs_of(instance), trains_of(instance)
    if what == "trip":
        hints = {name: "; it is a train, so list it under trains" for name in names if name in trains}
    else:
        hints = {name: f"; it is a trip of train {legs[name].train!r}" for name in names if name in legs}
    known = legs if what == "trip" else trains
    return [f"unknown {what} {n!r}{hints.get(n) or nearest(n, known)}" for n in names if n not in known]


def _period(start: int, end: int) -> list[str]:
    if end > start:
        return []
    return [
        f"it ends at {format_time(end)}, which is not after its start at {format_time(start)}; "
        "write a time after midnight as 24:30"
    ]


def _stretch(instance: Instance, between: tuple[str, ...]) -> list[str]:
    if len(between) < 2 or any(one == other for one, other in pairwise(between)):
        return [f"between is {list(between)}; it needs two or more different stations"]
    return _unknown_stations(instance, between) or [
        f"no sections lead from {one!r} to {other!r}"
        for one, other in pairwise(between)
        if not section_map(instance).path(one, other)
    ]


def _closure(instance: Instance, closure: Closure) -> list[str]:
    parts = {"platform": closure.platform, "switch": closure.switch, "yard": closure.yard}
    given = [part for part, name in parts.items() if name]
    if len(given) != 1:
        return ["give exactly one of platform, switch and yard"]
    if unknown := _unknown_stations(instance, [closure.station]):
        return unknown
    if not closure.platform and closure.station not in instance.layouts:
        return [f"station {closure.station!r} has no layout, so its switches and yards are not known"]
    return _unknown(given[0], [parts[given[0]]], closable(instance, closure.station, given[0]))


def closable(instance: Instance, station: str, part: str) -> set[str]:
    """The names of a station's parts of one kind: `platform`, `switch` or `yard`."""
    layout = instance.layouts.get(station, Layout())
    if part == "switch":
        return {node.name for node in layout.nodes} | {
            node for route in layout.routes for node in route.nodes
        }
    tracks = {edge.track for edge in layout.edges if edge.use == part}
    if part == "yard":
        return tracks | {route.yard for route in layout.routes}
    legs = legs_of(instance).values()
    tracks |= {leg.from_platform for leg in legs if leg.origin == station}
    tracks |= {leg.to_platform for leg in legs if leg.destination == station}
    return tracks | {route.platform for route in layout.routes}


def spans(instance: Instance, disruption: Disruption, settings: Settings) -> Iterator[tuple[int, int]]:
    """The start and end of each entry, but for the moves of empty runs, which are no part of the day."""
    trips = instance.trip_by_id
    for entry in (*disruption.blockages, *disruption.demand_changes, *disruption.closures):
        yield entry.start, entry.end
    for cancellation in disruption.cancellations:
        legs = [legs_of(instance)[trip] for trip in cancellation.trips]
        legs += [leg for train in cancellation.trains for leg in trains_of(instance)[train]]
        yield min(leg.departure for leg in legs), max(leg.arrival for leg in legs)
    for turn in disruption.turns:
        yield trips[turn.arrival].arrival, trips[turn.departure].departure
    for delay in disruption.delays:
        run = trains_of(instance)[delay.train]
        yield (
            run[0].departure if delay.start is None else delay.start,
            run[-1].arrival + seconds(delay.minutes),
        )
    for failure in disruption.failures:
        yield failure.time, failure.time
    for move in (*disruption.forbidden_moves, *disruption.pinned_moves):
        if names_a_run(instance, move.trip):
            continue
        earliest_coupling = trips[move.trip].departure - seconds(settings.station.shunt_latest_min)
        time = max(0, earliest_coupling) if move.kind == "couple" else trips[move.trip].arrival
        yield time, time
