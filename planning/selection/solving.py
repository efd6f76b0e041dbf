"""Choose the trains to run and their units together."""

import math
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from threading import Event
from typing import Any, Literal

from attrs import evolve

from ...domain import InputError, VerificationError
from ...solvers import Deadline, Solver
from .answer import Selection
from .check import verify_selection
from .hypergraph import Hypergraph, OutOfTime
from .netgraph import Coupling, Netgraph, covers
from .operations import Operations
from .search import Found, SelectionSearch
from .settings import SelectSettings
from .terms import terms_of
from .validation import check_netgraph

_OPTIMAL_GAP = 1e-4
_TOO_LATE = "The time limit ended the search before it found a plan."


def select_trains(
    netgraph: Netgraph,
    *,
    settings: SelectSettings | Mapping[str, Any] | None = None,
    method: Literal["priced", "direct"] = "priced",
    solver: str = "highs",
    time_limit_s: float | None = None,
    cancel: Event | None = None,
) -> Selection:
    """The trains, compositions and depot stock with the least cost of units, running and missed missions.

    `settings` takes the place of the netgraph's, or changes them as in `{"select.long_train": 0}`. `method`
    is `priced` (the default), which first filters the hypergraph by reduced costs, or `direct`.

    `solver` is `highs` (the default) or `gurobi`. After `time_limit_s` seconds (by default never), or once
    `cancel` is set, the best answer so far is returned.
    """
    started = time.monotonic()
    if method not in ("priced", "direct"):
        raise InputError(f"unknown method {method!r}; choose priced or direct")
    if time_limit_s is not None and not time_limit_s >= 0:
        raise InputError(f"time_limit_s is {time_limit_s}; it must be 0 or more")
    backend = Solver(solver, Deadline(time_limit_s, *([cancel] if cancel else [])))
    if not isinstance(settings, SelectSettings):
        settings = netgraph.settings.updated(settings or {})
    netgraph = evolve(netgraph, settings=settings)
    check_netgraph(netgraph)
    blank = Selection(status="no_plan", settings=settings, method=method, solver=solver)
    try:
        selection = _solve(netgraph, backend, blank)
    except OutOfTime:
        selection = evolve(blank, notes=(_TOO_LATE,))
    if selection.objective is not None and (violations := verify_selection(netgraph, selection)):
        listed = "\n".join(violations[:10])
        raise VerificationError(f"the selection failed its independent check, so it is withheld:\n{listed}")
    return evolve(selection, seconds=time.monotonic() - started)


def _solve(netgraph: Netgraph, solver: Solver, blank: Selection) -> Selection:
    if impossible := tuple(_plainly_impossible(netgraph)):
        return evolve(blank, status="infeasible", notes=impossible)
    graph = Hypergraph(netgraph, solver.deadline)
    search = SelectionSearch(graph, solver, priced=blank.method == "priced")
    if blank.method == "priced":
        search.priced()
    else:
        search.direct()
    blank = evolve(blank, hyperarcs=graph.size, hyperarcs_kept=search.kept)
    if search.best is None and search.bound == math.inf:
        cause = (
            "No cyclic day runs the mandatory trains and gives the "
            "missions their seats. Look at the counts of "
            "units, the depots' bounds, the exclusions, "
            "and stations with no depot, where every train must turn."
        )
        return evolve(blank, status="infeasible", notes=(cause,))
    if search.best is None:
        return evolve(blank, bound=search.bound, notes=(_TOO_LATE,))
    selection = _read(graph, search, search.best, blank)
    terms = terms_of(graph, search.best.arcs, selection)
    objective = sum(term.cost for term in terms.values())
    # A solver that is stopped early may pay more penalty than it owes, but never less.
    if objective > search.best.cost * (1 + 1e-6) + 1e-3:
        raise VerificationError(f"the selection costs {objective}, but the model counted {search.best.cost}")
    selection = evolve(selection, terms=terms, objective=objective, bound=min(search.bound, objective))
    return evolve(selection, status="optimal" if (selection.gap or 0) <= _OPTIMAL_GAP else "feasible")


def _read(graph: Hypergraph, search: SelectionSearch, found: Found, blank: Selection) -> Selection:
    trains, couplings, connections = {}, [], []
    for at, option in zip(found.arcs.operation.tolist(), found.arcs.option.tolist(), strict=True):
        operation = graph.operations[at]
        trains |= dict(zip(operation.runs, graph.options[option].own_units, strict=True))
        connections += operation.connections
        if pair := operation.pair:
            couplings.append(Coupling(front=pair.front.name, rear=pair.rear.name, station=pair.station))
    stock = Counter(
        {
            (station, graph.netgraph.unit_types[kind].name): round(found.others[column])
            for (station, kind), column in search.model.opening.items()
        }
    )
    return evolve(
        blank,
        trains={t.name: trains[t] for t in sorted(trains, key=lambda t: (t.calls[0].departure, t.name))},
        couplings=tuple(couplings),
        connections=tuple(connections),
        opening_stock=dict(sorted((+stock).items())),
    )


def _plainly_impossible(netgraph: Netgraph) -> Iterator[str]:
    """The causes of having no plan that can be named."""
    listing = Operations(netgraph)
    seats = {unit.name: unit.seats + unit.seats_first for unit in netgraph.unit_types}
    for name in netgraph.mandatory:
        if not listing.allowed(netgraph.trains[name]):
            yield f"Train {name} is mandatory, but no composition is within its limits."
    for mission in netgraph.missions:
        trains = [train for train in netgraph.trains.values() if covers(mission, train)]
        most = len(trains) * max(
            (sum(map(seats.__getitem__, units)) for units in listing.allowed(trains[0])), default=0
        )
        if most < mission.seats:
            yield (
                f"Mission {mission.name} needs {mission.seats} seats, "
                f"but all its trains at full length have {most}."
            )
