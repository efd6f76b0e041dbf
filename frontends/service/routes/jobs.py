"""Routes about jobs and their results."""

import asyncio
import io
import re
import zipfile
from collections.abc import AsyncIterator
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
from litestar import Response, delete, get, post
from litestar.params import FromPath, JSONBody
from litestar.response import ServerSentEvent, ServerSentEventMessage

from ..refusal import Refusal
from ..schemas import Job, JobRequest
from ..service import Service
from .common import UNCOMPRESSED, AnyRequest, Id, IdempotencyKey, Limit, Offset, TheService, refusals

_REPORT_POLICY = (
    "sandbox allow-same-origin; default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "frame-ancestors 'self'"
)
_MEDIA_TYPES = {".csv": "text/csv", ".json": "application/json"}


@post("/instances/{instance_id:str}/jobs", status_code=202, responses=refusals(404, 413, 422, 429))
async def add_job(
    service: TheService,
    request: AnyRequest,
    instance_id: Id,
    data: JSONBody[JobRequest],
    key: IdempotencyKey = None,
) -> Job:
    """Reschedule the instance's own plan after a disruption."""
    carry_out = partial(service.jobs.submit, service.store.instance(instance_id).id, data, None)
    return service.store.job(await service.receipts.once(key, request, carry_out))


@post("/jobs/{job_id:str}/updates", status_code=202, responses=refusals(404, 409, 413, 422, 429))
async def add_update(
    service: TheService,
    request: AnyRequest,
    job_id: Id,
    data: JSONBody[JobRequest],
    key: IdempotencyKey = None,
) -> Job:
    """Reschedule with this job's result as the plan in force. State the whole disruption."""
    previous = service.store.job(job_id)
    carry_out = partial(service.jobs.submit, previous.instance, data, previous)
    return service.store.job(await service.receipts.once(key, request, carry_out))


@get("/jobs")
async def list_jobs(service: TheService, limit: Limit = 100, offset: Offset = 0) -> list[Job]:
    """Newest first."""
    return service.store.latest_jobs(limit, offset)


@get("/jobs/{job_id:str}", responses=refusals(404))
async def get_job(service: TheService, job_id: Id) -> Job:
    """Its state, and once it has ended, its outcome or error."""
    return service.store.job(job_id)


@delete("/jobs/{job_id:str}", responses=refusals(404, 409))
async def delete_job(service: TheService, job_id: Id) -> None:
    """Remove a job that has ended, with its result."""
    await service.jobs.remove(service.store.job(job_id))


@post("/jobs/{job_id:str}/cancel", status_code=200, responses=refusals(404))
async def cancel_job(service: TheService, job_id: Id) -> Job:
    """Take a job out of the queue, or stop it with its best plan so far."""
    return service.jobs.cancel(service.store.job(job_id))


@get(
    "/jobs/{job_id:str}/events",
    media_type="text/event-stream",
    opt={UNCOMPRESSED: True},
    responses=refusals(404),
)
async def follow_job(service: TheService, job_id: Id, request: AnyRequest) -> ServerSentEvent:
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


@get("/jobs/{job_id:str}/result", responses=refusals(404, 409))
async def get_result(service: TheService, job_id: Id) -> Response[dict[str, Any]]:
    """The summary, every table and the dispatcher's actions."""
    return await _file(service.jobs.result_of(service.store.job(job_id)) / "result.json")


@get("/jobs/{job_id:str}/actions", responses=refusals(404, 409))
async def get_actions(service: TheService, job_id: Id) -> Response[bytes]:
    """What to do differently from the plan that was in force, without the tables."""
    whole = await asyncio.to_thread(
        (service.jobs.result_of(service.store.job(job_id)) / "result.json").read_bytes
    )
    actions = msgspec.json.decode(whole, type=dict[str, msgspec.Raw])["actions"]
    return Response(bytes(actions), media_type="application/json")


@get("/jobs/{job_id:str}/report", media_type="text/html", responses=refusals(404, 409))
async def get_report(service: TheService, job_id: Id) -> Response[bytes]:
    """The report, as one self-contained page."""
    return await _file(await service.jobs.report_of(service.store.job(job_id)))


@get(
    "/jobs/{job_id:str}/result.zip",
    media_type="application/zip",
    opt={UNCOMPRESSED: True},
    responses=refusals(404, 409),
)
async def get_result_folder(service: TheService, job_id: Id) -> Response[bytes]:
    """The whole result folder."""
    job = service.store.job(job_id)
    archive = await asyncio.to_thread(_zipped, await _files(service, job))
    disposition = {"Content-Disposition": f'attachment; filename="result-{job.id}.zip"'}
    return Response(archive, media_type="application/zip", headers=disposition)


@get("/jobs/{job_id:str}/files", responses=refusals(404, 409))
async def list_files(service: TheService, job_id: Id) -> list[str]:
    """The names of the files in the result folder."""
    return list(await _files(service, service.store.job(job_id)))


@get("/jobs/{job_id:str}/files/{name:path}", media_type="text/csv", responses=refusals(404, 409))
async def get_file(service: TheService, job_id: Id, name: FromPath[str]) -> Response[bytes]:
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


ROUTES = (
    *(add_job, add_update, list_jobs, get_job, delete_job, cancel_job, follow_job),
    *(get_result, get_actions, get_report, get_result_folder, list_files, get_file),
)
