"""A timing problem: whole-number variables, and rules of the form "this so long before that, or else ...".

Delays, the times of moves and the choices of route are all variables of one network. Each starts at its lower
bound and is only ever pushed up, so the earliest values that keep a set of gaps are also the cheapest.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ...domain.timetable import MoveWay

ZERO = 0
"""The variable that is always 0."""

Values = dict[int, int]
"""The variables that are above their lower bounds."""
Flags = frozenset[int]


class Gap(NamedTuple):
    """`later` is at least `earlier` plus `size`."""

    earlier: int
    later: int
    size: int


class Moment(NamedTuple):
    """A variable's value plus a fixed number of seconds."""

    variable: int
    offset: int = 0

    def shifted(self, seconds: int) -> "Moment":
        return Moment(self.variable, self.offset + seconds)


class Rule(NamedTuple):
    """If all the flags in `when` are on, at least one of the gaps is kept."""

    either: tuple[Gap, ...]
    when: tuple[int, ...] = ()
    is_choice: bool = False
    """Its gaps turn on a flag each, the best first."""
    is_at_platform: bool = False
    """Two moves want one platform, which is the first thing to settle."""
    delay_s: int = 0
    """A hint in place of any gaps: with these flags on, the delays add up to at least so much."""


class RuleSet:
    """The rules that one move brings, or that two bring together."""

    def __init__(self, moves: Iterable[MoveWay], rules: Sequence[Rule], flags: Iterable[int] = ()) -> None:
        """`flags` are any that its choices imply, besides those in its rules."""
        self.moves, self._rules = frozenset(moves), rules
        self.choices: dict[tuple[int, ...], list[list[int]]] = {}
        """By the flags that they follow from, each with its own flags."""
        for rule in rules:
            if rule.is_choice:
                self.choices.setdefault(rule.when, []).append([gap.later for gap in rule.either])
        offered = (flag for choices in self.choices.values() for own in choices for flag in own)
        self.flags = frozenset(flags).union(offered, *(rule.when for rule in rules))
        self._in_force: dict[Flags, Sequence[Rule]] = {}

    @property
    def rules(self) -> Sequence[Rule]:
        return self._rules

    def in_force(self, on: Flags) -> Sequence[Rule]:
        """Those that these flags bring in, but for the choices."""
        own = on & self.flags
        if own not in self._in_force:
            self._in_force[own] = self._brought_in(own)
        return self._in_force[own]

    def _brought_in(self, on: Flags) -> Sequence[Rule]:
        return [rule for rule in self._rules if on.issuperset(rule.when) and not rule.is_choice]


def before(first: Moment, second: Moment, margin_s: int = 0) -> Gap:
    return Gap(first.variable, second.variable, first.offset + margin_s - second.offset)


def one_of(flags: Iterable[int], when: tuple[int, ...] = ()) -> Rule:
    return Rule(tuple(Gap(ZERO, flag, 1) for flag in flags), when, is_choice=True)


class TemporalNetwork:
    """The variables, delays first, and the gaps that hold whatever moves are made."""

    def __init__(self, delays: int, max_delay_s: int, followers: Callable[[int], list[Gap]]) -> None:
        self.lower = [0] * (delays + 1)
        self.upper = [0] + [max_delay_s] * delays
        self._delays, self._followers = delays, followers
        self._gaps: dict[int, Sequence[Gap]] = {ZERO: ()}
        self.flag_costs: dict[int, int] = {}
        """They decide only between timings with equal delays."""
        self.implied: dict[int, Flags] = {}
        """By flag, all that are on with it, itself included."""

    def variable(self, lower: int, upper: int) -> int:
        self.lower.append(lower)
        self.upper.append(upper)
        self._gaps[len(self.lower) - 1] = ()
        return len(self.lower) - 1

    def flag(self, implies: Iterable[int] = (), *, cost: int = 0) -> int:
        """A variable that is 0 or 1, and turns on other flags with it."""
        flag, implies = self.variable(0, 1), list(implies)
        self.implied[flag] = frozenset([flag]).union(*(self.implied[other] for other in implies))
        self._gaps[flag] = [Gap(flag, other, 0) for other in implies]
        if cost:
            self.flag_costs[flag] = cost
        return flag

    def is_delay(self, variable: int) -> bool:
        return 0 < variable <= self._delays

    def gaps_after(self, variable: int) -> Sequence[Gap]:
        """Those of a delay are found on first use, since few of a day's trains are ever near a move."""
        if variable not in self._gaps:
            self._gaps[variable] = self._followers(variable)
        return self._gaps[variable]

    def fix(self, gap: Gap) -> None:
        """Add a gap that holds whatever moves are made."""
        self._gaps[gap.earlier] = [*self.gaps_after(gap.earlier), gap]

    def time(self, moment: Moment, values: Values) -> int:
        return values.get(moment.variable, self.lower[moment.variable]) + moment.offset

    def earliest(self, moment: Moment) -> int:
        return self.lower[moment.variable] + moment.offset

    def latest(self, moment: Moment) -> int:
        return self.upper[moment.variable] + moment.offset

    def added_delay_s(self, values: Values) -> int:
        return sum(value - self.lower[at] for at, value in values.items() if at <= self._delays)

    def added_cost(self, values: Values) -> tuple[int, int]:
        costs = self.flag_costs
        return self.added_delay_s(values), sum(costs[at] for at in values if at in costs)

    def keeps(self, gap: Gap, values: Values) -> bool:
        lower = self.lower
        return values.get(gap.earlier, lower[gap.earlier]) + gap.size <= values.get(
            gap.later, lower[gap.later]
        )

    def may_keep(self, gap: Gap) -> bool:
        return self.lower[gap.earlier] + gap.size <= self.upper[gap.later]

    def always_keeps(self, gap: Gap) -> bool:
        return self.upper[gap.earlier] + gap.size <= self.lower[gap.later]

    def either(self, gaps: Iterable[Gap], when: tuple[int, ...] = ()) -> list[Rule]:
        """The rule as far as the bounds leave it open: none if it always holds."""
        gaps = tuple(gaps)
        if any(map(self.always_keeps, gaps)):
            return []
        return [Rule(tuple(filter(self.may_keep, gaps)), when)]

    def broken(self, rules: Iterable[Rule], values: Values) -> Iterator[Rule]:
        """Of rules that are in force."""
        lower, get = self.lower, values.get
        for rule in rules:
            for earlier, later, size in rule.either:
                if get(earlier, lower[earlier]) + size <= get(later, lower[later]):
                    break
            else:
                yield rule

    def push(self, values: Values, gap: Gap, chosen: Mapping[int, Sequence[Gap]]) -> bool:
        """Raise `values` until they keep this gap, the fixed ones and the chosen ones, if bounds allow."""
        lower, waiting = self.lower, [gap]
        while waiting:
            earlier, later, size = waiting.pop()
            needed = values.get(earlier, lower[earlier]) + size
            if needed > values.get(later, lower[later]):
                if needed > self.upper[later]:
                    return False
                values[later] = needed
                waiting += self.gaps_after(later)
                waiting += chosen.get(later, ())
        return True

    def reach(self, rules: Iterable[Rule]) -> Values:
        """The most that these rules could push each variable to, through the fixed gaps too."""
        lower, upper = self.lower, self.upper
        most: Values = {}
        waiting = [(gap.later, upper[gap.earlier] + gap.size) for rule in rules for gap in rule.either]
        while waiting:
            variable, value = waiting.pop()
            value = min(value, upper[variable])
            if value > most.get(variable, lower[variable]):
                most[variable] = value
                waiting += [(gap.later, value + gap.size) for gap in self.gaps_after(variable)]
        return most
