"""An incident in the caller's own process."""

import threading
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from attrs import field, frozen

from ...domain import Disruption, InputError, Instance, Plan, Result, Settings, format_time
from ...domain.clock import as_optional_time, as_time
from ...instances.results.folders import StrPath, save_files
from ...instances.results.result_files import read_result, result_files
from ...instances.tables.documents import read_document
from ...instances.tables.sources import open_source
from ..aims import AIMS, aim_name
from ..api import plan_in_force, reschedule, solve_settings
from ..comparing import aimed
from ..options import SolveOptions, with_keywords_shown
from ..rival_plans import each_with_best
from .checking import ChangeCheck, opened_log
from .documents import log_document, log_from
from .entries import EntryValue, IncidentEntry, disruption_of
from .feed import with_message
from .log import IncidentLog, IncidentStep, StaleProposalError
from .proposals import as_proposed

_LOG_FILE = "incident.json"


@frozen(kw_only=True)
class ProposedPlan:
    """A plan that is not yet in force. Its result's `previous` is the accepted plan that it differs from."""

    aim: str
    result: Result
    _made_for: IncidentLog = field(alias="made_for", repr=False)


class Incident:
    """A disruption as it unfolds: a clock, its entries, the accepted plan and a history.

    It starts at `now`, as `HH:MM` or seconds, from `plan`, by default the instance's own. If that is an
    earlier reschedule, its entries carry over. `settings` hold for all its solves. A change takes `now` to
    set the clock and `by` to name a person, and one that is bad input raises an InputError and changes
    nothing. Threads may share an incident.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        now: int | str,
        plan: Plan | Result | None = None,
        settings: Settings | Mapping[str, Any] | None = None,
    ) -> None:
        self._instance = instance
        self._settings = solve_settings(instance, {"settings": settings})
        self._first_plan = None if plan is None else plan_in_force(instance, plan, self._settings)
        self._log = opened_log(instance, as_time(now), self._first_plan)
        self._accepted: Result | None = None
        self._lock = threading.Lock()

    @property
    def now(self) -> int:
        """The clock, in seconds into the service day."""
        return self._log.now

    @property
    def entries(self) -> tuple[IncidentEntry, ...]:
        """Each has a `number` and a `value`, such as a Blockage. Changes not yet accepted are among them."""
        return self._log.entries

    @property
    def suggestions(self) -> tuple[EntryValue, ...]:
        """Blockages that the latest message's alerts point to. `add` one to confirm it."""
        return self._log.suggestions

    @property
    def history(self) -> tuple[IncidentStep, ...]:
        """Every change and acceptance, oldest first."""
        return self._log.history

    @property
    def accepted(self) -> Result | None:
        """The result whose plan is in force; None until one is accepted."""
        return self._accepted

    @property
    def plan_number(self) -> int:
        """How many plans were accepted."""
        return self._log.plan_number

    def add(self, entry: EntryValue | Disruption, *, now: int | str | None = None, by: str = "") -> None:
        """Add an entry, or all those of a disruption. A ForbiddenMove refuses; a PinnedMove or Turn pins."""
        news = entry if isinstance(entry, Disruption) else disruption_of([entry])
        now = news.now if now is None else now
        self._change(now, lambda log: log.added(self._check.meant(news, log.now), by))

    def extend(
        self, number: int, *, until: int | str | None, now: int | str | None = None, by: str = ""
    ) -> None:
        """Give a blockage, closure or demand change another end. None leaves a blockage's end unknown."""
        self._change(now, lambda log: log.extended(number, as_optional_time(until), by))

    def end(
        self, number: int, *, at: int | str | None = None, now: int | str | None = None, by: str = ""
    ) -> None:
        """End a blockage, closure or demand change `at` a time, by default now. Other entries are lifted."""
        self._change(now, lambda log: log.ended(number, as_optional_time(at), by))

    def advance(self, now: int | str, *, by: str = "") -> None:
        """Set the clock, and change nothing else."""
        self._change(now, lambda log: log.replanned(by))

    def take_updates(self, instance: StrPath, updates: StrPath | bytes, *, by: str = "") -> tuple[str, ...]:
        """Take a GTFS-Realtime message in place of the last one, and return notes on what was left out.

        `instance` is the path of this incident's instance, as `import_gtfs` wrote it.
        """
        with self._lock:
            log, notes = with_message(self._log, instance, updates, self._plan_in_force, by)
            self._log = self._check.checked(self._log, log)
        return notes

    def discard(self, *, by: str = "") -> None:
        """Drop the changes since the accepted plan."""
        with self._lock:
            self._log = self._log.discarded(by)

    @with_keywords_shown
    def propose(self, *, aim: str | None = None, **options: Unpack[SolveOptions]) -> ProposedPlan:
        """Solve for the entries as they stand, by default with the accepted plan's aim.

        The options are those of `reschedule`: `settings`, `checks`, `method`, `solver`, `threads`,
        `time_limit_s`, `cancel`, `on_plan` and `on_progress`. Nothing is in force until `accept`.
        """
        with self._lock:
            log, plan = self._log, self._plan_in_force
        return self._proposal(log, plan, aim_name(aim or log.aim), options)

    def _proposal(self, log: IncidentLog, plan: Plan | None, aim: str, options: SolveOptions) -> ProposedPlan:
        options = aimed(self._instance, aim, {"settings": self._settings, **options})
        proposed = partial(as_proposed, self._instance, log.disruption)
        if on_plan := options.get("on_plan"):
            options["on_plan"] = lambda better: on_plan(proposed(better))
        result = reschedule(self._instance, log.disruption, plan=plan, **options)
        return ProposedPlan(aim=aim, result=proposed(result), made_for=log)

    @with_keywords_shown
    def compare(
        self, *, aims: Iterable[str] = tuple(AIMS), **options: Unpack[SolveOptions]
    ) -> dict[str, ProposedPlan]:
        """A proposal for each aim, by default all five, by its name.

        The options hold for each solve, and are those of `reschedule`: `settings`, `checks`, `method`,
        `solver`, `threads`, `time_limit_s`, `cancel`, `on_plan` and `on_progress`.
        """
        with self._lock:
            log, plan = self._log, self._plan_in_force
        names = dict.fromkeys(map(aim_name, [aims] if isinstance(aims, str) else aims))
        results = {name: self._proposal(log, plan, name, options).result for name in names}
        return {
            name: ProposedPlan(aim=name, result=result, made_for=log)
            for name, result in each_with_best(self._instance, results).items()
        }

    def accept(self, proposal: ProposedPlan, *, by: str = "") -> None:
        """Put a proposal in force. After any other acceptance or change, it raises a StaleProposalError."""
        if proposal.result.plan is None:
            raise InputError(f"the proposal has no plan to accept: its status is {proposal.result.status}")
        with self._lock:
            log = self._log.accepted(proposal._made_for.revision, proposal.aim, by)
            if proposal._made_for is not self._log:
                raise StaleProposalError("this proposal was made for another incident")
            self._log, self._accepted = log, proposal.result

    def __repr__(self) -> str:
        return f"<Incident at {format_time(self.now)}, entries {len(self.entries)}, plan {self.plan_number}>"

    @property
    def _plan_in_force(self) -> Plan | None:
        return self._accepted.plan if self._accepted else self._first_plan

    @property
    def _check(self) -> ChangeCheck:
        return ChangeCheck(self._instance, self._plan_in_force, self._settings)

    def _change(self, now: int | str | None, change: Callable[[IncidentLog], IncidentLog]) -> None:
        with self._lock:
            self._log = self._check.checked(self._log, change(self._log.at(as_optional_time(now))))


def save_incident(incident: Incident, path: StrPath) -> Path:
    """Write an incident whole or not at all: the accepted result, with `incident.json` in its folder."""
    with incident._lock:
        log, result = incident._log, incident._accepted
    result = result or Result(
        mode="full", status="no_plan", settings=incident._settings, previous=incident._first_plan
    )
    document = {**log_document(log), "settings": incident._settings.to_dict()}
    return save_files(path, {**result_files(result), _LOG_FILE: document})


def load_incident(instance: Instance, path: StrPath) -> Incident:
    """Go on with an incident that `save_incident` wrote. Proposals are not saved."""
    source = open_source(path)
    if not source.has(_LOG_FILE):
        raise InputError(f"{source.place}: it is not an incident, since it has no {_LOG_FILE}")
    document, result = read_document(source, _LOG_FILE), read_result(source)
    log = log_from(document, source.place_of(_LOG_FILE))
    incident = Incident(instance, now=log.now, settings=document.get("settings"))
    incident._log, incident._first_plan = log, result.previous
    incident._accepted = result if result.plan else None
    return incident
