"""The queue: checks jobs as they come in, hands them to workers, and tells followers what happens."""

import asyncio
import contextlib
import secrets
import time
import traceback
from collections.abc import AsyncIterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec
import structlog

from .config import Config
from .metrics import Metrics
from .refusal import Refusal
from .schemas import UNFINISHED, Job, JobRequest, Receipt
from .store import Store
from .workers import Worker

CLERK_LIMIT_S = 120
_HEARTBEAT_S = 15


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def new_job(instance_id: str, request: JobRequest, previous_id: str | None) -> Job:
    job_id = secrets.token_hex(8)
    return Job(id=job_id, instance=instance_id, previous=previous_id, request=request, created=timestamp())


class Jobs:
    """`clerk` is a worker that never solves, so bad input is refused at once however long the queue is."""

    def __init__(self, config: Config, store: Store, clerk: Worker, metrics: Metrics) -> None:
        self._config, self._store, self._clerk, self._metrics = config, store, clerk, metrics
        self._workers = [Worker() for _ in range(config.workers)]
        self._idle = list(self._workers)
        self._running: set[asyncio.Task[None]] = set()
        self._cancels: dict[str, asyncio.Event] = {}
        self._drawing: dict[str, asyncio.Event] = {}
        self._being_checked = 0
        self._news = asyncio.Event()
        self._is_closed = False

    async def start(self) -> None:
        for worker in self._workers:
            await worker.start()
        for job in self._store.jobs_in("running"):
            job.state = "cancelled" if job.cancel_asked else "queued"
            self.save(job)
        self.dispatch()

    async def close(self) -> None:
        """Running jobs stay so in the store, and run again after a restart."""
        self._is_closed = True
        self._wake_followers()
        for task in self._running:
            task.cancel()
        await asyncio.gather(*self._running, return_exceptions=True)
        for worker in self._workers:
            await worker.close()

    async def submit(
        self, instance_id: str, request: JobRequest, previous: Job | None, receipt: Receipt | None
    ) -> str:
        """Check a job and queue it. Returns its id."""
        job = new_job(instance_id, request, previous.id if previous else None)
        arguments = self._arguments(job)
        self.check_room(1)
        self._being_checked += 1
        try:
            await self._clerk.ask("check", arguments, limit_s=CLERK_LIMIT_S)
        finally:
            self._being_checked -= 1
        self._arguments(job)  # What it rests on may have been deleted meanwhile.
        with self._store.transaction():
            self.save(job)
            self._store.save_receipt(receipt, job.id)
        self.dispatch()
        return job.id

    def check_room(self, more_jobs: int) -> None:
        room = self._config.max_queue + len(self._idle) - self._store.count("queued") - self._being_checked
        if more_jobs > max(room, 0):
            raise Refusal(429, f"the queue is full, with {self._config.max_queue} jobs; try again shortly")

    def cancel(self, job: Job) -> Job:
        if job.state in UNFINISHED and not job.cancel_asked:
            job.cancel_asked = True
            if job.state == "queued":
                job.state = "cancelled"
            elif cancel := self._cancels.get(job.id):
                cancel.set()
            self.save(job)
        return job

    async def remove(self, job: Job) -> None:
        if job.state in UNFINISHED:
            raise Refusal(409, f"job {job.id} is {job.state}; cancel it first")
        await self.release([job])
        if number := self._store.job(job.id).plan_number:
            raise Refusal(
                409, f"job {job.id} is plan {number} of incident {job.incident}; delete that instead"
            )
        self._store.remove_job(job)

    async def release(self, jobs: Sequence[Job]) -> None:
        """Stop these jobs, and wait until no worker uses their folders. Refuse if another job needs one."""
        self._check_unneeded(jobs)
        for job in jobs:
            self.cancel(job)
        for job in jobs:
            async for _ in self.follow(job, 0):
                pass
            await self._wait_for_drawing(job)
        self._check_unneeded(jobs)

    def _check_unneeded(self, jobs: Sequence[Job]) -> None:
        ids = {job.id for job in jobs}
        for state in UNFINISHED:
            for other in self._store.jobs_in(state):
                if other.previous in ids and other.id not in ids:
                    raise Refusal(
                        409, f"job {other.id} is an update of job {other.previous}, and is still {state}"
                    )

    def result_of(self, job: Job) -> Path:
        """The job's folder, which holds `result/` and `result.json`."""
        if job.outcome is None:
            raise Refusal(409, f"job {job.id} has no result: {job.error or f'it is {job.state}'}")
        return self._store.job_folder(job)

    async def report_of(self, job: Job) -> Path:
        report = self.result_of(job) / "result" / "report.html"
        await self._wait_for_drawing(job)
        job = self._store.job(job.id)
        numbered = self.result_of(job) / "report-has-plan-number"
        # It may be a proposal's, or one that was accepted since, or a kill came before it was drawn.
        if not report.exists() or (job.plan_number and not numbered.exists()):
            await self._draw(job, self._clerk)
            if job.plan_number:
                numbered.touch()
        return report

    async def follow(self, job: Job, after: int) -> AsyncIterator[tuple[int, str, str] | None]:
        """The job's events until it ends, and None as a sign of life when there are none."""
        while not self._is_closed:
            news = self._news
            try:
                has_ended = self._store.job(job.id).state not in UNFINISHED
            except Refusal:
                return
            for event in self._store.events(job, after):
                after = event[0]
                yield event
            if has_ended:
                return
            try:
                await asyncio.wait_for(news.wait(), _HEARTBEAT_S)
            except TimeoutError:
                yield None

    def _wake_followers(self) -> None:
        self._news.set()
        self._news = asyncio.Event()

    def save(self, job: Job) -> None:
        """Store a job, and tell its followers. One that is new waits until `dispatch`."""
        if job.state not in UNFINISHED:
            job.ended = job.ended or timestamp()
        self._store.save_job(job)
        self._wake_followers()
        if structlog.is_configured():
            structlog.get_logger(__name__).info("job", id=job.id, state=job.state, error=job.error)

    def inputs(self, instance_id: str, previous_id: str | None) -> dict[str, Any]:
        """Where a worker finds an instance, and the job whose result is the plan in force."""
        previous = previous_id and str(self.result_of(self._store.job(previous_id)))
        return {"stored": self._store.instance_argument(instance_id), "previous": previous}

    def _arguments(self, job: Job) -> dict[str, Any]:
        return {**self.inputs(job.instance, job.previous), "request": msgspec.to_builtins(job.request)}

    def dispatch(self) -> None:
        """Hand waiting jobs to idle workers."""
        if self._is_closed or not self._idle:
            return
        for job in self._store.jobs_in("queued")[: len(self._idle)]:
            folder = self._store.instance_argument(job.instance)["folder"]
            worker = max(self._idle, key=lambda worker: folder in worker.warm)
            job.state, job.runs = "running", job.runs + 1
            self.save(job)
            self._idle.remove(worker)
            self._cancels[job.id] = asyncio.Event()
            task = asyncio.create_task(self._run(job, worker))
            self._running.add(task)
            task.add_done_callback(self._running.discard)

    async def _run(self, job: Job, worker: Worker) -> None:
        try:
            outcome = error = None
            started = time.monotonic()
            try:
                outcome = await self._solve(job, worker)
            except (Refusal, OSError) as failure:
                error = str(failure)
            except Exception as failure:  # Whatever it is, the job must not stay running for ever.
                traceback.print_exc()
                error = f"internal error: {type(failure).__name__}; see the log"
            job = self._store.job(job.id)
            job.state = "failed" if error else "cancelled" if job.cancel_asked else "finished"
            job.outcome, job.error = outcome, error
            self.save(job)
            self._metrics.run_seconds.observe(time.monotonic() - started)
            self._metrics.jobs_ended.labels(job.state).inc()
            if outcome and not job.incident:  # Few proposals' reports are opened, and other aims may wait.
                with contextlib.suppress(Refusal):  # Whoever asks for the report will hear why.
                    await self._draw(job, worker)
        finally:
            del self._cancels[job.id]
            self._idle.append(worker)
            self.dispatch()

    async def _solve(self, job: Job, worker: Worker) -> dict[str, Any]:
        def on_event(kind: str, body: Any) -> None:
            self._store.add_event(job, kind, body)
            self._wake_followers()

        asked_s, most_s = job.request.time_limit_s, self._config.time_limit_s
        limit_s = most_s if asked_s is None else min(asked_s, most_s)
        arguments = {**self._arguments(job), "out": str(self._store.job_folder(job)), "limit_s": limit_s}
        arguments["rivals"] = self._rivals(job) if job.incident else None
        cancel = self._cancels[job.id]
        return await worker.ask("solve", arguments, limit_s=limit_s, on_event=on_event, cancel=cancel)

    def _rivals(self, job: Job) -> list[str]:
        """The folders of the other proposals for the same revision. Some may get their results meanwhile."""
        others = self._store.jobs_of(self._store.incident(job.incident or ""), revision=job.revision)
        return [str(self._store.job_folder(other)) for other in others if other.id != job.id]

    async def _wait_for_drawing(self, job: Job) -> None:
        while drawn := self._drawing.get(job.id):
            await drawn.wait()

    async def _draw(self, job: Job, worker: Worker) -> None:
        arguments: dict[str, Any] = {
            "stored": self._store.instance_argument(job.instance),
            "out": str(self._store.job_folder(job)),
        }
        if job.incident:
            arguments["plan_number"] = job.plan_number or "proposed, not in force"
        self._drawing[job.id] = asyncio.Event()
        try:
            await worker.ask("draw", arguments, limit_s=CLERK_LIMIT_S)
        finally:
            self._drawing.pop(job.id).set()
