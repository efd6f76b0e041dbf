"""The station check of the physical rules: what chosen calls and moves take, against everything else."""

from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Literal, NamedTuple

from attrs import evolve

from ....domain import Move, Plan, format_time
from ....domain.clock import seconds
from ..timetable.chosen_turns import ChosenCall, PlanChoices
from ..timetable.day import Day, TripEvent, event_of
from ..timetable.wording import named, named_event
from ..units.moves import DueMoves
from ..violation import Violation
from .occupations import TimedHold, check_closures, platform_point, traffic_at
from .platforms import PlacedTrains, check_call, check_placement_list
from .retimings import check_order, check_retimings, delays_at
from .track import check_route, without_layout
from .train_ends import check_ends


class _Use(NamedTuple):
    """An occupation at the times that the plan gives it."""

    held: TimedHold
    by: Literal["timetable", "call", "move"]
    events: Set[TripEvent]
    """Those of its own train."""
    due_start: int | None = None
    """When it starts in the timetable, if it does so as timetabled."""
    due_end: int | None = None
    who: str = ""
    """Empty if it is taken as given, and only others must keep clear of it."""


def check_placed_stations(day: Day, due: DueMoves, choices: PlanChoices, plan: Plan) -> Iterator[Violation]:
    """Chosen calls, scheduled moves and retimed trains fit each station's track together."""
    if problems := list(check_placement_list(day, choices, plan)):
        yield from problems
        return
    earlier = day.previous.retimings if day.previous else ()
    scheduled = [move for move in plan.moves if move.status == "scheduled" and move.platform_time is not None]
    for station in sorted(
        {item.station for item in (*scheduled, *plan.placements, *plan.retimings, *earlier)}
    ):
        if station not in day.instance.layouts:
            yield without_layout(station)
            continue
        running = traffic_at(day, station, choices.circulation.connections)
        yield from check_retimings(day, running, plan)
        delays = delays_at(running, plan)
        moves = [move for move in scheduled if move.station == station]
        yield from _check_station(placed_trains(day, choices, station, delays), due, moves, plan)


def placed_trains(
    day: Day, choices: PlanChoices, station: str, delays: Mapping[TripEvent, int]
) -> PlacedTrains:
    """One station under a plan's choices, with its events so many seconds late."""
    events = choices.events
    places = {event: place for event, place in events.earlier_places.items() if event in events.carried}
    absent = {*events.broken, *events.prescribed, *events.reopened, *(events.carried - places.keys())}
    absent |= events.unused
    absent.update((run, arrives) for run in day.runs - day.trips.keys() for arrives in (False, True))
    traffic = evolve(traffic_at(day, station, events.planned), absent=absent, places=places)
    return PlacedTrains(day=day, choices=choices, traffic=traffic, delays=delays)


def _check_station(
    trains: PlacedTrains, due: DueMoves, moves: Sequence[Move], plan: Plan
) -> Iterator[Violation]:
    day, traffic, choices, delays = trains.day, trains.traffic, trains.choices, trains.delays
    placed = [event for event in choices.calls if event in choices.places and event in traffic.events]
    calls = list(dict.fromkeys(choices.calls[event] for event in placed if event not in choices.conflicts))
    new = [move for move in moves if move.key not in due.settled]
    for call in calls:
        yield from check_call(trains, call, plan)
    for move in new:
        yield from check_route(day, move)
        yield from check_ends(trains, move)
        held = list(traffic.held_by(move, delays))
        yield from check_closures(day, traffic.station, named(move), held, move.yard)

    times = [*(move.platform_time or 0 for move in new), *map(day.time, (*placed, *delays))]
    timetabled = traffic.around(times, max(map(abs, delays.values()), default=0))
    yield from check_order(day, traffic, timetabled, delays)

    uses = [use for call in calls for use in _taken_by_call(trains, call, new)]
    # A conflict occupies nothing, but a train that has arrived keeps its way in on record.
    uses += [use for event in placed if event in choices.conflicts for use in _passings(trains, event)]
    for use in uses:
        if use.who:
            yield from check_closures(day, traffic.station, use.who, [use.held])
    uses += [use for move in moves for use in _taken_by_move(trains, move, move.key in due.settled)]
    by_point: dict[str, list[_Use]] = {}
    for use in uses:
        by_point.setdefault(use.held.point, []).append(use)
    for point, here in by_point.items():
        others = [
            _Use(held.retimed(delays), "timetable", {held.first, held.last}, held.start, held.end)
            for held in timetabled.get(point, ())
        ]
        for use in here:
            yield from _check_headways(trains, use, (*others, *here))


def _platform_use(trains: PlacedTrains, held: TimedHold, events: Set[TripEvent], who: str) -> _Use:
    """A hold keeps a timetabled end only where that is an event which stays."""
    due_start = due_end = None
    for event in events:
        if event in trains.traffic.events and trains.stays(event):
            if event[1] and trains.time(event) == held.start:
                due_start = trains.day.time(event)
            elif not event[1] and trains.time(event) == held.end:
                due_end = trains.day.time(event)
    return _Use(held, "move", events, due_start, due_end, who)


def _passings(trains: PlacedTrains, event: TripEvent) -> Iterator[_Use]:
    """The nodes on the route of a chosen call's event."""
    day, events = trains.day, set(trains.choices.calls[event].events)
    who = named_event(day, event) if day.time(event) >= day.now else ""
    for held in trains.traffic.passings(event, trains.place(event)[1]):
        due = held.start if trains.stays(event) else None
        yield _Use(held.retimed(trains.delays), "call", events, due, due, who)


def _taken_by_call(trains: PlacedTrains, call: ChosenCall, moves: Sequence[Move]) -> Iterator[_Use]:
    """Its routes, and its platform for as long as the train or any unit of it is there."""
    day, events, first = trains.day, set(call.events), call.events[0]
    for event in call.events:
        yield from _passings(trains, event)
    times = [trains.time(event) for event in call.events]
    times += [move.platform_time or 0 for move in moves if event_of(move.key) in events]
    point, train = platform_point(trains.place(first)[0]), day.leg(first[0]).train
    held = TimedHold(point, min(times), max(times), train, first, call.events[-1])
    yield _platform_use(trains, held, events, named_event(day, first))._replace(by="call")


def _taken_by_move(trains: PlacedTrains, move: Move, is_settled: bool) -> Iterator[_Use]:
    event, who = event_of(move.key), "" if is_settled else named(move)
    call = trains.choices.calls.get(event)
    events = set(call.events) if call else trains.traffic.call(event)
    platform, *nodes = trains.traffic.held_by(move, trains.delays)
    if not call or is_settled:
        yield _platform_use(trains, platform, {event}, who)._replace(events=events)
    for held in nodes:
        yield _Use(held, "move", events, who=who)


def _check_headways(trains: PlacedTrains, use: _Use, others: Sequence[_Use]) -> Iterator[Violation]:
    headway_s, held = seconds(trains.day.settings.station.headway_min), use.held
    for other in others if use.who else ():
        if other is use or _is_exempt(trains, use, other):
            continue
        if (due_s := _missed_gap_s(trains.day, use, other, headway_s)) is not None:
            place = f"{held.point}, {format_time(max(held.start, other.held.start))}"
            yield Violation(
                "headway", f"{use.who} is within {due_s} s of train {other.held.train} at {place}"
            )


def _is_platform(use: _Use) -> bool:
    return use.held.point.startswith(platform_point(""))


def _is_exempt(trains: PlacedTrains, use: _Use, other: _Use) -> bool:
    """A train is not in its own way, though its moves and its passings must keep apart."""
    is_own = not use.events.isdisjoint(other.events)
    if _is_platform(use):
        return is_own
    if use.by == "call" and use.due_start is not None:
        # Between timetabled trains the timetable is taken as valid. A move is judged from its own side.
        is_timetabled = other.due_start is not None
        if other.by == "move" or (is_timetabled and other.held.train == use.held.train):
            return True
    if other.by == "timetable":
        return is_own and use.held.first in trains.choices.calls
    return is_own and use.by == other.by


def _missed_gap_s(day: Day, one: _Use, other: _Use, headway_s: int) -> int | None:
    """The gap that two uses of a point need, if they do not keep it."""
    for ahead, behind in (one, other), (other, one):
        if ahead.due_end is None or behind.due_start is None or behind.due_start < ahead.due_end:
            continue
        timetabled_s = behind.due_start - ahead.due_end
        if day.time(behind.held.first) < day.now or (not timetabled_s and not _is_platform(one)):
            return None
        if timetabled_s < headway_s or not _is_platform(one):
            due_s = min(headway_s, timetabled_s)
            return None if behind.held.start - ahead.held.end >= due_s else due_s
    gap_s = max(one.held.start - other.held.end, other.held.start - one.held.end)
    return None if gap_s >= headway_s else headway_s
