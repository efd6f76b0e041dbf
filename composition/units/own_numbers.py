"""Carries an operator's unit numbers and duties over from the plan in force into a new day plan."""

from collections.abc import Iterator
from typing import NamedTuple

from attrs import evolve

from ...domain import InputError, Instance, Plan, Settings
from ...domain.instance import remembered
from ...domain.unit_names import Homes, has_own_numbers
from .plan_in_force import with_duties

_MOST_NAMED = 12


class OwnNumbers(NamedTuple):
    plan: Plan
    """Its `units` are the duties to keep, and its `unit_homes` the names, those that run coming first."""
    fault: str
    """Why its duties cannot be run as they stand, if so."""

    def notes(self, homes: Homes) -> Iterator[str]:
        """What a person should know about a day plan that has these units."""
        if self.fault:
            yield f"The units keep their numbers, but the duties in force do not fit. {self.fault}."
        for units, text in (
            (self.plan.unit_homes.keys() - homes.keys(), "These units are not in the new opening stock"),
            (homes.keys() - self.plan.unit_homes.keys(), "The plan in force has no numbers for these units"),
        ):
            if names := sorted(units):
                more = f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
                yield f"{text}: {', '.join(names[:_MOST_NAMED])}{more}."


def own_numbers(instance: Instance, settings: Settings) -> OwnNumbers | None:
    """None unless the instance's plan has numbers of the operator's own. That plan may be stale."""

    def derive() -> OwnNumbers | None:
        plan = instance.plan and (instance.plan.day_plan or instance.plan)
        if plan is None or not has_own_numbers(plan):
            return None
        try:
            plan, fault = with_duties(instance, plan, settings), ""
        except InputError as error:
            plan, fault = evolve(plan, unit_homes=_likely_homes(instance, plan)), error.problems[0]
        running = {unit for units in plan.units.values() for unit in units}
        homes = dict(sorted(plan.unit_homes.items(), key=lambda item: item[0] not in running))
        return OwnNumbers(evolve(plan, unit_homes=homes), fault)

    return remembered(instance, ("own numbers", settings.composition.continuity), derive)


def _likely_homes(instance: Instance, plan: Plan) -> Homes:
    """A unit that the plan gives no home starts with its first trip, as the type that it has there."""
    trips, homes = instance.trip_by_id, dict(plan.unit_homes)
    for trip in sorted(plan.units, key=lambda name: (0, trips[name].departure) if name in trips else (1, 0)):
        units, composition = plan.units[trip], plan.compositions.get(trip, ())
        tells_types = len(set(composition)) == 1 or (plan.units_in_order and len(units) == len(composition))
        for at, unit in enumerate(units):
            station, unit_type = homes.get(unit, ("", ""))
            homes[unit] = (
                station or (trips[trip].origin if trip in trips else ""),
                unit_type or (composition[min(at, len(composition) - 1)] if tells_types else ""),
            )
    return homes
