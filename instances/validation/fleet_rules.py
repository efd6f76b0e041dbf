"""What the tables that name unit types must keep to."""

from collections.abc import Mapping

from ...domain.compositions import Composition, format_composition
from ..tables.table import Table
from .problems import shown


def check_fleet_rules(tables: Mapping[str, Table], stations: set[str] | None) -> None:
    """Adds what is wrong to the tables' problems."""
    types, trips = tables["unit_types"], tables["trips"]
    for table in tables["stock_targets"], tables["reallocations"]:
        table.check_unique("station", "type")
        table.check_known("station", stations, "station")
        table.check_known("type", types.names("type"), "type")
    _check_stock(tables["stock_targets"], types)
    _check_empty_runs(trips)
    if types.names("type"):
        family_of = {name: family or name for name, family in types.rows("type", "family") if name}
        _check_choice_of_types(trips, family_of)
        _check_lengths(trips, types, family_of)
        _check_allowed(tables["allowed_compositions"], family_of)


def _check_empty_runs(trips: Table) -> None:
    if any(trips["optional"]):
        rows = enumerate(trips.rows("optional", "demand", "demand_first"))
        trips.complain(
            [at for at, (is_optional, *demands) in rows if is_optional and any(demands)],
            lambda at: f"trip {shown(trips['trip'][at])} is an optional empty run, so its demand must be 0",
        )


def _may_run(name: str, family: str, families: tuple[str, ...], types: tuple[str, ...]) -> bool:
    return (not families or family in families) and (not types or name in types)


def _check_choice_of_types(trips: Table, family_of: Mapping[str, str]) -> None:
    trips.check_known("families", set(family_of.values()), "family")
    trips.check_known("types", family_of, "type")
    impossible = {
        (families, types)
        for families, types in set(trips.rows("families", "types"))
        if families and types and family_of.keys() >= set(types)
        if not any(family_of[name] in families for name in types)
    }
    if impossible:
        trips.complain(
            [at for at, choice in enumerate(trips.rows("families", "types")) if choice in impossible],
            lambda at: (
                f"none of its types, {shown('|'.join(trips['types'][at]))}, is of its families, "
                f"{shown('|'.join(trips['families'][at]))}; both hold, so nothing may run it"
            ),
        )


def _check_lengths(trips: Table, types: Table, family_of: Mapping[str, str]) -> None:
    if "length_m" in types.unsound:
        return
    limited = {
        (families, named): at
        for at, (families, named, limit) in enumerate(trips.rows("families", "types", "max_length_m"))
        if limit is not None
    }

    def limited_trip(name: str) -> int | None:
        return next((at for choice, at in limited.items() if _may_run(name, family_of[name], *choice)), None)

    types.complain(
        [
            at
            for at, (name, length_m) in enumerate(types.rows("type", "length_m"))
            if name and length_m is None and limited_trip(name) is not None
        ],
        lambda at: (
            f"type {shown(types['type'][at])} has no length_m, which it needs for the max_length_m in "
            f"{trips.row_place(limited_trip(types['type'][at]) or 0)}"
        ),
    )


def _check_allowed(allowed: Table, family_of: Mapping[str, str]) -> None:
    def fault(units: Composition) -> str:
        families = sorted({family_of[name] for name in units if name in family_of})
        if len(families) > 1:
            return (
                f"{shown(format_composition(units))} mixes the families {' and '.join(families)}; "
                "give types that couple the same family"
            )
        return "" if units else "composition is empty; it needs a value"

    allowed.check_known("composition", family_of, "type")
    allowed.complain_of({at: fault(c) for at, c in enumerate(allowed["composition"]) if c is not None})


def _check_stock(stock: Table, types: Table) -> None:
    for column in "opening", "closing":
        left = {name: count for name, count in types.rows("type", "count") if count is not None}
        faults: dict[int, str] = {}
        for at, (name, count) in enumerate(stock.rows("type", column)):
            if count and name in left:
                if count > left[name]:
                    faults[at] = (
                        f"{column} is {count}, but the fleet has only {left[name]} of {shown(name)} left"
                    )
                left[name] = max(0, left[name] - count)
        stock.complain_of(faults)
    stock.complain_of(
        {
            at: f"opening is {opening}, which is more than most_opening, {most}"
            for at, (opening, most) in enumerate(stock.rows("opening", "most_opening"))
            if most is not None and (opening or 0) > most
        }
    )
