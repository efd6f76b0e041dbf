"""Trains that were already on their way when the line ahead of them closed."""

from collections.abc import Mapping, Sequence

from attrs import evolve

from ...domain import Alert, Disruption, Instance, Settings, Trip, format_time
from ...domain.clock import seconds
from ...domain.instance import legs_of
from .blocked_and_late import delay_s, reaching
from .history import History


def caught_trains(
    instance: Instance,
    legs: Sequence[Trip],
    disruption: Disruption,
    history: History,
    settings: Settings,
) -> tuple[Mapping[str, int], list[Alert]]:
    """How late each held leg will arrive, and an alert for each caught train of ours.

    `legs` have their times before any hold.
    """
    if not disruption.blockages:
        return {}, []
    first_start = min(blockage.start for blockage in disruption.blockages)
    late = {delay.train for delay in disruption.delays}
    under_way = [
        _unhindered(instance, leg, disruption) if leg.train in late or leg.id in history.plan.late else leg
        for leg in legs
        if leg.departure < history.now and leg.arrival >= first_start and leg.id not in history.plan.blocked
    ]
    held_s: dict[str, int] = {}
    alerts: list[Alert] = []
    for blockage in disruption.blockages:
        for leg, time in reaching(instance, under_way, blockage):
            is_held = time - blockage.start > seconds(settings.reschedule.clearing_min)
            if is_held:
                late_s = leg.arrival + round(blockage.end - time) - legs_of(instance)[leg.id].arrival
                held_s[leg.id] = max(late_s, held_s.get(leg.id, 0))
            if leg.id in instance.trip_by_id:
                alerts.append(_alert(leg, round(time), blockage.end if is_held else None))
    return held_s, alerts


def _unhindered(instance: Instance, leg: Trip, disruption: Disruption) -> Trip:
    """The leg with its arrival as it would be had no earlier plan held it."""
    timetabled = legs_of(instance)[leg.id]
    at_its_pace = leg.departure + timetabled.arrival - timetabled.departure
    as_reported = timetabled.arrival + delay_s(disruption, leg.train, timetabled.arrival)
    return evolve(leg, arrival=max(at_its_pace, as_reported))


def _alert(leg: Trip, time: int, held_until: int | None) -> Alert:
    text = (
        f"Train {leg.train} left {leg.origin} for {leg.destination} at {format_time(leg.departure)}, and "
        f"reaches the blockage at {format_time(time - time % 60)}"
    )
    if held_until is None:
        kind, text = "caught", f"{text}. It is taken to get through."
    else:
        kind, text = "held", f"{text}. It is held there until {format_time(held_until)}."
    return Alert(kind=kind, station=leg.origin, train=leg.train, trip=leg.id, time=time, text=text)
