"""The stays on yard tracks tell the same story as the moves, transfers, relocations and alerts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ....domain import Move, Plan, TrackStay, format_time
from ..timetable.day import Day
from ..units.stock import differences
from ..violation import Violation
from .yard_areas import areas_of


class _Boundary(NamedTuple):
    """A unit comes into an area or leaves it: with a trip, or with none by a transfer."""

    unit: str
    comes: bool
    trip: str
    area: str


def begins(stay: TrackStay) -> float:
    """A stay's start, as a number."""
    return -float("inf") if stay.start is None else stay.start


def ends(stay: TrackStay) -> float:
    """A stay's end, as a number."""
    return float("inf") if stay.end is None else stay.end


def moved_units(plan: Plan, move: Move) -> tuple[str, ...]:
    """The names of a move's units, front first."""
    return tuple(
        unit for unit in plan.units.get(move.trip, ()) if unit not in plan.units.get(move.other_trip, ())
    )


def check_stay_names(day: Day, plan: Plan) -> Iterator[Violation]:
    """Each stay is of a known unit, on a track of its area."""
    for stay in plan.track_stays:
        areas = areas_of(day.instance, stay.station).of_track if stay.station in day.instance.layouts else {}
        what = f"the stay of unit {stay.unit} at {stay.station}"
        if stay.unit not in plan.unit_homes:
            yield Violation("yard-place", f"{what} is of an unknown unit")
        elif stay.type != plan.unit_homes[stay.unit][1]:
            yield Violation("yard-place", f"{what} has the type {stay.type!r}, not its own")
        elif stay.track and stay.track not in areas:
            yield Violation("yard-place", f"{what} is on {stay.track!r}, which is no yard track there")
        elif stay.area not in ([areas[stay.track]] if stay.track else areas.values()):
            yield Violation(
                "yard-place", f"{what} is on track {stay.track!r}, which is not in area {stay.area!r}"
            )
        elif ends(stay) < begins(stay):
            yield Violation("yard-place", f"{what} ends before it begins")


def check_stays(day: Day, plan: Plan, station: str, stays: Sequence[TrackStay]) -> Iterator[Violation]:
    """Every unit has one place for just as long as it is in an area."""
    found: dict[_Boundary, list[float]] = {}
    relocated = Counter()
    by_unit: dict[str, list[TrackStay]] = {}
    for stay in sorted(stays, key=lambda stay: (begins(stay), ends(stay))):
        by_unit.setdefault(stay.unit, []).append(stay)
    for unit, own in by_unit.items():
        for before, after in zip([None, *own], [*own, None], strict=True):
            if before and after and ends(before) > begins(after):
                yield Violation("yard-place", f"unit {unit} has two places at once at {station}")
            elif before and after and _goes_on(before, after):
                if not after.reported:
                    relocated[unit, before.track, after.track, after.start] += 1
                continue
            if before and before.end is not None:
                found.setdefault(_Boundary(unit, False, before.departure_trip, before.area), []).append(
                    before.end
                )
            if after and after.start is not None:
                found.setdefault(_Boundary(unit, True, after.arrival_trip, after.area), []).append(
                    after.start
                )
    yield from _check_opening(plan, station, [stay for stay in stays if stay.start is None])
    yield from _check_boundaries(day, plan, station, found)
    yield from _check_relocations(day, plan, station, relocated)
    listed = Counter((a.unit, a.time) for a in plan.alerts if (a.kind, a.station) == ("no_track", station))
    reports = {(stay.unit, stay.start) for stay in stays if stay.reported and stay.track}
    trackless = Counter(
        (s.unit, s.start or 0) for s in stays if not s.track and (s.unit, s.end) not in reports
    )
    for unit, time in sorted(trackless - listed):
        yield Violation(
            "yard-place", f"unit {unit} has no track at {station} from {format_time(time)}, and no alert"
        )
    for unit, time in sorted(listed - trackless):
        yield Violation(
            "yard-place", f"unit {unit} has a track at {station}, {format_time(time)}, despite its alert"
        )


def _goes_on(before: TrackStay, after: TrackStay) -> bool:
    return (before.end, before.area) == (after.start, after.area) and not (
        before.departure_trip or after.arrival_trip
    )


def _check_opening(plan: Plan, station: str, opening: Sequence[TrackStay]) -> Iterator[Violation]:
    at_home = {unit for unit, home in plan.unit_homes.items() if home[0] == station}
    for unit in sorted(at_home.symmetric_difference(stay.unit for stay in opening)):
        state = "has no place" if unit in at_home else "is not there"
        yield Violation("yard-place", f"unit {unit} {state} at {station} when the day opens")
    stock = {(area, name): count for (code, area, name), count in plan.area_stock.items() if code == station}
    placed = Counter((stay.area, stay.type) for stay in opening)
    for (area, name), (count, held) in differences(placed, stock).items():
        yield Violation(
            "yard-place", f"area {area} of {station} opens with {held} {name}, but {count} have places"
        )


def _check_boundaries(
    day: Day, plan: Plan, station: str, found: dict[_Boundary, list[float]]
) -> Iterator[Violation]:
    due: dict[_Boundary, list[int]] = {}
    for move in (move for move in plan.moves if move.station == station):
        for unit in moved_units(plan, move):
            due.setdefault(_Boundary(unit, move.kind == "uncouple", move.trip, move.area), []).append(
                move.time
            )
    for transfer in (transfer for transfer in plan.transfers if transfer.station == station):
        for unit in transfer.unit_names:
            due.setdefault(_Boundary(unit, False, "", transfer.from_area), []).append(transfer.start)
            due.setdefault(_Boundary(unit, True, "", transfer.to_area), []).append(transfer.start)
    timed = {(m.kind == "uncouple", m.trip): m.platform_time for m in plan.moves if m.status == "scheduled"}
    for boundary in sorted(due.keys() | found.keys()):
        times, given = sorted(due.get(boundary, ())), found.get(boundary, [])
        # A timed move goes by its time at the platform. A unit that came before now, and had taken no
        # place, takes one at now.
        agrees = len(times) == len(given) and all(
            own in (time, timed.get((boundary.comes, boundary.trip)))
            or (boundary.comes and time < day.now and own <= day.now)
            for time, own in zip(times, given, strict=True)
        )
        if not agrees:
            way = "comes into" if boundary.comes else "leaves"
            cause = f"trip {boundary.trip}" if boundary.trip else "a transfer"
            said, meant = (
                ", ".join(format_time(int(t)) for t in each) or "no time" for each in (given, times)
            )
            yield Violation(
                "yard-place",
                f"unit {boundary.unit} {way} area {boundary.area} of {station} with {cause} at {meant}, "
                f"but by its stays at {said}",
            )


def _check_relocations(
    day: Day, plan: Plan, station: str, made: Counter[tuple[str, str, str, int]]
) -> Iterator[Violation]:
    listed = Counter(
        (r.unit, r.from_track, r.to_track, r.time) for r in plan.relocations if r.station == station
    )
    for relocation in sorted(made.keys() | listed.keys()):
        unit, source, target, time = relocation
        what = f"the relocation of {unit} from track {source} to {target} at {station}, {format_time(time)},"
        if made[relocation] != listed[relocation]:
            yield Violation(
                "relocation", f"{what} is {'not listed' if made[relocation] else 'not in its stays'}"
            )
        elif source == target or not (source and target):
            yield Violation("relocation", f"{what} is not between two tracks")
        elif time >= day.now and unit in day.failed_units():
            yield Violation("relocation", f"{what} moves a unit that has failed")


def check_earlier_places(day: Day, previous: Plan, plan: Plan, station: str) -> Iterator[Violation]:
    """A place that the plan in force has before now is kept, unless its uncoupling is decided afresh."""
    old, new = (
        [s for s in each.track_stays if s.station == station and s.track] for each in (previous, plan)
    )
    kept = {(stay.unit, stay.track, stay.start) for stay in new}
    stands = {stay.arrival_trip for stay in plan.track_stays if begins(stay) < day.now}
    stands.update(move.trip for move in plan.moves if move.kind == "uncouple" and move.settled)
    afresh: set[str] = set()
    for stay in sorted(old, key=begins):
        if stay.arrival_trip and stay.arrival_trip not in stands:
            afresh.add(stay.unit)
        is_taken = stay.start is None or (previous.now is not None and stay.start < day.now)
        if is_taken and stay.unit not in afresh and (stay.unit, stay.track, stay.start) not in kept:
            since = "when the day opened" if stay.start is None else f"from {format_time(stay.start)}"
            yield Violation("past", f"unit {stay.unit} stood on track {stay.track} at {station} {since}")
