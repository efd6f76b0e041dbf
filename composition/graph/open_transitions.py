"""The transitions at a junction where the order of a train's units may be left open.

A state with an open order stands for every order of its units that the segment does not list. Any of its
units may be uncoupled, so these tables allow all that the true ones do, and a little more.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from ...domain.compositions import Composition
from ...domain.timetable import Junction
from ...solvers import Ints
from ..rules.catalogue import Catalogue
from ..rules.changes import changes
from .transitions import COUPLED, HEAD, MOVE_SIDES, REAR, TAIL, Shape

_Row = tuple[int, int, int, int, int, int]


class _Part:
    """The states of one trip at the junction, as numbers in the catalogue. It iterates over known orders."""

    def __init__(self, catalogue: Catalogue, numbers: Ints, column: int, *, with_uniform: bool) -> None:
        self._catalogue, self.numbers, self.column = catalogue, numbers, column
        self._members = set(numbers.tolist())
        self.bags = frozenset(catalogue.bag_of[numbers].tolist())
        self.listed: list[int] = numbers[catalogue.bag_of[numbers] != numbers].tolist()
        self._known = numbers[~catalogue.is_open[numbers]].tolist() if with_uniform else self.listed

    def number(self, composition: Composition) -> int | None:
        own = self._catalogue.number.get(composition), self._catalogue.bag_number(composition)
        return next((number for number in own if number in self._members), None)

    def __contains__(self, composition: object) -> bool:
        return isinstance(composition, tuple) and self.number(composition) is not None

    def __iter__(self) -> Iterator[Composition]:
        return (self._catalogue.compositions[number] for number in self._known)

    def __len__(self) -> int:
        return len(self._known)


def open_transition_table(shape: Shape, catalogue: Catalogue) -> Ints:
    """As `transition_table`. COUPLED and UNCOUPLED do not tell the order."""
    rules = shape.rules

    def part(numbers: Ints, column: int) -> _Part:
        return _Part(catalogue, numbers, column, with_uniform=bool(rules.failed))

    before = [
        part(catalogue.reversed[space.numbers(catalogue)] if turned else space.numbers(catalogue), column)
        for space, turned, column in zip(shape.arriving, shape.turned, (TAIL, REAR), strict=False)
    ]
    after = [
        part(space.numbers(catalogue), column)
        for space, column in zip(shape.departing, (HEAD, REAR), strict=False)
    ]
    table = _as_table(list(dict.fromkeys(_from_known_orders(shape, catalogue, before, after))))
    if not rules.failed:  # A train with a failed unit is under way, so its order is known.
        bags = tuple(p.bags for p in before), tuple(p.bags for p in after)
        between_bags = _between_bags(catalogue, rules, *bags, shape.tells_sides)
        table = np.concatenate([_with_listed_parts(between_bags, rules, catalogue, before, after), table])
    is_kept = np.ones(len(table), dtype=bool)
    for own in (*before, *after):
        state = np.full(len(catalogue.compositions), -1)
        state[own.numbers] = np.arange(len(own.numbers))
        table[:, own.column] = state[table[:, own.column]]
        is_kept &= table[:, own.column] >= 0
    return table[is_kept]


def _as_table(rows: Sequence[_Row]) -> Ints:
    return np.array(rows, dtype=np.int64).reshape(-1, 6)


def _row(arriving: Sequence[int], departing: Sequence[int], side: int, coupled: int, uncoupled: int) -> _Row:
    rear = (*arriving[1:], *departing[1:], -1)[0]
    return (*arriving, -1)[0], (*departing, -1)[0], rear, side, coupled, uncoupled


def _from_known_orders(
    shape: Shape, catalogue: Catalogue, before: Sequence[_Part], after: Sequence[_Part]
) -> Iterator[_Row]:
    """The changes whose whole train, before an uncoupling or after a coupling, has a known order."""
    for change in changes(shape.rules, before, after):
        yield _row(
            [part.number(units) or 0 for part, units in zip(before, change.arriving, strict=False)],
            [part.number(units) or 0 for part, units in zip(after, change.departing, strict=False)],
            MOVE_SIDES.index(change.side) if shape.tells_sides else 0,
            catalogue.bag_number(change.coupled) or 0,
            catalogue.bag_number(change.uncoupled) or 0,
        )


@lru_cache(maxsize=64)
def _between_bags(
    catalogue: Catalogue,
    rules: Junction,
    before: tuple[frozenset[int], ...],
    after: tuple[frozenset[int], ...],
    tells_sides: bool,
) -> Ints:
    rows: list[_Row] = []
    if len(before) == 2 or len(after) == 2:
        wholes, fronts, rears = before + after if len(after) == 2 else after + before
        for whole in sorted(wholes):
            for parts in catalogue.divisions(whole):
                if parts[0] in fronts and parts[1] in rears:
                    ends = ([whole], parts) if len(after) == 2 else (parts, [whole])
                    rows.append(_row(*ends, 0, 0, 0))
        return _as_table(rows)

    def add(arriving: int, departing: int, coupled: int, uncoupled: int, sides: Sequence[str]) -> None:
        begun = zip((rules.coupled, rules.uncoupled), (coupled, uncoupled), strict=True)
        if all(units is None or catalogue.bag_number(units) == moved for units, moved in begun):
            ends = [arriving][: len(before)], [departing][: len(after)]
            for side in sides if tells_sides and arriving and departing and sides else [None]:
                rows.append(_row(*ends, MOVE_SIDES.index(side), coupled, uncoupled))

    arrivals, departures = (*before, {0})[0], (*after, {0})[0]
    for whole in sorted(arrivals):
        for rest, moved in catalogue.divisions(whole):
            if rest in departures and (rules.uncouple_sides or not moved):
                add(whole, rest, 0, moved, rules.uncouple_sides if moved else ())
    for whole in sorted(departures) if rules.couple_sides else ():
        for rest, moved in catalogue.divisions(whole):
            if rest in arrivals and moved:
                add(rest, whole, moved, 0, rules.couple_sides)
    return _as_table(rows)


def _with_listed_parts(
    table: Ints, rules: Junction, catalogue: Catalogue, before: Sequence[_Part], after: Sequence[_Part]
) -> Ints:
    """A part of a train whose order is open may be in any order, so also in one that is listed."""
    for part in (*before, *after):
        for number in part.listed:
            copies = table[table[:, part.column] == catalogue.bag_of[number]]
            grows = (copies[:, COUPLED] > 0) | (len(before) == 2)
            copies = copies[grows == (part in before)]
            as_arriving = catalogue.reversed[number] if rules.reverses[0] else number
            if len(before) == len(after) == 1 and as_arriving in before[0].listed:
                copies = copies[copies[:, TAIL] != copies[:, HEAD]]  # With no move, it was that order before.
            copies[:, part.column] = number
            table = np.concatenate([table, copies])
    return table
