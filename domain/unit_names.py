"""The names of units: an operator's own numbers where a plan has them, and otherwise type and number."""

from collections import Counter
from collections.abc import Mapping

from .plan import Plan, Stock

Homes = Mapping[str, tuple[str, str]]
"""By unit, the station and type of the opening stock that it belongs to."""


def name_units(opening_stock: Stock, known: Homes | None = None) -> dict[str, tuple[str, str]]:
    """A name for each unit, with the station and type of its opening stock.

    The `known` names are used first, in their order, and at their own station where it has room.
    """
    known, left = known or {}, Counter(opening_stock)
    homes: dict[str, tuple[str, str]] = {}
    displaced: dict[str, list[str]] = {}
    for unit, home in known.items():
        if left[home] > 0:
            left[home] -= 1
            homes[unit] = home
        else:
            displaced.setdefault(home[1], []).append(unit)
    numbers: Counter[str] = Counter()

    def made_up(unit_type: str) -> str:
        while True:
            numbers[unit_type] += 1
            if (name := f"{unit_type}-{numbers[unit_type]:03}") not in known:
                return name

    for station, unit_type in sorted(left.elements()):
        waiting = displaced.get(unit_type)
        homes[waiting.pop(0) if waiting else made_up(unit_type)] = station, unit_type
    return homes


def has_own_numbers(plan: Plan) -> bool:
    """Whether its units are named otherwise than `name_units` would, with no names to go by."""
    homes = plan.unit_homes
    return (
        any(not station for station, _ in homes.values())
        or homes != name_units(Counter(homes.values()))
        or not all(unit in homes for units in plan.units.values() for unit in units)
    )
