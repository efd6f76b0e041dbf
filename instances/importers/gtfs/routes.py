"""Which routes of a feed are imported, and which of those get our units."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase

from attrs import frozen

from ....domain import InputError
from ....domain.errors import nearest
from ..notes import Notes, some
from .feed import Feed

# 110 is a bus that replaces a train.
RAIL_TYPES = frozenset({2, *range(100, 118)} - {110})
NAMED_AS_A_BUS = re.compile(r"\b(bus|autocar|sev|replacement|(schienen)?ersatzverkehr)\b", re.IGNORECASE)


@frozen
class FeedRoute:
    """A route's name, and whether its trains get our units or are traffic."""

    line: str
    is_ours: bool


def choose_routes(
    feed: Feed, routes: Sequence[str], agencies: Sequence[str], route_types: Collection[int], notes: Notes
) -> dict[str, FeedRoute]:
    """The routes of the given types, by id. Ours are those that match both `routes` and `agencies`."""
    every = list(feed.rows("routes.txt", ("route_id", "route_type")))
    types = route_types or RAIL_TYPES
    rows = [row for row in every if row.whole("route_type") in types]
    if not rows:
        counts = sorted(Counter(row.whole("route_type") for row in every).items())
        wanted = f"routes of type {some(map(str, types))}" if route_types else "rail routes"
        present = some((f"{count} of type {kind}" for kind, count in counts), 12) or "none at all"
        raise InputError(f"{feed.path} has no {wanted}. It has {present}; choose with --route-type")

    agency_names = {row["agency_id"]: row["agency_name"] for row in feed.rows("agency.txt", ("agency_name",))}
    only_agency = next(iter(agency_names), "")
    by_route: dict[str, list[str]] = {}
    by_agency: dict[str, list[str]] = {}
    for row in rows:
        agency = row["agency_id"] or only_agency
        by_route[row["route_id"]] = [row["route_short_name"], row["route_long_name"], row["route_id"]]
        by_agency[row["route_id"]] = [agency_names.get(agency, ""), agency]
        name = f"{row['route_short_name']} {row['route_long_name']}".strip()
        if row.whole("route_type") in RAIL_TYPES and NAMED_AS_A_BUS.search(name):
            notes.add("Rail routes that are named like buses were taken as trains; choose with --route", name)
    ours = _matching(feed, "route", routes, by_route) & _matching(feed, "agency", agencies, by_agency)
    if not ours:
        raise InputError(f"{feed.path}: {some(agencies)} runs none of the routes {some(routes)}")
    return {
        route: FeedRoute(next(filter(None, names), "-"), route in ours) for route, names in by_route.items()
    }


def _matching(feed: Feed, what: str, patterns: Sequence[str], names: dict[str, list[str]]) -> set[str]:
    chosen = set() if patterns else set(names)
    for pattern in patterns:
        wanted = pattern.strip().casefold()
        found = {
            route
            for route, known in names.items()
            if any(
                name.casefold() == wanted or fnmatchcase(name.casefold(), wanted) for name in known if name
            )
        }
        if not found:
            known = sorted({next(filter(None, known), "") for known in names.values()})
            hint = nearest(pattern, known) or f"; it has {some(known, 20)}"
            raise InputError(f"{feed.path} has no {what} {pattern!r} of the imported route types{hint}")
        chosen |= found
    return chosen
