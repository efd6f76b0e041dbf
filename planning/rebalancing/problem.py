"""What the three methods work from, and what they hand back."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

from attrs import frozen

from ...domain import Instance, Plan, Settings, UnitType
from ...domain.compositions import Composition
from .in_force import TimetableInForce
from .paths import Errand, Window
from .slots import Path, Slots, duration
from .values import OffBalance

Load = Mapping[tuple[int, int], int]
"""Units by the surplus that they come from and the deficit that they fill, as places in the off-balances."""


class LoadedPath(NamedTuple):
    path: Path
    load: Load


class Answer(NamedTuple):
    runs: Sequence[LoadedPath] | None
    bound: float = 0
    """On `Problem.cost`."""


@frozen
class ErrandService:
    """Trains of one family on an errand, and the surpluses and deficits that any such train suits."""

    errand: Errand
    transfers: tuple[tuple[int, int], ...]


class RebalancingProblem:
    def __init__(
        self, instance: Instance, plan: Plan | None, rows: Sequence[OffBalance], settings: Settings
    ) -> None:
        self.rows = rows
        self.units = [abs(row.units) for row in rows]
        self.types = [instance.type_by_name[row.type] for row in rows]
        self.max_carriages = settings.rebalance.max_carriages or settings.composition.max_carriages
        self.max_length_m = settings.rebalance.max_length_m
        self.max_units = settings.composition.max_units
        self.make_ups: Mapping[Composition, Counter[str]] | None = None
        """The allowed compositions within the limits, with their units by type. None if all are allowed."""
        if instance.allowed_compositions:
            self.make_ups = {
                names: Counter(names)
                for names in instance.allowed_compositions
                if self._room_for(
                    instance.type_by_name[names[0]], [instance.type_by_name[n] for n in names[1:]]
                )
                > 0
            }
        start = min((row.earliest for row in rows if row.units > 0), default=0)
        end = max((row.latest for row in rows if row.units < 0), default=0)
        slots = self.slots = Slots(instance, TimetableInForce(instance, plan, settings), settings, start, end)
        self.windows: list[Window] = [
            (max(0, slots.step_after(row.earliest)), min(slots.last, slots.step_before(row.latest)))
            for row in rows
        ]
        self.spare = sum(row.units for row in rows if row.units > 0)
        self.unit_weight = self.spare * slots.last + 1
        """More than the time of all trains together, so that moving one more unit always comes first."""

    def cost(self, runs: Iterable[LoadedPath]) -> int:
        return self.unit_weight * self.spare + sum(
            duration(run.path) - self.unit_weight * sum(run.load.values()) for run in runs
        )

    def units_of(self, load: Load) -> Composition:
        units = Counter(self.rows[surplus].type for (surplus, _), count in load.items() for _ in range(count))
        listed = (names for names, make_up in (self.make_ups or {}).items() if make_up == units)
        return next(listed, tuple(sorted(units.elements())))

    def allowed_part(self, load: Load) -> Load:
        """As much of a load as makes an allowed composition."""
        if self.make_ups is None:
            return load
        units = Counter(self.units_of(load))
        fitting = (make_up for make_up in self.make_ups.values() if make_up <= units)
        wanted, part = max(fitting, key=Counter.total, default=Counter[str]()).copy(), {}
        for pair, count in load.items():
            if taken := min(count, wanted[name := self.rows[pair[0]].type]):
                part[pair] = taken
                wanted[name] -= taken
        return part

    def units_left(self, runs: Iterable[LoadedPath]) -> list[int]:
        """Of each off-balance."""
        left = list(self.units)
        for run in runs:
            for (surplus, deficit), units in run.load.items():
                left[surplus] -= units
                left[deficit] -= units
        return left

    def slots_beside(self, runs: Iterable[LoadedPath]) -> Slots:
        return reduce(Slots.beside, (run.path for run in runs), self.slots)

    def errand_of(self, run: LoadedPath) -> Errand:
        """With the windows that all its units share."""
        leave, arrive = (
            (max(self.windows[at][0] for at in side), min(self.windows[at][1] for at in side))
            for side in zip(*run.load, strict=True)
        )
        return Errand(run.path[0].station, run.path[-1].station, leave, arrive)

    def fitting(self, unit: UnitType, beside: Sequence[UnitType] = ()) -> int:
        """At most so many such units fit in a train that already has these."""
        if self.make_ups is None:
            return self._room_for(unit, beside)
        return max((make_up[unit.name] for make_up in self.make_ups.values()), default=0)

    def _room_for(self, unit: UnitType, beside: Sequence[UnitType]) -> int:
        most = (self.max_carriages - sum(other.carriages for other in beside)) // unit.carriages
        if self.max_units is not None:
            most = min(most, self.max_units - len(beside))
        if self.max_length_m is None or not unit.length_m:
            return most
        room_m = self.max_length_m - sum(other.length_m or 0 for other in beside)
        return min(most, math.floor((room_m + 1e-6) / unit.length_m))

    def groups(self, sign: int) -> dict[tuple[str, str], list[int]]:
        """The surpluses (1) or deficits (-1) that could be served at all, by station and family."""
        found: dict[tuple[str, str], list[int]] = {}
        for at, (row, unit, window) in enumerate(zip(self.rows, self.types, self.windows, strict=True)):
            if row.units * sign > 0 and window[0] <= window[1] and self.fitting(unit):
                found.setdefault((row.station, unit.family), []).append(at)
        return dict(sorted(found.items()))

    def transfers(self, surpluses: Iterable[int], deficits: Iterable[int]) -> tuple[tuple[int, int], ...]:
        return tuple((s, d) for s, d in product(surpluses, deficits) if self.types[s] == self.types[d])

    def movable(self, transfers: Sequence[tuple[int, int]]) -> int:
        """At most this many units can make these transfers."""
        return sum(
            min(
                sum(self.units[at] for at in set(side) if self.types[at] == unit)
                for side in zip(*transfers, strict=True)
            )
            for unit in {self.types[surplus] for surplus, _ in transfers}
        )

    def trains_needed(self, transfers: Sequence[tuple[int, int]]) -> int:
        """More trains than this never help, if each of them suits all these transfers."""
        if self.make_ups is not None:
            return self.movable(transfers) // min(map(len, self.make_ups))
        return math.ceil(self.movable(transfers) / min(self.fitting(self.types[s]) for s, _ in transfers))

    def services(self, surpluses: Sequence[int], deficits: Sequence[int]) -> Iterator[ErrandService]:
        """From one group to another. Units that share a train must share a window at each end."""
        every = self.transfers(surpluses, deficits)
        sides = [self._shared_windows(sorted({pair[side] for pair in every})) for side in (0, 1)]
        for (leave, leaving), (arrive, arriving) in product(*sides):
            transfers = self.transfers(leaving, arriving)
            if transfers and leave[0] < arrive[1]:
                origin, destination = self.rows[leaving[0]].station, self.rows[arriving[0]].station
                yield ErrandService(Errand(origin, destination, leave, arrive), transfers)

    def _shared_windows(self, group: Sequence[int]) -> list[tuple[Window, list[int]]]:
        own = [self.windows[at] for at in group]
        shared = {(max(a[0], b[0]), min(a[1], b[1])) for a, b in product(own, own)}
        return [
            ((first, last), [at for at, w in zip(group, own, strict=True) if w[0] <= first and last <= w[1]])
            for first, last in sorted(shared)
            if first <= last
        ]
