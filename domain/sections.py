"""The network of sections, and the way that a train takes over it."""

import heapq
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

from .railway import Section

SectionKey = tuple[str, str]


def section_key(one: str, other: str) -> SectionKey:
    return (one, other) if one <= other else (other, one)


class SectionMap:
    """Shortest paths by km. Ties go to the fewest sections, then to the names that sort first.

    networkx breaks ties by the order of insertion, which would let the order of a file's rows
    decide which trains are blocked.
    """

    def __init__(self, sections: Iterable[Section]) -> None:
        self._metres: dict[str, dict[str, int]] = {}
        self._paths: dict[SectionKey, tuple[str, ...]] = {}
        for section in sections:
            for here, there in (section.origin, section.destination), (section.destination, section.origin):
                known = self._metres.setdefault(here, {})
                metres = round(section.km * 1000)
                known[there] = min(metres, known.get(there, metres))

    def path(self, origin: str, destination: str) -> tuple[str, ...]:
        """The stations passed, both ends included, the same both ways; empty if there is no way."""
        key = section_key(origin, destination)
        if key not in self._paths:
            self._paths[key] = self._search(*key)
        return self._paths[key] if origin == key[0] else self._paths[key][::-1]

    def sections(self, stations: Sequence[str]) -> frozenset[SectionKey]:
        """Every section on the paths from each of these stations to the next."""
        return frozenset(
            section_key(*step) for pair in pairwise(stations) for step in pairwise(self.path(*pair))
        )

    def entries(self, origin: str, destination: str) -> list[tuple[SectionKey, float]]:
        """Each section on the way, with the share of the whole distance at which it is entered."""
        steps = list(pairwise(self.path(origin, destination)))
        metres = list(accumulate((self._metres[here][there] for here, there in steps), initial=0))
        return [
            (section_key(*step), before / (metres[-1] or 1))
            for step, before in zip(steps, metres, strict=False)
        ]

    def _search(self, origin: str, destination: str) -> tuple[str, ...]:
        queue: list[tuple[int, int, tuple[str, ...]]] = [(0, 0, (origin,))]
        settled: set[str] = set()
        while queue:
            metres, steps, path = heapq.heappop(queue)
            if path[-1] == destination:
                return path
            if path[-1] not in settled:
                settled.add(path[-1])
                for station, more in self._metres.get(path[-1], {}).items():
                    if station not in settled:
                        heapq.heappush(queue, (metres + more, steps + 1, (*path, station)))
        return ()
