"""The parts of a running service, started and stopped together."""

from .config import Config
from .jobs import Jobs
from .store import Store
from .uploads import Uploads
from .workers import Worker


class Service:
    def __init__(self, config: Config) -> None:
        self.config, self.store, self._clerk = config, Store(config.data), Worker()
        self.jobs = Jobs(config, self.store, self._clerk)
        self.uploads = Uploads(config, self.store, self._clerk)

    async def start(self) -> None:
        await self._clerk.start()
        await self.jobs.start()
        await self.uploads.add_demo()

    async def stop(self) -> None:
        """End the workers and the event streams. The store stays open for requests that are under way."""
        await self.jobs.close()
        await self._clerk.close()
