"""Each unit's day, train by train."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from operator import attrgetter

from attrs import frozen
from markupsafe import Markup

from ....domain import Trip, format_time
from ..actions.differences import PlanView
from ..charts.axes import CHARACTER_PX, Frame, clock_axis, room_for, shorten
from ..names import station_label

_ROW_PX = 17
_ROWS_A_CHART = 40
"""A chart cannot break across printed pages."""
_LEGEND = {"duty": "as planned", "duty new": "new work"}


class Stint:
    """Trips that a unit runs in a row on one train."""

    def __init__(self, trips: Sequence[Trip], is_new: bool, labels: Mapping[str, str]) -> None:
        first, last = self.first, self.last = trips[0], trips[-1]
        self.is_new, self.end = is_new, labels[last.destination]
        times = format_time(first.departure), format_time(last.arrival)
        self.text = f"{first.train} {labels[first.origin]} {times[0]} – {self.end} {times[1]}"


@frozen(kw_only=True)
class Duty:
    unit: str
    type: str
    start: str
    stints: Sequence[Stint]
    is_changed: bool

    @property
    def end(self) -> str:
        return self.stints[-1].end if self.stints else self.start


def list_duties(new: PlanView, old: PlanView | None) -> list[Duty]:
    """By unit name, spare units included."""
    units, homes = new.plan.units, new.plan.unit_homes
    labels = {code: station_label(new.instance, code) for code in new.instance.station_by_code}
    before = old.plan.units if old and old.plan.units else units
    differing = {trip for trip in units.keys() | before.keys() if units.get(trip) != before.get(trip)}
    changed = {name for trip in differing for name in {*units.get(trip, ())} ^ {*before.get(trip, ())}}
    work = {name: new.duty(name) for name in {*homes, *(name for some in units.values() for name in some)}}

    def stints(name: str) -> Iterator[Stint]:
        for _, some in groupby(work[name], attrgetter("train")):
            legs = list(some)
            if name not in changed:
                yield Stint(legs, False, labels)
                continue
            for is_new, part in groupby(legs, lambda trip: name not in before.get(trip.id, ())):
                yield Stint(list(part), is_new, labels)

    duties = []
    for name in sorted(work):
        station, unit_type = homes.get(name) or (work[name][0].origin, "")
        duties.append(
            Duty(
                unit=name,
                type=unit_type,
                start=labels[station],
                stints=list(stints(name)),
                is_changed=name in changed,
            )
        )
    return duties


def duty_charts(duties: Sequence[Duty], title: str, *, now: int | None, since: int = 0) -> list[Markup]:
    """A row for each unit from `since` on, with where it stands between trains."""
    stints = [stint for duty in duties for stint in duty.stints if stint.last.arrival > since]
    start = min((stint.first.departure for stint in stints), default=since)
    end = max((stint.last.arrival for stint in stints), default=since + 3600)
    margin = (end - start) // 30 + 60
    axis = clock_axis(max(start - margin, since), end + margin, count=14)
    names = {duty.unit: shorten(duty.unit, 22) for duty in duties}
    charts = []
    for first in range(0, len(duties), _ROWS_A_CHART):
        rows = duties[first : first + _ROWS_A_CHART]
        frame = Frame(1080, 28 + _ROW_PX * len(rows), axis, left=room_for(names.values()) + 4, top=4)
        frame.mark_now(now)
        for at, duty in enumerate(rows):
            frame.text(frame.left - 7, frame.top + at * _ROW_PX + 12, names[duty.unit], "end")
            _draw_duty(frame, duty, frame.top + at * _ROW_PX)
        any_new = any(stint.is_new for duty in rows for stint in duty.stints)
        charts.append(frame.figure(title, _LEGEND.items() if any_new else (), caption=not first))
    return charts


def _draw_duty(frame: Frame, duty: Duty, top: float) -> None:
    free_from, station = frame.left, duty.start
    for stint in duty.stints:
        if stint.last.arrival > frame.axis.low:
            left, right = frame.x_inside(stint.first.departure), frame.x_inside(stint.last.arrival)
            if left - free_from > CHARACTER_PX * len(station) + 2:
                frame.text(free_from + 2, top + 12, station, "place")
            frame.box(
                left, top + 2, max(right - left, 1), 13, "duty new" if stint.is_new else "duty", stint.text
            )
            if right - left > (CHARACTER_PX - 0.6) * len(stint.first.train):
                frame.text((left + right) / 2, top + 12, stint.first.train, "mid tiny")
            free_from = right
        station = stint.end
    room = int((frame.width - free_from) / CHARACTER_PX)
    frame.text(
        free_from + 2, top + 12, shorten(station, room) if duty.stints else f"{station}, spare", "place"
    )
