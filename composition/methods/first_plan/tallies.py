"""Running totals that may not go negative, such as stocks, and what each tells the trains that change it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....solvers import Floats, Ints
from ...graph.arrays import Entries, Mask

TINY = 1e-100
"""Keeps a product of small chances from being rounded to nothing."""
_LEAST_CHANCE = 1e-12
_DAMPING = 0.7
"""The share of its last advice that a tally keeps, without which the trains would swing to and fro."""


class Course(NamedTuple):
    """By tally, what a plan does to it, counted from zero."""

    needed: Floats
    """The least that it must start with."""
    net: Floats


def normalised(chances: Floats) -> Floats:
    chances = chances + TINY
    return chances / chances.sum(axis=-1, keepdims=True)


class Tallies:
    """Each is a run of the model's rows. An event is what one stage adds to a row, or takes from it."""

    def __init__(self, stage: Ints, entries: Entries, spans: Sequence[range], levels: int) -> None:
        """`stage` is by arc. Chances are kept for each tally standing at 0, 1, ... `levels` - 1."""
        row, arc, value = entries
        row_tally = np.full(max([row.max(initial=0) + 1, *(span.stop for span in spans)]), -1)
        for at, span in enumerate(spans):
            row_tally[span.start : span.stop] = at
        own = (row_tally[row] >= 0) & (value != 0)
        row, self._arc, self._value = row[own], arc[own], value[own].round().astype(np.int64)
        self.count, self.levels, self._arcs = len(spans), levels, len(stage)

        # Within a row, what comes in is booked before what goes out.
        order = (2 * row + (self._value < 0)) * (stage.max() + 1) + stage[self._arc]
        _, example, self._event = np.unique(order, return_index=True, return_inverse=True)
        self._tally = row_tally[row[example]]
        lengths = np.bincount(self._tally, minlength=self.count)
        self._first = (np.cumsum(lengths) - lengths)[self._tally]

        # An event's amounts are numbered from -reach to reach.
        reach = self._reach = int(np.abs(self._value).max(initial=1))
        self._cell = self._event * (2 * reach + 1) + self._value + reach
        self._is_possible = np.zeros((len(example), 2 * reach + 1), dtype=bool)
        self._is_possible.flat[self._cell] = True
        self._is_possible[:, reach] = np.bincount(self._event) < np.bincount(stage)[stage[self._arc[example]]]

        # Each tally is followed forward in one lane and backward in another, all lanes a step at a time.
        # The longest come first, so each step has one place for each of the first so many lanes.
        both = np.tile(lengths, 2)
        self._forward, self._backward = np.argsort(np.argsort(-both, kind="stable")).reshape(2, -1)
        places = np.cumsum([0, *np.cumsum(np.bincount(both)[::-1])[::-1]])
        self._step_starts: list[int] = places.tolist()
        step = np.arange(len(example)) - self._first
        self._before = places[step] + self._forward[self._tally]
        self._after = places[lengths[self._tally] - 1 - step] + self._backward[self._tally]
        self._at_start = places[lengths] + self._backward
        self.forget()

    def forget(self) -> None:
        self._advice = np.zeros(self._is_possible.shape)
        self.good_starts: Floats = np.ones((self.count, self.levels))
        """By tally and level: how well the day would go if it started there."""

    @property
    def advice(self) -> Floats:
        """By arc, the logarithm of how well it suits the tallies."""
        relative = self._advice - self._advice[:, [self._reach]]
        return np.bincount(self._arc, relative.ravel()[self._cell], self._arcs).astype(float)

    def listen(self, flow: Floats, starts: Floats, ends: Floats, price: float) -> None:
        """Renew the advice, from each arc's chance and those of the first and last levels.

        A unit may come from nowhere or vanish, which makes a course `exp(price)` times less likely.
        """
        reach, shape = self._reach, self._is_possible.shape
        amounts = np.arange(shape[1])
        slips = np.exp(-price * np.abs(amounts[:, None] - amounts))
        wishes = np.bincount(self._cell, flow[self._arc], self._is_possible.size).reshape(shape) * 1.0
        wishes[:, reach] = np.maximum(0, 1 - wishes.sum(axis=1))
        # A train's wish is taken without the advice that it had from this same event.
        wishes = normalised((wishes + _LEAST_CHANCE / 10) * np.exp(-self._advice) * self._is_possible)

        levels = self._follow(wishes @ slips, starts, ends)
        before = levels[self._before, reach:-reach]
        after = sliding_window_view(levels[self._after], shape[1], axis=1)
        fits = normalised(np.einsum("el,ela->ea", before, after) @ slips * self._is_possible)
        self._advice = _DAMPING * self._advice + (1 - _DAMPING) * np.log(fits + _LEAST_CHANCE)
        self.good_starts = levels[self._at_start, reach:-reach]

    def _follow(self, changes: Floats, starts: Floats, ends: Floats) -> Floats:
        """By place, the chance of each level, with `reach` zeros on either side."""
        reach, firsts = self._reach, self._step_starts
        levels = np.zeros((firsts[-1], self.levels + 2 * reach))
        levels[self._forward, reach:-reach] = normalised(starts)
        levels[self._backward, reach:-reach] = normalised(ends)
        onward = np.zeros((firsts[-1], 2 * reach + 1, 1))
        onward[self._before, :, 0], onward[self._after, :, 0] = changes[:, ::-1], changes
        windows = sliding_window_view(levels, 2 * reach + 1, axis=1)
        for first, following, end in zip(firsts, firsts[1:], firsts[2:], strict=False):
            going_on = slice(first, first + end - following)
            levels[following:end, reach:-reach] = normalised((windows[going_on] @ onward[going_on])[:, :, 0])
        return levels

    def near(self, targets: Ints, price: float) -> Floats:
        """The chances of the levels of tallies that should stand at these."""
        return np.exp(-price * np.abs(np.arange(self.levels) - targets[:, None]))

    def course(self, flow: Floats | Mask) -> Course:
        changes = np.bincount(self._event, self._value * flow[self._arc], len(self._tally))
        total, needed = np.cumsum(changes), np.zeros(self.count)
        np.maximum.at(needed, self._tally, (total - changes)[self._first] - total)
        return Course(needed, np.bincount(self._tally, changes, self.count).astype(float))


def shares(wishes: Floats, sizes: Sequence[int], rest: Floats) -> Floats:
    """How well each number of units suits each of several stocks that share one total.

    `wishes` are by stock and number, and a unit takes its stock's size from the total. `rest` is by what is
    left, from nothing up to the whole total.
    """
    total, most = len(rest) - 1, wishes.shape[1]
    spread = np.zeros((len(wishes), most * max(sizes)))
    for own, wish, size in zip(spread, wishes, sizes, strict=True):
        own[: most * size : size] = wish
    taken, left = [np.eye(1, total + 1)[0]], rest
    for own in spread[:-1]:
        taken.append(normalised(np.convolve(taken[-1], own)[: total + 1]))
    found = np.zeros(wishes.shape)
    for at in reversed(range(len(wishes))):
        others = np.convolve(taken[at], left)[total :: -sizes[at]][:most]
        found[at, : len(others)] = others
        left = normalised(np.convolve(left, spread[at])[: total + 1])
    return normalised(found)
