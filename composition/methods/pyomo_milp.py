"""The composition model as Fioole et al. (2006) and Zhu (2022) write it, handed whole to the MIP solver.

It shares the merged trips and the allowed transitions with the priced method, and on purpose states
the linking, stock and objective rules again, so that each method checks the other.
"""

import math
from collections import defaultdict
from itertools import groupby
from typing import Any

import numpy as np
import pyomo.core as pyomo_core

from ...solvers import Deadline, Ints, Solution, Solver
from ...solvers.pyomo_models import compile_model
from ..graph.arcs import CompositionGraph
from ..graph.linking_rows import UPPER_BOUNDS, LinkingRows
from ..graph.subproblems import Incumbent, Subproblem, WholeProblem
from ..rules.stock import Pool, stock_time
from .pyomo_areas import state_yard_areas

pyo: Any = pyomo_core


class DirectModel:
    """`uses[segment, state]` is the papers' X, and `changes[arc]` their Z."""

    def __init__(
        self,
        graph: CompositionGraph,
        whole: WholeProblem,
        part: Subproblem,
        pools: list[Pool],
        stores: list[str],
        yards: list[Pool],
        deadline: Deadline,
    ) -> None:
        self._deadline = deadline
        self._graph, self._part, self._pools = graph, part, pools
        self._instance, self._weights = graph.timetable.instance, graph.weights
        self._constants = np.flatnonzero(whole.arc_group < 0)
        arcs = self.arcs = np.sort(part.arcs)
        nodes = np.unique(np.concatenate([graph.arcs.tail[arcs], graph.arcs.head[arcs]]))
        self._nodes = [
            node for node in nodes.tolist() if node >= 0 and not graph.is_fixed[graph.nodes.segment[node]]
        ]
        model = self.model = pyo.ConcreteModel()
        model.uses = pyo.Var(self._nodes, domain=pyo.Binary)
        model.changes = pyo.Var(arcs.tolist(), bounds=(0, 1))
        model.opening = pyo.Var(pools, domain=pyo.NonNegativeIntegers)
        model.amounts = pyo.VarList(domain=pyo.NonNegativeReals)
        model.chosen = pyo.VarList(domain=pyo.Binary)
        model.counts = pyo.VarList(domain=pyo.NonNegativeIntegers)
        model.rules = pyo.ConstraintList()
        self._takes: dict[int, Any] = dict.fromkeys(self._constants.tolist(), 1) | dict(model.changes.items())
        self._costs: list[Any] = [float(graph.cost[arc]) * model.changes[arc] for arc in arcs.tolist()]
        self.is_infeasible = False

        self._one_composition_for_each_trip()
        self._changes_link_compositions()
        self._one_action_at_each_stage()
        self._chains_agree_on_what_they_hand_over()
        self._stock_is_never_negative()
        self._storage_is_limited(stores)
        for station in sorted({station for station, _ in yards}):
            names = [name for code, name in yards if code == station]
            self._costs += state_yard_areas(graph, model, self._takes, self._require, station, names)
        self._refused_moves_stay_out()
        if graph.is_day_plan:
            self._fleet_is_limited()
            self._totals_are_bounded()
        model.objective = pyo.Objective(expr=pyo.quicksum(self._costs))

    def _require(self, rule: Any) -> None:
        if self._deadline.passed:
            raise TimeoutError
        if isinstance(rule, bool | np.bool_):
            self.is_infeasible |= not rule
        else:
            self.model.rules.add(rule)

    def _grouped(self, key: Ints) -> dict[int, list[Any]]:
        groups: dict[int, list[Any]] = defaultdict(list)
        for arc, value in zip(self.arcs.tolist(), key[self.arcs].tolist(), strict=True):
            groups[value].append(self.model.changes[arc])
        return groups

    def _one_composition_for_each_trip(self) -> None:
        for _, nodes in groupby(self._nodes, key=self._graph.nodes.segment.__getitem__):
            self._require(sum(self.model.uses[node] for node in nodes) == 1)

    def _changes_link_compositions(self) -> None:
        graph = self._graph
        for ends in self._grouped(graph.arcs.tail), self._grouped(graph.arcs.head):
            for node in self._nodes:
                self._require(self.model.uses[node] == sum(ends[node]))
        for stage, changes in self._grouped(graph.arcs.stage).items():
            if all(segment < 0 or graph.is_fixed[segment] for segment in graph.stages[stage][1:3]):
                self._require(sum(changes) == 1)

    def _one_action_at_each_stage(self) -> None:
        """Where the compositions do not tell which turn, side or area is meant, a binary does."""
        arcs = self._graph.arcs
        by_stage: dict[int, set[int]] = defaultdict(set)
        for stage, action in zip(
            arcs.stage[self.arcs].tolist(), arcs.action[self.arcs].tolist(), strict=True
        ):
            by_stage[stage].add(action)
        changes = self._grouped(arcs.action)
        for stage, actions in by_stage.items():
            own = np.arange(*self._graph.first_arc[stage : stage + 2])
            ends = set(zip(arcs.tail[own].tolist(), arcs.head[own].tolist(), strict=True))
            for action in sorted(actions) if len(ends) < len(own) else ():
                self._require(self.model.chosen.add() == sum(changes[action]))

    def _chains_agree_on_what_they_hand_over(self) -> None:
        graph = self._graph
        balance: dict[int, list[Any]] = defaultdict(list)
        for arc in np.flatnonzero(
            np.isin(graph.arcs.link, graph.arcs.link[self.arcs]) & (graph.arcs.link >= 0)
        ).tolist():
            sign = -1 if graph.hands_over[arc] else 1
            balance[graph.arcs.link[arc]].append(sign * self._takes[arc])
        for terms in balance.values():
            self._require(sum(terms) == 0)

    def _stock_changes(self) -> dict[Pool, dict[int, list[Any]]]:
        """By pool and time, the units uncoupled (the papers' U) less those coupled (their C)."""
        graph = self._graph
        changes: dict[Pool, dict[int, list[Any]]] = {pool: defaultdict(list) for pool in self._pools}
        for arc, taken in self._takes.items():
            move = graph.actions[graph.arcs.action[arc]].move
            for moved, sign in (graph.arcs.coupled, -1), (graph.arcs.uncoupled, 1):
                units = graph.catalogue.compositions[moved[arc]]
                for name in dict.fromkeys(units):
                    if move and (move.station, name) in changes:
                        changes[move.station, name][stock_time(self._instance, move, name)].append(
                            sign * units.count(name) * taken
                        )
        return changes

    def _stock_is_never_negative(self) -> None:
        model, history = self.model, self._graph.in_force
        self._changes = self._stock_changes()
        planned_closing = history.planned_closing if history else {}
        for pool, changes in self._changes.items():
            failures = [
                gone.time for gone in self._graph.timetable.withdrawals if (gone.station, gone.type) == pool
            ]
            stock = first = model.opening[pool] if history else model.amounts.add()
            for time in sorted({*changes, *failures}):
                before, stock = stock, model.amounts.add()
                self._require(stock == before + sum(changes.get(time, ())) - failures.count(time))
            if history:
                self._require(first == history.plan.opening_stock.get(pool, 0))
                self._charge_difference("off_balance_unit", stock - planned_closing.get(pool, 0))
            else:
                self._open_and_close(pool, running=first, net=stock - first)

    def _charge_difference(self, weight: str, difference: Any) -> None:
        size = self.model.amounts.add()
        self._require(size >= difference)
        self._require(size >= -difference)
        self._costs.append(self._weights[weight] * size)

    def _open_and_close(self, pool: Pool, running: Any, net: Any) -> None:
        opening = self.model.opening[pool]
        self._require(running <= opening)
        self._costs.append(self._weights["unit_cost"] * self._instance.type_by_name[pool[1]].cost * running)
        self._charge_difference("imbalance_unit", net)
        if self._graph.timetable.settings.plan.cyclic:
            self._require(net == 0)
        for target in self._instance.stock_targets:
            if (target.station, target.type) == pool:
                for stock, count in (opening, target.opening), (opening + net, target.closing):
                    if count is not None:
                        self._require(stock == count)
                if target.most_opening is not None:
                    extra = self.model.amounts.add() if "extra_unit" in self._weights else 0
                    self._costs.append(self._weights.get("extra_unit", 0) * extra)
                    self._require(opening <= target.most_opening + extra)

    def _storage_is_limited(self, stations: list[str]) -> None:
        for station in stations:
            limit: Any = self._instance.station_by_code[station].storage_carriages
            if not self._graph.is_day_plan:
                overflow = self.model.amounts.add()
                self._costs.append(self._weights["overflow_carriage"] * overflow)
                limit = limit + overflow
            sizes = {
                pool: self._instance.type_by_name[pool[1]].carriages
                for pool in self._pools
                if pool[0] == station
            }
            stored = sum(size * self.model.opening[pool] for pool, size in sizes.items())
            self._require(stored <= limit)
            for time in sorted({time for pool in sizes for time in self._changes[pool]}):
                before, stored = stored, self.model.amounts.add()
                self._require(
                    stored
                    == before + sum(size * sum(self._changes[p].get(time, ())) for p, size in sizes.items())
                )
                self._require(stored <= limit)

    def _refused_moves_stay_out(self) -> None:
        for cut in self._part.cuts:
            terms = zip(cut.arcs.tolist(), cut.weights.tolist(), strict=True)
            self._require(sum(weight * self._takes[arc] for arc, weight in terms) <= cut.limit)

    def _fleet_is_limited(self) -> None:
        for unit_type in self._instance.unit_types:
            self._require(
                sum(self.model.opening[p] for p in self._pools if p[1] == unit_type.name) <= unit_type.count
            )

    def _totals_are_bounded(self) -> None:
        for setting, term in UPPER_BOUNDS.items():
            limit = getattr(self._graph.timetable.settings.plan, setting)
            amounts = self._graph.amounts[term]
            if limit is not None:
                self._require(sum(float(amounts[arc]) * taken for arc, taken in self._takes.items()) <= limit)


class DirectSearch:
    """Solves one part, with the same face as the priced search."""

    def __init__(
        self,
        graph: CompositionGraph,
        whole: WholeProblem,
        part: Subproblem,
        rows: LinkingRows,
        gap: float,
    ) -> None:
        """The linking rows only tell which stocks, storage limits and yards belong to the part."""
        self.part, self.bound = part, 0.0
        self.best: Incumbent | None = None
        self.warm_starts, self.extra = (), None
        self._graph, self._whole, self._gap = graph, whole, gap
        self._own = [home for home, row in rows.index.homes.items() if whole.row_group[row] in part.groups]
        self._yards = sorted(
            {
                (station, name)
                for station, variables in rows.areas.items()
                for (_, name), opening in variables.opening.items()
                if whole.variable_group[opening] in part.groups
            }
        )
        self._is_done = False

    def prepare(self, solver: Solver) -> None:
        if self._is_done:
            return
        self._is_done = True
        pools = [home for home in self._own if isinstance(home, tuple)]
        stores = [home for home in self._own if isinstance(home, str)]
        try:
            direct = DirectModel(
                self._graph, self._whole, self.part, pools, stores, self._yards, solver.deadline
            )
        except TimeoutError:
            return
        if direct.is_infeasible:
            self.bound = math.inf
            return
        program, variables = compile_model(direct.model)
        arcs = np.array(
            [v.index() if v.parent_component() is direct.model.changes else -1 for v in variables],
            dtype=np.int64,
        )

        def keep(solution: Solution) -> None:
            if self.best is None or solution.objective < self.best.objective - 1e-9:
                self.best = Incumbent(solution.objective, arcs[(solution.values > 0.5) & (arcs >= 0)])
            self.bound = max(self.bound, solution.bound)

        solution = solver.solve(program, gap=self._gap, on_solution=keep)
        if solution.found:
            keep(solution)
        self.bound = max(self.bound, solution.bound)

    def find_plan(self, solver: Solver, tolerance: float) -> None:
        """The one solve has found all that it can."""

    find_good_plan = find_plan

    def close(self, solver: Solver, tolerance: float) -> None:
        """The one solve has gone as far as it can."""
