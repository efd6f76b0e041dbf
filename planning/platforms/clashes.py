"""Where two stays come too close: on a platform, or at a node of their routes."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ...domain.clock import seconds
from ...domain.settings import StationSettings
from .stays import LegEnd, PlatformStay


def gap_s(one: PlatformStay, other: PlatformStay) -> int:
    """Between two stays, were they on one platform. They overlap unless it is more than 0."""
    return max(one.start, other.start) - min(one.end, other.end)


class RouteHeadways:
    """Compares trains' routes. Timetables repeat, so each case is worked out once."""

    def __init__(self, platforms: Sequence[str], settings: StationSettings) -> None:
        self.headway_s = seconds(settings.headway_min)
        self._point_time_s = seconds(settings.point_time_min)
        self._index = {platform: at for at, platform in enumerate(platforms)}
        self._tables: dict[tuple[str, bool, str, bool, int], NDArray[np.bool_]] = {}
        self._leads: dict[tuple[str, bool, str, bool], NDArray[np.int_]] = {}

    def neighbours(self, stays: Sequence[PlatformStay]) -> Iterator[tuple[int, int]]:
        """The pairs that are near enough in time to clash, earlier first. `stays` are in order of start."""
        most_nodes = max((len(n) for stay in stays for e in stay.ends for n in e.routes.values()), default=0)
        reach_s = self.headway_s + 2 * most_nodes * self._point_time_s
        for first, stay in enumerate(stays):
            for second in range(first + 1, len(stays)):
                if stays[second].start > stay.end + reach_s:
                    break
                yield first, second

    def passings(self, end: LegEnd, platform: str) -> dict[str, int]:
        """When each node of the route is passed, in seconds from the arrival or departure."""
        step_s = -self._point_time_s if end.arrives else self._point_time_s
        return {node: k * step_s for k, node in enumerate(end.routes.get(platform, ()), 1)}

    def close_passings(self, one: PlatformStay, other: PlatformStay) -> NDArray[np.int_]:
        """By the platform of each: how many pairs of their routes pass a node within the headway."""
        counts = np.sum([self._too_close(a, b) for a, b in product(one.ends, other.ends)], axis=0)
        rows, columns = ([self._index[platform] for platform in stay.platforms] for stay in (one, other))
        return counts[np.ix_(rows, columns)]

    def _too_close(self, one: LegEnd, other: LegEnd) -> NDArray[np.bool_]:
        later_s = other.time - one.time
        key = one.toward, one.arrives, other.toward, other.arrives, later_s
        if key not in self._tables:
            rows, columns, leads_s = self._shared_nodes(one, other)
            is_close = abs(later_s + leads_s) < self.headway_s
            table = self._tables[key] = np.zeros((len(self._index),) * 2, dtype=bool)
            table[rows[is_close], columns[is_close]] = True
        return self._tables[key]

    def _shared_nodes(self, one: LegEnd, other: LegEnd) -> NDArray[np.int_]:
        """A column for each: both platforms, and how much later `other` passes if both have one time."""
        key = one.toward, one.arrives, other.toward, other.arrives
        if key not in self._leads:
            mine, theirs = ({self._index[p]: self.passings(e, p) for p in e.routes} for e in (one, other))
            shared = {
                (row, column, theirs[column][node] - mine[row][node])
                for row, column in product(mine, theirs)
                for node in mine[row].keys() & theirs[column].keys()
            }
            self._leads[key] = np.array(list(shared), dtype=int).reshape(-1, 3).T
        return self._leads[key]
