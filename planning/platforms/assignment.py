"""Fills in an instance's platforms, station by station."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from ...domain import InputError, Instance, Trip
from ...domain.clock import seconds
from ...domain.settings import StationSettings
from ...infrastructure.routes import route_map
from ...instances.validation.instance import check_instance
from .clashes import RouteHeadways, gap_s
from .issues import clash_issues, train_issues, yard_issues
from .needs import missing_length_m, platforms_without_yard
from .search import Costs, cheapest_choices
from .stays import LegEnd, PlatformStay, find_stays, leg_ends, links_between
from .values import PlatformAssignment, PlatformIssue

# What is avoided, worst first.
_TOO_SHORT = 10_000
_OVERLAP = 1000
_OVERLAP_MINUTE = 10
_NO_YARD_TO_START_OR_END = 100
_CLOSE_PASSING = 10
_NO_YARD = 1
_NODE = 0.01


def assign_platforms(
    instance: Instance, *, replace_unfit: bool = False, settings: Mapping[str, Any] | None = None
) -> PlatformAssignment:
    """Give each train at a station with a layout a platform that has its routes.

    It looks for few overlaps and close passings, and returns those that are left. Platforms that are given
    stay; with `replace_unfit`, those that the layout lacks, or that have no route for their train, do not.
    `settings` changes the `[station]` rules for this search alone, as in `{"station.headway_min": 2}`.
    """
    check_instance(instance)
    if not instance.layouts:
        raise InputError("no station has a layout, so none needs platforms; `recouple import osm` makes one")
    rules = instance.settings.updated(settings or {}).station
    chosen: dict[LegEnd, str] = {}
    issues: list[PlatformIssue] = []
    for station in instance.layouts:
        platforms, left = _assign_station(instance, station, rules, replace_unfit)
        chosen |= platforms
        issues += left

    new = {(end.leg.id, end.arrives): platform for end, platform in chosen.items() if platform != end.given}
    filled = evolve(instance, trips=_filled(instance.trips, new), traffic=_filled(instance.traffic, new))
    issues += yard_issues(filled, chosen)
    return PlatformAssignment(
        instance=filled,
        assigned=len(new),
        kept=len(chosen) - len(new),
        issues=tuple(sorted(issues, key=lambda issue: (issue.station, issue.time))),
    )


def _filled(legs: Sequence[Trip], platforms: Mapping[tuple[str, bool], str]) -> list[Trip]:
    return [
        evolve(
            leg,
            from_platform=platforms.get((leg.id, False), leg.from_platform),
            to_platform=platforms.get((leg.id, True), leg.to_platform),
        )
        for leg in legs
    ]


def _assign_station(
    instance: Instance, station: str, rules: StationSettings, replace_unfit: bool
) -> tuple[dict[LegEnd, str], list[PlatformIssue]]:
    ends = leg_ends(instance, station)
    links = links_between(instance, ends)
    stays = find_stays({end: _choices(end, replace_unfit) for end in ends}, links, seconds(rules.stand_min))
    names = [*route_map(instance, station).platforms, *(p for stay in stays for p in stay.platforms)]
    headways = RouteHeadways(list(dict.fromkeys(names)), rules)
    without_yard = platforms_without_yard(instance, station)

    def cost(stay: PlatformStay, platform: str) -> float:
        total = _NODE * sum(len(end.routes.get(platform, ())) for end in stay.ends)
        if missing_length_m(instance, station, stay, platform):
            total += _TOO_SHORT
        if platform in without_yard and stay.ends[0].leg.id in instance.trip_by_id:
            total += _NO_YARD_TO_START_OR_END if len(stay.ends) == 1 else _NO_YARD
        return total

    options = cheapest_choices(
        [np.array([cost(stay, platform) for platform in stay.platforms]) for stay in stays],
        {(a, b): _pair_costs(stays[a], stays[b], headways) for a, b in headways.neighbours(stays)},
    )
    platform_of = {stay: stay.platforms[option] for stay, option in zip(stays, options, strict=True)}
    chosen = {end: platform for stay, platform in platform_of.items() for end in stay.ends}
    issues = train_issues(instance, station, ends, links, platform_of)
    return chosen, [*issues, *clash_issues(station, platform_of, headways)]


def _choices(end: LegEnd, replace_unfit: bool) -> list[str]:
    is_replaced = replace_unfit and end.routes and end.given not in end.routes
    return [end.given] if end.given and not is_replaced else list(end.routes)


def _pair_costs(one: PlatformStay, other: PlatformStay, headways: RouteHeadways) -> Costs:
    costs = _CLOSE_PASSING * headways.close_passings(one, other).astype(float)
    same_platform = np.equal.outer(one.platforms, other.platforms)
    if (gap := gap_s(one, other)) <= 0:
        costs[same_platform] += _OVERLAP - _OVERLAP_MINUTE * gap / 60
    elif gap < headways.headway_s:
        costs[same_platform] += _CLOSE_PASSING
    return costs
