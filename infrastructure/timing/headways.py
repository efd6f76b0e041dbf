"""The headways between two moves. Few of their routes are ever taken together, so rules come as needed."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from ...domain.timetable import MoveWay
from ..traffic.claims import Claim, Need, Point
from ..traffic.station_day import StationDay
from .network import Flags, Rule, RuleSet
from .search import TooHard, least_delay

_MAX_STEPS = 1000

When = tuple[int, ...]
"""The flags that are on if something is chosen; none if there is no choice."""


def headways(
    day: StationDay, ones: Iterable[tuple[Need, When]], others: Iterable[tuple[Need, When]]
) -> Iterator[Rule]:
    by_point: dict[Point, list[tuple[Claim, When]]] = {}
    for (point, claim), when in others:
        if point[0] != "yard":
            by_point.setdefault(point, []).append((claim, when))
    for need, when in ones:
        for claim, also_when in by_point.get(need[0], ()):
            for rule in day.network.either(day.orders(need, claim), when + also_when):
                yield rule._replace(is_at_platform=True) if need[0][0] == "platform" else rule


class Needs:
    """All that one move might claim, each with the flags under which it does."""

    def __init__(self, day: StationDay, needs: Sequence[tuple[Need, When]], stands: Iterable[int]) -> None:
        self.day, self.all, self.stands = day, needs, frozenset(stands)
        self._by_flags: dict[When, list[tuple[Need, When]]] = {}
        for need in needs:
            self._by_flags.setdefault(need[1], []).append(need)
        self.flags = frozenset(flag for when in self._by_flags for flag in when)
        self._periods: dict[Point, tuple[int, int]] = {}
        for (point, claim), _ in needs:
            first, last = day.network.earliest(claim.first), day.network.latest(claim.last)
            known = self._periods.get(point)
            self._periods[point] = (min(first, known[0]), max(last, known[1])) if known else (first, last)

    @property
    def span(self) -> tuple[int, int] | None:
        periods = self._periods.values()
        return (min(first for first, _ in periods), max(last for _, last in periods)) if periods else None

    def taken(self, on: Flags) -> list[tuple[Need, When]]:
        """Each need depends on one flag at most."""
        whens = [(), *((flag,) for flag in sorted(on & self.flags))]
        return [need for when in whens for need in self._by_flags.get(when, ())]

    def may_meet(self, other: "Needs") -> bool:
        headway_s = self.day.traffic.headway_s
        return any(
            first <= theirs[1] + headway_s and theirs[0] <= last + headway_s
            for point, (first, last) in self._periods.items()
            if (theirs := other._periods.get(point))
        )


class Headways(RuleSet):
    def __init__(self, moves: Iterable[MoveWay], one: Needs, other: Needs) -> None:
        super().__init__(moves, (), one.flags | other.flags)
        self._one, self._other = one, other

    @cached_property
    def _all_rules(self) -> list[Rule]:
        return list(dict.fromkeys(headways(self._one.day, self._one.all, self._other.all)))

    @property
    def rules(self) -> Sequence[Rule]:
        return self._all_rules

    def _brought_in(self, on: Flags) -> Sequence[Rule]:
        return list(headways(self._one.day, self._one.taken(on), self._other.taken(on)))


class HeadwaysByStand(Headways):
    """Finds out once what delay two stands need, if any will do, whatever routes third moves take."""

    def __init__(self, ours: RuleSet, one: Needs, theirs: RuleSet, other: Needs) -> None:
        super().__init__(ours.moves | theirs.moves, one, other)
        self._alone = [ours, theirs, Headways(self.moves, one, other)]
        self._stands = one.stands | other.stands
        self.flags |= self._stands
        self._verdicts: dict[Flags, list[Rule]] = {}

    def _brought_in(self, on: Flags) -> Sequence[Rule]:
        rules, stands = self._alone[-1].in_force(on), on & self._stands
        if all(rule.either for rule in rules):
            return rules
        if stands not in self._verdicts:
            self._verdicts[stands] = self._verdict(stands)
        return [*self._verdicts[stands], *rules]

    def _verdict(self, stands: Flags) -> list[Rule]:
        network, ruled_out = self._one.day.network, Rule((), tuple(sorted(stands)), is_at_platform=True)
        try:
            timing = least_delay(network, self._alone, _MAX_STEPS, stands)
        except TooHard:
            return []
        if timing is None:
            return [ruled_out]
        delay_s = network.added_delay_s(timing)
        return [ruled_out._replace(delay_s=delay_s)] if delay_s else []
