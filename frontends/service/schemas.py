"""The bodies of requests and responses, from which the OpenAPI description is made."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

JobState = Literal["queued", "running", "finished", "cancelled", "failed"]
UNFINISHED = ("queued", "running")


class JobRequest(Struct, kw_only=True, forbid_unknown_fields=True):
    disruption: Annotated[
        dict[str, Any] | str, Meta(description="The text of a disruption file, or the same entries as JSON.")
    ]
    now: Annotated[str, Meta(description="HH:MM; by default the disruption's earliest start.")] | None = None
    basic: bool = False
    compare: Annotated[bool, Meta(description="Also solve a basic reschedule, for the report.")] = False
    settings: Annotated[dict[str, Any], Meta(description='Such as {"station.headway_min": 2}.')] = field(
        default_factory=dict
    )
    time_limit_s: Annotated[float, Meta(ge=0, description="Capped by the service's own.")] | None = None
    solver: Literal["highs", "gurobi"] = "highs"
    method: Literal["priced", "direct"] = "priced"


class Job(Struct, kw_only=True):
    id: str
    instance: str
    previous: Annotated[str, Meta(description="The job whose result is the plan in force.")] | None = None
    request: JobRequest
    created: str
    state: JobState = "queued"
    runs: Annotated[int, Meta(description="More than 1 if a restart cut a run short.")] = 0
    cancel_asked: bool = False
    outcome: (
        Annotated[dict[str, Any], Meta(description="The result's status, objective and bound.")] | None
    ) = None
    error: str | None = None


class StationName(Struct):
    code: str
    name: str


class StoredInstance(Struct, kw_only=True):
    id: str
    name: str
    created: str
    trips: int
    has_plan: bool
    stations: list[StationName]
    layouts: list[str]
    notes: Annotated[list[str], Meta(description="What was assumed or left unread.")]
    example_blockage: Annotated[dict[str, Any], Meta(description="One to start from.")]


class Status(Struct, kw_only=True):
    format: int
    version: str
    workers: int
    queued: int
    running: int


class Problem(Struct):
    status_code: int
    detail: Annotated[str, Meta(description="The message that the command line gives.")]
    problems: list[str]
