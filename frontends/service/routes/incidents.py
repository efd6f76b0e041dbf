"""Routes about incidents. A request that changes one is answered with the incident as it then stands."""

from functools import partial
from typing import Annotated, Any

from litestar import delete, get, post
from litestar.params import FromQuery, JSONBody, QueryParameter

from ..incident_schemas import (
    AcceptRequest,
    AimsRequest,
    ChangeRequest,
    DiscardRequest,
    IncidentHead,
    IncidentRequest,
    IncidentState,
    UnitPlace,
)
from ..incident_view import head_of
from .common import AnyRequest, Id, IdempotencyKey, Limit, Offset, TheService, refusals


@post("/incidents", responses=refusals(404, 413, 422, 429))
async def open_incident(
    service: TheService, request: AnyRequest, data: JSONBody[IncidentRequest], key: IdempotencyKey = None
) -> IncidentState:
    """Open an incident on an instance's own plan. With `add`, it has its first entries and a proposal."""
    carry_out = partial(service.incidents.open, data)
    return service.incidents.state(await service.receipts.once(key, request, carry_out))


@get("/incidents")
async def list_incidents(service: TheService, limit: Limit = 100, offset: Offset = 0) -> list[IncidentHead]:
    """Newest first."""
    return [head_of(stored) for stored in service.store.latest_incidents(limit, offset)]


@get("/incidents/{incident_id:str}", responses=refusals(404))
async def get_incident(service: TheService, incident_id: Id) -> IncidentState:
    """Its clock, entries, accepted plan, proposals and history."""
    return service.incidents.state(incident_id)


@delete("/incidents/{incident_id:str}", responses=refusals(404, 409))
async def delete_incident(service: TheService, incident_id: Id) -> None:
    """Remove an incident, with all its plans and proposals."""
    await service.incidents.remove(incident_id)


@post("/incidents/{incident_id:str}/changes", status_code=202, responses=refusals(404, 413, 422, 429))
async def change_incident(
    service: TheService,
    request: AnyRequest,
    incident_id: Id,
    data: JSONBody[ChangeRequest],
    key: IdempotencyKey = None,
) -> IncidentState:
    """Add, extend or end an entry, and queue a proposal. The other entries carry over."""
    carry_out = partial(service.incidents.change, incident_id, data)
    return service.incidents.state(await service.receipts.once(key, request, carry_out))


async def add_realtime_message(
    service: TheService,
    request: AnyRequest,
    incident_id: Id,
    by: Annotated[str, QueryParameter(max_length=100)] = "",
    key: IdempotencyKey = None,
) -> IncidentState:
    """A change whose body is a GTFS-Realtime message. It replaces the entries of the last message."""
    carry_out = partial(service.incidents.take_message, incident_id, await request.body(), by)
    return service.incidents.state(await service.receipts.once(key, request, carry_out))


@post("/incidents/{incident_id:str}/proposals", status_code=202, responses=refusals(404, 422, 429))
async def compare_aims(service: TheService, incident_id: Id, data: JSONBody[AimsRequest]) -> IncidentState:
    """Queue a proposal for each of these aims that has none yet."""
    await service.incidents.propose(incident_id, data)
    return service.incidents.state(incident_id)


@post("/incidents/{incident_id:str}/accept", status_code=200, responses=refusals(404, 409, 422))
async def accept_proposal(
    service: TheService,
    request: AnyRequest,
    incident_id: Id,
    data: JSONBody[AcceptRequest],
    key: IdempotencyKey = None,
) -> IncidentState:
    """Put a proposal in force. It is refused if anyone has accepted or changed anything since it was made."""
    carry_out = partial(service.incidents.accept, incident_id, data)
    return service.incidents.state(await service.receipts.once(key, request, carry_out))


@post("/incidents/{incident_id:str}/discard", status_code=200, responses=refusals(404, 422))
async def discard_changes(
    service: TheService,
    request: AnyRequest,
    incident_id: Id,
    data: JSONBody[DiscardRequest],
    key: IdempotencyKey = None,
) -> IncidentState:
    """Drop the changes since the accepted plan, and their proposals."""
    carry_out = partial(service.incidents.discard, incident_id, data.by)
    return service.incidents.state(await service.receipts.once(key, request, carry_out))


@get("/incidents/{incident_id:str}/units", responses=refusals(404))
async def list_units(
    service: TheService, incident_id: Id, now: FromQuery[str | None] = None
) -> list[UnitPlace]:
    """Where the plan in force has each unit at `now`, by default that of the incident's clock."""
    return await service.incidents.units(incident_id, now)


def routes(max_upload_bytes: int) -> list[Any]:
    realtime = post(
        "/incidents/{incident_id:str}/realtime",
        status_code=202,
        request_max_body_size=max_upload_bytes,
        responses=refusals(404, 413, 422, 429),
    )
    changes = change_incident, realtime(add_realtime_message), compare_aims, accept_proposal, discard_changes
    return [open_incident, list_incidents, get_incident, delete_incident, *changes, list_units]
