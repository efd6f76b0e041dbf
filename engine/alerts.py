"""What a finished plan leaves to a person, besides its conflicts."""

from collections.abc import Iterator

from ..domain import Alert, Plan, format_time
from ..domain.timetable import Timetable


def alerts_for(timetable: Timetable, plan: Plan) -> Iterator[Alert]:
    """Trains that are parked where they cannot turn."""
    for move in plan.moves:
        is_newly_parked = (
            (move.trip, "") in timetable.new_calls and move.kind == "uncouple" and not move.other_trip
        )
        if is_newly_parked and not timetable.instance.station_by_code[move.station].turning:
            arrival = timetable.trips[move.trip].arrival
            text = (
                f"Train {move.train} ends at {move.station} at {format_time(arrival)}, and cannot turn there."
            )
            yield Alert(
                kind="left", station=move.station, train=move.train, trip=move.trip, time=arrival, text=text
            )
