"""Makes a stored plan ready to reschedule from: checks that it can be run, and names its units."""

from functools import partial

from attrs import evolve

from ...domain import InputError, Instance, Plan, Settings
from ...domain.errors import nearest
from ...domain.plan import place_in
from ...domain.timetable import Junction, Timetable
from ...domain.unit_names import has_own_numbers, name_units
from ..rules.changes import changes
from ..timetable.blocked_and_late import with_times
from ..timetable.history import History
from ..timetable.junctions import SIDES, Situation, find_junctions
from .assignment import assign_units
from .given_duties import given_duties, opening_problems

_END_OF_TIME = 10**8


def with_duties(instance: Instance, plan: Plan, settings: Settings) -> Plan:
    """The plan with unit duties, its own if it has them. Raises if it does not fit the instance."""
    _check_names(instance, plan)
    if plan.day_plan:
        plan = evolve(plan, day_plan=with_duties(instance, plan.day_plan, settings))
    # Seen from the end of the day all of the plan has happened, so it is held to physics but not to rules.
    history = History(instance, plan, _END_OF_TIME)
    trips = {trip.id: trip for trip in with_times(instance.trips, plan.late) if trip.id in plan.compositions}
    connections = history.connections
    if plan.blocked:
        connections = tuple(c for c in connections if c.from_trip in trips and c.to_trip in trips)
    situation = Situation(instance=instance, settings=settings, mode="basic", trips=trips, history=history)
    junctions, _ = find_junctions(situation, connections)
    is_operators = plan.day_plan is None and has_own_numbers(plan)
    if is_operators or not plan.units:
        junctions = [_on_usual_sides(instance, plan, junction) for junction in junctions]
    timetable = Timetable(
        instance=instance,
        settings=settings,
        mode="basic",
        trips=trips,
        traffic=(),
        connections=connections,
        junctions=tuple(junctions),
        possible_moves={},
    )
    if is_operators:
        return _with_own_numbers(timetable, plan)
    homes = plan.unit_homes or name_units(plan.opening_stock)
    duties = assign_units(
        timetable, plan.compositions, homes, plan if plan.units else None, place_of=partial(place_in, plan)
    )
    return evolve(plan, units=duties.by_trip, unit_homes=homes)


def _with_own_numbers(timetable: Timetable, plan: Plan) -> Plan:
    """An operator's duties are kept or refused. Those in made-up names are mended where they must be."""
    has_duties = any(plan.units.values())
    if not has_duties and (problems := list(opening_problems(plan, plan.unit_homes))):
        raise InputError(*problems)
    homes = name_units(plan.opening_stock, None if has_duties else plan.unit_homes)
    units = assign_units(timetable, plan.compositions, homes, place_of=partial(place_in, plan)).by_trip
    if has_duties:
        units, homes = given_duties(timetable, plan, units)
    return evolve(plan, units=units, unit_homes=homes, units_in_order=True)


def _on_usual_sides(instance: Instance, plan: Plan, junction: Junction) -> Junction:
    """Keep to the station's own sides wherever they explain the change."""
    if not (junction.arrivals and junction.departures and (junction.couple_sides or junction.uncouple_sides)):
        return junction
    station = instance.station_by_code[junction.station]
    usual = junction._replace(
        couple_sides=SIDES[station.couple_side], uncouple_sides=SIDES[station.uncouple_side]
    )
    before, after = (plan.compositions[trips[0]] for trips in (junction.arrivals, junction.departures))
    return usual if any(changes(usual, [[before]], [[after]])) else junction


def _check_names(instance: Instance, plan: Plan) -> None:
    named = [
        ("trip", plan.compositions, instance.trip_by_id),
        (
            "unit type",
            {name for units in set(plan.compositions.values()) for name in units},
            instance.type_by_name,
        ),
        ("unit type", {name for _, name in plan.opening_stock}, instance.type_by_name),
        ("station", {station for station, _ in plan.opening_stock}, instance.station_by_code),
    ]
    for what, names, known in named:
        for name in sorted(name for name in names if name not in known):
            raise InputError(f"{plan.source}: unknown {what} {name!r}{nearest(name, known)}")
