"""What connections must keep to."""

from collections import Counter
from graphlib import CycleError, TopologicalSorter

from ...domain import format_time
from ..tables.table import Table
from .problems import shown


def check_connections(connections: Table, trips: Table) -> None:
    connections.check_unique("from_trip", "to_trip")
    for column in "from_trip", "to_trip":
        connections.check_known(column, trips.names("trip") or None, "trip")
    _check_meeting(connections, trips)
    splits = _check_forks(connections, "from_trip", "splits")
    combines = _check_forks(connections, "to_trip", "combines")
    connections.complain(
        sorted(splits & combines),
        lambda at: (
            f"{shown(connections['from_trip'][at])} splits and {shown(connections['to_trip'][at])} combines "
            "in one connection; put a trip of no length between the two"
        ),
    )


def _check_meeting(connections: Table, trips: Table) -> None:
    row_of = dict(zip(trips["trip"], range(len(trips)), strict=True))
    row_of.pop(None, None)
    origin, departure, destination, arrival = (trips[name] for name in ("from", "departure", "to", "arrival"))
    faults: dict[int, str] = {}
    instant: TopologicalSorter[int] = TopologicalSorter()
    for at, (before, after) in enumerate(connections.rows("from_trip", "to_trip")):
        one, other = row_of.get(before), row_of.get(after)
        if one is None or other is None:
            continue
        if destination[one] != origin[other] and destination[one] and origin[other]:
            faults[at] = (
                f"{shown(before)} arrives at {destination[one]}, "
                f"but {shown(after)} leaves from {origin[other]}"
            )
        elif arrival[one] is None or departure[other] is None:
            continue
        elif departure[other] < arrival[one]:
            faults[at] = (
                f"{shown(after)} leaves at {format_time(departure[other])}, "
                f"before {shown(before)} arrives at {format_time(arrival[one])}"
            )
        elif departure[other] == departure[one]:
            # Time runs forward, so only trips of no length can form a circle.
            instant.add(other, one)
    connections.complain_of(faults)
    try:
        instant.prepare()
    except CycleError as error:
        circle = [trips["trip"][row] for row in error.args[1]]
        at = list(connections.rows("from_trip", "to_trip")).index((circle[0], circle[1]))
        connections.complain_of({at: f"the connections run in a circle: {' to '.join(map(shown, circle))}"})


def _check_forks(connections: Table, column: str, verb: str) -> set[int]:
    """Returns the rows that are one half of a split, or of a combine."""
    forking = {trip for trip, count in Counter(connections[column]).items() if count > 1 and trip}
    parts: dict[str, dict[tuple[str, str], int]] = {trip: {} for trip in forking}
    for at, pair in enumerate(connections.rows("from_trip", "to_trip") if forking else ()):
        if connections[column][at] in forking:
            parts[connections[column][at]].setdefault(pair, at)
    faults: dict[int, str] = {}
    for trip, pairs in parts.items():
        rows = list(pairs.values())
        numbers = ", ".join(str(connections.row_numbers[at]) for at in rows)
        if len(rows) > 2:
            faults[rows[2]] = f"{column} {shown(trip)} is in rows {numbers}; a train has two parts at most"
        elif len(rows) == 2 and {connections["position"][at] for at in rows} != {"front", "rear"}:
            faults[rows[1]] = (
                f"{shown(trip)} {verb} in rows {numbers}, so one needs position front and the other rear"
            )
    connections.complain_of(faults)
    return {at for pairs in parts.values() if len(pairs) > 1 for at in pairs.values()}
