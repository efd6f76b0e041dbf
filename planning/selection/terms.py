"""The objective of a selection, term by term."""

from collections import Counter
from typing import Any, NamedTuple

from ...domain import Term
from .answer import Selection
from .hypergraph import Arcs, Hypergraph
from .netgraph import Mission, Netgraph, covers, penalty


class Coverage(NamedTuple):
    """What a mission gets, and how many trains it is off by at each of its four penalties."""

    mission: Mission
    trains: int
    seats: int
    off: dict[str, int]
    penalty: float


def coverage(netgraph: Netgraph, selection: Selection) -> list[Coverage]:
    seats = {unit.name: unit.seats + unit.seats_first for unit in netgraph.unit_types}
    found = []
    for mission in netgraph.missions:
        serving = [
            units for name, units in selection.trains.items() if covers(mission, netgraph.trains[name])
        ]
        count = len(serving)
        below, above = (
            max(0, mission.minimum - count),
            0 if mission.maximum is None else max(0, count - mission.maximum),
        )
        off = {
            "under": max(0, mission.ideal - count) - below,
            "over": max(0, count - mission.ideal) - above,
            "critical_under": below,
            "critical_over": above,
        }
        cost = sum(trains * penalty(mission, selection.settings, name) for name, trains in off.items())
        found.append(
            Coverage(mission, count, sum(seats[name] for units in serving for name in units), off, cost)
        )
    return found


def terms_of(graph: Hypergraph, arcs: Arcs, selection: Selection) -> dict[str, Term]:
    netgraph, settings = graph.netgraph, selection.settings
    price = {unit.name: unit.cost for unit in netgraph.unit_types}
    amounts: Any = Counter(
        {"unit_cost": sum(price[name] * count for (_, name), count in selection.opening_stock.items())}
    )
    for option in arcs.option.tolist():
        amounts.update(dict(graph.options[option].amounts))
    names = "unit_cost train_km carriage_km coupling uncoupling depot_move long_train"
    terms = {
        name: Term(amount=amounts[name], cost=amounts[name] * getattr(settings, name))
        for name in names.split()
    }
    covered = coverage(netgraph, selection)
    for name in "under", "over", "critical_under", "critical_over":
        cost = sum(one.off[name] * penalty(one.mission, settings, name) for one in covered)
        terms[name] = Term(amount=sum(one.off[name] for one in covered), cost=cost)
    return terms
