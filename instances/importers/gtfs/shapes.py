"""What shapes.txt adds: the stations that a train passes between its calls, and the km along the track."""

from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....domain import InputError, Station
from ..geometry import EARTH_RADIUS_M
from ..notes import Notes
from .distances import LEAST_KM, Distance
from .feed import Feed
from .stops import position_of
from .trains import FeedCall, FeedTrain

_STEP_KM = 0.05
_MOST_STEPS = 100_000
# A shape that is further than this from a call is not that train's, there.
_CALL_KM = 1.0
# One that comes this near to a station, or to where other trains call at it, passes it.
_PASSING_KM = 0.25
_MOST_DETOUR = 4

_Points = NDArray[np.float64]
"""A row for each point: km from the earth's centre, along three axes."""
_Pattern = tuple[str, ...]


class _Shape(NamedTuple):
    points: _Points
    """Evenly spaced, `step_km` apart."""
    step_km: float
    corners_km: NDArray[np.float64]
    """How far along the feed's own points are."""


class _Way(NamedTuple):
    """A shape from one call to the next."""

    km: float
    passed: list[tuple[float, str]]
    """How far along each station is, as a share of the way, and its code."""


def follow_shapes(feed: Feed, trains: Sequence[FeedTrain], notes: Notes) -> None:
    """Add a passing call wherever a train's shape leads through a station, and measure what is estimated."""
    from scipy.spatial import KDTree

    try:
        corners = _read_shapes(feed, {train.shape_id for train in trains} - {""})
    except InputError as error:
        notes.add(f"The shapes were left out, since {error}")
        return
    stations = {call.station.code: call.station for train in trains for call in train.calls}
    places = {code: _in_space(place)[0] for code, s in stations.items() if (place := position_of(s))}
    if not corners or not places:
        return
    users: dict[str, dict[_Pattern, list[FeedTrain]]] = {}
    neighbours: dict[str, set[str]] = {code: set() for code in stations}
    for train in trains:
        if train.shape_id in corners:
            users.setdefault(train.shape_id, {}).setdefault(train.stations, []).append(train)
        for one, other in pairwise(train.stations):
            neighbours[one].add(other)
            neighbours[other].add(one)

    # A station's position may be its entrance, so it is also marked on the shapes of trains that call.
    marks = {(code, *place.round(2)) for code, place in places.items()}
    located: dict[tuple[str, _Pattern], list[int | None]] = {}
    for shape_id, patterns in users.items():
        shape = _evenly_spaced(corners[shape_id])
        for pattern in patterns:
            found = located[shape_id, pattern] = _locate(shape, [places.get(code) for code in pattern])
            on_shape = ((code, at) for code, at in zip(pattern, found, strict=True) if at is not None)
            marks.update((code, *shape.points[at].round(2)) for code, at in on_shape)
    ordered = sorted(marks)
    tree = KDTree([mark[1:] for mark in ordered])

    for shape_id, patterns in users.items():
        shape = _evenly_spaced(corners[shape_id])
        close = KDTree(shape.points).sparse_distance_matrix(tree, _PASSING_KM, output_type="ndarray")
        near = [(at, ordered[mark][0]) for at, mark, _ in np.sort(close, order=["v", "i", "j"]).tolist()]
        for pattern, alike in patterns.items():
            ways = list(_ways(shape, pattern, located[shape_id, pattern], near, neighbours))
            for train in alike:
                _follow(train, ways, stations, notes)


def _read_shapes(feed: Feed, wanted: Collection[str]) -> dict[str, _Points]:
    numbers: dict[str, array[float]] = {}
    columns = "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon"
    for row in feed.rows("shapes.txt", ("shape_id", *columns), wanted) if wanted else ():
        sequence, lat, lon = map(row.number, columns)
        if sequence is None or lat is None or lon is None:
            continue
        if abs(lat) <= 90 and abs(lon) <= 180 and (lat, lon) != (0, 0):
            numbers.setdefault(row["shape_id"], array("d")).extend((sequence, lat, lon))
    tables = {shape: np.array(found).reshape(-1, 3) for shape, found in numbers.items()}
    return {
        shape: _in_space(rows[rows[:, 0].argsort(), 1:]) for shape, rows in tables.items() if len(rows) > 1
    }


def _in_space(positions: ArrayLike) -> _Points:
    lat, lon = np.radians(np.atleast_2d(positions)).T
    directions = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return directions * EARTH_RADIUS_M / 1000


def _evenly_spaced(corners: _Points) -> _Shape:
    corners_km = np.concatenate([[0], np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()])
    steps = min(_MOST_STEPS, int(corners_km[-1] / _STEP_KM) + 1)
    km = np.linspace(0, corners_km[-1], steps + 1)
    points = np.column_stack([np.interp(km, corners_km, axis) for axis in corners.T])
    return _Shape(points, float(km[1]), corners_km)


def _locate(shape: _Shape, places: Sequence[NDArray[np.float64] | None]) -> list[int | None]:
    """Each call's point on the shape. Some feeds give both directions the same shape."""
    forward = _locate_in_order(shape.points, places)
    if None not in forward:
        return forward
    backward = _locate_in_order(shape.points, places[::-1])[::-1]
    return backward if backward.count(None) < forward.count(None) else forward


def _locate_in_order(points: _Points, places: Sequence[NDArray[np.float64] | None]) -> list[int | None]:
    found: list[int | None] = []
    start = 0
    for place in places:
        km = None if place is None else np.linalg.norm(points[start:] - place, axis=1)
        if km is None or km.min() > _CALL_KM:
            found.append(None)
            continue
        # A shape may come by twice, and then the first time is meant.
        at = int(np.argmax(km <= km.min() + 2 * _STEP_KM))
        while at + 1 < len(km) and km[at + 1] < km[at]:
            at += 1
        start += at
        found.append(start)
    return found


def _ways(
    shape: _Shape,
    pattern: _Pattern,
    located: Sequence[int | None],
    near: Sequence[tuple[int, str]],
    neighbours: Mapping[str, set[str]],
) -> Iterator[_Way | None]:
    """`near` has the shape's points that are near a station, the nearest first."""
    for ends, (start, end) in zip(pairwise(pattern), pairwise(located), strict=True):
        if start is None or end is None or ends[0] == ends[1]:
            yield None
            continue
        low, high = min(start, end), max(start, end)
        from_km, to_km = low * shape.step_km + _PASSING_KM, high * shape.step_km - _PASSING_KM
        km = (high - low) * shape.step_km
        straight_km = np.linalg.norm(shape.points[high] - shape.points[low])
        # A plain line from call to call says nothing of the way.
        is_drawn = ((from_km < shape.corners_km) & (shape.corners_km < to_km)).any()
        if not is_drawn or km > _MOST_DETOUR * straight_km + _CALL_KM:
            yield None
            continue
        nearest: dict[str, int] = {}
        for at, code in near:
            if low <= at <= high and code not in ends:
                nearest.setdefault(code, at)
        on_the_way = {code for code, at in nearest.items() if from_km < at * shape.step_km < to_km}
        # A station of a line that only crosses has no neighbour on this one.
        passed = [code for code in on_the_way if neighbours[code] & (on_the_way | set(ends)) - {code}]
        yield _Way(km, sorted(((nearest[code] - start) / (end - start), code) for code in passed))


def _follow(
    train: FeedTrain, ways: Sequence[_Way | None], stations: Mapping[str, Station], notes: Notes
) -> None:
    calls, distances = train.calls[:1], []
    for (here, there), distance, way in zip(pairwise(train.calls), train.distances, ways, strict=True):
        if way is None:
            distances.append(distance)
        else:
            notes.add("Where trains have shapes, those show the stations that they pass")
            km = distance.km if distance.is_measured else way.km
            for share, code in way.passed:
                time = here.departure + round(share * (there.arrival - here.departure))
                calls.append(FeedCall(None, "", stations[code], "", time, time, is_passing=True))
            for before, after in pairwise([0, *(share for share, _ in way.passed), 1]):
                distances.append(Distance(max(LEAST_KM, km * (after - before)), True, has_shape=True))
        calls.append(there)
    train.calls, train.distances = calls, distances
