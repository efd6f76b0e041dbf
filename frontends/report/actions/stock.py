"""How a plan's moves draw on each station's stock, and add to it."""

from collections import Counter
from collections.abc import Mapping

from ....domain.instance import reallocation_s
from .differences import PlanView

StationAndType = tuple[str, str]
StockChanges = Mapping[StationAndType, Mapping[int, int]]
"""For each stock, the net change in each second that has one."""


def stock_changes(view: PlanView, *, usable_only: bool = False) -> StockChanges:
    """With `usable_only`, a failed unit leaves the stock, where otherwise it stands in it."""
    changes: dict[StationAndType, Counter[int]] = {}
    for (kind, name), units in view.moved.items():
        trip = view.trips[name]
        for unit_type in units:
            if kind == "couple":
                station, time, change = trip.origin, trip.departure, -1
            else:
                station, time, change = trip.destination, _in_stock_from(view, name, unit_type), 1
            changes.setdefault((station, unit_type), Counter())[time] += change
    for unit in view.failed_units & view.plan.unit_homes.keys() if usable_only else ():
        station, unit_type = view.plan.unit_homes[unit]
        time = 0
        if duty := view.duty(unit):
            station, time = duty[-1].destination, _in_stock_from(view, duty[-1].id, unit_type)
        changes.setdefault((station, unit_type), Counter())[time] -= 1
    return {pool: {time: n for time, n in some.items() if n} for pool, some in changes.items()}


def _in_stock_from(view: PlanView, arrival: str, unit_type: str) -> int:
    trip, move = view.trips[arrival], view.moves.get(("uncouple", arrival))
    wait_s = reallocation_s(view.instance, trip.destination, unit_type)
    return (move.time if move else trip.arrival) + wait_s
