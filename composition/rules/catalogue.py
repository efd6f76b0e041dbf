"""All the compositions of an instance, numbered, with what each offers."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...domain import Instance, Settings, Trip, UnitType
from ...domain.compositions import Composition, enumerate_compositions
from ...domain.instance import remembered
from ...solvers import Floats, Ints

_MOST_ORDERS = 120
"""In a family with more compositions than this, most differ only in their order."""


class Limits(NamedTuple):
    """What a trip, or a run of trips, asks of a composition. None stands for any family or type."""

    families: frozenset[str] | None
    types: frozenset[str] | None
    carriages: float
    length_m: float
    units: float

    @classmethod
    def of(cls, trip: Trip, settings: Settings) -> "Limits":
        return cls.of_run([trip], settings)

    @classmethod
    def of_run(cls, trips: Iterable[Trip], settings: Settings) -> "Limits":
        families, types, carriages, length_m = None, None, settings.composition.max_carriages, math.inf
        for own_families, own_types, most, longest in {
            (trip.families, trip.types, trip.max_carriages, trip.max_length_m) for trip in trips
        }:
            families, types = _narrowed(families, own_families), _narrowed(types, own_types)
            carriages = carriages if most is None else min(carriages, most)
            length_m = length_m if longest is None else min(length_m, longest)
        return cls(families, types, carriages, length_m, settings.composition.max_units or math.inf)

    def admit(self, composition: Composition, instance: Instance) -> bool:
        listed = _listed(instance)
        return self.admit_units([instance.type_by_name[name] for name in composition]) and (
            not (listed and composition) or composition in listed
        )

    def admit_units(self, units: Sequence[UnitType]) -> bool:
        """In whatever order."""
        return (
            len({unit.family for unit in units}) <= 1
            and len(units) <= self.units
            and all(self.families is None or unit.family in self.families for unit in units)
            and all(self.types is None or unit.name in self.types for unit in units)
            and sum(unit.carriages for unit in units) <= self.carriages
            and sum(unit.length_m or 0 for unit in units) <= self.length_m + 1e-6
        )


def _narrowed(names: frozenset[str] | None, named: Sequence[str]) -> frozenset[str] | None:
    if not named:
        return names
    return frozenset(named) if names is None else names.intersection(named)


def _listed(instance: Instance) -> frozenset[Composition]:
    """The allowed compositions, each both ways round."""
    listed = instance.allowed_compositions
    return remembered(instance, "listed", lambda: frozenset([*listed, *(units[::-1] for units in listed)]))


class Catalogue:
    """Number 0 is the empty composition. Every part and reversal of a member is a member too.

    One that does not keep order has a *bag* for each choice of units, which stands for them in any order,
    and after those only the orders that it is given.
    """

    def __init__(
        self, instance: Instance, limits: Limits, also: frozenset[Composition], keeps_order: bool
    ) -> None:
        self.types, self._listed, self.keeps_order = instance.type_by_name, _listed(instance), keeps_order
        self.type_names = list(self.types)
        usual = [] if self._listed else _enumerated(instance, limits, every_order=keeps_order)
        if keeps_order:
            given = also | self._listed
            parts = {c[start:end] for c in given for end in range(len(c) + 1) for start in range(end)}
            unusual = parts | {part[::-1] for part in parts}
        else:
            unusual = {
                part for c in {_bag(c) for c in also} - set(usual) for part, _ in _divisions(c) if part
            }
        self._choices: list[Composition] = [(), *usual, *sorted(unusual - set(usual))]
        self._bag_number = {bag: number for number, bag in enumerate(() if keeps_order else self._choices)}
        orders = () if keeps_order else {c[::way] for c in also for way in (1, -1) if len(set(c)) > 1}
        self.compositions = [*self._choices, *sorted(orders)]
        self.number = {composition: number for number, composition in enumerate(self.compositions)}
        numbers = np.arange(len(self.compositions))
        self.bag_of: Ints = np.array([self._bag_number.get(_bag(c), -1) for c in self.compositions])
        self.is_open = (self.bag_of == numbers) & [len(set(c)) > 1 for c in self.compositions]
        """By number: it is a bag that has more than one order."""
        turned = [self.number.get(composition[::-1], 0) for composition in self.compositions]
        self.reversed = np.where(self.is_open, numbers, turned)
        self.counts: Any = np.array([[c.count(name) for name in self.type_names] for c in self.compositions])
        self.units = self.counts.sum(axis=1)
        self.carriages: Ints = self.counts @ [unit.carriages for unit in instance.unit_types]
        self.length_m: Floats = self.counts @ [unit.length_m or 0.0 for unit in instance.unit_types]
        self.seats = self.counts @ [unit.seats for unit in instance.unit_types]
        self.seats_first = self.counts @ [unit.seats_first for unit in instance.unit_types]
        self.km_cost: Floats = self.counts @ [float(unit.km_cost) for unit in instance.unit_types]
        self._within: dict[Limits, tuple[Composition, ...]] = {}

    def counts_of(self, unit_type: str) -> Ints:
        return self.counts[:, self.type_names.index(unit_type)]

    def bag_number(self, composition: Composition) -> int | None:
        return self._bag_number.get(_bag(composition))

    def divisions(self, bag: int) -> list[tuple[int, int]]:
        """Each way to divide a bag in two."""
        return [(self._bag_number[a], self._bag_number[b]) for a, b in _divisions(self.compositions[bag])]

    def within(self, limits: Limits) -> tuple[Composition, ...]:
        """The non-empty compositions, or else bags, that these limits admit."""
        if limits not in self._within:
            self._within[limits] = tuple(
                c
                for c in self._choices[1:]
                if limits.admit_units([self.types[name] for name in c]) and c in (self._listed or (c,))
            )
        return self._within[limits]


def _bag(composition: Composition) -> Composition:
    return tuple(sorted(composition))


def _divisions(bag: Composition) -> Iterator[tuple[Composition, Composition]]:
    counts = Counter(bag)
    for taken in product(*(range(count + 1) for count in counts.values())):
        part = Counter(dict(zip(counts, taken, strict=True)))
        yield tuple(part.elements()), tuple((counts - part).elements())


def _enumerated(instance: Instance, limits: Limits, *, every_order: bool) -> list[Composition]:
    return enumerate_compositions(
        instance.unit_types, max_carriages=limits.carriages, max_units=limits.units, every_order=every_order
    )


def _has_many_orders(instance: Instance, limits: Limits) -> bool:
    orders: Counter[str] = Counter()
    for bag in _enumerated(instance, limits, every_order=False):
        alike = math.prod(map(math.factorial, Counter(bag).values()))
        orders[instance.type_by_name[bag[0]].family] += math.factorial(len(bag)) // alike
    return max(orders.values(), default=0) > _MOST_ORDERS


def catalogue_of(
    instance: Instance, settings: Settings, also: Iterable[Composition] = (), *, every_order: bool = False
) -> Catalogue:
    """`also` may hold compositions that today's limits do not allow, such as those of the plan in force.

    Where there are many orders it keeps only those, unless it is asked for `every_order`.
    """
    usual = Limits.of_run((), settings)
    keeps_order = every_order or settings.composition.continuity or bool(_listed(instance))
    keeps_order = keeps_order or not _has_many_orders(instance, usual)
    given = frozenset(units for units in set(also) if not (keeps_order and usual.admit(units, instance)))
    key = usual, given, keeps_order
    return remembered(instance, ("catalogue", key), lambda: Catalogue(instance, *key))
