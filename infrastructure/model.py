"""The station model: finds platforms, routes and times for a set of moves, or moves that have none."""

from collections.abc import Sequence

from ..domain import Move
from ..domain.timetable import MoveWay, Timetable, way_of
from ..solvers import Solver
from .timing.clusters import Clusters, Fit
from .timing.headways import Headways, HeadwaysByStand
from .timing.manoeuvres import Manoeuvre, Options, Unrouted, model_manoeuvre
from .timing.network import RuleSet
from .traffic.claims import Need
from .traffic.stands import room_m
from .traffic.station_day import StationDay


class StationModel:
    """Each move and each pair of moves is modelled once, when it is first asked about."""

    def __init__(self, timetable: Timetable, station: str, solver: Solver) -> None:
        self.day = StationDay(timetable, station)
        self.network = self.day.network
        self._clusters = Clusters(self.network, solver)
        self._options: dict[MoveWay, Options] = {}
        self._manoeuvres: dict[MoveWay, Manoeuvre] = {}
        self._unrouted: dict[MoveWay, Unrouted] = {}
        self._pairs: dict[tuple[MoveWay, MoveWay], Headways | None] = {}
        self._spans: dict[MoveWay, tuple[int, int]] = {}

    def options(self, move: Move) -> Options:
        way = way_of(move)
        if way not in self._options:
            self._options[way] = Options(self.day, move)
        return self._options[way]

    def holds(self, move: Move) -> list[Need]:
        """For each stand that a new turn, a parking or a fetch might have, its claim on the platform."""
        options = self.options(move)
        return [own.shunt.hold if own.shunt else options.dwell(own.stand)[0] for own in options.open]

    def manoeuvre(self, move: Move) -> Manoeuvre:
        way = way_of(move)
        if way not in self._manoeuvres:
            self._manoeuvres[way] = model_manoeuvre(self.day, self.options(move))
            self._spans[way] = self._manoeuvres[way].span
        return self._manoeuvres[way]

    def model(self, move: Move) -> Manoeuvre | Unrouted:
        if move.checked:
            return self.manoeuvre(move)
        if way_of(move) not in self._unrouted:
            self._unrouted[way_of(move)] = Unrouted(self.day, move)
        return self._unrouted[way_of(move)]

    def least_length_m(self, move: Move) -> float:
        """Of the shortest train that would be too long for the same platforms as this one."""
        if not move.length_m:
            return 0
        events = [event for event in self.day.events_of(move) if event]
        rooms_m = (room_m(self.day, platform, events) for platform in self.day.routes.platforms)
        return max((min(round(m + 0.001, 4), move.length_m) for m in rooms_m if m < move.length_m), default=0)

    def may_meet(self, one: Move, other: Move) -> bool:
        """Whether two checked moves could be in each other's way, delays aside."""
        (first, second) = sorted((self.manoeuvre(move).span, way_of(move)) for move in (one, other))
        return second[0][0] < first[0][1] + self.day.traffic.headway_s and bool(
            self._pair(first[1], second[1])
        )

    def _pair(self, one: MoveWay, other: MoveWay) -> Headways | None:
        if (one, other) not in self._pairs:
            ours, theirs = self._manoeuvres[one], self._manoeuvres[other]
            self._pairs[one, other] = (
                HeadwaysByStand(ours.rules, ours.needs, theirs.rules, theirs.needs)
                if ours.needs.may_meet(theirs.needs)
                else None
            )
        return self._pairs[one, other]

    def fit(self, moves: Sequence[Move], more: Sequence[RuleSet] = (), *, least: bool = False) -> Fit:
        """A timing that keeps `more` too, with the least delay if asked for; or moves that have none."""
        rule_sets = [self.model(move).rules for move in moves]
        checked = sorted((self._spans[way], way) for way in (way_of(move) for move in moves if move.checked))
        for at, ((_, end), way) in enumerate(checked):
            for (start, _), other in checked[at + 1 :]:
                if start >= end + self.day.traffic.headway_s:
                    break
                if pair := self._pair(way, other):
                    rule_sets.append(pair)
        return self._clusters.solve([*rule_sets, *more], least=least)
