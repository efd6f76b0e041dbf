"""How far it is from each call to the next. GTFS does not say in what unit it gives distances."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from ..geometry import Position, crow_km
from ..notes import Notes

CallPlace = tuple[Position | None, float | None, tuple[int, int] | None]
"""A call's position, shape_dist_traveled, and arrival and departure, as far as each is known."""

_KM_BY_UNIT = {"feet": 0.0003048, "metres": 0.001, "km": 1, "miles": 1.609344}
_USUAL_KMH = 60
_USUAL_DETOUR = 1.15
LEAST_KM = 0.01


class Distance(NamedTuple):
    km: float
    is_measured: bool
    """Along the track; otherwise it is an estimate."""
    has_shape: bool = False
    """The train's shape shows this way, and that it passes no other train's station."""


class _Stretch(NamedTuple):
    shape: float | None
    crow_km: float | None
    hours: float


def measure(runs: Sequence[Sequence[CallPlace]], notes: Notes) -> list[list[Distance]]:
    """The distances of one route's trips. A merged feed may use another unit for each route."""
    steps = [list(_steps(run)) for run in runs]
    km_per_unit = _unit([step for run in steps for step in run if step.shape], notes)
    return [[_distance(step, km_per_unit, notes) for step in run] for run in steps]


def _steps(run: Sequence[CallPlace]) -> Iterator[_Stretch]:
    timed = [(at, time) for at, (_, _, time) in enumerate(run) if time]
    for (first, (_, departure)), (last, (arrival, _)) in pairwise(timed):
        for (here, start, _), (there, end, _) in pairwise(run[first : last + 1]):
            yield _Stretch(
                end - start if start is not None and end is not None and end > start else None,
                crow_km(here, there) if here and there else None,
                (arrival - departure) / 3600 / (last - first),
            )


def _unit(steps: list[_Stretch], notes: Notes) -> float:
    if not steps:
        return 0
    if crow := sum(step.crow_km or 0 for step in steps):
        shape = sum(step.shape or 0 for step in steps if step.crow_km is not None)
        # Track is never shorter than the straight line, give or take where stations are marked.
        for least, (unit, km) in product((0.9, 0.8), _KM_BY_UNIT.items()):
            if least <= shape * km / crow <= 2.5:
                notes.add(f"Distances come from shape_dist_traveled, read as {unit}")
                return km
        notes.add("Where shape_dist_traveled is in no known unit, it was scaled to fit the coordinates")
        return _USUAL_DETOUR * crow / shape
    usual_km = max(LEAST_KM, _USUAL_KMH * sum(step.hours for step in steps))
    shape = sum(step.shape or 0 for step in steps)
    unit = min(("metres", "km"), key=lambda unit: abs(math.log(shape * _KM_BY_UNIT[unit] / usual_km)))
    notes.add(f"With no coordinates to compare it with, shape_dist_traveled was taken to be in {unit}")
    return _KM_BY_UNIT[unit]


def _distance(step: _Stretch, km_per_unit: float, notes: Notes) -> Distance:
    crow = step.crow_km or 0
    if step.shape and (km := step.shape * km_per_unit) >= 0.8 * crow - 0.5:
        # Some feeds' shapes are just straight lines from stop to stop.
        return Distance(max(LEAST_KM, km), abs(km - crow) > 0.005 * km)
    if step.crow_km is not None:
        return Distance(max(LEAST_KM, crow), False)
    notes.add(f"Where the feed has neither distances nor coordinates, trains run at {_USUAL_KMH} km/h")
    return Distance(max(LEAST_KM, _USUAL_KMH * step.hours), False)
