"""The plans that the calling thread makes while the loop is at work, so that there is one to return."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from threading import Event, Lock

from ..composition import CompositionModel, Draft, Proposal
from ..domain import Feedback
from ..solvers import Deadline, Solver
from .best_plan import BestPlan
from .checks.feedback import Checks
from .controls import Controls
from .good_plans import find_any_plan, find_better_plans
from .improviser import AsItIs, Improviser, Walker
from .journal import Journal
from .proposers import Learner, Master

_MUCH_DEARER = 1.1
_LAST_SECONDS = 2
_DAY_PLAN_PATIENCE_S = 5
"""How long a day plan is left to the loop, unless its limits are tight and its plans are awaited."""


class SidePlans:
    """They slow the loop down, so they wait until they are asked for or time runs short."""

    def __init__(
        self,
        master: Master,
        best: BestPlan,
        controls: Controls,
        new_checks: Callable[[CompositionModel, Solver, Sequence[Feedback]], Checks],
    ) -> None:
        self._master, self._best, self._controls, self._new_checks = master, best, controls, new_checks
        self.is_settled = Event()
        """The loop has ended with a plan, so these are of no more use."""
        self._is_busy, self._is_walking_to_first_plan = Lock(), False
        self.reserve_s = 0.0
        """How long it takes to check and verify one more plan."""
        self._seen: object = None
        self._own_improviser: Improviser | None = None
        self._has_improvised_plan = False
        self._has_improved = self._has_tried_last_resort = self._has_sought_day_plan = False

    @property
    def are_wanted(self) -> bool:
        controls = self._controls
        return controls.on_plan is not None or controls.is_short_of_time or controls.is_overdue

    @property
    def hurries(self) -> bool:
        """Whether an improviser must now get its draft through the checks. A walk's plan is not enough."""
        has_plan = self._best.accepted or self._has_improvised_plan
        return self._controls.left_s < _LAST_SECONDS or (self._controls.is_short_of_time and not has_plan)

    def give_way(self) -> None:
        """For the loop's thread: leave the processor to a plan that the caller is waiting for."""
        if self._controls.left_s <= 0 or self._is_walking_to_first_plan:
            with self._is_busy:
                pass

    @property
    def wants_day_plan(self) -> bool:
        start, controls = self._master.model.day_start, self._controls
        is_awaited = start is not None and start.is_tight and self.are_wanted
        return is_awaited or controls.is_short_of_time or controls.elapsed_s > _DAY_PLAN_PATIENCE_S

    def seek_day_plan(self, seconds: float) -> bool:
        """Search for a day plan, while the loop has none. Returns whether that goes on."""
        model = self._master.model
        if (
            self._best.result
            or self._has_sought_day_plan
            or not model.day_start
            or None not in model.incumbents
        ):
            return False
        if model.day_start.look_for_plan(Deadline(seconds)):
            self._has_sought_day_plan, self._seen = True, None
            self.make()
        return not self._has_sought_day_plan

    def make(self) -> None:
        """Keep the loop's best plan, or make one near the model's. The last resort makes the fewest moves."""
        master, best, controls = self._master, self._best, self._controls
        if controls.on_plan or controls.is_short_of_time:
            best.keep_accepted()
        if (best.result and controls.left_s < 0) or self._is_left_to_the_loop:
            return
        if self._can_improve and (controls.is_overdue or master.model.graph.by_area):
            self._improve()
        if best.accepted and not (best.result or controls.is_short_of_time):
            return
        best.keep_accepted()
        began, model, improviser = time.monotonic(), master.model, self._improviser
        seen, self._seen = self._seen, (model.incumbents, improviser and improviser.last)
        if seen != self._seen and (guide := self._guide()) and self._is_worth_following(guide):
            self._follow(guide, max(controls.left_s, self.reserve_s) if best.result else None)
            self.reserve_s = max(self.reserve_s, 1.2 * min(time.monotonic() - began, 2))
        if best.result is None and not self._has_tried_last_resort and not model.graph.is_day_plan:
            self._has_tried_last_resort = True
            self._follow(None, None)

    def _is_worth_following(self, guide: Proposal) -> bool:
        """A walk is seldom as good as a plan of the loop's or an improviser's."""
        has_better = self._has_improved or self._master.has_improvised or self._master.is_crowded
        return self._best.is_beaten_by(guide) and not (self._best.result and has_better)

    @property
    def _is_left_to_the_loop(self) -> bool:
        """It will soon have a plan that is far better than a walk's. On a crowded day that takes long."""
        master, controls = self._master, self._controls
        if controls.stop.is_set():
            return False
        if master.improviser:
            return bool(self._best.result) or not master.is_crowded or master.improviser.rounds > 1
        is_needed = controls.on_plan is not None or controls.is_short_of_time or master.is_crowded
        has_guide = master.last is not None or None not in master.model.incumbents
        return not is_needed and (not has_guide or (master.may_be_hard and master.model.is_hard))

    @property
    def _improviser(self) -> Learner | None:
        return self._master.improviser or self._own_improviser

    def _guide(self) -> Proposal | None:
        """The model's best plan, or the last proposal where a part is being solved afresh."""
        model, last = self._master.model, self._master.last
        if self._improviser and not self._best.result:
            return self._improviser.last
        if model.graph.is_day_plan or not last:
            return model.best()
        best = model.best(fallback=False)
        return (
            best if best and (model.graph.by_area or best.objective < _MUCH_DEARER * last.objective) else last
        )

    @property
    def _can_improve(self) -> bool:
        master = self._master
        is_open = master.last is not None and not (
            self._has_improved or master.has_improvised or master.is_crowded
        )
        return is_open and master.first_model.can_walk and self._controls.left_s > _LAST_SECONDS

    def _improve(self) -> None:
        """Once: while the loop works on its bound, search near its last plan that has no yard areas."""
        master, self._has_improved = self._master, True
        assert master.last is not None
        with self._at_work(self._controls.left_s) as checks:
            self._own_improviser = Improviser(
                Draft(master.first_model, master.last), master, checks, lambda: self.hurries
            )
            for found in find_better_plans(self._own_improviser, checks, Journal()):
                self._has_improvised_plan = True
                if self._best.is_beaten_by(found.proposal):
                    self._best.keep(found)

    def _follow(self, guide: Proposal | None, patience_s: float | None) -> None:
        """With no `patience_s` it is for the first plan, which not even a cancel cuts short."""
        model, source = self._master.first_model, self._improviser or self._master
        self._is_walking_to_first_plan = patience_s is None and self._master.is_crowded
        with self._at_work(patience_s) as checks:
            if guide and model.graph.is_day_plan:
                proposer = AsItIs(model, checks.solver, source, guide)
            else:
                proposer = Walker(model, source, guide, checks)
            if found := find_any_plan(proposer, checks, Journal()):
                self._best.keep(found)

    @contextmanager
    def _at_work(self, patience_s: float | None) -> Iterator[Checks]:
        signals, cancel = [self.is_settled], self._controls.cancel
        if cancel and patience_s is not None and not cancel.is_set():
            signals.append(cancel)
        solver = Solver(self._controls.solver, Deadline(patience_s, *signals))
        with suppress(TimeoutError), self._is_busy:
            yield self._new_checks(self._master.first_model, solver, self._master.feedback)
        self._best.keep_accepted()
