"""Places the vertices of a track graph that has no coordinates: in columns, from left to right."""

from collections.abc import Hashable, Sequence
from itertools import pairwise


Vertex = Hashable
Point = tuple[float, float]

_SWEEPS = 12


def lay_out(links: Sequence[tuple[Vertex, Vertex]]) -> list[list[Point]]:
    """The line of each link. Links lead to the right, but for those that close a loop."""
    column = _columns(links)
    chains: list[list[Vertex]] = []
    for number, (a, b) in enumerate(links):
        step = 1 if column[b] > column[a] else -1
        bends = [("bend", number, at) for at in range(column[a] + step, column[b], step)]
        column |= {bend: bend[2] for bend in bends}
        chains.append([a, *bends, b])
    neighbours: dict[Vertex, list[Vertex]] = {}
    for chain in chains:
        for a, b in pairwise(chain):
            neighbours.setdefault(a, []).append(b)
            neighbours.setdefault(b, []).append(a)
    columns: list[list[Vertex]] = [[] for _ in range(max(column.values(), default=0) + 1)]
    for vertex in neighbours:
        columns[column[vertex]].append(vertex)
    row = {vertex: at - len(some) / 2 for some in columns for at, vertex in enumerate(some)}
    for sweep in range(_SWEEPS):
        # The first sweeps look only one way, which untangles; the later ones straighten.
        way = -1 if sweep % 2 else 1
        for some in columns[::way]:
            wish = {}
            for vertex in some:
                behind = [other for other in neighbours[vertex] if (column[vertex] - column[other]) * way > 0]
                pull = behind if behind and sweep < _SWEEPS / 2 else neighbours[vertex]
                wish[vertex] = sum(row[other] for other in pull) / len(pull)
            some.sort(key=wish.__getitem__)
            row.update(zip(some, _spread([wish[vertex] for vertex in some]), strict=True))
    return [[(column[vertex], row[vertex]) for vertex in chain] for chain in chains]


def _columns(links: Sequence[tuple[Vertex, Vertex]]) -> dict[Vertex, int]:
    before: dict[Vertex, list[Vertex]] = {vertex: [] for link in links for vertex in link}
    after: dict[Vertex, list[Vertex]] = {vertex: [] for vertex in before}
    for a, b in links:
        before[b].append(a)
        after[a].append(b)
    waiting = {vertex: len(others) for vertex, others in before.items()}
    column: dict[Vertex, int] = {}
    while waiting:
        vertex = min(waiting, key=waiting.__getitem__)
        del waiting[vertex]
        column[vertex] = max((column[other] + 1 for other in before[vertex] if other in column), default=0)
        for other in after[vertex]:
            if other in waiting:
                waiting[other] -= 1
    for vertex in reversed(column):  # A side track starts next to where it joins, not at the far left.
        if len(before[vertex]) <= len(after[vertex]):
            column[vertex] = max(column[vertex], min(column[other] for other in after[vertex]) - 1)
    return column


def _spread(wishes: Sequence[float]) -> list[float]:
    """The rows nearest to these sorted wishes that are at least one apart."""
    groups: list[tuple[float, int]] = []
    for at, wish in enumerate(wishes):
        total, count = wish - at, 1
        while groups and groups[-1][0] / groups[-1][1] > total / count:
            earlier = groups.pop()
            total, count = total + earlier[0], count + earlier[1]
        groups.append((total, count))
    levels = [total / count for total, count in groups for _ in range(count)]
    return [level + at for at, level in enumerate(levels)]
