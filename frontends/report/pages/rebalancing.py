"""The page of a rebalancing: its empty trains, each drawn among the trains on its route."""

from itertools import accumulate, pairwise

from markupsafe import Markup

from ....domain import Instance, Move, format_time
from ....domain.sections import section_key
from ....planning.rebalancing import EmptyTrain, Rebalancing
from ....planning.rebalancing.in_force import Passage, TimetableInForce
from ..actions.instructions import move_time
from ..charts.time_distance import AxisStation, BlockedStretch, TrainPath, time_distance
from ..names import counted
from ..wording import describe_gap
from .templating import render_page

_MARGIN_S = 1200
_MOST_DIAGRAMS = 40
_LEGEND = {
    "added": "this empty train",
    "c0": "other empty trains",
    "plain": "timetabled, same direction",
    "faint": "other direction",
    "block": "blockage",
}


def headline(answer: Rebalancing) -> str:
    if answer.status == "no_plan":
        return "No answer: the time limit ended the search first."
    if not answer.off_balances:
        return "Every station is in balance, so no empty train is needed."
    proof = "optimal"
    if answer.method == "greedy" and answer.status != "optimal":
        proof = "greedy, not proven best"
    elif answer.unbalanced_bound < answer.unbalanced_units:
        proof = f"not proven best; at least {answer.unbalanced_bound} must stay"
    elif answer.status != "optimal":
        proof = f"not proven best, {describe_gap(answer.gap)}"
    total = sum(abs(row.units) for row in answer.off_balances)
    trains = counted(len(answer.trains), "empty train")
    return (
        f"{trains}, {answer.objective:g} min; the off-balance goes from "
        f"{total} to {answer.unbalanced_units} ({proof})."
    )


def moves_by_time(answer: Rebalancing) -> list[Move]:
    """The fetching and parking of the trains, where a station's tracks or drivers were checked."""
    return sorted((move for train in answer.trains for move in train.moves), key=move_time)


def render_rebalancing(instance: Instance, answer: Rebalancing) -> str:
    plan = answer.reschedule.plan if answer.reschedule else instance.plan
    timetable = TimetableInForce(instance, plan, answer.settings)
    drawn = answer.trains[:_MOST_DIAGRAMS]
    period = (
        min((t.departure for t in drawn), default=0) - _MARGIN_S,
        max((t.arrival for t in drawn), default=0) + _MARGIN_S,
    )
    passages = list(timetable.passages(*period)) if drawn else []
    return render_page(
        "rebalancing.html",
        title=f"Empty trains: {instance.name}" if instance.name else "Empty trains",
        subtitle=headline(answer),
        answer=answer,
        moves=moves_by_time(answer),
        names={station.code: station.name or station.code for station in instance.stations},
        diagrams={train.name: _diagram(instance, answer, train, timetable, passages) for train in drawn},
    )


def _diagram(
    instance: Instance,
    answer: Rebalancing,
    train: EmptyTrain,
    timetable: TimetableInForce,
    passages: list[Passage],
) -> Markup:
    route = [call.station for call in train.calls]
    sections = {section_key(*pair) for pair in pairwise(route)}
    # A section of no length would put two stations on one line.
    lengths = (max(timetable.sections[section_key(*pair)].km, 0.01) for pair in pairwise(route))
    km = dict(zip(route, accumulate(lengths, initial=0.0), strict=True))
    start, end = train.departure - _MARGIN_S, train.arrival + _MARGIN_S
    paths: dict[str, list[list[tuple[float, float]]]] = {}
    for leg, here, left, there, reached in sorted(
        (
            p
            for p in passages
            if p.arrival >= start and p.departure <= end and section_key(p.origin, p.destination) in sections
        ),
        key=lambda passage: (passage.departure, passage.arrival),
    ):
        _extend(paths.setdefault(leg.train, []), (left, km[here]), (reached, km[there]))
    runs = [
        TrainPath(points, "plain" if points[-1][1] > points[0][1] else "faint", title=name)
        for name, pieces in paths.items()
        for points in pieces
    ]
    runs.sort(key=lambda run: run.style)
    for other in sorted(answer.trains, key=lambda other: other is train):
        pieces: list[list[tuple[float, float]]] = []
        for here, there in pairwise(other.calls):
            if section_key(here.station, there.station) in sections:
                _extend(pieces, (here.departure, km[here.station]), (there.arrival, km[there.station]))
        runs += [
            TrainPath(points, "added" if other is train else "c0", label=other.name) for points in pieces
        ]
    blocks = [
        BlockedStretch(since, until, km[key[0]], km[key[1]])
        for key, since, until in timetable.blockages()
        if key in sections and since < end and until > start
    ]
    stops = [
        AxisStation(instance.station_by_code[code].name or code, km[code], bold=code in (route[0], route[-1]))
        for code in route
    ]
    title = (
        f"{train.name}: {stops[0].name} {format_time(train.departure)} "
        f"to {stops[-1].name} {format_time(train.arrival)}"
    )
    height = min(360, 100 + 40 * len(stops))
    return time_distance(
        stops, runs, title=title, blocks=blocks, legend=_LEGEND, period=(start, end), height=height
    )


def _extend(
    pieces: list[list[tuple[float, float]]], start: tuple[float, float], end: tuple[float, float]
) -> None:
    """Join a section to the train's line, or begin a new line if the train has been off the route."""
    if pieces and pieces[-1][-1][1] == start[1]:
        pieces[-1] += [start, end]
    else:
        pieces.append([start, end])
