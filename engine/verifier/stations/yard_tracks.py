"""Replays each yard track: it holds no more than its length, and no unit passes another."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations

from attrs import Factory, define

from ....domain import Instance, Move, Plan, TrackStay, Transfer, format_time
from ....domain.instance import remembered
from ..timetable.day import Day, event_of
from ..timetable.wording import named
from ..violation import Violation
from .routes import track_length_m, tracks_of
from .track_stays import begins, check_earlier_places, check_stay_names, check_stays, moved_units
from .yard_areas import areas_of


def check_yard_tracks(day: Day, previous: Plan, plan: Plan) -> Iterator[Violation]:
    """Every parked unit has a place, and can get out again, or is listed as needing a person."""
    if problems := list(check_stay_names(day, plan)):
        yield from problems
        return
    for station in sorted(day.instance.layouts):
        if not areas_of(day.instance, station).of_track:
            continue
        stays = [stay for stay in plan.track_stays if stay.station == station]
        if _is_left_to_a_person(plan, station):
            continue
        if problems := list(check_stays(day, plan, station, stays)):
            yield from problems
            continue
        yield from check_earlier_places(day, previous, plan, station)
        is_update = previous.now is not None and any(
            s.track for s in previous.track_stays if s.station == station
        )
        replay = _TrackReplay(day, previous, plan, station, day.now if is_update else -math.inf)
        yield from replay.run([stay for stay in stays if stay.track])


def _is_left_to_a_person(plan: Plan, station: str) -> bool:
    """An alert for no one unit says so, and the plan then says nothing of the station's tracks."""
    return any((a.kind, a.station, a.unit) == ("no_track", station, "") for a in plan.alerts) and not any(
        each.station == station for each in (*plan.track_stays, *plan.relocations)
    )


@define
class _Siding:
    length_m: float
    reached: set[str]
    """The nodes where routes end."""
    far_end: str | None
    """Of a through track: the one of its two ends whose name sorts last."""


def _sidings(instance: Instance, station: str) -> dict[str, _Siding]:
    layout, routes = instance.layouts[station], tracks_of(instance, station)
    reached: dict[str, set[str]] = {}
    for platform in {platform for access in routes.yard_access.values() for platform, _ in access}:
        for nodes, track in routes.short_ways_to_yards(platform):
            reached.setdefault(track, set()).add(nodes[-1] if nodes else track)
    found = {}
    for track, nodes in reached.items():
        edges = [edge for edge in layout.edges if (edge.use, edge.track) == ("yard", track)]
        touching = Counter(node for edge in edges for node in (edge.from_node, edge.to_node))
        outer = sorted(node for node in nodes if touching[node] == 1)
        found[track] = _Siding(track_length_m(layout, "yard", track), nodes, outer[1] if outer[1:] else None)
    return found


@define(slots=False)
class _TrackReplay:
    day: Day
    previous: Plan
    plan: Plan
    station: str
    since: float
    """What an earlier result decided before this time is replayed, but not judged."""
    rows: dict[str, list[TrackStay]] = Factory(dict)
    """By track, toward the end whose name sorts first."""

    @property
    def sidings(self) -> Mapping[str, _Siding]:
        instance, station = self.day.instance, self.station
        return remembered(instance, ("verifier: sidings", station), lambda: _sidings(instance, station))

    @cached_property
    def _moves(self) -> Mapping[tuple[str, str], Move]:
        return {move.key: move for move in reversed(self.plan.moves)}

    def run(self, stays: Sequence[TrackStay]) -> Iterator[Violation]:
        coming: dict[float, list[TrackStay]] = {self.day.now: []}
        leaving: dict[float, list[TrackStay]] = {}
        for stay in sorted(stays, key=lambda stay: stay.position):
            coming.setdefault(begins(stay), []).append(stay)
            if stay.end is not None:
                leaving.setdefault(stay.end, []).append(stay)
        reports = {
            (s.unit, s.start) for s in self.plan.track_stays if s.reported and s.station == self.station
        }
        stuck = {(a.unit, a.time) for a in self.plan.alerts if (a.kind, a.station) == ("stuck", self.station)}
        for time in sorted(coming.keys() | leaving.keys()):
            problems = self._second(time, coming.get(time, []), leaving.get(time, []), reports, stuck)
            yield from [problem for problem in problems if time >= self.since]
        yield from self._check_checked_moves(stays, stuck)

    def _second(
        self,
        time: float,
        coming: list[TrackStay],
        leaving: list[TrackStay],
        reports: set[tuple[str, int | None]],
        stuck: set[tuple[str, int]],
    ) -> Iterator[Violation]:
        """A dispatcher's word comes first. Then units leave, others come, and those may leave again."""
        corrected = [stay for stay in leaving if (stay.unit, time) in reports and begins(stay) < time]
        for stay in corrected:
            self.rows[stay.track].remove(stay)
        for stay in coming:
            if stay.reported:
                self._put(stay)
        if time == self.day.now:
            yield from self._check_places()
        leaving = [stay for stay in leaving if stay not in corrected]
        lifted = [stay for stay in leaving if (stay.unit, time) in stuck]
        trains = self._trains([stay for stay in leaving if stay not in lifted], leaves=True)
        for train in trains:
            yield from self._check_way(train, time, leaves=True)
        yield from self._send_off(trains, lifted, is_last_chance=False)

        coming = [stay for stay in coming if not stay.reported]
        for stay in coming:
            self._put(stay)
            is_plain = all(other.track != stay.track for other in leaving)
            if is_plain and stay.position != len(self.rows[stay.track]):
                yield Violation(
                    "yard-order", f"{self._named([stay], time)} cannot have position {stay.position}"
                )
        for train in self._trains(coming, leaves=False) if time > -math.inf else ():
            yield from self._check_way(train, time, leaves=False)
        yield from self._send_off(trains, lifted, is_last_chance=True)
        types = self.day.instance.type_by_name
        for track in self.rows if time == self.day.now else {stay.track for stay in coming}:
            held_m, length_m = (
                sum(types[s.type].length_m or 0 for s in self.rows[track]),
                self.sidings[track].length_m,
            )
            if held_m > length_m + 1e-6:
                problem = f"holds {held_m:g} m {_at(time)}, but is {length_m:g} m long"
                yield Violation("yard-length", f"track {track} at {self.station} {problem}")

    def _put(self, stay: TrackStay) -> None:
        row = self.rows.setdefault(stay.track, [])
        row.insert(0 if stay.entered_by == self.sidings[stay.track].far_end else len(row), stay)

    def _toward(self, track: str, end: str) -> list[TrackStay]:
        row = self.rows.get(track, [])
        return row[::-1] if end == self.sidings[track].far_end else row

    def _named(self, train: Sequence[TrackStay], time: float) -> str:
        units = "+".join(stay.unit for stay in train)
        return f"{units}, on track {train[0].track} at {self.station} {_at(time)},"

    def _cause(self, stay: TrackStay, *, leaves: bool) -> Move | Transfer | None:
        if trip := stay.departure_trip if leaves else stay.arrival_trip:
            return self._moves["couple" if leaves else "uncouple", trip]
        at = self.station, stay.area, stay.end if leaves else stay.start
        return next(
            (
                t
                for t in self.plan.transfers
                if (t.station, t.from_area if leaves else t.to_area, t.start) == at
                and stay.unit in t.unit_names
            ),
            None,
        )

    def _trains(self, stays: Sequence[TrackStay], *, leaves: bool) -> list[list[TrackStay]]:
        """Those that must stand together, front first."""
        by_cause: dict[Move | Transfer | None, list[TrackStay]] = {}
        for stay in stays:
            by_cause.setdefault(self._cause(stay, leaves=leaves), []).append(stay)
        trains = []
        for cause, own in by_cause.items():
            names = (
                moved_units(self.plan, cause)
                if isinstance(cause, Move)
                else cause.unit_names
                if cause
                else ()
            )
            if not names or self._may_be_parted(names, own[0].area):
                trains += [[stay] for stay in own]
            else:
                trains.append([stay for unit in names for stay in own if stay.unit == unit])
        return trains

    def _may_be_parted(self, names: Sequence[str], area: str) -> bool:
        types, of_track = self.day.instance.type_by_name, areas_of(self.day.instance, self.station).of_track
        length_m = sum(types[self.plan.unit_homes[unit][1]].length_m or 0 for unit in names)
        longest_m = max(siding.length_m for track, siding in self.sidings.items() if of_track[track] == area)
        return length_m > longest_m + 1e-6 or not set(names).isdisjoint(self.day.failed_units())

    def _check_way(self, train: Sequence[TrackStay], time: float, *, leaves: bool) -> Iterator[Violation]:
        """One open track and one end that a route reaches; and for those that come, their order."""
        what, (track, end) = self._named(train, time), _way(train[0], leaves)
        cause = self._cause(train[0], leaves=leaves)
        if any(_way(stay, leaves) != (track, end) for stay in train):
            yield Violation("yard-order", f"{what} do not stand together")
        elif end not in self.sidings[track].reached:
            yield Violation("yard-order", f"{what} uses the end {end!r}, which no route reaches")
        elif not leaves and self._depth(train, leaves=False) is None:
            yield Violation("yard-order", f"{what} do not stand together in the order of their train")
        is_timed = isinstance(cause, Move) and cause.status == "scheduled"
        if (
            time >= self.day.now
            and not is_timed
            and any(
                (c.station, c.yard) == (self.station, track) and c.start <= time < c.end
                for c in self.day.disruption.closures
            )
        ):
            yield Violation("closure", f"{what} {'leaves' if leaves else 'comes'} while the track is closed")

    def _depth(self, train: Sequence[TrackStay], *, leaves: bool) -> int | None:
        """How many units are in front of the train; None if it does not stand as its move needs."""
        row = self._toward(*_way(train[0], leaves))[::-1]
        cause = self._cause(train[0], leaves=leaves) if train[1:] else None
        for front_inside in self._ways_round(cause, train[0].track):
            outer_first = list(train[::-1] if front_inside else train)
            for depth in range(len(row)):
                if row[depth : depth + len(train)] == outer_first:
                    return depth
        return None

    def _ways_round(self, move: Move | Transfer | None, track: str) -> set[bool]:
        """Whether the front unit is furthest in: it is if it is nearest to the yard on the platform."""
        if not isinstance(move, Move) or self.day.closed(event := event_of(move.key)):
            return {True, False}
        routes, leg = tracks_of(self.day.instance, self.station), self.day.leg(move.trip)
        placed = [p for p in self.plan.placements if (p.trip, p.event == "arrival") == event]
        platform = placed[0].platform if placed else self.day.platform(event)
        line_end = routes.end_to_line(
            platform, placed[0].route if placed else routes.route(leg, event[1]) or (), leg, event[1]
        )
        yard_ends = {end for at, end in routes.yard_access[track] if at == move.platform}
        if move.status == "scheduled" and move.yard == track:
            yard_ends = {routes.end_to_yard(move.platform, move.route, move.yard)}
        if not (line_end and yard_ends and all(yard_ends)):
            return {True, False}
        return {(end == line_end) != event[1] for end in yard_ends}

    def _send_off(
        self, trains: list[list[TrackStay]], lifted: Sequence[TrackStay], *, is_last_chance: bool
    ) -> Iterator[Violation]:
        """Take trains off the list and off their tracks, in any order that lets them out."""
        for stay in lifted:
            if stay in self.rows.get(stay.track, ()):
                self.rows[stay.track].remove(stay)
        while trains:
            train = next((train for train in trains if self._depth(train, leaves=True) == 0), None)
            if (
                train is None
                and not is_last_chance
                and any(begins(s) == s.end for each in trains for s in each)
            ):
                return
            if train is None:
                train = trains[0]
                yield Violation(
                    "yard-order", f"{self._named(train, train[0].end or 0)} {self._obstacle(train)}"
                )
            trains.remove(train)
            for stay in train:
                self.rows[stay.track].remove(stay)

    def _obstacle(self, train: Sequence[TrackStay]) -> str:
        if self._depth(train, leaves=True) is None:
            return "do not stand together in the order of their train"
        return f"would have to pass {self._toward(*_way(train[0], True))[-1].unit} to get out"

    def _check_places(self) -> Iterator[Violation]:
        """An entry that the plan in force knew is history, unless it put the units there at this moment."""
        known = self.previous.disruption.places if self.previous.disruption else ()
        reports = [s for s in self.previous.track_stays if s.reported and s.start == self.day.now]
        for place in (place for place in self.day.disruption.places if place.station == self.station):
            put = tuple(s.unit for s in reports if (s.station, s.track) == (place.station, place.track))
            is_current = place not in known or (put and put == place.units)
            standing = tuple(stay.unit for stay in self.rows.get(place.track, ()))
            if is_current and standing != place.units:
                said = f"{'+'.join(place.units) or 'no unit'} is said to stand on track {place.track}"
                yield Violation(
                    "yard-place", f"{said} at {self.station}, but the plan has {'+'.join(standing) or 'none'}"
                )

    def _check_checked_moves(
        self, stays: Sequence[TrackStay], stuck: set[tuple[str, int]]
    ) -> Iterator[Violation]:
        """A route ends on its units' track, and the moves on one track run in the order of the replay."""
        used: dict[Move, set[str]] = {}
        times: dict[Move, int] = {}
        for move in self.plan.moves:
            if move.station != self.station or move.status != "scheduled" or move.settled:
                continue
            leaves, names = move.kind == "couple", moved_units(self.plan, move)
            own = [s for s in stays if (s.departure_trip if leaves else s.arrival_trip) == move.trip]
            own = [s for s in own if not ((s.unit, s.end) in stuck if leaves else s.reported)]
            used[move] = {stay.track for stay in own}
            times[move] = ((own[0].end if leaves else own[0].start) or 0) if own else move.time
            far_end = self.sidings[move.yard].far_end
            ways = {(stay.track, _way(stay, leaves)[1] == far_end) for stay in own}
            is_all_there = len(own) == len(names) or not self._may_be_parted(names, move.area)
            if own and is_all_there and (move.yard, far_end in move.route[-1:]) not in ways:
                yield Violation(
                    "yard-route",
                    f"{named(move)} has a route to track {move.yard}, which its units do not use so",
                )
        for one, other in combinations(used, 2):
            is_swapped = (times[one] - times[other]) * (
                (one.platform_time or 0) - (other.platform_time or 0)
            ) < 0
            if (
                one.kind == other.kind
                and is_swapped
                and max(times[one], times[other]) > self.day.now
                and used[one] & used[other]
            ):
                yield Violation(
                    "yard-order", f"{named(one)} and {named(other)} use one track in the wrong order"
                )


def _way(stay: TrackStay, leaves: bool) -> tuple[str, str]:
    return stay.track, stay.left_by if leaves else stay.entered_by


def _at(time: float) -> str:
    return "when the day opens" if time == -math.inf else f"at {format_time(int(time))}"
