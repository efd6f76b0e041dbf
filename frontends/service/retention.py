"""Removes old results, if the operator has asked for that."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from .incidents import Incidents
from .jobs import Jobs
from .refusal import Refusal
from .store import Store

_EVERY_S = 600


async def keep_only_recent(keep_days: int, store: Store, jobs: Jobs, incidents: Incidents) -> None:
    """Run until cancelled. What is still needed refuses to go, and is tried again the next time."""
    while True:
        oldest = (datetime.now(UTC) - timedelta(days=keep_days)).isoformat(timespec="seconds")
        for incident_id in store.incidents_changed_before(oldest):
            with suppress(Refusal):
                await incidents.remove(incident_id)
        for job_id in store.jobs_ended_before(oldest):
            with suppress(Refusal):
                await jobs.remove(store.job(job_id))
        await asyncio.sleep(_EVERY_S)
