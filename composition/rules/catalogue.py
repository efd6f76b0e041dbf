"""All the compositions of an instance, numbered, with what each offers."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...domain import Instance, Settings, Trip, UnitType
from ...domain.compositions import Composition, enumerate_compositions
from ...domain.instance import remembered
from ...solvers import Floats, Ints


class Limits(NamedTuple):
    """What a trip, or a run of trips, asks of a composition."""

    families: frozenset[str] | None
    carriages: float
    length_m: float

    @classmethod
    def of(cls, trip: Trip, settings: Settings) -> "Limits":
        return cls.of_run([trip], settings)

    @classmethod
    def of_run(cls, trips: Iterable[Trip], settings: Settings) -> "Limits":
        families, carriages, length_m = None, settings.composition.max_carriages, math.inf
        for named, most, longest in {
            (trip.families, trip.max_carriages, trip.max_length_m) for trip in trips
        }:
            if named:
                families = frozenset(named) if families is None else families.intersection(named)
            carriages = carriages if most is None else min(carriages, most)
            length_m = length_m if longest is None else min(length_m, longest)
        return cls(families, carriages, length_m)

    def admit(self, composition: Composition, types: Mapping[str, UnitType]) -> bool:
        units = [types[name] for name in composition]
        return (
            len({unit.family for unit in units}) <= 1
            and all(self.families is None or unit.family in self.families for unit in units)
            and sum(unit.carriages for unit in units) <= self.carriages
            and sum(unit.length_m or 0 for unit in units) <= self.length_m + 1e-6
        )


class Catalogue:
    """Number 0 is the empty composition. Every part and reversal of a member is a member too."""

    def __init__(self, instance: Instance, max_carriages: int, also: frozenset[Composition]) -> None:
        self.types = instance.type_by_name
        self.type_names = list(self.types)
        usual = enumerate_compositions(instance.unit_types, max_carriages=max_carriages)
        parts = {c[start:end] for c in also for end in range(len(c) + 1) for start in range(end)}
        unusual = (parts | {part[::-1] for part in parts}) - set(usual)
        self.compositions: list[Composition] = [(), *usual, *sorted(unusual)]
        self.number = {composition: number for number, composition in enumerate(self.compositions)}
        self.reversed = np.array([self.number[composition[::-1]] for composition in self.compositions])
        self.counts: Any = np.array([[c.count(name) for name in self.type_names] for c in self.compositions])
        self.units = self.counts.sum(axis=1)
        self.carriages: Ints = self.counts @ [unit.carriages for unit in instance.unit_types]
        self.length_m: Floats = self.counts @ [unit.length_m or 0.0 for unit in instance.unit_types]
        self.seats = self.counts @ [unit.seats for unit in instance.unit_types]
        self.seats_first = self.counts @ [unit.seats_first for unit in instance.unit_types]
        self._within: dict[Limits, tuple[Composition, ...]] = {}

    def within(self, limits: Limits) -> tuple[Composition, ...]:
        """The non-empty compositions that these limits admit."""
        if limits not in self._within:
            self._within[limits] = tuple(c for c in self.compositions[1:] if limits.admit(c, self.types))
        return self._within[limits]


def catalogue_of(instance: Instance, settings: Settings, also: Iterable[Composition] = ()) -> Catalogue:
    """`also` may hold compositions that today's limits do not allow, such as those of the plan in force."""
    usual = Limits.of_run((), settings)
    unusual = frozenset(units for units in set(also) if not usual.admit(units, instance.type_by_name))
    key = settings.composition.max_carriages, unusual
    return remembered(instance, ("catalogue", key), lambda: Catalogue(instance, *key))
