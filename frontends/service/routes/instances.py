"""Routes about instances."""

from itertools import pairwise
from typing import Annotated, Any

from litestar import delete, get, post
from litestar.params import QueryParameter

from ....domain import Section
from ....domain.sections import SectionMap
from ..refusal import Refusal
from ..schemas import NetworkMap, StoredInstance
from .common import AnyRequest, Id, TheService, refusals


async def add_instance(
    service: TheService, request: AnyRequest, name: Annotated[str, QueryParameter(max_length=200)] = ""
) -> StoredInstance:
    """Upload an instance: the body is its zip or workbook. The same bytes always get the same id."""
    return await service.uploads.add(name, request.stream())


@get("/instances")
async def list_instances(service: TheService) -> list[StoredInstance]:
    """Newest first. The bundled demo has the id `demo`."""
    return service.store.instances()


@get("/instances/{instance_id:str}", responses=refusals(404))
async def get_instance(service: TheService, instance_id: Id) -> StoredInstance:
    """Its name, size and stations."""
    return service.store.instance(instance_id)


@get("/instances/{instance_id:str}/network", responses=refusals(404))
async def get_network(service: TheService, instance_id: Id) -> NetworkMap:
    """Its stations, placed on a plane, its sections, and the names of its trains."""
    return await service.uploads.network(instance_id)


@get("/instances/{instance_id:str}/stretch", responses=refusals(404, 422))
async def get_stretch(
    service: TheService,
    instance_id: Id,
    between: Annotated[list[str], QueryParameter(min_items=2, max_items=100)],
) -> list[str]:
    """Every station on the stretch that a blockage `between` these station codes would close."""
    network = await service.uploads.network(instance_id)
    sections = SectionMap(
        Section(origin=s.origin, destination=s.destination, km=s.km) for s in network.sections
    )
    stations = between[:1]
    for one, other in pairwise(between):
        if not (path := sections.path(one, other)):
            raise Refusal(422, f"no sections lead from {one!r} to {other!r}")
        stations += path[1:]
    return stations


@delete("/instances/{instance_id:str}", responses=refusals(404, 409))
async def delete_instance(service: TheService, instance_id: Id) -> None:
    """Remove an instance that has no jobs and no incidents."""
    service.store.remove_instance(service.store.instance(instance_id))


def routes(max_upload_bytes: int) -> list[Any]:
    upload = post("/instances", request_max_body_size=max_upload_bytes, responses=refusals(413, 422, 429))
    return [upload(add_instance), list_instances, get_instance, get_network, get_stretch, delete_instance]
