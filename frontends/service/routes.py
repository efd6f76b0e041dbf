"""The HTTP API. Each docstring is the operation's description in OpenAPI."""

import asyncio
import io
import re
import zipfile
from collections.abc import AsyncIterator
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

from litestar import Request, Response, delete, get, post
from litestar.datastructures import Cookie
from litestar.openapi import ResponseSpec
from litestar.params import Parameter
from litestar.response import ServerSentEvent, ServerSentEventMessage

from .guard import COOKIE, session_key
from .refusal import Refusal
from .schemas import Job, JobRequest, Problem, Status, StoredInstance
from .service import Service
from .store import FORMAT

MAX_JOB_BYTES = 1_000_000
_REPORT_POLICY = (
    "sandbox allow-same-origin; default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "frame-ancestors 'self'"
)
_MEDIA_TYPES = {".csv": "text/csv", ".json": "application/json"}
_MEANINGS = {
    404: "There is no such thing.",
    409: "Not in its present state.",
    413: "The body is too large, or unpacks to too much.",
    422: "Bad input.",
    429: "The queue is full.",
}


def _refusals(*statuses: int) -> dict[int, ResponseSpec]:
    return {s: ResponseSpec(Problem, description=_MEANINGS[s], generate_examples=False) for s in statuses}


@get("/status")
async def get_status(service: Service) -> Status:
    """The version, the data format and the length of the queue."""
    queued, running = service.store.count("queued"), service.store.count("running")
    workers = service.config.workers
    return Status(format=FORMAT, version=version("recouple"), workers=workers, queued=queued, running=running)


@post("/session", status_code=204)
async def open_session(service: Service) -> Response[None]:
    """Exchange the token for a cookie, which the page's links and event streams can carry."""
    token = service.config.token
    cookies = [Cookie(COOKIE, value=session_key(token), httponly=True, samesite="strict")] if token else []
    return Response(None, cookies=cookies)


async def add_instance(
    service: Service, request: Request[Any, Any, Any], name: Annotated[str, Parameter(max_length=200)] = ""
) -> StoredInstance:
    """Upload an instance: the body is its zip or workbook. The same bytes always get the same id."""
    return await service.uploads.add(name, request.stream())


@get("/instances")
async def list_instances(service: Service) -> list[StoredInstance]:
    """Newest first. The bundled demo has the id `demo`."""
    return service.store.instances()


@get("/instances/{instance_id:str}", responses=_refusals(404))
async def get_instance(service: Service, instance_id: str) -> StoredInstance:
    """Its name, size and stations."""
    return service.store.instance(instance_id)


@delete("/instances/{instance_id:str}", responses=_refusals(404, 409))
async def delete_instance(service: Service, instance_id: str) -> None:
    """Remove an instance that has no jobs."""
    service.store.remove_instance(service.store.instance(instance_id))


@post("/instances/{instance_id:str}/jobs", status_code=202, responses=_refusals(404, 413, 422, 429))
async def add_job(service: Service, instance_id: str, data: JobRequest) -> Job:
    """Reschedule the instance's own plan after a disruption."""
    return await service.jobs.submit(service.store.instance(instance_id).id, data)


@post("/jobs/{job_id:str}/updates", status_code=202, responses=_refusals(404, 409, 413, 422, 429))
async def add_update(service: Service, job_id: str, data: JobRequest) -> Job:
    """Reschedule with this job's result as the plan in force. State the whole disruption."""
    previous = service.store.job(job_id)
    return await service.jobs.submit(previous.instance, data, previous)


@get("/jobs")
async def list_jobs(
    service: Service,
    limit: Annotated[int, Parameter(ge=1, le=1000)] = 100,
    offset: Annotated[int, Parameter(ge=0, le=10**9)] = 0,
) -> list[Job]:
    """Newest first."""
    return service.store.latest_jobs(limit, offset)


@get("/jobs/{job_id:str}", responses=_refusals(404))
async def get_job(service: Service, job_id: str) -> Job:
    """Its state, and once it has ended, its outcome or error."""
    return service.store.job(job_id)


@delete("/jobs/{job_id:str}", responses=_refusals(404, 409))
async def delete_job(service: Service, job_id: str) -> None:
    """Remove a job that has ended, with its result."""
    await service.jobs.remove(service.store.job(job_id))


@post("/jobs/{job_id:str}/cancel", status_code=200, responses=_refusals(404))
async def cancel_job(service: Service, job_id: str) -> Job:
    """Take a job out of the queue, or stop it with its best plan so far."""
    return service.jobs.cancel(service.store.job(job_id))


@get("/jobs/{job_id:str}/events", media_type="text/event-stream", responses=_refusals(404))
async def follow_job(service: Service, job_id: str, request: Request[Any, Any, Any]) -> ServerSentEvent:
    """Server-sent events until the job ends: `state`, `started`, `progress` and `plan`.

    They begin at the first, or after the one named in the `Last-Event-ID` header.
    """
    job, last = service.store.job(job_id), request.headers.get("last-event-id") or "0"
    if not re.fullmatch("[0-9]{1,9}", last):
        raise Refusal(422, f"Last-Event-ID is {last!r}; it must be the number of an event")

    async def messages() -> AsyncIterator[ServerSentEventMessage]:
        async for event in service.jobs.follow(job, int(last)):
            if event:
                yield ServerSentEventMessage(id=event[0], event=event[1], data=event[2])
            else:
                yield ServerSentEventMessage(comment="still here", data=None)

    return ServerSentEvent(messages())


@get("/jobs/{job_id:str}/result", responses=_refusals(404, 409))
async def get_result(service: Service, job_id: str) -> Response[dict[str, Any]]:
    """The summary, every table and the dispatcher's actions."""
    return await _file(service.jobs.result_of(service.store.job(job_id)) / "result.json")


@get("/jobs/{job_id:str}/report", media_type="text/html", responses=_refusals(404, 409))
async def get_report(service: Service, job_id: str) -> Response[bytes]:
    """The report, as one self-contained page."""
    return await _file(await service.jobs.report_of(service.store.job(job_id)))


@get("/jobs/{job_id:str}/result.zip", media_type="application/zip", responses=_refusals(404, 409))
async def get_result_folder(service: Service, job_id: str) -> Response[bytes]:
    """The whole result folder."""
    job = service.store.job(job_id)
    archive = await asyncio.to_thread(_zipped, await _files(service, job))
    disposition = {"Content-Disposition": f'attachment; filename="result-{job.id}.zip"'}
    return Response(archive, media_type="application/zip", headers=disposition)


@get("/jobs/{job_id:str}/files", responses=_refusals(404, 409))
async def list_files(service: Service, job_id: str) -> list[str]:
    """The names of the files in the result folder."""
    return list(await _files(service, service.store.job(job_id)))


@get("/jobs/{job_id:str}/files/{name:path}", media_type="text/csv", responses=_refusals(404, 409))
async def get_file(service: Service, job_id: str, name: str) -> Response[bytes]:
    """One file of the result folder."""
    job, name = service.store.job(job_id), name.removeprefix("/")
    # The name only picks from a list, and never becomes a path.
    if file := (await _files(service, job, with_report=name == "report.html")).get(name):
        return await _file(file)
    raise Refusal(404, f"the result has no file {name!r}")


async def _files(service: Service, job: Job, *, with_report: bool = True) -> dict[str, Path]:
    if with_report:
        await service.jobs.report_of(job)
    folder = service.jobs.result_of(job) / "result"
    return {f.relative_to(folder).as_posix(): f for f in sorted(folder.rglob("[!.]*")) if f.is_file()}


async def _file(path: Path) -> Response[Any]:
    content = await asyncio.to_thread(path.read_bytes)
    if path.suffix == ".html":
        return Response(content, media_type="text/html", headers={"Content-Security-Policy": _REPORT_POLICY})
    return Response(content, media_type=_MEDIA_TYPES.get(path.suffix, "text/plain"))


def _zipped(files: dict[str, Path]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, file in files.items():
            archive.write(file, name)
    return buffer.getvalue()


def api_routes(max_upload_bytes: int) -> list[Any]:
    upload = post("/instances", request_max_body_size=max_upload_bytes, responses=_refusals(413, 422, 429))
    instances = upload(add_instance), list_instances, get_instance, delete_instance
    jobs = add_job, add_update, list_jobs, get_job, delete_job, cancel_job, follow_job
    results = get_result, get_report, get_result_folder, list_files, get_file
    return [get_status, open_session, *instances, *jobs, *results]
