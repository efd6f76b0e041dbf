"""Who comes to a station's yard areas and who leaves them, by a plan's named units."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from attrs import Factory, define

from ...domain import Move, Plan, Transfer
from ...domain.clock import seconds
from ...domain.instance import reallocation_s
from ...domain.timetable import Timetable
from .given_places import new_places


@define(eq=False)
class Transit:
    """Units enter or leave one area together, by a move or a transfer."""

    time: int
    leaves: bool
    area: str
    names: tuple[str, ...]
    """Front first."""
    cause: Move | Transfer
    visits: list["Visit"] = Factory(list)
    """One for each name."""

    @property
    def move(self) -> Move | None:
        return self.cause if isinstance(self.cause, Move) else None

    @property
    def due(self) -> int:
        """By when units that leave must be in stock."""
        return self.move.time if self.move else self.time

    @property
    def trip(self) -> str:
        return self.move.trip if self.move else ""


@define(eq=False)
class Visit:
    """One unit in one area. With no `entry` it opens the day there, and with no `exit` it stays."""

    unit: str
    type: str
    length_m: float
    area: str
    entry: Transit | None = None
    exit: Transit | None = None
    ready: int = 0
    """When it is in stock."""

    def is_there(self, time: int) -> bool:
        """Whether it has come before this time, and has not left before it."""
        return (not self.entry or self.entry.time < time) and (not self.exit or self.exit.time >= time)


def find_visits(timetable: Timetable, plan: Plan, station: str) -> list[Visit]:
    """Each unit's visits are in the order of the day."""
    instance, settings = timetable.instance, timetable.settings
    transfer_s = seconds(settings.station.transfer_min)
    by_unit: dict[str, list[Transit]] = {
        unit: [] for unit, home in plan.unit_homes.items() if home[0] == station
    }
    transits = sorted(_transits(plan, station), key=lambda transit: transit.time)
    for transit in transits:
        for unit in transit.names:
            by_unit.setdefault(unit, []).append(transit)
    visits: list[Visit] = []
    spare: list[Visit] = []
    for unit, own in by_unit.items():
        home, unit_type = plan.unit_homes[unit]
        length_m = instance.type_by_name[unit_type].length_m or 0
        waits_s = {Move: reallocation_s(instance, station, unit_type), Transfer: transfer_s}
        present = Visit(unit, unit_type, length_m, "") if home == station else None
        if present:
            (visits if own else spare).append(present)
        for _, together in groupby(own, lambda transit: transit.time):
            waiting = list(together)
            while waiting:
                transit = _next_for(present, waiting)
                waiting.remove(transit)
                if present:
                    visit, present = present, None
                    visit.area, visit.exit = transit.area, transit
                else:
                    ready = transit.time + waits_s[type(transit.cause)]
                    visit = present = Visit(
                        unit, unit_type, length_m, transit.area, entry=transit, ready=ready
                    )
                    visits.append(visit)
                transit.visits.append(visit)
    for transit in transits:
        transit.visits.sort(key=lambda visit, names=transit.names: names.index(visit.unit))
    _follow_timed_moves(timetable, transits)
    stays = timetable.previous.track_stays if timetable.previous else ()
    _share_out(spare, plan, station, visits, {stay.unit: stay.area for stay in stays if stay.start is None})
    return spare + visits


def _follow_timed_moves(timetable: Timetable, transits: Sequence[Transit]) -> None:
    """Units come and leave when a checked move is at the platform, not when its trip is.

    The trip's time stays where a unit would leave before it came, or be away while a dispatcher sees it.
    """
    now, previous = timetable.now or 0, timetable.previous
    places = new_places(previous, timetable.disruption, now) if previous else ()
    seen = {unit for place in places for unit in place.units}
    for transit in sorted(transits, key=lambda transit: transit.leaves):
        move = transit.move
        if not move or move.status != "scheduled" or (time := move.platform_time) is None:
            continue
        if transit.leaves:
            is_in_order = all(not visit.entry or visit.entry.time < time for visit in transit.visits)
        else:
            is_in_order = all(not visit.exit or time < visit.exit.time for visit in transit.visits)
        is_seen = (time < now) != (transit.time < now) and not seen.isdisjoint(transit.names)
        if is_in_order and not is_seen:
            transit.time = time


def _next_for(present: Visit | None, waiting: Sequence[Transit]) -> Transit:
    """Within one second a unit can come, be transferred and leave."""
    if present:
        return next(t for t in waiting if t.leaves and present.area in ("", t.area))
    return next(transit for transit in waiting if not transit.leaves)


def _transits(plan: Plan, station: str) -> Iterator[Transit]:
    """Uncouplings, then transfers, then couplings."""
    moves = [move for move in plan.moves if move.station == station and move.area]

    def of_moves(kind: str) -> Iterator[Transit]:
        for move in moves:
            staying = plan.units.get(move.other_trip, ())
            names = tuple(unit for unit in plan.units.get(move.trip, ()) if unit not in staying)
            if move.kind == kind and names:
                yield Transit(move.time, kind == "couple", move.area, names, move)

    yield from of_moves("uncouple")
    for transfer in plan.transfers:
        if transfer.station == station:
            yield Transit(transfer.start, True, transfer.from_area, transfer.unit_names, transfer)
            yield Transit(transfer.start, False, transfer.to_area, transfer.unit_names, transfer)
    yield from of_moves("couple")


def _share_out(
    spare: Sequence[Visit], plan: Plan, station: str, others: Sequence[Visit], given: Mapping[str, str]
) -> None:
    """Units that are never used fill what is left of the opening stock, if possible as `given`."""
    left = Counter({(area, name): n for (code, area, name), n in plan.area_stock.items() if code == station})
    left.subtract((visit.area, visit.type) for visit in others if not visit.entry)
    for visit in sorted(spare, key=lambda visit: visit.unit not in given):
        areas = [area for area, name in left if name == visit.type and left[area, name] > 0]
        visit.area = given[visit.unit] if given.get(visit.unit) in areas else areas[0]
        left[visit.area, visit.type] -= 1
