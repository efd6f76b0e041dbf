"""The infrastructure model of one station: finds a timing for a set of moves, or moves that have none."""

from collections.abc import Sequence

from ..domain import Move, Route
from ..domain.moves import MoveKey
from ..domain.timetable import Timetable
from ..solvers import Solver
from .routes import route_map
from .timing.clusters import Cluster, Clusters, RuleSet
from .timing.moves import Shunt, Unrouted, useful_routes
from .timing.network import Values
from .traffic.station_day import StationDay


class StationModel:
    """Each move and each pair of moves is modelled once, when it is first asked about."""

    def __init__(self, timetable: Timetable, station: str, solver: Solver) -> None:
        self.day = StationDay(timetable, station)
        self.network = self.day.network
        self._map = route_map(timetable.instance, station)
        self._clusters = Clusters(self.network, solver)
        self._routes: dict[str, list[Route]] = {}
        self._shunts: dict[MoveKey, Shunt] = {}
        self._unrouted: dict[MoveKey, Unrouted] = {}
        self._pairs: dict[tuple[MoveKey, MoveKey], RuleSet] = {}
        self._spans: dict[MoveKey, tuple[int, int]] = {}

    def shunt(self, move: Move) -> Shunt:
        if move.key not in self._shunts:
            if move.platform not in self._routes:
                self._routes[move.platform] = useful_routes(self._map.to_yards(move.platform), self.day)
            shunt = self._shunts[move.key] = Shunt(self.day, move, self._routes[move.platform])
            self._spans[move.key] = (
                min(self.network.earliest(claim.first) for claim in shunt.claims.values()),
                max(self.network.latest(claim.last) for claim in shunt.claims.values()),
            )
        return self._shunts[move.key]

    def model(self, move: Move) -> Shunt | Unrouted:
        if move.checked:
            return self.shunt(move)
        if move.key not in self._unrouted:
            self._unrouted[move.key] = Unrouted(self.day, move)
        return self._unrouted[move.key]

    def fit(
        self, moves: Sequence[Move], more: Sequence[RuleSet] = (), *, least: bool = False
    ) -> Values | Cluster:
        """A timing that keeps `more` too, with the least delay if asked for; or moves that have none."""
        rule_sets = [self.model(move).rules for move in moves]
        checked = sorted((self._spans[move.key], move.key) for move in moves if move.checked)
        for at, ((_, end), key) in enumerate(checked):
            for (start, _), other in checked[at + 1 :]:
                if start >= end + self.day.traffic.headway_s:
                    break
                if (key, other) not in self._pairs:
                    self._pairs[key, other] = self._shunts[key].rules_with(self._shunts[other])
                if self._pairs[key, other].rules:
                    rule_sets.append(self._pairs[key, other])
        return self._clusters.solve([*rule_sets, *more], least=least)
