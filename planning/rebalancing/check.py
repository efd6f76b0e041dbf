"""The independent check of a rebalancing.

It works in seconds from the instance and the answer alone, and shares no logic with the methods:
no slots, no steps, no search. It does not prove that an answer is the best.
"""

import math
from collections import Counter
from collections.abc import Iterator

from ...domain import Instance, Result, format_time
from .check_stations import station_violations
from .check_track import Railway, track_violations, train_violations
from .values import Rebalancing


def verify_rebalancing(instance: Instance, rebalancing: Rebalancing) -> list[str]:
    """Every rule that the empty trains break, each as "rule: what is wrong"."""
    plan = rebalancing.reschedule.plan if rebalancing.reschedule else instance.plan
    railway = Railway(instance, plan, rebalancing.settings)
    found = [text for train in rebalancing.trains for text in train_violations(railway, train)]
    if found:  # The other rules take for granted that stations, sections and types exist.
        return found
    found += [*track_violations(railway, rebalancing.trains), *_windows(rebalancing), *_totals(rebalancing)]
    found += station_violations(instance, railway.plan, rebalancing)
    if rebalancing.reschedule:
        found += _against_reschedule(instance, rebalancing, rebalancing.reschedule)
    return found


def _windows(rebalancing: Rebalancing) -> Iterator[str]:
    """In order of time, each unit takes the open window that closes first; no other way does better."""
    still_open = [
        [row, abs(row.units)] for row in sorted(rebalancing.off_balances, key=lambda row: row.latest)
    ]
    events = [(t.departure, t.origin, 1, name, t.name) for t in rebalancing.trains for name in t.units]
    events += [(t.arrival, t.destination, -1, name, t.name) for t in rebalancing.trains for name in t.units]
    for time, station, sign, name, train in sorted(events):
        for entry in still_open:
            row, units = entry
            suits = (row.station, row.type) == (station, name) and row.units * sign > 0
            if suits and units and row.earliest <= time <= row.latest:
                entry[1] -= 1
                break
        else:
            act, kind = ("takes", "surplus") if sign > 0 else ("brings", "deficit")
            yield f"window: {train} {act} a {name} at {format_time(time)}, when {station} has no such {kind}"


def _by_stock(rows: Iterator[tuple[str, str, int]]) -> dict[tuple[str, str], int]:
    total: Counter[tuple[str, str]] = Counter()
    for station, name, units in rows:
        total[station, name] += units
    return {key: units for key, units in total.items() if units}


def _differences(
    rule: str, stated: dict[tuple[str, str], int], real: dict[tuple[str, str], int]
) -> Iterator[str]:
    for key in sorted({*stated, *real}):
        if stated.get(key, 0) != real.get(key, 0):
            yield (
                f"{rule}: {key[0]} is {real.get(key, 0):+} {key[1]}, but is stated as {stated.get(key, 0):+}"
            )


def _totals(rebalancing: Rebalancing) -> Iterator[str]:
    changes = [(row.station, row.type, row.units) for row in rebalancing.off_balances]
    for train in rebalancing.trains:
        for name in train.units:
            changes += [(train.origin, name, -1), (train.destination, name, 1)]
    stated = _by_stock((left.station, left.type, left.units) for left in rebalancing.unbalanced)
    yield from _differences("unbalanced", stated, _by_stock(iter(changes)))
    minutes = sum(train.running_min + train.dwelling_min for train in rebalancing.trains)
    if not math.isclose(minutes, rebalancing.objective, abs_tol=1e-4):
        yield f"objective: the trains take {minutes:g} min, but {rebalancing.objective:g} is stated"
    if rebalancing.bound > minutes + 1e-4 or (rebalancing.status == "optimal" and rebalancing.gap > 1e-4):
        yield f"bound: {rebalancing.bound:g} min does not fit {minutes:g} min and status {rebalancing.status}"


def _against_reschedule(instance: Instance, rebalancing: Rebalancing, result: Result) -> Iterator[str]:
    """The off-balances are the reschedule's, and no unit is taken that it still needs."""
    plan = result.plan
    if plan is None or plan.day_plan is None or set(plan.day_plan.compositions) - set(instance.trip_by_id):
        yield "off-balance: the result that was rebalanced is not a reschedule of this instance"
        return
    changes = [(*key, units) for key, units in result.closing_stock.items()]
    changes += [(*key, -units) for key, units in plan.day_plan.opening_stock.items()]
    for name, composition in plan.day_plan.compositions.items():
        trip = instance.trip_by_id[name]
        for unit in composition:
            changes += [(trip.origin, unit, 1), (trip.destination, unit, -1)]
    stated = _by_stock((row.station, row.type, row.units) for row in rebalancing.off_balances)
    yield from _differences("off-balance", stated, _by_stock(iter(changes)))
    for train in rebalancing.trains:
        if train.departure < (plan.now or 0):
            yield f"now: {train.name} leaves at {format_time(train.departure)}, which is in the past"
    for station, name in sorted(
        {(train.origin, unit) for train in rebalancing.trains for unit in train.units}
    ):
        own = (row.minutes for row in instance.reallocations if (row.station, row.type) == (station, name))
        ready_s = round(next(own, instance.station_by_code[station].reallocation_min) * 60)
        events = [
            (move.time, -move.units.count(name))
            if move.kind == "couple"
            else (move.time + ready_s, move.units.count(name))
            for move in plan.moves
            if move.station == station
        ]
        stock = result.closing_stock.get((station, name), 0) - sum(change for _, change in events)
        taken = [
            (t.departure, -t.units.count(name))
            for t in rebalancing.trains
            if t.origin == station and name in t.units
        ]
        for time, change in sorted(events + taken, key=lambda event: (event[0], -event[1])):
            stock += change
            if stock < 0 and change < 0 and time >= min(taken)[0]:
                yield f"stock: the empty trains leave {station} without a {name} at {format_time(time)}"
                break
