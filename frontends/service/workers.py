"""The server's handle on one worker process, for use from its event loop."""

import asyncio
import contextlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from ...engine.workers.process import WorkerLost, WorkerProcess
from .refusal import Refusal
from .worker_process import TaskReply, do

_T = TypeVar("_T")
_GRACE_S = 60
"""How long a worker may go on after it was told to stop."""


class Worker:
    """Does one task at a time. A process that has died is replaced."""

    def __init__(self) -> None:
        self.warm: list[str] = []
        """The folders of the instances that it holds in memory."""
        self._process = WorkerProcess(preload=[f"{__package__}.tasks"], hidden=["RECOUPLE_TOKEN"])
        self._thread = ThreadPoolExecutor(1, "recouple-worker")
        self._turn = asyncio.Lock()
        self._is_closed = False

    async def start(self) -> None:
        if self._is_closed:
            raise Refusal(503, "the service is stopping")
        self._process.start()

    async def close(self) -> None:
        self._is_closed = True
        self._process.close()
        await self._end()

    async def ask(
        self,
        task: str,
        arguments: dict[str, Any],
        *,
        limit_s: float,
        on_event: Callable[[str, Any], None] | None = None,
        cancel: asyncio.Event | None = None,
    ) -> Any:
        """Run one of `Tasks`, and return its answer. Any failure is a Refusal."""
        async with self._turn:
            try:
                reply = await self._run(partial(do, task, arguments), limit_s, on_event, cancel)
            except WorkerLost as lost:
                await self._end()
                await self.start()
                raise Refusal(500, str(lost)) from None
            except BaseException:
                await self._end()  # Its answer would otherwise be taken for that of the next task.
                raise
            self.warm = reply.warm
            if reply.is_spent:
                await self._end()
                await self.start()
        if reply.refusal:
            status, problems = reply.refusal
            raise Refusal(status, *problems)
        return reply.answer

    async def _run(
        self,
        work: Callable[[], TaskReply],
        limit_s: float,
        on_event: Callable[[str, Any], None] | None,
        cancel: asyncio.Event | None,
    ) -> TaskReply:
        await self._in_thread(partial(self._process.begin, work))
        watch = asyncio.create_task(self._stop_when_due(limit_s, cancel or asyncio.Event()))
        try:
            while (message := await self._in_thread(self._process.receive)).kind == "item":
                if on_event:
                    on_event(*message.value)
        except WorkerLost:
            if watch.done():
                raise WorkerLost("the worker process did not stop in time") from None
            raise
        finally:
            watch.cancel()
        return message.outcome()

    async def _stop_when_due(self, limit_s: float, cancel: asyncio.Event) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(cancel.wait(), limit_s + 1)
        self._process.cancel()
        await asyncio.sleep(_GRACE_S)
        self._process.kill()

    async def _end(self) -> None:
        self.warm = []
        self._process.kill()  # From here, since the thread may be waiting for a reply.
        await self._in_thread(self._process.end)

    async def _in_thread(self, wait: Callable[[], _T]) -> _T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, wait)
