"""The routes to other tracks of its area that a checked move can take, at the time that was accepted."""

from collections.abc import Iterable
from functools import cache

from attrs import evolve, frozen

from ...domain import Move, Plan, Route
from ...domain.clock import seconds
from ...domain.moves import MoveKey
from ...domain.timetable import Timetable
from ..routes import route_map
from .surroundings import Surroundings, move_passings
from .tracks import AreaTracks


@frozen(eq=False)
class Rerouted:
    """A move on one of its routes."""

    move: Move
    route: Route
    passings: dict[str, int]
    """The time at each node."""


@frozen(kw_only=True)
class Rerouter:
    """Each route that it offers keeps clear of every accepted one, but for those that are `yielding`."""

    timetable: Timetable
    plan: Plan
    surroundings: Surroundings
    chosen: tuple[Rerouted, ...] = ()
    """The routes that have been given out in the station's other areas."""
    yielding: frozenset[MoveKey] = frozenset()
    """Moves that are routed afresh together. The caller keeps their routes clear of each other."""

    def after(self, chosen: Iterable[Rerouted]) -> "Rerouter":
        return evolve(self, chosen=(*self.chosen, *chosen))

    def options(self, move: Move, tracks: AreaTracks) -> list[Rerouted]:
        """For a scheduled move: its accepted route, then the shortest free one to each other track end."""
        routes = route_map(self.timetable.instance, move.station).to_yards(move.platform)
        routes = [route for route in routes if route.yard in tracks.names]
        accepted = next((r for r in routes if (r.nodes, r.yard) == (move.route, move.yard)), None)
        if accepted is None:
            return []
        own = dict(move_passings(self.timetable, move, move.route))
        found = {tracks.reached_by(accepted): Rerouted(move, accepted, own)}

        @cache
        def in_the_way(node: str, time: int) -> set[MoveKey | None]:
            return set() if own.get(node) == time else self._in_the_way(move, node, time) - {move.key}

        contested: dict[tuple[int, int], Rerouted] = {}
        for route in () if move.settled else routes:
            if route.end == accepted.end and (reached := tracks.reached_by(route)) not in found:
                passings = dict(move_passings(self.timetable, move, route.nodes))
                if all(in_the_way(*passing) <= self.yielding for passing in passings.items()):
                    option = Rerouted(self._on_route(move, route), route, passings)
                    if self._is_possible(option.move) and not any(self.clash(option, c) for c in self.chosen):
                        is_free = not any(in_the_way(*passing) for passing in passings.items())
                        (found if is_free else contested).setdefault(reached, option)
        return [*found.values(), *(option for reached, option in contested.items() if reached not in found)]

    def may_clash(self, one: Iterable[Rerouted], other: Iterable[Rerouted]) -> bool:
        """A quick look at the times of all the options of two moves."""
        settings = self.timetable.settings
        margin_s = seconds(
            max(settings.station.headway_min, settings.drivers.before_min + settings.drivers.after_min)
        )
        ours, theirs = (
            [t for o in options for t in (o.move.start or 0, o.move.end or 0)] for options in (one, other)
        )
        return (
            bool(ours and theirs)
            and min(ours) - margin_s <= max(theirs)
            and min(theirs) - margin_s <= max(ours)
        )

    def clash(self, one: Rerouted, other: Rerouted) -> bool:
        """Whether two moves come too close to each other, or need one driver at once."""
        headway_s = seconds(self.timetable.settings.station.headway_min)
        return self._share_driver(one.move, other.move) or any(
            abs(time - other.passings[node]) < headway_s
            for node, time in one.passings.items()
            if node in other.passings
        )

    def _on_route(self, move: Move, route: Route) -> Move:
        run_s = len(route.nodes) * seconds(self.timetable.settings.station.point_time_min)
        start = (move.platform_time or 0) - (run_s if move.kind == "couple" else 0)
        return evolve(move, route=route.nodes, yard=route.yard, start=start, end=start + run_s)

    def _in_the_way(self, move: Move, node: str, time: int) -> set[MoveKey | None]:
        """The moves that pass within the headway. None stands for a train or a closure."""
        if any(
            (closure.station, closure.switch) == (move.station, node) and closure.start <= time < closure.end
            for closure in self.timetable.disruption.closures
        ):
            return {None}
        headway_s = seconds(self.timetable.settings.station.headway_min)
        passings = self.surroundings.passings.get(node, ())
        return {other.move for other in passings if abs(time - other.time) < headway_s}

    def _is_possible(self, move: Move) -> bool:
        """Its track is open. A longer route takes longer, which now and the driver's duty must allow."""
        if (move.start or 0) < (self.timetable.now or 0) or any(
            (closure.station, closure.yard) == (move.station, move.yard)
            and closure.start <= at_track(move) < closure.end
            for closure in self.timetable.disruption.closures
        ):
            return False
        if not move.driver:
            return True
        (start, end), own = self._busy(move), (move.station, move.driver)
        shifts = [driver for driver in self.timetable.instance.drivers if (driver.station, driver.id) == own]
        breaks = [rest for rest in self.plan.breaks if (rest.station, rest.driver) == own]
        others = [
            other for other in self.plan.moves if other.station == move.station and other.key != move.key
        ]
        return (
            all(shift.start <= start and end <= shift.end for shift in shifts)
            and not any(rest.start < end and start < rest.end for rest in breaks)
            and not any(self._share_driver(move, other) for other in others)
        )

    def _share_driver(self, one: Move, other: Move) -> bool:
        if not one.driver or one.driver != other.driver:
            return False
        (start, end), (other_start, other_end) = self._busy(one), self._busy(other)
        return start < other_end and other_start < end

    def _busy(self, move: Move) -> tuple[int, int]:
        drivers = self.timetable.settings.drivers
        return (move.start or 0) - seconds(drivers.before_min), (move.end or 0) + seconds(drivers.after_min)


def at_track(move: Move) -> int:
    """When a scheduled move reaches or leaves its yard track."""
    return (move.start if move.kind == "couple" else move.end) or 0
