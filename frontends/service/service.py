"""The parts of a running service, started and stopped together."""

import asyncio

from .config import Config
from .incidents import Incidents
from .jobs import Jobs
from .metrics import Metrics
from .receipts import Receipts
from .retention import keep_only_recent
from .store import Store
from .uploads import Uploads
from .workers import Worker


class Service:
    def __init__(self, config: Config) -> None:
        self.config, self.store, self._clerk = config, Store(config.data), Worker()
        self.metrics, self.receipts = Metrics(self.store, config.workers), Receipts(self.store)
        self.jobs = Jobs(config, self.store, self._clerk, self.metrics)
        self.incidents = Incidents(self.store, self.jobs, self._clerk, self.metrics)
        self.uploads = Uploads(config, self.store, self._clerk)
        self._retention: asyncio.Task[None] | None = None

    async def start(self) -> None:
        await self._clerk.start()
        await self.jobs.start()
        if days := self.config.keep_days:
            self._retention = asyncio.create_task(
                keep_only_recent(days, self.store, self.jobs, self.incidents)
            )
        await self.uploads.add_demo()

    async def stop(self) -> None:
        """End the workers and the event streams. The store stays open for requests that are under way."""
        if self._retention:
            self._retention.cancel()
        await self.jobs.close()
        await self._clerk.close()
