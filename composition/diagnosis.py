"""Why there is no plan, in the planner's terms."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from attrs import evolve

from ..domain import Feedback, ForbiddenMove, InputError, format_time
from ..domain.timetable import Timetable
from ..solvers import Floats, Ints, Program, Solver
from .graph.arcs import CompositionGraph, Stage
from .graph.subproblems import Entries, Subproblem, WholeProblem
from .methods.priced.search import PricedSearch
from .model import CompositionModel
from .proposal import Proposal
from .rules.catalogue import Limits
from .timetable.disruption_entries import place

_SEARCH_S = 60


def explain(model: CompositionModel, solver: Solver, refusals: Sequence[Feedback]) -> list[str]:
    network = model.network
    if network.dead_end:
        return _unfit_trips(network) or [_dead_end(network, network.dead_end)]
    if refusals:
        reasons = list(dict.fromkeys(refusal.reason for refusal in refusals))
        return ["Every plan needs a move that was refused.", *reasons[-5:]]
    found = _loosened(model, solver.within(_SEARCH_S)) if network.history is None else []
    return found or ["No compositions keep all the rules with the units that the stations have in stock."]


def check_forbidden_moves(
    timetable: Timetable, timetable_with: Callable[[Sequence[ForbiddenMove]], Timetable]
) -> None:
    """Raise if a forbidden move is one that the trains under way cannot do without."""
    forbidden = timetable.disruption.forbidden_moves
    if CompositionGraph(timetable).dead_end and not CompositionGraph(timetable_with(())).dead_end:
        at = next(
            at
            for at in range(len(forbidden))
            if CompositionGraph(timetable_with(forbidden[: at + 1])).dead_end
        )
        raise InputError(
            f"{place(timetable.disruption, 'forbid', at)}: it is too late to forbid this move on trip "
            f"{forbidden[at].trip!r}, since the units under way have no other way to go"
        )


def _unfit_trips(network: CompositionGraph) -> list[str]:
    catalogue, reasons = network.catalogue, []
    for at, trip in enumerate(network.trips if network.history is None else ()):
        admitted = catalogue.within(Limits.of(trip, network.timetable.settings))
        numbers = np.array([catalogue.number[composition] for composition in admitted], dtype=np.int64)
        name = f"trip {trip.id} ({trip.origin} {format_time(trip.departure)} to {trip.destination})"
        if not admitted:
            reasons.append(f"No unit fits the family and the limits of {name}.")
        elif network.objective.is_too_crowded(np.full(len(numbers), at), numbers).all():
            reasons.append(
                f"No composition can seat {name}: it has {trip.demand:g} second-class and "
                f"{trip.demand_first:g} first-class passengers, and its limits allow at most "
                f"{catalogue.seats[numbers].max()} and {catalogue.seats_first[numbers].max()} seats."
            )
    return reasons[:10] + [f"{len(reasons) - 10} more trips are like these."] * (len(reasons) > 10)


def _dead_end(network: CompositionGraph, stage: Stage) -> str:
    ahead = network.segments[stage.head if stage.head >= 0 else stage.tail].trips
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
    network, coupling = model.network, model.coupling
    side, instance = coupling.side, network.timetable.instance
    prices = dict.fromkeys(coupling.fleet_rows.values(), 1.0) | dict.fromkeys(coupling.rules, 1000.0)
    rows = np.repeat(np.array(list(prices), dtype=np.int64), 2)
    count = len(rows)
    loose = evolve(
        side,
        cost=np.concatenate([np.zeros(len(side.cost)), np.repeat(list(prices.values()), 2)]),
        lower=np.concatenate([side.lower, np.zeros(count)]),
        upper=np.concatenate([side.upper, np.full(count, np.inf)]),
        integer=np.concatenate([side.integer, np.zeros(count, dtype=bool)]),
        entry_row=np.concatenate([side.entry_row, rows]),
        entry_column=np.concatenate([side.entry_column, len(side.cost) + np.arange(count)]),
        entry_value=np.concatenate([side.entry_value, np.tile([1.0, -1.0], count // 2)]),
    )
    # A trace of the real cost breaks the ties that would otherwise make the search wander.
    cost = network.cost * 0.1 / max(1, float(np.maximum.reduceat(network.cost, network.first_arc[:-1]).sum()))
    whole = WholeProblem(model.chains, cost, loose, coupling.entries, {})
    chosen = [np.flatnonzero(model.chains.is_constant)]
    for group in range(whole.groups):
        search = PricedSearch(Subproblem(whole, frozenset([group])))
        search.prepare(solver)
        search.close(solver, 0.89)
        if search.best is None or search.bound == math.inf:
            return []
        chosen.append(search.best[1])
    arcs = np.concatenate(chosen)
    breaches = _breaches(loose, coupling.entries, arcs, solver)[len(side.cost) :].reshape(-1, 2).sum(axis=1)
    breach = dict(zip(prices, breaches.tolist(), strict=True))
    proposal = Proposal(network, arcs, network.timetable.possible_moves)
    reasons = [
        f"No plan can keep {rule}: the nearest misses it by {breach[row]:,.6g}."
        for row, rule in coupling.rules.items()
        if breach[row] > 1e-6
    ]
    for name, row in coupling.fleet_rows.items():
        if short := round(breach[row]):
            fleet, time = instance.type_by_name[name].count, format_time(_runs_out(proposal, name))
            reasons.append(
                f"{name} is {short} unit{'s' * (short > 1)} short at {time}: "
                f"the day needs {fleet + short}, and the fleet has {fleet}."
            )
    return reasons


def _breaches(side: Program, entries: Entries, arcs: Ints, solver: Solver) -> Floats:
    row, arc, value = entries
    own = np.isin(arc, arcs)
    used = np.bincount(row[own], value[own], len(side.row_lower))
    rest = evolve(side, row_lower=side.row_lower - used, row_upper=side.row_upper - used)
    return Solver(solver.name).solve(rest).values


def _runs_out(proposal: Proposal, unit_type: str) -> int:
    """When the last unit that the day needs is first called for."""
    lowest = [
        min(totals, key=lambda total: total[1])
        for pool, totals in proposal.flow.totals.items()
        if pool[1] == unit_type
    ]
    return max((time for time, total in lowest if total < 0), default=0)
