"""The server's handle on one worker process. They exchange lines of JSON over the worker's pipes."""

import asyncio
import contextlib
import json
import os
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable
from typing import Any

from .refusal import Refusal

_GRACE_S = 60
"""How long a worker may go on after it was told to stop."""
_MAX_LINE_BYTES = 1 << 28


class Worker:
    """Does one task at a time. A process that has died is replaced."""

    def __init__(self) -> None:
        self.warm: list[str] = []
        """The folders of the instances that it holds in memory."""
        self._process: Process | None = None
        self._turn = asyncio.Lock()
        self._is_closed = False

    async def start(self) -> Process:
        if self._is_closed:
            raise Refusal(503, "the service is stopping")
        if self._process is None:
            # -P keeps modules in the current folder out. A session of its own keeps Ctrl-C out.
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", f"{__package__}.worker_process"),
                stdin=PIPE,
                stdout=PIPE,
                limit=_MAX_LINE_BYTES,
                start_new_session=True,
                env={name: value for name, value in os.environ.items() if name != "RECOUPLE_TOKEN"},
            )
        return self._process

    async def close(self) -> None:
        self._is_closed = True
        await self._end()

    async def _end(self) -> int | None:
        process, self._process, self.warm = self._process, None, []
        if process is None:
            return None
        _kill(process)
        return await process.wait()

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
                process = await self._hand_over({"task": task, "arguments": arguments})
                watch = asyncio.create_task(_stop_when_due(process, limit_s, cancel or asyncio.Event()))
                try:
                    while (message := await _receive(process)) and "event" in message:
                        if on_event:
                            on_event(message["event"], message["body"])
                finally:
                    was_overdue = watch.done()
                    watch.cancel()
            except BaseException:
                # Its answer would otherwise be taken for that of the next task.
                await self._end()
                raise
            if message is None or message["spent"]:
                status = await self._end()
                await self.start()
                if message is None:
                    how = "did not stop in time" if was_overdue else f"died with exit status {status}"
                    raise Refusal(500, f"the worker process {how}")
            else:
                self.warm = message["warm"]
        if "problems" in message:
            raise Refusal(message["status"], *message["problems"])
        return message["answer"]

    async def _hand_over(self, message: dict[str, Any]) -> Process:
        # A worker that died while idle has not begun the task, so a new one takes it.
        for _ in range(2):
            process = await self.start()
            _send(process, message)
            if await _receive(process):
                return process
            await self._end()
        raise Refusal(500, "no worker process could be started")


def _send(process: Process, message: dict[str, Any]) -> None:
    if process.stdin and not process.stdin.is_closing():
        process.stdin.write(json.dumps(message).encode() + b"\n")


async def _receive(process: Process) -> dict[str, Any] | None:
    line = await process.stdout.readline() if process.stdout else b""
    return json.loads(line) if line.endswith(b"\n") else None


async def _stop_when_due(process: Process, limit_s: float, cancel: asyncio.Event) -> None:
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(cancel.wait(), limit_s + 1)
    _send(process, {"cancel": True})
    await asyncio.sleep(_GRACE_S)
    _kill(process)


def _kill(process: Process) -> None:
    if process.returncode is None:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
