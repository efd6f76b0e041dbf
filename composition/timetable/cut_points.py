"""The stops at which a train can be cut short: it ends early there, or starts late."""

from ...domain import Connection, Disruption, Instance
from .history import History


def can_be_cut(instance: Instance, connection: Connection) -> bool:
    arrival, departure = instance.trip_by_id[connection.from_trip], instance.trip_by_id[connection.to_trip]
    return (
        arrival.train == departure.train
        and connection.position is None
        and not connection.short_turn
        and instance.station_by_code[arrival.destination].turning
    )


def was_cut(instance: Instance, history: History, disruption: Disruption, connection: Connection) -> bool:
    """Whether the plan in force gave up this timetabled connection, which an update may then restore.

    A train whose unit has failed still ends where it was to.
    """
    arrival, departure = connection.from_trip, connection.to_trip
    return (
        not any(planned.to_trip == departure for planned in history.onward.get(arrival, ()))
        and history.plan.blocked.isdisjoint((arrival, departure))
        and not (history.planned[arrival] and history.planned[departure])
        and all(failure.unit not in history.plan.units.get(arrival, ()) for failure in disruption.failures)
        and can_be_cut(instance, connection)
    )
