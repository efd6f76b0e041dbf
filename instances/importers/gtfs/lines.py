"""Lines from routes. Trains turn within a line, so both directions must be in it."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from attrs import Factory, define

from ..notes import Notes
from .trains import FeedTrain

# A route may have an odd train back, and still be one direction of a line.
_MOST_RETURNING_SHARE = 0.25
_LEAST_COMMON_SHARE = 0.5


@define
class _Service:
    """The trains of one route name."""

    patterns: list[tuple[str, ...]] = Factory(list)
    stations: set[str] = Factory(set)

    def ends(self) -> set[tuple[str, str]]:
        return {(stations[0], stations[-1]) for stations in self.patterns if stations[0] != stations[-1]}

    def is_one_way(self) -> bool:
        steps = [step for stations in self.patterns for step in pairwise(stations) if step[0] != step[1]]
        counts = Counter(steps)
        returning = sum(min(count, counts[there, here]) for (here, there), count in counts.items())
        return returning <= _MOST_RETURNING_SHARE * len(steps)

    def common_share(self, other: "_Service") -> float:
        return len(self.stations & other.stations) / len(self.stations | other.stations)


def join_directions(trains: Sequence[FeedTrain], notes: Notes) -> None:
    """Put each one-way route on one line with those that are most like its return."""
    import networkx as nx

    services: dict[str, _Service] = {}
    for train in trains:
        service = services.setdefault(train.line, _Service())
        service.patterns.append(train.stations)
        service.stations.update(call.station.code for call in train.calls if not call.is_passing)
    one_way = {line: service for line, service in services.items() if service.is_one_way()}
    by_ends: dict[tuple[str, str], list[str]] = {}
    for line, service in one_way.items():
        for ends in service.ends():
            by_ends.setdefault(ends, []).append(line)

    returns = nx.Graph()

    def join(line: str, back: set[str]) -> None:
        shares = {other: one_way[line].common_share(one_way[other]) for other in back - {line}}
        best = max([_LEAST_COMMON_SHARE, *shares.values()])
        returns.add_edges_from((line, other) for other, share in shares.items() if share == best)

    for line, service in one_way.items():
        join(line, {other for origin, end in service.ends() for other in by_ends.get((end, origin), ())})
    # A route that has found none may have a return that goes only part of the way, or further.
    lone = {line for line in one_way if line not in returns}
    for line in lone:
        ways = {(end, code) for _, end in one_way[line].ends() for code in one_way[line].stations}
        ways |= {(code, origin) for origin, _ in one_way[line].ends() for code in one_way[line].stations}
        join(line, lone.intersection(other for ends in ways for other in by_ends.get(ends, ())))
    renamed: dict[str, str] = {}
    for group in sorted(map(sorted, nx.connected_components(returns))):
        notes.add(
            "Routes that are each other's return are one line, named after the first",
            " and ".join(map(repr, group[:2])) + (" and others" if len(group) > 2 else ""),
        )
        renamed.update(dict.fromkeys(group, group[0]))
    for train in trains:
        train.line = renamed.get(train.line, train.line)
