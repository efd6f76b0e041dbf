"""What a finished plan leaves to a person, besides its conflicts."""

from collections.abc import Iterator

from ..domain import Alert, Plan, format_time
from ..domain.timetable import Timetable


def alerts_for(timetable: Timetable, plan: Plan) -> list[Alert]:
    return [*_left_where_no_train_turns(timetable, plan), *_brought_in_vain(timetable, plan)]


def _left_where_no_train_turns(timetable: Timetable, plan: Plan) -> Iterator[Alert]:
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


def _brought_in_vain(timetable: Timetable, plan: Plan) -> Iterator[Alert]:
    """Couplings that had begun, but whose trip no longer runs or whose unit has failed."""
    now, settled = timetable.now or 0, {move.key for move in plan.moves if move.settled}
    for move in timetable.previous.moves if timetable.previous else ():
        start = move.time if move.start is None else move.start
        if move.kind != "couple" or move.status == "conflict" or start >= now or move.key in settled:
            continue
        if move.units and (move.trip in timetable.blocked or move.time >= now):
            place = f"platform {move.platform}" if move.platform else "the platform"
            text = (
                f"{' + '.join(move.units)} has been brought to {place} at {move.station} for train "
                f"{move.train}, which no longer takes it. It must go back to the yard."
            )
            yield Alert(
                kind="take_back", station=move.station, train=move.train, trip=move.trip, time=now, text=text
            )
