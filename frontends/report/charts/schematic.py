"""Places the vertices of a track graph that has no coordinates: in columns, from left to right."""

from collections.abc import Hashable, Sequence
from itertools import pairwise

Vertex = Hashable
Spot = tuple[float, float]

_SWEEPS = 8
_ABREAST_GAP = 1.5


def lay_out(links: Sequence[tuple[Vertex, Vertex]], abreast: Sequence[Vertex]) -> list[list[Spot]]:
    """The line of each link. Links lead to the right, but for those that close a loop.

    The vertices `abreast` share a column, in this order from the top, as far as the links allow.
    """
    column = _columns(links, abreast)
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
    middle = min((column[vertex] for vertex in abreast), default=0)
    fixed = {vertex: at * _ABREAST_GAP for at, vertex in enumerate(abreast) if column[vertex] == middle}
    row: dict[Vertex, float] = dict(fixed)
    outward = sorted(range(len(columns)), key=lambda at: abs(at - middle))
    for sweep in range(_SWEEPS):
        for at in outward:
            wish = {}
            for vertex in columns[at]:
                pull = [row[other] for other in neighbours[vertex] if other in row]
                inner = [
                    row[o]
                    for o in neighbours[vertex]
                    if o in row and abs(column[o] - middle) < abs(at - middle)
                ]
                # Following only the inner side untangles; the last sweeps look both ways, to straighten.
                pull = inner if inner and sweep < _SWEEPS - 2 else pull
                if vertex in fixed or pull or sweep >= _SWEEPS // 2:
                    wish[vertex] = fixed.get(vertex, sum(pull) / len(pull) if pull else 0)
            order = sorted(wish, key=wish.__getitem__)
            row.update(zip(order, _spread([wish[vertex] for vertex in order]), strict=True))
    return [[(column[vertex], row[vertex]) for vertex in chain] for chain in chains]


def _columns(links: Sequence[tuple[Vertex, Vertex]], abreast: Sequence[Vertex]) -> dict[Vertex, int]:
    before: dict[Vertex, list[Vertex]] = {vertex: [] for link in links for vertex in link}
    after: dict[Vertex, list[Vertex]] = {vertex: [] for vertex in before}
    for a, b in links:
        before[b].append(a)
        after[a].append(b)
    waiting = {vertex: len(others) for vertex, others in before.items()}
    order, ready = [], [vertex for vertex, count in waiting.items() if not count]
    while waiting:
        vertex = ready.pop() if ready else min(waiting, key=waiting.__getitem__)
        del waiting[vertex]
        order.append(vertex)
        for other in after[vertex]:
            if other in waiting:
                waiting[other] -= 1
                ready += [other] * (not waiting[other])

    def leftmost(least: dict[Vertex, int]) -> dict[Vertex, int]:
        column: dict[Vertex, int] = {}
        for vertex in order:
            column[vertex] = max(
                [least.get(vertex, 0), *(column[o] + 1 for o in before[vertex] if o in column)]
            )
        return column

    loose = leftmost({})
    column = leftmost(dict.fromkeys(abreast, max((loose[vertex] for vertex in abreast), default=0)))
    beyond = set(abreast)
    for vertex in order:
        if not beyond.isdisjoint(before[vertex]):
            beyond.add(vertex)
    for vertex in reversed(order):  # The rest closes up, so that a side track starts next to where it joins.
        if after[vertex] and vertex not in beyond:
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
