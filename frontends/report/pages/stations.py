"""For each checked station: its platforms and switches over time, and close-ups of its moves and turns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import groupby
from operator import attrgetter

from attrs import evolve, frozen
from markupsafe import Markup

from ....domain import Feedback, Move, Result, format_time
from ....domain.clock import seconds
from ....domain.compositions import format_composition
from ....domain.moves import MoveKey
from ....infrastructure.routes import route_map
from ....infrastructure.traffic.occupation import Occupation, occupations
from ..actions.differences import PlanView
from ..actions.instructions import explained
from ..actions.troubles import refused_moves, why_refused
from ..charts.occupation import Bar, occupation_chart
from ..charts.track_plan import TrackPlan, natural_order
from ..names import station_name

_DRIVERS = "drivers"
"""The point of an obstacle that is another move, keeping a driver busy."""
_MARGIN_S = 20 * 60
_LONGEST_CHART_S = 150 * 60
_OPEN_CLOSE_UPS = 6
"""More than this many of a kind are folded, unless they need a person."""
_MOST_CLOSE_UPS = 10
"""Of a kind at one station, unless they need a person. They are most of the page's size and drawing time."""


@frozen
class CloseUp:
    """One move or turn among the trains around it, and its route."""

    heading: str
    text: str
    chart: Markup
    plan: Markup


@frozen(kw_only=True)
class CloseUpGroup:
    """The first close-ups of a kind, of which there could be `total`."""

    heading: str
    is_open: bool
    close_ups: Sequence[CloseUp]
    total: int


@frozen
class StationView:
    """A station's section of the page."""

    name: str
    charts: Sequence[Markup]
    groups: Sequence[CloseUpGroup]


@frozen(kw_only=True)
class _StationWork:
    """The moves and turns to draw at one station, each list by time."""

    conflicts: Sequence[Move]
    refused: Sequence[Move]
    moves: Sequence[Move]
    turns: Sequence[Move]
    rivals: Mapping[MoveKey, set[MoveKey]]
    """For a refused move, the moves that it clashes with."""

    @cached_property
    def drawn(self) -> list[Move]:
        refused = self.refused[:_MOST_CLOSE_UPS]
        return sorted((*self.conflicts, *refused, *self.moves, *self.turns), key=attrgetter("time"))


def station_views(view: PlanView, result: Result) -> list[StationView]:
    """One for each station with a layout where a move or turn was checked."""
    refused: list[Move] = []
    rivals: dict[MoveKey, set[MoveKey]] = {}
    for move, refusal in refused_moves([r for r in result.refusals if r.blocked_by], view):
        if move.trip not in view.trips:  # An empty run that is not made has no platform to show.
            continue
        others = tuple(obstacle for obstacle in refusal.blocked_by if obstacle.train != move.train)
        refused.append(
            evolve(move, status="conflict", reason=why_refused(view, refusal, move), blocked_by=others)
        )
        rivals.setdefault(move.key, {other.key for other in refusal.moves if not _lacks_driver(refusal)})
    to_come = [move for move in (*view.plan.moves, *view.plan.turns) if not move.settled]
    views = []
    for code in sorted(view.instance.layouts):
        made = _at_station(view, code, to_come)
        work = _StationWork(
            conflicts=[move for move in made if move.status == "conflict"],
            refused=_at_station(view, code, refused),
            moves=[move for move in made if _is_timed(move) and move.checked and move.kind != "turn"],
            turns=[move for move in made if _is_timed(move) and move.kind == "turn"],
            rivals=rivals,
        )
        if work.drawn:
            views.append(_StationDrawer(view, result, code, work).view())
    return views


def _at_station(view: PlanView, code: str, moves: Sequence[Move]) -> list[Move]:
    return sorted((_routed(view, m) for m in moves if m.station == code), key=attrgetter("time", "trip"))


def _routed(view: PlanView, move: Move) -> Move:
    """A move that does not fit is shown on the shortest route that meets the most of its obstacles."""
    if _is_timed(move) or move.status == "assumed":
        return move
    trip = view.trips[move.trip]
    platform = move.platform or (trip.from_platform if move.kind == "couple" else trip.to_platform)
    points = {obstacle.point for obstacle in move.blocked_by}
    routes = route_map(view.instance, move.station).to_yards(platform)
    route = max(routes, key=lambda route: len(points.intersection(route.nodes)), default=None)
    if route is None or move.kind == "turn" or _lacks_driver(move):
        return evolve(move, platform=platform, route=(), yard="")
    return evolve(move, platform=platform, route=route.nodes, yard=route.yard)


class _StationDrawer:
    def __init__(self, view: PlanView, result: Result, code: str, work: _StationWork) -> None:
        self._view, self._result, self._code, self._work = view, result, code, work
        settings = result.settings.station
        self._window_s = seconds(settings.shunt_earliest_min), seconds(settings.shunt_latest_min)
        self._headway_s = seconds(settings.headway_min)
        self._margin_s = max(_MARGIN_S, self._window_s[1] + self._headway_s + 300)

    @cached_property
    def _held(self) -> dict[str, list[Occupation]]:
        """By point."""
        start, end = self._period(self._work.drawn, self._margin_s)
        by_point: dict[str, list[Occupation]] = {}
        for held in occupations(self._view.instance, self._result, self._code, start=start, end=end):
            by_point.setdefault(held.point, []).append(held)
        return by_point

    @cached_property
    def _tracks(self) -> TrackPlan:
        return TrackPlan(self._view.instance.layouts[self._code])

    def view(self) -> StationView:
        work, charts = self._work, list(self._overviews())
        if work.moves:
            title = "Routes of the moves" + (", not to scale" if self._tracks.is_schematic else "")
            routes = [(move, "made") for move in work.moves]
            charts.append(self._tracks.draw(routes, title=title, width=1080, height=380))
        groups = [
            self._group("Conflicts", work.conflicts, is_urgent=True),
            self._group("Refused, and what is in the way", work.refused),
            self._group("Moves, each in its gap", work.moves),
        ]
        name = station_name(self._view.instance, self._code)
        return StationView(name, charts, [group for group in groups if group.total])

    def _group(self, heading: str, moves: Sequence[Move], *, is_urgent: bool = False) -> CloseUpGroup:
        return CloseUpGroup(
            heading=heading,
            is_open=is_urgent or len(moves) <= _OPEN_CLOSE_UPS,
            close_ups=[self._close_up(move) for move in (moves if is_urgent else moves[:_MOST_CLOSE_UPS])],
            total=len(moves),
        )

    def _window(self, move: Move) -> tuple[int, int]:
        earliest_s, latest_s = self._window_s
        if move.kind == "turn":
            return move.time, self._view.trips[move.other_trip].departure
        if move.kind == "couple":
            return move.time - latest_s, move.time - earliest_s
        return max(self._view.trips[move.trip].arrival + earliest_s, move.time), move.time + latest_s

    def _period(self, moves: Sequence[Move], margin_s: int) -> tuple[int, int]:
        times = [time for m in moves for time in (m.time, m.platform_time or m.time, *self._window(m))]
        return max(min(times) - margin_s, 0), max(times) + margin_s

    def _bars(self, points: Sequence[str], own: Move | None = None) -> Iterator[Bar]:
        for held in (held for point in points for held in self._held.get(point, ())):
            if held.kind == "closure":
                yield Bar(held.point, held.start, held.end, "held closed", "closed")
            elif held.kind in ("couple", "uncouple"):
                yield from self._move_bars(held, own)
            elif held.delay_s:
                yield Bar(held.point, held.start, held.end, "held late", held.train)
            else:
                is_own = own and held.is_platform and held.start <= own.time <= held.end
                style = "held own" if is_own and own and held.point == _platform(own) else "held"
                yield Bar(held.point, held.start, held.end, style, held.train)

    def _move_bars(self, held: Occupation, own: Move | None) -> Iterator[Bar]:
        place = held.point, held.start, held.end
        if own is None:
            in_turn = any(held.trip in (turn.trip, turn.other_trip) for turn in self._work.turns)
            yield Bar(*place, "made", held.train if held.is_platform and not in_turn else "")
        elif (held.kind, held.trip) == own.key:
            yield Bar(*place, "made", held.train if held.is_platform else "")
            yield Bar(held.point, held.start - self._headway_s, held.end + self._headway_s, "window")
        elif (held.kind, held.trip) in self._work.rivals.get(own.key, ()):
            yield from self._in_the_way(*place, f"move {held.train}")
        else:
            yield Bar(*place, "made other", f"move {held.train}")

    def _in_the_way(self, point: str, start: int, end: int, train: str) -> Iterator[Bar]:
        yield Bar(point, start, end, "held obstacle", train or "closed")
        if train and point != _DRIVERS:
            yield Bar(point, start - self._headway_s, end + self._headway_s, "shadow")

    def _refusal_bars(self, move: Move) -> Iterator[Bar]:
        (platform, *nodes), window = _points(move), self._window(move)
        yield Bar(platform, min(move.time, *window), max(move.time, *window), "denied")
        yield from (Bar(node, *window, "denied") for node in nodes)
        for obstacle in move.blocked_by:
            yield from self._in_the_way(obstacle.point, obstacle.start, obstacle.end, obstacle.train)

    def _overviews(self) -> Iterator[Markup]:
        drawn = self._work.drawn
        first, span_s = drawn[0].time, drawn[-1].time - drawn[0].time + 1
        count = math.ceil(span_s / _LONGEST_CHART_S)
        for _, batch in groupby(drawn, lambda move: (move.time - first) * count // span_s):
            moves = list(batch)
            period = self._period(moves, self._margin_s - self._window_s[1])
            platforms = {point for point, held in self._held.items() if held[0].is_platform}
            rows = dict.fromkeys(sorted(platforms | set(map(_platform, moves)), key=natural_order), True)
            closed = [point for point, some in self._held.items() if any(h.kind == "closure" for h in some)]
            for point in (*(point for move in moves for point in _points(move)), *closed):
                rows.setdefault(point, False)
            bars = list(self._bars(list(rows)))
            bars += [Bar(_platform(t), *self._window(t), "held turn", t.train) for t in self._work.turns]
            bars += [bar for move in moves if not _is_timed(move) for bar in self._refusal_bars(move)]
            title = f"{format_time(period[0])} to {format_time(period[1])}"
            yield occupation_chart(rows, bars, period, title=title, now=self._view.plan.now)

    def _close_up(self, move: Move) -> CloseUp:
        points, is_timed = _points(move), _is_timed(move)
        bars = [*self._bars(points, move), *(() if is_timed else self._refusal_bars(move))]
        heading = f"{format_time(move.time)} · {move.kind} · train {move.train}"
        if move.kind == "turn":
            heading += f" into {self._view.trips[move.other_trip].train}"
        rows = {point: point.startswith("platform ") for point in points}
        period = self._period([move], self._headway_s + 150)
        return CloseUp(
            heading,
            _timed_text(move) if is_timed else explained(self._view, move, move.reason, move.blocked_by),
            occupation_chart(rows, bars, period, title=heading, now=self._view.plan.now, close_up=True),
            self._tracks.draw(
                [(move, "made" if is_timed else "denied")],
                title=f"Route for train {move.train}",
                width=520,
                height=170,
                close_up=True,
                trouble=[] if is_timed else [obstacle.point for obstacle in move.blocked_by],
            ),
        )


def _timed_text(move: Move) -> str:
    units = format_composition(move.units) or "Kept free for a trip that does not run:"
    platform = f"platform {move.platform} at {format_time(move.platform_time or 0)}"
    driver = f" Driver {move.driver}." if move.driver else ""
    if move.kind == "couple":
        return f"{units} from track {move.yard}, at {platform}.{driver}"
    return f"{units} from {platform}, to track {move.yard}.{driver}"


def _is_timed(move: Move) -> bool:
    return move.status == "scheduled"


def _lacks_driver(refused: Move | Feedback) -> bool:
    return any(obstacle.point == _DRIVERS for obstacle in refused.blocked_by)


def _platform(move: Move) -> str:
    return f"platform {move.platform}"


def _points(move: Move) -> list[str]:
    in_the_way = [] if _is_timed(move) else [obstacle.point for obstacle in move.blocked_by]
    return list(dict.fromkeys([_platform(move), *move.route, *in_the_way]))
