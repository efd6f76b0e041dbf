"""All the compositions of an instance, numbered, with what each offers."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...domain import Instance, Settings, Trip, UnitType
from ...domain.compositions import Composition, enumerate_compositions
from ...domain.instance import remembered
from ...solvers import Floats, Ints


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
    """Number 0 is the empty composition. Every part and reversal of a member is a member too."""

    def __init__(self, instance: Instance, limits: Limits, also: frozenset[Composition]) -> None:
        self.types, self._listed = instance.type_by_name, _listed(instance)
        self.type_names = list(self.types)
        usual = (
            []
            if self._listed
            else enumerate_compositions(
                instance.unit_types, max_carriages=limits.carriages, max_units=limits.units
            )
        )
        parts = {
            c[start:end] for c in also | self._listed for end in range(len(c) + 1) for start in range(end)
        }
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
        self.km_cost: Floats = self.counts @ [float(unit.km_cost) for unit in instance.unit_types]
        self._within: dict[Limits, tuple[Composition, ...]] = {}

    def counts_of(self, unit_type: str) -> Ints:
        return self.counts[:, self.type_names.index(unit_type)]

    def within(self, limits: Limits) -> tuple[Composition, ...]:
        """The non-empty compositions that these limits admit."""
        if limits not in self._within:
            self._within[limits] = tuple(
                c
                for c in self.compositions[1:]
                if limits.admit_units([self.types[name] for name in c]) and c in (self._listed or (c,))
            )
        return self._within[limits]


def catalogue_of(instance: Instance, settings: Settings, also: Iterable[Composition] = ()) -> Catalogue:
    """`also` may hold compositions that today's limits do not allow, such as those of the plan in force."""
    usual = Limits.of_run((), settings)
    unusual = frozenset(units for units in set(also) if not usual.admit(units, instance))
    key = usual, unusual
    return remembered(instance, ("catalogue", key), lambda: Catalogue(instance, *key))
