"""Why there is no plan, in the planner's terms."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from attrs import evolve

from ..domain import Disruption, Feedback, InputError, format_time
from ..domain.timetable import Timetable
from ..solvers import Solver
from .graph.arcs import CompositionGraph
from .graph.build import composition_graph
from .graph.stages import Stage
from .graph.subproblems import Subproblem, WholeProblem, side_solution
from .methods.first_plan.limits import Shortfall
from .methods.priced.search import PricedSearch
from .model import CompositionModel
from .proposal import Proposal
from .rules.catalogue import Limits
from .rules.yards import YardStock
from .timetable.disruption_entries import place

_SEARCH_S = 60
_MOST_SHORTFALLS = 20


def explain(model: CompositionModel, solver: Solver, refusals: Sequence[Feedback]) -> list[str]:
    graph = model.graph
    if graph.dead_end:
        return _unfit_trips(graph) or [_dead_end(graph, graph.dead_end)]
    if pins := graph.timetable.disruption.pinned_moves:
        named = ", ".join(f"{pin.kind} on trip {pin.trip}" for pin in pins)
        return [f"The stations do not have the units for every pinned move: {named}. Take a [[pin]] away."]
    if refusals:
        reasons = list(dict.fromkeys(refusal.reason for refusal in refusals))
        return ["Every plan needs a move that was refused.", *reasons[-5:]]
    has_time = graph.is_day_plan and not solver.deadline.passed
    return (has_time and _loosened(model, solver.within(_SEARCH_S))) or [
        "No compositions keep all the rules with the units that the stations have in stock.",
        *nearest_plan_notes(model),
    ]


def nearest_plan_notes(model: CompositionModel) -> list[str]:
    """What the nearest day plan so far lacks. It keeps every rule that is not named."""
    if model.day_start is None:
        return []
    nearest = model.day_start.search.nearest
    if not nearest.shortfalls:
        return ["The nearest plan so far has the units that it needs, but a check has not passed it."]
    proposal, count = Proposal(model.graph, nearest.arcs, YardStock()), len(nearest.shortfalls)
    worst = sorted(nearest.shortfalls, key=lambda shortfall: -shortfall.size)[:_MOST_SHORTFALLS]
    settings = model.graph.timetable.settings.plan
    seats = " and the seats that are required" * (
        settings.seats_required or settings.max_shortage_share is not None
    )
    notes = [
        f"The nearest plan so far gives every trip its units{seats}, but misses "
        + ("one limit." if count == 1 else f"{count} limits.")
        + f" The {len(worst)} that it misses by most follow." * (count > len(worst)),
        *(_in_words(shortfall, proposal) for shortfall in worst),
    ]
    if not model.day_start.searches:
        notes.append("The priced method searches for a nearer plan, and the direct method does not.")
    return notes


def _units(count: float) -> str:
    return f"{count:g} {'unit' if count == 1 else 'units'}"


def _in_words(shortfall: Shortfall, proposal: Proposal) -> str:
    rule, amount, limit, station, name = shortfall
    off = _units(abs(amount - limit))
    match rule:
        case "opening":
            time = next(time for time, total in proposal.flow.totals[station, name] if total < -limit)
            trip = next(
                move.trip
                for move in proposal.moves
                if (move.kind, move.station, move.time) == ("couple", station, time) and name in move.units
            )
            return (
                f"{station} is {off} of {name} short, first for trip {trip} at {format_time(time)}: "
                f"it opens with {limit}, and would need {amount}."
            )
        case "most_opening":
            return f"{station} would have to open with {_units(amount)} of {name}, and may have {limit}."
        case "closing" | "cyclic":
            wanted = "its closing stock is" if rule == "closing" else "plan.cyclic asks for"
            side = "too many" if amount > limit else "too few"
            return f"{station} ends the day with {off} of {name} {side}: {wanted} {limit}."
        case "fleet":
            return f"{name} is {off} short: the plan needs {amount}, and the fleet has {limit}."
        case "storage":
            return f"{station} would have to store {amount} carriages, and has room for {limit}."
        case "total":
            return f"plan.{name} is {limit:,.10g}, and the plan has {round(amount, 2):,.10g}."
        case "parts":
            return f"At {amount} of the splits and combines, the two parts do not make up the whole train."


def check_forbidden_and_pinned_moves(
    timetable: Timetable, timetable_of: Callable[[Disruption], Timetable]
) -> None:
    """Raise if the trains under way cannot do without a forbidden move, or no plan can make a pinned one."""
    disruption = evolve(timetable.disruption, now=timetable.now)
    forbidden, pinned = disruption.forbidden_moves, disruption.pinned_moves
    possible = {move.key for move in timetable.possible_moves.values()}
    for at, pin in enumerate(pinned):
        if (pin.kind, pin.trip) not in possible and pin.trip in timetable.trips:
            raise InputError(
                f"{place(disruption, 'pin', at)}: the rules allow no such move on trip {pin.trip!r}"
            )

    def is_stuck(count: int) -> bool:
        """With only the first so many of the entries."""
        fewer = evolve(
            disruption,
            forbidden_moves=forbidden[:count],
            pinned_moves=pinned[: max(0, count - len(forbidden))],
        )
        return composition_graph(timetable_of(fewer)).dead_end is not None

    if not composition_graph(timetable).dead_end or is_stuck(0):
        return
    at = next(at for at in range(len(forbidden) + len(pinned)) if is_stuck(at + 1))
    if at < len(forbidden):
        raise InputError(
            f"{place(disruption, 'forbid', at)}: it is too late to forbid this move on trip "
            f"{forbidden[at].trip!r}, since the units under way have no other way to go"
        )
    at -= len(forbidden)
    raise InputError(
        f"{place(disruption, 'pin', at)}: no composition lets this move be made on trip {pinned[at].trip!r}"
    )


def _unfit_trips(graph: CompositionGraph) -> list[str]:
    catalogue, reasons = graph.catalogue, []
    for at, trip in enumerate(graph.nodes.trips if graph.is_day_plan else ()):
        admitted = catalogue.within(Limits.of(trip, graph.timetable.settings))
        numbers = np.array([catalogue.number[composition] for composition in admitted], dtype=np.int64)
        name = f"trip {trip.id} ({trip.origin} {format_time(trip.departure)} to {trip.destination})"
        if trip.optional:
            continue
        if not admitted:
            reasons.append(f"No unit fits the family and the limits of {name}.")
        elif graph.nodes.objective.is_too_crowded(np.full(len(numbers), at), numbers).all():
            reasons.append(
                f"No composition can seat {name}: it has {trip.demand:g} second-class and "
                f"{trip.demand_first:g} first-class passengers, and its limits allow at most "
                f"{catalogue.seats[numbers].max()} and {catalogue.seats_first[numbers].max()} seats."
            )
    return (
        reasons if len(reasons) <= 10 else [*reasons[:10], f"{len(reasons) - 10} more trips are like these."]
    )


def _dead_end(graph: CompositionGraph, stage: Stage) -> str:
    ahead = graph.nodes.segments[stage.head if stage.head >= 0 else stage.tail].trips
    run = (
        f"trip {ahead[0].id}"
        if len(ahead) == 1
        else f"trips {ahead[0].id} to {ahead[-1].id}, which cannot change on the way"
    )
    station, time = (
        (ahead[0].origin, ahead[0].departure)
        if stage.head >= 0
        else (ahead[-1].destination, ahead[-1].arrival)
    )
    return (
        f"At {station} at {format_time(time)}, no composition that can get there, and no change that "
        f"is allowed there, suits the families, limits and seats of {run}."
    )


def _loosened(model: CompositionModel, solver: Solver) -> list[str]:
    """Let the fleet grow and the other rules give way, each at a price, and report what had to."""
    graph, rows = model.graph, model.rows
    side, instance = rows.side, graph.timetable.instance
    prices = dict.fromkeys(rows.index.fleet_rows.values(), 1.0) | dict.fromkeys(rows.index.rules, 1000.0)
    loosened = np.repeat(np.array(list(prices), dtype=np.int64), 2)
    count = len(loosened)
    loose = evolve(
        side,
        cost=np.concatenate([np.zeros(len(side.cost)), np.repeat(list(prices.values()), 2)]),
        lower=np.concatenate([side.lower, np.zeros(count)]),
        upper=np.concatenate([side.upper, np.full(count, np.inf)]),
        integer=np.concatenate([side.integer, np.zeros(count, dtype=bool)]),
        entry_row=np.concatenate([side.entry_row, loosened]),
        entry_column=np.concatenate([side.entry_column, len(side.cost) + np.arange(count)]),
        entry_value=np.concatenate([side.entry_value, np.tile([1.0, -1.0], count // 2)]),
    )
    # A trace of the real cost breaks the ties that would otherwise make the search wander.
    cost = graph.cost * 0.1 / max(1, float(np.maximum.reduceat(graph.cost, graph.first_arc[:-1]).sum()))
    whole = WholeProblem(model.chains, cost, loose, rows.entries, {})
    chosen = [np.flatnonzero(model.chains.is_constant)]
    for group in range(whole.groups):
        search = PricedSearch(Subproblem(whole, frozenset([group])))
        search.prepare(solver)
        search.close(solver, 0.89)
        if search.best is None or search.bound == math.inf:
            return []
        chosen.append(search.best.arcs)
    arcs = np.concatenate(chosen)
    breaches = side_solution(loose, rows.entries, arcs).values[len(side.cost) :].reshape(-1, 2).sum(axis=1)
    breach = dict(zip(prices, breaches.tolist(), strict=True))
    proposal = Proposal(graph, np.sort(arcs), YardStock())
    reasons = [
        f"No plan can keep {rule}: the nearest misses it by {breach[row]:,.6g}."
        for row, rule in rows.index.rules.items()
        if breach[row] > 1e-6
    ]
    for name, row in rows.index.fleet_rows.items():
        if short := round(breach[row]):
            fleet, time = instance.type_by_name[name].count, format_time(_runs_out(proposal, name))
            reasons.append(
                f"{name} is {_units(short)} short at {time}: "
                f"the day needs {fleet + short}, and the fleet has {fleet}."
            )
    return reasons


def _runs_out(proposal: Proposal, unit_type: str) -> int:
    """When the last unit that the day needs is first called for."""
    lowest = [
        min(totals, key=lambda total: total[1])
        for pool, totals in proposal.flow.totals.items()
        if pool[1] == unit_type
    ]
    return max((time for time, total in lowest if total < 0), default=0)
