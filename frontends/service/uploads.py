"""Takes in instances. An upload is known by its content, so sending it twice stores it once."""

import hashlib
import shutil
import tempfile
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec

from .config import Config
from .jobs import CLERK_LIMIT_S, timestamp
from .refusal import Refusal
from .schemas import NetworkMap, StoredInstance
from .store import Store
from .workers import Worker

DEMO = "demo"
_MOST_NETWORKS = 8


class Uploads:
    def __init__(self, config: Config, store: Store, clerk: Worker) -> None:
        self._config, self._store, self._clerk = config, store, clerk
        self._under_way = 0
        self._networks: dict[str, NetworkMap] = {}

    async def add(self, name: str, body: AsyncIterator[bytes]) -> StoredInstance:
        if self._under_way >= max(self._config.max_queue, 1):
            raise Refusal(429, f"{self._under_way} uploads are under way; try again shortly")
        with self._scratch() as scratch:
            digest = hashlib.sha256()
            with (scratch / "upload").open("wb") as file:
                async for chunk in body:
                    digest.update(chunk)
                    file.write(chunk)
            arguments = {"upload": file.name, "max_unpacked_bytes": self._config.max_unpacked_bytes}
            return await self._keep(
                digest.hexdigest()[:20], name or "upload", scratch, "take_upload", arguments
            )

    async def add_demo(self) -> None:
        with self._scratch() as scratch:
            await self._keep(DEMO, "Demo", scratch, "take_demo", {})

    async def network(self, instance_id: str) -> NetworkMap:
        """The last few are kept, since the desk asks for a stretch at every click on its map."""
        arguments = {"stored": self._store.instance_argument(instance_id)}
        if instance_id not in self._networks:
            found = await self._clerk.ask("map_network", arguments, limit_s=CLERK_LIMIT_S)
            recent = dict(list(self._networks.items())[1 - _MOST_NETWORKS :])
            self._networks = recent | {instance_id: msgspec.convert(found, NetworkMap)}
        return self._networks[instance_id]

    @contextmanager
    def _scratch(self) -> Iterator[Path]:
        scratch = Path(tempfile.mkdtemp(dir=self._store.scratch))
        self._under_way += 1
        try:
            yield scratch
        finally:
            self._under_way -= 1
            shutil.rmtree(scratch, ignore_errors=True)

    async def _keep(
        self, instance_id: str, name: str, scratch: Path, task: str, arguments: dict[str, Any]
    ) -> StoredInstance:
        if known := self._store.find_instance(instance_id):
            return known
        files = scratch / "files"
        files.mkdir()
        arguments = {**arguments, "folder": str(files), "name": name}
        facts = await self._clerk.ask(task, arguments, limit_s=CLERK_LIMIT_S)
        if known := self._store.find_instance(instance_id):  # The same upload may have overtaken this one.
            return known
        facts |= {"id": instance_id, "name": name, "created": timestamp()}
        instance = msgspec.convert(facts, StoredInstance)
        self._store.add_instance(instance, files)
        return instance
