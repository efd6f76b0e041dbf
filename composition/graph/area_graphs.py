"""The composition graph with an arc for each yard area of a move, or with a stand-in for them."""

import math
from collections.abc import Collection, Iterable, Iterator

import numpy as np
from attrs import evolve

from ...domain import Move
from ...solvers import Ints
from ..rules import yards
from ..rules.stock import stock_time
from .arcs import Action, CompositionGraph
from .subproblems import ArcCut

_UNSERVED_PENALTY = 1e6
_SMALLER_AREA_PENALTY = 0.05
"""Where it makes no difference, a checked move of a finished plan takes the longest area."""
CHANGE_PENALTY = 0.2
"""Before that, an update keeps the areas and the transfers of the plan in force."""


def with_areas(
    graph: CompositionGraph, stations: Collection[str], *, by_length: bool, optional: bool = False
) -> CompositionGraph:
    """With an arc for each area that a move at these stations could have.

    Unless the areas are held to their length, only checked moves get one: the units of any other may be
    shared out freely. That is a relaxation, and a far easier one to solve.

    In a graph that keeps a plan, a coupling that no area can serve may go without one, at a high penalty.
    It still takes its units from somewhere, or it would be given up only to leave them to another.
    """
    areas = {
        station: sorted(
            graph.timetable.areas[station].values(), key=lambda area: -(area.length_m or math.inf)
        )
        for station in stations
    }

    in_force = {move.key: move.area for move in graph.history.plan.moves if graph.keeps_a_plan}

    def variants(action: Action) -> list[Action]:
        move = action.move
        if move is None or move.station not in stations:
            return [action]
        is_chosen_again = graph.keeps_a_plan and action.has_chosen_area
        if move.area in graph.timetable.areas[move.station] and not is_chosen_again:
            return [action]
        if not by_length and (not move.checked or move.settled or move.status == "conflict"):
            return [action._replace(move=evolve(move, area=""))]
        step = _SMALLER_AREA_PENALTY if graph.keeps_a_plan and move.checked else 0
        penalties = {area.name: at * step for at, area in enumerate(areas[move.station])}
        if (usual := in_force.get(move.key)) in penalties:
            penalties = {area: (area != usual) * (CHANGE_PENALTY + own) for area, own in penalties.items()}
        if held := graph.held_areas.get(move.key):
            penalties = {held: penalties[held]}
        if graph.keeps_a_plan and move.kind == "couple" and not move.compulsory:
            penalties[""] = _UNSERVED_PENALTY
        elif optional:
            penalties[""] = 0
        return [
            action._replace(
                move=evolve(move, area=area), penalty=action.penalty + penalty, has_chosen_area=True
            )
            for area, penalty in penalties.items()
        ]

    limited = graph.by_length.union(stations) if by_length else graph.by_length
    return evolve(graph.varied(variants), by_area=graph.by_area.union(stations), by_length=limited)


def with_areas_to_find(
    graph: CompositionGraph, stations: Collection[str], plan: Iterable[Move]
) -> CompositionGraph:
    """For a search from a plan with no areas, whose moves may do without one at first.

    To stay small, it has no checked change of a train's units at these stations but those of the plan.
    It knows no lengths, so an area that cannot hold two trains costs as much as a few transfers.
    """
    made = {(move.key, move.other_trip) for move in plan}
    short = _short_areas(graph)

    def variants(action: Action) -> list[Action]:
        move = action.move
        is_change = (
            move and move.checked and move.other_trip and move.station in stations and not move.compulsory
        )
        return [] if move and is_change and (move.key, move.other_trip) not in made else [action]

    def shunning_short_areas(action: Action) -> Action:
        move = action.move
        is_short = move and action.has_chosen_area and (move.station, move.area) in short
        more = 4 * graph.weights["transferred_unit"] if is_short else 0
        return action._replace(penalty=action.penalty + more)

    found = with_areas(graph.varied(variants).pruned(), stations, by_length=False, optional=True)
    return evolve(found, actions=list(map(shunning_short_areas, found.actions)))


def _short_areas(graph: CompositionGraph) -> dict[tuple[str, str], float]:
    """By station and name, the length of each that cannot hold two trains."""
    return {
        (station, area.name): area.length_m
        for station, areas in graph.timetable.areas.items()
        for area in areas.values()
        if area.length_m and area.length_m < 2 * graph.catalogue.length_m.max()
    }


def short_area_cuts(graph: CompositionGraph) -> Iterator[ArcCut]:
    """A stand-in for their lengths: no transfer can make room sooner, or bring units later, than this."""
    timetable, lengths = graph.timetable, graph.catalogue.length_m[graph.arcs.coupled + graph.arcs.uncoupled]

    def stay(move: Move) -> tuple[int, int]:
        time = yards.room_time(timetable, move)
        if move.kind == "couple":
            return time - yards.transferred_by(timetable, 0), time
        return time, min(stock_time(timetable.instance, move, name) for name in graph.catalogue.type_names)

    for place, length_m in _short_areas(graph).items():
        stays = [
            (*stay(move), at)
            for at, action in enumerate(graph.actions)
            if (move := action.move) and action.has_chosen_area and (move.station, move.area) == place
        ]
        for moment in sorted({start for start, end, _ in stays if start < end}):
            arcs = np.concatenate([graph.arcs_of(at) for start, end, at in stays if start <= moment < end])
            yield ArcCut(arcs, lengths[arcs] / length_m, 1)


def with_time_for_transfers(graph: CompositionGraph) -> CompositionGraph:
    """A stand-in for yard areas, with the same arcs: units that a checked move parks may land in a wrong one.

    They come into stock only after a transfer, and pay for it. Its moves' times are no longer true.
    """
    timetable, price = graph.timetable, graph.weights["transferred_unit"]

    def cautious(action: Action) -> Action:
        move = action.move
        if not (
            move
            and move.kind == "uncouple"
            and move.checked
            and len(timetable.areas.get(move.station, ())) > 1
        ):
            return action
        if move.compulsory or move.settled or move.status == "conflict":
            return action
        time = yards.transferred_by(timetable, move.time)
        return action._replace(move=evolve(move, time=time), penalty=action.penalty + price)

    return evolve(graph, actions=list(map(cautious, graph.actions)))


def same_arcs(graph: CompositionGraph, other: CompositionGraph, plan: Ints) -> Ints | None:
    """The arcs of a plan of the `other` graph, with its yard areas where this one has any."""
    arcs, theirs = graph.arcs, other.arcs.take(plan)
    is_alike = np.ones(len(arcs.stage), dtype=bool)
    for own, wanted in zip(arcs[1:-1], theirs[1:-1], strict=True):
        is_alike &= own == wanted[arcs.stage]
    found = np.full(len(plan), -1)
    for arc in np.flatnonzero(is_alike).tolist():
        stage = arcs.stage[arc]
        ours, wanted = graph.actions[int(arcs.action[arc])], other.actions[int(theirs.action[stage])]
        move = wanted.move
        if move and ours.move and not ours.has_chosen_area:
            move = evolve(move, area=ours.move.area)
        if (ours.junction, ours.move, ours.turn) == (wanted.junction, move, wanted.turn):
            found[stage] = arc
    return None if (found < 0).any() else found
