"""Routes about the service itself."""

from importlib.metadata import version

from litestar import Response, get, post
from litestar.datastructures import Cookie

from ....engine.aims import AIMS
from ..database import FORMAT
from ..guard import COOKIE, session_key
from ..schemas import Health, ListedAim, Status
from .common import TheService


@get("/status")
async def get_status(service: TheService) -> Status:
    """The version, the data format and the length of the queue."""
    queued, running = service.store.count("queued"), service.store.count("running")
    workers = service.config.workers
    return Status(format=FORMAT, version=version("recouple"), workers=workers, queued=queued, running=running)


@get("/health", security=[{}])
async def get_health(service: TheService) -> Health:
    """Answers 200 while the service takes requests and can read its data. It needs no token."""
    service.store.count("queued")
    return Health(status="ok")


@get("/metrics", media_type="text/plain")
async def get_metrics(service: TheService) -> Response[str]:
    """Jobs, incidents, requests and free disk, for Prometheus."""
    return Response(service.metrics.text().decode(), media_type="text/plain; version=0.0.4")


@get("/aims")
async def list_aims() -> list[ListedAim]:
    """What a job or a proposal can aim for."""
    return [ListedAim(name, aim.title) for name, aim in AIMS.items()]


@post("/session", status_code=204)
async def open_session(service: TheService) -> Response[None]:
    """Exchange the token for a cookie, which the page's links and event streams can carry."""
    token = service.config.token
    cookies = [Cookie(COOKIE, value=session_key(token), httponly=True, samesite="strict")] if token else []
    return Response(None, cookies=cookies)


ROUTES = get_status, get_health, get_metrics, list_aims, open_session
