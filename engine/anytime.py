"""Runs the loop in a thread of its own, so that the caller gets a safe plan whenever it has to stop.

The calling thread waits, reports progress, and keeps the best plan that has passed every check.
"""

import math
import time
from collections.abc import Callable, Sequence
from queue import Empty, SimpleQueue
from threading import Event, Lock, Thread

from attrs import evolve, frozen

from ..composition import CompositionModel, Proposal
from ..domain import Check, Move, Progress, Result, Round, Verdict
from ..domain.result import OPTIMAL_GAP
from ..solvers import Deadline, Solver
from .checks.all_stations import built_in_checks
from .checks.feedback import Judgement, judge
from .loop import Loop
from .results import verified_result
from .shared_rounds import SharedRounds

_POLL_S = 0.05
_PROGRESS_EVERY_S = 0.5
_MAX_REPAIRS = 8


@frozen(kw_only=True)
class Controls:
    """What the caller asked for, besides the problem itself."""

    started: float
    solver: str
    checks: Sequence[Check]
    time_limit_s: float | None
    cancel: Event | None
    on_plan: Callable[[Result], None] | None
    on_progress: Callable[[Progress], None] | None
    shared: SharedRounds | None = None


class AnytimeSearch:
    def __init__(self, model: CompositionModel, blank: Result, controls: Controls) -> None:
        self._blank, self._controls = blank, controls
        self._stop, self._host_lock = Event(), Lock()
        solver = Solver(controls.solver, Deadline(None, self._stop))
        self._loop = Loop(model, self._checks(model, solver), solver, controls.started, controls.shared)
        self._events: SimpleQueue[Round | BaseException | None] = SimpleQueue()
        self._best: Result | None = None
        self._seen: object = None
        self._has_tried_last_resort = False
        self._reserve_s = 0.0
        """How long it takes to check and verify one more plan."""

    def _checks(self, model: CompositionModel, solver: Solver) -> list[Check]:
        def one_at_a_time(check: Check) -> Check:
            def locked(moves: Sequence[Move]) -> Verdict:
                with self._host_lock:
                    if solver.deadline.passed:  # The caller may have its answer, and be gone.
                        raise TimeoutError
                    return check(moves)

            return locked

        return [*built_in_checks(model.timetable, solver), *map(one_at_a_time, self._controls.checks)]

    @property
    def _elapsed_s(self) -> float:
        return time.monotonic() - self._controls.started

    @property
    def _left_s(self) -> float:
        if self._controls.cancel and self._controls.cancel.is_set():
            return 0
        limit_s = self._controls.time_limit_s
        return math.inf if limit_s is None else limit_s - self._elapsed_s

    def run(self) -> Result:
        finished = False
        try:
            finished = self._watch()
        except KeyboardInterrupt:
            pass
        finally:
            self._stop.set()
        loop = self._loop
        if finished and loop.accepted:
            self._keep(loop.accepted, is_final=True)
        elif not (finished and loop.is_infeasible):
            self._catch_up()
            self._secure()
        return self._dress(self._best) if self._best else self._without_plan()

    def _work(self) -> None:
        try:
            self._loop.run(self._events.put)
            self._events.put(None)
        except BaseException as error:
            self._events.put(error)

    def _watch(self) -> bool:
        """Returns whether the loop came to its end."""
        controls = self._controls
        eager = controls.time_limit_s is not None or controls.on_plan is not None
        if eager:
            self._catch_up()
            self._secure()
        if self._must_stop():
            return False
        worker = Thread(target=self._work, name="recouple-loop")
        worker.start()
        reported_s = self._elapsed_s
        while not self._must_stop():
            try:
                event = self._events.get(timeout=_POLL_S)
            except Empty:
                if self._elapsed_s - reported_s >= _PROGRESS_EVERY_S:
                    if eager and self._left_s > 2 * self._reserve_s:
                        self._catch_up()
                    self._report(None)
                    reported_s = self._elapsed_s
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
        if self._left_s > self._reserve_s:
            return False
        if self._blank.mode == "plan":
            return True
        if self._best is None:
            self._catch_up()
            self._secure()
        return self._best is not None

    def _report(self, done: Round | None) -> None:
        if self._controls.on_progress:
            objective = self._best.objective if self._best else None
            self._controls.on_progress(
                Progress(seconds=self._elapsed_s, objective=objective, bound=self._loop.bound, round=done)
            )

    def _side_checks(self, patience_s: float | None) -> list[Check]:
        return self._checks(self._loop.model, Solver(self._controls.solver, Deadline(patience_s)))

    def _catch_up(self) -> None:
        """Check the model's best plan so far, mend it if moves are refused, and keep it if it is better."""
        model, began = self._loop.model, time.monotonic()
        seen, self._seen = self._seen, model.incumbents
        if self._loop.accepted:
            self._keep(self._loop.accepted)
        elif seen != self._seen and (guide := model.best()) and self._would_improve(guide):
            patience_s = max(self._left_s, self._reserve_s) if self._best else None
            self._mend(
                guide, lambda feedback: model.improvise(feedback, guide=guide), _MAX_REPAIRS, patience_s
            )
            self._reserve_s = max(self._reserve_s, 1.2 * min(time.monotonic() - began, 2))

    def _secure(self) -> None:
        """The last resort, which no deadline cuts short: a plan that makes only the moves that it must."""
        if self._best is None and not self._has_tried_last_resort:
            model, self._has_tried_last_resort = self._loop.model, True
            self._mend(model.improvise(()), model.improvise, len(model.timetable.possible_moves) + 1, None)

    def _mend(
        self,
        proposal: Proposal | None,
        again: Callable[..., Proposal | None],
        tries: int,
        patience_s: float | None,
    ) -> None:
        checks, feedback, patience = (
            self._side_checks(patience_s),
            list(self._loop.feedback),
            Deadline(patience_s),
        )
        for _ in range(tries):
            if proposal is None or not self._would_improve(proposal) or patience.passed:
                return
            try:
                judgement = judge(proposal, checks)
            except TimeoutError:
                return
            if judgement.is_accepted:
                return self._keep(judgement)
            feedback += judgement.feedback
            proposal = again(feedback)

    def _would_improve(self, proposal: Proposal) -> bool:
        return self._best is None or proposal.objective < (self._best.objective or 0) - 1e-6

    def _keep(self, judgement: Judgement, *, is_final: bool = False) -> None:
        is_better = self._would_improve(judgement.proposal)
        # A finished loop's own plan stands, so that the answer does not depend on what was seen on the way.
        if is_better or is_final:
            self._best = verified_result(self._loop.model, judgement, self._blank)
            if is_better and self._controls.on_plan:
                self._controls.on_plan(self._dress(self._best))

    def _dress(self, result: Result) -> Result:
        """Add what the search knows by now."""
        loop = self._loop
        refusals = tuple(item for item in loop.feedback if not item.foreseen)
        result = evolve(result, rounds=tuple(loop.rounds), refusals=refusals, seconds=self._elapsed_s)
        if result.objective is None:
            return result
        bound = min(loop.bound, result.objective)
        is_proven = result.objective - bound <= max(OPTIMAL_GAP * result.objective, 1e-4)
        return evolve(result, bound=bound, status="optimal" if is_proven else "feasible")

    def _without_plan(self) -> Result:
        loop, blank = self._loop, self._blank
        if loop.is_infeasible:
            return self._dress(evolve(blank, status="infeasible", notes=(*loop.reasons, *blank.notes)))
        notes = ("The search was stopped before it found a plan.", *blank.notes)
        return self._dress(evolve(blank, status="no_plan", bound=loop.bound, notes=notes))
