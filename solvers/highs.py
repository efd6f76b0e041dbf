"""The HiGHS back end."""

import math
import weakref
from typing import Any

import highspy
import numpy as np

from ..domain import SolverError
from .deadline import Deadline
from .program import Basis, Floats, Ints, Outcome, Program, Solution, compress
from .solver import Request
from .watchdog import watching

_ModelStatus = highspy.HighsModelStatus
_INFEASIBLE = (_ModelStatus.kInfeasible, _ModelStatus.kUnboundedOrInfeasible)
_STOPPED = (
    _ModelStatus.kTimeLimit,
    _ModelStatus.kInterrupt,
    _ModelStatus.kSolutionLimit,
    _ModelStatus.kObjectiveTarget,
    _ModelStatus.kIterationLimit,
)
_LEAN = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
    "mip_pscost_minreliable": 0,
    "presolve_rule_off": 3 << 15,  # Probing and enumeration take longer than the few nodes that they save.
}


class HighsProgram:
    def __init__(self, program: Program) -> None:
        self._highs: Any = highspy.Highs()
        # It refers to itself, so its memory would wait for a full garbage collection.
        weakref.finalize(self, self._highs.clear).atexit = False
        self._highs.setOptionValue("output_flag", False)
        self._is_mip = bool(program.integer.any())
        self.add_rows(program.row_lower, program.row_upper)
        entries = program.entry_row, program.entry_column, program.entry_value
        self.add_columns(program.cost, program.lower, program.upper, entries)
        self._highs.changeObjectiveOffset(program.offset)
        if self._is_mip:
            columns = np.flatnonzero(program.integer)
            self._highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))

    def add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: tuple[Ints, Ints, Floats]
    ) -> None:
        starts, rows, values = compress(entries[1], entries[0], entries[2], len(cost))
        _accepted(self._highs.addCols(len(cost), cost, lower, upper, len(rows), starts[:-1], rows, values))

    def add_rows(
        self, lower: Floats, upper: Floats, entries: tuple[Ints, Ints, Floats] | None = None
    ) -> None:
        none = np.zeros(0, np.int64)
        starts, columns, values = compress(*(entries or (none, none, np.zeros(0))), len(lower))
        _accepted(self._highs.addRows(len(lower), lower, upper, len(columns), starts[:-1], columns, values))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _accepted(self._highs.changeColsBounds(len(columns), columns, lower, upper))

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        for row, low, high in zip(rows.tolist(), lower.tolist(), upper.tolist(), strict=True):
            self._highs.changeRowBounds(row, low, high)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        _accepted(self._highs.changeColsCost(len(columns), columns, cost))

    def basis(self, solution: Solution) -> Basis | None:
        status, basic = self._highs.getBasicVariables()
        if status == highspy.HighsStatus.kError:
            return None
        is_basic, is_tight = np.zeros(len(solution.values), dtype=bool), np.ones(len(basic), dtype=bool)
        is_basic[basic[basic >= 0]] = True
        is_tight[-1 - basic[basic < 0]] = False
        return Basis(is_basic, ~is_basic & (solution.values > 0.5), is_tight)

    def start_from(self, basis: Basis) -> None:
        status, start = highspy.HighsBasisStatus, highspy.HighsBasis()
        names = status.kLower, status.kBasic, status.kUpper
        start.col_status = [names[at] for at in (basis.is_basic + 2 * basis.is_at_upper).tolist()]
        start.row_status = [
            status.kLower if is_tight else status.kBasic for is_tight in basis.is_tight.tolist()
        ]
        start.alien = True
        self._highs.setBasis(start)

    def solve(self, deadline: Deadline, request: Request | None = None) -> Solution:
        if deadline.passed:
            return Solution(outcome=Outcome.STOPPED)
        request = request or Request()
        if self._is_mip:
            self._prepare(deadline, request)
        else:
            if request.from_cold:
                self._highs.clearSolver()
            self._highs.setOptionValue("solver", "choose" if request.algorithm == "simplex" else "ipm")
            self._highs.setOptionValue("run_crossover", "off" if request.algorithm == "interior" else "on")
        try:
            with watching(deadline, self._interrupt):
                state = self._run(deadline)
                if state != _ModelStatus.kOptimal and state not in _STOPPED:
                    state = self._run_from_cold(deadline)
        finally:
            self._highs.clearCallbacks()
        return self._read(state)

    def _interrupt(self) -> None:
        """Subscribe only when it is time to stop, or each iteration would wait for the interpreter's lock."""
        for callback in self._highs.cbSimplexInterrupt, self._highs.cbIpmInterrupt:
            callback.subscribe(lambda event: event.interrupt())

    def _prepare(self, deadline: Deadline, request: Request) -> None:
        options: dict[str, Any] = {"mip_rel_gap": request.gap, "mip_abs_gap": float(request.absolute_gap)}
        if request.max_nodes is not None:
            options["mip_max_nodes"] = request.max_nodes
        if request.target is not None:
            options["objective_target"] = float(request.target)
        if request.lean and not request.needs_cuts:
            options["mip_pool_soft_limit"] = 1  # Or rounds of weak cuts take most of a small program's time.
        for name, value in (options | (_LEAN if request.lean else {})).items():
            self._highs.setOptionValue(name, value)
        if request.start is not None:
            self._highs.setSolution(len(request.start), np.arange(len(request.start)), request.start)
        self._highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(deadline.passed))
        if report := request.on_solution:
            self._highs.cbMipImprovingSolution.subscribe(
                lambda event: report(
                    Solution(
                        outcome=Outcome.FEASIBLE,
                        objective=event.data_out.objective_function_value,
                        bound=event.data_out.mip_dual_bound,
                        values=np.array(event.data_out.mip_solution),
                    )
                )
            )

    def _run(self, deadline: Deadline) -> Any:
        # For a linear program the limit is on the clock of all the solves of this object together.
        spent_s = 0 if self._is_mip else self._highs.getRunTime()
        self._highs.setOptionValue("time_limit", spent_s + deadline.remaining_s)
        # HiGHS fixes the thread count at a calling thread's first solve, and then refuses any other.
        self._highs.setOptionValue("threads", 1)
        has_run = self._highs.run() != highspy.HighsStatus.kError
        if has_run or self._highs.getModelStatus() != _ModelStatus.kNotset:
            highspy.Highs.resetGlobalScheduler(True)  # The host may want more.
        else:
            self._highs.setOptionValue("threads", 0)  # The host was first, so go by its number.
            self._highs.run()
        return self._highs.getModelStatus()

    def _run_from_cold(self, deadline: Deadline) -> Any:
        """Presolve has called feasible models infeasible, and a warm start can fail."""
        self._highs.clearSolver()
        self._highs.setOptionValue("solver", "choose")
        self._highs.setOptionValue("presolve", "off")
        state = self._run(deadline)
        self._highs.setOptionValue("presolve", "choose")
        return state

    def _read(self, state: Any) -> Solution:
        if state in _INFEASIBLE:
            return Solution(outcome=Outcome.INFEASIBLE, bound=math.inf)
        if state != _ModelStatus.kOptimal and state not in _STOPPED:
            raise SolverError(f"HiGHS failed: {self._highs.modelStatusToString(state)}")
        info, optimal = self._highs.getInfo(), state == _ModelStatus.kOptimal
        bound = (
            info.mip_dual_bound if self._is_mip else info.objective_function_value if optimal else -math.inf
        )
        is_feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        # Half an LP's solve has no duals to go by.
        if not optimal and not (self._is_mip and is_feasible):
            return Solution(outcome=Outcome.STOPPED, bound=bound)
        solution = self._highs.getSolution()
        return Solution(
            outcome=Outcome.OPTIMAL if optimal else Outcome.FEASIBLE,
            objective=info.objective_function_value,
            bound=bound,
            values=np.array(solution.col_value),
            duals=np.array([] if self._is_mip else solution.row_dual),
            simplex_iterations=info.simplex_iteration_count,
        )


def _accepted(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model")
