"""Chooses among the yard areas that cost the same, so that their tracks have room to spare.

The composition model only keeps an area within the sum of its tracks, and may fill one to the last metre
while the next stands empty. Units that no check and no fact ties to an area are spread out here.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import define, evolve, frozen

from ...domain import Move, Plan
from ...domain.timetable import Timetable
from ..routes import route_map
from .given_places import has_history, new_places
from .tracks import AreaTracks, area_tracks
from .visits import Transit, Visit

_ROOMY = 0.7
"""Up to this share of an area, units go where their platforms lead; beyond it, to the emptiest area."""
_TRAINS_PER_TRACK = 2


@frozen(eq=False)
class _Group:
    """Visits that must share an area, because moves join them."""

    visits: list[Visit]
    transits: list[Transit]
    load: np.ndarray
    """The metres and the trains that it has there, after each time at which something happens."""
    longest_unit_m: float
    longest_train_m: float

    @property
    def moves(self) -> list[Move]:
        return [transit.move for transit in self.transits if transit.move]


@define
class _Room:
    tracks: AreaTracks
    lengths_m: list[float]
    """Of the tracks that are never closed."""
    load: np.ndarray

    def crowding(self, group: _Group) -> float:
        """The share of the area that is taken at the fullest time of the group's stay, with it there."""
        if not self.lengths_m:
            return math.inf
        metres, trains = (self.load + group.load)[:, group.load[1] > 0].max(axis=1, initial=0)
        unit_m = group.longest_unit_m or 1
        usable_m = sum(
            length_m if math.isinf(length_m) else length_m // unit_m * unit_m for length_m in self.lengths_m
        )
        return max(metres / max(usable_m, 1), trains / (_TRAINS_PER_TRACK * len(self.lengths_m)))

    def holds(self, group: _Group) -> bool:
        """Within the sum of its tracks, beyond which the objective would change."""
        total_m = sum(math.inf if length_m is None else length_m for length_m in self.tracks.lengths_m)
        return (self.load[0] + group.load[0]).max() <= total_m + 1e-7


def spread_over_areas(
    timetable: Timetable, previous: Plan, plan: Plan, station: str, visits: Sequence[Visit]
) -> Plan:
    """The plan with other areas for its assumed moves and opening stock; as it is if an area overflows."""
    groups, areas = _groups(timetable, visits), area_tracks(timetable.instance, station)
    closed = {closure.yard for closure in timetable.disruption.closures if closure.station == station}
    rooms = {
        name: _Room(
            tracks,
            [
                m or math.inf
                for track, m in zip(tracks.names, tracks.lengths_m, strict=True)
                if track not in closed
            ],
            np.zeros_like(groups[0].load),
        )
        for name, tracks in areas.items()
    }
    for group in groups:
        if not rooms[group.visits[0].area].holds(group):
            return plan
        rooms[group.visits[0].area].load += group.load
    free = list(_free(timetable, previous, station, groups))
    for group in free:
        rooms[group.visits[0].area].load -= group.load

    earlier = {move.key: move.area for move in previous.moves if move.station == station}
    routes = route_map(timetable.instance, station)
    reached = {platform: {route.yard for route in routes.to_yards(platform)} for platform in routes.platforms}

    def rank(group: _Group, room: _Room) -> tuple[int, bool, bool, float, int, float]:
        crowding = room.crowding(group)
        return (
            sum(earlier.get(move.key) not in (None, "", room.tracks.area) for move in group.moves),
            crowding > 1,
            group.longest_train_m > max(room.lengths_m, default=0),
            max(crowding, _ROOMY),
            sum(reached.get(move.platform, set()).isdisjoint(room.tracks.names) for move in group.moves),
            crowding,
        )

    chosen = {group: group.visits[0].area for group in groups}
    for group in sorted(free, key=lambda group: (-group.longest_train_m, -group.load[0].sum())):
        choices = [(rank(group, room), name) for name, room in rooms.items() if room.holds(group)]
        if not choices:
            return plan
        chosen[group] = min(choices)[1]
        rooms[chosen[group]].load += group.load
    of_move = {move.key: chosen[group] for group in free for move in group.moves}
    opening = Counter(
        (station, chosen[g], visit.type) for g in groups for visit in g.visits if not visit.entry
    )
    return evolve(
        plan,
        moves=tuple(
            evolve(move, area=of_move[move.key]) if move.key in of_move else move for move in plan.moves
        ),
        area_stock={**{at: count for at, count in plan.area_stock.items() if at[0] != station}, **opening},
    )


def _groups(timetable: Timetable, visits: Sequence[Visit]) -> list[_Group]:
    def room_time(transit: Transit) -> int:
        """An area counts a unit from its trip's arrival to its next departure, whenever it is moved."""
        return timetable.trips[transit.trip].arrival if transit.move and not transit.leaves else transit.due

    times = sorted(
        {room_time(transit) for visit in visits for transit in (visit.entry, visit.exit) if transit}
    )
    index = {time: at for at, time in enumerate(times, 1)}
    groups, seen = [], set()
    for first in visits:
        if first in seen:
            continue
        own, transits = [first], []
        for visit in own:
            for transit in visit.entry, visit.exit:
                if transit and transit not in transits:
                    transits.append(transit)
                    own += [other for other in transit.visits if other not in own]
        seen.update(own)
        load, trains = np.zeros((2, len(times) + 1)), set()
        for visit in own:
            period = slice(
                visit.entry and index[room_time(visit.entry)], visit.exit and index[room_time(visit.exit)]
            )
            load[0, period] += visit.length_m
            if (visit.entry, visit.exit) not in trains:
                trains.add((visit.entry, visit.exit))
                load[1, period] += 1
        longest_m = max([first.length_m, *(sum(v.length_m for v in transit.visits) for transit in transits)])
        groups.append(_Group(own, transits, load, max(visit.length_m for visit in own), longest_m))
    return groups


def _free(timetable: Timetable, previous: Plan, station: str, groups: Sequence[_Group]) -> Iterator[_Group]:
    """Those with no checked move, no transfer, no area on record and no place that a dispatcher has given."""
    now = timetable.now or 0
    on_record = {move.key for move in previous.moves if move.area and move.time < now}
    opening_is_given = any(code == station for code, _, _ in previous.area_stock)
    placed = {unit for place in new_places(previous, timetable.disruption, now) for unit in place.units}
    if not has_history(previous, station):
        placed.update(stay.unit for stay in previous.track_stays if stay.station == station)
    for group in groups:
        if (
            len(group.moves) == len(group.transits)
            and not any(m.status == "scheduled" or m.settled or m.key in on_record for m in group.moves)
            and not any(
                visit.unit in placed or (opening_is_given and not visit.entry) for visit in group.visits
            )
        ):
            yield group
