"""The tables that name a plan's units, as a result writes them or as an operator keeps them."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from attrs import evolve

from ...domain import Plan
from ...domain.unit_names import has_own_numbers
from ..tables.table import Table
from ..validation.problems import shown


def units_by_trip(duties: Table, compositions: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """Trips keep the order of the rows, which in a result is that of the day."""
    if not len(duties):
        return {}
    units: dict[str, tuple[str, ...]] = dict.fromkeys([*duties["trip"], *compositions], ())
    for trip, _, unit in sorted(duties.rows("trip", "position", "unit"), key=lambda row: row[1] or 0):
        units[trip] += (unit,)
    return units


def has_positions(duties: Table) -> bool:
    """A unit that runs alone needs none."""
    if None not in duties["position"]:
        return True
    sizes = Counter(duties["trip"])
    return all(sizes[trip] == 1 for trip, position in duties.rows("trip", "position") if position is None)


def with_unit_names(plan: Plan, duties: Table, units: Table) -> Plan:
    """A plan in force, with what its tables say of each unit. The rest is checked when it is used."""
    if duties.unsound or units.unsound:
        return plan
    if plan.day_plan or not has_own_numbers(plan):
        return _with_its_stock(plan, duties)
    duties.check_unique("trip", "unit")
    duties.check_unique("trip", "position")
    homes, places = (
        dict(plan.unit_homes),
        {unit: units.row_place(at) for at, unit in enumerate(units["unit"])},
    )
    faults: dict[int, str] = {}
    for at, (unit, unit_type) in enumerate(duties.rows("unit", "type")):
        if unit and unit_type:
            place = places.setdefault(unit, f"row {duties.row_numbers[at]}")
            if (other := homes.setdefault(unit, ("", unit_type))[1]) not in (unit_type, None):
                faults[at] = f"unit {shown(unit)} has type {shown(unit_type)}, but {shown(other)} in {place}"
    duties.complain_of(faults)
    rows = {
        duties.place: dict(zip(duties.rows("unit", "trip"), duties.row_numbers, strict=True)),
        units.place: {(unit, ""): row for unit, row in zip(units["unit"], units.row_numbers, strict=True)},
    }
    return evolve(plan, unit_homes=homes, source_rows={**plan.source_rows, **rows})


def _with_its_stock(plan: Plan, duties: Table) -> Plan:
    """If a planner changes a day plan's opening stock by hand, its made-up names no longer hold."""
    if not plan.unit_homes or Counter(plan.unit_homes.values()) == plan.opening_stock:
        return plan
    if plan.day_plan:
        duties.problems.add(plan.source, "units.csv does not have the opening stock of inventory.csv")
    duties.problems.note(
        plan.source, "the opening stock is not that of units.csv, so the units are named afresh"
    )
    return evolve(plan, units={}, unit_homes={})
