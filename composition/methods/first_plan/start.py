"""Gives each part of a day plan a solution to start from."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ....solvers import Deadline, Floats, Ints, Solver
from ...graph.arcs import CompositionGraph
from ...graph.arrays import Mask
from ...graph.linking_rows import LinkingRows
from ...graph.shortest_paths import Chains
from ...graph.subproblems import Incumbent, Subproblem
from ..search import Search
from .search import FirstPlanSearch

_EASY_BELOW_ARCS = 5000
_ATTEMPTS_FIRST = 6
"""Before the solver goes on without a plan."""
_ATTEMPTS_IN_ALL = 60


class DayStart:
    def __init__(self, graph: CompositionGraph, chains: Chains, rows: LinkingRows, *, searches: bool) -> None:
        """Unless it `searches`, it offers only the plan in force and each chain's cheapest path."""
        self._graph, self._chains, self._rows, self.searches = graph, chains, rows, searches
        self._unlike = _unlike_the_plan_in_force(graph)
        self.valid_arcs: Ints | None = None
        """A plan that `look_for_plan` has found. It may break the feedback."""

    @cached_property
    def search(self) -> FirstPlanSearch:
        return FirstPlanSearch(self._graph, self._chains, self._rows, self._unlike)

    def in_force(self, part: Subproblem) -> Incumbent | None:
        """The plan in force, with the best opening stock for it, if it keeps the part's rules."""
        return None if self._unlike is None else _solution_among(part, self._unlike == 0)

    def give_plans(self, searches: Sequence[Search], deadline: Deadline) -> None:
        """For large parts of a day with hard limits, in which the solver's first look found none."""
        lacking = [search for search in searches if search.best is None and search.bound < np.inf]
        is_large = any(len(search.part.arcs) >= _EASY_BELOW_ARCS for search in lacking)
        if self.searches and self.is_tight and is_large:
            self.search.run(deadline, _ATTEMPTS_FIRST)
            taken = np.zeros(len(self._graph.cost), dtype=bool)
            taken[self.search.nearest.arcs] = True
            for search in lacking:
                search.best = _solution_among(search.part, taken)

    def look_for_plan(self, deadline: Deadline) -> bool:
        """Go on with the search, from any thread. Returns whether it has come to its end."""
        has_ended = self.search.run(deadline, _ATTEMPTS_IN_ALL if self.searches else 0)
        if not self.search.nearest.shortfalls:
            self.valid_arcs = self.search.nearest.arcs
        return has_ended

    @property
    def is_tight(self) -> bool:
        """Whether seats or stocks are prescribed."""
        timetable = self._graph.timetable
        settings = timetable.settings.plan
        limits_seats = settings.seats_required or settings.max_shortage_share is not None
        return limits_seats or bool(timetable.instance.stock_targets)


def _unlike_the_plan_in_force(graph: CompositionGraph) -> Floats | None:
    """By arc, 1 if the trips that it leads to have another composition in that plan. It may be stale."""
    plan, nodes = graph.timetable.instance.plan, graph.nodes
    if plan is None:
        return None
    given = (plan.day_plan or plan).compositions
    planned = np.array([nodes.catalogue.number.get(tuple(given.get(t.id, ())), -1) for t in nodes.trips])
    planned = np.where(nodes.trip_turned & (planned >= 0), nodes.catalogue.reversed[planned], planned)
    first_trip = np.searchsorted(nodes.trip_segment, np.arange(len(nodes.segments)))
    return np.append(nodes.composition != planned[first_trip][nodes.segment], False)[graph.arcs.head] * 1.0


def _solution_among(part: Subproblem, chosen: Mask) -> Incumbent | None:
    """`chosen` is by arc of the graph, and leaves next to no choice."""
    through, cheapest = part.layers.through(np.where(chosen[part.arcs] & part.allowed, 0.0, np.inf))
    if np.isinf(cheapest).any():
        return None
    arcs = np.flatnonzero(through == 0)
    solution = Solver().solve(part.program(arcs))
    return part.incumbent(arcs, solution) if solution.found else None
