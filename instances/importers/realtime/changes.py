"""How a plan differs from the timetable, as far as a passenger can tell."""

from collections.abc import Mapping

from attrs import frozen

from ....domain import Instance, Plan
from ....domain.instance import legs_of
from ..gtfs.reference import LegEvent, Reference


@frozen
class PlatformChange:
    """`stop_id` is empty if the feed has no stop for the new platform."""

    station: str
    planned: str
    platform: str
    stop_id: str


@frozen(kw_only=True)
class ServiceChanges:
    """All are by the ids of the instance's legs."""

    gone: frozenset[str]
    late_s: Mapping[LegEvent, int]
    platforms: Mapping[LegEvent, PlatformChange]
    vehicles: Mapping[str, str]
    """For both legs of a new turn, a unit that runs them both; empty if the plan names no units."""

    def legs(self) -> set[str]:
        """Those that change in any way."""
        return {*self.gone, *self.vehicles, *(leg for leg, _ in (*self.late_s, *self.platforms))}


def changes_of(instance: Instance, plan: Plan, reference: Reference) -> ServiceChanges:
    """Trips that are cancelled for want of units are gone, like blocked ones, and retimings are delays."""
    legs = legs_of(instance)
    empty = {trip.id for trip in instance.trips if trip.optional}.union(run.id for run in plan.empty_runs)
    gone = (plan.blocked | {trip for trip, units in plan.compositions.items() if not units}) - empty
    late_s = late_events(instance, plan)
    for retiming in plan.retimings:
        retimed: dict[LegEvent, int] = {
            (retiming.arrival_trip, "arrival"): retiming.arrival_delay_s,
            (retiming.departure_trip, "departure"): retiming.departure_delay_s,
        }
        for event, delay_s in retimed.items():
            late_s[event] = late_s.get(event, 0) + delay_s

    stop_ids = {(stop.station, _plain(stop.platform)): stop_id for stop_id, stop in reference.stops.items()}
    platforms: dict[LegEvent, PlatformChange] = {}
    for placed in plan.placements:
        if placed.trip in legs and placed.trip not in gone and placed.trip not in empty and placed.platform:
            leg = legs[placed.trip]
            planned = leg.to_platform if placed.event == "arrival" else leg.from_platform
            if _plain(planned) != _plain(placed.platform):
                stop_id = stop_ids.get((placed.station, _plain(placed.platform)), "")
                platforms[leg.id, placed.event] = PlatformChange(
                    placed.station, planned, placed.platform, stop_id
                )

    vehicles: dict[str, str] = {}
    for arrival, departure, _ in new_turns(plan):
        staying = set(plan.units.get(arrival, ())).intersection(plan.units.get(departure, ()))
        vehicles[arrival] = vehicles[departure] = min(staying, default="")
    return ServiceChanges(
        gone=gone,
        late_s={
            event: delay_s
            for event, delay_s in late_s.items()
            if delay_s and event[0] and event[0] not in empty
        },
        platforms=platforms,
        vehicles=vehicles,
    )


def late_events(instance: Instance, plan: Plan) -> dict[LegEvent, int]:
    """The seconds that a plan has each late leg's events behind the timetable, without its retimings."""
    legs = legs_of(instance)
    late_s: dict[LegEvent, int] = {}
    for leg, (departure, arrival) in plan.late.items():
        planned = (legs[leg].departure, legs[leg].arrival) if leg in legs else (0, 0)
        late_s[leg, "departure"], late_s[leg, "arrival"] = departure - planned[0], arrival - planned[1]
    return late_s


def new_turns(plan: Plan) -> list[tuple[str, str, str]]:
    """The arrival, departure and status of each between two passenger trains that have units.

    Those of the rules of Zhu are `assumed`.
    """
    turns = {(c.from_trip, c.to_trip): "assumed" for c in plan.connections or () if c.short_turn}
    turns |= {(turn.trip, turn.other_trip): turn.status for turn in plan.turns}
    return [
        (*trips, status)
        for trips, status in turns.items()
        if all(map(plan.compositions.get, trips)) and plan.optional.isdisjoint(trips)
    ]


def _plain(platform: str) -> str:
    """A feed may have 07 where a layout has 7."""
    return platform.casefold().lstrip("0") or platform
