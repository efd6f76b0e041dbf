"""The bodies of requests and responses, from which the OpenAPI description is made."""

from typing import Annotated, Any, Literal, NamedTuple

from msgspec import Meta, Struct, field

JobState = Literal["queued", "running", "finished", "cancelled", "failed"]
UNFINISHED = ("queued", "running")
AimName = Literal["balanced", "fewest_changes", "most_seats", "fewest_cancellations", "least_shunting"]
DisruptionEntries = dict[str, Any] | str
"""The text of a disruption file, or the same entries as JSON."""
SettingChanges = Annotated[dict[str, Any], Meta(description='Such as {"station.headway_min": 2}.')]
TimeLimitSeconds = Annotated[float, Meta(ge=0, description="For each solve. Capped by the service's own.")]


class JobRequest(Struct, kw_only=True, forbid_unknown_fields=True):
    disruption: DisruptionEntries
    now: Annotated[str, Meta(description="HH:MM; by default the disruption's earliest start.")] | None = None
    basic: bool = False
    compare: Annotated[bool, Meta(description="Also solve a basic reschedule, for the report.")] = False
    aim: AimName = "balanced"
    settings: SettingChanges = field(default_factory=dict)
    time_limit_s: TimeLimitSeconds | None = None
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
    ended: str | None = None
    incident: Annotated[str, Meta(description="The incident that it is a proposal for.")] | None = None
    revision: Annotated[int, Meta(description="The incident's, when the proposal was asked for.")] | None = (
        None
    )
    plan_number: Annotated[int, Meta(description="Set when the proposal is accepted.")] | None = None

    @property
    def has_plan(self) -> bool:
        return self.outcome is not None and self.outcome["status"] in ("optimal", "feasible")


class Receipt(NamedTuple):
    """A request's idempotency key, and a hash of its path and body."""

    key: str
    fingerprint: str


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


class MapStation(Struct):
    code: str
    name: str
    x: float
    y: Annotated[float, Meta(description="Downward. In km if the stations have coordinates.")]
    importance: Annotated[int, Meta(description="Higher for busy stations and junctions, to name first.")]


class MapSection(Struct):
    origin: str
    destination: str
    km: float


class NetworkMap(Struct):
    stations: list[MapStation]
    sections: list[MapSection]
    trains: list[str]


class ListedAim(Struct):
    name: str
    title: str


class Health(Struct):
    status: Literal["ok"]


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
