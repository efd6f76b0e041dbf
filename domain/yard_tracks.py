"""Where parked units stand on the yard tracks of a station with a layout."""

from collections.abc import Iterable

from attrs import frozen

SEARCH_NOTE = "The search for yard tracks"


def search_notes(notes: Iterable[str]) -> list[str]:
    """Those of a result's notes which say that a better parking may exist. They ask nothing of anyone."""
    return [note for note in notes if note.startswith(SEARCH_NOTE)]


@frozen(kw_only=True)
class TrackStay:
    """One unit on one track, from `start` until `end` in seconds; None is the day's start or its end.

    A unit that is relocated has one stay for each track. With no `track`, it needs a person.
    """

    station: str
    area: str = ""
    track: str
    unit: str
    type: str = ""
    position: int = 0
    """As it comes in: 1 is furthest from `entered_by`. It is 0 with no track."""
    start: int | None = None
    end: int | None = None
    entered_by: str = ""
    """The node at the end of the track by which it comes in."""
    left_by: str = ""
    arrival_trip: str = ""
    """The trip after which it is uncoupled, if that begins the stay."""
    departure_trip: str = ""
    """The trip before which it is coupled, if that ends the stay."""
    reported: bool = False
    """The stay begins because a dispatcher has said that the unit stands here."""


@frozen(kw_only=True)
class Relocation:
    """One unit goes to another track of its area, at `time` seconds into the day.

    It is assumed to fit, and takes no driver.
    """

    station: str
    area: str = ""
    unit: str
    type: str = ""
    from_track: str
    to_track: str
    time: int
