"""Makes the unit duties follow the places: a unit that leaves for another takes over the rest of its day."""

from collections.abc import Mapping, Sequence

from attrs import evolve

from ...domain import Plan, Transfer, Trip
from .visits import Visit


def real_names(visits: Sequence[Visit], stand_ins: Mapping[Visit, Visit]) -> dict[Visit, str]:
    """The unit that makes each visit. `stand_ins` has the visit that takes the exit of another."""
    last: dict[str, Visit] = {}
    names: dict[Visit, str] = {}
    before: dict[Visit, Visit] = {}
    for visit in sorted(visits, key=_period):
        if visit.unit in last:
            before[visit] = last[visit.unit]
        last[visit.unit] = visit
    for visit in visits:
        first = visit
        while first in before:
            first = stand_ins.get(before[first], before[first])
        names[visit] = first.unit
    return names


def _period(visit: Visit) -> tuple[float, float]:
    return visit.entry.time if visit.entry else -float("inf"), visit.exit.time if visit.exit else float("inf")


def renamed(
    plan: Plan, trips: Mapping[str, Trip], names: Mapping[Visit, str], stand_ins: Mapping[Visit, Visit]
) -> Plan:
    """The plan with the duties and transfers of the units that really leave."""
    changes: dict[str, list[tuple[int, str]]] = {}
    transferred: dict[tuple[int, str], str] = {}
    for visit in sorted(names, key=_period):
        if visit.exit:
            name = names[stand_ins.get(visit, visit)]
            if name != visit.unit or visit.unit in changes:
                # Units may reach a train that is retimed after its timetabled departure.
                changes.setdefault(visit.unit, []).append((min(visit.exit.time, visit.exit.due), name))
                transferred[id(visit.exit.cause), visit.unit] = name
    if not changes:
        return plan

    def on_trip(unit: str, trip: str) -> str:
        since = [name for time, name in changes.get(unit, ()) if time <= trips[trip].departure]
        return since[-1] if since else unit

    def with_names(transfer: Transfer) -> Transfer:
        units = tuple(transferred.get((id(transfer), unit), unit) for unit in transfer.unit_names)
        return evolve(transfer, unit_names=units)

    units = {
        trip: own if changes.keys().isdisjoint(own) else tuple(on_trip(unit, trip) for unit in own)
        for trip, own in plan.units.items()
    }
    return evolve(plan, units=units, transfers=tuple(map(with_names, plan.transfers)))
