"""States an area's day for the search: its tracks, its units, and what each move may use."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from attrs import frozen

from ...domain import Closure, TrackStay
from ...domain.clock import seconds
from ...domain.timetable import Timetable
from ..routes import route_map
from .earlier import effort_ahead, is_whole_story, stays_by_visit, usual_tracks
from .problem import MOST_RELOCATIONS_AT_ONCE, Access, Clash, ParkedUnit, Siding, YardDay, YardEvent
from .rerouting import Rerouted, Rerouter, at_track
from .standing import Standing
from .tracks import AreaTracks
from .visits import Transit, Visit

_RELOCATION_LEAD_S = 600
"""How long before the shunting window of the move that needs it a relocation is timed, if there is a gap."""


@frozen(kw_only=True)
class AreaSituation:
    """What the search of one area works from."""

    timetable: Timetable
    tracks: AreaTracks
    visits: Sequence[Visit]
    closures: Sequence[Closure]
    """Of its tracks."""
    failed: Collection[str]
    rerouter: Rerouter
    earlier: Sequence[TrackStay]
    """The stays that the plan in force has at the station."""
    has_news: bool = True
    """It did not know these closures, failures and places."""

    @property
    def now(self) -> int:
        return self.timetable.now or 0

    def open_tracks(self, start: int, end: int) -> frozenset[int]:
        """Those that are not closed at any time from start to end, both included."""
        closed = {closure.yard for closure in self.closures if closure.start <= end and start < closure.end}
        return frozenset(track for track, name in enumerate(self.tracks.names) if name not in closed)

    def has_failed(self, visit: Visit) -> bool:
        return visit.unit in self.failed and not visit.exit


class Step(NamedTuple):
    """What an event of the search stands for. With no transit, a track is about to close."""

    time: int
    transit: Transit | None = None
    visits: tuple[Visit, ...] = ()
    options: Mapping[Access, Rerouted | None] = {}
    """The ways in which it can be made, with the route of each if the move is checked."""


@frozen(kw_only=True)
class AreaDay:
    day: YardDay
    visits: Sequence[Visit]
    """One for each of the day's units."""
    steps: Sequence[Step]
    """One for each of its events."""
    gaps: Sequence[range]
    """For each event, the seconds in which the relocations before it are timed."""


def state_day(situation: AreaSituation, standing: Standing) -> AreaDay:
    """From `standing` to the day's end."""
    steps = _steps(situation, standing)
    visits = [
        *(visit for row in standing.rows for visit in row),
        *standing.unplaced,
        *standing.trackless,
        *(visit for step in steps if step.transit and not step.transit.leaves for visit in step.visits),
    ]
    index = {visit: at for at, visit in enumerate(visits)}
    gaps = [_gap_before(situation, steps, at, standing.time) for at in range(len(steps))]
    dues = [step.transit.due if step.transit and step.transit.leaves else math.inf for step in steps]
    events = []
    for at, (step, gap) in enumerate(zip(steps, gaps, strict=True)):
        lead = int(max(min(dues[at:]) - step.time, 0)) if dues[at] < math.inf else 0
        has_gap = len(gap) > MOST_RELOCATIONS_AT_ONCE
        events.append(
            YardEvent(
                time=step.time,
                leaves=bool(step.transit and step.transit.leaves),
                units=tuple(index[visit] for visit in step.visits),
                accesses=tuple(step.options),
                named=_is_named(situation, step, step.time + lead),
                open_tracks=situation.open_tracks(gap[0], gap[-1]) if has_gap else frozenset(),
                clashes=tuple(_clashes(situation, steps, at)),
                lead=lead,
            )
        )
    tracks = situation.tracks
    closed = (
        set()
        if standing.time is None
        else set(range(len(tracks.names))) - situation.open_tracks(standing.time, standing.time)
    )
    earlier = stays_by_visit(situation.visits, situation.earlier) if standing.time is not None else {}
    is_unchanged = not situation.has_news and is_whole_story(earlier, situation.visits, situation.earlier)
    day = YardDay(
        tracks=tuple(
            Siding(math.inf if length_m is None else length_m, len(ends))
            for length_m, ends in zip(tracks.lengths_m, tracks.ends, strict=True)
        ),
        units=tuple(
            ParkedUnit(visit.type, visit.length_m, visit.ready, situation.has_failed(visit))
            for visit in visits
        ),
        events=tuple(events),
        rows=tuple(tuple(index[visit] for visit in row) for row in standing.rows),
        unplaced=tuple(index[visit] for visit in standing.unplaced),
        trackless=tuple(index[visit] for visit in standing.trackless),
        closed_at_start=frozenset(closed | standing.complete),
        usual=tuple(usual_tracks(tracks, earlier, visits, events, situation.now)),
        usual_effort=effort_ahead(earlier, situation.now) if is_unchanged else None,
    )
    return AreaDay(day=day, visits=visits, steps=steps, gaps=gaps)


def _steps(situation: AreaSituation, standing: Standing) -> list[Step]:
    since = -math.inf if standing.time is None else standing.time
    coming = [visit for visit in situation.visits if visit.entry and visit not in standing.stays]
    transits = dict.fromkeys(
        [
            *(visit.entry for visit in coming if visit.entry),
            *(visit.exit for visit in situation.visits if visit.exit and visit.exit.time >= since),
        ]
    )

    def time(transit: Transit) -> int:
        return int(max(transit.time, since))

    def order(step: Step) -> tuple[int, int, int]:
        """Within a second units leave before others come, unless they have only just come themselves."""
        if not (transit := step.transit):
            return step.time, 0, 0
        has_just_come = any(v in coming and v.entry and time(v.entry) == step.time for v in transit.visits)
        phase = 2 if not transit.leaves else 3 if has_just_come else 1
        return step.time, phase, _timed_at(step) or step.time

    steps = [Step(start) for start in {c.start for c in situation.closures if c.start > situation.now}]
    for transit in transits:
        visits = tuple(visit for visit in transit.visits if transit.leaves or visit in coming)
        steps += _parts(situation, Step(time(transit), transit, visits), transit)
    return sorted(steps, key=order)


def _parts(situation: AreaSituation, whole: Step, transit: Transit) -> list[Step]:
    """A train is parted if it is longer than every track, or if a failed unit would shut in the others."""
    tracks = situation.tracks
    options = _routed(situation, transit) or _assumed(situation, transit, whole.time)
    length_m = sum(visit.length_m for visit in whole.visits)
    is_too_long = all(room_m is not None and length_m > room_m + 1e-6 for room_m in tracks.lengths_m)
    failed = [situation.has_failed(visit) for visit in whole.visits]
    shuts_in = any(failed) and not any(
        sorted(failed, reverse=access.front_inside) == failed for access in options
    )
    if not options or not (is_too_long or shuts_in):
        return [whole._replace(options=options)]
    first, *others = whole.visits[:: 1 if next(iter(options)).front_inside != transit.leaves else -1]
    anywhere = _assumed(situation, transit, whole.time)
    return [
        whole._replace(visits=(first,), options=options),
        *(whole._replace(visits=(visit,), options=anywhere) for visit in others),
    ]


def _routed(situation: AreaSituation, transit: Transit) -> dict[Access, Rerouted | None]:
    move, tracks = transit.move, situation.tracks
    if not move or move.status != "scheduled":
        return {}
    end = situation.rerouter.surroundings.line_ends[move.key]
    return {
        access: option
        for option in situation.rerouter.options(move, tracks)
        for access in tracks.accesses([option.route], move, end)
    }


def _assumed(situation: AreaSituation, transit: Transit, time: int) -> dict[Access, Rerouted | None]:
    """By any route from its platform; if the area has none, by any end and either way round."""
    move, tracks, accesses = transit.move, situation.tracks, []
    start = end = time
    if move:
        routes = route_map(situation.timetable.instance, move.station).to_yards(move.platform)
        accesses = list(tracks.accesses(routes, move, situation.rerouter.surroundings.line_ends[move.key]))
        lead_s = seconds(situation.timetable.settings.station.shunt_earliest_min)
        start, end = (time - lead_s, time) if transit.leaves else (time, time + lead_s)
        if move.status == "scheduled":
            start = end = at_track(move)
    open_tracks = situation.open_tracks(start, end)
    return dict.fromkeys(a for a in accesses or tracks.every_access(True, False) if a.track in open_tracks)


def _timed_at(step: Step) -> int | None:
    move = step.transit and step.transit.move
    return move.platform_time if move and move.status == "scheduled" else None


def _is_named(situation: AreaSituation, step: Step, ready_by: int) -> bool:
    """What has happened keeps its units, and so does a move that is only just in time for them."""
    if not (step.transit and step.transit.leaves):
        return False
    move = step.transit.move
    has_happened = step.time < situation.now or (move is not None and move.settled)
    return has_happened or any(visit.ready > ready_by for visit in step.visits)


def _clashes(situation: AreaSituation, steps: Sequence[Step], at: int) -> Iterator[Clash]:
    """Checked moves keep their headways, and share no track if they run in another order than their trips."""
    step, time = steps[at], _timed_at(steps[at])
    for earlier, other in enumerate(steps[:at] if time is not None else ()):
        other_time = _timed_at(other)
        if (
            time is None
            or other_time is None
            or not (step.transit and other.transit)
            or other.transit is step.transit
        ):
            continue
        overtakes = time < other_time and step.transit.leaves == other.transit.leaves
        routes = (filter(None, each.options.values()) for each in (step, other))
        if overtakes or situation.rerouter.may_clash(*routes):
            for (own, route), (theirs, their_route) in product(step.options.items(), other.options.items()):
                if (overtakes and own.track == theirs.track) or (
                    route and their_route and situation.rerouter.clash(route, their_route)
                ):
                    yield Clash(own, earlier, theirs)


def _gap_before(situation: AreaSituation, steps: Sequence[Step], at: int, since: int | None) -> range:
    """Ahead of the move that needs the relocations, and if there is time, well after the move before."""
    window_s = seconds(situation.timetable.settings.station.shunt_latest_min)

    def between(before: int | None, end: int) -> range:
        start = end - _RELOCATION_LEAD_S - (0 if _timed_at(steps[at]) else window_s)
        start -= start % 60
        if before is not None:
            rested = min(before + window_s, (3 * before + end) // 4)
            start = max(start, before + 1, rested - rested % 60)
        if since is not None or steps[at].time > situation.now:
            start = max(start, situation.now + 1)
        return range(start, end)

    def at_tracks(step: Step) -> list[int]:
        return [step.time, *(at_track(option.move) for option in step.options.values() if option)]

    clear_of_runs = between(max(at_tracks(steps[at - 1])) if at else None, min(at_tracks(steps[at])))
    if len(clear_of_runs) > MOST_RELOCATIONS_AT_ONCE:
        return clear_of_runs
    return between(steps[at - 1].time if at else None, steps[at].time)
