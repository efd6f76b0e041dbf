"""Checks the duties that an operator gives, in its own unit numbers, and completes what they leave out."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, pairwise

from ...domain import InputError, Plan, format_time
from ...domain.compositions import format_composition
from ...domain.instance import reallocation_s
from ...domain.plan import place_in
from ...domain.timetable import Junction, Timetable
from ...domain.unit_names import name_units
from ..rules.changes import changes

Duties = Mapping[str, tuple[str, ...]]
"""By trip, its units."""
Spell = tuple[str, ...]
"""The trips that a unit runs from a coupling until it is uncoupled."""

_MOST_PROBLEMS = 10


def given_duties(
    timetable: Timetable, plan: Plan, unnamed: Duties
) -> tuple[dict[str, tuple[str, ...]], dict[str, tuple[str, str]]]:
    """The plan's duties and each unit's home. `unnamed` are duties that fit, in made-up names."""
    check = _DutyCheck(timetable, plan)
    _raise_any(check.sizes())
    if not plan.units_in_order:
        check.put_in_order(unnamed)
    _raise_any(check.types())
    _raise_any(check.junctions())
    _raise_any(check.whereabouts())
    _raise_any(check.opening())
    return check.units, name_units(plan.opening_stock, check.homes)


def _raise_any(problems: Iterator[str]) -> None:
    if found := list(islice(problems, _MOST_PROBLEMS)):
        raise InputError(*found)


def _listed(units: Sequence[str]) -> str:
    return ", ".join(map(repr, units)) or "no units"


class _DutyCheck:
    """Each step relies on those before it."""

    def __init__(self, timetable: Timetable, plan: Plan) -> None:
        self._timetable, self._plan, self._trips = timetable, plan, timetable.trips
        self._after = {trip: junction for junction in timetable.junctions for trip in junction.arrivals}
        self._before = {trip: junction for junction in timetable.junctions for trip in junction.departures}
        in_time = sorted(self._trips.values(), key=lambda trip: (trip.departure, trip.arrival))
        self.units = {trip.id: tuple(plan.units.get(trip.id, ())) for trip in in_time}
        self._type_of = {unit: unit_type for unit, (_, unit_type) in plan.unit_homes.items()}
        self.homes: dict[str, tuple[str, str]] = {}

    def _place(self, trip: str, unit: str = "") -> str:
        """The row of this unit on this trip, or of the trip's first one."""
        unit = unit or next(iter(self.units.get(trip, ())), "")
        return place_in(self._plan, (unit, trip) if unit else trip)

    def sizes(self) -> Iterator[str]:
        for trip in sorted(self._plan.units.keys() - self._trips.keys()):
            if self._plan.units[trip]:
                yield f"{self._plan.source}: the duties have the unknown trip {trip!r}"
        for trip, units in self.units.items():
            composition = self._plan.compositions[trip]
            if twice := [unit for unit in units if units.count(unit) > 1]:
                yield f"{self._place(trip, twice[0])}: unit {twice[0]!r} is on trip {trip!r} twice"
            elif len(units) != len(composition):
                state = f"runs as {format_composition(composition)}" if composition else "does not run"
                yield f"{self._place(trip)}: trip {trip!r} {state}, but the duties give it {_listed(units)}"

    def _spells(self, duties: Duties) -> dict[str, list[Spell]]:
        """By unit, in the order of the day."""
        spells: dict[str, list[Spell]] = {}
        for first in self.units:
            for unit in duties[first]:
                if not any(unit in duties[trip] for trip in self._before[first].arrivals):
                    spell = [first]
                    while onward := [t for t in self._after[spell[-1]].departures if unit in duties[t]]:
                        spell.append(onward[0])
                    spells.setdefault(unit, []).append(tuple(spell))
        return spells

    def put_in_order(self, unnamed: Duties) -> None:
        """A unit takes the place of a made-up one that is coupled and uncoupled with it.

        Where none is, the rows' order stands, and the checks say what is wrong with it.
        """
        compositions, type_of = self._plan.compositions, dict(self._type_of)
        for trip, units in self.units.items():
            if len(set(compositions[trip])) == 1:
                type_of = dict.fromkeys(units, compositions[trip][0]) | type_of
        places: dict[Spell, list[tuple[str, str]]] = {}
        for stand_in, spells in self._spells(unnamed).items():
            for spell in spells:
                unit_type = compositions[spell[0]][unnamed[spell[0]].index(stand_in)]
                places.setdefault(spell, []).append((stand_in, unit_type))
        given = [(spell, unit) for unit, spells in self._spells(self.units).items() for spell in spells]
        ordered = {trip: list(units) for trip, units in self.units.items()}
        for spell, unit in sorted(given, key=lambda pair: pair[1] not in type_of):
            free = [place for place in places.get(spell, ()) if type_of.get(unit) in (None, place[1])]
            if not free:
                return
            if len({unit_type for _, unit_type in free}) > 1:
                raise InputError(
                    f"{self._place(spell[0], unit)}: the type of unit {unit!r} cannot be told from "
                    f"{format_composition(compositions[spell[0]])} on trip {spell[0]!r}; "
                    "give the duties a column type or position"
                )
            places[spell].remove(free[0])
            stand_in, type_of[unit] = free[0]
            for trip in spell:
                ordered[trip][unnamed[trip].index(stand_in)] = unit
        self.units = {trip: tuple(units) for trip, units in ordered.items()}

    def _hint(self, trips: Sequence[str]) -> str:
        if self._plan.units_in_order or all(len(self.units[trip]) < 2 for trip in trips):
            return ""
        return "; if only their order is wrong, give the duties a column position"

    def types(self) -> Iterator[str]:
        first_on: dict[str, str] = {}
        for trip, units in self.units.items():
            composition = self._plan.compositions[trip]
            for position, (unit, unit_type) in enumerate(zip(units, composition, strict=True), 1):
                if unit not in self._type_of:
                    self._type_of[unit], first_on[unit] = unit_type, f" on trip {trip!r}"
                elif self._type_of[unit] != unit_type:
                    yield (
                        f"{self._place(trip, unit)}: unit {unit!r} is of type {self._type_of[unit]}"
                        f"{first_on.get(unit, '')}, but trip {trip!r} runs as "
                        f"{format_composition(composition)}, with {unit_type} in position {position}"
                        f"{self._hint([trip])}"
                    )

    def junctions(self) -> Iterator[str]:
        for trip in self.units:
            junction = self._before[trip]
            if junction.arrivals and trip == junction.departures[0] and not self._can_pass(junction):
                before, after = (
                    " and ".join(f"{t!r} with {_listed(self.units[t])}" for t in trips)
                    for trips in (junction.arrivals, junction.departures)
                )
                yield (
                    f"{self._place(trip)}: at {junction.station}, trip {before} goes on as {after}, but "
                    f"{self._cause(junction)}{self._hint([*junction.arrivals, *junction.departures])}"
                )

    def _can_pass(self, junction: Junction) -> bool:
        arriving, departing = ([[self.units[trip]] for trip in trips] for trips in junction[1:3])
        return any(changes(junction._replace(coupled=None, uncoupled=None), arriving, departing))

    def _cause(self, junction: Junction) -> str:
        before, after = ({unit for trip in trips for unit in self.units[trip]} for trips in junction[1:3])
        if len(junction.arrivals) + len(junction.departures) > 2:
            return "the whole train must be its front part and its rear part, in order"
        if before - after and after - before:
            return (
                "a train may gain units or lose some, not both; if they are different trains, "
                "connections.csv must not join them"
            )
        turning = "reverses" if junction.reverses[0] else "does not reverse"
        if before == after:
            return f"the train {turning} there, and positions count from the front of each trip"
        kind, sides = (
            ("couple", junction.couple_sides) if after - before else ("uncouple", junction.uncouple_sides)
        )
        return f"the train {turning} there, and the station's {kind}_side is {' or '.join(sides)}"

    def whereabouts(self) -> Iterator[str]:
        for unit, spells in self._spells(self.units).items():
            unit_type, first = self._type_of[unit], self._trips[spells[0][0]]
            self.homes[unit] = first.origin, unit_type
            if (home := self._plan.unit_homes.get(unit, ("",))[0]) not in ("", first.origin):
                yield (
                    f"{self._place(first.id, unit)}: unit {unit!r} opens the day at {home}, but its first "
                    f"trip, {first.id!r}, leaves from {first.origin}"
                )
            for earlier, later in pairwise(spells):
                came, leaves = self._trips[earlier[-1]], self._trips[later[0]]
                ready = came.arrival + reallocation_s(self._timetable.instance, came.destination, unit_type)
                if came.destination != leaves.origin or ready > leaves.departure:
                    state = f"reaches {came.destination} on trip {came.id!r} at {format_time(came.arrival)}"
                    if came.destination == leaves.origin and came.arrival <= leaves.departure:
                        state += f", has no connection to it, and is in stock only from {format_time(ready)}"
                    yield (
                        f"{self._place(leaves.id, unit)}: unit {unit!r} cannot leave {leaves.origin} on trip "
                        f"{leaves.id!r} at {format_time(leaves.departure)}: it {state}"
                    )

    def opening(self) -> Iterator[str]:
        self.homes |= {unit: home for unit, home in self._plan.unit_homes.items() if unit not in self.homes}
        return opening_problems(self._plan, self.homes)


def opening_problems(plan: Plan, homes: Mapping[str, tuple[str, str]]) -> Iterator[str]:
    """Every named unit must be one of the opening stock."""
    for unit, (station, _) in homes.items():
        if not isinstance(unit, str) or not unit or "|" in unit:
            yield f"{plan.source}: {unit!r} cannot name a unit; it must be text without '|'"
        elif not station:
            place = place_in(plan, (unit, ""))
            yield f"{place}: unit {unit!r} has no duty, so it needs the station where it stands"
    for (station, unit_type), count in sorted(Counter(homes.values()).items()):
        if station and count > (stock := plan.opening_stock.get((station, unit_type), 0)):
            named = [unit for unit, home in homes.items() if home == (station, unit_type)]
            yield (
                f"{plan.source}: {station} opens with {stock} {unit_type} in inventory.csv, but {count} "
                f"named units start the day there: {_listed(named[:20])}{', ...' if named[20:] else ''}"
            )
