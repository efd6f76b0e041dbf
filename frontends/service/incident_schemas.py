"""The bodies of requests and responses about incidents, and an incident as it is stored."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from ...engine.incidents.log import StepKind
from .schemas import AimName, DisruptionEntries, Job, SettingChanges, TimeLimitSeconds

_Person = Annotated[str, Meta(max_length=100, description="Who does it, for the history.")]
_Clock = Annotated[str, Meta(description="HH:MM on the incident's clock.")]


class IncidentRequest(Struct, kw_only=True, forbid_unknown_fields=True):
    instance: str
    now: _Clock
    name: Annotated[str, Meta(max_length=200, description="By default, its first entry.")] = ""
    add: DisruptionEntries | None = None
    by: _Person = ""
    aim: AimName | None = None
    settings: SettingChanges = field(default_factory=dict)
    time_limit_s: TimeLimitSeconds | None = 60
    solver: Literal["highs", "gurobi"] = "highs"


class ExtendEntry(Struct, forbid_unknown_fields=True):
    entry: int
    until: Annotated[str | None, Meta(description="HH:MM, or null if the end is not known.")]


class EndEntry(Struct, forbid_unknown_fields=True):
    entry: int
    at: Annotated[str, Meta(description="HH:MM; by default now.")] | None = None


class ChangeRequest(Struct, kw_only=True, forbid_unknown_fields=True):
    """At most one of `add`, `extend` and `end`. With none, the same entries are planned afresh."""

    now: _Clock | None = None
    add: DisruptionEntries | None = None
    extend: ExtendEntry | None = None
    end: EndEntry | None = None
    aim: AimName | None = None
    by: _Person = ""


class AimsRequest(Struct, forbid_unknown_fields=True):
    """With a `time_limit_s`, an aim whose search was stopped is solved again."""

    aims: Annotated[list[AimName], Meta(description="By default, all.")] = field(default_factory=list)
    time_limit_s: TimeLimitSeconds | None = None


class AcceptRequest(Struct, forbid_unknown_fields=True):
    proposal: Annotated[str, Meta(description="The id of the proposal's job.")]
    by: _Person = ""


class DiscardRequest(Struct, forbid_unknown_fields=True):
    by: _Person = ""


class ListedEntry(Struct, kw_only=True):
    number: int
    kind: str
    text: str
    value: dict[str, Any]
    is_accepted: Annotated[bool, Meta(description="The plan in force was made with it, as it is now.")]
    is_over: Annotated[bool, Meta(description="Its period has ended by the clock.")]
    can_extend: bool
    from_feed: bool


class SuggestedEntry(Struct):
    text: str
    value: dict[str, Any]


class HistoryLine(Struct, kw_only=True):
    kind: StepKind
    now: str
    by: str
    text: str
    job: Annotated[str, Meta(description="Of the plan that was accepted.")] | None = None


class IncidentHead(Struct, kw_only=True):
    id: str
    instance: str
    name: str
    created: str
    changed: str
    now: _Clock
    plan_number: Annotated[int, Meta(description="How many plans were accepted; 0 is the instance's own.")]


class IncidentState(IncidentHead, kw_only=True):
    revision: Annotated[int, Meta(description="Rises with each line of the history.")]
    is_pending: Annotated[bool, Meta(description="A change waits for its plan to be accepted.")]
    entries: list[ListedEntry]
    suggestions: Annotated[list[SuggestedEntry], Meta(description="From alerts; `add` one to confirm it.")]
    notes: Annotated[list[str], Meta(description="What the latest change left out.")]
    accepted: Annotated[Job, Meta(description="The job whose plan is in force.")] | None
    proposals: Annotated[list[Job], Meta(description="The jobs that were made for this revision.")]
    history: list[HistoryLine]


class UnitPlace(Struct):
    unit: str
    train: Annotated[str, Meta(description="That it is on, or runs next; empty if its day is done.")]
    text: str


class StoredIncident(Struct, kw_only=True):
    id: str
    instance: str
    name: str
    created: str
    changed: str
    options: dict[str, Any]
    """The fields of a `JobRequest` that all its jobs share."""
    log: dict[str, Any]
    """As `log_document` writes it."""
    texts: dict[str, str] = field(default_factory=dict)
    """Each entry in words, by `text_key`. Only a worker has the instance to word it from."""
    notes: list[str] = field(default_factory=list)
    plans: list[str] = field(default_factory=list)
    """The ids of the accepted jobs, in order."""

    @property
    def revision(self) -> int:
        return len(self.log["history"])
