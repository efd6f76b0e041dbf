"""For each checked station: its platforms and switches over time, and a close-up of every move."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter

from attrs import evolve, frozen
from markupsafe import Markup

from ....domain import Feedback, Instance, Move, Plan, Result, format_time
from ....domain.clock import seconds
from ....domain.compositions import format_composition
from ....domain.moves import MoveKey
from ....infrastructure.routes import route_map
from ....infrastructure.traffic.occupation import Occupation, occupations
from ..actions.differences import PlanView
from ..actions.instructions import sentence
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


@frozen
class CloseUp:
    heading: str
    text: str
    chart: Markup
    plan: Markup


@frozen
class StationView:
    name: str
    charts: Sequence[Markup]
    groups: Sequence[tuple[str, bool, Sequence[CloseUp]]]
    """A heading, whether it starts unfolded, and its moves."""


def station_views(view: PlanView, result: Result) -> list[StationView]:
    """One for each station with a layout where a move or turn was checked."""
    instance, plan = view.instance, view.plan
    refused: list[Move] = []
    rivals: dict[MoveKey, set[MoveKey]] = {}
    for move, refusal in refused_moves([r for r in result.refusals if r.blocked_by], view):
        others = tuple(obstacle for obstacle in refusal.blocked_by if obstacle.train != move.train)
        refused.append(evolve(move, status="conflict", reason=why_refused(refusal, move), blocked_by=others))
        rivals.setdefault(move.key, {other.key for other in refusal.moves if not _lacks_driver(refusal)})
    to_come = [move for move in plan.moves if not move.settled]
    groups = {
        "Conflicts": [move for move in to_come if move.status == "conflict"],
        "Refused moves, and what is in their way": refused,
        "Moves, each in its gap": [move for move in to_come if move.status == "scheduled" and move.checked],
    }
    views = []
    for code in sorted(instance.layouts):
        here = {
            heading: sorted(
                (_routed(instance, m) for m in moves if m.station == code), key=attrgetter("time", "trip")
            )
            for heading, moves in groups.items()
        }
        if any(here.values()):
            views.append(_StationDrawer(instance, result, plan, code, here, rivals).view())
    return views


def _routed(instance: Instance, move: Move) -> Move:
    """A move that does not fit is shown on the shortest route that meets the most of its obstacles."""
    if _is_timed(move) or _lacks_driver(move):
        return move if _is_timed(move) else evolve(move, route=(), yard="")
    points = {obstacle.point for obstacle in move.blocked_by}
    routes = route_map(instance, move.station).to_yards(move.platform)
    route = max(routes, key=lambda route: len(points.intersection(route.nodes)), default=None)
    return evolve(move, route=route.nodes, yard=route.yard) if route else move


class _StationDrawer:
    def __init__(
        self,
        instance: Instance,
        result: Result,
        plan: Plan,
        code: str,
        groups: dict[str, list[Move]],
        rivals: dict[MoveKey, set[MoveKey]],
    ) -> None:
        self._name, self._now, self._groups = station_name(instance, code), plan.now, groups
        self._moves = sorted(
            (move for moves in groups.values() for move in moves), key=lambda move: move.time
        )
        self._rivals = rivals
        settings = result.settings.station
        self._window_s = seconds(settings.shunt_earliest_min), seconds(settings.shunt_latest_min)
        self._headway_s = seconds(settings.headway_min)
        self._margin_s = max(_MARGIN_S, self._window_s[1] + self._headway_s + 300)
        start, end = self._moves[0].time - self._margin_s, self._moves[-1].time + self._margin_s
        self._held: dict[str, list[Occupation]] = {}
        for held in occupations(instance, result, code, start=start, end=end):
            self._held.setdefault(held.point, []).append(held)
        self._tracks = TrackPlan(instance.layouts[code])

    def view(self) -> StationView:
        routes = [(move, "made") for move in self._moves if _is_timed(move)]
        title = "Routes of the moves" + ", not to scale" * self._tracks.is_schematic
        plan = self._tracks.draw(routes, title=title, width=1080, height=380)
        groups = [
            (
                heading,
                len(moves) <= _OPEN_CLOSE_UPS or heading == "Conflicts",
                [self._close_up(move) for move in moves],
            )
            for heading, moves in self._groups.items()
            if moves
        ]
        return StationView(self._name, [*self._overviews(), plan], groups)

    def _window(self, move: Move) -> tuple[int, int]:
        earliest_s, latest_s = self._window_s
        if move.kind == "couple":
            return move.time - latest_s, move.time - earliest_s
        return move.time + earliest_s, move.time + latest_s

    def _bars(self, points: Sequence[str], own: Move | None = None) -> Iterator[Bar]:
        for held in (held for point in points for held in self._held.get(point, ())):
            if held.kind == "closure":
                yield Bar(held.point, held.start, held.end, "held closed", "closed")
            elif held.kind != "train":
                yield from self._move_bars(held, own)
            elif held.delay_s:
                yield Bar(held.point, held.start, held.end, "held late", held.train)
            else:
                is_own = own and held.is_platform and held.start <= own.time <= held.end
                yield Bar(held.point, held.start, held.end, "held own" if is_own else "held", held.train)

    def _move_bars(self, held: Occupation, own: Move | None) -> Iterator[Bar]:
        place = held.point, held.start, held.end
        if own is None:
            yield Bar(*place, "made", held.train if held.is_platform else "")
        elif (held.kind, held.trip) == own.key:
            yield Bar(*place, "made", held.train if held.is_platform else "")
            yield Bar(held.point, held.start - self._headway_s, held.end + self._headway_s, "window")
        elif (held.kind, held.trip) in self._rivals.get(own.key, ()):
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
        first, span_s = self._moves[0].time, self._moves[-1].time - self._moves[0].time + 1
        count = math.ceil(span_s / _LONGEST_CHART_S)
        for _, batch in groupby(self._moves, lambda move: (move.time - first) * count // span_s):
            moves = list(batch)
            period = max(moves[0].time - self._margin_s, 0), moves[-1].time + self._margin_s
            platforms = {point for point, held in self._held.items() if held[0].is_platform}
            rows = dict.fromkeys(
                sorted(platforms | {_platform(move) for move in moves}, key=natural_order), True
            )
            closed = [point for point, some in self._held.items() if any(h.kind == "closure" for h in some)]
            for point in (*(point for move in moves for point in _points(move)), *closed):
                rows.setdefault(point, False)
            bars = list(self._bars(list(rows)))
            bars += [b for m in moves if not _is_timed(m) for b in self._refusal_bars(m)]
            title = f"{format_time(period[0])} to {format_time(period[1])}"
            yield occupation_chart(rows, bars, period, title=title, now=self._now)

    def _close_up(self, move: Move) -> CloseUp:
        points, units = _points(move), format_composition(move.units) or "Kept free for a cancelled trip:"
        bars = list(self._bars(points, move))
        if _is_timed(move):
            at, driver = (
                format_time(move.platform_time or 0),
                f" Driver {move.driver}." if move.driver else "",
            )
            text = f"{units} from yard {move.yard}, at platform {move.platform} at {at}.{driver}"
            if move.kind == "uncouple":
                text = f"{units} from platform {move.platform} at {at}, to yard {move.yard}.{driver}"
        else:
            text = sentence(move.reason)

            bars += self._refusal_bars(move)
        times, reach_s = (move.time, *self._window(move)), self._headway_s + 150
        heading = f"{format_time(move.time)} · {move.kind} · train {move.train}"
        rows = {point: at == 0 for at, point in enumerate(points)}
        period = min(times) - reach_s, max(times) + reach_s
        return CloseUp(
            heading,
            text,
            occupation_chart(rows, bars, period, title=heading, now=self._now, close_up=True),
            self._tracks.draw(
                [(move, "made" if _is_timed(move) else "denied")],
                title=f"Route for train {move.train}",
                width=520,
                height=170,
                close_up=True,
                trouble=[] if _is_timed(move) else [obstacle.point for obstacle in move.blocked_by],
            ),
        )


def _is_timed(move: Move) -> bool:
    return move.status == "scheduled"


def _lacks_driver(refused: Move | Feedback) -> bool:
    return any(obstacle.point == _DRIVERS for obstacle in refused.blocked_by)


def _platform(move: Move) -> str:
    return f"platform {move.platform}"


def _points(move: Move) -> list[str]:
    in_the_way = [] if _is_timed(move) else [obstacle.point for obstacle in move.blocked_by]
    return list(dict.fromkeys([_platform(move), *move.route, *in_the_way]))
