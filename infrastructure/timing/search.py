"""A timing of one cluster, by a best-first, conflict-based search.

Each move takes its best stand and routes that are not banned. The search branches only where a rule is then
broken: it keeps one of the rule's gaps, or bans one of the choices that brought the rule in. So the many
routes that are in nobody's way are never gone through.
"""

import heapq
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from .network import Flags, Gap, Rule, RuleSet, TemporalNetwork, Values


class TooHard(Exception):
    """The search used up its steps."""


class _Branch(NamedTuple):
    keep: tuple[int, ...] = ()
    ban: int | None = None
    gap: Gap | None = None
    delay_s: int = 0


class _Node:
    """`on` are the flags that are kept, and those of the best choices that are left."""

    __slots__ = "banned", "chosen", "kept", "least_delay_s", "on", "values"

    def __init__(self, parent: "_Node | None" = None) -> None:
        self.values: Values = dict(parent.values) if parent else {}
        self.chosen: dict[int, tuple[Gap, ...]] = dict(parent.chosen) if parent else {}
        self.kept: Flags = parent.kept if parent else frozenset()
        self.banned: Flags = parent.banned if parent else frozenset()
        self.least_delay_s: int = parent.least_delay_s if parent else 0
        self.on: Flags = parent.on if parent else frozenset()

    @property
    def timing(self) -> Values:
        return self.values | dict.fromkeys(self.on, 1)


def least_delay(
    network: TemporalNetwork, rule_sets: Sequence[RuleSet], max_steps: int, kept: Flags = frozenset()
) -> Values | None:
    """With the `kept` flags on; of equal delays, the one whose flags cost least. None if there is none."""
    search, root, order = _Search(network, rule_sets), _Node(), count()
    root.kept = kept
    queue = [((0, 0), 0, root, _Branch())] if search.choose(root) else []
    for _ in range(max_steps):
        if not queue:
            return None
        cost, _, parent, branch = heapq.heappop(queue)
        node = _Node(parent)
        branches = search.settle(node) if search.follow(node, branch) else []
        if branches == []:
            continue
        timing = node.timing
        delay_s, flag_cost = network.added_cost(timing)
        reached = max(delay_s, node.least_delay_s), flag_cost
        if branches is None and reached == cost:
            return timing
        # Ties go to the newest entry, which makes the search depth-first among equally good timings.
        for branch in reversed(branches or [_Branch()]):
            heapq.heappush(queue, (reached, -next(order), node, branch))
    raise TooHard


def any_timing(network: TemporalNetwork, rule_sets: Sequence[RuleSet], max_steps: int) -> Values | None:
    """It goes on where the fewest rules are broken, which comes to a timing many times sooner."""
    search, root, order = _Search(network, rule_sets), _Node(), count()
    queue = [(0, 0, root, _Branch())] if search.choose(root) else []
    for _ in range(max_steps):
        if not queue:
            return None
        *_, parent, branch = heapq.heappop(queue)
        node = _Node(parent)
        branches = search.settle(node) if search.follow(node, branch) else []
        if branches is None:
            return node.timing
        broken = len(search.broken(node)) if branches else 0
        for branch in reversed(branches):
            heapq.heappush(queue, (broken, -next(order), node, branch))
    raise TooHard


class _Search:
    def __init__(self, network: TemporalNetwork, rule_sets: Sequence[RuleSet]) -> None:
        self._network, self._rule_sets = network, rule_sets
        self._with_choices = [own for own in rule_sets if own.choices]
        self._chosen: dict[tuple[RuleSet, Flags, Flags], Flags | None] = {}
        self._in_force: dict[Flags, list[Rule]] = {}

    def choose(self, node: _Node) -> bool:
        on = [node.kept]
        for own in self._with_choices:
            key = own, node.banned & own.flags, node.kept & own.flags
            if key not in self._chosen:
                best = self._best(own, (), node)
                implied = (self._network.implied[flag] for flag in best or ())
                self._chosen[key] = None if best is None else frozenset[int]().union(*implied)
            if (chosen := self._chosen[key]) is None:
                return False
            on.append(chosen)
        node.on = frozenset[int]().union(*on)
        return True

    def _best(self, own: RuleSet, when: tuple[int, ...], node: _Node) -> list[int] | None:
        """A flag for each choice that follows from these; None if one has none left."""
        found = []
        for flags in own.choices.get(when, ()):
            for flag in [flag for flag in flags if flag in node.kept] or flags:
                is_free = node.banned.isdisjoint(self._network.implied[flag])
                if is_free and (further := self._best(own, (flag,), node)) is not None:
                    found += [flag, *further]
                    break
            else:
                return None
        return found

    def follow(self, node: _Node, branch: _Branch) -> bool:
        node.kept = node.kept.union(*(self._network.implied[flag] for flag in branch.keep))
        node.least_delay_s = max(node.least_delay_s, branch.delay_s)
        if branch.ban is not None:
            node.banned = node.banned | {branch.ban}
            return branch.ban not in node.kept and self.choose(node)
        if gap := branch.gap:
            node.chosen[gap.earlier] = (*node.chosen.get(gap.earlier, ()), gap)
            return self._network.push(node.values, gap, node.chosen)
        return True

    def broken(self, node: _Node) -> list[Rule]:
        return list(self._network.broken(self._in_force[node.on], node.values))

    def settle(self, node: _Node) -> list[_Branch] | None:
        """Follow each rule that has one way left. Returns the ways of the most telling; None if all hold."""
        while True:
            if node.on not in self._in_force:
                self._in_force[node.on] = [r for own in self._rule_sets for r in own.in_force(node.on)]
            best, best_rank, has_moved = None, (True, 0), False
            for rule in self._network.broken(self._in_force[node.on], node.values):
                if 0 < rule.delay_s <= node.least_delay_s:
                    continue
                branches = self._branches(rule, node)
                if len(branches) > 1:
                    rank = not rule.is_at_platform, len(branches)
                    if best is None or rank < best_rank:
                        best, best_rank = rule, rank
                elif not (branches and self.follow(node, branches[0])):
                    return []
                else:
                    has_moved = True
                    if branches[0].ban is not None:
                        break
            if not has_moved:
                return None if best is None else self._branches(self._by_route(best, node), node)

    def _by_route(self, rule: Rule, node: _Node) -> Rule:
        """Settle one of two moves route by route. The sets of their switches to ban would be far more."""
        first = next((flag for flag in rule.when if flag not in node.kept), None)
        if first is None or rule.is_at_platform or len(rule.when) < 2:
            return rule
        implied = self._network.implied
        route = max((flag for flag in node.on - node.kept if first in implied[flag]), default=first)
        return rule._replace(when=(route, *(flag for flag in rule.when if flag != first)))

    def _branches(self, rule: Rule, node: _Node) -> list[_Branch]:
        lower, upper = self._network.lower, self._network.upper
        open_flags = tuple(flag for flag in rule.when if flag not in node.kept)
        return [
            *([_Branch(open_flags, delay_s=rule.delay_s)] if rule.delay_s else ()),
            *(
                _Branch(open_flags, gap=gap)
                for gap in rule.either
                if node.values.get(gap.earlier, lower[gap.earlier]) + gap.size <= upper[gap.later]
            ),
            *(_Branch(open_flags[:at], ban=flag) for at, flag in reversed(list(enumerate(open_flags)))),
        ]
