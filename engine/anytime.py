"""Runs the loop in a thread of its own, so that the caller gets a safe plan whenever it has to stop.

The calling thread waits, reports progress, and keeps the best plan that has passed every check.
"""

import contextvars
from collections.abc import Sequence
from functools import partial
from queue import Empty, SimpleQueue
from threading import Lock, Thread

from attrs import evolve

from ..composition import CompositionModel, explain, nearest_plan_notes
from ..domain import Check, Feedback, Move, Progress, Result, Round, Verdict
from ..solvers import Deadline, Solver
from .best_plan import BestPlan
from .checks.feedback import Checks
from .checks.host import ask_host
from .controls import Controls
from .good_plans import improvise_if_hard
from .journal import RoundJournal, log
from .loop import find_best_plan
from .proposers import Master
from .side_plans import SidePlans

_POLL_S = 0.05
_PROGRESS_EVERY_S = 0.5


class AnytimeSearch:
    """Nothing that it holds refers back to it, so the day's data are freed as soon as it ends."""

    def __init__(self, model: CompositionModel, blank: Result, controls: Controls) -> None:
        self._blank, self._controls = blank, controls
        events = self._events = SimpleQueue[Round | BaseException | None]()
        solver, rounds = Solver(controls.solver, Deadline(None, controls.stop)), list[Round]()
        new_checks = partial(_checks, controls.checks, Lock())
        self._loop_checks = new_checks(model, solver, ())
        master = self._master = Master(model, solver, self._loop_checks, controls.shared)
        self._best = BestPlan(master, blank, controls, rounds)
        side = self._side = SidePlans(master, self._best, controls, new_checks)

        def after_round(done: Round) -> None:
            rounds.append(done)
            events.put(done)
            side.give_way()

        self._journal = RoundJournal(controls.started, lambda: master.bound, after_round)
        self._reasons: list[str] = []

    def run(self) -> Result:
        finished, best = False, self._best
        try:
            finished = self._watch()
        except KeyboardInterrupt:
            pass
        finally:
            self._controls.stop.set()
        if finished and best.accepted:
            best.keep_accepted(is_final=True)
        elif not (finished and self._master.is_infeasible):
            self._side.make()
            self._side.seek_day_plan(0)
        result = best.dressed(best.result or self._without_plan())
        log(
            "finished",
            status=result.status,
            objective=result.objective,
            bound=result.bound,
            seconds=result.seconds,
        )
        return result

    def _work(self) -> None:
        master, best, stop = self._master, self._best, self._controls.stop
        try:
            improvise_if_hard(master, self._loop_checks, self._journal, best.accept, self._hurries)
            find_best_plan(master, self._loop_checks, self._journal, best.accept)
            if best.accepted and not stop.is_set():
                self._side.is_settled.set()
            if master.is_infeasible and not best.accepted:
                self._reasons = self._why_infeasible()
            self._events.put(None)
        except BaseException as error:
            self._events.put(None if isinstance(error, TimeoutError) and stop.is_set() else error)

    def _hurries(self) -> bool:
        self._side.give_way()
        return self._side.hurries

    def _watch(self) -> bool:
        """Returns whether the loop came to its end."""
        controls, side = self._controls, self._side
        if side.are_wanted:
            side.make()
        if self._must_stop():
            return False
        # The host's logging context goes with the loop into its thread.
        worker = Thread(target=contextvars.copy_context().run, args=[self._work], name="recouple-loop")
        worker.start()
        reported_s = controls.elapsed_s
        while not self._must_stop():
            is_busy = side.wants_day_plan and side.seek_day_plan(_POLL_S)
            try:
                event = self._events.get(timeout=0 if is_busy else _POLL_S)
            except Empty:
                if controls.elapsed_s - reported_s >= _PROGRESS_EVERY_S:
                    if side.are_wanted and controls.left_s > 2 * side.reserve_s:
                        side.make()
                    self._report(None)
                    reported_s = controls.elapsed_s
                continue
            if event is None:
                worker.join()
                return True
            if isinstance(event, BaseException):
                raise event
            self._report(event)
        return False

    def _must_stop(self) -> bool:
        """A reschedule always has a plan: if none can be improvised, which is rare, the search goes on."""
        if self._controls.left_s > self._side.reserve_s:
            return False
        if self._blank.mode == "plan":
            return True
        if self._best.result is None:
            self._side.make()
        return self._best.result is not None

    def _report(self, done: Round | None) -> None:
        controls, result = self._controls, self._best.result
        if controls.on_progress:
            objective = result.objective if result else None
            controls.on_progress(
                Progress(
                    seconds=controls.elapsed_s, objective=objective, bound=self._master.bound, round=done
                )
            )

    def _why_infeasible(self) -> list[str]:
        master = self._master
        return explain(master.model, master.solver, [item for item in master.feedback if not item.foreseen])

    def _without_plan(self) -> Result:
        blank, master, reasons = self._blank, self._master, self._reasons
        if not reasons and blank.mode == "plan" and master.is_infeasible:
            reasons = self._why_infeasible()
        if reasons:
            return evolve(blank, status="infeasible", notes=(*reasons, *blank.notes))
        notes = (
            "The search was stopped before it found a plan.",
            *nearest_plan_notes(master.model),
            *blank.notes,
        )
        return evolve(blank, status="no_plan", bound=master.bound, notes=notes)


def _checks(
    hosts: Sequence[Check], lock: Lock, model: CompositionModel, solver: Solver, known: Sequence[Feedback]
) -> Checks:
    """For one thread. The host's checks are called by one at a time."""

    def locked(check: Check, moves: Sequence[Move]) -> Verdict:
        with lock:
            if solver.deadline.passed:  # The caller may have its answer, and be gone.
                raise TimeoutError
            return ask_host(check, moves)

    looks_ahead = not any(item.foreseen for item in known)
    return Checks(model.timetable, solver, [partial(locked, host) for host in hosts], looks_ahead=looks_ahead)
