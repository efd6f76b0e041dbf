"""A composition is its unit types, front unit first. The empty one is a cancelled trip."""

import math
from collections.abc import Iterable, Iterator

from .errors import InputError
from .railway import UnitType

Composition = tuple[str, ...]

MAX_COMPOSITIONS = 5000


def format_composition(composition: Composition) -> str:
    return "+".join(composition)


def parse_composition(text: str) -> Composition:
    return tuple(part.strip() for part in text.split("+")) if text.strip() else ()


def enumerate_compositions(
    unit_types: Iterable[UnitType],
    *,
    max_carriages: float,
    max_length_m: float = math.inf,
    max_units: float = math.inf,
    every_order: bool = True,
) -> list[Composition]:
    """Every non-empty list of units of one family within the limits, shortest first.

    Without `every_order`, only those whose types are sorted by name.
    """
    families: dict[str, list[UnitType]] = {}
    for unit_type in unit_types:
        families.setdefault(unit_type.family, []).append(unit_type)

    def extend(
        members: list[UnitType], front: Composition, carriages: int, length_m: float
    ) -> Iterator[Composition]:
        for unit in members:
            if not every_order and front and unit.name < front[-1]:
                continue
            longer = (*front, unit.name), carriages + unit.carriages, length_m + (unit.length_m or 0)
            if len(front) < max_units and longer[1] <= max_carriages and longer[2] <= max_length_m + 1e-6:
                yield longer[0]
                yield from extend(members, *longer)

    found: list[Composition] = []
    for family, members in families.items():
        for composition in extend(members, (), 0, 0):
            found.append(composition)
            if len(found) > MAX_COMPOSITIONS or len(composition) > 100:
                raise InputError(
                    f"family {family!r} gives more than {MAX_COMPOSITIONS:,} compositions, or trains of more "
                    f"than 100 units, within {max_carriages:g} carriages; lower composition.max_carriages, "
                    "or put types that never run together in different families"
                )
    return sorted(found, key=lambda composition: (len(composition), composition))
