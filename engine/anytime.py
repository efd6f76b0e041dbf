"""Runs the loop in a thread of its own, so that the caller gets a safe plan whenever it has to stop.

The calling thread waits, reports progress, and keeps the best plan that has passed every check.
"""

import contextvars
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Event, Lock, Thread

from attrs import evolve, frozen

from ..composition import CompositionModel, Proposal, explain, nearest_plan_notes
from ..domain import Check, Feedback, Move, Progress, Result, Round, Verdict
from ..domain.result import OPTIMAL_GAP
from ..solvers import Deadline, Solver
from .checks.feedback import Checks, HostCheck, Judgement
from .checks.host import ask_host
from .journal import RoundJournal, log
from .loop import find_any_plan, find_best_plan
from .proposers import Learner, Master
from .repairs import Improviser, Repairer
from .results import verified_result
from .shared_rounds import SharedRounds

_POLL_S = 0.05
_PROGRESS_EVERY_S = 0.5
_MAX_REPAIRS = 40
_MUCH_DEARER = 1.1
_SHORT_LIMIT_S = 3
"""With no more time than this, the first safe plan comes before the loop."""
_DAY_PLAN_PATIENCE_S = 5
"""How long a day plan is left to the loop, unless its limits are tight and its plans are awaited."""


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
        self._stop, self._host_lock, self._mending = Event(), Lock(), Lock()
        self._events: SimpleQueue[Round | BaseException | None] = SimpleQueue()
        solver = Solver(controls.solver, Deadline(None, self._stop))
        self._loop_checks = self._checks(model, solver, ())
        self._master = Master(model, solver, self._loop_checks, controls.shared)
        self._journal = RoundJournal(controls.started, lambda: self._master.bound, self._after_round)
        self._accepted: Judgement | None = None
        """The loop's own best plan."""
        self._reasons: list[str] = []
        self._best: Result | None = None
        self._verified: Judgement | None = None
        self._seen: object = None
        self._repairer: Repairer | None = None
        self._is_settled = Event()
        """The loop has ended with a plan, so those on the side are of no more use."""
        self._has_tried_last_resort = False
        self._has_sought_day_plan = False
        self._reserve_s = 0.0
        """How long it takes to check and verify one more plan."""

    def _checks(self, model: CompositionModel, solver: Solver, known: Sequence[Feedback]) -> Checks:
        def one_at_a_time(check: Check) -> HostCheck:
            def locked(moves: Sequence[Move]) -> Verdict:
                with self._host_lock:
                    if solver.deadline.passed:  # The caller may have its answer, and be gone.
                        raise TimeoutError
                    return ask_host(check, moves)

            return locked

        hosts, has_looked = (
            map(one_at_a_time, self._controls.checks),
            any(f.foreseen for f in known),
        )
        return Checks(model.timetable, solver, list(hosts), looks_ahead=not has_looked)

    @property
    def _elapsed_s(self) -> float:
        return time.monotonic() - self._controls.started

    @property
    def _left_s(self) -> float:
        limit_s, cancel = self._controls.time_limit_s, self._controls.cancel
        left_s = math.inf if limit_s is None else limit_s - self._elapsed_s
        return min(0, left_s) if self._stop.is_set() or (cancel and cancel.is_set()) else left_s

    @property
    def _wants_plans(self) -> bool:
        """Plans on the side slow the loop down, so they wait until they are asked for or time runs short."""
        is_wanting = not self._accepted and (not self._best or self._can_repair)
        is_overdue = is_wanting and self._left_s < 2 * self._elapsed_s
        return self._controls.on_plan is not None or self._is_short_of_time or is_overdue

    @property
    def _is_short_of_time(self) -> bool:
        return self._spare_s < 0

    @property
    def _spare_s(self) -> float:
        """Until the last third of the time, or its last few seconds."""
        return min(self._left_s - _SHORT_LIMIT_S, (2 * self._left_s - self._elapsed_s) / 3)

    @property
    def _wants_day_plan(self) -> bool:
        start = self._master.model.day_start
        is_awaited = start is not None and start.is_tight and self._wants_plans
        return is_awaited or self._is_short_of_time or self._elapsed_s > _DAY_PLAN_PATIENCE_S

    def run(self) -> Result:
        finished = False
        try:
            finished = self._watch()
        except KeyboardInterrupt:
            pass
        finally:
            self._stop.set()
        if finished and self._accepted:
            self._keep(self._accepted, is_final=True)
        elif not (finished and self._master.is_infeasible):
            self._have_a_plan()
            self._seek_day_plan(0)
        result = self._dress(self._best) if self._best else self._without_plan()
        log(
            "finished",
            status=result.status,
            objective=result.objective,
            bound=result.bound,
            seconds=result.seconds,
        )
        return result

    def _work(self) -> None:
        def keep(judgement: Judgement) -> None:
            log("accepted", objective=judgement.proposal.objective)
            if not self._accepted or judgement.proposal.objective < self._accepted.proposal.objective:
                self._accepted = judgement

        master = self._master
        try:
            find_best_plan(master, self._loop_checks, self._journal, keep)
            if self._accepted and not self._stop.is_set():
                self._is_settled.set()
            if master.is_infeasible and not self._accepted:
                self._reasons = explain(
                    master.model, master.solver, [f for f in master.feedback if not f.foreseen]
                )
            self._events.put(None)
        except BaseException as error:
            self._events.put(None if isinstance(error, TimeoutError) and self._stop.is_set() else error)

    def _after_round(self, done: Round) -> None:
        """Once the time is up, the loop leaves the processor to the plan that the caller is waiting for."""
        self._events.put(done)
        if self._left_s <= 0:
            with self._mending:
                pass

    def _watch(self) -> bool:
        """Returns whether the loop came to its end."""
        if self._wants_plans:
            self._have_a_plan()
        if self._must_stop():
            return False
        # The host's logging context goes with the loop into its thread.
        worker = Thread(target=contextvars.copy_context().run, args=[self._work], name="recouple-loop")
        worker.start()
        reported_s = self._elapsed_s
        while not self._must_stop():
            is_busy = self._wants_day_plan and self._seek_day_plan(_POLL_S)
            try:
                event = self._events.get(timeout=0 if is_busy else _POLL_S)
            except Empty:
                if self._elapsed_s - reported_s >= _PROGRESS_EVERY_S:
                    if self._wants_plans and self._left_s > 2 * self._reserve_s:
                        self._have_a_plan()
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

    def _seek_day_plan(self, seconds: float) -> bool:
        """Search on the side for a day plan, while the loop has none. Returns whether that goes on."""
        model = self._master.model
        if self._best or self._has_sought_day_plan or not model.day_start or None not in model.incumbents:
            return False
        if model.day_start.look_for_plan(Deadline(seconds)):
            self._has_sought_day_plan, self._seen = True, None
            self._have_a_plan()
        return not self._has_sought_day_plan

    def _must_stop(self) -> bool:
        """A reschedule always has a plan: if none can be improvised, which is rare, the search goes on."""
        if self._left_s > self._reserve_s:
            return False
        if self._blank.mode == "plan":
            return True
        if self._best is None:
            self._have_a_plan()
        return self._best is not None

    def _report(self, done: Round | None) -> None:
        if self._controls.on_progress:
            objective = self._best.objective if self._best else None
            progress = Progress(
                seconds=self._elapsed_s, objective=objective, bound=self._master.bound, round=done
            )
            self._controls.on_progress(progress)

    def _have_a_plan(self) -> None:
        """Keep the loop's best plan, or mend one of the model's. The last resort makes the fewest moves."""
        master, began = self._master, time.monotonic()
        if self._accepted:
            self._keep(self._accepted)
        if self._best and self._left_s < 0:
            return
        if self._can_repair and not self._hurries():
            self._repair()
        model = master.model
        seen, self._seen = self._seen, model.incumbents
        if seen != self._seen and (guide := self._guide(model)) and self._is_promising(guide):
            patience_s = max(self._left_s, self._reserve_s) if self._best else None
            self._mend(model, master, guide, _MAX_REPAIRS, patience_s)
            self._reserve_s = max(self._reserve_s, 1.2 * min(time.monotonic() - began, 2))
        if self._best is None and not self._has_tried_last_resort:
            self._has_tried_last_resort, source = True, self._repairer or master
            if master.model.graph.by_area:
                self._mend(master.first_model, source, source.last, _MAX_REPAIRS, None)
            if self._best is None:
                self._mend(master.first_model, master, None, math.inf, None)

    def _guide(self, model: CompositionModel) -> Proposal | None:
        """The model's best plan, or its last proposal where a part is being solved afresh."""
        last = self._master.last
        if model.graph.is_day_plan or model.graph.by_area or not last:
            return model.best()
        best = model.best(fallback=False)
        return best if best and best.objective < _MUCH_DEARER * last.objective else last

    @property
    def _can_repair(self) -> bool:
        return bool(self._master.model.graph.by_area) and not self._repairer and self._left_s > 0

    def _hurries(self) -> bool:
        return self._best is None and (self._controls.on_plan is not None or self._is_short_of_time)

    def _repair(self) -> None:
        """The model with yard areas can be slow, so the plan that called for them is repaired meanwhile."""

        def is_worth_checking(proposal: Proposal) -> bool:
            return self._is_promising(proposal) and not self._hurries()

        solver = self._side_solver(self._left_s if self._best else self._spare_s)
        self._repairer = Repairer(self._master, solver, is_worth_checking)
        self._follow(self._repairer)

    def _mend(
        self,
        model: CompositionModel,
        source: Learner,
        guide: Proposal | None,
        tries: float,
        patience_s: float | None,
    ) -> None:
        """Walk through the day again and again, without what the checks refuse."""
        solver = self._side_solver(patience_s)

        def is_worth_checking(proposal: Proposal) -> bool:
            return improviser.tries <= tries and self._is_promising(proposal) and not solver.deadline.passed

        improviser = Improviser(model, solver, source, guide, is_worth_checking, self._hurries)
        self._follow(improviser)

    def _side_solver(self, patience_s: float | None) -> Solver:
        """With no `patience_s` it is for the first plan, which not even a cancel cuts short."""
        signals, cancel = [self._is_settled], self._controls.cancel
        if cancel and patience_s is not None and not cancel.is_set():
            signals.append(cancel)
        return Solver(self._controls.solver, Deadline(patience_s, *signals))

    def _follow(self, proposer: Learner) -> None:
        checks = self._checks(proposer.model, proposer.solver, self._master.feedback)
        with suppress(TimeoutError), self._mending:
            if found := find_any_plan(proposer, checks):
                self._keep(found)
        if self._accepted:
            self._keep(self._accepted)

    def _is_promising(self, proposal: Proposal) -> bool:
        accepted = self._accepted
        return self._would_improve(proposal) and not (
            accepted and accepted.proposal.objective <= proposal.objective
        )

    def _would_improve(self, proposal: Proposal) -> bool:
        return self._best is None or proposal.objective < (self._best.objective or 0) - 1e-6

    def _keep(self, judgement: Judgement, *, is_final: bool = False) -> None:
        is_better = self._would_improve(judgement.proposal)
        # A finished loop's own plan stands, so that the answer does not depend on what was seen on the way.
        if (is_better or is_final) and judgement is not self._verified:
            self._best, self._verified = (
                verified_result(
                    self._master.model, judgement, self._blank, has_host_checks=bool(self._controls.checks)
                ),
                judgement,
            )
            if is_better and self._controls.on_plan:
                self._controls.on_plan(self._dress(self._best))

    def _dress(self, result: Result) -> Result:
        """Add what the search knows by now."""
        refusals = tuple(item for item in self._master.feedback if not item.foreseen)
        result = evolve(
            result, rounds=tuple(self._journal.rounds), refusals=refusals, seconds=self._elapsed_s
        )
        if result.objective is None:
            return result
        bound = min(self._master.bound, result.objective)
        is_proven = result.objective - bound <= max(OPTIMAL_GAP * result.objective, 1e-4)
        return evolve(result, bound=bound, status="optimal" if is_proven else "feasible")

    def _without_plan(self) -> Result:
        blank, master, reasons = self._blank, self._master, self._reasons
        if not reasons and blank.mode == "plan" and master.is_infeasible:
            reasons = explain(master.model, master.solver, [f for f in master.feedback if not f.foreseen])
        if reasons:
            return self._dress(evolve(blank, status="infeasible", notes=(*reasons, *blank.notes)))
        nearest = nearest_plan_notes(master.model)
        notes = ("The search was stopped before it found a plan.", *nearest, *blank.notes)
        return self._dress(evolve(blank, status="no_plan", bound=self._master.bound, notes=notes))
