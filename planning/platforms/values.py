"""What a platform assignment returns."""

from typing import Literal

from attrs import frozen

from ...domain import Instance

IssueKind = Literal["unplaced", "overlap", "close_passing", "platform_change", "too_short", "no_yard"]


@frozen(kw_only=True)
class PlatformIssue:
    """Something that the assignment could not avoid, or that given platforms bring with them.

    Only the kind `unplaced`, a train with no platform that has its route, keeps the instance from being used.
    """

    kind: IssueKind
    station: str
    time: int
    """When it begins, in seconds into the service day."""
    trips: tuple[str, ...]
    text: str
    """A sentence for people."""


@frozen(kw_only=True)
class PlatformAssignment:
    """An instance with its platforms filled in, and what is left."""

    instance: Instance
    assigned: int
    """How many arrivals and departures were given a platform."""
    kept: int
    """How many had one, and still have it."""
    issues: tuple[PlatformIssue, ...]
    """By station and time."""

    @property
    def is_complete(self) -> bool:
        """Whether every train at a station with a layout has a platform with its routes."""
        return all(issue.kind != "unplaced" for issue in self.issues)
