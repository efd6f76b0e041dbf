"""Units never pass through each other: which end of its platform a move may use, and when."""

from collections.abc import Iterator

from ....domain import Move, format_time
from ....domain.clock import seconds
from ..timetable.day import event_of
from ..timetable.wording import named
from ..violation import Violation
from .platforms import PlacedTrains
from .routes import tracks_of
from .windows import check_window, window


def check_ends(trains: PlacedTrains, move: Move) -> Iterator[Violation]:
    """A scheduled move lies in its window, and uses an end that the rest of its train leaves open."""
    assert move.platform_time is not None
    day, event, is_coupling = trains.day, event_of(move.key), move.kind == "couple"
    earliest, latest = window(day, move, trains.delays)
    other = trains.choices.other_trip(event), not event[1]
    arrival, departure = (other, event) if is_coupling else (event, other)
    stands_there = move.side and other[0] and trains.place(other)[0] == move.platform
    end_in, end_out = (trains.end(arrival), trains.end(departure)) if stands_there else ("", "")
    if not (end_in and end_out):
        yield from check_window(move, earliest, latest)
        return

    def faces(end: str) -> bool:
        return (end == end_out) == (move.side == "front")

    tracks, wait_s = tracks_of(day.instance, move.station), seconds(day.settings.station.shunt_latest_min)
    yard_ends = {end for ends in tracks.yard_access.values() for at, end in ends if at == move.platform}
    is_shut_in = not any(not end or faces(end) for end in yard_ends)
    if is_coupling:
        # The train draws up to the unit on the side that is away from where it comes in.
        is_alone, may_be_alone = move.platform_time < trains.time(arrival), not faces(end_in)
        if is_shut_in and may_be_alone:
            earliest = trains.time(arrival) - wait_s
    else:
        is_alone, may_be_alone = move.platform_time > trains.time(departure), move.side == "rear"
        if is_shut_in and may_be_alone:
            latest = max(latest, trains.time(departure) + wait_s)
    yield from check_window(move, earliest, latest)

    end = tracks.end_to_yard(move.platform, move.route, move.yard)
    what = f"{named(move)} is at the {move.side} at {format_time(move.platform_time)}"
    if is_alone and not may_be_alone:
        yield Violation("end", f"{what}, so its train would have to pass through it")
    elif not is_alone and end and not faces(end):
        yield Violation("end", f"{what}, so it would have to pass through its train to use the end at {end}")
