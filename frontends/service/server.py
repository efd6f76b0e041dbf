"""Runs the service under uvicorn until it is told to stop."""

import asyncio
import contextlib
import re
import socket
from collections.abc import Callable

import uvicorn

from ...domain import InputError
from .app import create_app
from .config import Config
from .guard import is_loopback
from .refusal import Refusal
from .service import Service


class _Server(uvicorn.Server):
    def __init__(self, service: Service) -> None:
        super().__init__(
            uvicorn.Config(
                create_app(service),
                lifespan="off",
                ws="none",
                proxy_headers=False,
                server_header=False,
                log_level="error",
                timeout_graceful_shutdown=5,
            )
        )
        self._service = service

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # First, or uvicorn would wait for the event streams of running jobs.
        await self._service.stop()
        await super().shutdown(sockets)


def serve(config: Config, host: str, port: int, on_ready: Callable[[str], None]) -> None:
    """`on_ready` gets the URL, with the port that was chosen if `port` is 0."""
    if config.token is not None and not re.fullmatch("[!-~]+", config.token):
        raise InputError("the token must be ASCII letters, digits or punctuation, with no spaces")
    if config.token is None and not is_loopback(host):
        raise InputError(
            f"--host {host!r} is not a loopback address, so it needs a token: "
            "set RECOUPLE_TOKEN or give --token"
        )
    with _listen(host, port) as listener, contextlib.suppress(KeyboardInterrupt):
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        asyncio.run(_run(config, listener, lambda: on_ready(url)))


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise InputError(f"cannot listen on {host} port {port}: {reason}") from None
    # Connections inherit it. Without it, every small response waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


async def _run(config: Config, listener: socket.socket, on_ready: Callable[[], None]) -> None:
    service = Service(config)
    try:
        await service.start()
        server = _Server(service)
        on_ready()
        await server.serve([listener])
    except Refusal as refusal:
        raise InputError(f"the service could not start: {refusal}") from None
    finally:
        await service.stop()
        service.store.close()
