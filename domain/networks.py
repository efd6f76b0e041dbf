"""The parts of an instance that have no track, train or line in common, and plans divided among them."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any, TypeVar

from attrs import evolve

from .instance import Instance, remembered, remembered_with
from .plan import Plan

_T = TypeVar("_T")

_BY_LEG = "compositions", "units", "late"
_BY_PLACE = "opening_stock", "area_stock"
_SETS_OF_LEGS = "optional", "blocked"
_AT_STATIONS = (
    "moves",
    "retimings",
    "breaks",
    "track_stays",
    "turns",
    "placements",
    "transfers",
    "relocations",
    "alerts",
)


class Networks:
    """They are numbered from 0. Stations and other traffic that meet no trip of ours count with the first."""

    def __init__(self, instance: Instance, of_station: Mapping[str, int]) -> None:
        self.count, self.of_station = max(of_station.values()) + 1, of_station
        self.of_leg = {leg.id: of_station[leg.origin] for leg in instance.trips + instance.traffic}
        self.sizes = list(map(len, self._divided(instance.trips, lambda trip: of_station[trip.origin])))
        """How many trips each has."""

    def _divided(self, items: Iterable[_T], number: Callable[[_T], int]) -> list[list[_T]]:
        parts: list[list[_T]] = [[] for _ in range(self.count)]
        for item in items:
            parts[number(item)].append(item)
        return parts

    def only(self, instance: Instance, numbers: Collection[int]) -> Instance:
        """These networks as an instance of their own, with no plan."""
        codes = {code for code, number in self.of_station.items() if number in numbers}

        def among(rows: Iterable[_T], station: str) -> list[_T]:
            return [row for row in rows if getattr(row, station) in codes]

        return evolve(
            instance,
            stations=among(instance.stations, "code"),
            trips=among(instance.trips, "origin"),
            traffic=among(instance.traffic, "origin"),
            sections=among(instance.sections, "origin"),
            connections=[c for c in instance.connections if self.of_leg[c.from_trip] in numbers],
            drivers=among(instance.drivers, "station"),
            stock_targets=among(instance.stock_targets, "station"),
            reallocations=among(instance.reallocations, "station"),
            layouts={code: layout for code, layout in instance.layouts.items() if code in codes},
            plan=None,
        )

    def divide(self, plan: Plan, day_plans: Sequence[Plan] | None = None) -> list[Plan]:
        """Each network's share of a plan without empty runs. A KeyError names what belongs to none."""
        of_leg, of_station, shares = self.of_leg, self.of_station, dict[str, Iterable[Any]]()
        for name in _BY_LEG:
            shares[name] = parts = [{} for _ in range(self.count)]
            for leg, value in getattr(plan, name).items():
                parts[of_leg[leg]][leg] = value
        for name in _BY_PLACE:
            shares[name] = map(
                dict, self._divided(getattr(plan, name).items(), lambda item: of_station[item[0][0]])
            )
        for name in _SETS_OF_LEGS:
            shares[name] = map(frozenset, self._divided(getattr(plan, name), of_leg.__getitem__))
        for name in _AT_STATIONS:
            shares[name] = map(
                tuple, self._divided(getattr(plan, name), lambda item: of_station[item.station])
            )
        shares["unit_homes"] = map(
            dict, self._divided(plan.unit_homes.items(), lambda item: of_station[item[1][0]])
        )
        if plan.connections is not None:
            shares["connections"] = map(tuple, self._divided(plan.connections, lambda c: of_leg[c.from_trip]))
        if day_plans:
            shares["day_plan"] = day_plans
        return [
            evolve(plan, **dict(zip(shares, own, strict=True))) for own in zip(*shares.values(), strict=True)
        ]


def networks_of(instance: Instance) -> Networks | None:
    """None if all its trips run on one."""
    return remembered(instance, "networks", lambda: _find_networks(instance))


def day_plan_shares(instance: Instance, networks: Networks, plan: Plan) -> list[Plan]:
    return remembered_with(instance, plan, "by network", lambda: networks.divide(plan))


def joined(plans: Sequence[Plan]) -> Plan:
    """The plans of different networks as one. What belongs to no network is as in the first."""
    if len(plans) == 1:
        return plans[0]
    whole: dict[str, Any] = {}
    for name in *_BY_LEG, *_BY_PLACE, "unit_homes":
        whole[name] = {}
        for plan in plans:
            whole[name].update(getattr(plan, name))
    for name in _SETS_OF_LEGS:
        whole[name] = frozenset().union(*map(attrgetter(name), plans))
    for name in _AT_STATIONS:
        whole[name] = tuple(item for plan in plans for item in getattr(plan, name))
    if plans[0].connections is not None:
        whole["connections"] = tuple(link for plan in plans for link in plan.connections or ())
    return evolve(plans[0], **whole)


def _find_networks(instance: Instance) -> Networks | None:
    group = {station.code: {station.code} for station in instance.stations}

    def join(pairs: Iterable[tuple[str, str]]) -> None:
        for one, other in pairs:
            if group[one] is not group[other]:
                smaller, larger = sorted((group[one], group[other]), key=len)
                larger |= smaller
                group.update(dict.fromkeys(smaller, larger))

    def served() -> list[set[str]]:
        return list({id(group[code]): group[code] for code in origins}.values())

    origins = dict.fromkeys(trip.origin for trip in instance.trips)
    join((section.origin, section.destination) for section in instance.sections)
    if len(served()) < 2:
        return None
    legs = instance.trips + instance.traffic
    join({(leg.origin, leg.destination) for leg in legs})
    for name, named in ("train", legs), ("line", instance.trips):
        somewhere = {getattr(leg, name): leg.origin for leg in named}
        join({(leg.origin, somewhere[getattr(leg, name)]) for leg in named})
    if len(served()) < 2:
        return None
    numbers = {code: number for number, codes in enumerate(served()) for code in codes}
    return Networks(instance, {code: numbers.get(code, 0) for code in group})
