"""Incidents in the service. Each proposal is a job, and the accepted plan is that job's result."""

import asyncio
import secrets
from collections.abc import Iterable
from typing import Any
from weakref import WeakValueDictionary

import msgspec

from ...engine.aims import AIMS
from ...engine.incidents.documents import log_document, log_from
from ...engine.incidents.log import StaleProposalError
from ...instances.disruptions import disruption_document
from ...instances.swapping import sync
from .incident_schemas import (
    AcceptRequest,
    AimsRequest,
    ChangeRequest,
    IncidentRequest,
    IncidentState,
    StoredIncident,
    UnitPlace,
)
from .incident_view import state_of
from .jobs import CLERK_LIMIT_S, Jobs, new_job, timestamp
from .metrics import Metrics
from .refusal import Refusal
from .schemas import UNFINISHED, Job, JobRequest, Receipt
from .store import Store
from .workers import Worker


class Incidents:
    """Requests on one incident take turns, so each starts from what the last one left."""

    def __init__(self, store: Store, jobs: Jobs, clerk: Worker, metrics: Metrics) -> None:
        self._store, self._jobs, self._clerk, self._metrics = store, jobs, clerk, metrics
        self._turns = WeakValueDictionary[str, asyncio.Lock]()

    def state(self, incident_id: str) -> IncidentState:
        stored = self._store.incident(incident_id)
        accepted = self._store.job(stored.plans[-1]) if stored.plans else None
        return state_of(stored, accepted, self._proposals(stored))

    async def open(self, request: IncidentRequest, receipt: Receipt | None) -> str:
        """Returns the new incident's id, as the other requests return that of theirs."""
        stored = StoredIncident(
            id=secrets.token_hex(8),
            instance=request.instance,
            name=request.name,
            created=timestamp(),
            changed=timestamp(),
            options={name: getattr(request, name) for name in ("settings", "time_limit_s", "solver")},
            log={},
        )
        stored.log = await self._ask("open_incident", stored, now=request.now)
        if request.add is None:
            return self._save(stored, receipt)
        change = msgspec.to_builtins(ChangeRequest(add=request.add, by=request.by))
        return await self._change(stored, "change_incident", request.aim, receipt, change=change)

    async def change(self, incident_id: str, request: ChangeRequest, receipt: Receipt | None) -> str:
        async with self._turn(incident_id):
            stored, change = self._store.incident(incident_id), msgspec.to_builtins(request)
            return await self._change(stored, "change_incident", request.aim, receipt, change=change)

    async def take_message(self, incident_id: str, message: bytes, by: str, receipt: Receipt | None) -> str:
        async with self._turn(incident_id):
            stored, file = self._store.incident(incident_id), self._store.scratch / secrets.token_hex(8)
            try:
                await asyncio.to_thread(file.write_bytes, message)
                return await self._change(stored, "take_message", None, receipt, message=str(file), by=by)
            finally:
                file.unlink(missing_ok=True)

    async def propose(self, incident_id: str, request: AimsRequest) -> None:
        """Queue a proposal for each aim that has none yet, or only one that was stopped too soon."""

        def will_do(job: Job) -> bool:
            status = job.outcome and job.outcome["status"]
            is_enough = status == "feasible" and request.time_limit_s is None
            return job.state in UNFINISHED or status in ("optimal", "infeasible") or is_enough

        async with self._turn(incident_id):
            stored = self._store.incident(incident_id)
            done = {job.request.aim for job in self._proposals(stored) if will_do(job)}
            aims = [aim for aim in dict.fromkeys(request.aims or AIMS) if aim not in done]
            jobs = [self._job(stored, aim, request.time_limit_s) for aim in aims]
            self._jobs.check_room(len(jobs))
            self._save(stored, None, jobs)

    async def accept(self, incident_id: str, request: AcceptRequest, receipt: Receipt | None) -> str:
        async with self._turn(incident_id):
            stored, job = self._store.incident(incident_id), self._store.job(request.proposal)
            if job.incident != stored.id or job.revision is None:
                raise Refusal(409, f"job {job.id} is no proposal of incident {stored.id}")
            try:
                log = log_from(stored.log).accepted(job.revision, job.request.aim, request.by)
            except StaleProposalError as error:
                raise Refusal(409, *error.problems) from None
            folder = self._jobs.result_of(job)
            if not job.has_plan:
                raise Refusal(409, f"job {job.id} found no plan, so there is nothing to accept")
            # Its result was saved to the disk itself. So is the rest, or a power cut could take the plan.
            for path in folder / "result.json", folder, folder.parent:
                await asyncio.to_thread(sync, path)
            job = self._store.job(job.id)  # It may have been deleted meanwhile.
            job.plan_number = log.plan_number
            stored.log, stored.plans, stored.notes = log_document(log), [*stored.plans, job.id], []
            self._metrics.plans_accepted.inc()
            return self._save(stored, receipt, [job])

    async def discard(self, incident_id: str, by: str, receipt: Receipt | None) -> str:
        async with self._turn(incident_id):
            stored = self._store.incident(incident_id)
            stored.log, stored.notes = log_document(log_from(stored.log).discarded(by)), []
            return self._save(stored, receipt)

    async def units(self, incident_id: str, now: str | None) -> list[UnitPlace]:
        found = await self._ask("list_units", self._store.incident(incident_id), now=now)
        return msgspec.convert(found, list[UnitPlace])

    async def remove(self, incident_id: str) -> None:
        """With all its jobs. Those that have not ended are stopped first."""
        async with self._turn(incident_id):
            stored = self._store.incident(incident_id)
            await self._jobs.release(self._store.jobs_of(stored))
            self._store.remove_incident(stored)

    def _turn(self, incident_id: str) -> asyncio.Lock:
        return self._turns.setdefault(incident_id, asyncio.Lock())

    def _proposals(self, stored: StoredIncident) -> list[Job]:
        return self._store.jobs_of(stored, revision=stored.revision)

    async def _ask(self, task: str, stored: StoredIncident, **arguments: Any) -> Any:
        previous = stored.plans[-1] if stored.plans else None
        incident = {"log": stored.log, "settings": stored.options["settings"]}
        arguments |= {"incident": incident | self._jobs.inputs(stored.instance, previous)}
        return await self._clerk.ask(task, arguments, limit_s=CLERK_LIMIT_S)

    async def _change(
        self, stored: StoredIncident, task: str, aim: str | None, receipt: Receipt | None, **arguments: Any
    ) -> str:
        """Store what the task makes of the log, with a proposal for it. Or refuse, and store nothing."""
        changed = await self._ask(task, stored, **arguments)
        self._jobs.check_room(1 - sum(job.state == "queued" for job in self._proposals(stored)))
        # Someone who refuses a move in the plan for most seats still wants most seats.
        aim = aim or next((job.request.aim for job in self._proposals(stored)), stored.log["aim"])
        stored.log, stored.notes = changed["log"], changed["notes"]
        stored.texts |= changed["texts"]
        stored.name = stored.name or changed["name"]
        return self._save(stored, receipt, [self._job(stored, aim)])

    def _job(self, stored: StoredIncident, aim: Any, time_limit_s: float | None = None) -> Job:
        disruption = disruption_document(log_from(stored.log).disruption)
        request = JobRequest(disruption=disruption, aim=aim, **stored.options)
        if time_limit_s is not None:
            request.time_limit_s = time_limit_s
        job = new_job(stored.instance, request, stored.plans[-1] if stored.plans else None)
        job.incident, job.revision = stored.id, stored.revision
        return job

    def _save(self, stored: StoredIncident, receipt: Receipt | None, jobs: Iterable[Job] = ()) -> str:
        self._store.instance(stored.instance)  # That of a new incident may have been deleted meanwhile.
        stored.changed = timestamp()
        with self._store.transaction():
            self._store.save_incident(stored)
            self._store.save_receipt(receipt, stored.id)
            for job in jobs:
                self._jobs.save(job)
        for job in self._store.jobs_of(stored):
            if job.state in UNFINISHED and job.revision != stored.revision:
                self._jobs.cancel(job)
        self._jobs.dispatch()
        return stored.id
